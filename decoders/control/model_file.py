"""The model file: JSON and arrays, no code."""

import io
import json
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from decoders.calibration.calibration_file import read_calibration, write_calibration
from decoders.control.model import Model
from decoders.control.recipe import Recipe
from decoders.control.rejection import RejectionModel
from decoders.control.reloading import require_same
from decoders.data.labels import LabelScale
from decoders.features import FEATURES
from decoders.features.base import Signal
from decoders.guarding.limits import learn_limits
from decoders.models import DECODERS
from decoders.models.base import learned
from decoders.plugins.registry import settings_of
from recordings import InputError
from recordings.core.dofs import grips_in, with_grips
from recordings.sessions.session import read_session
from recordings.storage import hdf5
from recordings.support.errors import listing, require
from recordings.support.files import PathLike, new_file

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 4
_OPTIONAL_ARRAYS = ("limits", "levels", "fingerprints", "guard")
_OPTIONAL_SETTINGS = ("smoother", "gain", "dead_zone", "control", "top_speed", "reject", "poses")

ModelLike = Model | PathLike


def save_model(model: Model, path: PathLike, *, force: bool = False) -> None:
    """Write a model as an HDF5 file of settings and arrays, with no code.

    The file is opened again, and is kept only if it decodes as the model does.

    Parameters
    ----------
    model
        What to save.
    path
        The file to write.
    force
        Whether an existing file may be replaced.
    """
    import h5py

    with new_file(path, force) as scratch:
        with h5py.File(scratch, "w") as file:
            write_model(model, file)
        require_same(model, load_model(scratch))


def as_stored(model: Model) -> Model:
    """With the decoder that a file would give back, or an error if that is not the trained one."""
    import h5py

    with h5py.File(io.BytesIO(), "w") as file:
        write_model(replace(model, calibration=None), file)
        reloaded = replace(model, decoder=read_model(file).decoder)
    require_same(model, reloaded)
    return reloaded


def load_model(source: ModelLike) -> Model:
    """Open a model file, or the model inside a session.

    Parameters
    ----------
    source
        A path. "SESSION.h5#NAME" is the model of one condition. A model is returned as it is.

    Returns
    -------
    Model
        Ready for a `Controller`, `decode` or `live`.
    """
    if isinstance(source, Model):
        return source
    path, _, name = str(source).rpartition("#")
    if not path or Path(source).exists():
        path, name = str(source), ""
    with hdf5.reading(path) as file:
        if hdf5.kind_of(file) != "session":
            require(not name, f"{path} is not a session, so it has no condition {name}.")
            return read_model(file)
        session = read_session(file, Path(path))
        names = [block["condition"] for block in session.setup.blocks] or [""]
        if name not in names:
            choices = listing(f"{path}#{one}".rstrip("#") for one in names)
            raise InputError(f"{source}: say which of the session's models is meant: {choices}.")
        if not (group := session.last_model_of(name)):
            raise InputError(f"{source}: this session ended before a model was trained.")
        return read_model(file[group])


def _learned_arrays(decoder: object) -> dict[str, np.ndarray]:
    """What the decoder learned, as arrays, or an error that says why it cannot be stored."""
    name = DECODERS.name_of(decoder)
    if name is None:
        raise InputError(f"register the decoder {type(decoder).__name__} before saving it.")
    arrays = {}
    for key, value in learned(decoder).items():
        plain = isinstance(value, np.ndarray | np.generic | int | float)
        if not plain or np.asarray(value).dtype.kind not in "fiub":
            raise InputError(
                f"the decoder {name} can be evaluated but not saved: its {key} is a "
                f"{type(value).__name__}, and model files hold only numbers and NumPy arrays."
            )
        arrays[key] = np.asarray(value)
    return arrays


def _plain_settings(component: object) -> dict[str, Any]:
    for name, value in settings_of(component).items():
        try:
            json.dumps(value)
        except TypeError:
            raise InputError(
                f"{type(component).__name__} can be evaluated but not saved: its setting {name} is a "
                f"{type(value).__name__}, and model files hold only text and numbers as settings."
            ) from None
    return settings_of(component)


