"""State diagrams as data, and the part of a large automaton that is worth drawing."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple, TypeVar

from certattack.model.names import counted, printable

N = TypeVar("N", bound=Hashable)

Role = Literal["plain", "marked", "damage", "detected", "attacks"]
WHOLE_STATES, WHOLE_ARROWS = 20, 40
"""An automaton up to this size is drawn whole."""
NEAR_STATES, NEAR_ARROWS = 12, 26
WIDE_STATES = 7
"""Fewer states fit on a page if their labels are wide."""
_MOST_LABELS, _MOST_LOOPS = 3, 1
_LONGEST_LINE, _WIDE_LABEL = 44, 32


class Style(NamedTuple):
    """What an arrow says about its events."""

    attackable: bool = False
    hidden: bool = False
    uncontrollable: bool = False
    forced: bool = False

    def spelt(self, label: str) -> str:
        """A label that says all this itself, for an arrow that it shares with other styles."""
        marks = "◆" if self.forced else "◇" if self.attackable else "▷" if self.uncontrollable else ""
        return f"{marks} {label}".lstrip() + (" (hidden)" if self.hidden else "")


class Link(NamedTuple, Generic[N]):
    """A transition to draw."""

    label: str
    style: Style
    target: N


@dataclass
class Node:
    """A state. `more` says that it has transitions to states that are not drawn.

    `loops` are self-loops to be listed inside it, since in a dense diagram other arrows cross their labels.
    """

    label: str
    role: Role
    lit: bool = False
    more: bool = False
    loops: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """All that stands inside it."""
        loops = _abridged(self.loops, _MOST_LOOPS)
        return "\n".join([f"{self.label} …" if self.more else self.label, *(f"↻ {loop}" for loop in loops)])


@dataclass
class Arrow:
    """The transitions of one style between two states."""

    source: int
    target: int
    style: Style
    lit: bool
    labels: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """The labels, one to a line, and only the first few of many."""
        return "\n".join(_abridged(self.labels, _MOST_LABELS))


def _abridged(labels: list[str], most: int) -> list[str]:
    return labels if len(labels) <= most + 1 else [*labels[:most], f"+{len(labels) - most} more"]


@dataclass
class Diagram:
    """One automaton, or the part of it near a path. Node 0 is initial.

    `path` has the node after each step of that path, and `taken` the arrow of each step, where they are
    drawn. `facts` go below the title, and `key` says in the legend how to read a state's label.
    """

    title: str
    nodes: list[Node]
    arrows: list[Arrow]
    path: list[int | None]
    taken: list[int | None]
    note: str = ""
    initial: Sequence[int] = (0,)
    facts: Sequence[str] = ()
    key: Sequence[str] = ()


def clip(text: str) -> str:
    """One line of a label."""
    text = printable(text)
    return text if len(text) <= _LONGEST_LINE else f"{text[: _LONGEST_LINE - 1]}…"


def neighbourhood(
    title: str,
    path: Sequence[N],
    labels: Sequence[str | None],
    links: Callable[[N], Iterable[Link[N]]],
    describe: Callable[[N], tuple[str, Role]],
    *,
    total: int | None = None,
    others: Sequence[N] = (),
    most: int | None = None,
) -> Diagram:
    """All of a small automaton; of a large one the path and the states nearest to it.

    Args:
        title: The diagram's heading.
        path: The states along a run, from the initial one.
        labels: The label of each step of that run, or None where this automaton takes no part.
        links: A state's transitions.
        describe: A state's label and role.
        total: The number of states, if known.
        others: All the states, so that unreachable ones are drawn too if there is room.
        most: How many states to draw; by default what stays legible.
    """
    wide = max(map(len, describe(path[-1])[0].split("\n"))) > _WIDE_LABEL
    whole, near = (WIDE_STATES, WIDE_STATES) if wide else (WHOLE_STATES, NEAR_STATES)
    # Of a run that is too long, the start and the end are drawn.
    skipped = _tail(path, max(most or near, 3) - 1) if len(set(path)) > max(most or whole, 3) else 0
    kept = [path[0], *path[skipped:]]
    found = _around(kept, links, most or whole, others)
    crowded = len({(node, link.target) for node in found for link in links(node)}) > WHOLE_ARROWS
    dense = crowded or any(link.target not in found for node in found for link in links(node))
    if most is None and dense:
        least = len(set(kept)) + 2 * (not skipped)
        for size in range(max(near, least), least - 1, -1):
            found = _around(kept, links, size, ())
            if _arrows_among(found, links) <= NEAR_ARROWS:
                break
    visited = set(path)
    lit = {(a, label, b) for a, label, b in zip(path, labels, path[1:], strict=False) if label is not None}
    nodes = [Node(*describe(node), lit=bool(lit) and node in visited) for node in found]
    arrows: dict[tuple[int, int, Style, bool], Arrow] = {}
    places: dict[tuple[N, str | None, N], tuple[int, int, Style, bool]] = {}
    for node, source in found.items():
        # Graphviz draws several loops on top of each other, so the unlit ones share an arrow.
        mixed = (
            len({k.style for k in links(node) if k.target == node and (node, k.label, node) not in lit}) > 1
        )
        # A label of several lines has no room beside another loop, nor among other arrows.
        loops = [k.label for k in links(node) if k.target == node]
        busy = any((node, k, node) in lit for k in loops) or sum(k.target != node for k in links(node)) > 1
        cramped = busy and any("\n" in k for k in loops)
        for label, style, target in sorted(links(node), key=lambda link: not link.style.attackable):
            shines = (node, label, target) in lit
            if (dense or cramped) and target == node and not shines:
                nodes[source].loops.append(style.spelt(label))
            elif target in found:
                shared = mixed and target == node and not shines
                places[node, label, target] = key = (
                    source,
                    found[target],
                    Style() if shared else style,
                    shines,
                )
                arrows.setdefault(key, Arrow(*key)).labels.append(style.spelt(label) if shared else label)
            else:
                nodes[source].more = True
    number = {key: i for i, key in enumerate(arrows)}
    steps = zip(path, labels, path[1:], strict=False)
    diagram = Diagram(
        clip(title),
        nodes,
        list(arrows.values()),
        [found.get(node) for node in path],
        [number[places[step]] if step in places else None for step in steps],
    )
    if skipped and path[skipped] != path[0]:
        steps_between = counted(sum(label is not None for label in labels[:skipped]), "step")
        diagram.arrows.append(Arrow(0, found[path[skipped]], Style(), True, [f"… {steps_between}"]))
    if any(node.more for node in nodes) or len(nodes) < (total or 0):
        shown = f"{len(nodes)} of {counted(total, 'state')}" if total else counted(len(nodes), "state")
        diagram.note = f"only the neighbourhood of {'the run' if labels else 'the start'}: {shown}"
    return diagram


def _tail(path: Sequence[N], most: int) -> int:
    """Where the longest end of a path begins that has at most `most` states."""
    seen, start = {path[-1]}, len(path) - 1
    while start and (path[start - 1] in seen or len(seen) < most):
        start -= 1
        seen.add(path[start])
    return start


def _arrows_among(nodes: Collection[N], links: Callable[[N], Iterable[Link[N]]]) -> int:
    """How many arrows would join the nodes, loops aside."""
    return len(
        {(v, k.style, k.target) for v in nodes for k in links(v) if k.target in nodes and k.target != v}
    )


def _around(
    path: Sequence[N], links: Callable[[N], Iterable[Link[N]]], most: int, others: Sequence[N]
) -> dict[N, int]:
    found = {node: i for i, node in enumerate(dict.fromkeys(path))}
    order = list(found)[::-1]  # The end of the path is where the attack is.
    for node in order:
        for link in links(node):
            if link.target not in found and len(found) < most:
                found[link.target] = len(found)
                order.append(link.target)
    if len(others) <= most:
        for node in others:
            found.setdefault(node, len(found))
    return found
