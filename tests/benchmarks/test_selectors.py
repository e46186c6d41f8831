import time
from dataclasses import replace

import numpy as np
import pytest

from bench.jobs.reproductions.people.public_sets import people_in
from bench.jobs.reproductions.selectors import single_movements
from decoders import select_channels, train
from decoders.scoring.frames import held_out_frames
from tests.planted import planted


def array(channels, cued):
    """Every channel hears the three muscles to some degree, as in an electrode array."""
    recording, rng = planted(0, 4, 1000, cued=cued, idle=0), np.random.default_rng(1)
    emg = recording.emg @ rng.uniform(size=(3, channels)) ** 4
    emg += rng.normal(0, 0.05, emg.shape)
    return replace(recording, emg=emg.astype("f4"), channels=())


def cpu_s(recording, selector):
    start = time.process_time()
    select_channels(recording, selector)
    return time.process_time() - start


@pytest.mark.parametrize("cued", [True, False])
@pytest.mark.parametrize("channels", [8, 192])
def test_safe_fitted_takes_at_most_twice_as_long_as_safe(channels, cued):
    """With one DoF and a short recording, where SAFE is at its quickest."""
    cpu_s(planted(), "safe-fitted")  # for the imports
    recording = array(channels, cued).pick_dofs(["wrist"])
    own, fitted = cpu_s(recording, "safe"), cpu_s(recording, "safe-fitted")
    print(f"\n{channels} channels, {cued=}: safe {own:.1f} s, and safe-fitted {fitted / own:.2f}×.")
    assert fitted <= 2 * own


def test_three_channels_make_the_right_single_movement(data):
    shares = {"safe-fitted": [], "safe": []}
    for person in people_in(data / "combined-movements" / "data"):
        fold = single_movements(person)
        for selector, own in shares.items():
            model = train(fold.training, "graded:slip=0", selector=selector, channels=3)
            rows = held_out_frames(model, fold.tests).confusion(model).rows()
            own.append(np.mean([row["accuracy"] for row in rows if row["movement"] != "rest"]))
    for selector, own in shares.items():
        print(f"\n{selector}: {np.mean(own):.3f}, the mean of {np.round(own, 3)}.")
    assert np.mean(shares["safe-fitted"]) >= 0.95
