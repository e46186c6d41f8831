"""Features: what a decoder is shown of each channel, or pair of channels, in each frame."""

from decoders.features.base import Features
from decoders.plugins.registry import Registry

FEATURES: Registry[Features] = Registry(
    "feature",
    __name__,
    {
        "mav": "mav.Mav",
        "var": "power.Var",
        "rms": "power.Rms",
        "electrode": "power.Electrode",
        "logvar": "power.LogVar",
        "envelope": "envelope.Envelope",
        "bands": "bands.Bands",
        "logbands": "logbands.LogBands",
        "spatial": "spatial.Spatial",
        "hudgins": "hudgins.Hudgins",
        "raw": "raw.Raw",
    },
)
