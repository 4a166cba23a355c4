"""What can be drawn, and as what. Apart from the drawing, so that `--help` need not load it."""

SUBJECTS = (
    "attack",
    "plant",
    "supervisor",
    "annotated",
    "damage",
    "product",
    "observer",
    "attacker",
    "audit",
)
PICTURE_FORMATS = ("svg", "pdf", "png", "dot", "tex", "tikz")
DIRECTIONS = ("LR", "TB")
