"""The options for an amplifier and a hand, which every command that runs a session has."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from bench.cli import options


@dataclass
class Equipment:
    stream: Annotated[
        list[str] | None,
        Option(
            help="An LSL stream of EMG: NAME, NAME@HOST or NAME@ID; default: choose. Repeatable."
        ),
    ] = None
    device: Annotated[
        str | None,
        Option(metavar="BOARD", help="A BrainFlow board instead, such as cyton:serial_port=COM3."),
    ] = None
    send: Annotated[
        list[str] | None,
        Option(metavar="TARGET", help="Command a hand: udp:HOST:PORT or serial:PORT. Repeatable."),
    ] = None
    emg: Annotated[
        str | None, Option(help="The EMG channels, as in 1-8; default: by their type.")
    ] = None
    rate_hz: Annotated[float | None, Option("--rate", help="The stream's true rate, in Hz.")] = None
    mains_hz: Annotated[float | None, Option("--mains", help="50 or 60 Hz; default: 50.")] = None
    labels: Annotated[str | None, Option(help="A stream that measures the movement.")] = None
    electrodes: Annotated[
        str | None, Option(help="How they lie: ring, rings:2x8, grid:16x4 or separate.")
    ] = None
    side: Annotated[str | None, Option(help="left or right hand.")] = None
    envelope: Annotated[bool, Option("--envelope", help="The stream is already an envelope.")] = (
        False
    )
    headless: Annotated[bool, Option("--headless", help="No window and no key presses.")] = False
    local: options.Local = False
