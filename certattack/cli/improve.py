"""`harden` and `fuzz`."""

from __future__ import annotations

import dataclasses
import json
import time

import click

import certattack
from certattack.cli.common import (
    FILE,
    INTERRUPTED,
    SECONDS,
    check_outputs,
    emit_option,
    engine_option,
    example,
    full_trace_option,
    json_option,
    present,
    save,
    solver_option,
    with_options,
)
from certattack.cli.progress import progress_line, shown
from certattack.formats.models import require_format
from certattack.formats.outputs import require_folder
from certattack.fuzzing.shape import DEFAULT_EXAMPLES, FAMILY_NAMES, Shape
from certattack.runtime.options import Options

HARDEN_SECONDS = 300
_SHAPE = Shape()


@click.command(epilog=example("harden examples/paper.toml -o hardened.toml"))
@click.argument("problem", type=FILE)
@click.option("-o", "--output", metavar="PROBLEM2", help="Write the repaired problem.")
@click.option(
    "--max-states", type=click.IntRange(1), metavar="N", help="The most states that the supervisor may have."
)
@click.option("--restrict", is_flag=True, help="Let the closed loop shrink.")
@click.option("--keep", metavar="AUTOMATON", help="With --restrict: a model file whose language must stay.")
@click.option(
    "--export-supervisor", metavar="MODEL", help="Write the supervisor alone, as .cif, .gen, .fsm, ..."
)
@engine_option
@solver_option
@emit_option
@full_trace_option
@json_option
@with_options
def harden(
    problem: str,
    output: str | None,
    max_states: int | None,
    restrict: bool,
    keep: str | None,
    export_supervisor: str | None,
    full_trace: bool,
    as_json: bool,
    options: Options,
) -> None:
    """Repair an attackable supervisor.

    Finds a resilient supervisor with the same closed loop or, with --restrict, as much of it as can stay.
    --timeout is 300 s by default. Exits with 1 if there is no repair.
    """
    outputs = [output, export_supervisor]
    check_outputs(outputs)
    if export_supervisor:
        require_format(export_supervisor)
    with shown(dataclasses.replace(options, timeout=options.timeout or HARDEN_SECONDS)) as options:
        result = certattack.harden(
            problem, max_states=max_states, restrict=restrict, keep=keep, options=options
        )
        if repaired := result.problem:
            beside = output if result.bound is None else None
            contents = {
                output: lambda: certattack.dump_problem(repaired, beside=beside),
                export_supervisor: lambda: certattack.dump_repair(
                    result, export_supervisor or "", options=options
                ),
            }
            save(contents)
    present(result, as_json, full=full_trace, bad=repaired is None, written=outputs if repaired else ())


@click.command(
    epilog=example(
        "fuzz --seed 1 --examples 7",
        "fuzz --seed 1 --against 'python examples/flawed_synthesiser.py {problem} {attacker}'",
    )
)
@click.option("--seed", type=int, metavar="S", help="Repeat a campaign.  [default: a fresh one]")
@click.option(
    "--examples",
    type=click.IntRange(1),
    metavar="N",
    help=f"How many problems.  [default: {DEFAULT_EXAMPLES}]",
)
@click.option(
    "--time", "seconds", type=SECONDS, metavar="SECONDS", help="Stop then; alone, go on until then."
)
@click.option("--jobs", type=click.IntRange(1), default=1, metavar="N", show_default=True, help="Processes.")
@click.option(
    "--states",
    type=click.IntRange(2),
    default=_SHAPE.states,
    metavar="N",
    show_default=True,
    help="Plant states.",
)
@click.option(
    "--events",
    type=click.IntRange(2),
    default=_SHAPE.events,
    metavar="N",
    show_default=True,
    help="Plain events.",
)
@click.option(
    "--supervisor-states",
    type=click.IntRange(1),
    default=_SHAPE.supervisor_states,
    metavar="N",
    show_default=True,
)
@click.option("--normal/--general", default=None, help="Only normal problems, or none.  [default: both]")
@click.option(
    "--family", type=click.Choice(FAMILY_NAMES), help="Only this kind of problem.  [default: a mix]"
)
@click.option(
    "--oracle",
    "oracles",
    multiple=True,
    metavar="NAME",
    help="Only this test, such as forgeries; repeatable.",
)
@click.option(
    "--against", metavar="COMMAND", help="Judge this synthesiser; {problem} and {attacker} stand for files."
)
@click.option(
    "--patience",
    type=SECONDS,
    default=10,
    metavar="SECONDS",
    show_default=True,
    help="Until it counts as hung.",
)
@click.option("--replay", type=FILE, metavar="PROBLEM", help="Try this one problem instead.")
@click.option(
    "--out", default="fuzz-findings", metavar="DIR", show_default=True, help="Where a finding is saved."
)
@json_option
def fuzz(
    seed: int | None,
    examples: int | None,
    seconds: float | None,
    jobs: int,
    states: int,
    events: int,
    supervisor_states: int,
    normal: bool | None,
    family: str | None,
    oracles: tuple[str, ...],
    against: str | None,
    patience: float,
    replay: str | None,
    out: str,
    as_json: bool,
) -> None:
    """Test the synthesis, ours or yours, on random problems.

    Exits with 1 on a disagreement, which is shrunk and saved as a problem file. Ctrl-C gives the summary.
    """
    if against and normal is False:
        raise click.UsageError("--against judges supremality, so it takes normal problems only.")
    if not replay:
        require_folder(out)
    started, total = time.monotonic(), examples or (None if seconds else DEFAULT_EXAMPLES)
    with progress_line() as update:

        def progress(tried: int) -> None:
            if update:
                spent = (time.monotonic() - started) / seconds if seconds else 0
                update(f"{tried:,} problems", max(tried / total if total else 0, spent))

        if replay:
            result = certattack.fuzz_problem(
                replay, family=family, oracles=oracles, against=against, patience=patience
            )
        else:
            result = certattack.fuzz(
                seed=seed,
                examples=examples,
                seconds=seconds,
                jobs=jobs,
                shape=Shape(states, events, supervisor_states, normal),
                family=family,
                oracles=oracles,
                against=against,
                patience=patience,
                folder=out,
                progress=progress,
            )
    print(json.dumps(result.to_dict()) if as_json else result)
    click.get_current_context().exit(1 if result.disagreements else INTERRUPTED if result.interrupted else 0)


COMMANDS = (harden, fuzz)
