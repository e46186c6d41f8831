"""A table from named columns that each have a type, as pandas and Arrow keep them."""

from collections.abc import Iterable

import numpy as np

from recordings.formats.contents import Table, named_emg
from recordings.support.limits import check_loadable, check_shape

Column = tuple[str, np.ndarray]


def table_of(name: str, given: Iterable[Column]) -> Table:
    """Dates become seconds, and a matrix a column for each of its own."""
    columns = [
        (title if values.ndim == 1 else f"{title}{number}", own)
        for title, values in given
        for number, own in enumerate(values.reshape(len(values), -1).T, 1)
    ]
    names, rows = [title for title, _ in columns], len(columns[0][1])
    check_shape("it", rows, len(names))
    check_loadable("it", 8 * rows * len(names))
    values, texts = np.full((rows, len(names)), np.nan), {}
    units = [""] * len(names)
    for index, (_, own) in enumerate(columns):
        if own.dtype.kind in "mM":
            values[:, index] = (own - own.dtype.type(0, "s")) / np.timedelta64(1, "s")
            units[index] = "s"
        elif own.dtype.kind in "fiub":
            values[:, index] = own
        else:
            texts[index] = np.array([_text(cell) for cell in own.tolist()], object)
    dates = [n for n, (_, own) in enumerate(columns) if own.dtype.kind == "M"]
    if len(dates) == 1 and not any("time" in title.lower() for title in names):
        names[dates[0]] = "time"
    return Table(name, names, values, emg=named_emg(names), texts=texts, units=units)


def index_column(name: str, values: np.ndarray) -> list[Column]:
    """pandas' index. With no name, it is the time, unless it only numbers the rows."""
    if name:
        return [(name, values)]
    counts = values.dtype.kind in "iu" and (len(values) < 2 or np.median(np.diff(values)) <= 1)
    return [] if counts or values.dtype.kind not in "fiumM" else [("time", values)]


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None else f"{cell:.10g}" if isinstance(cell, float) else str(cell)
