"""What pandas' `to_hdf` writes, in its fixed and its table format. Nothing is ever unpickled.

pandas pickles names and words. `pickletools.genops` lists a pickle's instructions and carries out
none, and only the text that is spelled out in them is taken.
"""

import pickletools
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from recordings.formats.contents import Contents
from recordings.formats.data_frames import Column, index_column, table_of
from recordings.formats.options import ImportOptions
from recordings.storage import hdf5
from recordings.support.errors import InputError, require
from recordings.support.limits import MAX_CHANNELS, check_loadable

if TYPE_CHECKING:
    import h5py

_KINDS = ("frame", "series", "frame_table", "series_table")
_PICKLED = "pickled objects, which can run code"


def frames_in(file: "h5py.File") -> list["h5py.Group"]:
    found: list[h5py.Group] = []

    def visit(name: str, item: Any) -> None:
        if _said(item, "pandas_type") in _KINDS and "/meta/" not in name:
            found.append(item)

    file.visititems(visit) if "PYTABLES_FORMAT_VERSION" in file.attrs else None
    return found


def read_frames(frames: list["h5py.Group"], options: ImportOptions) -> Contents:
    contents, loader = Contents([]), _Loader()
    for frame in frames:
        read = _from_table if "table" in frame else _from_blocks
        index, columns, pickled = read(frame, loader)
        for name in pickled:
            require(
                name not in (options.cues, options.labels, options.repetitions, options.emg),
                f"its column {name} holds {_PICKLED}. Make it plain words or numbers.",
            )
            contents.unread.append(f"{name} ({_PICKLED})")
        if columns and len(columns[0][1]):
            # The index goes last, so that the columns are counted as pandas counts them.
            name = frame.name.strip("/") if len(frames) > 1 else "table"
            contents.tables.append(table_of(name, columns + index))
    return contents


class _Loader:
    def __init__(self) -> None:
        self._bytes = 0

    def __call__(self, stored: "h5py.Dataset", kind: str = "") -> np.ndarray:
        self._bytes += max(stored.nbytes, 8 * stored.size)
        check_loadable("it", self._bytes)
        hdf5.check_written(stored)
        filters = stored.id.get_create_plist()
        if any(filters.get_filter(n)[0] > 4 for n in range(filters.get_nfilters())):
            raise InputError(
                "it is compressed in a way that only PyTables reads. Save it with complib='zlib'."
            )
        return _typed(stored[()], kind)


def _typed(values: np.ndarray, kind: str) -> np.ndarray:
    """Times are stored as whole numbers, in nanoseconds unless their kind says otherwise."""
    if not kind.startswith(("datetime64", "timedelta64")):
        return values
    unit = kind.partition("[")[2].replace("]", ",").split(",")[0] or "ns"
    return values.astype(np.int64).view(f"{kind.partition('[')[0]}[{unit}]")


def _from_blocks(
    frame: "h5py.Group", load: _Loader
) -> tuple[list[Column], list[Column], list[str]]:
    series = _said(frame, "pandas_type") == "series"
    require(
        _said(frame, "axis0_variety") != "multi",
        "its columns have names of several levels. Give each column one name, and save it again.",
    )
    found, pickled, index = dict[str, np.ndarray](), [], []
    blocks = range(min(int(frame.attrs.get("nblocks", 0)), MAX_CHANNELS))
    for block in [""] if series else [f"block{number}_" for number in blocks]:
        names = _literals(frame, "name")[:1] if series else _names(frame[f"{block}items"], load)
        names, stored = names or ["ch1"], frame[f"{block}values"]
        if stored.dtype.kind == "O":
            cells = _listed(load(stored)[0].tobytes()) if len(stored) == 1 else None
            if cells and len(cells) == len(names) * len(frame.get("axis1", ())):
                found |= dict(
                    zip(names, np.array(cells, object).reshape(-1, len(names)).T, strict=True)
                )
            else:
                pickled += names
        elif "shape" not in stored.attrs:  # which stands for an array with no rows
            values = load(stored, _said(stored, "value_type"))
            by_name = values.T if stored.attrs.get("transposed", True) else values
            found |= dict(zip(names, np.atleast_2d(by_name), strict=True))
    stored = frame.get("index" if series else "axis1")
    if stored is not None and stored.dtype.kind != "O":
        name = _said(stored, "name")
        index = index_column("" if name == "N." else name, load(stored, _said(stored, "kind")))
    order = list(found) if series else _names(frame["axis0"], load)
    return index, [(name, found[name]) for name in order if name in found], pickled


def _names(stored: "h5py.Dataset", load: _Loader) -> list[str]:
    require(stored.dtype.kind != "O", f"its columns' names are {_PICKLED}. Make them all text.")
    return [
        n.decode(errors="replace") if isinstance(n, bytes) else str(n)
        for n in load(stored).tolist()
    ]


def _from_table(frame: "h5py.Group", load: _Loader) -> tuple[list[Column], list[Column], list[str]]:
    stored, found = frame["table"], dict[str, np.ndarray]()
    rows = load(stored)
    for field in (rows.dtype.names or ())[1:]:
        values = _typed(rows[field], _said(stored, f"{field}_dtype"))
        if (known := frame.get(f"meta/{field}/meta/table")) is not None:  # a categorical column
            values = np.array([*load(known)["values"].tolist(), None], object)[values]
        names = _literals(stored, f"{field}_kind")
        own = list(values.reshape(len(values), -1).T) if len(values) else []
        found |= dict(zip(names if len(names) == len(own) else [field], own, strict=True))
    info = _literals(frame, "info")
    name = info[info.index("index_name") + 1] if "index_name" in info[:-1] else ""
    index = index_column(name, _typed(rows["index"], _said(stored, "index_kind")))
    order = dict.fromkeys([*_literals(frame, "non_index_axes")[1:], *found])
    return index, [(name, found[name]) for name in order if name in found], []


def _said(item: Any, attribute: str) -> str:
    value = item.attrs.get(attribute)
    return (
        value.decode(errors="replace")
        if isinstance(value, bytes)
        else value
        if isinstance(value, str)
        else ""
    )


def _literals(item: Any, attribute: str) -> list[str]:
    """The texts and whole numbers that are spelled out in an attribute, pickled or not."""
    value = item.attrs.get(attribute)
    if isinstance(value, bytes) and value.endswith(b"."):
        with suppress(ValueError):
            return list(_spelled_out(bytes(value)))
    return [text] if (text := _said(item, attribute)) else []


def _listed(pickle: bytes) -> list[object] | None:
    """The words and numbers in a pickled array's list. None if it holds anything else."""
    cells: list[object] | None = None
    kept: list[object] = []
    with suppress(ValueError, IndexError):
        for code, argument, _ in pickletools.genops(pickle):
            if code.name in ("MEMOIZE", "BINPUT", "LONG_BINPUT"):
                kept.append(cells[-1] if cells else None)
            elif cells is None:
                cells = [] if code.name == "EMPTY_LIST" else None
            elif code.name.endswith("BINGET"):
                cells.append(kept[argument])  # type: ignore[index]
            elif re.fullmatch(r"(SHORT_)?BINUNICODE|BININT[12]?|BINFLOAT|NONE", code.name):
                cells.append(argument)
            elif code.name == "TUPLE":
                return cells
            elif code.name not in ("MARK", "APPEND", "APPENDS", "FRAME"):
                break
    return None


def _spelled_out(pickle: bytes) -> Iterator[str]:
    for code, argument, _ in pickletools.genops(pickle):
        if code.name in ("UNICODE", "STRING", "INT", "LONG"):
            yield str(argument)
