from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.signal import sosfilt
from scipy.spatial.distance import mahalanobis

from decoders import Controller, decode, load_model, save_model, train
from decoders.data.moments import moments_of
from decoders.data.preparation import prepare
from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from decoders.features.neighbours import neighbours_of
from decoders.features.spatial import Spatial
from decoders.models.mixture import electrodes
from decoders.models.mixture.likelihood import Distances
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import whole
from recordings import InputError
from recordings.core.layout import as_layout
from tests.decoders.test_reject import moved
from tests.planted import PATTERNS, held, planted, planted_grips

pytestmark = pytest.mark.filterwarnings("ignore::recordings.DataWarning")

LATER, MEASURED = held(1, repetitions=1), planted(cued=False)


@pytest.fixture(scope="module")
def model():
    return train(held(), "mixture")


def accuracy(model, recording):
    return held_out_frames(model, [whole(recording)]).confusion(model).accuracy


def noisy(recording, channels, rows=slice(None)):
    emg, rng = recording.emg.copy(), np.random.default_rng(0)
    emg[rows, channels] += 2 * rng.normal(size=emg[rows, channels].shape)
    return replace(recording, emg=emg)


@pytest.mark.parametrize(
    ("layout", "used", "neighbours"),
    [
        ("ring", "abcdef", ((1, 2, 3, 4, 5, 0), (2, 3, 4, 5, 0, 1))),
        ("ring", "acf", ((1, 2, 0),)),
        ("separate", "abcdef", ()),
        ("ring", "a", ()),
    ],
)
def test_neighbours_follow_the_layout(layout, used, neighbours):
    assert neighbours_of(as_layout(layout, "abcdef"), used) == neighbours


def test_a_grid_has_neighbours_along_and_across_and_does_not_wrap():
    names = [str(n) for n in range(20)]
    along, across = neighbours_of(as_layout("grid:4x5", names), names)
    assert (along[6], across[6]) == (7, 11)
    assert along[4] != 0 and across[15] != 0


def test_spatial_is_log_amplitudes_and_fishers_z():
    rng, signal = np.random.default_rng(0), Signal(600, neighbours=[[1, 2, 0]])
    emg = rng.normal(size=(1200, 3)) @ [[1, 1, 0], [0, 1, 0], [0, 0, 3]]
    emg[0] = 0
    found = Extractor(Spatial(), signal, 3).process(emg)[0][-1]
    window = sosfilt(Spatial().filter(signal), emg, axis=0)[-60:]
    products = window.T @ window / 60
    amplitudes = np.sqrt(products.diagonal())
    shared = (products / np.outer(amplitudes, amplitudes))[[0, 1, 2], [1, 2, 0]]
    assert found[:3] == pytest.approx(np.log(amplitudes))
    assert found[-3:] == pytest.approx(np.arctanh(shared))


@pytest.mark.parametrize("decoder", ["lda", "graded:steps=300", "mixture"])
@pytest.mark.parametrize(("rate", "envelope"), [(120, False), (100, True), (2048, False)])
def test_spatial_serves_any_rate_and_decoder(decoder, rate, envelope):
    first, later = (held(seed, 2, rate=rate) for seed in (0, 1))
    if envelope:
        first, later = (replace(one, emg=np.abs(one.emg), envelope=True) for one in (first, later))
    assert accuracy(train(first, decoder, features="spatial"), later) > 0.85


@pytest.mark.parametrize("features", ["mav", "logvar", "logbands"])
def test_it_takes_other_features(features):
    assert accuracy(train(held(), "mixture", features=features), LATER) > 0.98


@pytest.mark.parametrize("effort", [0.4, 1, 1.4])
def test_the_estimate_is_in_proportion_to_the_effort(model, effort):
    targets, _, found = held_out_frames(model, [whole(held(2, 1, effort))]).after(1).labelled()
    assert np.abs(found - targets).mean() < 0.04


def test_a_turned_ring_is_followed_only_if_it_may_turn(model):
    turned = replace(LATER, emg=np.roll(LATER.emg, 1, axis=1))
    assert accuracy(model, turned) > 0.93
    assert accuracy(train(held(), "mixture:turn=0"), turned) < 0.8


def test_leaving_a_channel_out_gives_the_marginal_distance(model):
    decoder, rng = model.decoder, np.random.default_rng(0)
    decoder.reset()
    covariance = np.linalg.inv(np.diag(decoder.diagonal_) - decoder.factors_.T @ decoder.factors_)
    distances = Distances(decoder.likelihood, x := rng.normal(size=(1, 48)))
    distances.leave_out(np.arange(8)[None] == 2)
    # Its amplitudes go, with its own correlations and those of the two channels before it.
    kept = np.setdiff1d(range(48), [*range(2, 48, 8), 33, 40])
    precision = np.linalg.inv(covariance[np.ix_(kept, kept)])
    wanted = [mahalanobis(x[0, kept], mean[kept], precision) ** 2 for mean in decoder.means_]
    assert distances.squared[0] == pytest.approx(wanted)


