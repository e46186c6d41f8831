"""From EMG to commands: features, selectors, decoders, smoothers and the controller."""

from importlib.util import find_spec

if (_spec := find_spec("recordings")) and not _spec.submodule_search_locations:
    raise ImportError(f"{_spec.origin} hides handbench's package 'recordings'. Rename it.")

from decoders.checking.checker import check_component
from decoders.control.controller import Controller
from decoders.control.model import Model
from decoders.control.model_file import load_model, save_model
from decoders.control.privacy import without_emg
from decoders.data.training_set import TrainingSet
from decoders.entry.decoding import decode
from decoders.entry.training import train
from decoders.features import FEATURES
from decoders.features.window import WindowFeatures
from decoders.firmware.export import export_controller
from decoders.models import DECODERS
from decoders.models.base import Decoder
from decoders.models.foreign.scikit import ScikitDecoder
from decoders.models.foreign.torch_decoder import TorchDecoder
from decoders.plugins.loading import load_plugin
from decoders.recalibration.reseat import Reseating, reseat
from decoders.recalibration.retraining import with_earlier
from decoders.selection import SELECTORS
from decoders.selection.base import Selection, Selector
from decoders.smoothers import SMOOTHERS
from decoders.smoothers.base import Smoother
from decoders.training.importing import import_onnx
from decoders.training.train import select_channels

register_decoder = DECODERS.register
register_features = FEATURES.register
register_selector = SELECTORS.register
register_smoother = SMOOTHERS.register

__all__ = [
    "Controller",
    "Decoder",
    "Model",
    "Reseating",
    "ScikitDecoder",
    "Selection",
    "Selector",
    "Smoother",
    "TorchDecoder",
    "TrainingSet",
    "WindowFeatures",
    "check_component",
    "decode",
    "export_controller",
    "import_onnx",
    "load_model",
    "load_plugin",
    "register_decoder",
    "register_features",
    "register_selector",
    "register_smoother",
    "reseat",
    "save_model",
    "select_channels",
    "train",
    "with_earlier",
    "without_emg",
]
