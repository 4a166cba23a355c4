"""A laid-out picture as TikZ that can be edited: named nodes and edges, for the `automata` library.

Graphviz only says where the nodes go, and how far each edge bends. A timeline is boxes and text.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from certattack.views.dot import render
from certattack.views.tex import escape

Item = dict[str, Any]
_POINTS_PER_CM = 72 / 2.54
_BULGE = 0.294
"""The middle of an edge that bends by an angle a lies this times sin(a) times its length off the straight."""
_STYLES = r"""\usetikzlibrary{automata, arrows.meta, shapes.misc}
\begin{tikzpicture}[auto, initial text=, >={Stealth}, font=\sffamily\small, align=center,
  every state/.style={rectangle, rounded corners, minimum size=7mm, inner sep=3pt},
  every edge/.append style={->, font=\sffamily\footnotesize, inner sep=2pt},
  lit/.style={very thick}, lit state/.style={very thick, fill=yellow!30},
  attack/.style={color=red!70!black}, hidden/.style={dashed},
  uncontrollable/.style={-{Stealth[open]}},
  attackable/.style={attack, {Diamond[open]}->}, forced/.style={attack, {Diamond}->},
  detected/.style={chamfered rectangle, sharp corners}, damage/.style={detected, attack, accepting},
  note/.style={align=left, inner sep=0, font=\sffamily\footnotesize}]"""
_SIDES = ("right", "above", "left", "below")


def to_tikz(dot: str, *, document: bool) -> str:
    """A `tikzpicture`, alone or in a whole document."""
    graph = json.loads(render(dot, "json"), strict=False)
    objects = [item for item in graph.get("objects", ()) if "invis" not in item.get("style", "")]
    nodes = {item["_gvid"]: item for item in objects if "pos" in item}
    edges = [edge for edge in graph.get("edges", ()) if "invis" not in edge.get("style", "")]
    initial = {edge["head"] for edge in edges if nodes[edge["tail"]].get("shape") == "point"}
    entry = "initial above" if graph.get("rankdir") == "TB" else "initial"
    lines = _STYLES.split("\n")
    for number, node in nodes.items():
        if node.get("shape") == "plain":
            lines += _boxes(node["_ldraw_"])
        elif node.get("shape") != "point":
            lines.append(_state(node, entry if number in initial else None))
    for edge in edges:
        if nodes[edge["tail"]].get("shape") != "point":
            lines.append(_edge(edge, nodes[edge["tail"]], nodes[edge["head"]]))
    for captioned in (*(item for item in objects if "pos" not in item), graph):
        lines += _note(captioned)
    lines.append(r"\end{tikzpicture}")
    if document:
        lines = [
            r"\documentclass[tikz, border=4pt]{standalone}",
            r"\begin{document}",
            *lines,
            r"\end{document}",
        ]
    return "\n".join([*lines, ""])


def _state(node: Item, entry: str | None) -> str:
    shape, options = node.get("shape", ""), ["state", entry] if entry else ["state"]
    if shape.endswith("octagon"):
        options.append("damage" if shape == "doubleoctagon" else "detected")
    elif node.get("peripheries") == "2":
        options.append("accepting, attack" if node.get("color") else "accepting")
    if node.get("penwidth") == "2":
        options.append("lit state")
    return rf"\node[{', '.join(options)}] ({_name(node)}) at {_point(_place(node['pos']))} {{{_text(node)}}};"


def _edge(edge: Item, tail: Item, head: Item) -> str:
    marks = {
        "attackable": edge.get("arrowtail") == "odiamond",
        "forced": edge.get("arrowtail") == "diamond",
        "hidden": edge.get("style") == "dashed",
        "uncontrollable": edge.get("arrowhead") == "empty",
        "lit": bool(edge.get("penwidth")),
    }
    options = [mark for mark, holds in marks.items() if holds]
    start, end = _place(tail["pos"]), _place(head["pos"])
    curve = [complex(*point) for operation in edge["_draw_"] for point in operation.get("points", ())]
    if tail is head:
        away = curve[len(curve) // 2] - start
        options.append(f"loop {_SIDES[round(2 * math.atan2(away.imag, away.real) / math.pi) % 4]}")
        placed = ""
    else:
        # As a fraction of the straight edge: how far along it, and how far to its left.
        off = max((((point - start) / (end - start)).imag for point in curve), key=abs)
        options += _bend(off)
        label = (_place(edge["lp"]) - start) / (end - start) if "lp" in edge else complex(0.5, off + 1)
        placed = f"[pos={min(max(label.real, 0.25), 0.75):.2f}{', swap' if label.imag < off else ''}]"
    text = f" node{placed} {{{_text(edge)}}}" if _text(edge) else ""
    look = f"[{', '.join(options)}]" if options else ""
    return rf"\path ({_name(tail)}) edge{look}{text} ({_name(head)});"


def _bend(off: float) -> list[str]:
    angle = 5 * round(math.degrees(math.asin(min(abs(off) / _BULGE, 0.85))) / 5)
    return [f"bend {'left' if off > 0 else 'right'}={angle}"] if angle > 5 else []


def _note(item: Item) -> list[str]:
    """A title or a legend."""
    first = next((operation for operation in item.get("_ldraw_", ()) if operation["op"] == "T"), None)
    if first is None:
        return []
    place = complex(*first["pt"]) + 10j
    return [rf"\node[note, anchor=north west] at {_point(place)} {{{_text(item)}}};"]


def _boxes(operations: Sequence[Item]) -> Iterator[str]:
    """A table, from Graphviz's drawing operations."""
    pen, fill, size, bold = "black", "white", 10.0, False
    for operation in operations:
        match operation["op"]:
            case "c":
                pen = _colour(operation["color"])
            case "C":
                fill = _colour(operation["color"])
            case "F":
                size, bold = operation["size"], "Bold" in operation["face"]
            case "t":
                bold = bool(operation["fontchar"] & 1)
            case "P":
                low, high = (_point(complex(*corner)) for corner in operation["points"][::2][:2])
                yield rf"\fill[fill={fill}] {low} rectangle {high};"
            case "T":
                middle = complex(*operation["pt"]) + (
                    operation["width"] / 2 if operation["align"] == "l" else 0
                )
                text = (r"\bfseries " if bold else "") + escape(operation["text"].strip())
                look = f"anchor=base, inner sep=0, scale={size / 9:.2f}, text={pen}"
                yield rf"\node[{look}] at {_point(middle)} {{{text}}};"


def _text(item: Item) -> str:
    lines = (operation["text"].strip() for operation in item.get("_ldraw_", ()) if operation["op"] == "T")
    return r"\\".join(f"{{}}{line}" if line[:1] in "[*" else line for line in map(escape, lines))


def _name(node: Item) -> str:
    """`q3` in the first automaton, and `q3-2` in the second."""
    found = re.fullmatch(r"d(\d+)n(\d+)", node["name"])
    if found is None:
        return str(node["name"])
    return f"q{found[2]}" if found[1] == "0" else f"q{found[2]}-{int(found[1]) + 1}"


def _place(text: str) -> complex:
    return complex(*map(float, text.split(",")))


def _point(point: complex) -> str:
    return f"({point.real / _POINTS_PER_CM:.2f},{point.imag / _POINTS_PER_CM:.2f})"


def _colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:7])
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"