def test_the_running_blame_is_the_plain_recursion():
    rng, last, wanted = np.random.default_rng(0), np.zeros(3), []
    blame, resting = rng.random((400, 3)) * (rng.random((400, 3)) < 0.3), rng.random(400) < 0.5
    for now, rest in zip(blame, resting, strict=True):
        fall = electrodes.FALL_AT_REST if rest else electrodes.FALL_IN_MOVEMENT
        wanted.append(last := last + np.where(now > last, electrodes.RISE, fall) * (now - last))
    assert np.allclose(electrodes.ElectrodeWatch(3, 1, 1, 1)._follow(blame, resting), wanted)


@pytest.mark.parametrize("channel", range(8))
def test_it_goes_on_without_a_noisy_channel(model, channel):
    assert accuracy(model, noisy(LATER, channel)) > 0.97


@pytest.mark.parametrize("guarded", [False, True])
def test_a_noisy_channel_is_named_moves_nothing_and_is_taken_back(model, guarded):
    rest = held(3, repetitions=3, cues={(0, 0): PATTERNS[0, 0]})
    emg, controller = noisy(rest, 4, slice(200, 600)).emg, Controller(model, guarded=guarded)
    assert not controller.process(emg[:600]).commands.any()
    assert list(controller.faults) == ["ch5"]
    assert not controller.process(emg[600:]).commands.any()
    assert not controller.faults


def test_the_hand_rests_if_too_much_is_lost(model):
    flexing, controller = LATER.emg[400:800].copy(), Controller(model)
    assert controller.process(flexing).commands[-1, 0] > 0.7
    flexing[:, 3:5] = 0
    assert controller.process(flexing).commands[-1, 0] > 0.7
    flexing[:, 5] = 0
    assert not controller.process(flexing).commands[-1].any()


def test_chunks_make_no_difference_with_a_fault_and_rejection(model):
    spoilt = replace(noisy(LATER, 1, slice(500, 1300)), run_starts=(0,))
    whole_, cut = (decode(model, spoilt, chunk=n, reject=True).estimates for n in (None, 23))
    assert whole_.any() and np.allclose(whole_, cut, atol=1e-9)


def test_probabilities_come_with_the_features(model):
    decoded = decode(model, LATER, details=True)
    assert list(decoded.features) == model.feature_names
    assert set(decoded.probabilities) == {"rest", "wrist+", "wrist-", "grip+", "grip-"}
    assert np.allclose(sum(decoded.probabilities.values()), 1)
    assert decoded.probabilities["rest"][30] > 0.9 < decoded.probabilities["wrist+"][90]
    assert not decode(model, LATER).features


@pytest.mark.parametrize("decoder", ["mixture", "lda"])
def test_rejection_has_a_strictness_that_is_stored(decoder, tmp_path):
    save_model(train(planted_grips(), decoder, reject=True, strictness=5), tmp_path / "m.h5")
    strict, later = load_model(tmp_path / "m.h5"), planted_grips(rounds=1, seed=1)
    usual, lax = (strict.adjusted(strictness=value) for value in (1, 0.1))
    assert moved(strict, later) == 0 and moved(usual, later) > 0.93
    assert moved(usual) < 0.4 and moved(lax) > 0.6


def test_uncued_pairs_are_an_option():
    singles, pair = ("wrist+", "wrist-", "pinch"), planted_grips(("wrist- pinch",), rounds=1)
    made = [
        (decode(train(planted_grips(singles), decoder), pair).commands[60:90] * [-1, 1] > 0)
        .all(axis=1)
        .mean()
        for decoder in ("mixture", "mixture:pairs=true")
    ]
    assert made[0] == 0 and made[1] > 0.8


def test_moved_moments_are_those_of_moved_electrodes():
    first = held()
    first = replace(first, emg=first.emg + 0.5 * np.roll(first.emg, 1, axis=1))
    order = np.roll(np.arange(8)[::-1], 3)
    before, after = (
        moments_of(prepare([one], Spatial(), one.channels).data)
        for one in (first, replace(first, emg=2 * first.emg[:, order]))
    )
    carried = before.moved(np.eye(8)[:, order], np.full(8, 2.0))
    for name in ("means", "covariance", "amplitudes", "floor"):
        assert np.allclose(getattr(carried, name), getattr(after, name))


def test_its_file_does_not_grow_with_the_emg(tmp_path):
    def longest(repetitions):
        save_model(train(held(0, repetitions), "mixture"), path := tmp_path / f"{repetitions}.h5")
        sizes = []
        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0)))
        return max(sizes)

    assert longest(2) == longest(6) < held(0, 2).samples


@pytest.mark.parametrize(
    ("recording", "options", "words"),
    [
        (
            replace(MEASURED, labels=MEASURED.labels + 0.01 * MEASURED.emg[:, :2]),
            {},
            "mixture chooses among cued movements",
        ),
        (held(), {"features": "mav:pairs=true"}, "single channels"),
        (held(), {"strictness": 1.2}, "needs --reject"),
        (held(), {"reject": True, "strictness": 0}, "from 0.1 to 10"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(recording, options, words):
    with pytest.raises(InputError, match=words):
        train(recording, "mixture", **options)
