"""Files of named arrays: MATLAB, NumPy and plain HDF5."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from recordings.core.samples import LazySamples, load_if_small
from recordings.formats.contents import SIDE_ROWS, Contents, Table, named_emg, starts_of
from recordings.formats.describing import described, scaled
from recordings.formats.facts import CHANNEL_NAMES, Facts, is_fact, key, number, words
from recordings.formats.gathering import gathered
from recordings.formats.options import ImportOptions
from recordings.formats.padding import by_own_rates, drop_padding
from recordings.formats.stored import Unread
from recordings.formats.trials import is_cell_of_trials, split_trials, time_first
from recordings.support.errors import InputError
from recordings.support.limits import check_loadable, check_shape

_CELLS_OF_VECTORS = (
    "a vector in each cell: pass --layout trial,time,channel if each is a trial, or --layout "
    "trial,channel,time if each row of cells is one"
)


def from_variables(variables: Mapping[str, Any], options: ImportOptions) -> Contents:
    """The tables of `tables_of`, without their padding, and with one rate each."""
    notes: list[str] = []
    variables = gathered(variables, options, notes)
    contents = tables_of(variables, options)
    contents.notes[:0] = notes
    for table in [
        table for table in contents.tables if table.name in variables and not table.rate_hz
    ]:
        rates = Facts(variables, table.name, len(table.values)).rates(len(table.columns))
        if rates is not None and np.ptp(rates) and len(table.run_starts) == 1:
            own = by_own_rates(table, rates)
            contents.tables = [t for t in contents.tables if t is not table] + own.tables
            contents.notes, contents.unread = (
                contents.notes + own.notes,
                contents.unread + own.unread,
            )
    drop_padding(contents, options)
    return contents


def tables_of(variables: Mapping[str, Any], options: ImportOptions) -> Contents:
    """A table for each matrix or set of trials, and one for each set of vectors of one length."""
    contents = Contents([])
    matrices, vectors = _sorted(variables, contents.unread)
    lengths = {name: _length(value) for name, value in (matrices | vectors).items()}
    longest = max(lengths.values(), default=0)
    # Beside a much longer array, emg_rest or emg_gain is more likely a calibration than the signal.
    marked = [
        n for n in lengths if key(n) == "emg" or (named_emg([n]) and 10 * lengths[n] > longest)
    ]
    marked = [name for name in marked if named_emg([key(name)])] or marked
    marked = [name for name in marked if name in matrices] or marked
    wanted = {text.lower() for text in (options.stream, options.emg) if text}
    large = [name for name in matrices if 10 * lengths[name] > longest]
    chosen = [name for name in matrices if wanted & {name.lower(), key(name)}]
    chosen = chosen or [name for name in marked if name in matrices]
    if (
        not chosen
        and len(large) == 1
        and (options.labels or "").lower() not in map(str.lower, matrices)
    ):
        chosen = large
    labels = (options.labels or options.cues or "").lower()
    signals = chosen or [
        name for name in large if not marked and labels not in (name.lower(), key(name))
    ]
    for name, value in matrices.items():
        try:
            table = _table(name, value, name in chosen, variables, options, contents.notes)
        except InputError:
            if name in chosen or (name in large and not chosen and not marked):
                raise
            contents.unread.append(f"{name} (its axes are unclear)")
            continue
        if name in signals:
            table = described(table, Facts(variables, name, len(table.values)), contents.notes)
        if name in marked:
            table.emg = list(range(len(table.columns)))
        contents.tables.append(table)
    contents.tables += _per_trial(variables, contents.tables, options)
    vectors = {n: v for n, v in vectors.items() if n not in [t.name for t in contents.tables]}
    for length in dict.fromkeys(map(len, vectors.values())):
        names = [name for name, vector in vectors.items() if len(vector) == length]
        columns = []
        for name in names:
            facts = Facts(variables, name, length)
            column = Table(name, [name], vectors[name][:, None], units=facts.units(1))
            alone = names == [name] and length == longest and not marked
            if name in marked or alone or name.lower() in wanted:
                column = scaled(column, facts, contents.notes)
            columns.append(column)
        values = np.column_stack([np.asarray(column.values) for column in columns])
        units = [column.units[0] for column in columns]
        emg = [place for place, name in enumerate(names) if name in marked]
        name = names[0] if len(names) == 1 else f"vectors of {length}"
        contents.tables.append(Table(name, names, values, emg=emg, units=units))
    _give_rates(contents.tables, chosen, variables, options)
    return contents


def _sorted(
    variables: Mapping[str, Any], unread: list[str]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The matrices and sets of trials, and the vectors. What is neither, nor a fact, is `unread`."""
    matrices, vectors = {}, {}
    shapes = (getattr(value, "shape", ()) for value in variables.values())
    widths = {
        size for shape in shapes if len(shape) > 1 and sorted(shape)[-2] > 1 for size in shape
    }
    for name, value in variables.items():
        numbers = isinstance(value, np.ndarray | LazySamples) and value.dtype.kind in "fiub"
        axes = [size for size in value.shape if size != 1] if numbers else []
        if words(value) or number(value) is not None or (numbers and not all(axes)):
            continue
        if is_fact(name) and len(axes) == 1 and axes[0] in widths and axes[0] < max(widths):
            continue
        if _is_cell_of_channels(value) and Facts(variables, name).names(len(value)):
            check_loadable(name, 8 * len(value) * (rows := max(map(len, value))))
            gaps = [(np.asarray(own, float), (0, rows - len(own))) for own in value]
            matrices[name] = np.column_stack([np.pad(*gap, constant_values=np.nan) for gap in gaps])
        elif is_cell_of_trials(value) or (
            len(axes) == 2 and value.shape[1:] in ((axes[1],), (1, axes[1]))
        ):
            matrices[name] = value
        elif len(axes) in (2, 3):
            matrices[name] = value.reshape(axes)
        elif len(axes) == 1:
            vectors[name] = np.asarray(value).ravel()
        elif isinstance(value, list) and None not in (listed := list(map(number, value))):
            vectors |= {name: np.array(listed)} if listed else {}
        else:
            what = value.what if isinstance(value, Unread) else "not an array of signals"
            if isinstance(value, list) and any(map(_is_cell_of_channels, [value, *value[:1]])):
                what = _CELLS_OF_VECTORS
            unread.append(f"{name} ({what})")
    return matrices, vectors


