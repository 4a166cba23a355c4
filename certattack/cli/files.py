"""`init`, `info` and `convert`."""

from __future__ import annotations

import os

import click

import certattack
from certattack.cli.common import FILE, check_outputs, example, json_option, present, save
from certattack.errors import InputError
from certattack.model.names import printable, show_list

encoding_option = click.option(
    "--encoding", metavar="NAME", help="The code page of model files that are not Unicode, such as cp1251."
)


@click.command(
    epilog=example("init examples/models/tank.gen examples/models/tank-controller.fsm -o tank.toml")
)
@click.argument("plant", type=FILE)
@click.argument("supervisor", type=FILE)
@click.option(
    "-o", "--output", default="problem.toml", metavar="PROBLEM", show_default=True, help="Or - for stdout."
)
@click.option("--force", is_flag=True, help="Replace that file if it exists.")
@encoding_option
def init(plant: str, supervisor: str, output: str, force: bool, encoding: str | None) -> None:
    """Start a problem file from your own two model files."""
    folder = os.path.dirname(output) or "."
    text = certattack.problem_template(plant, supervisor, folder=folder, encoding=encoding)
    if output == "-":
        print(text, end="")
        return
    check_outputs([output], [plant, supervisor])
    if os.path.exists(output) and not force:
        raise InputError("this file exists already", "Choose another with -o, or give --force.", file=output)
    save({output: lambda: text})
    name = printable(output)
    print(f"Wrote {name}. Edit [attacker] and [damage] there, then run: certattack synth {name}")


@click.command(epilog=example("info examples/models/tank.gen"))
@click.argument("file", type=FILE)
@encoding_option
@json_option
def info(file: str, encoding: str | None, as_json: bool) -> None:
    """Describe a model file or a problem."""
    present(certattack.info(file, encoding=encoding), as_json)


@click.command(epilog=example("convert examples/models/tank.gen tank.wmod"))
@click.argument("source", type=FILE)
@click.argument("target", type=FILE)
@click.option("--select", multiple=True, metavar="NAME", help="Take this automaton only; may be repeated.")
@encoding_option
def convert(source: str, target: str, select: tuple[str, ...], encoding: str | None) -> None:
    """Translate between .gen, .fsm, .xml, .wmod, .ads and inline .toml.

    SOURCE may also be a problem file. Whatever the target format cannot hold is warned of.
    """
    check_outputs([target], [source])
    automata = certattack.convert(source, target, select=select, encoding=encoding)
    print(f"Wrote {printable(target)}: {show_list((automaton.name for automaton in automata), 12)}")


COMMANDS = (init, info, convert)
