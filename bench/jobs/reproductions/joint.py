"""A simulated joint whose true channels are known, and which does not follow SAFE's model.

Muscles pull on a mass with a spring and a damper. The selector gets what a lab would record: raw EMG
with crosstalk and unequal gains, and a noisy angle.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import butter, lfilter, sosfilt

from bench.jobs.reproductions.base import Outcome, Request, means
from bench.jobs.reproductions.known_truth import LEGEND, score_choice, verdict
from bench.report.reproduction_page import Account, Plot
from bench.running.seeds import stream_of
from decoders import select_channels
from recordings import Recording

RATE_HZ, DURATION_S, CHANNELS, BYSTANDERS = 500, 40, 16, 6
CASES = {"two muscles": 0.0, "a third at 5%": 0.05}

_ACTIVATION_S, _JOINT_HZ = 0.05, 1.5
_NOTE = "The data are simulated: 40 s of raw EMG on 16 channels, and the angle of one joint."
_LEGEND = {
    "case": "Two strong muscles move the joint, or a third also causes 5% of the velocity's variance.",
    **LEGEND,
    "both_strong": "The share of fits that kept the channels of both strong muscles.",
}


def _lagged(signal: np.ndarray, seconds: float) -> np.ndarray:
    kept = np.exp(-1 / (seconds * RATE_HZ))
    return lfilter([1 - kept], [1, -kept], signal, axis=0)


def _bursts(rng: np.random.Generator) -> np.ndarray:
    """One muscle's drive: contractions of 0.3–1.5 s at random efforts, with pauses of 0.3–2.5 s."""
    drive, at = np.zeros(RATE_HZ * DURATION_S), 0.0
    while (at := at + rng.uniform(0.3, 2.5)) < DURATION_S:
        start, at = at, at + rng.uniform(0.3, 1.5)
        drive[int(start * RATE_HZ) : int(at * RATE_HZ)] = rng.uniform(0.3, 1)
    return _lagged(drive, 0.04)


def _angle(drive: np.ndarray, third_share: float) -> np.ndarray:
    """A critically damped joint with soft limits, moved by a flexor, an extensor and a third muscle."""
    lag_s = 1 / (2 * np.pi * _JOINT_HZ)
    each = _lagged(_lagged(_lagged(drive, _ACTIVATION_S), lag_s), lag_s)
    pair, third = each[:, 0] - each[:, 1], each[:, 2]
    ratio = third_share / (1 - third_share) * np.diff(pair).var() / np.diff(third).var()
    return np.tanh(pair + np.sqrt(ratio) * third)


def simulate_joint(rng: np.random.Generator, third_share: float = 0) -> tuple[Recording, list[str]]:
    """A recording, and the channels over the muscles that move the joint, strongest first.

    The third muscle causes `third_share` of the variance of the velocity. Every other electrode lies
    over a muscle that does not act on this joint, and hears those that do at up to half strength.
    """
    drive = np.column_stack([_bursts(rng) for _ in range(3 + BYSTANDERS)])
    band = butter(2, (20, 200), "bandpass", fs=RATE_HZ, output="sos")
    muscles = (drive + 0.02) * sosfilt(band, rng.normal(size=drive.shape), axis=0)
    pickup = rng.uniform(0, 0.1, (3 + BYSTANDERS, CHANNELS))
    pickup[:3, 3:] = rng.uniform(0, 0.5, (3, CHANNELS - 3))
    beneath = [0, 1, 2, *(3 + np.arange(CHANNELS - 3) % BYSTANDERS)]
    pickup[beneath, np.arange(CHANNELS)] = [1, 1, 1, *rng.uniform(0.3, 1, CHANNELS - 3)]
    emg = muscles @ pickup + rng.normal(0, 0.02, (len(drive), CHANNELS))
    order = rng.permutation(CHANNELS)
    emg = emg[:, order] * rng.lognormal(0, 0.4, CHANNELS)
    angle = _angle(drive[:, :3], third_share) + rng.normal(0, 0.005, len(drive))
    recording = Recording(emg, RATE_HZ, labels=angle[:, None], dofs=("wrist",), name="joint")
    acting = np.argsort(order)[: 3 if third_share else 2]
    return recording, [recording.channels[index] for index in acting]


def _fit(selector: str, case: str, repeat: int, seed: int) -> dict[str, object]:
    recording, acting = simulate_joint(stream_of(seed, case, repeat), CASES[case])
    chosen = select_channels(recording, selector).channels
    scores = score_choice(chosen, acting, CHANNELS)
    both = set(acting[:2]) <= set(chosen)
    return {"selector": selector, "case": case, **scores, "both_strong": both}


def run(request: Request) -> Outcome:
    work = [
        partial(_fit, selector, case, repeat, request.seed)
        for selector in request.selectors or ["safe"]
        for case in CASES
        for repeat in range(request.repeats or 100)
    ]
    fits = pd.DataFrame(request.run(work, "Selecting"))
    cases = fits.groupby("case", sort=False)
    finding = " ".join(f"With {case}: {verdict(own)}" for case, own in cases)
    values = {"size": "Channels kept", "tpr": "Share of the true channels kept"}
    plot = Plot(fits, "case", "selector", values, "Mean and standard error over the fits.")
    summary = means(fits, ["selector", "case"], "fits")
    return Outcome(fits, Account("A simulated joint", finding, summary, _LEGEND, [plot], [_NOTE]))