def _is_cell_of_channels(value: Any) -> bool:
    items = value if isinstance(value, list) else []
    vectors = (isinstance(v, np.ndarray) and v.ndim == 1 and v.dtype.kind in "fiu" for v in items)
    return bool(items) and all(vectors) and max(map(len, items)) >= SIDE_ROWS


def _length(value: Any) -> int:
    """About how many samples it has, before its axes are known."""
    if isinstance(value, list):
        return sum(map(_length, value))
    return max(value.shape) * (min(value.shape) if value.ndim == 3 else 1)


def _table(
    name: str,
    value: Any,
    chosen: bool,
    variables: Mapping[str, Any],
    options: ImportOptions,
    notes: list[str],
) -> Table:
    starts: tuple[int, ...] = (0,)
    if isinstance(value, list) or value.ndim == 3:
        trials = split_trials(
            name, value, options.layout, Facts(variables), notes if chosen else []
        )
        values, starts = np.concatenate(trials), starts_of([len(trial) for trial in trials])
    elif chosen:
        named = [Facts(variables, name, max(value.shape)).names(count) for count in value.shape]
        layout = options.layout or (
            "channels-first"
            if named[0] and not named[1] and value.shape[0] < value.shape[1]
            else None
        )
        upright = time_first(value.shape, layout, f"the array {name}", notes)
        values = value if upright else value.T
    else:
        values = value if value.shape[0] >= value.shape[1] else value.T
    check_shape(f"the array {name}", *values.shape)
    count, facts = values.shape[1], Facts(variables, name, len(values))
    pattern = CHANNEL_NAMES if chosen else "dofs|labelnames" if key(name) == "labels" else "(?!)"
    numbered = [f"{'ch' if chosen else name}{n + 1}" for n in range(count)]
    return Table(
        name,
        facts.words(pattern, count) or numbered,
        load_if_small(values) if isinstance(values, LazySamples) else values,
        units=facts.units(count),
        run_starts=starts,
    )


def _per_trial(
    variables: Mapping[str, Any], tables: list[Table], options: ImportOptions
) -> list[Table]:
    """Cues or repetitions that have one value for each trial, spread over its samples."""
    wanted = options.per_trial
    trials = max(tables, key=lambda table: (bool(table.emg), len(table.values)), default=None)
    if trials is None or len(trials.run_starts) == 1:
        return []
    found, lengths = [], np.diff([*trials.run_starts, len(trials.values)])
    for name, value in variables.items():
        if wanted & {name.lower(), key(name)} and np.size(items := words(value) or value) == len(
            lengths
        ):
            spread = np.repeat(np.ravel(items), lengths)
            texts = {0: spread.astype(object)} if words(value) else {}
            values = np.full(len(spread), np.nan) if texts else spread
            found.append(Table(name, [name], values[:, None], texts=texts))
    return found


def _give_rates(
    tables: list[Table], chosen: list[str], variables: Mapping[str, Any], options: ImportOptions
) -> None:
    """A rate that stands beside several arrays belongs to the EMG, and to whatever is as long."""
    labels = (options.labels or options.cues or "").lower()
    signals = [table for table in tables if table.emg or table.name in chosen]
    signals = signals or [table for table in tables if table.name.lower() != labels] or tables
    for signal in signals[::-1]:
        name = signal.name if signal.name in variables else signal.columns[(signal.emg or [0])[0]]
        facts = Facts(variables, name, len(signal.values))
        rate, envelope = facts.rate(len(signal.columns)), facts.number("envelope")
        for table in tables:
            if table is signal or (
                table not in signals and len(table.values) == len(signal.values)
            ):
                table.rate_hz, table.envelope = rate, None if envelope is None else bool(envelope)
