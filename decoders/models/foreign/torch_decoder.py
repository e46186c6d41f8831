"""A PyTorch module on raw windows. Only training needs PyTorch: it decodes as an ONNX graph."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from decoders.data.classes import as_classes
from decoders.data.training_set import TrainingSet
from decoders.features.raw import RawWindows
from decoders.models import DECODERS
from decoders.models.base import Decoder
from decoders.models.foreign.graph import first_line, onnx_module, open_graph
from decoders.models.foreign.onnx_decoder import Onnx, holding
from decoders.models.foreign.onnx_file import inlined
from recordings.support.errors import InputError, missing_extra, require

_SAMPLED_FRAMES = 200


@dataclass
class TorchDecoder(Decoder):
    """Subclass this and write `build`, to train a PyTorch module on raw windows.

    Each channel is standardised on the training data. The module is trained with AdamW on one core,
    a batch of windows at a time, and then runs as an ONNX graph, which needs no PyTorch.

    Parameters
    ----------
    epochs
        Passes over the training frames.
    batch
        Windows in a step.
    learning_rate
        The peak of a one-cycle schedule.
    classify
        Whether the outputs are scores of the movements, or else positions of the DoFs. Default:
        movements if the labels are cues.
    seed
        Of the first weights, and of the order of the windows.
    """

    features: ClassVar[str] = "raw"
    epochs: int = 10
    batch: int = 64
    learning_rate: float = 0.003
    classify: bool | None = None
    seed: int = 0

    def build(self, channels: int, samples: int, outputs: int) -> Any:
        """A `torch.nn.Module` from batch × channels × samples to batch × outputs."""
        raise NotImplementedError

    @property
    def simultaneous(self) -> bool:  # type: ignore[override]
        return self.stored().simultaneous

    def fit(self, data: TrainingSet) -> None:
        require(data.windows is not None, "a TorchDecoder's features must be raw.")
        require(min(self.epochs, self.batch - 1) >= 1, "epochs must be 1 or more, and batch 2.")
        assert data.windows is not None
        windows, targets, classes = data.windows, data.targets.astype("f4"), Onnx.classes_
        if data.cued if self.classify is None else self.classify:
            frames, targets, classes = as_classes(data)
            windows = windows.subset(frames)
        sample = windows[:: -(-len(windows) // _SAMPLED_FRAMES)]
        mean, spread = sample.mean(axis=(0, 2))[:, None], sample.std(axis=(0, 2))[:, None]
        gain = 1 / np.where(spread > 0, spread, np.inf)
        outputs = len(classes) or len(data.dofs)
        with _seeded_torch(self.seed) as torch:
            module = self.build(sample.shape[1], windows.length, outputs)
            _check_shapes(torch, module, sample[:2], outputs)
            self._train(torch, module, windows, mean, gain, targets)
            graph = _exported(torch, module, (sample - mean) * gain)
        recipe = DECODERS.label(self) if DECODERS.name_of(self) else ""
        decoder = Onnx(recipe, windowed=True)
        self._network = holding(graph, decoder, mean_=mean, gain_=gain, classes_=classes)

    def _train(
        self,
        torch: Any,
        module: Any,
        windows: RawWindows,
        mean: np.ndarray,
        gain: np.ndarray,
        targets: np.ndarray,
    ) -> None:
        loss_of = torch.nn.MSELoss()
        if targets.ndim == 1:  # every movement counts alike, however much rest there is
            loss_of = torch.nn.CrossEntropyLoss(torch.tensor(1 / np.bincount(targets)).float())
        rng, steps = np.random.default_rng(self.seed), max(1, len(windows) // self.batch)
        optimiser = torch.optim.AdamW(module.parameters(), self.learning_rate)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, self.learning_rate, total_steps=self.epochs * steps + 1
        )
        module.train()
        for _ in range(self.epochs):
            for frames in np.array_split(rng.permutation(len(windows)), steps):
                given = torch.from_numpy((windows[frames] - mean) * gain)
                loss = loss_of(module(given), torch.from_numpy(targets[frames]))
                require(bool(loss.isfinite()), "the network diverged. Lower its learning_rate.")
                optimiser.zero_grad()
                loss.backward()
                optimiser.step()
                schedule.step()
        module.eval()

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self._network.predict(features)

    def reset(self) -> None:
        self._network.reset()

    def stored(self) -> Onnx:
        return self._network


@contextmanager
def _seeded_torch(seed: int) -> Iterator[Any]:
    """With one thread, since rounding depends on their number. The caller's settings come back."""
    onnx_module("onnxruntime")
    try:
        import onnxscript  # noqa: F401 (the exporter would miss it only after the training)
        import torch
    except ImportError:
        raise missing_extra("torch", "training a PyTorch module") from None
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield torch
    finally:
        torch.set_num_threads(threads)


def _check_shapes(torch: Any, module: Any, windows: np.ndarray, outputs: int) -> None:
    require(isinstance(module, torch.nn.Module), "build must return a torch.nn.Module.")
    wanted = f"the network must turn a batch of shape {windows.shape} into {len(windows), outputs}"
    try:
        with torch.no_grad():
            shape = tuple(module.eval()(torch.from_numpy(windows)).shape)
    except (RuntimeError, ValueError, AttributeError) as error:
        raise InputError(f"{wanted}, but it fails ({first_line(error)})") from error
    require(shape == (len(windows), outputs), f"{wanted}, but it gives {shape}.")


def _exported(torch: Any, module: Any, examples: np.ndarray) -> bytes:
    """The module as a graph, which has been seen to give the same on `examples`."""
    given, log = torch.from_numpy(examples), logging.getLogger("torch.onnx")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            program = torch.onnx.export(module, (given[:1],), dynamo=True, verbose=False)
        graph = inlined(program.model_proto).SerializeToString()
    except Exception as error:
        raise InputError(f"the network cannot be turned into ONNX ({first_line(error)})") from error
    finally:
        log.setLevel(level)
    with torch.no_grad():
        wanted = np.concatenate([module(one[None]).numpy() for one in given])
    require(
        np.allclose(open_graph(graph)(examples), wanted, rtol=1e-3, atol=1e-3),
        "the network gives other outputs as ONNX. Is it random, or does it keep state, in eval mode?",
    )
    return graph
