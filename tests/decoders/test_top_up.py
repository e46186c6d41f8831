from dataclasses import replace

import numpy as np
import pytest

from decoders import decode, load_model, train, with_earlier
from decoders.calibration.sittings import weighted
from decoders.recalibration.alignment import align, typical_levels
from recordings import DataWarning, InputError, save_recording
from recordings.core.layout import as_layout
from tests.planted import PATTERNS, held

GAINS = np.array([1, 2, 0.5, 1.5, 1, 0.7, 1.2, 1])


def worn(turn=0, flipped=False, repetitions=1, seed=5, gains=GAINS):
    """Today's recording. A fractional turn shares each muscle's power between two electrodes."""
    power = np.array([*PATTERNS.values()])[:, :: -1 if flipped else 1] ** 2
    moved = [np.interp(np.arange(8) + turn, np.arange(8), row, period=8) for row in power]
    today = held(seed, repetitions, cues=dict(zip(PATTERNS, np.sqrt(moved), strict=True)))
    return replace(today, emg=today.emg * gains)


def aligned(earlier, today):
    ring = as_layout("ring", today.channels)
    return align(typical_levels(earlier), typical_levels(today), ring, envelope=False)


@pytest.mark.parametrize(("turn", "flipped"), [(0, False), (2, False), (-1.5, False), (3, True)])
def test_the_turn_the_flip_and_the_gains_are_found(turn, flipped):
    found = aligned(held(), worn(turn, flipped))
    assert (found.placement.turn, found.placement.flipped) == (turn, flipped)
    np.testing.assert_allclose(found.gains, GAINS, rtol=0.1)
    assert found.agreement > 0.95


def test_a_channel_that_was_dead_earlier_does_not_spoil_the_rest():
    found = aligned(replace(held(), emg=held().emg * [1, 1, 1, 0, 1, 1, 1, 1]), worn(2))
    assert abs(found.placement.turn - 2) <= 0.25
    assert found.gains.max() < 3


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["graded:steps=200", "kalman", "ridge"])
def test_earlier_data_teach_a_movement_that_today_lacks(decoder):
    today, test = worn(2), worn(2, seed=6)
    model = train(today.crop(today.runs[:4]), decoder, earlier=held())
    assert "held0 was used: turned by 2 electrodes" in model.meta["earlier"][0]
    assert np.median(decode(model, test).estimates[-30:, 1]) < -0.6


def test_data_that_look_nothing_like_todays_are_left_out():
    noise = replace(held(), emg=np.random.default_rng(0).normal(size=held().emg.shape))
    model = train(worn(), "ridge", earlier=noise)
    assert "left out: no turn of the ring" in model.meta["earlier"][0]
    np.testing.assert_array_equal(model.decoder.weights_, train(worn(), "ridge").decoder.weights_)


def test_data_that_look_alike_but_do_harm_are_left_out():
    earlier = held(0, 5)
    labels = np.where(earlier.repetitions[:, None] > 3, -1, 1) * earlier.labels
    model = train(worn(repetitions=2), "ridge", earlier=replace(earlier, labels=labels))
    assert "left out: it lowered R²" in model.meta["earlier"][0]


@pytest.mark.parametrize(("count", "kind"), [(4, "separate"), (8, "ring"), (40, "separate")])
def test_with_no_stated_layout_what_is_stored_is_what_was_trained_on(count, kind):
    maps = (
        np.exp(np.random.default_rng(0).normal(-1, 0.8, (5, count))) * (np.arange(5) > 0)[:, None]
    )
    earlier, turned, today = (
        held(seed, 2, cues=dict(zip(PATTERNS, np.roll(maps, turn, axis=1), strict=True)))
        for seed, turn in enumerate([0, 1, 0])
    )
    model = train(today, "ridge", earlier=[earlier, turned])
    assert model.calibration.layout.kind == kind
    assert ("turned by 1" in model.meta["earlier"][1]) == (kind == "ring")
    again = train(weighted(*(kept := model.calibration.recordings)[:1], kept[1:]), "ridge")
    np.testing.assert_allclose(
        decode(again, today).estimates, decode(model, today).estimates, atol=1e-3
    )


def test_no_more_than_six_sittings_are_stored():
    earlier = [held(seed, 1) for seed in range(10, 17)]
    with pytest.warns(DataWarning, match="will not keep held15, held16"):
        model = train(held(0, 1), "ridge", earlier=earlier)
    assert len(model.calibration.sittings) == 6
    assert len(with_earlier(train(held(0, 1), "ridge"), earlier).calibration.sittings) == 6


def test_today_cannot_be_its_own_past():
    with pytest.raises(InputError, match="both as today's and as earlier"):
        train(held(), "ridge", earlier=held())


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_recording(worn(1, True), "today.h5")
    save_recording(held(), "before.h5")
    assert cli("train", "today.h5", "--earlier", "before.h5", "--out", "m.h5").status == 0
    meta = load_model("m.h5").meta
    assert "before was used: flipped and turned by 1 " in meta["earlier"][0]
    assert [name for name, _ in meta["trained_on"]] == ["today", "before"]
