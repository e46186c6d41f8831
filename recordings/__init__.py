"""Recordings of EMG and movement: the type, our file, and other programs' files."""

from recordings.dofs import HAND_DOFS
from recordings.errors import DataWarning, InputError
from recordings.exporting import export_recording
from recordings.force import remove_wander, split_directions
from recordings.frames import FRAME_HZ
from recordings.opening import import_recording, open_recording
from recordings.recording import Recording
from recordings.sessions.session import open_session
from recordings.store import save_recording

__all__ = [
    "FRAME_HZ",
    "HAND_DOFS",
    "DataWarning",
    "InputError",
    "Recording",
    "export_recording",
    "import_recording",
    "open_recording",
    "open_session",
    "remove_wander",
    "save_recording",
    "split_directions",
]
