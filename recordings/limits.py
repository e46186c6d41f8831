"""Limits on what is read, set well above real use. They are checked before anything is allocated."""

import math

from recordings.errors import InputError

MAX_CHANNELS = 4096
MAX_RATE_HZ = 200_000
MAX_VALUES = 2**35
"""Samples × channels: a day of 192 channels at 2048 Hz."""
MAX_LOADED_BYTES = 8 * 2**30
"""For formats that must be read whole: text, XDF, BDF, C3D, WFDB, .npz and MATLAB before 7.3."""


def check_shape(name: object, samples: int, channels: int, rate_hz: float | None = None) -> None:
    if channels > MAX_CHANNELS:
        raise InputError(
            f"{name} has {channels} channels, and the limit is {MAX_CHANNELS}. "
            "If its rows are channels, pass --layout channels-first."
        )
    if samples * channels > MAX_VALUES:
        raise InputError(
            f"{name} claims {samples} samples of {channels} channels, and the limit is "
            f"{MAX_VALUES:.3g} values. It is damaged, or must be split."
        )
    if rate_hz is not None and not (math.isfinite(rate_hz) and 0 < rate_hz <= MAX_RATE_HZ):
        raise InputError(
            f"{name}: the rate must be above 0 and at most {MAX_RATE_HZ} Hz, not {rate_hz:g}."
        )


def check_loadable(name: object, size_bytes: float) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise InputError(
            f"{name} would need {size_bytes / 2**30:.1f} GiB of memory, and the limit for its format is "
            f"{MAX_LOADED_BYTES // 2**30} GiB. Split it, or save it as EDF, .npy or MATLAB 7.3."
        )
