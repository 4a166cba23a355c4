"""What a module's names and expressions mean. Waters has no Booleans: 0 is false, any other number true."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from certattack.errors import warn
from certattack.formats.foreign.wmod.domains import BOOLEAN, Domain, Domains, TightDomains
from certattack.formats.foreign.wmod.refusals import Refusals
from certattack.formats.foreign.xmltree import Element
from certattack.model.expressions import FALSE, TRUE, Expr, apply, at, const, var
from certattack.model.names import as_name, quote, suggest

Bindings = Mapping[str, Expr]
"""The value of the index of each `foreach` block around an element."""
NEXT = "\0"
"""Stands before a variable's name to mean its primed form. No XML name holds it."""
IDENTIFIERS = ("SimpleIdentifier", "IndexedIdentifier", "QualifiedIdentifier")
LARGEST = 2**31 - 1
ZERO, ONE = const(0), const(1)
ARITHMETIC = {"+": "+", "-": "-", "*": "*", "/": "div", "%": "mod"}
_ORDER = {"<": ("<", 1), "<=": ("<=", 1), ">": ("<", -1), ">=": ("<=", -1)}


def contents(element: Element) -> list[Element]:
    """The children, but for layout and comments."""
    return [c for c in element.children if not c.tag.endswith(("Geometry", "Comment", "AttributeMap"))]


def operands(element: Element, count: int) -> list[Element]:
    """The children, of which there must be `count`."""
    if len(found := contents(element)) != count:
        raise element.error(f"<{element.tag}> holds {len(found)} elements where it needs {count}")
    return found


def _has_prime(element: Element) -> bool:
    return any(part.attributes.get("Operator") == "'" for part in element.walk())


