"""Do selectors keep channels that cannot know anything about the movement?"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from bench.jobs.reproductions.base import Outcome, Request, means
from bench.report.reproduction_page import Account, Plot
from bench.running.seeds import stream_of
from decoders import select_channels
from recordings import Recording

NOISE_CHANNELS = ("noise1", "noise2", "noise3", "noise4")

_LEGEND = {
    "real_kept": "The mean number of the recording's own channels that were kept.",
    "noise_kept": "The mean number of the four noise channels that were kept. 0 is right.",
    "clean": "The share of fits that kept no noise channel.",
    "fits": "Each has fresh noise, and covers all of the recording's DoFs.",
}


def with_noise(recording: Recording, rng: np.random.Generator) -> Recording:
    """Add four channels as loud as the real ones, which burst for 0.3–3 s about every 5 s."""
    rate, emg = recording.rate_hz, np.asarray(recording.emg, dtype=float)
    level = np.full((len(emg), len(NOISE_CHANNELS)), 0.1)
    for channel in level.T:
        at = 0.0
        while (at := at + rng.exponential(3.5)) < recording.duration_s:
            start, at = at, at + rng.uniform(0.3, 3)
            channel[int(start * rate) : int(at * rate)] = rng.lognormal(0, 0.5)
    noise = gaussian_filter1d(level, 0.05 * rate, axis=0) * rng.normal(size=level.shape)
    if recording.envelope:
        noise = gaussian_filter1d(np.abs(noise), 0.03 * rate, axis=0)
    noise *= np.median(emg.std(axis=0)) / noise.std(axis=0)
    return replace(
        recording, emg=np.hstack([emg, noise]), channels=recording.channels + NOISE_CHANNELS
    )


def _fit(recording: Recording, selector: str, repeat: int, seed: int) -> dict[str, object]:
    noisy = with_noise(recording, stream_of(seed, recording.name, repeat))
    chosen = set(select_channels(noisy, selector).channels)
    kept = len(chosen & set(NOISE_CHANNELS))
    counts = {"real_kept": len(chosen) - kept, "noise_kept": kept, "clean": kept == 0}
    return {"selector": selector, "recording": recording.name, **counts}


def run(request: Request) -> Outcome:
    """A row for each fit. One fit covers all of a recording's DoFs."""
    work = [
        partial(_fit, one, selector, repeat, request.seed)
        for selector in request.selectors or ["safe"]
        for one in request.recordings
        for repeat in range(request.repeats or 5)
    ]
    fits = pd.DataFrame(request.run(work, "Selecting"))
    finding = " ".join(
        f"{selector} kept no noise channel in {own['clean'].sum()} of {len(own)} fits, and no real "
        f"channel in {(own['real_kept'] == 0).sum()}."
        for selector, own in fits.groupby("selector", sort=False)
    )
    values = {"real_kept": "Real channels kept", "noise_kept": "Noise channels kept"}
    plot = Plot(fits, "recording", "selector", values, "Mean and standard error over the fits.")
    summary = means(fits, ["selector", "recording"], "fits")
    note = "The four noise channels are simulated. The other channels are those of the recordings."
    return Outcome(fits, Account("Added noise channels", finding, summary, _LEGEND, [plot], [note]))
