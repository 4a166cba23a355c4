"""What we write means what we read: a converted copy, and a written supervisor, behave as the original.

A loss that a warning names is mended as the warning says, and nothing else is. So a warning excuses that
loss alone. Changed names excuse an error in the problem that uses the old ones, never another answer.
"""

from __future__ import annotations

import contextlib
import json
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

from hypothesis import strategies as st

import certattack
from certattack import Automaton, Damage, FormatError, InputError, Problem
from certattack.formats import models
from certattack.fuzzing.guarded import guarded_problems
from certattack.fuzzing.oracles import Case, Discord, Oracle, agree
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.strategies import problems
from certattack.model.automaton import Kind
from certattack.model.expressions import Expr, apply, at, const, substitute, var
from certattack.model.guarded import as_guarded, has_guards
from certattack.model.names import quote

_SEVERAL, _SINGLE = (".cif", ".wmod", ".xml", ".toml"), (".gen", ".fsm", ".ads")
_LISTED = certattack.Options(engine="explicit")
_IDLE = {"format": 1, "observations": {}, "initial": "idle", "states": {"idle": {}}}
_LOSSES = {
    "forbidden": "forbidden",
    "unobservable": "unobservable",
    "alphabet": "alphabet",
    "blocked": "alphabet",
}
"""The word in a warning, and the attribute that it is about."""
_MAY_REFUSE = re.compile(r"cannot hold \d+ of the names|they get a number|numbers for states|will refuse")


def copied_problems(shape: Shape) -> st.SearchStrategy[Problem]:
    """Guarded problems, and plain ones. The attacker's powers are in no model file."""
    return st.integers(0, 2).flatmap(lambda kind: (problems if kind == 2 else guarded_problems)(shape))


def traits(case: Case) -> dict[str, bool]:
    """Which copies were compared in full."""
    return dict.fromkeys(sorted(case.traits), True)


def converted(case: Case) -> None:
    """Each format's copy of the problem or a variant, a copy of such a copy, and copies of one component."""
    random = Random(case.fingerprint)
    change = random.choice((_unchanged, _unchanged, _specified, _assigning, _required, _choosing, _uncertain))
    with tempfile.TemporaryDirectory(prefix="certattack-") as folder:
        source = Path(folder, "problem.toml")
        certattack.save_problem(change(case.problem, random), source)
        problem = certattack.load_problem(source)
        original = _Original(case, problem, change.__name__.strip("_"))
        whole = {part.name: part for part in certattack.info(source).components}
        for route in _routes(random, guarded=any(map(has_guards, problem.automata))):
            _follow(route, source, original, whole)
        plain = [part for part in problem.automata if not has_guards(part) and len(part.initial) == 1]
        for suffix in _SINGLE if plain else ():
            part, path, said = random.choice(plain), Path(folder, f"part{suffix}"), list[str]()
            if _written(partial(certattack.convert, source, path, select=[part.name]), said):
                original.compare(partial(_with_part, problem, part, path, whole, said), said, suffix)


def _follow(route: Sequence[str], source: Path, original: _Original, whole: dict[str, Automaton]) -> None:
    """Convert the problem to each format in turn, and compare every copy."""
    said: list[str] = []
    for step, suffix in enumerate(route):
        path, selects = source.with_name(f"copy{step}{suffix}"), any("select = " in m for m in said)
        if not _written(partial(certattack.convert, source, path), said):
            return
        if selects and any("join it" in message for message in said):
            return  # What was to be selected has been rewritten, and that is warned of.
        copy = partial(_from_file, original.problem, path, whole, said)
        original.compare(copy, said, " to ".join(route[: step + 1]))
        source = path


def _routes(random: Random, *, guarded: bool) -> list[list[str]]:
    """Each format that holds several components; one of the copies is converted again."""
    formats = _SEVERAL[:2] if guarded else _SEVERAL
    routes = [[suffix] for suffix in formats]
    random.choice(routes).append(random.choice(formats))
    return routes


