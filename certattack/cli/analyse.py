"""`synth`, `check`, `certify` and `pairs`."""

from __future__ import annotations

from collections.abc import Callable

import click

import certattack
from certattack.cli.common import (
    FILE,
    check_outputs,
    emit_option,
    engine_option,
    example,
    full_trace_option,
    json_option,
    max_states_option,
    present,
    save,
    solver_option,
    with_options,
)
from certattack.cli.progress import shown
from certattack.errors import LimitError
from certattack.formats.models import require_format
from certattack.runtime.options import Options

no_certify_option = click.option("--no-certify", is_flag=True, help="Skip the proof.")


def _certificate(result: certattack.Check | certattack.Certification) -> Callable[[], str]:
    def text() -> str:
        assert result.certificate is not None
        return certattack.dump_certificate(result.certificate)

    return text


def require_proof(no_certify: bool, options: Options) -> None:
    """Refuse --emit-smt with --no-certify."""
    if no_certify and options.emit_smt:
        raise click.UsageError("--emit-smt writes the proof that --no-certify skips; give one of them.")


@click.command(epilog=example("synth examples/paper.toml -o attacker.json --certificate proof.json"))
@click.argument("problem", type=FILE)
@click.option("-o", "--output", metavar="ATTACKER", help="Write the attacker (JSON).")
@click.option("--certificate", metavar="FILE", help="Save the evidence, to be checked again later.")
@no_certify_option
@click.option("--full", is_flag=True, help="Keep the paper's automaton, with its knowledge sets.")
@click.option(
    "--export-attacker", metavar="MODEL", help="Write the attacker as .gen, .fsm, .xml, .wmod, .ads or .toml."
)
@click.option("--export-loop", metavar="MODEL", help="Write the attacked closed loop likewise.")
@solver_option
@emit_option
@max_states_option
@full_trace_option
@json_option
@with_options
def synth(
    problem: str,
    output: str | None,
    certificate: str | None,
    no_certify: bool,
    full: bool,
    export_attacker: str | None,
    export_loop: str | None,
    full_trace: bool,
    as_json: bool,
    options: Options,
) -> None:
    """Synthesise the strongest attacker, and certify it."""
    outputs = [output, certificate, export_attacker, export_loop]
    check_outputs(outputs)
    require_proof(no_certify, options)
    for path in filter(None, (export_attacker, export_loop)):
        require_format(path)
    with shown(options) as options:
        result = certattack.synthesise(
            problem, certify=not no_certify, full=full, evidence=bool(certificate), options=options
        )
        attacker = result.attacker
        contents = {
            output: lambda: certattack.dump_attacker(attacker),
            certificate: _certificate(result),
            export_attacker: lambda: certattack.dump_automata(
                [certattack.attacker_automaton(attacker)], export_attacker or ""
            ),
            export_loop: lambda: certattack.dump_automata(
                [certattack.attacked_loop(result.problem, attacker, options=options)], export_loop or ""
            ),
        }
        save(contents)
    present(result, as_json, full=full_trace, written=outputs)


@click.command(epilog=example("check examples/level-crossing.toml --certificate proof.json"))
@click.argument("problem", type=FILE)
@click.option("-o", "--output", metavar="ATTACKER", help="Write a successful attacker (JSON).")
@click.option("--each", is_flag=True, help="Tell which actuators suffice alone.")
@click.option("--ladder", is_flag=True, help="Tell how strong an attacker it takes.")
@click.option("--certificate", metavar="FILE", help="Save the evidence, to be checked again later.")
@click.option("--verify", metavar="FILE", help="Check a saved certificate instead of searching.")
@no_certify_option
@engine_option
@solver_option
@emit_option
@max_states_option
@full_trace_option
@json_option
@with_options
def check(
    problem: str,
    output: str | None,
    each: bool,
    ladder: bool,
    certificate: str | None,
    verify: str | None,
    no_certify: bool,
    full_trace: bool,
    as_json: bool,
    options: Options,
) -> None:
    """Give the verdict, at any size.

    Exits with 1 if the problem is attackable, which suits a CI gate.
    """
    if verify and (certificate or no_certify or each):
        raise click.UsageError("--verify goes with none of --certificate, --no-certify and --each.")
    if ladder and (verify or certificate or output or each):
        raise click.UsageError("--ladder goes with none of --verify, --certificate, -o and --each.")
    check_outputs([output, certificate])
    require_proof(no_certify, options)
    if ladder:
        with shown(options) as options:
            rungs = certattack.ladder(problem, certify=not no_certify, options=options)
        present(rungs, as_json, full=full_trace, bad=rungs.weakest is not None)
        if not rungs.complete:
            raise LimitError("some rows of the ladder have no answer.")
        return
    with shown(options) as options:
        if verify:
            result = certattack.verify(problem, verify, options=options)
        else:
            result = certattack.check(problem, certify=not no_certify, each=each, options=options)
    save({output: lambda: certattack.dump_attacker(result.attacker), certificate: _certificate(result)})
    present(
        result, as_json, full=full_trace, bad=result.verdict == "attackable", written=[output, certificate]
    )


@click.command(epilog=example("certify examples/paper.toml examples/paper-timid.attacker.json"))
@click.argument("problem", type=FILE)
@click.argument("attacker", type=FILE)
@click.option("--certificate", metavar="FILE", help="Check this saved proof instead of searching for one.")
@click.option("--save-certificate", metavar="FILE", help="Save the evidence for the judgement.")
@engine_option
@solver_option
@emit_option
@max_states_option
@full_trace_option
@json_option
@with_options
def certify(
    problem: str,
    attacker: str,
    certificate: str | None,
    save_certificate: str | None,
    full_trace: bool,
    as_json: bool,
    options: Options,
) -> None:
    """Judge any attacker: successful, exposed or harmless.

    Exits with 1 unless it is successful.
    """
    check_outputs([save_certificate])
    with shown(options) as options:
        result = certattack.certify(problem, attacker, certificate=certificate, options=options)
    save({save_certificate: _certificate(result)})
    present(
        result, as_json, full=full_trace, bad=result.judgement != "successful", written=[save_certificate]
    )


@click.command(
    epilog=example("pairs examples/paper.toml --bound 3", 'pairs examples/paper.toml --test "b a\' d"')
)
@click.argument("problem", type=FILE)
@click.option("--bound", type=click.IntRange(0), metavar="K", help="The most observable events in a string.")
@click.option(
    "--limit", type=click.IntRange(1), default=10, metavar="N", show_default=True, help="The most pairs."
)
@click.option(
    "--test", metavar="EVENTS", help="Say whether this string, with its last event forced, is a pair."
)
@engine_option
@solver_option
@emit_option
@max_states_option
@full_trace_option
@json_option
@with_options
def pairs(
    problem: str,
    bound: int | None,
    limit: int,
    test: str | None,
    full_trace: bool,
    as_json: bool,
    options: Options,
) -> None:
    """Have the solver search for attack pairs.

    The search is bounded, so finding none does not make the problem resilient.
    """
    if (bound is None) == (test is None):
        raise click.UsageError("give either --bound or --test.")
    result: certattack.Pairs | certattack.PairTest
    with shown(options) as options:
        if bound is None:
            result = certattack.try_pair(problem, test or "", options=options)
        else:
            result = certattack.find_pairs(problem, bound, limit=limit, options=options)
    present(result, as_json, full=full_trace)


COMMANDS = (check, synth, certify, pairs)
