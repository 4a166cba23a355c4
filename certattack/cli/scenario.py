"""`--hazard` and `--compromised`, for the commands that take a problem."""

from __future__ import annotations

import functools

import click

import certattack


def with_scenario(command: click.Command, *, assets: bool) -> None:
    """Give a command --hazard, and with `assets` also --compromised."""
    run = command.callback
    assert run is not None

    @functools.wraps(run)
    def narrowed(problem: str, hazard: str | None, compromised: tuple[str, ...] = (), **rest: object) -> None:
        if hazard is None and not compromised:
            run(problem=problem, **rest)
        else:
            run(problem=certattack.Scenario(problem, hazard, compromised or None), **rest)

    command.callback = narrowed
    click.option("--hazard", metavar="NAME", help="Count only this hazard as damage.")(command)
    if assets:
        text = "Take only this asset as compromised; may be repeated."
        click.option("--compromised", metavar="ASSET", multiple=True, help=text)(command)
