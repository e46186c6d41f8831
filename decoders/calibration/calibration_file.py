"""A calibration inside a model's file: a recording for each sitting, and how it has moved since."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np

from decoders.calibration.placements import Placement
from decoders.calibration.sittings import Calibration, Sitting
from decoders.data.labels import LabelScale
from recordings import ElectrodeLayout
from recordings.storage import hdf5
from recordings.storage.recording_file import read_recording, write_recording

if TYPE_CHECKING:
    import h5py

_FORMAT_VERSION = 3


def write_calibration(calibration: Calibration, group: "h5py.Group") -> None:
    settings = {
        "channels": calibration.channels,
        "electrodes": calibration.electrodes and asdict(calibration.electrodes),
        "scale": [calibration.scale.rest.tolist(), calibration.scale.span.tolist()],
        "lag_s": calibration.lag_s,
        "sittings": [
            {
                "placement": asdict(one.placement),
                "gains": None if one.gains is None else one.gains.tolist(),
                "inferred": one.inferred,
            }
            for one in calibration.sittings
        ],
    }
    hdf5.stamp(group, "calibration", _FORMAT_VERSION, settings)
    for number, one in enumerate(calibration.sittings):
        if (stored := _already_stored(one, group)) is not None:
            group[str(number)] = stored
        else:
            write_recording(one.recording, group.create_group(str(number)), compress_labels=True)
            group[str(number)].attrs["digest"] = one.recording.digest


def _already_stored(sitting: Sitting, group: "h5py.Group") -> "h5py.Group | None":
    """A session's models share their sittings, so that a change of gain does not copy the EMG."""
    others = group.file.get("model/calibration", {}).values()
    return next((o for o in others if o.attrs.get("digest") == sitting.recording.digest), None)


def read_calibration(group: "h5py.Group") -> Calibration:
    settings, sittings = hdf5.read_settings(group, "calibration", _FORMAT_VERSION), []
    for number, one in enumerate(settings["sittings"]):
        stored = read_recording(group[str(number)])
        # Read whole, since the file may be replaced by the model that is made from this one.
        recording = replace(stored, emg=stored.emg[:], labels=stored.require_labels()[:])
        gains = None if one["gains"] is None else np.array(one["gains"])
        sittings.append(Sitting(recording, Placement(**one["placement"]), gains, one["inferred"]))
    layout = settings["electrodes"] and ElectrodeLayout(**settings["electrodes"])
    scale = LabelScale(*map(np.array, settings["scale"]))
    return Calibration(
        tuple(sittings), tuple(settings["channels"]), layout, scale, settings["lag_s"]
    )
