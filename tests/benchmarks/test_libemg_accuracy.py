"""LibEMG beside handbench on the benchmark's people and splits, as docs/results.md reports it.

Both are trained on the same steady frames, and scored by the same code on the same frames.
"""

import json
import subprocess
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench import fetch_dataset, load_dataset
from bench.jobs.datasets import DATASETS
from decoders import train
from decoders.data.classes import as_classes
from decoders.data.training_set import TrainingSet
from decoders.scoring.frames import score
from decoders.scoring.held_out import whole
from decoders.scoring.measures import MEASURES
from recordings.core.recording import join_runs

SETS = (
    "3dc",
    "graded-effort",
    "armband-shift",
    "myo-wrist",
    "clinical-electrodes",
    "combined-movements",
)
THEIRS = list(product(("HTD", "LS4", "TDPSD", "WENG"), (0.2, 0.3)))
OURS = {"graded": "bands", "lda:proportional=false": "logbands"}


def write_split(path, model, training, test):
    """Returns each class's positions, and the test's frames."""
    seen, unseen = (score(model, whole(part)) for part in (training, test))
    frames = seen.frames
    labelled = TrainingSet(
        frames.estimates, frames.targets, model.dofs, (), (), frames.stretch, frames.stretch, True
    )
    rows, classes, positions = as_classes(labelled)
    rest = training.emg[:][~np.asarray(training.labels).any(axis=1)]
    facts = {"rate_hz": training.rate_hz, "envelope": training.envelope, "classes": classes}
    facts |= {"mains_hz": model.signal.mains_hz, "resting_sd": rest.std(axis=0).mean()}
    ends = seen.played.last_samples[rows], unseen.played.last_samples
    for name, part, last in zip(("training", "test"), (training, test), ends, strict=True):
        facts |= {f"{name}_emg": np.asarray(part.emg, float), f"{name}_runs": part.runs}
        facts[f"{name}_ends"] = last + 1
    np.savez(path, **facts)
    return positions, unseen.frames


@pytest.mark.parametrize("name", SETS)
def test_accuracy_and_time(name, data, peer, spawn, tmp_path):
    script = Path(__file__).with_name("libemg_classes.py")
    server, rows = spawn(peer("libemg"), script, stdin=subprocess.PIPE, stderr=None), []
    measure = DATASETS.lookup(name).measure.replace("effort", "movement")  # classes have no effort
    for person in fetch_dataset(name, data=data):
        split = load_dataset(name, person, data=data)
        test = join_runs([part.recording for part in split.held_out])
        for decoder, features in OURS.items():
            fresh, start = replace(split.training), time.process_time()
            model = train(fresh, decoder, features=features)
            found = MEASURES[measure](model, score(model, whole(test)).frames)
            rows.append((decoder, found, time.process_time() - start))
        positions, frames = write_split(tmp_path / "split.npz", model, split.training, test)
        for kind, window_s in THEIRS:
            print(
                json.dumps([str(tmp_path / "split.npz"), kind, window_s]),
                file=server.stdin,
                flush=True,
            )
            seconds, classes = json.loads(
                next(r for r in server.stdout if r.startswith("RESULT"))[7:]
            )
            found = MEASURES[measure](model, replace(frames, estimates=positions[classes]))
            rows.append((f"LibEMG {kind} {window_s}", found, seconds))
    table = pd.DataFrame(rows, columns=["method", measure, "cpu_s"]).groupby("method").mean()
    print(f"\n{name}, {len(rows) // len(table)} people\n{table.round(3)}")
    theirs = table[table.index.str.startswith("LibEMG")]
    assert theirs[measure].max() > 0.3  # or the comparison itself is broken
    best = theirs[measure].idxmax()
    assert table["cpu_s"]["lda:proportional=false"] < theirs["cpu_s"][best]
    if name == "3dc":
        assert table["cpu_s"]["lda:proportional=false"] <= theirs["cpu_s"]["LibEMG WENG 0.2"] / 3