def supervisor(case: Case) -> None:
    """The file that `supervise` writes, in each format, against `synthesise = true`."""
    random = Random(case.fingerprint)
    change = random.choice((_specified, _specified, _assigning, _uncertain))
    problem = change(case.problem, random).replace(synthesise=True)
    original = _Original(case, problem, change.__name__.strip("_"))
    if original.verdict is None:
        return
    result = certattack.supervise(problem, certify=False)
    with tempfile.TemporaryDirectory(prefix="certattack-") as folder:
        for suffix in (".cif", *random.sample((*_SEVERAL[1:], *_SINGLE), 2)):
            said, path = list[str](), Path(folder, f"supervisor{suffix}")
            if _written(partial(certattack.save_supervisor, result, path), said):
                joined = any("under [plant] too" in message for message in said)
                if suffix in (".cif", ".wmod") or not joined:
                    copy = partial(_with_supervisor, problem, path, said, joined=joined)
                    original.compare(copy, said, f"a supervisor in {suffix}")


class _Original:
    """A problem with its answers. `verdict` is None if it is refused."""

    def __init__(self, case: Case, problem: Problem, change: str) -> None:
        self.case, self.problem, self.change = case, problem, change
        self.verdict = None
        with contextlib.suppress(InputError):
            problem = certattack.supervised(problem)
            result = certattack.check(problem, certify=False, options=_LISTED)
            # The closed loop, and that under an attacker whose moves depend on the commands.
            self.attackers = [certattack.attacker_from_dict(_IDLE)]
            if result.verdict == "attackable":
                self.attackers.append(result.attacker)
            self.loops = [certattack.attacked_loop(problem, one, options=_LISTED) for one in self.attackers]
            self.verdict = result.verdict

    def compare(self, copy: Callable[[], Problem], said: Sequence[str], route: str) -> None:
        """Raise `Discord` unless the copy is answered alike."""
        where = f"{route}, of the problem ({self.change})"
        try:
            problem = certattack.supervised(copy())
            verdict = certattack.check(problem, certify=False, options=_LISTED).verdict
        except InputError as error:
            if self.verdict is None or any(map(_MAY_REFUSE.search, said)):
                return
            raise Discord(f"{where}, is refused: {error.cause}") from None
        if self.verdict is None and any("chosen apart" in message for message in said):
            return  # The other automata that assign the variable may leave no choice.
        agree(f"the verdict on {where}", original=self.verdict, copy=verdict)
        for attacker, ours in zip(self.attackers, self.loops, strict=True):
            theirs = certattack.attacked_loop(problem, attacker, options=_LISTED)
            if _starts(ours) != _starts(theirs):  # They spell out names and values, which may have changed.
                agree(f"the starts of {where}", original=len(_starts(ours)), copy=len(_starts(theirs)))
                return
            if (string := _difference(ours, theirs)) is not None:
                raise Discord(f"{where}, has another loop after: {' '.join(string)}")
        self.case.traits.add(f"compared {route.rpartition(' to ')[2]}")


def _starts(loop: Automaton) -> set[str]:
    return {event for event in loop.events if event.startswith("start(")}


def _difference(one: Automaton, other: Automaton) -> tuple[str, ...] | None:
    """A string after which two deterministic automata differ in their events or their marking."""
    moves: list[dict[str, dict[str, str]]] = [{state: {} for state in a.states} for a in (one, other)]
    for automaton, leaving in zip((one, other), moves, strict=True):
        for source, event, target in automaton.transitions:
            leaving[source][event] = target
    queue = [(one.initial[0], other.initial[0])]
    strings: dict[tuple[str, str], tuple[str, ...]] = {queue[0]: ()}
    for a, b in queue:
        if moves[0][a].keys() != moves[1][b].keys() or (a in one.marked) != (b in other.marked):
            return strings[a, b]
        for event, target in moves[0][a].items():
            if (pair := (target, moves[1][b][event])) not in strings:
                strings[pair] = (*strings[a, b], event)
                queue.append(pair)
    return None


