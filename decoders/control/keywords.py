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

_ABOUT = {name: one.metadata["about"] for name, one in SETTINGS.items()} | {
    "selectors": "One or several to compare. Default: all channels, or SAFE if `channels` is given.",
    "features": 'Such as "mav:pairs=true". Default: the decoder\'s own.',
    "channels": "How many channels the selector keeps. Default: as many as it sees fit.",
    "dofs": 'The DoFs to keep. "label=joint" renames one.',
    "hand": '"ideal", "prosthesis" or the TOML file of a lab\'s own hand.',
    "seed": "The same seed gives the same scores.",
    "jobs": "How many processes to use. 0 is one for each core.",
    "progress": "Called with what is being done, the steps finished and the steps in all.",
}
"""The parameters that mean the same in every job. A docstring gives one only if it differs."""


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
        checked.__doc__ = _described(function.__doc__, signature.parameters)
        return cast(F, checked)

    return decorate


def has_settings(kind: C) -> C:
    """For a class that is about to become a dataclass. It gets the settings that it lacks."""
    added = [name for name in SETTINGS if name not in kind.__annotations__]
    for name in added:
        kind.__annotations__[name] = SETTINGS[name].type
        setattr(kind, name, None)
    if "Parameters\n" in (kind.__doc__ or ""):
        kind.__doc__ = _described(kind.__doc__, SETTINGS)
    return kind


def _described(docstring: str | None, names: Collection[str]) -> str:
    """With the usual words for any of these that it leaves out, after its last parameter."""
    before, *after = re.split(r"(?=\n\nReturns\n)", inspect.cleandoc(docstring or ""), maxsplit=1)
    wrap = textwrap.TextWrapper(96, initial_indent="    ", subsequent_indent="    ").fill
    lacking = [name for name in names if name in _ABOUT and f"\n{name}\n" not in before]
    entries = [f"\n{name}\n{wrap(_ABOUT[name])}" for name in lacking]
    return "".join([before, *entries, *after])
