"""XML as a light tree with line numbers, parsed with entities refused and nesting limited."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from xml.parsers import expat

from certattack.errors import FormatError
from certattack.formats.text import MAX_NESTING
from certattack.model.names import as_name, quote

ILLEGAL = "[\x00-\x1f\ud800-\udfff\ufffe\uffff]"
"""Characters that an XML attribute cannot carry."""


class Element:
    """An element, without its namespace prefix."""

    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.line = line
        self.text = ""
        self.children: list[Element] = []

    def all(self, *path: str) -> Iterator[Element]:
        """The descendants along a path of tags; `*` is any tag."""
        for child in self.children:
            if path[0] in (child.tag, "*"):
                yield from child.all(*path[1:]) if path[1:] else (child,)

    def walk(self) -> Iterator[Element]:
        """This element and all within it, in file order."""
        stack = [self]
        while stack:
            yield (element := stack.pop())
            stack.extend(reversed(element.children))

    def need(self, key: str) -> str:
        """An attribute that must be there."""
        if key not in self.attributes:
            raise self.error(f"<{self.tag}> lacks its attribute `{key}`")
        return self.attributes[key]

    def lookup(self, key: str, names: Mapping[str, str]) -> str:
        """The name of the id in an attribute."""
        if (identifier := self.need(key)) not in names:
            raise self.error(f"the {self.tag.lower()}'s {key} {quote(identifier)} is not a declared id")
        return names[identifier]

    def flag(self, key: str, *, default: bool) -> bool:
        """A Boolean attribute."""
        value = self.attributes.get(key, str(default)).strip().lower()
        if value not in ("true", "false", "1", "0"):
            raise self.error(f"`{key}` must be true or false")
        return value in ("true", "1")

    def error(
        self, cause: str, remedy: str = "Correct it, or save the file again in its tool."
    ) -> FormatError:
        """An error at this element's line."""
        return FormatError(cause, remedy, line=self.line)


def by_id(elements: Iterable[Element], key: str) -> dict[str, Element]:
    """Elements by the attribute that identifies them."""
    found: dict[str, Element] = {}
    for element in elements:
        if found.setdefault(element.need(key), element) is not element:
            raise element.error(f"the {element.tag.lower()} id {quote(element.need(key))} is declared twice")
    return found


def names_by_id(elements: Mapping[str, Element], key: str) -> dict[str, str]:
    """Each element's name, which no other may have; by default it is the id."""
    ids: dict[str, str] = {}
    for identifier, element in elements.items():
        name = as_name(element.attributes.get(key, identifier))
        if ids.setdefault(name, identifier) != identifier:
            raise element.error(f"the {element.tag.lower()} {quote(name)} is declared twice")
    return {identifier: name for name, identifier in ids.items()}


def parse_xml(
    text: str, *, tags: Iterable[str] = (), keys: Iterable[str] = (), keep_text: bool = False
) -> Element:
    """The root element of already decoded text. `tags` and attribute `keys` are recognised in any case."""
    tag_of, key_of = ({name.lower(): name for name in names} for names in (tags, keys))
    usual = set(key_of.values())
    parser = expat.ParserCreate("utf-8")
    stack = [Element("", {}, 0)]
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if usual and not usual.issuperset(attributes):
            attributes = {key_of.get(key.lower(), key): value for key, value in attributes.items()}
        element = Element(
            tag_of.get(tag.lower()) or sys.intern(tag), attributes, parser.CurrentLineNumber + skipped
        )
        if len(stack) > MAX_NESTING:
            raise element.error(f"elements nest deeper than the limit of {MAX_NESTING}")
        stack[-1].children.append(element)
        stack.append(element)

    def end(_: str) -> None:
        stack.pop()

    def characters(data: str) -> None:
        if not stack[-1].children:
            stack[-1].text += data

    def refuse_entity(*_: object) -> None:
        line = parser.CurrentLineNumber + skipped
        raise FormatError("XML entities are not expanded, for safety", "Remove the DOCTYPE.", line=line)

    if keep_text:
        parser.buffer_text = True
        parser.buffer_size = 1 << 20
        parser.CharacterDataHandler = characters
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(body.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        ended = reason in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
        raise FormatError(
            "the XML ends too early: the file is truncated"
            if ended
            else f"the XML is not well formed: {reason}",
            "Copy or save the file again.",
            line=error.lineno + skipped,
        ) from None
    return stack[0].children[0]


def tag(element: str, /, *, close: bool = True, **attributes: str | None) -> str:
    """A start tag, by default closed at once. Attributes that are None are left out."""
    pairs = "".join(f' {key}="{escape(value)}"' for key, value in attributes.items() if value is not None)
    return f"<{element}{pairs}{'/' if close else ''}>"
