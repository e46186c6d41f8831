"""A floor under each of the manual's main results, on one real person of its benchmark.

Each floor is about 0.03 below what that person scores. Training is seeded.
"""

import pytest

from bench import benchmark

pytestmark = pytest.mark.slow

RESEATED = {"decoders": "graded", "recalibrate": "reseat"}
FEW = {"decoders": "graded:slip=0", "selectors": "safe-fitted", "channels": 3}
CLASSES = {"decoders": "lda:proportional=false", "features": "logbands"}
MIXTURE = {"decoders": "mixture"}
FLOORS = {
    "efforts, mixture": ("graded-effort", 1, MIXTURE, 0.86),
    "turned armband, mixture": ("armband-shift", 0, MIXTURE, 0.95),
    "next sitting, mixture": ("myo-wrist", 12548, MIXTURE, 0.78),
    "eleven classes, mixture": ("3dc", 2, MIXTURE, 0.86),
    "pairs, mixture": ("combined-movements", 1, MIXTURE, 0.92),
    "arm posture, mixture": ("clinical-electrodes", 2, MIXTURE, 0.85),
    "blind, mixture": ("myo-gestures", "Female0", MIXTURE, 0.95),
    "efforts": ("graded-effort", 1, {"decoders": "graded"}, 0.82),
    "efforts, lda": ("graded-effort", 1, {"decoders": "lda", "features": "logbands"}, 0.83),
    "turned armband": ("armband-shift", 0, {"decoders": "graded"}, 0.57),
    "turned armband, reseated": ("armband-shift", 0, RESEATED, 0.96),
    "hard sitting, reseated": ("myo-wrist", 51425, RESEATED, 0.45),
    "eleven classes": ("3dc", 1, {"decoders": "graded"}, 0.91),
    "eleven classes, lda": ("3dc", 1, CLASSES, 0.92),
    "three electrodes": ("3dc", 1, FEW, 0.86),
    "arm posture": ("clinical-electrodes", 2, {"decoders": "graded"}, 0.77),
    "fingers": ("ninapro", 1, {"decoders": "graded"}, 0.77),
}


@pytest.mark.parametrize("row", FLOORS)
def test_the_result_holds(row, data, tmp_path, monkeypatch):
    monkeypatch.setattr("bench.jobs.benchmarking.benchmark.write_outputs", lambda *_: tmp_path)
    name, person, options, floor = FLOORS[row]
    done = benchmark(name, people=person, data=data, out=tmp_path, **options)
    assert not done.failures
    assert done.ranking["score"].item() >= floor
