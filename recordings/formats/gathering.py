"""Trials that lie scattered: in cells within cells, or in a variable for each channel."""

import math
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from recordings.core.samples import LazySamples
from recordings.formats.contents import SIDE_ROWS
from recordings.formats.facts import key
from recordings.formats.options import ImportOptions
from recordings.formats.trials import Upright, is_cell_of_trials
from recordings.support.errors import InputError, listing, require
from recordings.support.limits import MAX_NESTING, check_loadable, check_shape

_CHANNEL = re.compile(r"(?i:ch(?:an(?:nel)?)?|electrode|sensor)[ _-]?(\d+)(?![\d.])")
_TRIAL = re.compile(r"(?i)(?<![a-z])(trial|rep(etition)?|run|take|epoch|idx|recording)s?(?![a-z])")


def is_channel_name(name: str) -> bool:
    return bool(_CHANNEL.search(name.rpartition(".")[2]))


def is_trial_name(name: str) -> bool:
    return bool(_TRIAL.search(name))


def gathered(
    variables: Mapping[str, Any], options: ImportOptions, notes: list[str]
) -> dict[str, Any]:
    """The variables, with each set of trials as one list of matrices."""
    found = dict(variables)
    for name, value in variables.items():
        if isinstance(value, list) and not is_cell_of_trials(value):
            _open_cells(name, found, options, notes)
    families = _families(found)
    named = [name for name in _named(found, options.emg or "") if _rows(found[name]) is not None]
    members = {name for family in families.values() for name in family}
    if len(named) > 1 or (named and named[0] in members):
        _combine(options.emg or "", named, found, options, notes)
        return found
    for pattern, family in families.items():
        _combine(pattern, family, found, options, notes if len(families) == 1 else [])
    for name, value in found.items():  # the one channel of some trials
        own = _rows(value) if isinstance(value, list) or "." in name else None
        if own is not None and is_trial_name(name.rpartition(".")[0] or name) and _is_wide(value):
            found[name] = Upright(row[:, None] for row in own)
    return found


def _open_cells(name: str, found: dict[str, Any], options: ImportOptions, notes: list[str]) -> None:
    """Whatever gives each cell its cue is put in the same order, and loses the same empty cells."""
    grid, cells = found[name], _flat(found[name])
    filled = [not (isinstance(cell, np.ndarray | list) and np.size(cell) == 0) for cell in cells]
    trials = [cell for cell, kept in zip(cells, filled, strict=True) if kept]
    axes = (options.layout or "").split(",")
    if len(axes) == 3 and _rows(trials) is not None and not is_channel_name(name):
        if axes[1] != "time" and _is_grid(grid):  # a cell for each channel of each trial
            rows = grid if axes[0] == "trial" else zip(*grid, strict=True)
            found[name] = Upright(map(np.column_stack, rows))
            return
        trials = Upright(trial[:, None] for trial in trials) if axes[0] == "trial" else trials
    if not is_cell_of_trials(trials):
        return
    found[name] = trials
    if len(trials) < len(cells):
        notes.append(f"{len(cells) - len(trials)} empty cells of {name} were left out.")
    wanted = options.per_trial
    if _is_grid(grid) and len(grid) * len(grid[0]) == len(cells):
        places = dict(
            zip(("row", "column"), np.indices((len(grid), len(grid[0]))) + 1, strict=True)
        )
        found |= {word: own for word, own in places.items() if word in wanted - set(found)}
        notes.append(
            f"The {len(grid)} × {len(grid[0])} cells of {name} were read down each column. "
            "--cues and --repetitions can name 'row' or 'column'."
        )
    for other in [other for other in found if wanted & {other.lower(), key(other)}]:
        value = found[other]
        own = list(value.ravel("F")) if isinstance(value, np.ndarray) else _flat(value)
        if len(own) == len(cells):
            found[other] = [one for one, kept in zip(own, filled, strict=True) if kept]


def _is_grid(value: Any) -> bool:
    rows = value if isinstance(value, list) else []
    return bool(rows) and all(
        isinstance(row, list) and len(row) == len(rows[0]) > 0 for row in rows
    )


def _flat(value: Any, depth: int = 0) -> list[Any]:
    """In MATLAB's own order, which is down each column."""
    require(depth < MAX_NESTING, f"its cells are more than {MAX_NESTING} deep, which is the limit.")
    if not isinstance(value, list) or not value:
        return [value]
    if not any(isinstance(item, list) for item in value):
        return value
    rows = [_flat(item, depth + 1) for item in value]
    return [cell for own in (zip(*rows, strict=True) if _is_grid(rows) else rows) for cell in own]


