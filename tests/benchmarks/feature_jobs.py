"""The same feature jobs for handbench and for LibEMG, each run by its own Python.

Arguments: a tool, a job, and a folder. `serve` times the job once for each line of input, so that the
tools can take turns. LibEMG filters the 32 channels before pairs are formed, with the same Butterworth
filter, which it can only run both ways. The tool `libemg` is one call on the whole signal; `looped` is
a loop of ours that gives it a few windows at a time, which is its fastest and smallest use.
"""

import json
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

SAMPLES = {"update": 1000 * 5, "long": 1000 * 600, "pairs": 1000 * 60}
LEFT, RIGHT = np.triu_indices(32, 1)


LOOP_WINDOWS = 16


def libemg_features(pairs, looped):
    from libemg.feature_extractor import FeatureExtractor
    from libemg.filtering import Filter
    from libemg.utils import get_windows

    band, extractor = Filter(1000), FeatureExtractor()
    band.install_filters({"name": "bandpass", "cutoff": [15, 350], "order": 4})

    def mav(x):
        x = np.hstack([x, x[:, LEFT] - x[:, RIGHT]]) if pairs else x
        return extractor.extract_features(["MAV"], get_windows(x, 300, 33), array=True)

    def features(x):
        x, step = band.filter(x), 33 * LOOP_WINDOWS
        if not looped:
            return mav(x)
        return np.vstack([mav(x[at : at + step + 267]) for at in range(0, len(x) - 299, step)])

    return features


def libemg_job(name, x, looped):
    features = libemg_features(name != "long", looped and name != "update")
    if name == "update":
        return lambda: np.vstack([features(x[end - 300 : end]) for end in range(330, len(x), 33)])
    return lambda: features(x)


def handbench_job(name, x):
    from decoders.features import FEATURES
    from decoders.features.base import Signal
    from decoders.features.extractor import Extractor

    extractor = Extractor(FEATURES.create(f"mav:pairs={name != 'long'}"), Signal(1000), 32)
    if name == "update":
        return lambda: np.vstack(
            [extractor.process(x[at : at + 33])[0] for at in range(0, len(x), 33)]
        )
    return lambda: (extractor.reset(), extractor.process(x)[0])[1]


def serve(tool, name):
    x = np.random.default_rng(0).normal(size=(SAMPLES[name], 32))
    job = handbench_job(name, x) if tool == "handbench" else libemg_job(name, x, tool == "looped")
    tracemalloc.start()
    rows = job()
    facts = {
        "bytes": tracemalloc.get_traced_memory()[1],
        "shape": rows.shape,
        "mean": float(rows[20:].mean()),
    }
    tracemalloc.stop()
    while sys.stdin.readline():
        start = time.perf_counter()
        job()
        print("RESULT", json.dumps(facts | {"seconds": time.perf_counter() - start}), flush=True)


def libemg_decode(folder):
    """What `handbench decode` does, with LibEMG looped: one call would need 9 GiB."""
    from libemg.emg_predictor import EMGRegressor
    from sklearn.linear_model import Ridge

    trained = Ridge()
    with np.load(folder / "weights.npz") as weights:
        trained.coef_, trained.intercept_ = weights["weights"].T, weights["offset"]
    estimates = EMGRegressor(trained).run(libemg_features(True, True)(np.load(folder / "emg.npy")))
    np.savetxt(folder / "libemg.csv", estimates, delimiter=",")


if __name__ == "__main__":
    libemg_decode(Path(sys.argv[3])) if sys.argv[2] == "decode" else serve(*sys.argv[1:3])
