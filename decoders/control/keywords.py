"""Giving the settings of `Recipe` to a job as keywords, and to a settings file as keys."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection
from typing import Any, TypeVar, cast

from decoders.control.recipe import SETTINGS

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)


def takes_settings(names: Collection[str] = SETTINGS) -> Callable[[F], F]:
    """For a function with `**settings`. Its signature and docstring then list these, and no other."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
        added = [name for name in names if name not in signature.parameters]
        keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        own += [keyword(name, default=None, annotation=SETTINGS[name].type) for name in added]
        signature = signature.replace(parameters=own)

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            return function(*arguments, **keywords)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        checked.__doc__ = _described(function.__doc__, added)
        return cast(F, checked)

    return decorate


def has_settings(kind: C) -> C:
    """For a class that is about to become a dataclass. It gets the settings that it lacks."""
    added = [name for name in SETTINGS if name not in kind.__annotations__]
    for name in added:
        kind.__annotations__[name] = SETTINGS[name].type
        setattr(kind, name, None)
    if "Parameters\n" in (kind.__doc__ or ""):
        kind.__doc__ = _described(
            kind.__doc__, [n for n in SETTINGS if f"  {n}\n" not in str(kind.__doc__)]
        )
    return kind


def _described(docstring: str | None, names: Collection[str]) -> str:
    """With these settings after its last parameter."""
    before, *after = re.split(r"(?=\n\nReturns\n)", inspect.cleandoc(docstring or ""), maxsplit=1)
    wrap = textwrap.TextWrapper(96, initial_indent="    ", subsequent_indent="    ").fill
    entries = [f"\n{name}\n{wrap(SETTINGS[name].metadata['about'])}" for name in names]
    return "".join([before, *entries, *after])
