"""The two ways in which a check can end without an answer from the solver."""


class Rejected(Exception):
    """The evidence is malformed, or a claim's premises do not hold. Nothing is proved."""


class Undecided(Exception):
    """The solver gave no answer."""
