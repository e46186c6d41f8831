"""A short name for exactly one controller."""

import hashlib
import json

import numpy as np

from decoders.control.model import Model
from decoders.models.base import learned


def identity_of(model: Model) -> str:
    """It follows from what the decoder learned and how it is answered, smoother apart.

    So a model, its copy without EMG and its exported C all have the same.
    """
    facts = [model.channels, model.dofs, model.control, float(model.top_speed), bool(model.reject)]
    facts += [model.strictness] * (model.strictness != 1)
    facts += [float(model.strictness), [dof in model.posed_grips for dof in model.dofs]]
    digest = hashlib.sha256(json.dumps(facts).encode())
    arrays = [value for _, value in sorted(learned(model.decoder).items())]
    for array in (*arrays, model.gains, model.dead_zones):
        digest.update(np.asarray(array, "<f8").tobytes())
    return digest.hexdigest()[:12]
