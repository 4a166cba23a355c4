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
@click.argument("files", nargs=-1, type=FILE, metavar="[PLANT]... [SUPERVISOR]")
@click.option("--plant", "plants", multiple=True, type=FILE, help="A file of the plant; may be repeated.")
@click.option(
    "--supervisor", "supervisors", multiple=True, type=FILE, help="A file of the supervisor; may be repeated."
)
@click.option("--example", "name", metavar="NAME", help="Copy one of the examples, with its model files.")
@click.option(
    "-o",
    "--output",
    metavar="PROBLEM",
    help="Or - for stdout.  [default: problem.toml, or the example's name]",
)
@click.option("--force", is_flag=True, help="Replace that file if it exists.")
@encoding_option
def init(
    files: tuple[str, ...],
    plants: tuple[str, ...],
    supervisors: tuple[str, ...],
    name: str | None,
    output: str | None,
    force: bool,
    encoding: str | None,
) -> None:
    """Start a problem file from your own models, from an example or from nothing.

    One file may hold everything. Of several, the last is the supervisor, unless --plant or --supervisor
    is given: then all are the plant's. Without a supervisor, one is to be synthesised.
    """
    if name is not None:
        if files or plants or supervisors or output == "-":
            raise InputError("--example copies files, and takes no model files or -o -", "Leave those out.")
        from certattack.formats.examples import copy_example

        names = [printable(os.fspath(path)) for path in copy_example(name, output, force=force)]
        print(f"Wrote {', '.join(names)}. Now run: certattack check {names[0]}")
        return
    if len(files) > 1 and not (plants or supervisors):
        files, supervisors = files[:-1], files[-1:]
    plants, output = files + plants, output or "problem.toml"
    folder = os.path.dirname(output) or "."
    if output != "-":
        check_outputs([output])
    text = certattack.problem_template(plants, supervisors, folder=folder, encoding=encoding)
    if output == "-":
        click.echo(text.encode("utf-8", "backslashreplace"), nl=False)  # TOML is UTF-8, whatever stdout is.
        return
    if os.path.exists(output) and not force:
        raise InputError("this file exists already", "Choose another with -o, or give --force.", file=output)
    save({output: lambda: text})
    shown = printable(output)
    print(f"Wrote {shown}. Make its hazards and assets your own, and run: certattack audit {shown}")


@click.command(epilog=example("info examples/models/tank.gen"))
@click.argument("file", type=FILE)
@click.option("--full", is_flag=True, help="Print every automaton, variable and invariant.")
@encoding_option
@json_option
def info(file: str, full: bool, encoding: str | None, as_json: bool) -> None:
    """Describe a model file or a problem."""
    present(certattack.info(file, encoding=encoding), as_json, full=full)


@click.command(epilog=example("convert examples/models/tank.gen tank.wmod"))
@click.argument("source", type=FILE)
@click.argument("target", type=FILE)
@click.option(
    "--select", multiple=True, metavar="NAME", help="Take this automaton or group only; may be repeated."
)
@encoding_option
def convert(source: str, target: str, select: tuple[str, ...], encoding: str | None) -> None:
    """Translate between .cif, .gen, .fsm, .xml, .wmod, .ads and inline .toml.

    SOURCE may also be .xmd, .pro or a problem file. Guards and variables go to .cif and .wmod only.
    Whatever else the target format cannot hold is warned of.
    """
    automata = certattack.convert(source, target, select=select, encoding=encoding)
    print(f"Wrote {printable(target)}: {show_list((automaton.name for automaton in automata), 12)}")


COMMANDS = (init, info, convert)
