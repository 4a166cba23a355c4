"""The syntax of expressions, which conditions and CIF files share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Protocol

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken

from certattack.model.names import quote

MOST_NESTING = 500

EXPRESSIONS = r"""
?expr: disjunction | disjunction implies disjunction -> binary
?disjunction: conjunction ("or" conjunction)*
?conjunction: comparison ("and" comparison)*
?comparison: sum | comparison compares sum -> binary
?sum: product | sum adds product -> binary
?product: signed | product multiplies signed -> binary
?signed: atom | sign signed -> unary
?atom: NAME -> name
    | NUMBER -> number
    | (TRUE | FALSE) -> truth
    | "(" expr ")"
    | NAME "(" [exprs] ")" -> call
    | LBRACE [exprs] "}" -> set
    | IF exprs ":" expr ("elif" exprs ":" expr)* "else" expr "end" -> conditional
    | SWITCH expr ":" ("case" expr ":" expr)* ["else" expr] "end" -> switch
exprs: expr ("," expr)*
!?implies: "=>" | "<=>"
!?compares: "=" | "!=" | "<" | "<=" | ">" | ">=" | "in"
!?adds: "+" | "-"
!?multiplies: "*" | "/" | "div" | "mod"
!?sign: "-" | "+" | "not"
TRUE: "true"
FALSE: "false"
IF: "if"
SWITCH: "switch"
LBRACE: "{"
NUMBER: /[0-9]+/
%ignore /\s+/
"""
"""A grammar for lark. Whoever uses it adds a start rule and the terminal NAME."""

_HABITS = {
    "==": "=",
    "&&": "and",
    "&": "and",
    "||": "or",
    "|": "or",
    "!": "not",
    "%": "mod",
    "<>": "!=",
    "#": "//",
}


class Node(Protocol):
    """A tree of lark's. The rule `data` tells which of its children are trees, tokens or None."""

    data: str
    children: list[Any]


class Mistake(Exception):
    """Something wrong at a place in a text. Each reader turns it into its own kind of error."""

    def __init__(self, where: Node | Token, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        token = first_token(where)
        self.line, self.column = token.line or 1, token.column or 1
        self.cause, self.remedy = cause, remedy
        self.file: str | None = None


def first_token(where: Node | Token) -> Token:
    """The leftmost token that the parser kept."""
    stack: list[Any] = [where]
    while stack:
        if isinstance(part := stack.pop(), Token):
            return part
        if part is not None:
            stack += reversed(part.children)
    return Token("", "")


def shallow(tokens: Iterator[Token]) -> Iterator[Token]:
    """The tokens, unless brackets and blocks nest absurdly deep."""
    depth = 0
    for token in tokens:
        if token.type in ("LPAR", "LBRACE", "LSQB", "IF", "SWITCH", "GROUP"):
            depth += 1
            if depth > MOST_NESTING:
                raise Mistake(token, f"nesting deeper than {MOST_NESTING} levels", "Write it flatter.")
        elif token.type in ("RPAR", "RBRACE", "RSQB", "END"):
            depth = max(depth - 1, 0)
        yield token


def parse_tree(parser: Lark, text: str, tokens: Iterator[Token]) -> Node:
    """The tree of a text's tokens. A syntax error is a `Mistake`."""
    feeding = parser.parse_interactive()
    feed = feeding.parser_state.feed_token
    last = Token("", "", 0, 1, 1, 1, 1)
    try:
        for last in shallow(tokens):
            feed(last)
        tree: Node = feed(Token("$END", "", len(text), last.end_line, last.end_column), True)
    except UnexpectedCharacters as error:
        stray = Token("", error.char, error.pos_in_stream, error.line, error.column)
        unclosed = "A quotation is not closed." if stray in ("'", '"') else ""
        raise Mistake(stray, f"syntax error at {quote(stray)}", _habit(text, stray) or unclosed) from None
    except UnexpectedToken as error:
        token = error.token
        found = "the end of the text" if token.type == "$END" else quote(token[:40])
        remedy = _habit(text, token) or _expected(parser, token, error.expected)
        raise Mistake(token, f"syntax error at {found}", remedy) from None
    return tree


def _habit(text: str, token: Token) -> str:
    """A remedy for an operator from another language."""
    start = token.start_pos or 0
    for written in (text[start : start + 2], text[max(start - 1, 0) : start + 1], str(token)):
        if written in _HABITS:
            return f"Write `{_HABITS[written]}` for `{written}`."
    return ""


def _expected(parser: Lark, token: Token, terminals: set[str]) -> str:
    if "NUMBER" in terminals:
        return "Expected an expression."
    words = {t.name: f"`{t.pattern.value}`" for t in parser.terminals if t.pattern.type == "str"}
    if "OR" in terminals or "MOD" in terminals:
        return "An operator, a closing bracket or a separator is missing before it."
    if "NAME" in terminals and token.type in words and token.isidentifier():
        return f"Expected a name, and `{token}` is a keyword."
    words |= {"NAME": "a name", "STRING": "a name in double quotes"}
    listed = sorted(words[name] for name in terminals if name in words)
    return f"Expected {' or '.join(listed)}." if 0 < len(listed) <= 8 else ""
