"""Gains, dead zones, velocity control, levels, and the scores that judge them."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from bench import evaluate
from decoders import Controller, Decoder, decode, load_model, save_model, train
from decoders.control.directions import by_direction
from decoders.models import DECODERS
from decoders.scoring.on_target import judge
from recordings import DataWarning, InputError, save_recording
from tests.planted import held, planted


@dataclass
class Fixed(Decoder):
    position: tuple = (0.5, -0.5)

    def fit(self, data):
        pass

    def predict(self, features):
        return np.tile(self.position, (len(features), 1))


@pytest.fixture(scope="module")
def ridge():
    return train(held(), "ridge")


def commands(model, position, **settings):
    fixed = replace(model, decoder=Fixed(position)).adjusted(**settings)
    return Controller(fixed).process(held().emg[:600]).commands


def test_the_narrowest_name_wins_whatever_the_order():
    table = by_direction("gain", "grip+=3, grip=2, 1.5", ("wrist", "grip"))
    assert table.tolist() == [[1.5, 1.5], [3, 2]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gain": "wrsit+=2"}, "Did you mean 'wrist\\+'"),
        ({"gain": "much"}, "must be a number"),
        ({"gain": -1}, "from 0 to 100"),
        ({"gain": "nan"}, "from 0 to 100"),
        ({"gain": "auto"}, "train --gain auto"),
        ({"dead_zone": "grip-=1"}, "below 1"),
        ({"dead_zone": (0.1, 0.1, 0.1)}, "each of 2 DoFs"),
        ({"control": "speed"}, "position, velocity"),
        ({"top_speed": 2}, "needs --control velocity"),
    ],
)
def test_bad_settings(ridge, settings, message):
    with pytest.raises(InputError, match=message):
        ridge.adjusted(**settings)


def test_each_direction_has_its_own_gain_and_dead_zone(ridge):
    settings = {"gain": "wrist+=2,grip-=1.5", "dead_zone": "wrist-=0,grip-=0.5"}
    np.testing.assert_allclose(commands(ridge, (0.3, -0.5), **settings)[-1], [0.5, -0.5])
    np.testing.assert_allclose(commands(ridge, (-0.3, 0.6), **settings)[-1], [-0.3, 0.5])


def test_velocity_control_integrates_and_stops_at_the_end(ridge):
    found = commands(ridge, (0.6, -1.0), control="velocity", top_speed=0.5)
    time_s = np.arange(1, 91) / 30
    np.testing.assert_allclose(found.T, [0.25 * time_s, np.maximum(-0.5 * time_s, -1)], atol=1e-12)


def test_replayed_trials_under_velocity_control_each_start_from_rest():
    results = evaluate(
        planted(), decoders="ridge", smoothers="none", hold_out=[2], control="velocity"
    )
    assert all(np.abs(trace.commands[0]).max() <= 1 / 30 for trace in results._rows.traces)
    assert results.trials["time_to_target_s"].min() > 0.75


def test_the_settings_survive_saving(ridge, tmp_path):
    model = ridge.adjusted(gain="wrist-=2", dead_zone="grip+=0.3", control="velocity", top_speed=2)
    save_model(replace(model, unit="mV"), tmp_path / "m.h5")
    loaded = load_model(tmp_path / "m.h5")
    assert (loaded.gain, loaded.dead_zone, loaded.unit) == (model.gain, model.dead_zone, "mV")
    np.testing.assert_array_equal(loaded.levels, model.levels)
    np.testing.assert_array_equal(*(decode(m, held(1)).commands for m in (loaded, model)))


@pytest.mark.slow
def test_a_fitted_gain_brings_a_timid_decoder_to_full_range():
    test, options = held(1), {"decoders": "ridge:penalty=3", "smoothers": "latch", "test": held(1)}
    plain, fitted = (evaluate(held(), gain=gain, **options) for gain in (None, "auto"))
    assert plain.scores["on_target"].max() == 0
    assert (plain.trials["hold_time_s"].dropna() == 0).all()
    assert fitted.scores["on_target"].min() > 0.8
    assert fitted.scores["false_activation"].max() < 0.1
    assert fitted.trials["hold_time_s"].min() > 0
    model = train(held(), "ridge:penalty=3", gain="auto")
    reach = np.median(decode(model, test).commands.reshape(15, 60, 2)[:, 30:], axis=1)
    np.testing.assert_allclose(reach, test.labels[::400], atol=0.1)


def test_on_target_and_false_activation_count_steady_frames_only():
    targets = np.repeat([[0, 0], [1, 0], [np.nan, np.nan]], 122, axis=0)
    estimates = np.nan_to_num(targets)
    estimates[20:30, 1] = 0.3  # the hand moves at rest
    estimates[122:137] = 0  # the person has yet to react
    estimates[150:170, 0], estimates[170:175, 1], estimates[180:190, 0] = 0.7, -0.25, 1.6
    found = judge(targets, np.zeros(366), estimates, np.ones((2, 2)), np.full((2, 2), 0.2))
    assert (found.resting.sum(), found.moving.sum()) == (100, 100)
    assert (found.on_target, found.false_activation) == (0.75, 0.1)


QUICK = {"graded": "graded:steps=200", "temporal": "temporal:steps=200", "sklearn": "sklearn:Ridge"}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(DECODERS._built_in) - {"onnx", "direct"}))
def test_every_decoder_learns_from_runs_of_one_cue(name):
    scores = evaluate(held(), decoders=QUICK.get(name, name), hold_out=[3], tasks=False).scores
    assert scores["r2"].min() > 0.4


def test_a_constant_model_is_an_error_but_a_comparison_scores_it():
    with pytest.raises(InputError, match="learned nothing: its output is constant"):
        train(held(), Fixed())
    results = evaluate(held(), decoders=Fixed(), hold_out=[3], tasks=False)
    assert "learned nothing" in " ".join(results.notes)
    assert results.finding.startswith("No decoder predicted")


def test_ignored_cues_are_not_called_nan():
    labels = held().labels.copy()
    labels[400:800] = labels[-400:] = np.nan
    notes = evaluate(
        replace(held(), labels=labels), decoders="ridge", hold_out=[3], tasks=False
    ).notes
    assert sum("ignored" in note for note in notes) == 2
    assert "NaN" not in " ".join(notes)


def test_known_units_are_converted_and_unknown_ones_are_caught(ridge):
    micro, volts = held(1), replace(held(1), emg=held(1).emg * 1e-6)
    with pytest.raises(InputError, match="times quieter than the model's calibration"):
        decode(ridge, volts)
    with pytest.raises(InputError, match="times louder"):
        decode(ridge, replace(micro, emg=micro.emg * 1000))
    known = train(replace(held(), unit="µV"), "ridge")
    converted = decode(known, replace(volts, unit="V")).commands
    np.testing.assert_allclose(converted, decode(ridge, micro).commands, atol=1e-9)
    with pytest.warns(DataWarning, match="ch8 is about"):
        decode(ridge, replace(micro, emg=micro.emg * [1, 1, 1, 1, 1, 1, 1, 1e3]))


def test_train_shows_the_gains_and_points_from_a_poor_default_to_graded(cli, tmp_path):
    noise = np.random.default_rng(0).normal(size=held().emg.shape)
    for name, recording in (("good", held()), ("poor", replace(held(), emg=noise))):
        save_recording(recording, tmp_path / f"{name}.h5")
        done = cli("train", tmp_path / f"{name}.h5", "--gain", "auto", "--out", tmp_path / name)
        assert ("--decoder graded" in done.err) == (name == "poor")
        assert "grip-" in done.out
