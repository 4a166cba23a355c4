"""The command line: a thin layer over the public API, which it imports only when a command needs it."""

from __future__ import annotations

import click

from certattack.cli import analyse, audit, files, improve, show, supervise
from certattack.cli.common import Commands
from certattack.cli.scenario import with_scenario


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\b
Example:
  certattack synth examples/can-press.toml -o attacker.json

To start, copy an example with `init --example can-press`, and give that file to `check`.

Exit codes: 0 an answer; 1 the answer that a command names as bad; 2 bad input; 3 no answer within
a limit; 4 the solver refuted our own result.""",
)
@click.version_option(package_name="certattack")
def main() -> None:
    """Can someone who overrides a few actuators, or forges a sensor, damage a plant before its supervisor
    notices? Every answer comes with a proof that a solver has checked.
    """


for _command in (c for module in (analyse, audit, supervise, improve, show, files) for c in module.COMMANDS):
    if any(isinstance(given, click.Argument) and given.name == "problem" for given in _command.params):
        with_scenario(_command, assets=_command.name not in ("audit", "harden"))
    main.add_command(_command)
