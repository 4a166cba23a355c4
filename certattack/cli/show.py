"""`draw`, `report` and `replay`."""

from __future__ import annotations

import time
from typing import Any

import click

import certattack
from certattack.cli.common import (
    FILE,
    check_outputs,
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
from certattack.model.names import printable
from certattack.runtime.options import Options
from certattack.views.choices import DIRECTIONS, SUBJECTS


@click.command(
    epilog=example(
        "draw examples/water-tank.toml --what attack -o attack.svg",
        "draw examples/paper.toml --what observer --bare -o observer.tex",
    )
)
@click.argument("problem", type=FILE)
@click.option(
    "--what",
    type=click.Choice(SUBJECTS),
    default="product",
    show_default=True,
    help="The attack as a timeline, or which automaton.",
)
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="A .svg, .pdf, .png, .dot, .tex or .tikz file."
)
@click.option(
    "--attacker", type=FILE, metavar="ATTACKER", help="Show this attacker, not the one that is found."
)
@click.option(
    "--states", type=click.IntRange(1), metavar="N", help="Draw up to N states, or columns of a timeline."
)
@click.option(
    "--component",
    "components",
    multiple=True,
    metavar="NAME",
    help="Draw this component or lane; may be repeated.",
)
@click.option(
    "--direction",
    type=click.Choice(DIRECTIONS, case_sensitive=False),
    default="LR",
    show_default=True,
    help="Left to right, or top to bottom.",
)
@click.option("--bare", is_flag=True, help="Leave out the title and the legend.")
@engine_option
@max_states_option
@with_options
def draw(
    problem: str,
    what: Any,
    output: str,
    attacker: str | None,
    states: int | None,
    options: Options,
    **look: Any,
) -> None:
    """Draw the attack, as a timeline or in an automaton.

    `--what attack` works at any size. Of a large automaton only the part near the attack is drawn.
    """
    from certattack.views.draw import picture_format

    check_outputs([output])
    kind, started = picture_format(output), time.monotonic()
    with shown(options) as options:
        drawing = certattack.draw(
            problem, what, attacker=attacker, most_states=states, **look, options=options
        )
        picture = drawing.render(kind, options=options.after(time.monotonic() - started))
    save({output: lambda: picture})
    print("\n".join(map(printable, [f"Wrote {output}", *drawing.notes])))


@click.command(epilog=example("report examples/water-tank.toml -o report.html"))
@click.argument("problem", type=FILE)
@click.option("-o", "--output", default="report.html", metavar="FILE", show_default=True, help="The page.")
@click.option("--attacker", type=FILE, metavar="ATTACKER", help="Judge and show this attacker alone.")
@engine_option
@solver_option
@max_states_option
@with_options
def report(problem: str, output: str, attacker: str | None, options: Options) -> None:
    """Write one offline page with the audit, or else the verdict and its attack.

    Exits with 3 if a limit left the page incomplete.
    """
    check_outputs([output])
    with shown(options) as options:
        page = certattack.report(problem, attacker=attacker, options=options)
    save({output: lambda: page.html})
    print(printable(f"{page.result.problem.name}: {page.outcome}. Wrote {output}"))
    if not page.complete:
        raise LimitError("the report is incomplete: the page says what is missing.")


@click.command(epilog=example('replay examples/paper.toml --events "b a\' d"'))
@click.argument("problem", type=FILE)
@click.argument("attacker", type=FILE, required=False)
@click.option("--events", required=True, metavar="EVENTS", help="The string: events apart by spaces.")
@click.option(
    "--rung", default="own", metavar="ROW", help="Give the attacker the powers of this row of the ladder."
)
@engine_option
@full_trace_option
@max_states_option
@json_option
@with_options
def replay(
    problem: str,
    attacker: str | None,
    events: str,
    rung: str,
    full_trace: bool,
    as_json: bool,
    options: Options,
) -> None:
    """Follow a string step by step, to damage or detection.

    Without ATTACKER, whatever the string needs is forced or forged. `+e` inserts the event e, `-e` erases
    it, and `e>f` reports it as f.
    """
    with shown(options) as options:
        result = certattack.replay(problem, events, attacker, rung=rung, options=options)
    present(result, as_json, full=full_trace)


COMMANDS = (replay, draw, report)
