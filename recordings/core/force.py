"""Berg's preparation of force labels (section 3.1.2). The EMG is never touched."""

from dataclasses import replace

import numpy as np

from recordings.core.recording import Recording
from recordings.support.errors import InputError


def remove_wander(recording: Recording, cutoff_hz: float = 0.02) -> Recording:
    """Take offset and slow drift out of the labels, with a second-order high-pass run both ways.

    It suits forces that swing about zero well above `cutoff_hz`. It distorts a force that is held.

    Parameters
    ----------
    recording
        It must have labels.
    cutoff_hz
        Slower changes are removed.

    Returns
    -------
    Recording
        A copy with the filtered labels.
    """
    from scipy.signal import butter, sosfiltfilt

    labels = np.array(recording.require_labels(), dtype=float)
    if not 0 < cutoff_hz < recording.rate_hz / 2:
        raise InputError(f"the cut-off must be between 0 and half the rate, not {cutoff_hz:g} Hz.")
    if recording.cued or not np.isfinite(labels).all():
        raise InputError(f"{recording.name}: removing wander needs measured labels with no NaN.")
    sections = butter(2, cutoff_hz, "highpass", fs=recording.rate_hz, output="sos")
    for start, stop in recording.runs:
        run, pad = labels[start:stop], round(2 * recording.rate_hz / cutoff_hz)
        # Mirrored ends keep the local mean. Starting from the end sample would ring for a minute.
        padded = np.pad(
            run - run.mean(axis=0), ((min(pad, 4 * len(run)),) * 2, (0, 0)), "symmetric"
        )
        skip = (len(padded) - len(run)) // 2
        run[:] = sosfiltfilt(sections, padded, axis=0, padtype=None)[skip : skip + len(run)]
    note = f"Baseline wander below {cutoff_hz:g} Hz was removed from the labels."
    return replace(recording, labels=labels).noting(note)


def split_directions(recording: Recording) -> Recording:
    """Turn each label into `<name>_pos` and `<name>_neg`, neither of which goes below zero.

    Parameters
    ----------
    recording
        It must have labels.

    Returns
    -------
    Recording
        A copy with twice as many labels.
    """
    labels = np.asarray(recording.require_labels(), dtype=float)
    halves = np.stack([np.maximum(labels, 0), np.maximum(-labels, 0)], axis=2)
    dofs = tuple(f"{dof}_{side}" for dof in recording.dofs for side in ("pos", "neg"))
    return replace(recording, labels=halves.reshape(len(labels), -1), dofs=dofs)
