"""A calibration inside a model's file: what is kept of each sitting, and how it has moved since."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np

from decoders.calibration.placements import Placement
from decoders.calibration.signature import Held
from decoders.calibration.sittings import Calibration, Sitting, device_of
from decoders.calibration.summary import Summary
from decoders.data.labels import LabelScale
from decoders.data.moments import Moments
from recordings import ElectrodeLayout, Recording
from recordings.core.dofs import grips_in, with_grips
from recordings.storage import hdf5
from recordings.storage.recording_file import read_recording, write_recording

if TYPE_CHECKING:
    import h5py

_FORMAT_VERSION = 4


def write_calibration(calibration: Calibration, group: "h5py.Group") -> None:
    settings = {
        "channels": calibration.channels,
        "electrodes": calibration.electrodes and asdict(calibration.electrodes),
        "scale": [calibration.scale.rest.tolist(), calibration.scale.span.tolist()],
        "dofs": calibration.dofs,
        "grips": grips_in(calibration.dofs),
        "device": calibration.device,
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
        if isinstance(one.recording, Summary):
            _write_summary(one.recording, group.create_group(str(number)))
        elif (stored := _already_stored(one.recording, group)) is not None:
            group[str(number)] = stored
        else:
            write_recording(one.recording, group.create_group(str(number)), compress_labels=True)
            group[str(number)].attrs["digest"] = one.recording.digest


def _write_summary(summary: Summary, group: "h5py.Group") -> None:
    facts = {
        name: value for name, value in vars(summary).items() if name not in ("held", "moments")
    }
    hdf5.stamp(group, "summary", _FORMAT_VERSION, facts)
    group.update({f"held/{name}": array for name, array in summary.held._asdict().items()})
    if summary.moments:
        group.update({f"moments/{name}": array for name, array in vars(summary.moments).items()})


def _read_sitting(group: "h5py.Group") -> Recording | Summary:
    """Whole, since the file may be replaced by the model that is made from this one."""
    if "held" not in group:
        stored = read_recording(group)
        return replace(stored, emg=stored.emg[:], labels=stored.require_labels()[:])

    def arrays(part: str) -> dict[str, np.ndarray]:
        return {name: hdf5.dataset(group[part], name)[()] for name in group[part]}

    facts = hdf5.read_settings(group, "summary", _FORMAT_VERSION)
    facts |= {name: tuple(facts[name]) for name in ("channels", "described")}
    moments = Moments(**arrays("moments")) if "moments" in group else None
    return Summary(**facts, held=Held(**arrays("held")), moments=moments)


def _already_stored(recording: Recording, group: "h5py.Group") -> "h5py.Group | None":
    """A session's models share their sittings, so that a change of gain does not copy the EMG."""
    others = group.file.get("model/calibration", {}).values()
    return next((o for o in others if o.attrs.get("digest") == recording.digest), None)


def read_calibration(group: "h5py.Group") -> Calibration:
    settings, sittings = hdf5.read_settings(group, "calibration", _FORMAT_VERSION), []
    for number, one in enumerate(settings["sittings"]):
        recording = _read_sitting(group[str(number)])
        gains = None if one["gains"] is None else np.array(one["gains"])
        sittings.append(Sitting(recording, Placement(**one["placement"]), gains, one["inferred"]))
    layout = settings["electrodes"] and ElectrodeLayout(**settings["electrodes"])
    scale = LabelScale(*map(np.array, settings["scale"]))
    latest, oldest = sittings[0].recording, sittings[-1].recording
    if "device" in settings:
        dofs, device = with_grips(settings["dofs"], settings["grips"]), tuple(settings["device"])
    else:
        assert isinstance(latest, Recording) and isinstance(oldest, Recording)
        dofs, device = latest.dofs, device_of(oldest)
    facts = layout, scale, settings["lag_s"], dofs, device
    found = Calibration(tuple(sittings), tuple(settings["channels"]), *facts)
    if found.layout.kind == "separate" and any(one.placement != Placement() for one in sittings):
        # In version 3, a top-up took any number of electrodes for a ring.
        return replace(found, electrodes=ElectrodeLayout("ring", (device,)))
    return found
