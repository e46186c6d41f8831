"""Any scikit-learn regressor, classifier or pipeline as a decoder."""

import ast
import copy
import warnings
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from decoders.data.classes import as_classes
from decoders.data.scaling import standardisation
from decoders.data.training_set import TrainingSet
from decoders.models import DECODERS
from decoders.models.base import Decoder, agree
from decoders.models.foreign.graph import first_line, onnx_module
from decoders.models.foreign.onnx_decoder import Onnx, holding
from recordings.support.errors import InputError, require, unknown

_KEPT_FRAMES = 200


class ScikitDecoder(Decoder):
    """Subclass this and write `build`, to use a scikit-learn estimator or pipeline by name.

    Features are standardised, and an unset `random_state` becomes 0. A classifier learns which
    movement is made, and makes it at the level of its calibration. The model is stored as ONNX.
    """

    def build(self) -> Any:
        """An estimator that has not been fitted."""
        raise NotImplementedError

    @property
    def simultaneous(self) -> bool:  # type: ignore[override]
        from sklearn.base import is_classifier

        return not is_classifier(self.build())

    def fit(self, data: TrainingSet) -> None:
        from sklearn.base import clone
        from sklearn.multioutput import MultiOutputRegressor
        from sklearn.utils import get_tags

        estimator = clone(self.build())
        kind = get_tags(estimator).estimator_type
        require(
            kind in ("classifier", "regressor") or (not kind and hasattr(estimator, "predict")),
            f"{DECODERS.label(estimator)} is neither a classifier nor a regressor, nor ends in one.",
        )
        settings = estimator.get_params().items()
        estimator.set_params(
            **{k: 0 for k, v in settings if k.endswith("random_state") and v is None}
        )
        self.mean_, self.gain_ = standardisation(data.features)
        x, self.classes_ = (data.features - self.mean_) * self.gain_, Onnx.classes_
        y = data.targets[:, 0] if len(data.dofs) == 1 else data.targets
        if kind == "classifier":
            frames, y, self.classes_ = as_classes(data)
            x = x[frames]
        elif y.ndim == 2 and not get_tags(estimator).target_tags.multi_output:
            estimator = MultiOutputRegressor(estimator)
        try:
            self.estimator_ = estimator.fit(x, y)
        except ValueError as error:
            raise InputError(f"decoder sklearn: {error}") from error
        self.examples_ = data.features[:: -(-len(data) // _KEPT_FRAMES)].copy()

    def predict(self, features: np.ndarray) -> np.ndarray:
        found = self.estimator_.predict((features - self.mean_) * self.gain_)
        return self.classes_[found] if len(self.classes_) else np.reshape(found, (len(found), -1))

    def stored(self) -> Onnx:
        """In double precision, unless an operator has only single."""
        convert, cause = onnx_module("skl2onnx").to_onnx, "its output changes"
        arrays = {"mean_": self.mean_, "gain_": self.gain_, "classes_": self.classes_}
        for kind in (np.float64, np.float32):
            try:
                with warnings.catch_warnings(action="ignore"):
                    graph = convert(_convertible(self.estimator_), self.examples_[:1].astype(kind))
                decoder = holding(graph.SerializeToString(), Onnx(self._recipe), **arrays)
                if agree(decoder.predict(self.examples_), self.predict(self.examples_), True):
                    return decoder
            except Exception as error:
                cause = first_line(error)
        raise InputError(
            f"{DECODERS.label(self.build())} can be evaluated but not saved: model files hold no "
            f"code, and it cannot be turned into ONNX ({cause})"
        )

    @property
    def _recipe(self) -> str:
        return DECODERS.label(self) if DECODERS.name_of(self) else ""


def _convertible(step: Any, transforms: bool = False) -> Any:
    """skl2onnx takes LDA for a classifier wherever it stands, so where it projects it becomes a PCA."""
    from sklearn.decomposition import PCA
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.multioutput import MultiOutputRegressor
    from sklearn.pipeline import FeatureUnion, Pipeline

    step = copy.copy(step)
    if isinstance(step, Pipeline):
        last = step.steps[-1][0]
        step.steps = [(n, _convertible(own, transforms or n != last)) for n, own in step.steps]
    elif isinstance(step, FeatureUnion):
        step.transformer_list = [(n, _convertible(own, True)) for n, own in step.transformer_list]
    elif isinstance(step, MultiOutputRegressor):
        step.estimators_ = list(map(_convertible, step.estimators_))
    elif hasattr(step, "best_estimator_"):
        step.best_estimator_ = _convertible(step.best_estimator_, transforms)
    elif transforms and isinstance(step, LinearDiscriminantAnalysis):
        count = step.n_features_in_
        mean = getattr(step, "xbar_", np.zeros(count))
        axes = step.transform(mean + np.eye(count)).T
        step = PCA(len(axes))
        vars(step).update(
            components_=axes, mean_=mean, n_components_=len(axes), n_features_in_=count
        )
    return step


class Scikit(ScikitDecoder):
    """An estimator that was passed as an object, or named as in `sklearn:SVC`."""

    choosable: ClassVar[bool] = False

    def __init__(self, estimator: Any, spec: str = "") -> None:
        self.estimator, self.spec = estimator, spec

    @classmethod
    def from_options(cls, options: dict[str, str]) -> "Scikit":
        """For `sklearn:Lasso,alpha=0.01`, and the pipeline `sklearn:PCA+SVC,svc__C=3`."""
        from sklearn.pipeline import make_pipeline
        from sklearn.utils import all_estimators

        known, names = dict(all_estimators()), options.pop("", "")
        for name in names.split("+"):
            if name not in known:
                raise unknown("scikit-learn estimator", name, known)
        spec = ",".join([f"sklearn:{names}", *(f"{key}={text}" for key, text in options.items())])
        values: dict[str, Any] = dict(options)
        for key, text in options.items():
            with suppress(ValueError, SyntaxError):
                values[key] = ast.literal_eval(text.title() if text in ("true", "false") else text)
        try:
            if "+" not in names:
                return cls(known[names](**values), spec)
            steps = [known[name]() for name in names.split("+")]
            return cls(make_pipeline(*steps).set_params(**values), spec)
        except (TypeError, ValueError) as error:
            raise InputError(f"decoder sklearn: {error}.") from None

    def build(self) -> Any:
        return self.estimator

    @property
    def _recipe(self) -> str:
        return self.spec
