"""A plant, its supervisor, an attacker's powers and what counts as damage."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any

from certattack.errors import NotNormalError, ProblemError
from certattack.model.assets import Asset, exposed, shrunk
from certattack.model.automaton import Automaton
from certattack.model.damage import Damage
from certattack.model.expressions import TRUE, Expr
from certattack.model.guarded import GuardedAutomaton, has_guards, woken
from certattack.model.hazards import DAMAGE, union
from certattack.model.names import Names, as_name, as_names, expanded, quote, show_list, suggest, table_of
from certattack.model.notebook import Drawable
from certattack.model.references import Scope
from certattack.model.sources import Automata, as_automata
from certattack.model.threat import FORGERIES, Goal, Threat

__all__ = ["FORGERIES", "Asset", "Automata", "Damage", "Goal", "Problem"]


@dataclass(frozen=True, init=False, repr=False)
class Problem(Drawable):
    """An attack problem. The constructor checks names and flags; operations check behaviour.

    Give at most one of `controllable` and `uncontrollable`, and of `observable` and `unobservable`.
    Without either, flags come from the plant's automata; failing that, events are controllable and
    observable. The path of a model file stands for those of its automata whose kind fits.
    In a list of events, a name with `*` or `?` that is no event stands for those that match and fit there.

    Attributes:
        plant: The components of G.
        supervisor: The components of S.
        hazards: The named kinds of damage. The argument `damage` is the one named "damage".
        hazard: The name of the one that counts; None for all.
        damage: L_dmg: that hazard, or the union of all.
        assets: Those that are declared, by name. See also `exposed`.
        events: Σ, sorted: the union of the plant components' alphabets.
        controllable: Σ_c.
        observable: Σ_o, what the supervisor observes.
        powers: What the attacker could do if every asset were compromised, and its goal. Its fields are
            arguments here; `observes` is Σ_o by default.
        threat: What the protected assets leave of `powers`. Its fields are attributes here too.
        damage_states: The damaging states of each plant component.
        damage_condition: `damage.when` with its names resolved, or None.
        synthesise: Whether `supervisor` is only the specification of a supervisor to be synthesised.
        nonblocking: Whether that supervisor must keep a marked state within reach.
        name: A name for headings.
        source: The file that it came from, if any.
        trusted: In words, what was computed to make it and is not proved.
    """

    plant: tuple[Automaton, ...]
    supervisor: tuple[Automaton, ...]
    hazards: Mapping[str, Damage] = field(hash=False)
    hazard: str | None
    damage: Damage
    assets: Mapping[str, Asset] = field(hash=False)
    events: tuple[str, ...]
    controllable: frozenset[str]
    observable: frozenset[str]
    powers: Threat
    threat: Threat
    damage_states: tuple[frozenset[str], ...]
    damage_condition: Expr | None
    synthesise: bool
    nonblocking: bool
    name: str
    source: str | None = field(compare=False)
    trusted: tuple[str, ...] = field(compare=False)

    def __init__(
        self,
        *,
        plant: Automata,
        supervisor: Automata = (),
        damage: Damage | None = None,
        hazards: Mapping[str, Damage] | None = None,
        hazard: str | None = None,
        assets: Mapping[str, Asset] | None = None,
        attackable: Names = (),
        observes: Names | None = None,
        controllable: Names | None = None,
        uncontrollable: Names | None = None,
        observable: Names | None = None,
        unobservable: Names | None = None,
        hears_commands: bool = True,
        erases: Names = (),
        replaces: Names = (),
        inserts: Names = (),
        goal: Goal = "covert",
        synthesise: bool = False,
        nonblocking: bool = True,
        name: str = "problem",
        source: str | None = None,
        trusted: tuple[str, ...] = (),
    ) -> None:
        values = vars(self)
        values["plant"] = as_automata(plant, "plant")
        values["supervisor"] = as_automata(supervisor, "supervisor", synthesise=synthesise, plant=self.plant)
        values.update(name=name, source=source, trusted=trusted)
        values.update(synthesise=synthesise, nonblocking=nonblocking)
        values["events"] = tuple(sorted({event for part in self.plant for event in part.events}))
        known = frozenset(self.events)
        values.update(plant=woken(self.plant, known), supervisor=woken(self.supervisor, known))
        values["hazards"] = {
            title: each.replace(requirements=woken(each.requirements, known))
            for title, each in _named(damage, hazards or {}).items()
        }
        self._check_automata()
        values["controllable"] = self._flagged("controllable", controllable, uncontrollable)
        values["observable"] = self._flagged("observable", observable, unobservable)
        values["assets"] = {as_name(title): self._asset(title, a) for title, a in (assets or {}).items()}
        seen = self.observable if observes is None else self._listed(observes, "attacker", "observes")
        self._arm(
            Threat(
                attackable=self._listed(attackable, "attacker", "attackable", self.controllable),
                observes=seen,
                hears_commands=hears_commands,
                erases=self._listed(erases, "attacker", "erases", seen & self.observable),
                replaces=self._listed(replaces, "attacker", "replaces", seen & self.observable),
                inserts=self._listed(inserts, "attacker", "inserts", seen & self.observable),
                goal=goal,
            )
        )
        self._check_guards()
        for title in self.hazards:
            self._check_hazard(title)
        self._face(hazard)

    @property
    def exposed(self) -> dict[str, Asset]:
        """What can be compromised: the assets not protected, and each attacked event that is in none."""
        return exposed(self.powers, self.assets)

    @property
    def guarded(self) -> bool:
        """Whether it has guards, variables, invariants or a condition for damage."""
        return self.damage_condition is not None or any(map(has_guards, self.automata))

    @property
    def attackable(self) -> frozenset[str]:
        """That of `threat`."""
        return self.threat.attackable

    @property
    def observes(self) -> frozenset[str]:
        """That of `threat`."""
        return self.threat.observes

    @property
    def hears_commands(self) -> bool:
        """That of `threat`."""
        return self.threat.hears_commands

    @property
    def erases(self) -> frozenset[str]:
        """That of `threat`."""
        return self.threat.erases

    @property
    def replaces(self) -> frozenset[str]:
        """That of `threat`."""
        return self.threat.replaces

    @property
    def inserts(self) -> frozenset[str]:
        """That of `threat`."""
        return self.threat.inserts

    @property
    def forges(self) -> frozenset[str]:
        """That of `threat`."""
        return self.threat.forges

    @property
    def goal(self) -> Goal:
        """That of `threat`."""
        return self.threat.goal

    @property
    def wider(self) -> bool:
        """Whether the attacker has other powers or another goal than the paper's."""
        return bool(self.threat.departures(self.observable))

    @property
    def normal(self) -> bool:
        """Whether Σ_c ⊆ Σ_o and Σ_cA ⊆ Σ_oA for the paper's attacker: the case that the paper solves."""
        return self.controllable <= self.observable and self.attackable <= self.observes and not self.wider

    @property
    def uncontrollable(self) -> frozenset[str]:
        """Σ_uc."""
        return frozenset(self.events) - self.controllable

    @property
    def unobservable(self) -> frozenset[str]:
        """Σ_uo, the hidden events."""
        return frozenset(self.events) - self.observable

    @property
    def automata(self) -> tuple[Automaton, ...]:
        """All its components: those of the plant, the supervisor and the damage."""
        marker = (self.damage.automaton,) if self.damage.automaton else ()
        return self.plant + self.supervisor + self.damage.requirements + marker

    def require_normal(self, operation: str) -> None:
        """Raise `NotNormalError`, naming the keys or events at fault, unless the problem is normal."""
        if departures := self.threat.departures(self.observable):
            raise NotNormalError(
                f"{operation} is about the paper's attacker, and this one {' and '.join(departures)}",
                "Take that out of [attacker], or use `synth`, `check` or `certify`, which take any attacker.",
                file=self.source,
            )
        faults = [
            f"{what}: {show_list(events)}"
            for what, events in (
                ("controllable but unobservable", self.controllable - self.observable),
                ("attackable but not observed by the attacker", self.attackable - self.observes),
            )
            if events
        ]
        if faults:
            raise NotNormalError(
                f"{operation} needs a normal problem, and this one is not ({'; '.join(faults)})",
                "Change those events' flags, or use `synth`, `check` or `certify`, which take any problem.",
                file=self.source,
            )

    def require_events(self, events: Iterable[str], where: str) -> None:
        """Raise `ProblemError` for the first of `events` that the plant does not have."""
        self._known(events, "", where)

    def alphabet_of(self, automaton: Automaton, *, sole: bool) -> tuple[str, ...]:
        """The events that a component takes part in: a sole one that declares none has all of Σ."""
        return self.events if sole and automaton.alphabet is None else automaton.events

    def replace(self, **changes: Any) -> Problem:
        """A copy with some constructor arguments changed. A new `damage` takes the place of all hazards."""
        kept = ["plant", "supervisor", "assets", "name", "source", "synthesise", "nonblocking"]
        kept += [flag for flag in ("controllable", "observable") if f"un{flag}" not in changes]
        if "supervisor" not in changes:
            kept.append("trusted")
        if "damage" not in changes:
            kept += ["hazards", "hazard"]
        return Problem(**{key: getattr(self, key) for key in kept} | vars(self.powers) | changes)

    def under(self, threat: Threat) -> Problem:
        """The same with other `powers`. Unlike `replace`, it does not check the automata again."""
        self._known(threat.targets | threat.observes, "attacker", "the threat")
        changed = copy(self)
        changed._arm(threat)
        return changed

    def compromising(self, names: Names) -> Problem:
        """The same with only these assets compromised."""
        names, assets = as_names(names), self.exposed
        for name in names:
            if name not in assets:
                fault = "is protected" if name in self.assets else "is not known"
                remedy = (
                    "Take out its `protected`." if name in self.assets else suggest(name, assets, "assets")
                )
                raise ProblemError(f"the asset {quote(name)} {fault}", remedy, file=self.source)
        return self.under(shrunk(self.powers, self.assets, [assets[name] for name in names]))

    def facing(self, hazard: str | None) -> Problem:
        """The same with only one hazard as its damage, or for None all. The supervisor still serves all."""
        changed = copy(self)
        changed._face(hazard)
        return changed

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.events)} events>"

    def _arm(self, powers: Threat) -> None:
        powers.require_fit(self.controllable, self.observable)
        left = shrunk(powers, self.assets, exposed(powers, self.assets).values()) if self.assets else powers
        left.require_fit(self.controllable, self.observable)
        vars(self).update(powers=powers, threat=left)

    def _face(self, hazard: str | None) -> None:
        if hazard is not None and (hazard := as_name(hazard)) not in self.hazards:
            remedy = suggest(hazard, self.hazards, "hazards")
            raise ProblemError(f"the hazard {quote(hazard)} is not known", remedy, file=self.source)
        faced = [damage for name, damage in self.hazards.items() if hazard in (None, name)]
        damage = union(faced, self.plant, self.events)
        vars(self).update(hazard=hazard, damage=damage, damage_states=damage.states_in(self.plant))
        vars(self).update(damage_condition=damage.condition_in(self.plant))

    def _asset(self, name: str, asset: Asset) -> Asset:
        events = self._listed(sorted(asset.events), table_of("assets", name), "events", asset=name)
        return Asset(events, cost=asset.cost, protected=asset.protected, commands=asset.commands)

    def _listed(
        self, names: Names, table: str, key: str, fitting: Collection[str] | None = None, asset: str = ""
    ) -> frozenset[str]:
        """The events of a list, in which a pattern stands for those that match among the `fitting` ones."""
        where = f"the asset {quote(asset)}" if asset else f"`{key}`"
        try:
            return self._known(expanded(as_names(names), self.events, where, fitting), table, where)
        except ProblemError as error:
            raise error.about(table, *error.words) from None

    def _known(self, names: Names, table: str, where: str, index: int = 0) -> frozenset[str]:
        events = frozenset(as_names(names))
        for event in sorted(events.difference(self.events)):
            raise ProblemError(
                f"the event {quote(event)} in {where} is not an event of the plant",
                f"{suggest(event, self.events, 'events')} If it is meant as written, give the plant a "
                "component that has it, such as one state with a self-loop.",
            ).about(table, event, index=index)
        return events

    def _check_automata(self) -> None:
        for table, parts in (("plant", self.plant), ("supervisor", self.supervisor)):
            if not parts and not (table == "supervisor" and self.synthesise):
                raise ProblemError(f"the problem has no {table}", f"Add a [{table}] table.")
        self._check_tables({"plant": self.plant, "supervisor": self.supervisor})

    def _check_tables(self, tables: Mapping[str, tuple[Automaton, ...]]) -> None:
        for table, parts in tables.items():
            for index, part in enumerate(parts):
                title = f"the {table.replace('.', ' ')}"
                if part.source or len(parts) > 1:
                    title += f" {quote(part.name)}" + (f" ({part.source})" if part.source else "")
                if not part.initial:
                    raise ProblemError(
                        f"{title} is empty: it has no initial state",
                        "A synthesis writes an empty supervisor when nothing meets the requirements: "
                        "relax them, and synthesise it again."
                        if table == "supervisor" and not part.states
                        else "Give it one.",
                    ).about(table, index=index)
                if part.nondeterminism:
                    cause, words = part.nondeterminism
                    raise ProblemError(
                        f"{title} is not deterministic: {cause}",
                        "Keep one initial state, and one transition for each state and event; "
                        "model a hidden choice with unobservable events.",
                    ).about(table, *words, index=index)
                self._known(part.events, table, title, index)

    def _flagged(self, flag: str, having: Names | None, lacking: Names | None) -> frozenset[str]:
        if having is not None and lacking is not None:
            raise ProblemError(
                f"both `{flag}` and `un{flag}` are given", "Keep one; the other is its complement."
            ).about("events", f"un{flag}")
        if having is not None:
            return self._listed(having, "events", flag)
        if lacking is not None:
            return frozenset(self.events) - self._listed(lacking, "events", f"un{flag}")
        said: dict[str, tuple[bool, Automaton]] = {}
        for part in self.plant:
            without = getattr(part, f"un{flag}")
            for event in () if without is None else part.events:
                lacks, other = said.setdefault(event, (event in without, part))
                if lacks != (event in without):
                    raise ProblemError(
                        f"the plant components {quote(other.name)} and {quote(part.name)} disagree on "
                        f"whether {quote(event)} is {flag}",
                        f"Settle it with `{flag} = [...]` or `un{flag} = [...]` under [events].",
                    ).about("plant")
        return frozenset(event for event in self.events if not (event in said and said[event][0]))

    def _check_guards(self) -> None:
        if not any(isinstance(part, GuardedAutomaton) for part in self.plant + self.supervisor):
            return
        for index, part in enumerate(() if self.synthesise else self.supervisor):
            if (
                isinstance(part, GuardedAutomaton)
                and part.kind == "requirement"
                and part.invariant is not TRUE
            ):
                raise ProblemError(
                    f"the requirement {quote(part.name)} has a state invariant, "
                    "which is no supervisor as it stands",
                    "Set `synthesise = true` under [supervisor], or leave it out with `select`.",
                ).about("supervisor", index=index)
        plant, marking = Scope("plant", self.plant), self.synthesise and self.nonblocking
        plant.check(marking=marking)
        Scope("supervisor", self.supervisor, plant).check(marking=marking, shared=self.synthesise)

    def _check_hazard(self, name: str) -> None:
        damage = self.hazards[name]
        markers = (damage.automaton,) if damage.automaton else ()
        try:
            self._check_tables({"damage.automaton": markers, "damage.requirement": damage.requirements})
            self._known((event for string in damage.strings for event in string), "damage", "`strings`")
            if any(map(has_guards, markers)):
                raise ProblemError(
                    "the damage automaton has guards, variables or an invariant, and it must be plain",
                    "Give it as [damage.requirement], or state the damage with `when`.",
                ).about("damage.automaton")
            if any(isinstance(part, GuardedAutomaton) for part in damage.requirements):
                Scope("damage.requirement", damage.requirements, Scope("plant", self.plant)).check(
                    marking=False
                )
            if len(self.hazards) > 1 or name != DAMAGE:
                damage.states_in(self.plant)
                damage.condition_in(self.plant)
        except ProblemError as error:
            if name != DAMAGE and error.table:
                error.cause = f"in the hazard {quote(name)}: {error.cause}"
                error.table = error.table[0].replace(DAMAGE, table_of("hazards", name), 1), error.table[1]
            raise


def _named(damage: Damage | None, hazards: Mapping[str, Damage]) -> dict[str, Damage]:
    if damage is None and not hazards:
        raise ProblemError("the problem has no damage", "Give `damage` or `hazards`.")
    if damage is not None and DAMAGE in hazards:
        raise ProblemError(
            f"a hazard is named {quote(DAMAGE)}, and so is [damage]", "Give it another name."
        ).about(table_of("hazards", DAMAGE))
    return ({} if damage is None else {DAMAGE: damage}) | {as_name(n): each for n, each in hazards.items()}
