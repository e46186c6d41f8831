"""A model that can be passed on, as it holds nobody's EMG."""

from dataclasses import replace

from decoders.control.model import Model
from decoders.control.model_file import ModelLike, load_model
from decoders.models.base import assessing
from recordings.support.errors import warn


def emg_seconds(model: Model) -> float:
    """How much EMG it keeps of its calibration."""
    return sum(one.duration_s for one in model.calibration.recordings) if model.calibration else 0


def without_emg(model: ModelLike) -> Model:
    """A copy of a model that gives the same commands, and keeps no EMG.

    A warning says what the copy can no longer do.

    Parameters
    ----------
    model
        A model, or the path of a model or session file.

    Returns
    -------
    Model
        The copy. Save it with `save_model`.
    """
    whole = load_model(model)
    if getattr(whole.decoder, "keeps_frames", False):
        warn("this decoder needs the features of some training frames, so those stay in the file.")
    if not emg_seconds(whole):
        return whole
    rejecting = (
        "" if whole.familiar or assessing(whole.decoder) else " --reject cannot be turned on."
    )
    warn(
        "without its calibration, the model cannot notice that the electrodes have moved. It cannot "
        "be reseated, be topped up or adapt, unless --earlier names the recording that it was "
        f"trained on.{rejecting}"
    )
    return replace(whole, calibration=None)
