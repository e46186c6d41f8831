"""Finding out whether a decoder can be stored, before anyone's time is spent on training it."""

import warnings
from collections.abc import Sequence

import numpy as np

from decoders.control.model_file import as_stored
from decoders.entry.training import train
from decoders.models import DECODERS, DecoderLike, make_decoder
from decoders.training.train import ConstantModel
from recordings import Recording

_CUE_S = 2


def prove_storable(
    decoder: DecoderLike,
    features: str | None = None,
    dofs: Sequence[str] = ("wrist", "grip"),
    channels: int = 8,
    rate_hz: float = 1000,
) -> bool:
    """Train it on a little noise, and reload it. If that shows a fault, it is an `InputError`.

    It returns False for a decoder that cannot be trained on such noise, of which nothing is known.
    """
    made = make_decoder(decoder)
    own = DECODERS.name_of(made) not in (None, *DECODERS.plugins) and not hasattr(made, "stored")
    if own:
        return True
    with warnings.catch_warnings(action="ignore"):
        try:
            model = train(_cued_noise(dofs, channels, rate_hz), decoder, features=features)
        except ConstantModel as error:
            model = error.model
        except Exception:
            return False
        as_stored(model)
    return True


def _cued_noise(dofs: Sequence[str], channels: int, rate_hz: float) -> Recording:
    """Each DoF moves twice, with rest between, and makes its own pattern over the channels."""
    rng = np.random.default_rng(0)
    cues = np.tile(np.kron(np.eye(len(dofs)), [[0], [1]]), (2, 1))
    labels = np.repeat(cues, round(_CUE_S * rate_hz), axis=0)
    amplitudes = 0.1 + labels @ rng.random((len(dofs), channels)) ** 2
    emg = amplitudes * rng.normal(size=amplitudes.shape)
    return Recording(emg, rate_hz, labels=labels, dofs=tuple(dofs), cued=True, name="noise")
