"""A stored model is the trained one, whichever library trained it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from decoders import (
    Decoder,
    ScikitDecoder,
    check_component,
    decode,
    load_model,
    register_decoder,
    reseat,
    save_model,
    train,
)
from decoders.checking.storing import prove_storable
from decoders.data.classes import as_classes
from decoders.data.preparation import prepare
from recordings import InputError
from tests.decoders.test_reseating import accuracy, bare, today
from tests.planted import held, planted


@dataclass
class Forgetful(Decoder):
    """As PyTorch users write it: the network exists from the start, and is trained in place."""

    def __post_init__(self):
        self.net = {"weights": np.zeros(1)}

    def fit(self, data):
        self.net["weights"] = np.linalg.lstsq(data.features, data.targets)[0]
        self.dofs_ = len(data.dofs)

    def predict(self, features):
        return features @ np.broadcast_to(self.net["weights"], (features.shape[1], self.dofs_))


class Unfinished(Decoder):
    def fit(self, data):
        self.net = np.linalg.lstsq(data.features, data.targets)[0]

    def predict(self, features):
        return features @ self.net


@dataclass
class WithAnObjectAsSetting(Unfinished):
    helper: object = field(default_factory=object)


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        (Forgetful, r"decodes differently.*self\.net.*TorchDecoder"),
        (Unfinished, r"raises AttributeError.*self\.net"),
        (WithAnObjectAsSetting, "its setting helper"),
    ],
)
@pytest.mark.parametrize("keeps_calibration", [True, False])
def test_weights_that_a_file_would_lose_are_refused(kind, said, keeps_calibration, tmp_path):
    register_decoder("mine")(kind)
    model, path = train(planted(), "mine"), tmp_path / "m.h5"
    save_model(train(planted(), "ridge"), path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=said):
        save_model(
            model if keeps_calibration else replace(model, calibration=None), path, force=True
        )
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]
    with pytest.raises(InputError, match=said):
        prove_storable("mine")


def test_nothing_is_claimed_of_a_decoder_that_noise_cannot_train():
    @register_decoder("three")
    class Three(Forgetful):
        def fit(self, data):
            assert len(data.channels) == 3
            super().fit(data)

    assert prove_storable("three") is False
    with pytest.raises(InputError, match="changes on saving"):
        prove_storable("three", channels=3)


def test_a_classifier_gives_scikit_learns_own_classes():
    training, test = held(0), held(1)
    model = train(training, "sklearn:LinearDiscriminantAnalysis", features="logvar")
    data = prepare([training], model.features, model.channels).data
    frames, numbers, positions = as_classes(data)
    own = LinearDiscriminantAnalysis().fit(data.features[frames], numbers)
    unseen = prepare([test], model.features, model.channels).data.features
    assert np.array_equal(model.decoder.predict(unseen), positions[own.predict(unseen)])
    assert sorted(map(tuple, positions)) == [(-1, 0), (0, -1), (0, 0), (0, 1), (1, 0)]
    assert accuracy(model, test) > 0.99
    assert not model.decoder.simultaneous


@pytest.mark.slow
@pytest.mark.parametrize(
    "decoder",
    [
        "sklearn:SVC",
        "sklearn:RandomForestClassifier,n_estimators=5",
        "sklearn:PCA+LogisticRegression,pca__n_components=4",
        "sklearn:PolynomialFeatures+Ridge",
        "sklearn:SVR",
        "sklearn:LinearDiscriminantAnalysis+KNeighborsClassifier",
        make_pipeline(LinearDiscriminantAnalysis("eigen", 0.1), LinearDiscriminantAnalysis()),
        make_pipeline(PCA(4), LinearDiscriminantAnalysis()),
    ],
    ids=str,
)
def test_an_estimator_is_stored_with_no_pickle(decoder, tmp_path, monkeypatch):
    model = train(planted(), decoder)
    save_model(model, tmp_path / "m.h5")
    wanted = decode(model, planted(1)).estimates
    monkeypatch.setattr("pickle.loads", None)
    stored = load_model(tmp_path / "m.h5")
    found = decode(stored, planted(1), chunk=50).estimates
    assert np.mean(np.abs(found - wanted).max(axis=1) < 1e-3) > 0.995
    assert np.array_equal(found, decode(stored, planted(1)).estimates)
    assert stored.decoder.simultaneous == model.decoder.simultaneous


@pytest.mark.slow
def test_a_pipeline_that_holds_code_is_evaluated_but_not_saved(tmp_path):
    model = train(
        planted(), make_pipeline(FunctionTransformer(np.tanh), LinearDiscriminantAnalysis())
    )
    with pytest.raises(InputError, match="evaluated but not saved"):
        save_model(model, tmp_path / "m.h5")
    with pytest.raises(InputError, match="neither a classifier nor a regressor"):
        train(planted(), "sklearn:PCA")


@pytest.mark.slow
def test_a_named_pipeline_opens_without_its_plug_in_and_is_reseated_with_it(tmp_path, monkeypatch):
    @register_decoder("mine")
    class Mine(ScikitDecoder):
        features = "logbands"

        def build(self):
            return make_pipeline(PCA(6), LinearDiscriminantAnalysis())

    assert not any(check_component("mine").values())
    save_model(train(held(), "mine"), tmp_path / "m.h5")
    use, test = bare(today(2)), today(2, seed=6)
    assert accuracy(load_model(tmp_path / "m.h5"), test) < 0.5
    assert accuracy(reseat(tmp_path / "m.h5", use).model, test) > 0.95
    monkeypatch.setattr("decoders.models.DECODERS.plugins", {})
    assert accuracy(load_model(tmp_path / "m.h5"), held(1)) > 0.99
    with pytest.raises(InputError, match=r"needs its decoder.*--plugin"):
        reseat(tmp_path / "m.h5", use)
