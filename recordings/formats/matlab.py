"""MATLAB files, and the plain HDF5 that version 7.3 is built on."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from recordings.formats.biopatrec import from_biopatrec, session_in
from recordings.formats.contents import Contents
from recordings.formats.exports import read_export
from recordings.formats.facts import is_fact
from recordings.formats.facts import key as last_part
from recordings.formats.mat_elements import check_elements
from recordings.formats.ninapro import from_ninapro, is_ninapro
from recordings.formats.nwb import is_nwb, read_nwb
from recordings.formats.options import ImportOptions
from recordings.formats.pandas_hdf5 import frames_in, read_frames
from recordings.formats.stored import StoredArray, Unread, fields_of
from recordings.formats.variables import from_variables
from recordings.storage import hdf5
from recordings.support.errors import InputError
from recordings.support.limits import MAX_LOADED_BYTES, check_loadable, check_shape

if TYPE_CHECKING:
    import h5py

_OBJECT = Unread("a MATLAB object, such as a table, which only MATLAB reads")
_DEEPEST_CELL, _MOST_INNER_CELLS = 3, 10_000


def read_matlab(path: Path, options: ImportOptions) -> Contents:
    from pymatreader import read_mat
    from scipy.io import whosmat

    check_elements(path)
    shapes = {}
    with suppress(TypeError):  # SciPy cannot list a file that holds an object, but can load it
        shapes = {name: shape for name, shape, _ in whosmat(path)}
    check_loadable(path, sum(8 * math.prod(shape) for shape in shapes.values()))
    variables = dict(_flattened(read_mat(path)))
    for (
        name,
        shape,
    ) in shapes.items():  # squeezed, the trials of one channel would pass for channels
        if len(shape) == 3 and isinstance(variables.get(name), np.ndarray):
            variables[name] = variables[name].reshape(shape)
    return _contents(variables, options)


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if value is None or (isinstance(value, Mapping) and {"s0", "_Class"} & set(value)):
            own = value["s0"][0].decode() if name == "None" and value else name
            yield prefix + own, _OBJECT
        elif isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, np.asarray(value) if isinstance(value, int | float) else value


def read_hdf5(path: Path, options: ImportOptions) -> Contents:
    variables: dict[str, Any] = {}
    with hdf5.guarded(path) as file:
        if is_nwb(file):
            return read_nwb(path, file, options)
        if frames := frames_in(file):
            return read_frames(frames, options)
        faults: dict[str, tuple[int, InputError]] = {}
        matlab, loader = file.userblock_size > 0, _Loader(file)

        def visit(name: str, item: Any) -> None:
            if name.startswith("#"):
                return
            key = name.replace("/", ".") if matlab else name
            if not matlab:
                variables.update(_attributes(item, f"{name}/"))
            if getattr(item, "shape", None) is None or item.attrs.get("MATLAB_empty"):
                return
            try:
                load(name, key, item)
            except InputError as error:
                variables[key], faults[key] = Unread("damaged, or too large"), (item.size, error)

        def load(name: str, key: str, item: Any) -> None:
            if item.ndim == 2 and min(item.shape) > 1 and _is_numbers(item):
                check_shape(key, item.size, 1)
                hdf5.check_written(item)
                take = partial(hdf5.take, path.absolute(), name)
                matrix = StoredArray(take, item.shape, item.dtype)
                variables[key] = matrix.T if matlab else matrix
            elif isinstance(value := loader.load(item, matlab), np.ndarray):
                variables.update(fields_of(key, value, f"{key}."))
            else:
                variables[key] = value

        variables.update(_attributes(file, ""))
        file.visititems(visit)
    # A damaged array is passed over only if it cannot be the EMG, or anything that was asked for.
    asked = {(text or "emg").lower() for text in (options.emg, options.stream)}
    known = any(asked & {name.lower(), last_part(name)} for name in variables if name not in faults)
    used = asked | {(text or "").lower() for text in (options.labels, options.cues)}
    largest = max((math.prod(getattr(own, "shape", ())) for own in variables.values()), default=0)
    for name, (size, error) in faults.items():
        if (not known and 10 * size > largest) or used & {name.lower(), last_part(name)}:
            raise error
    return _contents(variables, options)


def _attributes(item: Any, prefix: str) -> dict[str, Any]:
    """Those that can be facts: words, one number, or a number for each channel."""
    from h5py import Empty

    given = ((name, value) for name, value in item.attrs.items() if not isinstance(value, Empty))
    found = {prefix + name: np.asarray(value) for name, value in given}
    return {
        name: value
        for name, value in found.items()
        if value.size == 1 or value.dtype.kind in "OSU" or (value.ndim == 1 and is_fact(name))
    }


def _is_numbers(item: "h5py.Dataset") -> bool:
    plain = item.attrs.get("MATLAB_class") != b"char" and "MATLAB_object_decode" not in item.attrs
    return plain and item.dtype.kind in "fiub"


class _Loader:
    """Loads datasets whole, and keeps count, since a cell can point at one array many times."""

    def __init__(self, file: "h5py.File") -> None:
        self._file, self._bytes, self._inner = file, 0, 0

    def load(self, item: Any, matlab: bool, depth: int = 0) -> Any:
        import h5py

        if not isinstance(item, h5py.Dataset) or "MATLAB_object_decode" in item.attrs:
            return _OBJECT
        if depth and item.attrs.get("MATLAB_empty"):
            return np.zeros(0)
        if item.ndim > 3 or (item.ndim == 3 and 4 * item.nbytes > MAX_LOADED_BYTES):
            return Unread(f"an array of {item.shape}, too large or with too many axes")
        self._bytes += item.nbytes
        check_loadable(item.name, self._bytes)
        if item.ndim and item.size:
            hdf5.check_written(item)
        value = np.asarray(item[()]).T if matlab else np.asarray(item[()])
        if item.attrs.get("MATLAB_class") == b"char":
            rows = [
                row.astype("<u2").tobytes().decode("utf-16-le", "replace")
                for row in np.atleast_2d(value)
            ]
            return rows[0] if len(rows) == 1 else rows
        if not h5py.check_ref_dtype(item.dtype):
            return value.squeeze() if depth else value
        self._inner += value.size * bool(depth)
        if depth >= _DEEPEST_CELL or (depth and self._inner > _MOST_INNER_CELLS):
            return Unread("too many cells within cells")
        refs = [ref for ref in value.ravel("F") if ref]
        cells = [self.load(hdf5.dataset(self._file, ref), matlab, depth + 1) for ref in refs]
        height = len(value) if value.ndim == 2 and 1 < len(value) < len(cells) == value.size else 0
        if height and any(getattr(cell, "ndim", 0) == 2 for cell in cells):
            return [cells[row::height] for row in range(height)]  # as older files give them
        return cells


def _contents(variables: dict[str, Any], options: ImportOptions) -> Contents:
    if (prefix := session_in(variables)) is not None:
        return from_biopatrec(variables, prefix)
    if is_ninapro(variables):
        return from_ninapro(variables, options)
    return read_export(variables, options) or from_variables(variables, options)
