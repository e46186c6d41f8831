"""Test EMG with one electrode spoilt, to see what a decoder makes of the others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from decoders.scoring.held_out import HeldOut
from recordings import Recording
from recordings.support.errors import require, unknown
from recordings.support.specs import configure, parse_spec

FAULTS = ("dead", "noisy", "humming")
_ENVELOPE_S = 0.05
"""An electrode that gives an envelope smooths its noise over about this long."""


@dataclass(frozen=True)
class Spoiling:
    fault: str
    level: float = 3.0
    """The amplitude of the noise or the hum, as a multiple of the median channel's in the test."""
    channel: int | None = None
    """Counted from 1. By default, each in turn."""

    def __post_init__(self) -> None:
        require(self.level > 0, "level must be above 0.")
        require(self.channel is None or self.channel >= 1, "channels are counted from 1.")

    @staticmethod
    def of(spec: str) -> "Spoiling | None":
        """From text such as "noisy:level=1,channel=3", or "none"."""
        fault, options = parse_spec(spec)
        if spec == "none":
            return None
        if fault not in FAULTS:
            raise unknown("way to spoil an electrode", fault, ["none", *FAULTS])
        require("" not in options, f"name the setting, as in {fault}:channel=3.")
        return configure(Spoiling, options | {"fault": fault}, f"--spoil {fault}")

    def __str__(self) -> str:
        which = f"electrode {self.channel}" if self.channel else "one electrode"
        return f"{which} {self.fault}" + f" at {self.level:g} times" * (self.fault != "dead")

    def tests(self, test: HeldOut) -> Iterator[HeldOut]:
        """The test once for each spoilt channel. The fault lasts from its start to its end."""
        recording, count = test.recording, len(test.recording.channels)
        require((self.channel or 1) <= count, f"{recording.name} has only {count} channels.")
        sound = np.asarray(recording.emg[:], dtype=float)
        offset = 0 if recording.envelope else np.nanmean(sound, axis=0)
        size = self.level * np.median(np.sqrt(np.nanmean((sound - offset) ** 2, axis=0)))
        for at in [self.channel - 1] if self.channel else range(count):
            emg = sound.copy()
            emg[:, at] = (
                0 if self.fault == "dead" else emg[:, at] + size * self._wave(recording, at)
            )
            name = f"{recording.name}, {recording.channels[at]} {self.fault}"
            yield replace(test, recording=replace(recording, emg=emg, name=name))

    def _wave(self, recording: Recording, seed: int) -> np.ndarray:
        """With an amplitude of 1. An envelope shows noise as a wavering level, and hum as a steady one."""
        count, rate_hz = recording.samples, recording.rate_hz
        if self.fault == "humming":
            hz = recording.meta.get("mains_hz") or 50.0
            hum = np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(count) / rate_hz + 1)
            return np.ones(count) if recording.envelope else hum
        noise = np.random.default_rng(seed).standard_normal(count)
        if not recording.envelope:
            return noise
        window = max(1, round(_ENVELOPE_S * rate_hz))
        return np.sqrt(np.convolve(noise**2, np.ones(window) / window, "same"))
