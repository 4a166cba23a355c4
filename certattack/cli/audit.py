"""`audit`."""

from __future__ import annotations

import click

import certattack
from certattack.cli.analyse import no_certify_option, require_proof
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
from certattack.runtime.options import Options


@click.command(epilog=example("audit examples/pumping-station.toml --csv risks.csv --certificate proof.json"))
@click.argument("problem", type=FILE)
@click.option("--order", type=click.IntRange(1), metavar="K", help="List only cut sets of up to K assets.")
@click.option(
    "--limit",
    type=click.IntRange(1),
    metavar="N",
    help="List up to N cut sets of a hazard.  [default: 1,000]",
)
@click.option("--csv", "register", metavar="FILE", help="Write the cut sets as a table.")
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
def audit(
    problem: str,
    order: int | None,
    limit: int | None,
    register: str | None,
    certificate: str | None,
    verify: str | None,
    no_certify: bool,
    full_trace: bool,
    as_json: bool,
    options: Options,
) -> None:
    """Tell which assets lead to which hazards, and which to protect.

    Exits with 1 if anything needs protecting, and otherwise with 3 if a limit left that open.
    """
    if verify and (certificate or no_certify or order or limit):
        raise click.UsageError("--verify goes with none of --certificate, --no-certify, --order and --limit.")
    check_outputs([register, certificate])
    require_proof(no_certify, options)
    with shown(options) as options:
        if verify:
            result = certattack.verify_audit(problem, verify, options=options)
        else:
            most = {"limit": limit} if limit else {}
            result = certattack.audit(problem, order=order, certify=not no_certify, options=options, **most)
    save(
        {
            register: lambda: certattack.audit_csv(result),
            certificate: lambda: certattack.dump_certificate(result.certificate),
        }
    )
    present(result, as_json, full=full_trace, bad=result.attackable, written=[register, certificate])
    if result.stopped or not result.complete:
        raise LimitError("the audit is incomplete, and found nothing to protect so far.")


COMMANDS = (audit,)
