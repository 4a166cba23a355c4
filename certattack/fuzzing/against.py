"""Run someone else's synthesiser on a problem, and have the solver judge what it writes."""

from __future__ import annotations

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from certattack.analysis.certify import certify
from certattack.errors import InputError
from certattack.formats.problem_file import save_problem
from certattack.fuzzing.oracles import Case, Discord
from certattack.model.names import quote


def words_of(command: str, *, windows: bool) -> list[str]:
    """A command's words, without their quotes. On Windows a backslash belongs to a path."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if windows:
        lexer.escape = ""
    return list(lexer)


@dataclass(frozen=True)
class Outsider:
    """An oracle for a command line with `{problem}` and `{attacker}` in it. No shell is involved."""

    command: str
    patience: float

    def __post_init__(self) -> None:
        words = self._words()
        if not all(mark in self.command for mark in ("{problem}", "{attacker}")):
            raise InputError(
                "the command must have both {problem} and {attacker} in it",
                "For instance: --against 'python mine.py {problem} {attacker}'",
            )
        if shutil.which(words[0]) is None:
            raise InputError(
                f"the program {quote(words[0])} is not found or not executable", "Check --against."
            )

    def _words(self) -> list[str]:
        try:
            return words_of(self.command, windows=os.name == "nt")
        except ValueError as error:
            raise InputError(
                f"the command cannot be split into words: {error}", "Check its quotes."
            ) from None

    def __call__(self, case: Case) -> None:
        """Raise `Discord` unless the command writes the supremal attacker, or none if there is none."""
        attackable = case.synthesis.witness is not None
        with tempfile.TemporaryDirectory(prefix="certattack-") as folder:
            problem, attacker = Path(folder, "problem.toml"), Path(folder, "attacker.json")
            save_problem(case.problem, problem)
            words = [
                w.replace("{problem}", str(problem)).replace("{attacker}", str(attacker))
                for w in self._words()
            ]
            self._run(words, Path(folder, "output"))
            if not attacker.exists():
                if attackable:
                    raise Discord(f"it wrote no attacker, but there is an attack: {case.synthesis.witness}")
                return
            try:
                judged = certify(case.problem, attacker)
            except InputError as error:
                raise Discord(f"its attacker file is not valid: {error.cause}") from None
        if judged.judgement == "exposed":
            raise Discord(f"its attacker is exposed, by the run: {judged.witness}")
        if judged.judgement == "harmless" and attackable:
            raise Discord(f"its attacker is harmless, but there is an attack: {case.synthesis.witness}")
        if judged.supremal is False:
            raise Discord(f"its attacker is not supremal: it misses {judged.missed}")

    def _run(self, words: list[str], log: Path) -> None:
        with log.open("wb") as output:
            try:
                child = subprocess.Popen(
                    words, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
                )
            except OSError as error:
                raise Discord(f"it could not be started: {error.strerror}") from None
            try:
                code = child.wait(self.patience)
            except subprocess.TimeoutExpired:
                raise Discord(f"it hung: no answer within {self.patience:g} s") from None
            finally:
                with contextlib.suppress(AttributeError, OSError):
                    os.killpg(child.pid, signal.SIGKILL)
                child.kill()
                child.wait()
        if code:
            with log.open("rb") as output_again:
                output_again.seek(max(0, log.stat().st_size - 300))
                last = output_again.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise Discord(f"it crashed with exit code {code}" + (f": {last}" if last else ""))
