"""Checking and running an ONNX graph. It may hold standard operators and its own weights, no more."""

import os
from collections.abc import Iterator
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from recordings.support.errors import InputError, listing, missing_extra, require

_STANDARD_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")
_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}


def onnx_module(name: str) -> ModuleType:
    # Unless this is set before it loads, onnxruntime reports its use to its maker.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    try:
        return import_module(name)
    except ImportError:
        raise missing_extra("onnx", "storing or running an ONNX graph") from None


class Graph:
    """A graph that has been checked. It has one input, and only its first output is used."""

    def __init__(self, serialised: bytes) -> None:
        _check(serialised)
        runtime = onnx_module("onnxruntime")
        options = runtime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        try:
            self._session = runtime.InferenceSession(serialised, options, ["CPUExecutionProvider"])
        except Exception as error:
            raise InputError(f"the ONNX graph cannot be run ({first_line(error)})") from None
        inputs = self._session.get_inputs()
        require(len(inputs) == 1, f"the ONNX graph must have one input, and has {len(inputs)}.")
        kind = inputs[0].type
        require(kind in _INPUT_TYPES, f"the ONNX graph must take float or double, not {kind}.")
        self._input, self._type = inputs[0].name, _INPUT_TYPES[kind]
        self._output = [self._session.get_outputs()[0].name]
        self.shape = tuple(size if isinstance(size, int) else None for size in inputs[0].shape)
        """Of the input, with None for an open size."""

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        """Frame × output. Each frame goes alone, as rounding could depend on the size of a batch."""
        given = np.ascontiguousarray(frames[:, None], self._type)
        try:
            run, name = self._session.run, self._input
            return np.array([run(self._output, {name: one})[0].ravel() for one in given])
        except Exception as error:
            raise InputError(
                f"the ONNX graph fails on an input of shape {given.shape[1:]} ({first_line(error)})"
            ) from None


open_graph = lru_cache(maxsize=4)(Graph)


def first_line(error: Exception) -> str:
    return (str(error).strip() or repr(error)).splitlines()[0][:300]


def parse(serialised: bytes) -> Any:
    onnx = onnx_module("onnx")
    try:
        return onnx.ModelProto.FromString(serialised)
    except Exception:
        raise InputError("this is not an ONNX graph, or it is damaged.") from None


def _check(serialised: bytes) -> None:
    onnx, model = onnx_module("onnx"), parse(serialised)
    parts = list(messages(model))
    tensors = [part for part in parts if isinstance(part, onnx.TensorProto)]
    if any(one.external_data or one.data_location != one.DEFAULT for one in tensors):
        raise InputError(
            "the ONNX graph keeps its weights in another file, and a model reads nothing outside "
            "itself. Import it again with import-onnx."
        )
    nodes = [part for part in parts if isinstance(part, onnx.NodeProto)]
    if custom := {f"{n.domain}.{n.op_type}" for n in nodes if n.domain not in _STANDARD_DOMAINS}:
        raise InputError(
            f"the ONNX graph has custom operators, which would be code: {listing(sorted(custom))}."
        )
    try:
        onnx.checker.check_model(model)
    except Exception as error:
        raise InputError(f"the ONNX graph is not valid ({first_line(error)})") from None


def messages(message: Any) -> Iterator[Any]:
    """It and all that it holds, however deep: a branch, a function or a constant can hold weights."""
    yield message
    for field, value in message.ListFields():
        if field.message_type:
            for part in [value] if hasattr(value, "ListFields") else value:
                yield from messages(part)
