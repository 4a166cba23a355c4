"""Diagrams as DOT, and DOT through the Graphviz inside the `pygraphviz` wheel."""

from __future__ import annotations

import contextlib
import math
import os
import textwrap
import threading
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from certattack.model.names import printable
from certattack.views.diagram import Arrow, Diagram, Node, Role

FONT = "Helvetica"
_RED, _BLUE, _LIT, _GREY = "#b3261e", "#0b57d0", "#ffe9a8", "#5f6368"
_LEGEND_WIDTH = 80
_MOST_RATIO = 4.9
_SMALL = 7
"""Inches: a picture that fits a page as it is."""
_LETTER, _LOOP_ROOM = 0.095, 1.5
"""Inches: the width of a letter, and of a loop's label that needs no room of its own."""
_NODES: dict[Role, dict[str, object]] = {
    "plain": {},
    "marked": {"peripheries": 2},
    "damage": {"shape": "doubleoctagon", "style": "filled", "color": _RED, "fontcolor": _RED},
    "detected": {"shape": "octagon", "style": "filled", "color": _GREY},
    "attacks": {"color": _RED, "peripheries": 2},
}
_SUBSTITUTES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"})


def attributes(**values: object) -> str:
    """An attribute list. Every value is a quoted string, so that no name is taken for markup or an escape."""
    return (
        "["
        + ", ".join(f'{key}="{str(value).translate(_SUBSTITUTES)}"' for key, value in values.items())
        + "]"
    )


_DEFAULTS = (
    "node "
    + attributes(
        shape="box",
        style="rounded,filled",
        fillcolor="white",
        fontname=FONT,
        fontsize=12,
        width=0.4,
        height=0.35,
    ),
    "edge " + attributes(fontname=FONT, fontsize=11, arrowsize=0.8),
)


def _node(name: str, node: Node, *, highlight: bool) -> str:
    values: dict[str, object] = {"id": name, "label": node.text, **_NODES[node.role]}
    if node.lit and highlight:
        values |= {"fillcolor": _LIT, "penwidth": 2}
    return f"{name} {attributes(**values)}"


def _arrow(source: str, target: str, arrow: Arrow, /, *, highlight: bool, **more: object) -> str:
    style = arrow.style
    values: dict[str, object] = {"label": f" {arrow.text} ".replace("\n", " \n "), **more}
    if style.attackable:
        values |= {
            "color": _RED,
            "fontcolor": _RED,
            "dir": "both",
            "arrowtail": "diamond" if style.forced else "odiamond",
        }
    if style.hidden:
        values["style"] = "dashed"
    if style.uncontrollable:
        values["arrowhead"] = "empty"
    if arrow.lit and highlight:
        values |= {"penwidth": 2.6, "color": values.get("color", _BLUE), "fontname": f"{FONT}-Bold"}
    return f"{source} -> {target} {attributes(**values)}"


def to_dot(
    diagrams: Sequence[Diagram],
    notes: Sequence[str] = (),
    *,
    prefix: str = "d",
    direction: str = "LR",
    bare: bool = False,
    highlight: bool = True,
    across: int = 0,
) -> str:
    """The diagrams in one graph, with the ids `{prefix}{diagram}n{node}` and `{prefix}{diagram}a{arrow}`.

    A `bare` one has no legend, and titles only to tell several diagrams apart. With `across`, several
    diagrams follow each other in lines of that many, and a single one winds back and forth
    over that many ranks.
    """
    several = len(diagrams) > 1
    look = attributes(id=prefix, rankdir=direction, fontname=FONT, nodesep=0.3, ranksep=0.3, pad=0.1)
    lines = ["digraph certattack {", f"graph {look}", *_DEFAULTS]
    if across and several:
        lines.append("graph [newrank=true]")
    if not bare:
        lit = any(node.lit for diagram in diagrams for node in diagram.nodes)
        entries = [*notes, *(["bold and shaded: the damaging run"] if lit else []), *legend_entries(diagrams)]
        lines.append(caption([row for entry in entries for row in textwrap.wrap(entry, _LEGEND_WIDTH)]))
    numbered = list(enumerate(diagrams))
    upwards = direction == "LR"  # Graphviz stacks upwards.
    for number, diagram in reversed(numbered) if upwards else numbered:
        name, title = (
            f"{prefix}{number}",
            " — ".join(filter(None, (diagram.title, diagram.note * (not bare)))),
        )
        label = "\n".join([title, *diagram.facts]) if several or not bare else ""
        frame = "#d0d4d9" if label else "transparent"
        look = attributes(id=name, label=label, labeljust="l", labelloc="t", fontsize=13, color=frame)
        lines += [f"subgraph cluster_{name} {{", f"graph {look}"]
        lines += _cluster(name, diagram, highlight, "s" if direction == "LR" else "w")
        lines += [*(_winding(name, diagram, across) if across and not several else ()), "}"]
    # Graphviz's own packing loses the labels of arrows, so unseen arrows put one diagram after another.
    for number in range(1, len(diagrams) if across else 0):
        for node in range(len(diagrams[number - 1].nodes) if number % across else 0):
            for start in diagrams[number].initial[:1]:
                ends = f"{prefix}{number - 1}n{node} -> {prefix}{number}s{start}"
                lines.append(f"{ends} {attributes(style='invis', weight=int(node == 0))}")
    return "\n".join([*lines, "}", ""])


