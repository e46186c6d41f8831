"""The simulation study of Stallrich et al., section 7, on data from our own generator.

The paper reuses one real recording and the effects fitted to it. That recording is not public here,
so each repeat draws new EMG of the same kind: 16 correlated envelopes, of which two act.
"""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from bench.jobs.reproductions.base import Outcome, Request, means
from bench.jobs.reproductions.known_truth import LEGEND, score_choice, verdict
from bench.report.reproduction_page import Account, Plot
from decoders.safe.fit import MethodName, fit_safe
from decoders.safe.rows import Observations
from recordings import FRAME_HZ
from recordings.support.errors import unknown

CHANNELS, ROWS, LAGS, STRIDE = 16, 200, 11, 5
EXTENSOR, FLEXOR, UNRELATED = 6, 11, 8
"""The paper's X7, X12 and X9."""
NOISE_SHARE = 0.1
"""Error variance over signal variance. The paper gives its own only in a figure."""
SETTINGS = list(product((0.25, 10.0, 100.0), (100, 10)))
"""θ, and η: 100 is slow decay and 10 is fast."""

SELECTORS: dict[str, MethodName] = {"safe": "quick", "safe:grid=paper": "paper"}
SELECTORS |= {"agl": "agl", "lad": "lad", "far": "far"}


_EXTENDED_NEUTRAL_FLEXED_DEG = (-30, 20, 60)
_BANDS_DEG = {FLEXOR: (0, 55), EXTENSOR: (-30, 20)}
"""The positions in which the paper finds each effect concentrated."""
_NOTE = (
    "The data are simulated. The paper adds errors to one real recording and the effects fitted to "
    "it. Here each repeat draws new envelopes of the same kind, from a generator of our own."
)
_LEGEND = {
    "theta": "How much of the error is correlated in time, relative to the part that is not.",
    "decay": "That correlation fades over 100 rows (slow) or over 10 (fast).",
    "first_stage_size": "The mean number of channels after the first stage.",
    **LEGEND,
    "ape": "Mean squared error on fresh data. The signal's variance is 1, and the noise's is 0.1.",
}


def _envelopes(rng: np.random.Generator, frames: int) -> tuple[np.ndarray, np.ndarray]:
    """Frame × channel EMG and position, as a person flexes, relaxes, extends and relaxes.

    1 is a maximal contraction, so a channel that only overhears a muscle stays faint.
    """
    drive, at, side = np.zeros((frames, 2)), 0, 0
    while at < frames:
        length = round(rng.uniform(0.6, 1.3) * FRAME_HZ)
        drive[at : at + length, side] = rng.uniform(0.6, 1)
        at, side = at + length + round(rng.uniform(0.3, 0.9) * FRAME_HZ), 1 - side
    drive = gaussian_filter1d(drive, 0.12 * FRAME_HZ, axis=0)
    position = np.zeros(frames)
    for frame in range(1, frames):
        pull = np.tanh(2 * (drive[frame, 0] - drive[frame, 1]))
        position[frame] = position[frame - 1] + (pull - position[frame - 1]) / (0.25 * FRAME_HZ)

    def wander(columns: int, seconds: float) -> np.ndarray:
        noise = gaussian_filter1d(rng.normal(size=(frames, columns)), seconds * FRAME_HZ, axis=0)
        return noise / noise.std(axis=0)

    # Every sensor hears both muscles and some postural ones. Each also has noise of its own.
    mixing = rng.uniform(0, 1, (2, CHANNELS)) ** 2
    mixing[:, FLEXOR], mixing[:, EXTENSOR], mixing[:, 4] = (1, 0.05), (0.05, 1), (0.1, 0.9)
    mixing[:, UNRELATED] = 0
    postural = np.abs(wander(3, 0.5)) @ rng.uniform(0, 0.08, (3, CHANNELS))
    emg = (drive @ mixing + postural + 0.02) * np.exp(0.2 * wander(CHANNELS, 0.05))
    external = np.abs(wander(1, 0.2))[:, 0]
    emg[:, UNRELATED] = external / external.max()
    return emg, position


