"""The recording file."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from recordings.core.dofs import grips_in, with_grips
from recordings.core.recording import Recording
from recordings.core.samples import Samples, block_spans, load_if_small
from recordings.storage import hdf5
from recordings.support.files import PathLike, new_file
from recordings.support.limits import check_shape

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 4
_SETTINGS = ("rate_hz", "channels", "envelope", "dofs", "cued", "run_starts", "unit")
_IDENTITY = ("name", "subject", "meta")
_CODES = ("movements", "repetitions")


def save_recording(recording: Recording, path: PathLike, *, force: bool = False) -> None:
    """Write a recording as our own HDF5 file.

    Parameters
    ----------
    recording
        What to save.
    path
        The file to write.
    force
        Whether an existing file may be replaced.
    """
    import h5py

    with new_file(path, force) as scratch, h5py.File(scratch, "w") as file:
        write_recording(recording, file)


def write_recording(
    recording: Recording, group: "h5py.Group", compress_labels: bool = False
) -> None:
    settings = {name: getattr(recording, name) for name in _SETTINGS + _IDENTITY}
    if recording.electrodes:
        settings["electrodes"] = asdict(recording.electrodes)
    if recording.postures:
        settings["postures"] = recording.postures
    if grips := grips_in(recording.dofs):
        settings["grips"] = grips
    hdf5.stamp(group, "recording", FORMAT_VERSION, settings)
    _write(group, "emg", recording.emg, compress=False)
    if recording.labels is not None:
        _write(group, "labels", recording.labels, compress_labels)
    for name in _CODES:
        if getattr(recording, name) is not None:
            group.create_dataset(
                name, data=getattr(recording, name), compression="gzip", fletcher32=True
            )


def _write(group: "h5py.Group", name: str, samples: Samples, compress: bool) -> None:
    # The checksum turns a flipped bit into an error instead of a wrong score.
    rows = min(len(samples), max(1, 2**16 // samples.shape[1]))
    stored = group.create_dataset(
        name,
        samples.shape,
        samples.dtype,
        chunks=(rows, samples.shape[1]),
        fletcher32=True,
        compression=1 if compress else None,
    )
    for start, stop in block_spans(samples, rows=16 * rows):
        stored[start:stop] = samples[start:stop]


def read_recording(file: "h5py.Group") -> Recording:
    settings = hdf5.read_settings(file, "recording", FORMAT_VERSION)
    settings["dofs"] = with_grips(settings["dofs"], settings.pop("grips", ()))
    for name in ("emg", "labels", *_CODES):
        if name in file:
            stored = hdf5.dataset(file, name)
            check_shape(file.file.filename, len(stored), stored.shape[-1] if stored.ndim > 1 else 1)
            hdf5.check_written(stored)
            settings[name] = (
                stored[()] if name in _CODES else load_if_small(hdf5.StoredSamples(stored))
            )
    return Recording(**settings)