def _written(write: Callable[[], object], said: list[str]) -> bool:
    """Write a file, and note the warnings. False if the format is refused, which loses nothing."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", certattack.CertattackWarning)
        try:
            write()
        except FormatError as error:
            if not error.remedy.startswith(("Write .", "Choose one with --select")):
                raise
            return False
    said += (str(warning.message) for warning in caught)
    return True


def _mended(part: Automaton, original: Automaton | None, said: Sequence[str]) -> Automaton:
    about = [message for message in said if original and quote(original.name) in message]
    lost = {key for word, key in _LOSSES.items() if any(word in message for message in about)}
    return part.replace(**{key: getattr(original, key) for key in lost}) if lost else part


def _from_file(problem: Problem, path: Path, whole: dict[str, Automaton], said: Sequence[str]) -> Problem:
    """The problem with all its tables, and its flags, from one model file."""
    parts = [_mended(part, whole.get(part.name), said) for part in certattack.read_automata(path)]

    def table(header: str, kind: Kind, **how: Any) -> list[Automaton]:
        for message in said:
            if message.startswith(f"from the copy, [{header}]"):
                return models.select(parts, json.loads(message.partition("select = ")[2]), kind, **how)
        return models.of_kind(parts, kind, **how)

    plant = table("plant", "plant")
    damage: dict[str, object] = {"when": _condition(problem, said)}
    if problem.damage.requirements:
        damage["requirements"] = table("damage.requirement", "requirement", plant=plant)
    if (marker := problem.damage.automaton) and not any(" left out. To convert it alone" in m for m in said):
        [damage["automaton"]] = [part for part in parts if part.kind is None and marker.name in part.name]
    how = {"synthesise": problem.synthesise, "plant": plant}
    return problem.replace(
        plant=plant,
        supervisor=table("supervisor", "supervisor", **how) if problem.supervisor else (),
        damage=_damage(problem, **damage),
        uncontrollable=None,
        unobservable=None,
    )


def _damage(problem: Problem, **changes: Any) -> Damage:
    """Its damage, with some arguments changed."""
    listed = {state for _, state in problem.damage.states}
    pairs = zip(problem.plant, problem.damage_states, strict=True)
    states = {part.name: sorted(own & listed) for part, own in pairs if own & listed}
    arguments: dict[str, Any] = {**vars(problem.damage), "states": states, **changes}
    return Damage(**arguments)


def _condition(problem: Problem, said: Sequence[str]) -> Expr | None:
    """The damage's condition, with a comparison for each Boolean if those have become numbers."""
    condition = problem.damage_condition
    if condition is None or not any("has no Booleans" in message for message in said):
        return condition
    flags = {
        v.name for part in problem.plant for v in as_guarded(part).variables if v.values == (False, True)
    }
    return substitute(
        condition, lambda x: apply("=", x, const(1)) if x.op == "var" and x.data[0] in flags else x
    )


def _sole(path: Path, said: Sequence[str]) -> Automaton:
    """A file's automaton, with the names of events that its comments give if it has numbers for them."""
    [part] = certattack.read_automata(path)
    if not any("numbers for events" in message for message in said):
        return part
    legend = re.findall(r"^# event (\d+) is (.*)", path.read_text("utf-8"), re.MULTILINE)
    names = {number: json.loads(name) for number, name in legend}
    transitions = [(source, names.get(event, event), target) for source, event, target in part.transitions]
    return part.replace(transitions=transitions, uncontrollable=None)


def _with_part(
    problem: Problem, part: Automaton, path: Path, whole: dict[str, Automaton], said: Sequence[str]
) -> Problem:
    """The problem with one component from a file."""
    copy = _mended(_sole(path, said).replace(name=part.name), whole[part.name], said)

    def swapped(parts: Sequence[Automaton]) -> Iterator[Automaton]:
        return (copy if other is part else other for other in parts)

    marker = copy if problem.damage.automaton is part else problem.damage.automaton
    damage = _damage(problem, requirements=swapped(problem.damage.requirements), automaton=marker)
    return problem.replace(
        plant=swapped(problem.plant), supervisor=swapped(problem.supervisor), damage=damage
    )