class Scope:
    """The names of a module.

    Attributes:
        constants: Named values.
        ranges: Named ranges and enumerations.
        literals: The members of all enumerations, and the states of all automata.
        variables: Each variable's values.
        automata: Each automaton's states.
        primed: The variables met with a prime since this was last cleared.
    """

    def __init__(self, refusals: Refusals) -> None:
        self.refusals = refusals
        self.domains = Domains()
        self._tight = TightDomains(self.domains)
        self.constants: dict[str, Expr] = {}
        self.ranges: dict[str, Domain] = {}
        self.literals: set[str] = set()
        self.variables: dict[str, Domain] = {}
        self.automata: dict[str, Mapping[str, object]] = {}
        self.primed: dict[str, None] = {}

    def name(self, identifier: Element, bound: Bindings) -> str:
        """An identifier as Waters prints it once compiled: `put[2][left]`."""
        if identifier.tag == "QualifiedIdentifier":
            return ".".join(self.name(part, bound) for part in operands(identifier, 2))
        if identifier.tag not in IDENTIFIERS:
            raise identifier.error(f"<{identifier.tag}> stands where a name is needed")
        name = as_name(identifier.need("Name"))
        if identifier.tag == "IndexedIdentifier":
            name += "".join(f"[{self.constant(index, bound).data[0]}]" for index in contents(identifier))
        return name

    def title(self, declaration: Element, bound: Bindings, default: str | None = None) -> str:
        """The name that an element declares, in its attribute or in an identifier within it."""
        if name := declaration.attributes.get("Name"):
            return as_name(name)
        for child in declaration.children:
            if child.tag in IDENTIFIERS:
                return self.name(child, bound)
        return declaration.need("Name") if default is None else default

    def unrolled(self, elements: Iterable[Element], bound: Bindings) -> Iterator[tuple[Element, Bindings]]:
        """The elements, with each `foreach` or conditional block replaced by what it repeats or keeps."""
        for element in elements:
            if not element.tag.startswith(("Foreach", "Conditional")):
                yield element, bound
                continue
            heads = [child for child in contents(element) if not child.tag.endswith("List")]
            body = [e for child in element.children if child.tag.endswith("List") for e in contents(child)]
            rounds: Iterable[Bindings] = [bound]
            if element.tag.startswith("Foreach"):
                if not heads:
                    raise element.error(f"<{element.tag}> has no range")
                values, index = self.range(heads.pop(0), bound), as_name(element.need("Name"))
                self.refusals.grow(len(values) * sum(1 for _ in element.walk()), element)
                rounds = [{**bound, index: const(value)} for value in values]
            for inner in rounds:
                if all(self._truth(self.constant(head, inner), head) is TRUE for head in heads):
                    yield from self.unrolled(body, inner)

    def is_range(self, element: Element) -> bool:
        """Whether an expression stands for a range or an enumeration."""
        named = element.tag in IDENTIFIERS and element.attributes.get("Name", "") in self.ranges
        return named or element.tag == "EnumSetExpression" or element.attributes.get("Operator") == ".."

    def range(self, element: Element, bound: Bindings) -> Domain:
        """The values of `low..high`, of an enumeration, or of a constant that names either."""
        if element.tag == "EnumSetExpression":
            return tuple(dict.fromkeys(self.name(member, bound) for member in contents(element)))
        if element.tag in IDENTIFIERS:
            if (name := self.name(element, bound)) not in self.ranges:
                raise element.error(f"{quote(name)} is not a range", suggest(name, self.ranges, "ranges"))
            return self.ranges[name]
        if not self.is_range(element):
            raise element.error("a range is needed here", "Write it as `0..3` or `[low, high]`.")
        low, high = (self.number(self.constant(end, bound), end).data[0] for end in operands(element, 2))
        return range(low, high + 1)

    def constant(self, element: Element, bound: Bindings) -> Expr:
        """An expression that must not depend on the state."""
        value = self.value(element, bound)
        if value.op != "const":
            raise element.error(
                "an index, a range, a constant or the condition of a block reads a variable or a state",
                "Use constants and `foreach` indices here, and test the variable in the guard of an edge.",
            )
        return value

    def condition(self, element: Element, bound: Bindings) -> Expr:
        """An expression as true or false."""
        return self._truth(self._read(element, bound), element)

    def value(self, element: Element, bound: Bindings) -> Expr:
        """An expression as a number or a literal."""
        return self._counted(self._read(element, bound))

    def number(self, value: Expr, element: Element) -> Expr:
        """The value, which must be a number."""
        if not isinstance(self.domains.of(value), range):
            raise element.error(
                "a literal or a state stands where a number or a condition is needed",
                "Compare it with == or !=.",
            )
        return value

    def alike(self, a: Expr, b: Expr, element: Element) -> None:
        """Require two numbers or two literals."""
        if isinstance(self.domains.of(a), range) != isinstance(self.domains.of(b), range):
            raise element.error("a number is mixed with a literal or a state", "Use values of one type.")

    def calculate(self, operator: str, a: Expr, b: Expr, element: Element) -> Expr:
        """One of `ARITHMETIC`, on Java's integers."""
        a, b = self.number(a, element), self.number(b, element)
        if operator in "/%" and 0 in self._tight.of(b):
            raise element.error("the divisor can be zero", "Divide by something whose range leaves 0 out.")
        return self._bounded(apply(ARITHMETIC[operator], a, b), element)

    def _bounded(self, value: Expr, element: Element) -> Expr:
        values = self.domains.of(value)
        if isinstance(values, range) and (values[0] < -LARGEST - 1 or values[-1] > LARGEST):
            raise element.error("a number can pass the limit of 32 bits", "Use smaller numbers or ranges.")
        return value

    def _counted(self, value: Expr) -> Expr:
        return apply("if", value, ONE, ZERO) if self.domains.of(value) is BOOLEAN else value

    def _truth(self, value: Expr, element: Element) -> Expr:
        if self.domains.of(value) is BOOLEAN:
            return value
        return apply("not", apply("=", self.number(value, element), ZERO))

    def _read(self, element: Element, bound: Bindings) -> Expr:
        if element.tag in IDENTIFIERS:
            return self._lookup(element, bound)
        if element.tag == "IntConstant":
            try:
                return self._bounded(const(int(element.need("Value"))), element)
            except ValueError:
                raise element.error("`Value` must be a whole number") from None
        if element.tag == "UnaryExpression":
            return self._unary(element, element.need("Operator"), *operands(element, 1), bound=bound)
        if element.tag == "BinaryExpression":
            return self._binary(element, element.need("Operator"), bound)
        if element.tag == "FunctionCallExpression":
            return self._call(element, element.need("FunctionName"), bound)
        raise element.error(f"<{element.tag}> is not supported in an expression")

    def _lookup(self, element: Element, bound: Bindings) -> Expr:
        name = self.name(element, bound)
        if found := bound.get(name) or self.constants.get(name):
            return found
        if name in self.variables:
            return var(name)
        if name in self.automata:
            *others, last = self.automata[name] or [""]
            self.refusals.grow(len(others) ** 2 // 16, element)
            value = const(last)
            for state in others:
                value = apply("if", at(name, state), const(state), value)
            return value
        if name in self.literals:
            return const(name)
        known = [*bound, *self.constants, *self.variables, *self.automata, *self.literals]
        self.refusals.grow(len(known), element)
        raise element.error(f"the name {quote(name)} is not declared", suggest(name, known, "names"))

    def _unary(self, element: Element, operator: str, operand: Element, *, bound: Bindings) -> Expr:
        if operator == "!":
            return apply("not", self.condition(operand, bound))
        if operator == "-":
            return self.calculate("-", ZERO, self.value(operand, bound), element)
        if operator != "'":
            raise element.error(f"the operator {quote(operator)} is not supported", "Use !, - or a prime.")
        if operand.tag not in IDENTIFIERS or (name := self.name(operand, bound)) not in self.variables:
            raise element.error("a prime stands on what is no variable", "Prime each variable by itself.")
        self.primed[name] = None
        return var(NEXT + name)

    def _binary(self, element: Element, operator: str, bound: Bindings) -> Expr:
        left, right = operands(element, 2)
        if operator in ("&", "|", "^"):
            a = self.condition(left, bound)
            if (operator, a) in (("&", FALSE), ("|", TRUE)) and not _has_prime(right):
                return a  # The rest may name what does not exist, as in `i > 0 & x[i - 1] == 0`.
            b = self.condition(right, bound)
            if operator == "^":
                return apply("not", apply("=", a, b))
            return apply("and" if operator == "&" else "or", a, b)
        if operator in ("==", "!="):
            same = self._in_state(left, right, bound) or self._in_state(right, left, bound)
            if same is None:
                a, b = self.value(left, bound), self.value(right, bound)
                self.alike(a, b, element)
                same = apply("=", a, b)
            return same if operator == "==" else apply("not", same)
        if operator in _ORDER:
            op, direction = _ORDER[operator]
            return apply(op, *[self.number(self.value(e, bound), e) for e in (left, right)][::direction])
        if operator in ARITHMETIC:
            return self.calculate(operator, self.value(left, bound), self.value(right, bound), element)
        raise element.error(
            f"the operator {quote(operator)} is not supported here",
            "Compare with ==, and assign in the actions of an edge.",
        )

    def _in_state(self, left: Element, right: Element, bound: Bindings) -> Expr | None:
        """`automaton == state`, if it is that. A state may share its name with anything else."""
        if left.tag not in IDENTIFIERS or right.tag not in IDENTIFIERS:
            return None
        automaton, state = self.name(left, bound), self.name(right, bound)
        if automaton in bound or automaton not in self.automata:
            return None
        states = self.automata[automaton]
        if state in bound or state not in states:
            if (value := self.value(right, bound)).op != "const" or not isinstance(value.data[0], str):
                return None
            state = value.data[0]
        if state in states:
            return at(automaton, state)
        warn(f"line {right.line}: a guard names the state {quote(state)}, which {quote(automaton)} lacks")
        return FALSE

    def _call(self, element: Element, function: str, bound: Bindings) -> Expr:
        if function == "\\ite":
            condition, *branches = operands(element, 3)
            if (test := self.condition(condition, bound)).op == "const" and not _has_prime(element):
                return self.value(branches[test is FALSE], bound)
            a, b = (self.value(branch, bound) for branch in branches)
            self.alike(a, b, element)
            return apply("if", test, a, b)
        if function not in ("\\min", "\\max") or not contents(element):
            raise element.error(
                f"this call of {quote(function)} is not supported",
                "Use \\ite, \\min or \\max, with operands.",
            )
        best, *others = (self.number(self.value(e, bound), e) for e in contents(element))
        for other in others:
            less = apply("<", other, best) if function == "\\min" else apply("<", best, other)
            best = apply("if", less, other, best)
        return best
