"""Defaults that can be told from the same value when the user has given it."""

from typing import Any, TypeVar

T = TypeVar("T", str, int, float, tuple[Any, ...])


class _Text(str): ...


class _Whole(int): ...


class _Real(float): ...


class _Items(tuple[Any, ...]): ...


_MARKED: dict[type, type] = {str: _Text, int: _Whole, float: _Real, tuple: _Items}


def default(value: T) -> T:
    """It behaves as `value` does, and `left_out` knows it."""
    return _MARKED[type(value)](value)


def left_out(value: object) -> bool:
    return value is None or type(value) in _MARKED.values()
