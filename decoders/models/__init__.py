"""Decoders: from features to positions."""

import copy
from typing import Any, Protocol, cast

from decoders.models.base import Decoder
from decoders.plugins.registry import Registry

DECODERS: Registry[Decoder] = Registry(
    "decoder",
    __name__,
    {
        "mixture": "mixture.decoder.Mixture",
        "graded": "graded.decoder.Graded",
        "kalman": "kalman.Kalman",
        "ridge": "ridge.Ridge",
        "safe": "safe.SafeDecoder",
        "experts": "experts.Experts",
        "mlp": "mlp.Mlp",
        "krr": "krr.KernelRidge",
        "elastic": "elastic.Elastic",
        "single": "single.Single",
        "temporal": "temporal.Temporal",
        "lda": "lda.Lda",
        "direct": "direct.decoder.Direct",
        "sklearn": "foreign.scikit.Scikit",
        "onnx": "foreign.onnx_decoder.Onnx",
    },
)


class ScikitEstimator(Protocol):
    """A scikit-learn estimator."""

    def get_params(self, deep: bool = True) -> dict[str, Any]: ...


DecoderLike = str | Decoder | ScikitEstimator


def make_decoder(spec: DecoderLike) -> Decoder:
    """An unshared decoder, from its name and settings or from an instance."""
    if isinstance(spec, str):
        return DECODERS.create(spec)
    if hasattr(spec, "get_params") and not hasattr(spec, "reset"):
        return DECODERS.lookup("sklearn")(spec)
    return cast(Decoder, copy.deepcopy(spec))