def _with_supervisor(problem: Problem, path: Path, said: Sequence[str], *, joined: bool) -> Problem:
    if not joined:
        return problem.replace(
            supervisor=_sole(path, said) if path.suffix == ".ads" else path, synthesise=False
        )
    plant = models.of_kind(certattack.read_automata(path), "plant")
    damage = _damage(problem, when=_condition(problem, said))
    return problem.replace(plant=plant, supervisor=path, synthesise=False, damage=damage)


def _unchanged(problem: Problem, random: Random) -> Problem:
    return problem


def _specified(problem: Problem, random: Random) -> Problem:
    """With its supervisor, or no damage, as the specification; perhaps with a marking that counts."""
    first, *rest = problem.plant
    if random.random() < 0.5:
        first = first.replace(marked=random.sample(first.states, (len(first.states) + 1) // 2))
    specification = problem.supervisor if random.random() < 0.7 else ()
    return problem.replace(plant=[first, *rest], supervisor=specification, synthesise=True)


def _assigning(problem: Problem, random: Random) -> Problem:
    """With a specification that assigns a variable of the plant, as one in a module may."""
    first, *rest = map(as_guarded, problem.supervisor)
    variables = [variable for part in problem.plant for variable in as_guarded(part).variables]
    if not variables or not first.edges:
        return _specified(problem, random)
    variable, edges = random.choice(variables), list(first.edges)
    for i in random.sample(range(len(edges)), min(len(edges), 2)):
        update = variable.name, const(random.choice(variable.values))
        edges[i] = replace(edges[i], updates=(*edges[i].updates, update))
    return problem.replace(supervisor=[first.replace(edges=edges), *rest], synthesise=True)


def _required(problem: Problem, random: Random) -> Problem:
    """With its supervisor as requirements too, which brings every name of it twice."""
    sole = len(problem.supervisor) == 1
    more = [part.replace(alphabet=problem.alphabet_of(part, sole=sole)) for part in problem.supervisor]
    return problem.replace(damage=_damage(problem, requirements=[*problem.damage.requirements, *more]))


def _choosing(problem: Problem, random: Random) -> Problem:
    """With a twin for an edge of the plant that assigns another value. Mostly that is refused."""
    plant = list(map(as_guarded, problem.plant))
    values = {variable.name: variable.values for part in plant for variable in part.variables}
    assigning = [(i, edge) for i, part in enumerate(plant) for edge in part.edges if edge.updates]
    if not assigning:
        return _specified(problem, random)
    i, edge = random.choice(assigning)
    (name, _), *others = edge.updates
    twin = replace(edge, updates=((name, const(random.choice(values[name]))), *others))
    plant[i] = plant[i].replace(edges=[*plant[i].edges, twin])
    return problem.replace(plant=plant)


def _uncertain(problem: Problem, random: Random) -> Problem:
    """With several initial states, perhaps tied by a predicate, and perhaps a supervisor to be found."""
    first, *rest = map(as_guarded, problem.plant)
    other = random.choice(first.states)
    variables = [replace(v, initial=tuple(random.sample(v.values, 2))) for v in first.variables]
    first = first.replace(initial=[*first.initial, other], variables=variables)
    if variables and random.random() < 0.5:
        tie = apply("=", var(variables[0].name), const(variables[0].initial[0]))
        first = first.replace(initially=apply("or", apply("not", at(first.name, other)), tie))
    problem = problem.replace(plant=[first, *rest])
    return problem.replace(supervisor=(), synthesise=True) if random.random() < 0.6 else problem


ORACLES: dict[str, Oracle] = {"converted": converted, "supervisor": supervisor}
