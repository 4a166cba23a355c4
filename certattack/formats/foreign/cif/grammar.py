"""CIF text to a tree. The grammar also takes what is not supported, so that it can be refused by name."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import cache
from itertools import chain

from lark import Lark, Token

from certattack.errors import warn
from certattack.model.syntax import EXPRESSIONS, Mistake, Node, parse_tree

GRAMMAR = r"""
start: _member*
_member: _declaration | imports | namespace | function | instance | group | automaton
imports: "import" STRING ("," STRING)* ";"
namespace: "namespace" NAME ";"
function: FUNCTION
instance: NAME ":" NAME "(" [exprs] ")" ";"
group: "group" NAME ":" members "end"
    | "group" "def" NAME parameters ":" members "end" -> group_definition
members: _member*
automaton: head NAME ":" body "end"
    | kind NAME ":" body "end"
    | (head | kind) "def" NAME parameters ":" body "end" -> automaton_definition
!head: "automaton" | ("plant" | "requirement" | "supervisor") "automaton"
!kind: "plant" | "requirement" | "supervisor"
body: (_declaration | alphabet | monitor | discrete)* location+

parameters: "(" (parameter (";" parameter)*)? ")"
parameter: event_head [type] flagged ("," flagged)* -> event_parameters
    | "location" names -> location_parameters
    | "alg" type names -> value_parameters
    | NAME names -> component_parameters
flagged: NAME (BANG | QUERY | TILDE)*
!event_head: "event" | ("controllable" | "uncontrollable") "event"?

_declaration: types | enumeration | events | constants | algebraic | inputs
    | equations | initial | marked | invariants
types: "type" NAME "=" type ("," NAME "=" type)* ";"
enumeration: "enum" NAME "=" names ";"
events: event_head [type] names ";"
constants: "const" type bound ("," bound)* ";"
algebraic: "alg" type bound ("," bound)* ";"
inputs: "input" type names ";"
discrete: "disc" type start_value ("," start_value)* ";"
bound: NAME ["=" expr]
start_value: NAME ["=" expr] | NAME "in" "{" exprs "}" -> start_among | NAME "in" "any" -> start_anywhere
equations: "equation" equation ("," equation)* ";"
equation: NAME "=" expr
initial: "initial" [exprs] ";"
marked: "marked" [exprs] ";"
alphabet: ALPHABET [names] ";"
monitor: MONITOR [names] ";"
names: NAME ("," NAME)*

invariants: (kind | invariant_head) invariant ("," invariant)* ";"
!invariant_head: ("plant" | "requirement" | "supervisor")? "invariant"
invariant: [NAME ":"] expr [excludes expr]
?excludes: NEEDS | DISABLES

location: LOCATION [NAME] (";" | ":" (initial | marked | invariants | equations | urgent | edge)+)
urgent: URGENT ";"
edge: EDGE on when now do goto ";"
?on: [labels]
?when: ["when" exprs]
now: | NOW -> urgent
?do: ["do" updates]
?goto: ["goto" NAME]
labels: label ("," label)*
?label: NAME
updates: update ("," update)*
update: target ":=" expr -> assignment
    | IF exprs ":" updates ("elif" exprs ":" updates)* ["else" updates] "end" -> conditional_update
?target: NAME

type: BOOL -> boolean
    | INT ["[" expr ".." expr "]"] -> integers
    | NAME -> named
%extend atom: SELF -> name

NAME: /[.^]?\$?[^\W\d]\w*(?:\.\$?[^\W\d]\w*)*/
DECIMAL.1: /[0-9]+(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)/
STRING: /"(?:[^"\\\n]|\\.)*"/
ANNOTATION: /@@?\w+(?::\w+)*/
OPEN_COMMENT.1: "/*"
COMMENT.2: /\/\/[^\n]*|\/\*[\s\S]*?\*\//
BANG: "!"
QUERY: "?"
TILDE: "~"
LSQB: "["
STRINGS: "string"
%ignore COMMENT
%declare FUNCTION

