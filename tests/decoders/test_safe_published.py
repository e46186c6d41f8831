from dataclasses import replace

import numpy as np
import pytest

from bench.jobs.reproductions import stallrich
from decoders import select_channels
from decoders.data.preparation import prepare
from decoders.features import FEATURES
from decoders.safe import search
from decoders.safe.fit import METHODS, fit_safe, make_design
from decoders.safe.rows import channel_gains
from decoders.safe.settings import FunctionalSettings
from decoders.safe.solver import GroupLasso
from recordings.support import progress
from tests.planted import planted

TRUE = [stallrich.EXTENSOR, stallrich.FLEXOR]


@pytest.fixture(scope="module")
def rows():
    return stallrich.simulate_rows(np.random.default_rng(0), 10, 10)[0]


def test_curvature_is_measured_in_samples_and_degrees(rows):
    design, points = make_design(rows, METHODS["paper"]), np.linspace(0, 1, 50)
    lag, place = design.lag_basis(points), design.position_basis(points)
    flat = np.ones(50)
    # The mean of γ″² is 4 for γ = s² with s from 0 to 40, and for γ = z² with z from 0 to 90.
    for axis, shapes in enumerate([((40 * points) ** 2, flat), (flat, (90 * points) ** 2)]):
        parts = [
            np.linalg.lstsq(b, shape)[0] for b, shape in zip((lag, place), shapes, strict=True)
        ]
        bends = design.curvatures[:, 0] @ np.outer(*parts).ravel() ** 2
        assert bends == pytest.approx(4 * np.eye(2)[axis], abs=1e-6)


@pytest.mark.slow
def test_it_keeps_exactly_the_true_pair(rows):
    assert fit_safe(rows, "paper", stages=2).channels == TRUE


@pytest.mark.slow
def test_the_shortcuts_choose_what_the_whole_grid_does(rows, monkeypatch):
    narrow = rows.narrowed([*TRUE, 4, 8]).take(np.arange(100))
    design = make_design(narrow, replace(METHODS["paper"], kept=(6, 4)))
    problem = design.columns(narrow), narrow.response, narrow.folds(), design.curvatures

    def stage(grid):
        return search.run_stage(
            GroupLasso, *problem, np.arange(4), np.ones((3, 4)), grid, None, False
        )

    grid = replace(search.PAPER_GRID, log_phis=(-10, 0, 10))
    short = stage(grid)
    monkeypatch.setattr(search, "_ALIKE", -1)
    whole = stage(replace(grid, patience=np.inf))
    assert short.kept.tolist() == whole.kept.tolist()
    assert [short.penalty, *short.best] == pytest.approx([whole.penalty, *whole.best], rel=0.02)


def test_one_gain_keeps_faint_channels_faint():
    envelopes = np.full((10, 2), [4.0, 1.0])
    assert channel_gains(envelopes, alike=True).tolist() == [0.25, 0.25]
    assert channel_gains(envelopes).tolist() == [0.25, 1]


@pytest.mark.parametrize("groups", ["one", "two", "a movement each"])
def test_no_fold_holds_out_a_whole_movement(groups):
    recording = planted(repetitions=6)
    data = prepare([recording], FEATURES.create("envelope"), recording.channels).data
    kind = (data.targets @ [1, 2]).round()
    order = np.argsort(kind, kind="stable")
    group = {"one": 0 * kind, "two": kind > 0, "a movement each": kind}[groups][order]
    blocked = replace(data, features=data.features[order], targets=data.targets[order], group=group)
    made = FunctionalSettings().rows(blocked, 0, np.ones(5))
    assert len(set(made.folds()[made.position == 1])) == 5


def test_folds_are_whole_repetitions():
    recording = planted(repetitions=4)
    data = prepare([recording], FEATURES.create("envelope"), recording.channels).data
    clock = replace(data, features=data.group[:, None].astype(float))
    made = FunctionalSettings().rows(clock, 0, np.ones(1))
    assert made.folds().tolist() == (made.history[:, 0, -1] - 1).tolist()


@pytest.mark.slow
def test_it_keeps_channels_for_every_dof_of_movements_in_blocks(myo):
    fits = select_channels(myo("41924-1"), "safe:grid=paper,stages=1").details.fits
    assert all(len(fit.channels) >= 2 for fit in fits.values())


@pytest.mark.slow
def test_progress_rises_to_the_end_and_quick_work_is_silent(monkeypatch):
    heard = []
    with progress.reporting_to(lambda *report: heard.append(report)):
        monkeypatch.setattr(progress, "QUIET_S", np.inf)
        select_channels(planted(), "safe:grid=paper,stages=1")
        assert not heard
        monkeypatch.setattr(progress, "QUIET_S", 0)
        select_channels(planted(), "safe:grid=paper,stages=2")
    percents = [done for _, done, _ in heard]
    assert percents == sorted(set(percents))
    assert len(percents) >= 20
    assert heard[-1] == ("SAFE as published", 100, 100)
