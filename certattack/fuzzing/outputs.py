"""What is printed and written must say what is true, and all commands must say the same."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from certattack.analysis.check import verify
from certattack.analysis.export import attacked_loop
from certattack.analysis.ladder import ladder as climb
from certattack.analysis.replay import replay
from certattack.analysis.results import Certification, Check
from certattack.arena.export import attacker_automaton
from certattack.formats.attacker_file import attacker_from_dict, dump_attacker
from certattack.formats.certificate_file import save_certificate
from certattack.fuzzing.literal import String
from certattack.fuzzing.oracles import EXPLICIT, Case, Discord, agree, observations
from certattack.model.attacker import Attacker, Decision
from certattack.model.automaton import Automaton
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move
from certattack.model.trace import Trace
from certattack.runtime.options import Options

_ENDINGS = {"successful": "damage", "exposed": "detected", "blocking": "running"}
_IMPLIED = (
    ("deaf", "paper"),
    ("paper", "risky"),
    ("paper", "forging"),
    ("risky", "persistent"),
    ("risky", "forging-risky"),
    ("forging", "forging-risky"),
)


def exports(case: Case) -> None:
    """The exported loop has the runs of the definitions, and the exported attacker loses nothing."""
    ours, other = case.synthesis, case.judged[0]
    expected = "successful" if ours.witness else "harmless"
    for attacker, judgement in ((ours.attacker, expected), (other.attacker, other.judgement)):
        export_loop(case, attacker, judgement)
        assert isinstance(attacker, Attacker)
        _require_whole(attacker, attacker_automaton(attacker))


def export_loop(case: Case, attacker: AnyAttacker, judgement: str) -> None:
    """The same for the loop of one attacker."""
    loop = attacked_loop(case.problem, attacker)
    agree("the nondeterminism of the loop", exported=loop.nondeterminism, expected=None)
    ends = {"damage", "detected"}.intersection(loop.states)
    if (ends and judgement == "harmless") or _ENDINGS.get(judgement) in {"damage", "detected"} - ends:
        raise Discord(f"the exported loop of an attacker that is {judgement} ends in {sorted(ends)}")
    if case.literal:
        runs = case.literal.runs(attacker).items()
        literal = {(tuple(_word(case.problem, move) for move in run), ending) for run, ending in runs}
        language = set(_language(loop, max(len(run) for run, _ in runs) + 1))
        agree("the attacked loop", only_exported=language - literal, only_literal=literal - language)


def _word(problem: Problem, move: Move) -> str:
    if move.inserted:
        return f"+{move.event}"
    if move.told == move.event or move.event not in problem.observable:
        return move.event
    return f"{move.event}>{move.told}" if move.told else f"-{move.event}"


def _language(loop: Automaton, longest: int) -> Iterator[tuple[String, str]]:
    work: list[tuple[String, str]] = [((), loop.initial[0])]
    for string, state in work:
        yield string, "damage" if state in loop.marked else "detected" if state == "detected" else "running"
        if len(string) < longest:
            work += [((*string, word), to) for source, word, to in loop.transitions if source == state]


def _require_whole(attacker: Attacker, exported: Automaton) -> None:
    """Its decisions can be read back, and each observation has an event of its own."""
    names, table = attacker.states, {(source, word): to for source, word, to in exported.transitions}
    agree("the nondeterminism of the attacker", exported=exported.nondeterminism, expected=None)
    agree("the initial state", exported=exported.initial, given=(names[attacker.initial],))
    heard = exported.uncontrollable or frozenset()
    agree("the number of observations", exported=len(heard), given=len(set(attacker.observations)))
    for state, name in enumerate(names):
        words = [word for source, word in table if source == name]
        agree(
            f"the targets of the state {name}",
            exported=sorted(table[name, word] for word in words if word in heard),
            given=sorted(names[target] for _, target in attacker.moves(state)),
        )
        deeds = [word for word in words if word not in heard and table[name, word] == name]
        agree(f"the decision in the state {name}", exported=_decision(deeds), given=attacker.decisions[state])


def _decision(deeds: list[str]) -> Decision:
    def objects(verb: str) -> frozenset[str]:
        return frozenset(deed.removeprefix(verb) for deed in deeds if deed.startswith(verb))

    rewrite: dict[str, str | None] = dict.fromkeys(objects("erase:"))
    rewrite |= {event: told for event, _, told in (swap.partition(">") for swap in objects("replace:"))}
    return Decision(
        objects("force:"), objects("disable:"), objects("insert:"), tuple(sorted(rewrite.items()))
    )


def replays(case: Case) -> None:
    """Each string that is printed replays to the ending that it is said to have."""
    for result in (case.synthesis, case.checked):
        replay_verdict(case, result)
    for judged in case.judged:
        replay_judgement(case, judged)


def replay_verdict(case: Case, result: Check, rung: str = "own", options: Options = EXPLICIT) -> None:
    """The same for the witness of one verdict, or for its hidden attack and twin."""
    if result.witness and result.trace:
        _replay(case, "the witness", str(result.witness), result.trace, "damage", rung, options)
    if (hidden := result.to_dict()["hidden_attack"]) and result.trace and result.twin:
        stalls = result.problem.goal == "strong" and result.twin.ending == "running"
        _replay(case, "the attack", hidden["damaging"], result.trace, "damage", rung, options)
        _replay(
            case, "the twin", hidden["twin"], result.twin, "running" if stalls else "detected", rung, options
        )


def replay_judgement(case: Case, judged: Certification, options: Options = EXPLICIT) -> None:
    """The same for one judgement."""
    if judged.witness and judged.trace:
        ending = _ENDINGS[judged.judgement]
        _replay(
            case,
            f"the run that is {judged.judgement}",
            str(judged.witness),
            judged.trace,
            ending,
            "own",
            options,
        )
    if judged.missed:
        ending = replay(case.problem, str(judged.missed), judged.attacker, options=options).trace.ending
        agree(f"the ending of the missed run {judged.missed}", replay=ending, said="blocked")


def _replay(
    case: Case, what: str, words: str | list[str], shown: Trace, ending: str, rung: str, options: Options
) -> None:
    for attacker, who in ((shown.attacker, "its"), (None, "no")):
        again = replay(case.problem, words, attacker, rung=rung, options=options).trace
        where = f"{what} {words!r} of the row {rung}, with {who} attacker"
        agree(f"the ending of {where}", replay=again.ending, shown=shown.ending, said=ending)
        agree(f"the moves of {where}", replay=again.moves, shown=shown.moves)
    if case.literal and rung == "own":
        literal = case.literal.runs(shown.attacker).get(shown.moves)
        agree(f"the ending of {what} {words!r}", literal=literal, said=ending)


def commands(case: Case) -> None:
    """`check`, `synth`, `--each` and `--verify` agree, and `certify` passes the attackers that they write."""
    problem, checked = case.problem, case.checked
    agree("the fewest observations", synth=observations(case.synthesis), check=observations(checked))
    for result in (case.synthesis, checked):
        written(case, result)
    for event, alone in [
        *(checked.each or {}).items(),
        *([(None, checked.unaided)] if checked.unaided else []),
    ]:
        narrowed = problem.replace(attackable=[event] if event else [])
        agree(f"the verdict with {event} alone", each=alone.verdict, check=case.under(narrowed).verdict)
    agree("the events of --each", each=set(checked.each or ()), attackable=problem.attackable)
    agree("it is tried with no actuator", each=checked.unaided is not None, forges=bool(problem.forges))
    caveats(case, checked)


def caveats(case: Case, result: Check) -> None:
    """It is said just when a verdict is vacuous, and when only the halt keeps every attack from damage."""
    problem = case.problem
    if case.literal:
        agree("the verdict is vacuous", said=result.vacuous, literal=not case.literal.damage)
    if result.trace is None:
        persistent = case.under(problem.under(replace(problem.threat, goal="persistent")))
        agree("only the halt saves the plant", said=result.saved_by_halt, persistent=bool(persistent.witness))


def written(case: Case, result: Check) -> None:
    """A result's certificate and attacker hold after a trip through their files."""
    assert result.certificate is not None
    with tempfile.TemporaryDirectory(prefix="certattack-") as folder:
        save_certificate(result.certificate, path := Path(folder, "certificate.json"))
        verified = verify(case.problem, path)
    agree(
        "the verdict", found=(result.verdict, result.witness), verified=(verified.verdict, verified.witness)
    )
    if result.witness:
        attacker = attacker_from_dict(json.loads(dump_attacker(result.attacker)))
        agree("the attacker that is written", said="successful", certify=case.judge(attacker).judgement)


def ladder(case: Case) -> None:
    """Its rows are ordered by strength, their strings replay, and its own row is the verdict."""
    rungs = climb(case.problem, certify=False, options=EXPLICIT).rungs
    verdicts = {rung.name: rung.verdict for rung in rungs}
    agree("the verdict", own_row=verdicts.get("own"), synth=case.synthesis.verdict)
    for weak, strong in _IMPLIED:
        if verdicts[weak] == "attackable":
            agree(f"the rows {weak} and {strong}", weak="attackable", strong=verdicts[strong])
    for rung in {rung.problem.threat: rung for rung in rungs}.values():
        if rung.result and rung.result.witness:
            replay_verdict(case, rung.result, rung.name)
