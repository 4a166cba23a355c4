"""`supervise`."""

from __future__ import annotations

import click

import certattack
from certattack.cli.common import (
    FILE,
    check_outputs,
    emit_option,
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
from certattack.formats.models import require_format
from certattack.runtime.options import Options


@click.command(epilog=example("supervise examples/models/can-press.cif -o supervisor.cif"))
@click.argument("source", type=FILE, metavar="MODEL_OR_PROBLEM")
@click.option(
    "-o", "--output", metavar="FILE", help="Write the supervisor: .cif at any size, other formats if small."
)
@click.option("--no-certify", is_flag=True, help="Skip the proof.")
@solver_option
@emit_option
@max_states_option
@full_trace_option
@json_option
@with_options
def supervise(
    source: str, output: str | None, no_certify: bool, full_trace: bool, as_json: bool, options: Options
) -> None:
    """Synthesise a supervisor from a plant and its requirements.

    It is the supremal controllable and nonblocking one; with unobservable events, the supremal normal one.
    Exits with 1 if it is empty.
    """
    check_outputs([output])
    if output:
        require_format(output)
    if no_certify and options.emit_smt:
        raise click.UsageError("--emit-smt writes the proof that --no-certify skips; give one of them.")
    with shown(options) as options:
        result = certattack.supervise(source, certify=not no_certify, options=options)
        path = output if result.states else None
        contents = {path: lambda: certattack.dump_supervisor(result, path or "", options=options)}
        save(contents)
    present(result, as_json, bad=not result.states, written=[path], full=full_trace)


COMMANDS = (supervise,)
