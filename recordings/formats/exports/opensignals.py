"""OpenSignals' HDF5: a group for each device, with its samples under raw and summaries under support."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from recordings.formats.contents import Contents, Table, by_rate
from recordings.formats.facts import number, words
from recordings.formats.options import ImportOptions
from recordings.formats.text.counter import counter_notes

_SIGNAL = re.compile(r"([^/]+)/(raw/nSeq|digital/digital_\d+|raw/channel_\d+)")


def recognises(variables: Mapping[str, Any]) -> bool:
    return any(name.split("/")[0] + "/sampling rate" in variables for name in _signals(variables))


def read(variables: Mapping[str, Any], options: ImportOptions) -> Contents:
    paths = _signals(variables)
    several = len({path.split("/")[0] for path in paths}) > 1
    names, signals, rates, emg, notes = [], [], [], [], []
    for place, path in enumerate(paths):
        device, _, own = path.split("/")
        label, sensor = (words(variables.get(f"{path}/{fact}")) for fact in ("label", "sensor"))
        names.append(f"{device} " * several + (label[0] if label else own))
        signals.append(np.ravel(variables[path]))
        rates.append(number(variables.get(f"{device}/sampling rate")) or 0.0)
        emg += [place] * bool(sensor and "EMG" in sensor[0].upper())
        notes += counter_notes(Table("", [""], signals[-1][:, None])) if own == "nSeq" else []
    contents = by_rate(names, signals, rates, [""] * len(names), emg)
    for table in contents.tables:
        table.envelope = False
    contents.notes += notes
    return contents


def _signals(variables: Mapping[str, Any]) -> list[str]:
    """In the order of the text file's columns."""

    def place(path: str) -> tuple[str, bool, bool, int, str]:
        return path.split("/")[0], "nSeq" not in path, "/raw/" in path, len(path), path

    return sorted(filter(_SIGNAL.fullmatch, variables), key=place)
