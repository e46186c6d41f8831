"""Finding input files, and writing output files: never over the user's work, and never half-written."""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path

from recordings.support.errors import InputError

PathLike = str | os.PathLike[str]
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


class Unwritable(InputError):
    """The place is the right one, but the system will not let us write there."""


def expand(pattern: PathLike) -> list[Path]:
    """The paths that match. A name that exists as it is written, such as `Lab [2024]`, is no pattern."""
    whole = Path(os.path.expanduser(pattern))  # noqa: PTH111 (it never raises)
    found = [Path(whole.anchor)]
    for part in whole.parts[bool(whole.anchor) :]:
        found = [match for folder in found for match in _matches(folder, part)]
    return list(dict.fromkeys(found))


def _matches(folder: Path, part: str) -> list[Path]:
    if os.path.lexists(folder / part):
        return [folder / part]
    if part == "**":
        return sorted(folder.glob(part))
    names = (path for path in sorted(folder.glob("*")) if fnmatch(path.name, part))
    return [path for path in names if part[0] == "." or path.name[0] != "."]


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
    # Only trying tells: on Windows, os.access knows neither a folder's rights nor a file's locks.
    probe = _scratch(folder / target.name)
    try:
        probe.touch()
        probe.unlink()
    except OSError as error:
        cause = (
            "the disk is full" if error.errno in _NO_ROOM else f"{folder} is not a writable folder"
        )
        raise Unwritable(f"cannot write {target}: {cause}.") from None
    try:
        if target.is_file() and (os.name == "nt" or os.access(target, os.W_OK)):
            target.open("r+b").close()
    except OSError:
        raise Unwritable(
            f"cannot replace {target}: it is read-only, or open in another program, such as Excel."
        ) from None
    return target


def _scratch(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex[:8]}.partial{target.suffix}")


def refuge() -> Path:
    """A new folder for results that could not be written where they were wanted."""
    return Path(tempfile.mkdtemp(prefix="handbench-rescued-"))


@contextmanager
def new_file(path: PathLike, force: bool = False, *, rescue: bool = True) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only once the block has finished.

    With `rescue`, a file that cannot be put there is kept elsewhere, and the error says where.
    """
    target, fault = Path(path), ""
    try:
        check_free(target, force).parent.mkdir(parents=True, exist_ok=True)
    except Unwritable as error:
        if not rescue:
            raise
        fault = str(error)
    scratch = _scratch(Path(tempfile.gettempdir(), target.name) if fault else target)
    try:
        yield scratch
        try:
            if not fault:
                scratch.replace(target)
        except OSError as error:
            fault = f"cannot replace {target} ({error.strerror})."
        if fault and rescue:
            fault += f" It is kept as {shutil.move(scratch, refuge() / target.name)}"
        if fault:
            raise Unwritable(fault)
    except OSError as error:
        if error.errno in _NO_ROOM:  # the system's error names no file, or only the scratch one
            error.filename = str(target)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def as_text(value: object) -> object:
    """A CSV cell that a spreadsheet will not run as a formula."""
    risky = isinstance(value, str) and value.lstrip(" ")[:1] in tuple("=+-@\t\r\n")
    return f"'{value}" if risky else value
