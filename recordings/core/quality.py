"""A signal check: flat, clipped and humming channels."""

import numpy as np

from recordings.core.recording import Recording
from recordings.core.samples import Samples

_CLIPPED_SHARE = 0.002
_HUM_SHARE = 0.25
_EXCERPTS, _EXCERPT_S, _MOST_VALUES = 30, 4.0, 8_000_000


def channel_faults(excerpts: list[np.ndarray], rate_hz: float, envelope: bool) -> list[str]:
    """For each channel, "" or what is wrong with it. `excerpts` are time × channel stretches."""
    samples = np.concatenate(excerpts)
    hum = np.zeros((2, samples.shape[1])) if envelope else _hum_shares(excerpts, rate_hz)
    faults = []
    for column, (at_50, at_60) in zip(samples.T, hum.T, strict=True):
        values, found = column[np.isfinite(column)].astype(float), []
        if len(values) < len(column):
            found.append(f"NaN in {1 - len(values) / len(column):.1%} of samples")
        if len(values) and np.ptp(values) == 0:
            found.append("flat")
        elif len(values):
            share = _piled_up(values) + (0 if envelope else _piled_up(-values))
            found += [f"clipped in {share:.1%} of samples"] * (share >= _CLIPPED_SHARE)
            mains, power = max((50, at_50), (60, at_60), key=lambda pair: pair[1])
            found += [f"{mains} Hz hum is {power:.0%} of its power"] * bool(power >= _HUM_SHARE)
        faults.append(", ".join(found))
    return faults


def _piled_up(values: np.ndarray) -> float:
    """The share at the very top, if that is more than just below it. Real signals thin out."""
    top = values.max()
    lower = values[values < top]
    near = np.sum(lower >= min(top - 0.02 * np.ptp(values), lower.max()))
    count = len(values) - len(lower)
    return count / len(values) if count >= 5 and count > 2 * near else 0.0


def _hum_shares(excerpts: list[np.ndarray], rate_hz: float) -> np.ndarray:
    """(50 Hz, 60 Hz) × channel: the share of power above 15 Hz that stands out at that frequency."""
    size = round(rate_hz)
    cuts = [(part, range(0, len(part) - size + 1, max(size, 1))) for part in excerpts]
    seconds = [part[at : at + size] for part, starts in cuts for at in starts]
    if not seconds or rate_hz < 110:
        return np.zeros((2, excerpts[0].shape[1]))
    power, hz = np.zeros((size // 2 + 1, seconds[0].shape[1])), np.fft.rfftfreq(size, 1 / rate_hz)
    for second in seconds:
        clean = np.nan_to_num(second.astype(float)).clip(-1e100, 1e100)
        tapered = (clean - clean.mean(axis=0)) * np.hanning(size)[:, None]
        power += np.abs(np.fft.rfft(tapered, axis=0)) ** 2
    shares = []
    for mains in (50, 60):
        peak, beside = np.abs(hz - mains) <= 1.5, np.abs(np.abs(hz - mains) - 4.5) <= 2
        excess = power[peak].sum(axis=0) - peak.sum() * power[beside].mean(axis=0)
        shares.append(excess / np.maximum(power[hz >= 15].sum(axis=0), 1e-300))
    return np.array(shares)


def spread_excerpts(samples: Samples, rate_hz: float) -> list[np.ndarray]:
    """All of a small recording, or evenly spaced stretches of a large one."""
    if len(samples) * samples.shape[1] <= _MOST_VALUES:
        return [samples[:]]
    length = max(1, min(round(_EXCERPT_S * rate_hz), _MOST_VALUES // samples.shape[1]))
    count = min(_EXCERPTS, max(2, _MOST_VALUES // (length * samples.shape[1])))
    return [
        samples[at : at + length] for at in np.linspace(0, len(samples) - length, count).astype(int)
    ]


def repetition_notes(recording: Recording) -> list[str]:
    """A logger that is faster than its device writes each sample more than once."""
    excerpts = spread_excerpts(recording.emg, recording.rate_hz)
    changes = (np.flatnonzero((part[1:] != part[:-1]).any(axis=1)) for part in excerpts)
    lengths = np.concatenate([np.diff(at) for at in changes])
    # Coarse or smooth values repeat by chance, but for any length, and often not at all.
    if len(lengths) < 50 or np.mean(np.abs(lengths - np.median(lengths)) <= 1) < 0.95:
        return []
    varied = not recording.envelope and len(recording.channels) > 3
    if np.mean(lengths > 1) < (0.2 if varied else 0.95):
        return []
    times = lengths[lengths <= np.median(lengths) + 1].mean()
    return [
        f"Its rows are repeated, about {times:.2g} times each, so new samples come at only "
        f"{recording.rate_hz / times:.4g} Hz. Was it logged faster than the device samples?"
    ]


def signal_check(recording: Recording) -> dict[str, str]:
    """What is wrong with each channel that has something wrong."""
    excerpts = spread_excerpts(recording.emg, recording.rate_hz)
    faults = channel_faults(excerpts, recording.rate_hz, recording.envelope)
    return {name: fault for name, fault in zip(recording.channels, faults, strict=True) if fault}
