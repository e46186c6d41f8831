"""Recordings of EMG and movement: the type, our file, and other programs' files."""

from recordings.dofs import HAND_DOFS
from recordings.errors import DataWarning, InputError
from recordings.frames import FRAME_HZ
from recordings.opening import import_recording, open_recording
from recordings.recording import Recording
from recordings.store import save_recording

__all__ = [
    "FRAME_HZ",
    "HAND_DOFS",
    "DataWarning",
    "InputError",
    "Recording",
    "import_recording",
    "open_recording",
    "save_recording",
]