def tree(
    nodes: Mapping[str, Node], arrows: Sequence[tuple[str, str]], direction: str, notes: Sequence[str]
) -> str:
    """Named nodes and plain arrows, with notes below."""
    look = attributes(rankdir=direction, fontname=FONT, nodesep=0.15, ranksep=0.9, pad=0.1)
    lines = ["digraph certattack {", f"graph {look}", *_DEFAULTS]
    lines.append(caption([row for note in notes for row in textwrap.wrap(note, _LEGEND_WIDTH)]))
    lines += [_node(name, node, highlight=True) for name, node in nodes.items()]
    lines += [f"{source} -> {target}" for source, target in arrows]
    roots = nodes.keys() - {target for _, target in arrows}
    lines.append(f"{{rank=min; {'; '.join(sorted(roots))}}}")
    return "\n".join([*lines, "}", ""])


def caption(lines: Sequence[str]) -> str:
    """The statement that puts lines of small print below a graph."""
    text = "".join(f"{printable(line).translate(_SUBSTITUTES)}\\l" for line in lines)
    return f'graph [label="{text}", labelloc="b", labeljust="l", fontsize="10"]'


def candidates(
    diagrams: Sequence[Diagram], notes: Sequence[str], direction: str, *, bare: bool
) -> Iterator[str]:
    """The picture as it is best read, then in more compact arrangements."""
    if len(diagrams) > 1:
        side = math.isqrt(len(diagrams) - 1) + 1
        choices = [0, side, side - 1] if len(diagrams) < 4 else [side - (direction == "LR"), side, side + 1]
    else:
        depth = max((depth for diagram in diagrams for depth in _depths(diagram).values()), default=0)
        choices = [0, *sorted({-(-(depth + 1) // rows) for rows in (2, 3, 5, 8)} - {1}, reverse=True)]
    for across in choices:
        yield to_dot(diagrams, notes, direction=direction, bare=bare, across=across)


def fitted(graphs: Iterable[str]) -> str:
    """The first graph that is small or within 5:1; else the nearest. Margins see to the rest."""
    tried = []
    for graph in graphs:
        width, height = (float(size) + 0.2 for size in render(graph, "plain").split(maxsplit=4)[2:4])
        tried.append((max(width / height, height / width), width, height, graph))
        if tried[-1][0] <= _MOST_RATIO or max(width, height) < _SMALL:
            break
    ratio, width, height, graph = min(tried)
    if ratio <= _MOST_RATIO:
        return graph
    across, up = (0.1 + max(0, a / _MOST_RATIO - b) / 2 for a, b in ((height, width), (width, height)))
    return f'{graph.rstrip().removesuffix("}")}graph [pad="{across:.2f},{up:.2f}"]\n}}\n'


def _depths(diagram: Diagram) -> dict[int, int]:
    depths, order = {0: 0}, [0]
    for node in order:
        for arrow in diagram.arrows:
            if arrow.source == node and arrow.target not in depths:
                depths[arrow.target] = depths[node] + 1
                order.append(arrow.target)
    return depths


def _winding(name: str, diagram: Diagram, across: int) -> list[str]:
    """Constraints that lay the states out by their distance from the start, turning after `across`."""
    ranks: dict[int, list[int]] = {}
    between = Counter(frozenset((arrow.source, arrow.target)) for arrow in diagram.arrows)
    for node, depth in _depths(diagram).items():
        turn, place = divmod(depth, across)
        rank = ranks.setdefault(across - 1 - place if turn % 2 else place, [])
        # Within a rank, Graphviz puts the labels of two arrows between the same states on each other.
        if all(between[frozenset((node, other))] < 2 for other in rank):
            rank.append(node)
    return [f"{{rank=same; {'; '.join(f'{name}n{node}' for node in rank)}}}" for rank in ranks.values()]


def _cluster(name: str, diagram: Diagram, highlight: bool, free_side: str) -> list[str]:
    lines = [_node(f"{name}n{i}", node, highlight=highlight) for i, node in enumerate(diagram.nodes)]
    for i in diagram.initial:
        dot = attributes(id=f"{name}s{i}", shape="point", width=0.06, height=0.06, fillcolor="black")
        lines += [f"{name}s{i} {dot}", f"{name}s{i} -> {name}n{i} {attributes(id=f'{name}e{i}')}"]
    loops = Counter(arrow.source for arrow in diagram.arrows if arrow.source == arrow.target)
    for i, arrow in enumerate(diagram.arrows):
        ends = f"{name}n{arrow.source}", f"{name}n{arrow.target}"
        more: dict[str, object] = {"id": f"{name}a{i}", "weight": 4 if arrow.lit else 1}
        if arrow.lit and arrow.source == arrow.target and loops[arrow.source] > 1:
            more |= {"tailport": free_side, "headport": free_side}
        lines.append(_arrow(*ends, arrow, highlight=highlight, **more))
        # From left to right Graphviz ignores the width of a loop's label, so an unseen node takes it up.
        width = _LETTER * max(map(len, arrow.text.split("\n")))
        if arrow.source == arrow.target and free_side == "s" and width > _LOOP_ROOM:
            room = attributes(style="invis", label="", width=f"{width:.1f}", height=0.02, fixedsize="true")
            lines.append(f"{{rank=same; {ends[0]}; {name}r{i} {room}}}")
    return lines


def legend_entries(diagrams: Sequence[Diagram]) -> list[str]:
    """What the marks that occur in the diagrams mean, each with a likeness of the mark."""
    styles = {arrow.style for diagram in diagrams for arrow in diagram.arrows}
    roles = {node.role for diagram in diagrams for node in diagram.nodes}
    loops = [loop for diagram in diagrams for node in diagram.nodes for loop in node.loops]
    labels = [label for diagram in diagrams for arrow in diagram.arrows for label in arrow.labels]
    marks = {label[:1] for label in labels + loops}
    entries = {
        "◇ red, diamond at the tail: attackable": "◇" in marks
        or any(s.attackable and not s.forced for s in styles),
        "◆ red, full diamond at the tail: not in the command, but can be forced": any(
            s.forced for s in styles
        ),
        "- - dashed: hidden from the supervisor": any(s.hidden for s in styles),
        "▷ hollow head: uncontrollable": "▷" in marks or any(s.uncontrollable for s in styles),
        "double octagon (⊤): damage": "damage" in roles,
        "octagon (⊥): detected before damage": "detected" in roles,
        "double box: the attacker forces or forges an event": "attacks" in roles,
        "double box: marked": "marked" in roles,
        "(event, {command}): an observation; ε is an unseen event": any(
            label.startswith("(") and ", {" in label.replace("\n", " ") for label in labels
        ),
        "↻: a self-loop": bool(loops),
        "…: has transitions that are not drawn": any(
            node.more for diagram in diagrams for node in diagram.nodes
        ),
    }
    keys = dict.fromkeys(line for diagram in diagrams for line in diagram.key)
    return [*keys, *(entry for entry, occurs in entries.items() if occurs)]


_graphviz = threading.Lock()
"""Graphviz keeps its parser and its layouts in global variables."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_graphviz.acquire, after_in_parent=_graphviz.release, after_in_child=_graphviz.release
    )


def render(dot: str, kind: str) -> bytes:
    """A graph in one of Graphviz's formats."""
    with _graphviz, _quietly():
        import pygraphviz

        # Closed here, since the collector might free it in the middle of another thread's drawing.
        with contextlib.closing(pygraphviz.AGraph(string=dot)) as graph:
            if kind == "png":
                graph.graph_attr["dpi"] = 144
            return bytes(graph.draw(format=kind, prog="dot"))


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Keep the bundled libraries' remarks on the machine's font configuration off the terminal."""
    with contextlib.ExitStack() as undo, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        sink = undo.enter_context(open(os.devnull, "wb"))
        with contextlib.suppress(OSError):  # Under pythonw there is no stderr.
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            os.dup2(sink.fileno(), 2)
        yield
