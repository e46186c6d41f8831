from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bench.cli.options import Force
from bench.cli.printing import tell

if TYPE_CHECKING:
    from decoders import Model


def command(
    source: Annotated[Path, Argument(metavar="FILE", help="A recording, a model or a session.")],
    out: Annotated[
        Path, Option(help="For EMG, a .csv, .mat or .edf file. For a controller in C, a folder.")
    ],
    smoother: Annotated[str | None, Option(help="In place of the model's own.")] = None,
    test: Annotated[
        Path | None, Option(help="Make the controller's test vectors from this recording.")
    ] = None,
    prefix: Annotated[
        str | None, Option(help="Begin each C name with this, so that two controllers can link.")
    ] = None,
    hand: Annotated[
        str | None, Option(help="Hold the grips that this hand can make. Default: the model's.")
    ] = None,
    without_emg: Annotated[
        bool, Option("--without-emg", help="Write the model as an .h5 file that holds no EMG.")
    ] = False,
    force: Force = False,
) -> None:
    """Write a model as C or without its EMG, or a recording as CSV, MATLAB or EDF."""
    from recordings import export_recording
    from recordings.opening import kind_of_file
    from recordings.support.errors import require
    from recordings.support.files import check_free

    kind = kind_of_file(source)
    if without_emg:
        require(
            kind in ("model", "session"), f"--without-emg is for a model, and {source} is none."
        )
        require(not (test or prefix), "--test and --prefix are for exporting a model as C.")
        require(
            out.suffix.lower() == ".h5", "a model is written as an .h5 file. Name one as --out."
        )
        check_free(out, force, inputs=[source])
        return _private(_model(source, hand, smoother), out, force)
    if kind == "model" or (kind == "session" and not out.suffix):
        require(
            out.suffix.lower() not in (".csv", ".mat", ".edf", ".h5"),
            f"{source} is a model, which is exported as C. Name a folder as --out, or an .h5 file "
            "with --without-emg.",
        )
        return _controller(_model(source, hand, smoother), out, test, prefix, force)
    require(
        not (smoother or test or prefix or hand),
        "--smoother, --test, --prefix and --hand are for exporting a model.",
    )
    check_free(out, force, inputs=[source])
    export_recording(source, out, force=force)
    print(out)


def _model(source: Path, hand: str | None, smoother: str | None) -> "Model":
    from bench.jobs.sessions.storage.hands import stored_hand
    from bench.running.conditions import with_poses
    from decoders import load_model
    from recordings import open_session
    from recordings.opening import kind_of_file

    model = load_model(source)
    if hand:
        model = with_poses(model, hand)
    elif model.poses is None and kind_of_file(source) == "session":  # it is from before version 4
        model = with_poses(model, stored_hand(open_session(source)))
    return replace(model, smoother=smoother or model.smoother)


def _private(model: "Model", out: Path, force: bool) -> None:
    from decoders import Controller, save_model, without_emg

    Controller(model)  # which refuses an unknown smoother
    save_model(without_emg(model), out, force=force)
    print(f"{out} gives the same commands, and holds no EMG.")


def _controller(
    model: "Model", out: Path, test: Path | None, prefix: str | None, force: bool
) -> None:
    from decoders import export_controller
    from decoders.firmware.building import ExportError
    from decoders.firmware.sources import TOLERANCE

    try:
        done = export_controller(model, out, test=test, force=force, prefix=prefix)
    except ExportError as error:
        tell(f"error: {error}")
        raise Exit(1) from None
    if done.agreeing is not None:
        print(
            f"Built, and within {TOLERANCE} of Python in {done.agreeing} of {done.frames} frames."
        )
    print(f"{out}: {done.ram_bytes} bytes of RAM, and {done.constant_bytes} bytes of constants")
