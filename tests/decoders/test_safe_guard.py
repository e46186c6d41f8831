from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bench import select
from bench.jobs.reproductions.joint import simulate_joint
from bench.jobs.reproductions.noise import with_noise
from decoders import select_channels
from decoders.safe import guard
from decoders.safe.position import clearly_lost, restored
from decoders.safe.rows import Observations
from decoders.safe.smooth import SmoothFit
from recordings import Recording
from tests.planted import planted


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "share"), [(0, 0), (1, 0.05), (2, 0.05)])
def test_the_default_keeps_the_channels_that_move_a_joint(seed, share):
    recording, acting = simulate_joint(np.random.default_rng(seed), share)
    assert set(select_channels(recording).channels) == set(acting)


@pytest.mark.parametrize(
    ("blocks", "added", "kept"),
    [
        (12, [0.05] * 12, True),  # small and steady
        (12, [0.005] * 12, False),  # steady, and too small to matter
        (12, [4], True),  # large and uneven
        (12, [2], False),  # could be one lucky burst
        (200, [20], False),  # a glitch in a long recording, which noise can meet by chance
    ],
)
def test_what_counts_as_clearly_worse(blocks, added, kept):
    error = np.ones(blocks)
    other = error + np.pad(added, (0, blocks - len(added)))
    assert guard.clearly_worse(error, other, np.arange(blocks)) == kept


def test_a_channel_that_acts_in_two_bursts_is_kept_though_a_later_stage_dropped_it():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 3, 1))
    x[:, 1] = np.isin(np.arange(200) // 5, [2, 30])[:, None]
    y = x[:, 0, 0] + 3 * x[:, 1, 0] + rng.normal(0, 0.3, 200)
    favoured = np.array([True, False, True])
    assert guard.confirmed(x, y, np.arange(200) // 40, np.ones((3, 1)), favoured) == [0, 1]


def test_an_adaptive_fit_shrinks_idle_groups_and_spares_the_strong_one():
    rng = np.random.default_rng(0)
    x, fold = rng.normal(size=(100, 6, 8)), np.arange(100) % 5
    y = 5 + x[:, 0].sum(axis=1) + rng.normal(size=100)
    plain, adapted = (SmoothFit(x, y, fold, np.ones((6, 8)), adaptive=a).final() for a in (0, 1))
    assert adapted[0][0] == pytest.approx(1, abs=0.3)
    assert adapted[1] == pytest.approx(5, abs=0.3)
    assert np.abs(adapted[0][1:]).mean() < 0.4 * np.abs(plain[0][1:]).mean()
    assert adapted[2] < 0.8 * plain[2]


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.02])
def test_the_report_says_that_either_of_two_duplicates_will_do(noise, tmp_path):
    recording = planted(0, 6)
    twin = 0.7 * recording.emg[:, 0] + np.random.default_rng(1).normal(0, noise, recording.samples)
    doubled = replace(recording, emg=np.column_stack([recording.emg, twin]), channels=())
    results = select(doubled, validate=False)
    assert len(results.channels) == 3
    assert results.duplicates in ({"ch1": ["ch6"]}, {"ch6": ["ch1"]})
    assert "either will do: ch" in results.write(tmp_path).read_text("utf-8")


@pytest.mark.slow
def test_unlike_channels_are_not_called_duplicates():
    results = select(planted(), validate=False)
    assert not results.duplicates
    assert "either" not in results.finding


@pytest.mark.slow
def test_a_short_held_out_part_costs_only_the_one_step_table():
    recording = planted(cued=False, idle=0).pick_dofs(["wrist"])
    repetitions = np.minimum(np.arange(recording.samples)[::-1] // 800, 3)
    results = select(replace(recording, repetitions=4 - repetitions))
    assert len(results.curve) == 6
    assert results.one_step.empty
    assert "held-out part is too short" in results.notes[-1]


def test_a_small_steady_saving_does_not_shield_a_larger_lucky_one():
    savings = np.column_stack([np.full(20, 0.03), np.pad([2.6], (0, 19))])
    fit = SimpleNamespace(groups=[0, 1])
    fit.errors, fit.drop = lambda: (np.ones(20), 1 + savings[:, fit.groups]), fit.groups.pop
    assert guard._eliminate(fit, np.arange(20), guard.MIN_T, np.ones(2, dtype=bool)) == [0]


def wrist_angle(data):
    """Channels 1 and 3 hear flexion, and 2 and 4 extension. The flexor is under 3."""
    table = np.genfromtxt(next((data / "wrist-angle").glob("*.txt")), delimiter=",", skip_footer=1)
    return Recording(table[:, :4], 460, labels=table[:, 4:5], dofs=("wrist",))


@pytest.mark.slow
@pytest.mark.parametrize("span_s", [(0, 48), (8, 40), (18, 48)])
def test_the_default_keeps_the_flexor_of_a_short_real_recording(data, span_s):
    recording = wrist_angle(data).crop([(460 * span_s[0], 460 * span_s[1])])
    selection = select_channels(with_noise(recording, np.random.default_rng(0)))
    assert set(selection.channels) == {"ch2", "ch3"}
    assert selection.frequencies["ch3"] > 0.5


def test_position_restores_an_antagonist_and_neither_its_echo_nor_an_idle_channel():
    rng = np.random.default_rng(0)
    position = np.repeat(np.tile([0, 1, 0, -1], 4), 12) + rng.normal(0, 0.05, 192)
    up, down, idle = position.clip(0), (-position).clip(0), rng.random(16).repeat(12)
    history = np.column_stack([up, idle, down, 0.3 * down])[..., None] + rng.random((192, 4, 5)) / 5
    rows = Observations(history, position, position, np.arange(192) // 48)
    assert restored(rows, [0], rng) == {2: 1}
    assert restored(rows, [0, 2], rng) == {}


@pytest.mark.parametrize(
    ("error", "other", "lost"), [(0.15, 0.2, True), (0.3, 0.34, False), (0.03, 0.05, False)]
)
def test_position_needs_a_rise_that_is_large_both_ways(error, other, lost):
    assert clearly_lost(np.full(9, error), np.full(9, other)) == lost