// This never matches. It keeps the lexer's terminals the same with and without the rules of BEYOND.
%extend function: OPEN_COMMENT ANNOTATION DECIMAL STRINGS reserved
reserved: CONT DICT DIST FUNC LIST LSQB REAL SAMPLE SET SUB TAU TIME TUPLE VOID
"""
BEYOND = r"""
%extend _declaration: continuous
continuous: CONT bound ("der" expr)? ("," bound ("der" expr)?)* ";"
%extend equation: NAME "'" "=" expr -> derivative
%extend label: TAU -> tau | NAME BANG [expr] -> send | NAME QUERY -> receive
%extend target: target "[" expr "]" -> projection | "(" target ("," target)+ ")" -> tuple
%extend type: VOID -> void
    | REAL -> real
    | STRINGS -> string
    | LIST ("[" expr (".." expr)? "]")? type -> list
    | SET type -> set_type
    | DICT "(" type ":" type ")" -> dictionary
    | TUPLE "(" type names (";" type names)* ")" -> tuple
    | FUNC type "(" (type ("," type)*)? ")" -> function
    | DIST type -> distribution
%extend atom: DECIMAL -> real
    | STRING -> string
    | TIME -> time
    | QUERY -> received
    | NAME "'" -> derivative
    | LSQB [exprs] "]" -> list
    | LBRACE expr ":" expr ("," expr ":" expr)* "}" -> dictionary
    | "(" expr ("," expr)+ ")" -> tuple
    | atom "[" expr "]" -> projection
    | atom "[" [expr] ":" [expr] "]" -> slice
    | atom "(" [exprs] ")" -> application
%extend signed: SAMPLE atom -> distribution | "<" type ">" signed -> cast
%extend compares: SUB
"""
"""What few models have. It makes the parser slower to build, so it is added only if a file needs it."""
_KEPT = (
    "alphabet bool cont dict disables dist edge func int list location monitor needs now real sample self "
    "set sub tau time tuple urgent void"
)
"""Keywords that stay in the tree, for their place in the file."""
_DISPLAYS = {"svgfile", "svgcopy", "svgmove", "svgout", "svgin", "print", "printfile"}
_BETWEEN = ("", "SEMICOLON", "COLON", "END", "FUNCTION")
"""What stands before a declaration."""


def parse_file(text: str, file: str) -> Node:
    """The tree of a file, without its annotations and its SVG and print declarations."""
    with contextlib.suppress(Mistake):
        return parse_tree(_parser(""), text, _meaningful(_parser("").lex(text), file))
    return parse_tree(_parser(BEYOND), text, _meaningful(_parser(BEYOND).lex(text), file))


@cache
def _parser(extension: str) -> Lark:
    keywords = "".join(f'{word.upper()}: "{word}"\n' for word in _KEPT.split())
    return Lark(EXPRESSIONS + keywords + GRAMMAR + extension, parser="lalr", lexer="basic")


def _meaningful(tokens: Iterator[Token], file: str) -> Iterator[Token]:
    previous, annotated, brackets = "", False, 0
    for token in tokens:
        if token.type == "OPEN_COMMENT":
            raise Mistake(token, "this comment is never closed", "End it with `*/`.")
        if token.type == "ANNOTATION":
            if token.lstrip("@") == "requirement:reachable":
                warn(f"{file}, line {token.line}: {token} is skipped, so synthesis does not enforce it")
        elif annotated and token.type == "LPAR":
            _skip(token, tokens, ("LPAR",), "RPAR")
        elif token.type == "NAME" and token in _DISPLAYS and previous in _BETWEEN:
            _skip(token, tokens, (), "SEMICOLON")
        elif token.type == "FUNC" and previous in _BETWEEN and not brackets:
            previous = "FUNCTION"
            yield _skip_function(token, tokens).update(previous)
        else:
            brackets += (token.type == "LPAR") - (token.type == "RPAR")
            previous = token.type
            yield token
        annotated = token.type == "ANNOTATION"


def _skip(start: Token, tokens: Iterator[Token], opening: tuple[str, ...], closing: str) -> None:
    depth = 1
    for token in tokens:
        depth += (token.type in opening or (token == "while" and "IF" in opening)) - (token.type == closing)
        if not depth:
            return
    raise Mistake(start, f"syntax error: `{start}` is never closed")


def _skip_function(start: Token, tokens: Iterator[Token]) -> Token:
    """Skip a function's declaration, and return its name."""
    name = start
    for token in tokens:
        if token.type in ("LPAR", "LSQB"):
            _skip(token, tokens, (token.type,), token.type.replace("L", "R", 1))
        elif token.type == "COLON":
            break
        else:
            name = token
    first = next(tokens, start)
    if first.type == "STRING":
        _skip(start, tokens, (), "SEMICOLON")
    else:
        _skip(start, chain([first], tokens), ("IF", "SWITCH"), "END")
    return name
