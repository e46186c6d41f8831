"""Recordings of EMG and movement: the type, our file, and other programs' files."""

from recordings.core.dofs import GRIPS, HAND_DOFS, Grip
from recordings.core.force import remove_wander, split_directions
from recordings.core.frames import FRAME_HZ
from recordings.core.layout import ElectrodeLayout
from recordings.core.recording import Recording
from recordings.exporting import export_recording
from recordings.opening import import_recording, open_recording
from recordings.sessions.session import open_session
from recordings.storage.recording_file import save_recording
from recordings.studies import import_study
from recordings.support.errors import DataWarning, InputError

__all__ = [
    "FRAME_HZ",
    "GRIPS",
    "HAND_DOFS",
    "DataWarning",
    "ElectrodeLayout",
    "Grip",
    "InputError",
    "Recording",
    "export_recording",
    "import_recording",
    "import_study",
    "open_recording",
    "open_session",
    "remove_wander",
    "save_recording",
    "split_directions",
]
