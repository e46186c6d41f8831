"""The error and the warning that are meant for the user's eyes."""

import difflib
import re
import warnings
from collections.abc import Iterable, Sequence

_CONTROL = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """With a question mark for each control character but tabs and line breaks."""
    return _CONTROL.sub("?", text)


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the fix."""

    def __str__(self) -> str:
        return printable(super().__str__())


class DataWarning(UserWarning):
    """The result is sound, but the user should know something about their data."""


class Caveat(str):
    """A note that belongs in the report and not in the terminal.

    It holds for every run of its kind, or an earlier command has already printed it.
    """


def reworded(note: str, words: str) -> str:
    """`words` in place of a note. A caveat stays one."""
    return Caveat(words) if isinstance(note, Caveat) else words


def warn(message: str) -> None:
    warnings.warn(DataWarning(reworded(message, printable(message))), stacklevel=3)


def listing(names: Iterable[object], most: int = 12, between: str = ", ") -> str:
    """Names joined for a message, cut short when there are many."""
    items = [str(name) for name in names]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return between.join(items[:most]) + more


def said_once(
    names: Sequence[str], notes: Sequence[Sequence[str]], what: str, most: int = 24
) -> list[str]:
    """Each one's notes as one list. Of over three that differ only in their figures, one is given."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for name, own in zip(names, notes, strict=True):
        for note in dict.fromkeys(own):
            kinds.setdefault(re.sub(r"\d[\d.]*", "", note), {}).setdefault(note, []).append(name)
    merged = []
    for alike in kinds.values():
        said = [
            f"{f'All {len(names)} {what}' if len(own) == len(names) else listing(own, most)}: {note}"
            for note, own in alike.items()
        ]
        if len(said) > 3:
            others = [name for own in list(alike.values())[1:] for name in own]
            said = [f"{said[0]} The same, with other figures, holds for {listing(others, most)}."]
        merged += said
    return merged


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    choices = list(known)
    close = difflib.get_close_matches(name, choices, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    options = f" Choose from: {listing(choices, 24)}." if choices else " There are none."
    return InputError(f"unknown {kind} '{name}'.{hint}{options}")


def missing_extra(extra: str, what: str) -> InputError:
    return InputError(
        f"{what} needs the '{extra}' extra. In handbench's folder, run: pip install \".[{extra}]\". "
        f'If it came from a wheel or a URL, run: pip install "handbench[{extra}]"'
    )


def require(holds: bool, message: str) -> None:
    """For `__post_init__`: refuse a setting that is out of range."""
    if not holds:
        raise InputError(message)
