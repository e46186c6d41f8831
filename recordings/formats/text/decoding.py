"""From bytes to lines, in whatever encoding and with whatever line ends."""

import codecs
from itertools import pairwise
from pathlib import Path

from recordings.formats.text.mending import join_quoted
from recordings.support.errors import InputError
from recordings.support.limits import MAX_LINE_BYTES, check_loadable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\u2212": "-", "\u00a0": " ", "\u202f": " "}


def read_lines(path: Path, encoding: str | None = None) -> tuple[list[str], list[str]]:
    """The file's lines, and a note if the encoding had to be guessed."""
    check_loadable(path, 4 * path.stat().st_size)
    _check_lines(path)
    text, notes = read_decoded(path, encoding)
    lines = text.split("\n")
    if '"' in text:
        join_quoted(lines)
    return lines, notes


def read_decoded(path: Path, encoding: str | None) -> tuple[str, list[str]]:
    raw, notes = path.read_bytes(), []
    encoding = encoding or _evident(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"'{encoding}' is not the name of an encoding.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"it is not valid {encoding} text ({error}). Pass the right --encoding."
            ) from None
        encoding = _guess(raw)
        text = raw.decode(encoding, errors="replace")
        notes.append(
            f"It is not UTF-8, and was read as {encoding}. If names look wrong, pass --encoding."
        )
    del raw
    if text.count("\0", 0, 4096) > 8:
        raise InputError(
            "it is neither text nor a format that handbench reads. If it holds samples with no "
            "header, give their type and channels, as in --binary int16 --channels 8."
        )
    for odd, plain in _LOOKALIKES.items() if not text.isascii() else ():
        text = text.replace(odd, plain)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a\0"), notes


def _check_lines(path: Path) -> None:
    """A block at a time, so that the refusal comes before the file is in memory."""
    unbroken = 0
    with path.open("rb") as file:
        while block := file.read(MAX_LINE_BYTES // 16):
            block = block.replace(b"\r", b"\n") if b"\r" in block else block
            first = block.find(b"\n")
            if unbroken + (len(block) if first < 0 else first) > MAX_LINE_BYTES:
                raise InputError(
                    f"it has a line of over {MAX_LINE_BYTES >> 20} MiB, which is the limit. Save it "
                    "with a row for each sample, or as .npy or .mat."
                )
            unbroken = unbroken + len(block) if first < 0 else len(block) - block.rfind(b"\n") - 1


def first_line(lines: list[str]) -> str:
    return next((line for line in lines if line.strip()), "")


def _evident(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2000:2], raw[1:2000:2]  # in UTF-16, every other byte of a digit is zero
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _guess(raw: bytes) -> str:
    """A few odd bytes, as in µV, are Windows' western code page. Whole words get a real guess."""
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in raw[:100_000].splitlines() if not line.isascii())
    wordy = sum(a > 127 and b > 127 for a, b in pairwise(sample)) >= 6
    best = from_bytes(sample).best() if wordy else None
    return best.encoding if best else "cp1252"
