"""Decoders: from features to positions."""

import copy
from typing import Any

from decoders.models.base import Decoder
from decoders.registry import Registry

DECODERS: Registry[Decoder] = Registry(
    "decoder",
    __name__,
    {
        "kalman": "kalman.Kalman",
        "ridge": "ridge.Ridge",
    },
)


def make_decoder(spec: Any) -> Decoder:
    """An unshared decoder, from its name and settings or from an instance."""
    if isinstance(spec, str):
        return DECODERS.create(spec)
    return copy.deepcopy(spec)