def write_model(model: Model, group: "h5py.Group") -> None:
    decoder = getattr(model.decoder, "stored", lambda: model.decoder)()
    arrays = {f"decoder/{name}": array for name, array in _learned_arrays(decoder).items()}
    settings = {
        # Every setting is written out, so that a later change of default leaves the model alone.
        "decoder": [DECODERS.name_of(decoder), _plain_settings(decoder)],
        "features": [FEATURES.name_of(model.features), _plain_settings(model.features)],
        "signal": asdict(model.signal),
        "channels": model.channels,
        "recorded_channels": model.recorded_channels,
        "columns": model.columns,
        "dofs": model.dofs,
        "grips": grips_in(model.dofs),
        "lag_frames": model.lag_frames,
        "meta": model.meta,
        "unit": model.unit,
        "recipe": model.recipe.given,
        **{name: getattr(model, name) for name in _OPTIONAL_SETTINGS},
    }
    hdf5.stamp(group, "model", FORMAT_VERSION, settings)
    group.create_group("decoder")
    arrays |= {"floor": model.floor, "rest": model.scale.rest, "span": model.scale.span}
    optional = {name: getattr(model, name) for name in _OPTIONAL_ARRAYS}
    arrays |= {name: array for name, array in optional.items() if array is not None}
    if model.familiar:
        arrays |= {f"familiar/{name}": array for name, array in vars(model.familiar).items()}
    for name, array in arrays.items():
        group.create_dataset(name, data=array, fletcher32=array.ndim > 0 and array.size > 0)
    if model.calibration:
        write_calibration(model.calibration, group.create_group("calibration"))


def read_model(group: "h5py.Group") -> Model:
    settings = hdf5.read_settings(group, "model", FORMAT_VERSION)
    try:
        decoder = DECODERS.lookup(settings["decoder"][0])(**settings["decoder"][1])
        kind = FEATURES.lookup(settings["features"][0])
        features = kind(**getattr(kind, "former", {}) | settings["features"][1])
    except InputError as error:
        raise InputError(f"{group.file.filename}: {error}") from None
    for name in group["decoder"]:
        if name.endswith("_") and not name.startswith("_"):
            value = hdf5.dataset(group["decoder"], name)[()]
            setattr(decoder, name, value.item() if value.ndim == 0 else value)
    floor, rest, span = (hdf5.dataset(group, name)[()] for name in ("floor", "rest", "span"))
    optional = {n: hdf5.dataset(group, n)[()] for n in _OPTIONAL_ARRAYS if n in group}
    optional |= {name: _frozen(settings[name]) for name in _OPTIONAL_SETTINGS if name in settings}
    optional["recipe"] = Recipe(**{n: _frozen(v) for n, v in settings.get("recipe", {}).items()})
    if "familiar" in group:
        parts = (hdf5.dataset(group["familiar"], part.name)[()] for part in fields(RejectionModel))
        optional["familiar"] = RejectionModel(*map(np.asarray, parts))
    if "calibration" in group:
        optional["calibration"] = kept = read_calibration(group["calibration"])
        if "guard" not in optional and set(settings["channels"]) <= set(kept.channels):
            optional["guard"] = learn_limits(kept.recordings, settings["channels"]).array
    return Model(
        decoder=decoder,
        features=features,
        signal=Signal(**settings["signal"]),
        channels=tuple(settings["channels"]),
        recorded_channels=tuple(settings["recorded_channels"]),
        columns=_frozen(settings["columns"]),
        floor=floor,
        dofs=with_grips(settings["dofs"], settings.get("grips", ())),
        scale=LabelScale(rest, span),
        lag_frames=settings["lag_frames"],
        unit=settings.get("unit", ""),
        meta=settings["meta"],
        **optional,
    )


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
