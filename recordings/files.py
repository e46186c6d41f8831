"""Writing output files: never over the user's work, and never half-written."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from recordings.errors import InputError

PathLike = str | os.PathLike[str]


def check_free(path: PathLike, force: bool, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a path that is taken or cannot be written. Call it before any long work."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Name a file.")
    if target.exists() and any(Path(i).exists() and target.samefile(i) for i in inputs):
        raise InputError(f"{target} is also an input. Choose another name for the output.")
    if target.exists() and not force:
        raise InputError(f"{target} exists. Choose another name, or pass --force to replace it.")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {target}: {folder} is not a writable folder.")
    return target


@contextmanager
def new_file(path: PathLike, force: bool = False) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only once the block has finished."""
    target = check_free(path, force)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.partial{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def as_text(value: object) -> object:
    """A CSV cell that a spreadsheet will not run as a formula."""
    risky = isinstance(value, str) and value.lstrip(" ")[:1] in tuple("=+-@\t\r\n")
    return f"'{value}" if risky else value
