from dataclasses import replace

import numpy as np
import pytest

from bench.jobs.reproductions import stallrich
from bench.jobs.reproductions.noise import NOISE_CHANNELS, with_noise
from decoders import check_component, select_channels, train
from decoders.data.preparation import prepare
from decoders.features import FEATURES
from decoders.safe import stages
from decoders.safe.fit import fit_safe
from decoders.safe.rows import derivative
from decoders.safe.search import PAPER_GRID, Score, Stage
from decoders.safe.settings import FunctionalSettings
from decoders.safe.smooth import SmoothFit
from decoders.selection.metrics import selection_metrics
from recordings import DataWarning, InputError
from tests.planted import planted

TRUE = [stallrich.EXTENSOR, stallrich.FLEXOR]


def simulated(seed):
    return stallrich.simulate_rows(np.random.default_rng(seed), 10, 10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_safe_finds_the_true_pair_among_16_correlated_channels(seed):
    rows, fresh = simulated(seed)
    fit = fit_safe(rows)
    assert fit.channels == TRUE
    assert fit.frequencies[TRUE].min() > 0.7 > fit.frequencies[stallrich.UNRELATED]
    assert np.mean((fresh.response - fit.predict(fresh)) ** 2) < 0.35


@pytest.mark.slow
def test_the_effects_resemble_the_planted_ones():
    fit = fit_safe(simulated(5)[0], refit=True)
    past, places = np.linspace(0, 1, 11), np.linspace(-0.5, 0.5, 9)
    for channel in TRUE:
        truth = stallrich.true_effect(channel, past, places).T
        assert np.corrcoef(fit.effect(channel, past, places).ravel(), truth.ravel())[0, 1] > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("method", ["agl", "lad", "far", "paper"])
def test_the_other_methods_keep_the_true_pair(method):
    rows = simulated(1)[0].take(np.arange(60 if method == "paper" else 200))
    narrow = replace(rows, history=rows.history[:, [*TRUE, 0]])
    fit = fit_safe(narrow, method, stages=1 if method == "paper" else 2)
    assert {0, 1} <= set(fit.channels)
    assert fit.frequencies is None
    assert fit.channels == fit.stages[-1]


def test_the_papers_grid_has_25_by_81_settings():
    assert len(PAPER_GRID.phis(np.ones((2, 1, 1)))) == 25
    assert PAPER_GRID.depth / PAPER_GRID.step + 1 == 81


def test_a_stage_that_misses_the_carried_error_restarts_on_a_finer_grid(monkeypatch):
    calls = []

    def stage(make, x, y, fold, curvatures, groups, weights, grid, carried, quick):
        calls.append((grid.step, carried, weights[0, 0]))
        if carried and grid == PAPER_GRID:
            return None
        return Stage(groups, None, None, 1, np.full((2, 1), 0.5), 0, 0.3, Score(0.2, 0.1))

    monkeypatch.setattr(stages, "run_stage", stage)
    found = stages.run_stages(
        None, np.ones((9, 2, 1)), None, None, np.zeros((2, 2, 1)), PAPER_GRID, 2
    )
    assert len(found) == 2
    assert calls == [
        (0.25, None, 1),
        (0.25, (0.2, 0.1), 2),
        (0.125, None, 1),
        (0.125, (0.2, 0.1), 2),
    ]


def test_weights_are_inverse_norms_and_those_of_curvature_are_capped_at_e_to_the_10():
    weights = stages.adaptive_weights(np.array([[3.0, 4.0]]), np.array([[[0, 4.0]], [[0, 0]]]))
    assert weights[:, 0] == pytest.approx([1 / 5, 1 / 8, np.exp(10)])
    tiny = stages.adaptive_weights(np.array([[1e-6]]), np.ones((2, 1, 1)))
    assert tiny[:, 0] == pytest.approx([1e6, np.exp(10), np.exp(10)])


def test_dropping_a_group_equals_fitting_without_it():
    rng = np.random.default_rng(0)
    x, y, fold = rng.normal(size=(90, 3, 2)), rng.normal(size=90), np.arange(90) % 3
    fit = SmoothFit(x, y, fold, np.ones((3, 2)), strength=0.1)
    without, expected = fit.errors()[1][:, 1], np.empty(90)
    for held in (fold == number for number in range(3)):
        flat = x[:, [0, 2]].reshape(90, -1)
        flat = flat - flat[~held].mean(axis=0)
        b = np.linalg.solve(
            flat[~held].T @ flat[~held] + fit.ridge * np.eye(4), flat[~held].T @ y[~held]
        )
        expected[held] = (y[held] - y[~held].mean() - flat[held] @ b) ** 2
    fit.drop(1)
    np.testing.assert_allclose([without, fit.errors()[0]], [expected, expected])


@pytest.mark.slow
def test_conformal_intervals_cover_fresh_rows():
    rows, fresh = stallrich.simulate_rows(np.random.default_rng(2), 0.25, 10)
    fit, half = fit_safe(rows), np.arange(len(fresh)) % 2 == 0
    radius, rest = fit.conformal_radius(fresh.take(half), 0.8), fresh.take(~half)
    assert np.mean(np.abs(rest.response - fit.predict(rest)) <= radius) == pytest.approx(
        0.8, abs=0.12
    )


def test_derivatives_of_a_slow_sine():
    time_s = np.arange(300) / 30
    assert derivative(np.sin(3 * time_s), 1)[20:-20] == pytest.approx(
        3 * np.cos(3 * time_s)[20:-20], abs=0.01
    )
    assert derivative(np.sin(3 * time_s), 2)[20:-20] == pytest.approx(
        -9 * np.sin(3 * time_s)[20:-20], abs=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("cued", [True, False])
def test_safe_keeps_the_channels_of_every_dof_and_no_idle_one(cued):
    selection = select_channels(planted(3, repetitions=6, cued=cued, idle=4))
    assert set(selection.channels) == {"ch1", "ch2", "ch3"}


@pytest.mark.slow
def test_safe_reads_steps_as_cues_even_when_they_were_imported_as_measured():
    def response(recording):
        data = prepare([recording], FEATURES.create("mav"), recording.channels).data
        return FunctionalSettings().rows(data, 0, np.ones(len(recording.channels))).kind

    steps, glove = replace(planted(3, 6, idle=4), cued=False), planted(cued=False)
    assert (response(steps), response(glove)) == ("position", "velocity")
    assert response(replace(glove, labels=np.round(20 * glove.labels))) == "velocity"
    assert set(select_channels(steps).channels) == {"ch1", "ch2", "ch3"}


@pytest.mark.slow
def test_safe_honours_a_count_and_says_when_it_had_to_stretch():
    assert set(select_channels(planted(), channels=2).channels) < {"ch1", "ch2", "ch3"}
    with pytest.warns(DataWarning, match="would not have been kept"):
        assert len(select_channels(planted(), channels=4).channels) == 4
    with pytest.raises(InputError, match="5 usable channels; 9"):
        select_channels(planted(), channels=9)


@pytest.mark.slow
def test_safe_says_when_nothing_predicts_the_movement():
    idle = planted(idle=4).pick_channels(["ch4", "ch5", "ch6", "ch7"])
    with pytest.warns(DataWarning, match="no channel predicts wrist, grip"):
        assert select_channels(idle).channels == ()
    with pytest.raises(InputError, match="kept none"):
        train(idle, selector="safe")


@pytest.mark.slow
def test_safe_keeps_no_noise_channel_of_a_real_recording(myo):
    chosen = select_channels(with_noise(myo("12378-1"), np.random.default_rng(0))).channels
    assert len(chosen) >= 4
    assert not set(chosen) & set(NOISE_CHANNELS)


def test_forward_selection_equals_the_textbook_version():
    recording = planted(cued=False)
    data = prepare([recording], FEATURES.create("mav:pairs=true"), recording.channels).data
    z, x, expected = data.features - data.features.mean(0), data.targets - data.targets.mean(0), []
    for _ in range(7):
        correlation = np.abs(z.T @ x) / np.outer(
            np.linalg.norm(z, axis=0) + 1e-9, np.linalg.norm(x, axis=0)
        )
        expected.append(int(correlation.max(axis=1).argmax()))
        chosen = z[:, expected[-1]] / np.linalg.norm(z[:, expected[-1]])
        x, z = x - np.outer(chosen, chosen @ x), z - np.outer(chosen, chosen @ z)
    found = select_channels(recording, "forward:n=7", features="mav:pairs=true")
    assert list(found.features) == [data.electrodes[index] for index in expected]
    assert (
        len(select_channels(recording, "forward", features="mav:pairs=true", channels=3).channels)
        == 3
    )


def test_even_spacing_and_lists():
    recording = planted(idle=7)
    assert select_channels(recording, "even", channels=5).channels == (
        "ch1",
        "ch3",
        "ch5",
        "ch7",
        "ch9",
    )
    assert select_channels(recording, "list:channels=4,ch1*").channels == ("ch4", "ch1", "ch10")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["safe", "forward", "even"])
def test_selectors_pass_the_checker(name):
    assert not any(check_component(name, "selector").values())


def test_metrics_match_a_row_of_the_papers_table_1():
    found = selection_metrics([12, 7, 1, 2], [{12}, {5, 7}], 16)
    assert found == pytest.approx({"size": 4, "rsp": 0.86, "fpr": 0.15, "tpr": 1}, abs=0.005)
