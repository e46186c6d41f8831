"""Recordings as CSV, MATLAB and EDF, for other programs."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from recordings.core.recording import Recording, distinct_names
from recordings.core.samples import block_spans
from recordings.core.units import unit_factor
from recordings.formats.edf import END_OF_DATA
from recordings.opening import RecordingLike, open_recording
from recordings.support.errors import InputError, listing, warn
from recordings.support.files import PathLike, as_text, new_file
from recordings.support.limits import check_loadable


def export_recording(recording: RecordingLike, path: PathLike, *, force: bool = False) -> None:
    """Write a recording for another program.

    Parameters
    ----------
    recording
        A recording, or the path of one.
    path
        Its ending sets the format: .csv, .mat or .edf.
    force
        Whether an existing file may be replaced.
    """
    writers = {".csv": _write_csv, ".mat": _write_matlab, ".edf": _write_edf}
    if (ending := Path(path).suffix.lower()) not in writers:
        raise InputError(f"{path}: the name must end in one of {listing(writers)}.")
    source = open_recording(recording)
    with new_file(path, force) as scratch:
        writers[ending](source, scratch)


def _codes(recording: Recording) -> dict[str, np.ndarray]:
    lengths = [stop - start for start, stop in recording.runs]
    runs = np.repeat(np.arange(1, len(lengths) + 1), lengths) if len(lengths) > 1 else None
    codes = {"run": runs, "movement": recording.movements, "repetition": recording.repetitions}
    if postures := recording.posture_spans:
        codes["posture"] = numbers = np.zeros(recording.samples, int)
        for number, spans in enumerate(postures.values(), 1):
            for start, stop in spans:
                numbers[start:stop] = number
        warn(f"The postures are numbered from 1, in this order: {listing(postures, 99)}.")
    return {name: values for name, values in codes.items() if values is not None}


def _write_csv(recording: Recording, path: Path) -> None:
    codes = _codes(recording)
    if recording.unit:
        warn(f"The EMG is in {recording.unit}, which the CSV does not state. .mat and .edf do.")
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, ["time_s", *recording.channels, *recording.dofs, *codes]))
        for start, stop in block_spans(recording.emg):
            parts = [np.arange(start, stop) / recording.rate_hz, recording.emg[start:stop]]
            parts += [] if recording.labels is None else [recording.labels[start:stop]]
            writer.writerows(
                np.column_stack([*parts, *(c[start:stop] for c in codes.values())]).tolist()
            )


def _write_matlab(recording: Recording, path: Path) -> None:
    from scipy.io import savemat

    if recording.samples * len(recording.channels) * recording.emg.dtype.itemsize >= 2**31:
        raise InputError(
            f"{recording.name} is over the 2 GiB that a MATLAB variable holds. "
            "MATLAB's h5read opens our own file."
        )
    variables: dict[str, Any] = {"emg": np.asarray(recording.emg), "fs": recording.rate_hz}
    variables |= {
        "channels": np.array(recording.channels, dtype=object),
        "envelope": int(recording.envelope),
    }
    variables |= {"unit": recording.unit.replace("µ", "u")} if recording.unit else {}
    if recording.labels is not None:
        variables |= {
            "labels": np.asarray(recording.labels),
            "dofs": np.array(recording.dofs, dtype=object),
        }
    savemat(path, variables | _codes(recording), do_compression=True, oned_as="column")


def _write_edf(recording: Recording, path: Path) -> None:
    """EDF has whole records and 16 bits. The last record is padded, and an annotation marks where."""
    import edfio

    check_loadable(recording.name, recording.samples * len(recording.channels) * 8)
    values = np.hstack([np.asarray(a) for a in (recording.emg, recording.labels) if a is not None])
    if not np.isfinite(values).all():
        raise InputError(
            f"{recording.name} has missing or unlabelled samples, which EDF cannot hold. "
            "Export it as .mat or .csv."
        )
    per_record = max(1, round(recording.rate_hz))
    duration = float(f"{per_record / recording.rate_hz:.7g}"[:8])
    rate = per_record / duration
    full = [*recording.channels, *recording.dofs]
    short = [name.encode("ascii", "replace").decode() for name in full]
    short = (
        short if max(map(len, short)) <= 16 else list(distinct_names([name[:10] for name in short]))
    )
    if short != full:
        warn("EDF has room for 16 ASCII characters, so some names were changed.")
    kind = "EMG envelope" if recording.envelope else "EMG"
    padded = np.pad(values.astype(float), ((0, -len(values) % per_record), (0, 0)), "edge")
    count = len(recording.channels)
    factor, unit = _edf_unit(padded[:, :count], recording.unit)
    padded[:, :count] *= factor
    signals = []
    for index, (name, column) in enumerate(zip(short, padded.T, strict=True)):
        whole = (column == np.round(column)).all() and np.abs(column).max() <= 32767
        signals.append(
            edfio.EdfSignal(
                column,
                rate,
                label=name,
                transducer_type=kind if index < count else "label",
                physical_dimension=unit if index < count else "",
                physical_range=(-32768, 32767) if whole else None,
            )
        )
    marks = [(start / rate, f"run {n}") for n, start in enumerate(recording.run_starts[1:], 2)]
    marks += [(recording.samples / rate, END_OF_DATA)] * bool(recording.samples % per_record)
    annotations = [edfio.EdfAnnotation(onset, None, text) for onset, text in marks]
    edfio.Edf(signals, data_record_duration=duration, annotations=annotations or None).write(path)


def _edf_unit(emg: np.ndarray, unit: str) -> tuple[float, str]:
    """One factor for all channels, and the unit after it. Eight characters cannot write a tiny range."""
    sizes = np.abs(emg).max(axis=0)
    if not unit and 0 < sizes.max() < 0.01:
        warn("The EMG seems to be in volts, and was written in microvolts.")
        return 1e6, "uV"
    factor = unit_factor(unit, "µV")
    if (
        factor
        and factor > 1
        and ((sizes > 0) & (sizes < 0.01)).any()
        and sizes.max() * factor < 1e7
    ):
        warn(f"The EMG is in {unit}, and was written in microvolts.")
        return factor, "uV"
    return 1, unit.replace("µ", "u").encode("ascii", "replace").decode()[:8]
