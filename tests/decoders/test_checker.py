from dataclasses import dataclass

import numpy as np
import pytest

from decoders import Decoder, check_component, register_decoder


@dataclass
class Honest(Decoder):
    def fit(self, data):
        self.weights_ = np.linalg.lstsq(data.features, data.targets)[0]

    def predict(self, features):
        return features @ self.weights_


class Peeks(Honest):
    def predict(self, features):
        return super().predict(np.roll(features, -1, axis=0))


class Remembers(Honest):
    seen = 0

    def predict(self, features):
        self.seen += len(features)
        return super().predict(features) + np.arange(self.seen - len(features), self.seen)[:, None]


class Forgets(Honest):
    def fit(self, data):
        self.weights = np.linalg.lstsq(data.features, data.targets)[0]

    def predict(self, features):
        return features @ self.weights


class Gambles(Honest):
    def fit(self, data):
        self.weights_ = np.random.default_rng().normal(size=(5, 2))


@pytest.mark.parametrize(
    ("component", "failing"),
    [
        (Honest, set()),
        (Peeks, {"is causal", "streams"}),
        (Remembers, {"resets cleanly"}),
        (Forgets, {"survives saving"}),
        (Gambles, {"is repeatable"}),
    ],
)
def test_each_fault_is_caught_by_its_own_check(component, failing):
    register_decoder(component.__name__)(component)
    assert {name for name, fault in check_component(component.__name__).items() if fault} == failing
