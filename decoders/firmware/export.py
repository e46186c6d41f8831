"""`export_controller`: from a model to a folder of C that has been checked against it."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from decoders.control.model import Model
from decoders.control.model_file import ModelLike, load_model
from decoders.firmware.building import ExportError, build, c_commands, find_compiler
from decoders.firmware.sources import LEAST_PERCENT, TOLERANCE, c_name, c_sources
from decoders.firmware.vectors import differences, made_signal, python_commands, recorded_signal
from recordings import open_recording
from recordings.core.dofs import grips_in
from recordings.opening import RecordingLike
from recordings.support.errors import listing, require, warn
from recordings.support.files import PathLike, check_free, new_file

_MADE = "noise that was made without anybody's EMG"


@dataclass(frozen=True)
class Export:
    folder: Path
    ram_bytes: int
    constant_bytes: int
    frames: int
    """Of the test signal."""
    agreeing: int | None
    """The frames in which the built C was within 0.001 of Python. None if there was no compiler."""


def export_controller(
    model: ModelLike,
    out: PathLike,
    *,
    smoother: str | None = None,
    test: RecordingLike | None = None,
    force: bool = False,
    prefix: str | None = None,
) -> Export:
    """Write a whole controller as portable C99.

    Where there is a compiler, the C is built and checked against Python first. If that fails,
    nothing is written.

    Parameters
    ----------
    model
        A model, or the path of a model or session file.
    out
        The folder to write.
    smoother
        Such as "latch:c=1". Default: the model's own.
    test
        A recording, of which a minute becomes the test vectors. Default: made noise, so that the
        folder holds nobody's EMG.
    force
        Whether an earlier export may be replaced.
    prefix
        Such as "left". It begins every name, so that two controllers can be linked together.

    Returns
    -------
    Export
        The `folder`, the memory that it needs, and in how many of the test's `frames` it was
        `agreeing`.
    """
    trained, folder = load_model(model), Path(out)
    trained = replace(trained, smoother=smoother or trained.smoother)
    if trained.features.former:  # the C has none of the flaws that those settings keep
        own = {n: v for n, v in vars(trained.features).items() if n not in trained.features.former}
        trained = replace(trained, features=type(trained.features)(**own))
    require(not folder.is_file(), f"{out} is a file. A controller is written as a folder.")
    sources = c_sources(trained, _MADE if test is None else "a person's recorded EMG", prefix)
    _warn_of_unknown_grips(trained)
    files = {name: text.encode() for name, text in sources.files.items()}
    for name in (*files, "test_emg.f32", "test_commands.f32"):
        check_free(folder / name, force)
    emg = made_signal(trained) if test is None else recorded_signal(trained, open_recording(test))
    commands = python_commands(trained, emg)
    if not commands.any():
        warn(
            "the test signal never moves the hand, so it checks little. Give a recording as --test."
        )
    files |= {"test_emg.f32": emg.tobytes(), "test_commands.f32": commands.astype("<f4").tobytes()}
    agreeing = _checked(trained, files, emg, commands, c_name(prefix))
    for name, content in files.items():
        with new_file(folder / name, force) as scratch:
            scratch.write_bytes(content)
    return Export(folder, sources.ram_bytes, sources.constant_bytes, len(commands), agreeing)


def _warn_of_unknown_grips(model: Model) -> None:
    """Python and the C agree on these, but a session with the lab's own hand did otherwise."""
    unknown = [grip for grip in grips_in(model.dofs) if grip not in model.posed_grips]
    if unknown and model.control.integrates and model.poses is None:
        warn(
            f"the model does not say whether its hand can make {listing(unknown)}, so the C lets go "
            "of that when the person relaxes, as of a gesture. For a grip of your own, give --hand."
        )


def _checked(
    model: Model, files: dict[str, bytes], emg: np.ndarray, expected: np.ndarray, name: str
) -> int | None:
    if not (compiler := find_compiler()):
        warn(
            "no C compiler was found, so the export is NOT checked. Its README says how to check it."
        )
        return None
    with tempfile.TemporaryDirectory(prefix="handbench-") as scratch:
        for own, content in files.items():
            Path(scratch, own).write_bytes(content)
        commands = c_commands(build(Path(scratch), compiler, name=name), emg, len(model.dofs))
    agreeing = 0
    if commands.shape == expected.shape:
        agreeing = int(np.sum(differences(model, commands, expected) <= TOLERANCE))
    if 100 * agreeing < LEAST_PERCENT * len(expected):
        raise ExportError(
            f"the C agrees with Python in only {agreeing} of {len(expected)} frames, so nothing was "
            "written. Single precision may be too coarse for this model; try other features."
        )
    return agreeing