def true_effect(channel: int, past: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Position × past, after section 6.4: activity now moves the finger, and earlier activity
    pulls it back. Over position it is a bell, with two standard deviations to each end of its band."""
    low, high = _BANDS_DEG[channel]
    degrees = np.interp(position, (-1, 0, 1), _EXTENDED_NEUTRAL_FLEXED_DEG)
    reach = np.exp(-0.5 * ((degrees - (low + high) / 2) / ((high - low) / 4)) ** 2)
    return (1 if channel == FLEXOR else -1) * np.outer(reach, np.sin(np.pi * (past - 0.42)))


def simulate_rows(
    rng: np.random.Generator, theta: float, eta: float
) -> tuple[Observations, Observations]:
    """Rows to fit, and as many fresh ones from the same person to test on."""
    emg, position = _envelopes(rng, 2 * ROWS * STRIDE + LAGS)
    now = LAGS + STRIDE * np.arange(2 * ROWS)
    history = emg[now[:, None] + np.arange(1 - LAGS, 1)].transpose(0, 2, 1)
    centred, past = history - history[:ROWS].mean(axis=0), np.linspace(0, 1, LAGS)
    signal = sum(
        (centred[:, k] * true_effect(k, past, position[now])).mean(axis=1)
        for k in (FLEXOR, EXTENSOR)
    )
    apart = np.subtract.outer(np.arange(ROWS), np.arange(ROWS))
    covariance = NOISE_SHARE / (1 + theta) * (np.eye(ROWS) + theta * np.exp(-((apart / eta) ** 2)))
    noise = (rng.normal(size=(2, ROWS)) @ np.linalg.cholesky(covariance).T).ravel()
    rows = Observations(history, position[now], signal / np.std(signal) + noise, np.zeros(2 * ROWS))
    return rows.take(np.arange(ROWS)), rows.take(np.arange(ROWS, 2 * ROWS))


def _repeat(selector: str, setting: int, repeat: int, seed: int) -> dict[str, object]:
    theta, eta = SETTINGS[setting]
    rows, fresh = simulate_rows(np.random.default_rng([seed, setting, repeat]), theta, eta)
    fit = fit_safe(rows, SELECTORS[selector], stages=5 if selector == "safe" else 2)
    return {
        "selector": selector,
        "theta": theta,
        "decay": "slow" if eta == 100 else "fast",
        "first_stage_size": len(fit.stages[0]),
        **score_choice(fit.channels, [FLEXOR, EXTENSOR], CHANNELS),
        "ape": float(np.mean((fresh.response - fit.predict(fresh)) ** 2)),
    }


def run(request: Request) -> Outcome:
    """A row for each selector, setting and repeat. All but the default `safe` run two stages."""
    for selector in set(request.selectors) - SELECTORS.keys():
        raise unknown("selector for this study", selector, SELECTORS)
    work = [
        partial(_repeat, selector, setting, repeat, request.seed)
        for repeat in range(request.repeats or 20)
        for setting in range(len(SETTINGS))
        for selector in request.selectors or SELECTORS
    ]
    fits = pd.DataFrame(request.run(work, "Selecting"))
    summary = means(fits, ["selector", "theta", "decay"], "repeats")
    summary = summary.sort_values("selector", kind="stable", ignore_index=True)
    shown = fits.assign(
        setting=[f"θ {t:g}, {d}" for t, d in zip(fits["theta"], fits["decay"], strict=True)]
    )
    values = {"size": "Channels kept (2 is right)", "ape": "Error on fresh data"}
    plot = Plot(shown, "setting", "selector", values, "Mean and standard error over the repeats.")
    finding = f"Two of 16 simulated channels act. {verdict(fits)}"
    title = "Stallrich's simulation"
    return Outcome(fits, Account(title, finding, summary, _LEGEND, [plot], [_NOTE]))
