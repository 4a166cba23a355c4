"""A file to a tree of scopes, with its imports read and its instances expanded."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from lark import Token

from certattack.errors import InputError, warn
from certattack.formats.foreign.cif.grammar import parse_file
from certattack.formats.foreign.cif.naming import KEYWORDS
from certattack.formats.foreign.cif.refusals import Refusals, as_error, plain
from certattack.formats.foreign.cif.scopes import Block, Symbol, article
from certattack.formats.text import read_text, resolve
from certattack.model.names import as_name, quote, show_list
from certattack.model.syntax import Mistake, Node

MOST_INSTANCES = 50_000
MOST_INSTANTIATED = 3_000_000
"""Parts of syntax, summed over the instances."""


class Specification:
    """A file with all that it imports. `top` holds its declarations, and `symbols` all that they name."""

    def __init__(self, text: str, path: Path, encoding: str | None, refusals: Refusals) -> None:
        self.refusals, self.encoding = refusals, encoding
        self.symbols: list[Symbol] = []
        self.top = Block(Symbol("group", "", None), os.fspath(path), None)
        self._read = {os.path.realpath(path)}
        self._keywords: dict[str, str] = {}
        self._waiting: list[tuple[Block, Node]] = []
        self._sizes: dict[int, int] = {}
        self._instances = self._instantiated = 0
        self._file(text, self.top)
        while self._waiting:
            block, node = self._waiting.pop()
            with refusals.noting(block.file):
                self._instantiate(block, node)
        if self._keywords:
            word, place = next(iter(self._keywords.items()))
            warn(
                f"{place}: ESCET rejects a keyword of CIF as a name: {show_list(self._keywords, 8)}. "
                f"Rename it, or write `${word}`."
            )

    def _file(self, text: str, block: Block) -> None:
        try:
            tree = parse_file(as_name(text), block.file)
            self.refusals.scan(tree, block.file)
            for node in tree.children:
                for written in node.children if node.data == "imports" else ():
                    self._import(written, block)
            for i, node in enumerate(node for node in tree.children if node.data == "namespace"):
                if i or (name := node.children[0])[0] in ".^":
                    raise Mistake(node, "a file has one namespace at most, with a relative name")
                for part in name.split("."):
                    block = self._group(block, name.update(value=part))
        except Mistake as mistake:
            raise as_error(mistake, block.file) from None
        self._declare(block, [node for node in tree.children if node.data not in ("imports", "namespace")])

    def _import(self, written: Token, block: Block) -> None:
        path = os.path.normpath(resolve(Path(block.file).parent, re.sub(r'\\([\\"])', r"\1", written[1:-1])))
        if (real := os.path.realpath(path)) not in self._read:
            self._read.add(real)
            if not os.path.isfile(path):
                raise Mistake(written, f"the imported file {quote(path)} does not exist", "Check the path.")
            block.items.append(inner := block.inner(block.scope, path, written))
            self._file(read_text(path, self.encoding), inner)

    def _add(
        self, block: Block, what: str, name: Token, node: Node | None = None, detail: Any = None
    ) -> Symbol:
        short, scope = plain(name), block.scope
        if "." in short or "^" in short:
            raise Mistake(name, f"a declared name has no dots, and this is {quote(short)}")
        if name in KEYWORDS:
            self._keywords.setdefault(short, f"{block.file}, line {name.line}")
        if other := scope.members.get(short):
            raise Mistake(name, f"{quote(other.name)} is declared twice: it is also {article(other.what)}")
        scope.members[short] = symbol = Symbol(what, scope.full(short), block, node, detail, outer=scope)
        self.symbols.append(symbol)
        return symbol

    def _group(self, block: Block, name: Token) -> Block:
        """Groups of one name in different files are one group."""
        group = block.scope.members.get(plain(name))
        if not group or group.what != "group" or group.block.file == block.file:
            group = self._add(block, "group", name)
        block.items.append(inner := block.inner(group, block.file, name))
        return inner

    def _declare(self, block: Block, nodes: list[Node]) -> None:
        for node in nodes:
            with self.refusals.noting(block.file):
                self._declaration(block, node)

    def _declaration(self, block: Block, node: Node) -> None:
        parts = node.children
        match node.data:
            case "imports" | "namespace":
                raise Mistake(node, "`import` and `namespace` belong at the top level of a file")
            case "group":
                self._declare(self._group(block, parts[0]), parts[1].children)
            case "automaton":
                automaton = self._add(block, "automaton", parts[1], node)
                block.items.append(inner := block.inner(automaton, block.file, parts[1]))
                self._declare(inner, parts[2].children)
            case "instance":
                instance = self._add(block, "instance", parts[0])
                block.items.append(inner := block.inner(instance, block.file, parts[0]))
                self._waiting.append((inner, node))
            case "group_definition" | "automaton_definition":
                self._add(block, "definition", parts[-3], node)
            case _:
                block.items.append(node)
                for what, name, detail in _declared(node):
                    self._add(block, what, name, node, detail)

    def _instantiate(self, block: Block, node: Node) -> None:
        _, name, given = node.children
        instance, outside = block.scope, block.scope.block
        definition = outside.expect(name, "definition")
        *_, parameters, body = definition.node.children
        self._count(block, definition, name)
        formal = [(group, token) for group in parameters.children for token in _parameter_names(group)]
        arguments = given.children if given else []
        if len(formal) != len(arguments):
            cause = f"{quote(definition.name)} has {len(formal)} parameters, and is given {len(arguments)}"
            raise Mistake(name, cause)
        instance.what = "group" if definition.node.data == "group_definition" else "automaton"
        instance.node, instance.outer, instance.instantiates = definition.node, definition.outer, definition
        block.file = definition.block.file
        for (group, token), argument in zip(formal, arguments, strict=True):
            with self.refusals.noting(block.file):
                self._add(block, "parameter", token, group).argument = argument, outside
        self._declare(block, body.children)

    def _count(self, block: Block, definition: Symbol, name: Token) -> None:
        """Stop at once if instances never end, or multiply."""
        around = block.parent
        while around:
            if around.scope.instantiates and around.scope.node is definition.node:
                self._waiting.clear()
                raise Mistake(name, f"{quote(definition.name)} is recursive: it holds an instance of itself")
            around = around.parent
        if id(definition.node) not in self._sizes:
            self._sizes[id(definition.node)] = sum(len(t.children) for t in definition.node.iter_subtrees())
        self._instances += 1
        self._instantiated += self._sizes[id(definition.node)]
        if self._instances > MOST_INSTANCES or self._instantiated > MOST_INSTANTIATED:
            raise InputError(
                f"the instances multiply past the limit on a model's size, at {self._instances:,} instances",
                "Check how the definitions instantiate each other.",
                file=block.file,
                line=name.line,
            )


def _parameter_names(group: Node) -> list[Token]:
    if group.data == "event_parameters":
        return [flagged.children[0] for flagged in group.children[2:]]
    return list(group.children[-1].children)


def _declared(node: Node) -> list[tuple[str, Token, Any]]:
    """What a declaration declares: what each is, its name, and its own part of the syntax."""
    parts = node.children
    match node.data:
        case "types":
            return [("type", name, meant) for name, meant in zip(parts[::2], parts[1::2], strict=True)]
        case "enumeration":
            return [("type", parts[0], node), *(("literal", name, None) for name in parts[1].children)]
        case "events" | "inputs":
            what = "event" if node.data == "events" else "input variable"
            return [(what, name, name) for name in parts[-1].children]
        case "constants" | "algebraic" | "discrete":
            what = "constant" if node.data == "constants" else f"{node.data} variable"
            return [(what, bound.children[0], bound) for bound in parts[1:]]
        case "function":
            return [("function", parts[0], None)]
        case "location":
            named = [("location", parts[1], None)] if parts[1] else []
            return named + [found for element in parts[2:] for found in _declared(element)]
        case "invariants":
            return [("invariant", each.children[0], None) for each in parts[1:] if each.children[0]]
    return []
