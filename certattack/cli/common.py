"""What all commands share: options and output."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import click

from certattack.cli import endings, streams
from certattack.errors import LimitError, RefutedError
from certattack.formats.outputs import reserved, reserved_folder
from certattack.formats.text import write_files
from certattack.model.names import printable
from certattack.runtime.memory import spare_collector
from certattack.runtime.options import DEFAULT_MAX_STATES, ENGINES, SOLVERS, Options

Command = Callable[..., None]
FILE = click.Path()
SECONDS = click.FloatRange(0, min_open=True)
INTERRUPTED = endings.INTERRUPTED
_STRICT = "certattack.strict"


class Result(Protocol):
    """What a command prints."""

    def to_dict(self) -> dict[str, Any]:
        """The form for `--json`."""


def example(*lines: str) -> str:
    """The end of a command's help."""
    return "\b\nExample:\n" + "\n".join(f"  certattack {line}" for line in lines)


class Commands(click.Group):
    """Lists commands in order of use, gives each --strict, and turns errors into messages and exit codes."""

    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        """Add a command, with --strict."""
        super().add_command(_strict_option(cmd), name)

    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order in which they were added."""
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Read the arguments, which for --help and --version prints."""
        streams.prepare()
        with endings.exit_codes():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        """Run a command."""
        # NumPy's idle BLAS threads take longer to start than a small problem takes to solve.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        spare_collector()
        with (
            endings.exit_codes(),
            endings.plain_warnings(lambda: ctx.meta.get(_STRICT, False)),
            endings.terminating_cleanly(),
        ):
            return super().invoke(ctx)


def _size(ctx: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    """Bytes from `512M` or `1.5GiB`."""
    if text is None:
        return None
    found = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) *(?:([kmgt])(?:i?b)?)?", text.strip().lower())
    if not found or not (size := int(float(found[1]) * 1024 ** " kmgt".index(found[2] or "m"))):
        raise click.BadParameter("give a positive size, such as 500M or 2G.")
    return size


_strict_option = click.option(
    "--strict",
    is_flag=True,
    expose_value=False,
    callback=lambda ctx, _, strict: ctx.meta.update({_STRICT: strict}),
    help="End with exit 2 at any warning about the input.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
max_states_option = click.option(
    "--max-states",
    "state_limit",
    type=click.IntRange(1),
    default=DEFAULT_MAX_STATES,
    metavar="N",
    help=f"Stop with exit 3 when a construction passes N states.  [default: {DEFAULT_MAX_STATES:,}]",
)
solver_option = click.option(
    "--solver", type=click.Choice(SOLVERS), default="z3", show_default=True, help="What decides the proofs."
)
engine_option = click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="auto",
    show_default=True,
    help="List states one by one, or use decision diagrams.",
)
full_trace_option = click.option("--full-trace", is_flag=True, help="Print every step and every change.")
emit_option = click.option(
    "--emit-smt", metavar="DIR", help="Write each proof obligation there as SMT-LIB 2."
)


def with_options(command: Command) -> Command:
    """Add --timeout and --max-memory, and gather all shared flags into the argument `options`."""

    @click.option("--timeout", type=SECONDS, metavar="SECONDS", help="A hard limit on time.")
    @click.option("--max-memory", callback=_size, metavar="SIZE", help="A limit on memory: 500M, 2G.")
    @functools.wraps(command)
    def wrapper(
        timeout: float | None,
        max_memory: int | None,
        state_limit: int = DEFAULT_MAX_STATES,
        solver: str = "z3",
        emit_smt: str | None = None,
        engine: str = "auto",
        **arguments: object,
    ) -> None:
        if emit_smt:
            click.get_current_context().with_resource(reserved_folder(emit_smt, "[0-9]*.smt2"))
        try:
            with _held_back(emit_smt) as folder:
                options = Options(timeout, state_limit, solver, folder, engine=engine, max_memory=max_memory)
                command(options=options, **arguments)
        except KeyboardInterrupt as interrupt:
            raise LimitError(f"interrupted; {interrupt}." if interrupt.args else "interrupted.") from None

    return wrapper


@contextlib.contextmanager
def _held_back(folder: str | None) -> Iterator[str | None]:
    """Where obligations go. Under --strict they reach `folder` only once no warning can follow."""
    if not (folder and click.get_current_context().meta.get(_STRICT)):
        yield folder
        return
    import tempfile

    def deliver() -> None:
        os.makedirs(folder, exist_ok=True)
        for path in Path(scratch).iterdir():
            write_files({Path(folder, path.name): path.read_bytes()})

    with tempfile.TemporaryDirectory(prefix="certattack-") as scratch:
        try:
            yield scratch
        except (click.exceptions.Exit, LimitError, RefutedError):
            deliver()
            raise
        deliver()


def check_outputs(outputs: Iterable[str | None]) -> None:
    """Refuse outputs that cannot be written, and keep the rest of the command from reading any of them."""
    click.get_current_context().with_resource(reserved(filter(None, outputs)))


def save(contents: Mapping[str | None, Callable[[], str | bytes]]) -> None:
    """Write all the files that were asked for, or none."""
    write_files({path: make() for path, make in contents.items() if path})


def present(
    result: Result,
    as_json: bool,
    *,
    bad: bool = False,
    written: Iterable[str | None] = (),
    full: bool = False,
) -> None:
    """Print a result, and exit with 1 if it is the bad answer."""
    if as_json:
        print(json.dumps(result.to_dict()))
    else:
        from certattack.views.text import describe

        print(describe(result, full=full))
        if names := ", ".join(map(printable, filter(None, written))):
            print(f"\nWrote {names}")
    endings.flush()
    if bad:
        click.get_current_context().exit(1)
