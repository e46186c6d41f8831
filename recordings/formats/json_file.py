"""JSON, as one document or as one on each line."""

import json
import re
from pathlib import Path
from typing import Any

from recordings.formats.contents import Contents
from recordings.formats.options import ImportOptions
from recordings.support.errors import InputError, listing
from recordings.support.limits import check_loadable

_START = re.compile(rb'\s*+(?:[\[\s]*+\{\s*+["}]|\[\s*+\[|\[ *+[\r\n]|\[[-+\d.eE, ]{400})')
_PREFACE = r"\A(?:\s*+(?:#|//|```)[^\r\n]*+)++"
"""Comments, or the fence of a code block."""
_SPACE = re.compile(r"[\s,]*+")
_BYTES_IN_MEMORY = 32
"""For each byte of the file, once its numbers are Python's."""


def is_json(start: bytes, ending: str) -> bool:
    """A list on each line is left to the reader of printed lines."""
    plain = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    plain = re.sub(_PREFACE.encode(), b"", plain)
    printed_by_numpy = re.match(rb"[\[\s]*+[-\d.e+]++ +[-\d]", plain)
    if ending in (".json", ".jsonl", ".ndjson"):
        return plain.lstrip().startswith((b"{", b"["))
    return bool(_START.match(plain)) and not printed_by_numpy


def read_json(path: Path, options: ImportOptions) -> Contents:
    from recordings.formats.nested import from_nested
    from recordings.formats.text.decoding import read_decoded

    check_loadable(path, _BYTES_IN_MEMORY * path.stat().st_size)
    text, notes = read_decoded(path, options.encoding)
    text = re.sub(_PREFACE, lambda found: "\n" * found[0].count("\n"), text).rstrip("`\n ")
    documents = _documents(text, options.drop_bad_rows, notes)
    contents = from_nested(documents[0] if len(documents) == 1 else documents, options)
    contents.notes += notes
    return contents


def _documents(text: str, drop_bad_rows: bool, notes: list[str]) -> list[Any]:
    decoder, lines = json.JSONDecoder(object_pairs_hook=_once_each), text.split("\n")
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    whole = sum(line[0] + line.rstrip()[-1] in ("{}", "[]") for _, line in filled[:10])
    documents, bad = [], []
    for number, part in filled if whole > 5 else [(1, text)]:
        try:
            documents += _each(decoder, part)
        except json.JSONDecodeError as error:
            bad.append(number + error.lineno - 1)
            if whole <= 5 or not drop_bad_rows:
                advice = " Pass --drop-bad-rows to leave such lines out." * (whole > 5)
                raise InputError(
                    f"its JSON is damaged or was cut short at line {bad[0]}, column {error.colno} "
                    f"({error.msg}).{advice}"
                ) from None
    notes += [f"Dropped {len(bad)} damaged rows (line {listing(bad, 8)})."] * bool(bad)
    return documents


def _each(decoder: json.JSONDecoder, text: str) -> list[Any]:
    documents, place = [], 0
    while (place := _SPACE.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        document, place = decoder.raw_decode(text, place)
        documents.append(document)
    return documents


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("one of its objects has the same key twice, so a value would be lost.")
    return found