def _rows(value: Any) -> Any:
    """A matrix or a cell of vectors that is long enough to hold signals. None for anything else."""
    if isinstance(value, list):
        vectors = all(
            isinstance(v, np.ndarray) and v.ndim == 1 and v.dtype.kind in "fiu" for v in value
        )
        return value if len(value) > 1 and vectors and max(map(len, value)) >= SIDE_ROWS else None
    numbers = isinstance(value, np.ndarray | LazySamples) and value.dtype.kind in "fiu"
    fits = numbers and value.ndim == 2 and min(value.shape) > 1 and max(value.shape) >= SIDE_ROWS
    return value if fits else None


def _is_wide(value: Any) -> bool:
    return isinstance(value, list) or value.shape[0] < value.shape[1]


def _families(variables: dict[str, Any]) -> dict[str, list[str]]:
    """Matrices whose names differ only in the number of a channel, under a glob for them."""
    families: dict[str, list[str]] = {}
    for name, value in variables.items():
        # Two tall columns are more likely a time and a value than two trials.
        if (
            is_channel_name(name)
            and _rows(value) is not None
            and (_is_wide(value) or value.shape[1] > 2)
        ):
            families.setdefault(_without_number(name)[0], []).append(name)
    return {pattern: names for pattern, names in families.items() if len(names) > 1}


def _without_number(name: str) -> tuple[str, int]:
    *_, last = _CHANNEL.finditer(name)
    return f"{name[: last.start(1)]}*{name[last.end(1) :]}", int(last[1])


def _named(variables: dict[str, Any], wanted: str) -> list[str]:
    return list(
        dict.fromkeys(
            name
            for item in wanted.lower().split(",")
            for name in sorted(
                variables, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(9), name)
            )
            if any(
                fnmatchcase(own.lower(), item.strip()) for own in (name, re.split("[./]", name)[-1])
            )
        )
    )


def _combine(
    title: str, names: list[str], found: dict[str, Any], options: ImportOptions, notes: list[str]
) -> None:
    """Each of `names` is a channel or a trial. `title` takes their place."""
    values = {name: found.pop(name) for name in names}
    sizes = (
        sum(map(len, v)) if isinstance(v, list) else math.prod(v.shape) for v in values.values()
    )
    check_loadable(title, 16 * sum(sizes))
    axes = options.layout.split(",") if options.layout and "," in options.layout else []
    numbered = all(map(is_channel_name, names))
    if not numbered and (axes[0] == "trial" if axes else all(map(is_trial_name, names))):
        found[title] = [
            np.array(own).T if isinstance(own, list) else own[:] for own in values.values()
        ]
        return
    if not (axes or numbered or all(map(_is_wide, values.values()))):
        raise InputError(
            f"--emg {title} names the matrices {listing(names, 4)}. Pass --layout trial,time,channel "
            "if each is a trial, or --layout channel,time,trial if each is a channel."
        )
    sets: dict[str, dict[Any, list[np.ndarray]]] = {}
    for name, value in values.items():
        wide = axes.index("trial") < axes.index("time") if axes else _is_wide(value)
        stem, channel = _without_number(name) if numbered else (title, name)
        rows = value if isinstance(value, list) else np.asarray(value if wide else value.T)
        sets.setdefault(stem, {})[channel] = list(rows)
    channels = sorted(next(iter(sets.values()))) if numbered else names
    check_shape(title, 1, len(channels))
    trials, stems = Upright(), []
    for stem, own in sets.items():
        lengths = {tuple(map(len, own.get(channel, ()))) for channel in {*channels, *own}}
        require(
            len(lengths) == 1 and len(own) == len(channels),
            f"{listing(names, 4)} differ in their channels, trials or lengths, so they are not "
            "one recording. Name some of them with --emg.",
        )
        trials += map(np.column_stack, zip(*(own[channel] for channel in channels), strict=True))
        stems += [_CHANNEL.sub("", stem.replace("*", "0")).strip(" _.-")] * len(lengths.pop())
    found[title] = trials
    found[f"{title}/channels"] = [f"ch{own}" if numbered else own for own in channels]
    if options.cues == "variable":
        found.setdefault("variable", stems)
    notes.append(f"Each of {listing(names, 4)} was taken as one channel of several trials.")
    if len(sets) > 1:
        notes.append(
            f"The trials of {listing(dict.fromkeys(stems), 6)} follow each other. "
            "With --cues variable, these names are their cues."
        )
