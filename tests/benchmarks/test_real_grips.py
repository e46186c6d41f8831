"""The figures of docs/results.md, on real people. Each test prints its table."""

import numpy as np
import pytest

from bench import fetch_dataset, load_dataset
from bench.jobs.datasets.public.combined_movements import MOVEMENTS
from decoders import train
from decoders.data.labels import steady_frames
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import whole
from decoders.scoring.splits import within
from recordings import import_recording
from recordings.core.samples import true_spans

pytestmark = pytest.mark.filterwarnings("ignore::recordings.DataWarning")

DECODERS = {"graded": None, "lda:proportional=false": "logbands"}


@pytest.fixture(scope="module")
def people(data):
    """Each one's training and test recording."""
    splits = {one: load_dataset("3dc", one, data=data) for one in fetch_dataset("3dc", data=data)}
    return {person: (split.training, split.test) for person, split in splits.items()}


def accuracy(model, recording):
    return held_out_frames(model, [whole(recording)]).confusion(model).accuracy


def where(recording, dofs, moving):
    """The runs in which any of `dofs` moves, or those in which none does."""
    return recording.crop(true_spans(recording.pick_dofs(dofs).labels[:].any(axis=1) == moving))


@pytest.mark.parametrize("decoder", DECODERS)
def test_eleven_classes(people, decoder):
    found = [
        accuracy(train(training, decoder, features=DECODERS[decoder]), test)
        for training, test in people.values()
    ]
    print(f"\n{decoder}: accuracy {np.round(found, 3)}, mean {np.mean(found):.3f}")
    assert np.mean(found) >= 0.91


@pytest.mark.parametrize("decoder", DECODERS)
def test_rejection(people, decoder):
    untrained, known, rows = (
        ["deviation", "tripod", "pinch"],
        ["wrist", "rotation", "power", "open"],
        [],
    )
    for training, test in people.values():
        training, kept = (where(one, untrained, False).pick_dofs(known) for one in (training, test))
        model = train(training, decoder, features=DECODERS[decoder], reject=True)
        for own in (model.adjusted(reject=False), model):
            strange = held_out_frames(own, [whole(where(test, untrained, True))])
            moved = strange.judged(own).beyond[steady_frames(strange.targets, strange.stretch)]
            right = held_out_frames(own, [whole(kept)]).confusion(own).rows()[:-1]
            rows.append([moved.any(axis=1).mean(), np.mean([row["accuracy"] for row in right])])
    table = np.reshape(rows, (-1, 2, 2))
    print(f"\n{decoder}, for each person: (without, with) × (untrained moved, trained right)")
    print(table.round(3).tolist(), "mean", (mean := table.mean(axis=0)).round(3).tolist())
    assert mean[0, 1] - mean[1, 1] <= 0.03
    assert mean[1, 0] <= (0.6 if decoder == "graded" else 0.64)


def test_pairs(data):
    movements = ",".join(f"{cue}={name}" for cue, name in enumerate(MOVEMENTS, 1))
    options = {"from_names": "M{cue}T{repetition}", "rate_hz": 200, "find_contractions": True}
    rows = []
    for folder in sorted((data / "combined-movements/data").glob("sub*")):
        (fold,) = within(
            import_recording(folder, movements=movements, **options), hold_out=[3, 4, 5]
        )
        (both,) = fold.training
        single = [
            (a, b) for a, b in both.runs if np.nansum(np.abs(both.labels[a:b]), axis=1).max() < 2
        ]
        for model in (train(both.crop(single), "graded"), train(both, "graded")):
            found = held_out_frames(model, fold.tests).confusion(model)
            shares = {row["movement"]: row["accuracy"] for row in found.rows()[:-1]}
            pairs = [shares.pop(name) for name in found.combined]
            rows.append([np.mean(list(shares.values())), np.mean(pairs)])
    mean = np.reshape(rows, (-1, 2, 2)).mean(axis=0)
    print("\n(trained on single movements, on all) × (singles, pairs):", mean.round(3).tolist())
    assert mean[1, 1] > mean[0, 1] + 0.4
