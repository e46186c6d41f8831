"""Running a model over a whole recording, and saying whether it fits."""

from typing import Any

import numpy as np

from decoders.control.decoding import Decoded, check_levels, play
from decoders.control.keywords import takes_settings
from decoders.control.model_file import ModelLike, load_model
from decoders.control.recipe import RESPONSE
from decoders.recalibration.checking import warn_of_misfit
from decoders.smoothers.base import Smoother
from recordings import InputError, open_recording
from recordings.opening import RecordingLike


@takes_settings(RESPONSE)
def decode(
    model: ModelLike,
    recording: RecordingLike,
    *,
    smoother: str | Smoother | None = None,
    chunk: int | None = None,
    details: bool = False,
    **settings: Any,
) -> Decoded:
    """Run a model over a recording, each run from rest.

    Parameters
    ----------
    model
        A model, or the path of a model or session file.
    recording
        A recording, or the path of one.
    smoother
        Such as "latch:c=1". Default: the model's own.
    chunk
        Samples to feed at a time. Any number gives the same result.
    details
        Whether to keep each frame's `features` and, from `mixture`, its `probabilities`. Both
        are dictionaries of columns, as `pandas.DataFrame` takes them.

    Returns
    -------
    Decoded
        `time_s`, `estimates` and `commands`, with a row for each frame.
    """
    trained = load_model(model).adjusted(**settings)
    source = open_recording(recording)
    if chunk is not None and chunk < 1:
        raise InputError("a chunk must hold at least one sample.")
    check_levels(trained, source)
    played = play(trained, source, source.runs, smoother, chunk, details)
    if not len(played.estimates):
        raise InputError(f"{source.name} is too short to decode: it holds less than one frame.")
    if not trained.recipe.switches:  # co-contractions are unlike any cue
        warn_of_misfit(trained, source)
    time_s, estimates = played.last_samples / source.rate_hz, played.estimates
    joints = np.array(trained.dofs)[played.joints] if played.joints[0] >= 0 else None
    made = trained.scale.restore(estimates), played.commands, joints
    return Decoded(trained.dofs, time_s, *made, played.features, played.probabilities)
