"""Features: one value per channel, or pair of channels, per frame."""

from decoders.features.base import Features
from decoders.registry import Registry

FEATURES: Registry[Features] = Registry(
    "feature",
    __name__,
    {
        "mav": "mav.Mav",
        "var": "power.Var",
        "rms": "power.Rms",
        "logvar": "power.LogVar",
        "envelope": "envelope.Envelope",
    },
)
