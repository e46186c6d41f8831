"""Building an exported controller with this computer's compiler, and running it."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from recordings import InputError


class ExportError(InputError):
    """The C did not build, or does not do what Python does."""


def find_compiler() -> list[str]:
    """$CC, or else the first of the usual ones. Empty if there is none."""
    if named := shlex.split(os.environ.get("CC", ""), posix=os.name != "nt"):
        return named if shutil.which(named[0]) else []
    return [name for name in ("cc", "gcc", "clang") if shutil.which(name)][:1]


def build(
    folder: Path, compiler: Sequence[str], flags: Sequence[str] = ("-O2",), name: str = "controller"
) -> Path:
    """The example program, beside its sources."""
    program = folder.absolute() / ("example.exe" if os.name == "nt" else "example")
    sources = [f"{name}.c", "example.c"]
    _run([*compiler, "-std=c99", *flags, *sources, "-lm", "-o", str(program)], folder, b"")
    return program


def c_commands(program: Path, emg: np.ndarray, dofs: int) -> np.ndarray:
    output = _run([str(program)], program.parent, emg.astype("=f4").tobytes())
    return np.frombuffer(output, "=f4").reshape(-1, dofs)


def _run(command: list[str], folder: Path, given: bytes) -> bytes:
    try:
        done = subprocess.run(command, cwd=folder, input=given, capture_output=True, check=True)
    except subprocess.CalledProcessError as error:
        said = error.stderr.decode(errors="replace").strip()[-1500:]
        raise ExportError(
            f"{shlex.join(command)} failed with status {error.returncode}: {said}"
        ) from None
    except OSError as error:
        raise ExportError(
            f"{command[0]} did not run ({error.strerror}). Is CC a cross-compiler?"
        ) from None
    return done.stdout
