"""Files that are to be written: checked before the work, and never among those that it reads."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from certattack.errors import InputError
from certattack.formats.text import StrPath, require_writable, same_file, scratch_in, writing
from certattack.runtime.options import current


def reserved(outputs: Iterable[StrPath]) -> AbstractContextManager[None]:
    """Refuse outputs that cannot be written or that coincide. Within the block `read_text` opens none."""
    earlier = current.get().outputs
    paths = [os.fspath(path) for path in outputs]
    for i, path in enumerate(paths):
        require_writable(path)
        if os.path.isfile(path) or not os.path.exists(path):  # A pipe or device loses nothing.
            _try_writing(os.path.dirname(os.path.realpath(path)), path)
            if any(same_file(path, other) for other in (*earlier, *paths[:i])):
                raise InputError("this file is also another output", "Choose another name.", file=path)
    return _unreadable(paths)


def reserved_folder(folder: StrPath, pattern: str) -> AbstractContextManager[None]:
    """Likewise a folder, and the files in it that match `pattern`."""
    require_folder(folder)
    return _unreadable([folder, *Path(folder).glob(pattern)])


def require_folder(folder: StrPath) -> None:
    """Refuse a folder that can take no files. It need not exist yet."""
    path = Path(folder).absolute()
    nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
    if os.path.isfile(nearest):
        what = "this is a file" if nearest == path else f"{nearest.name} is a file"
        raise InputError(f"{what}", "Name a folder.", file=os.fspath(folder))
    _try_writing(os.fspath(nearest), folder)


@contextlib.contextmanager
def _unreadable(paths: Iterable[StrPath]) -> Iterator[None]:
    outputs = (*current.get().outputs, *(os.fspath(path) for path in paths))
    token = current.set(dataclasses.replace(current.get(), outputs=outputs))
    try:
        yield
    finally:
        current.reset(token)


def _try_writing(folder: str, output: StrPath) -> None:
    """Permissions do not tell on every system, and never that a disk is read-only."""
    with writing(output):
        with contextlib.suppress(FileNotFoundError):
            os.stat(output)  # The name may be too long, or a loop of links.
        scratch = Path(scratch_in(folder))
        scratch.touch(exist_ok=False)
        scratch.unlink()
