"""The decoder that a scikit-learn estimator or a network becomes in a model file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from decoders.data.training_set import TrainingSet
from decoders.models import DECODERS, make_decoder
from decoders.models.base import Decoder, learned
from decoders.models.foreign.graph import Graph, open_graph
from recordings.support.errors import require
from recordings.support.specs import parse_spec


@dataclass
class Onnx(Decoder):
    """It scales each frame's input, runs the graph and, for a classifier, looks the class up."""

    choosable: ClassVar[bool] = False
    recipe: str = ""
    """The decoder that made the graph, if that has a name, so that it can be trained again."""
    windowed: bool = False
    time_first: bool = False
    """The graph takes a window as time × channel."""
    graph_ = np.zeros(0, np.uint8)
    mean_ = np.zeros(1)
    gain_ = np.ones(1)
    classes_ = np.zeros((0, 0))
    """Class × DoF positions, if the graph gives a class's number or a score for each class."""

    @property
    def features(self) -> str:  # type: ignore[override]
        return "raw" if self.windowed else Decoder.features

    @property
    def simultaneous(self) -> bool:  # type: ignore[override]
        return not len(self.classes_)

    def fit(self, data: TrainingSet) -> None:
        require(
            bool(self.recipe),
            "this ONNX graph cannot be trained here: it came from a file, or from a Python object "
            "that has no name. To use an ONNX file, run: handbench import-onnx",
        )
        require(
            (name := parse_spec(self.recipe)[0]) in DECODERS.names(),
            f"training this model again needs its decoder {name}. Load that with --plugin.",
        )
        maker: Any = make_decoder(self.recipe)
        require(hasattr(maker, "stored"), f"{self.recipe} does not make an ONNX graph.")
        maker.fit(data)
        vars(self).pop("_graph", None)
        vars(self).update(learned(maker.stored()))

    @cached_property
    def _graph(self) -> Graph:
        return open_graph(self.graph_.tobytes())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_graph"}

    def reset(self) -> None:
        _ = self._graph  # a live frame must not wait for it to be opened

    def arranged(self, frames: np.ndarray, graph: Graph) -> np.ndarray:
        frames = frames.swapaxes(1, 2) if self.time_first else frames
        if len(graph.shape) != 4:
            return frames
        last = graph.shape[3] == 1 and (frames.shape[2] != 1 or graph.shape[2] == 1)
        return frames[..., None] if last else frames[:, None]

    def predict(self, features: np.ndarray) -> np.ndarray:
        found = self._graph(self.arranged((features - self.mean_) * self.gain_, self._graph))
        if not len(self.classes_):
            return found.astype(float)
        chosen = found[:, 0] if found.dtype.kind in "iu" else found.argmax(axis=1)
        known = 0 <= chosen.min() <= chosen.max() < len(self.classes_)
        require(known, f"the ONNX graph chose a class beyond its {len(self.classes_)}.")
        # A score of −∞ rules a class out. If all are ruled out, the hand rests.
        best = found.max(axis=1, keepdims=True)
        return np.where(np.isnan(best), np.nan, self.classes_[chosen] * (best > -np.inf))


def holding(graph: bytes, decoder: Onnx, **arrays: np.ndarray) -> Onnx:
    """`decoder`, now with this graph and with those of its other arrays that are given."""
    vars(decoder).update(arrays, graph_=np.frombuffer(graph, np.uint8))
    return decoder
