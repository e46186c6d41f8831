"""Keeping what a condition is from the two people in the room."""

import re
from collections.abc import Callable

from recordings.core.control import Control
from recordings.sessions.session import Event
from recordings.sessions.setup import SessionSetup

_COMPONENTS = ("decoder", "features", "selector", "smoother", "smoothers")
_ORDINARY = {"all", "none", "model"}
_TELLING = ("trained", "model", "reseat", "update", "fit", "note")
"""The kinds of event that describe a model."""
_PLACE = ("kind", "frame", "sample", "time", "condition")


def masking(setup: SessionSetup) -> Callable[[str], str]:
    """What takes the components of a blind session's conditions out of a message."""
    if not setup.blind:
        return lambda text: text
    words = {str(kind) for kind in Control}
    for keys in (setup.protocol, *setup.protocol["conditions"].values()):
        for value in filter(None, map(keys.get, _COMPONENTS)):
            words |= {
                one.partition(":")[0] for one in ([value] if isinstance(value, str) else value)
            }
    names = "|".join(map(re.escape, sorted(words - _ORDINARY, key=len, reverse=True)))
    pattern = re.compile(rf"\b({names})\b(:[\w=,.+-]*\w)?", re.IGNORECASE)
    return lambda text: pattern.sub("(hidden)", text)


def as_marker(event: Event, blind: bool) -> Event:
    """The event as other programs get it. The file keeps all of it."""
    if not blind:
        return event
    kept = _PLACE if event["kind"] in _TELLING else event.keys() - {"smoother"}
    return {name: value for name, value in event.items() if name in kept}
