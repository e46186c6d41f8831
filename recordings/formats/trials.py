"""Arrays whose axes must be told apart: matrices, 3-D arrays of trials, and cells of trials."""

from typing import Any

import numpy as np

from recordings.formats.facts import CHANNEL_NAMES, Facts
from recordings.formats.options import AXES
from recordings.support.errors import InputError
from recordings.support.limits import MAX_CHANNELS

_ORDERS = {"time-first": "time,channel,trial", "channels-first": "channel,time,trial"}


class Upright(list[np.ndarray]):
    """Trials that are known to be time × channel."""


def time_first(shape: tuple[int, ...], layout: str | None, what: str, notes: list[str]) -> bool:
    rows, columns = shape
    if layout:
        return _ORDERS.get(layout, layout).replace("trial,", "").startswith("time")
    if columns <= rows:
        return True
    if columns > MAX_CHANNELS:
        notes.append(
            f"{what.capitalize()} is {rows} × {columns}, so its rows were taken as channels."
        )
        return False
    raise InputError(
        f"{what} is {rows} × {columns}, which may be transposed. Pass --layout channels-first if it is "
        f"{rows} channels, or --layout time-first if it is {rows} samples."
    )


def is_cell_of_trials(value: Any) -> bool:
    """A list of matrices that agree in one of their dimensions."""
    if not isinstance(value, list) or not value:
        return False
    if not all(isinstance(v, np.ndarray) and v.ndim == 2 and v.dtype.kind in "fiub" for v in value):
        return False
    return any(len({trial.shape[axis] for trial in value}) == 1 for axis in (0, 1))


def split_trials(
    name: str, value: Any, layout: str | None, facts: Facts, notes: list[str]
) -> list[np.ndarray]:
    """Each trial as time × channel, less the rows of NaN that pad a short one."""
    if isinstance(value, Upright):
        trials = list(value)
    elif isinstance(value, list):
        same = [len({trial.shape[axis] for trial in value}) == 1 for axis in (0, 1)]
        upright = same[1] and (not same[0] or time_first(value[0].shape, layout, name, notes))
        trials = [trial if upright else trial.T for trial in value]
    else:
        order = (
            _ORDERS.get(layout, layout).split(",") if layout else _order(name, value.shape, facts)
        )
        trials = list(value.transpose([order.index(axis) for axis in ("trial", "time", "channel")]))
    ends = [np.flatnonzero(~np.isnan(trial).all(axis=1)).max(initial=-1) + 1 for trial in trials]
    if not all(ends):
        raise InputError(
            f"trial {ends.index(0) + 1} of {name} is empty. Save it without that trial."
        )
    notes.append(
        f"{name} was read as {len(trials)} trials of {trials[0].shape[1]} channels, a run each. "
        "If its axes are otherwise, pass --layout, as in --layout time,trial,channel."
    )
    return [trial[:end] for trial, end in zip(trials, ends, strict=True)]


def _order(name: str, shape: tuple[int, ...], facts: Facts) -> list[str]:
    """Time is the longest axis. A count in the file tells the others apart, or else MATLAB's habit."""
    time = int(np.argmax(shape))
    others = [axis for axis in range(3) if axis != time]
    channels = facts.number("(n|num|nb)(ch|chans?|channels)")
    trials = facts.number("(n|num)?trials")
    fitting = [
        channel
        for channel, trial in (others, others[::-1])
        if shape[channel] == channels
        or shape[trial] == trials
        or facts.words(CHANNEL_NAMES, shape[channel])
    ]
    orders = {
        axis: [AXES[0 if a == time else 1 if a == axis else 2] for a in range(3)] for axis in others
    }
    if len(fitting) == 1:
        return orders[fitting[0]]
    if time == 0:
        return orders[1]
    choices = (f"--layout {','.join(orders[axis])} for {shape[axis]} channels" for axis in others)
    raise InputError(
        f"the array {name} is {' × '.join(map(str, shape))}, and nothing says which axis is the "
        f"trials. Pass {', or '.join(choices)}."
    )
