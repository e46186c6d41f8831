"""TOML files that fill a dataclass of settings. Unknown keys and wrong types are errors."""

import dataclasses
import re
import reprlib
import tomllib
import types
import typing
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from recordings.support.errors import InputError, unknown
from recordings.support.files import PathLike
from recordings.support.limits import MAX_SETTINGS_BYTES, check_nesting

T = TypeVar("T")

_WORDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}


def settings_text(path: PathLike) -> str:
    with Path(path).open("rb") as file:
        raw = file.read(MAX_SETTINGS_BYTES + 1)
    if len(raw) > MAX_SETTINGS_BYTES:
        raise InputError(f"it is over {MAX_SETTINGS_BYTES >> 20} MiB, the limit for settings.")
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    check_nesting(text)
    return text


def read_settings(path: PathLike, kind: type[T]) -> T:
    try:
        return from_mapping(_parsed(settings_text(path)), kind)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text, as TOML must be. Save it as UTF-8.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _parsed(text: str) -> dict[str, Any]:
    """The parser cannot name what the eye cannot see, so that is looked for once it has failed."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        number = int(place[1]) if place else text.count("\n") + 1
        line = text.replace("\r\n", "\n").split("\n")[number - 1]
        if "\r" in line:
            raise InputError(
                "its lines end in a carriage return (CR) alone, which TOML forbids. Save it with "
                "LF or CRLF line ends."
            ) from None
        bare = re.sub(r"""["](?:\\.|[^"\\])*"|'[^']*'|#.*""", "", line)
        if odd := re.search(r"[^\S \t]|[\u200b-\u200d\u2060\ufeff\u2018-\u201e\u2212]", bare):
            name = unicodedata.name(odd[0], "control character").lower()
            raise InputError(
                f"line {number} has a {name} (U+{ord(odd[0]):04X}), which TOML forbids there. "
                "It often comes from pasting. Type that part again."
            ) from None
        raise


def from_mapping(values: Mapping[str, Any], kind: type[T]) -> T:
    hints = typing.get_type_hints(kind)
    for key in values.keys() - hints.keys():
        raise unknown("key", key, hints)
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        optional = (
            field.default is not dataclasses.MISSING
            or field.default_factory is not dataclasses.MISSING
        )
        if not optional and field.name not in values:
            raise InputError(f"the key '{field.name}' is missing.")
    return kind(**{key: _convert(key, value, hints[key]) for key, value in values.items()})


def _convert(key: str, value: Any, hint: Any) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any:  # a table that its reader checks
        return value
    if origin in (types.UnionType, typing.Union):
        member = type(value) if type(value) in arguments else arguments[0]
        if isinstance(value, list | tuple):
            member = next((one for one in arguments if typing.get_origin(one) is tuple), member)
        return None if value is None else _convert(key, value, member)
    if origin is tuple:  # one value stands for a list of one
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_convert(key, item, arguments[0]) for item in items)
    if origin is dict or dataclasses.is_dataclass(hint):
        if not isinstance(value, dict):
            raise InputError(f"'{key}' must be a table, as in [{key}].")
        if origin is dict:
            return {
                name: _convert(f"{key}.{name}", item, arguments[1]) for name, item in value.items()
            }
        try:
            return from_mapping(value, hint)
        except InputError as error:
            raise InputError(f"in [{key}], {error}") from None
    if hint is str and isinstance(value, str):
        return value
    if type(value) is hint or (hint is float and type(value) is int):
        if value != value or value in (float("inf"), -float("inf")):
            raise InputError(f"'{key}' must be a finite number.")
        return hint(value)
    raise InputError(f"'{key}' must be {_WORDS[hint]}, not {reprlib.repr(value)}.")
