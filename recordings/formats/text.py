"""Delimited text."""

from pathlib import Path

import numpy as np

from recordings.errors import InputError


def read_text(path: Path) -> tuple[list[str], np.ndarray]:
    """Column names and values of a comma-separated file."""
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    first = [cell.strip() for cell in lines[0].split(",")]
    headed = any(cell[:1].isalpha() for cell in first)
    names = first if headed else [f"ch{number + 1}" for number in range(len(first))]
    try:
        return names, np.loadtxt(lines[headed:], delimiter=",", ndmin=2)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
