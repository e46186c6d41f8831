"""The figures of `mixture` in docs/results.md, on real people. Each test prints what it finds."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bench import benchmark, fetch_dataset, load_dataset
from bench.jobs.datasets.public.combined_movements import read_steady
from decoders import train
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import whole
from decoders.scoring.measures import right_movement, right_pair
from recordings import FRAME_HZ, save_recording
from recordings.core.samples import true_spans
from tests.benchmarks.test_real_grips import where
from tests.planted import HANDBENCH, held

pytestmark = pytest.mark.filterwarnings("ignore::recordings.DataWarning")

FLOORS = {
    "armband-shift": 0.85,
    "3dc": 0.925,
    "graded-effort": 0.73,
    "myo-wrist": 0.58,
    "combined-movements": 0.87,
    "clinical-electrodes": 0.66,
}


def splits(name, data):
    return [load_dataset(name, person, data=data) for person in fetch_dataset(name, data=data)]


def means(done, by):
    each = done.scores.groupby([by, "subject"], sort=False)[["score", "false_activation"]].mean()
    print(f"\n{(found := each.groupby(by, sort=False).mean()).round(3)}")
    return found


@pytest.mark.parametrize("name", FLOORS)
def test_it_is_right_more_often_than_graded_and_no_more_restless(name, data, tmp_path):
    found = means(
        benchmark(name, data=data, decoders=["mixture", "graded"], out=tmp_path), "decoder"
    )
    assert found["score"]["mixture"] >= max(FLOORS[name], found["score"]["graded"])
    assert found["false_activation"]["mixture"] <= found["false_activation"]["graded"] + 0.02


@pytest.mark.parametrize("name", ["armband-shift", "combined-movements"])
def test_one_spoilt_electrode_of_eight_costs_little(name, data, tmp_path):
    spoil = ["none", "dead", "noisy", "noisy:level=1", "humming"]
    found = means(
        benchmark(name, data=data, decoders="mixture", spoil=spoil, out=tmp_path), "dataset"
    )
    assert (found["score"] >= found["score"][name] - 0.05).all()
    assert (found["false_activation"] <= found["false_activation"][name] + 0.02).all()


@pytest.mark.parametrize("name", ["myo-wrist", "clinical-electrodes"])
def test_a_contraction_moves_the_hand_as_soon_as_with_graded(name, data):
    """The first frame with the cued movement alone, in contractions that both get right from rest."""
    later = []
    for split in splits(name, data):
        firsts = []
        for decoder in ("mixture", "graded"):
            model = replace(train(split.training, decoder), lag_frames=0)
            frames = held_out_frames(model, split.held_out)
            made, cues = np.sign(frames.judged(model).beyond), np.nan_to_num(frames.targets)
            firsts.append(own := [])
            for start, stop in true_spans(cues.any(axis=1)):
                early = max(0, start - FRAME_HZ // 2)
                right = (made[early:stop] == cues[start]).all(axis=1)
                rested = frames.stretch[early] == frames.stretch[start] and not made[early].any()
                own.append(right.argmax() if rested and right.mean() > 0.3 else np.nan)
        later += np.subtract(*firsts).tolist()
    later = pd.Series(later).dropna()
    print(f"\n{len(later)} onsets: {later.mean():.2f} frames later, median {later.median():g}")
    assert later.mean() <= 1


def test_rejection(data):
    untrained, known = ["deviation", "tripod", "pinch"], ["wrist", "rotation", "power", "open"]
    rows = []
    for split in splits("3dc", data):
        model = train(where(split.training, untrained, False).pick_dofs(known), "mixture")
        for strictness in (0.8, 0.9, 0.95, 1, 1.1):
            own = model.adjusted(reject=True, strictness=strictness)
            for kind in ("trained", "untrained"):
                test = where(split.test, untrained, kind == "untrained")
                test = test.crop([(a, b) for a, b in test.runs if test.labels[a].any()])
                verdicts = held_out_frames(own, [whole(test)]).judged(own)
                moved = verdicts.beyond[verdicts.moving | verdicts.resting].any(axis=1)
                rows.append({"strictness": strictness, kind: moved.mean()})
    found = pd.DataFrame(rows).groupby("strictness").mean()
    print(f"\n{found.round(3)}")
    assert found["trained"][1] >= 0.93 and found["untrained"][1] <= 0.40


def trials(data, person, numbers, movements):
    folder = data / "combined-movements" / "data" / f"sub{person}"
    files = [folder / f"M{code}T{n}.csv" for n in numbers for code in range(1, movements + 1)]
    return read_steady(files, movements, f"trials {numbers}", electrodes="ring")


def test_pairs_that_were_never_cued(data):
    found = []
    for person in fetch_dataset("combined-movements", data=data):
        model = train(trials(data, person, (1, 2), 8), "mixture:pairs=true")
        single, every = ([whole(trials(data, person, (3, 4, 5), count))] for count in (8, 22))
        singles = right_movement(model, held_out_frames(model, single))
        found.append([singles, right_pair(model, held_out_frames(model, every))])
    singles, pairs = np.mean(found, axis=0)
    print(f"\nsingle movements {singles:.3f}, uncued pairs {pairs:.3f}")
    assert singles >= 0.95 and pairs >= 0.30


def test_three_channels(data):
    found = []
    for person in fetch_dataset("combined-movements", data=data):
        model = train(
            trials(data, person, (1, 2, 3), 8), "mixture", selector="safe-fitted", channels=3
        )
        found.append(
            right_movement(model, held_out_frames(model, [whole(trials(data, person, (4, 5), 8))]))
        )
    print(f"\nthree channels: {np.round(found, 3)}, mean {np.mean(found):.3f}")
    assert np.mean(found) >= 0.95


def training_share(recording, turns):
    """Of `graded`'s CPU time. The least of each is what it takes on an idle machine."""
    spent = {"mixture": [], "graded": []}
    for decoder in [*spent] * turns:
        start = time.process_time()
        train(recording, decoder)
        spent[decoder].append(time.process_time() - start)
    mixture, graded = map(min, spent.values())
    print(f"\n{mixture:.2f} s, against {graded:.2f} s ({mixture / graded:.2f})")
    return mixture / graded


@pytest.mark.parametrize("name", FLOORS)
def test_it_trains_in_a_fifth_of_the_time(name, data):
    person = next(iter(fetch_dataset(name, data=data)))
    assert training_share(load_dataset(name, person, data=data).training, 2) <= 0.2


def test_192_channels(process, tmp_path):
    """A minute at 2048 Hz: a ring of eight, each electrode heard 24 times with noise of its own."""
    ring, rng = held(repetitions=6, rate=2048), np.random.default_rng(0)
    emg = np.abs(ring.emg, dtype="f4").repeat(24, axis=1)
    emg *= rng.standard_normal(emg.shape, "f4")
    recording = replace(ring, emg=emg, channels=(), electrodes="grid:8x24")
    save_recording(recording, path := tmp_path / "r.h5")
    gib = process(*HANDBENCH, "train", path, "--decoder=mixture", "--out", tmp_path / "m.h5")[1]
    print(f"\n{gib:.2f} GiB")
    assert training_share(recording, 1) <= 1 and gib < 1
