"""An amplifier through BrainFlow: naming it, opening it, and saying why it does not open."""

import re
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from types import ModuleType

import numpy as np

from recordings.streams.description import Description
from recordings.support.errors import InputError, missing_extra, require, unknown
from recordings.support.specs import configure, parse_spec

BOARD_ID = "brainflow:"
"""The source id of a board is this, and then what `--device` calls it."""

_ABSENT = "Check that it is switched on and in reach, and that no other program has it."
_CAUSES = {
    "ANOTHER_BOARD_IS_CREATED_ERROR": "It is busy: this program has it open already.",
    "PORT_ALREADY_OPEN_ERROR": "It is busy: close the program that has its port.",
    "UNABLE_TO_OPEN_PORT_ERROR": (
        "Its port or adapter is missing, busy or not yours to use. Check the cable and the name, "
        "and close any other program that has it."
    ),
    "INVALID_ARGUMENTS_ERROR": (
        "A setting is missing or wrong. Most boards need a serial_port, a mac_address, or an "
        "ip_address and ip_port."
    ),
    "UNSUPPORTED_BOARD_ERROR": "BrainFlow cannot use it on this operating system.",
}


@dataclass(frozen=True)
class BoardSettings:
    """BrainFlow's own, by its names, and then three of ours."""

    serial_port: str = ""
    mac_address: str = ""
    ip_address: str = ""
    ip_port: int = 0
    ip_protocol: int = 0
    serial_number: str = ""
    other_info: str = ""
    timeout: int = 0
    file: str = ""
    master_board: str = ""
    config: str = ""
    """Commands for the board, such as its gains, with semicolons between them."""
    unit: str = ""
    """BrainFlow gives microvolts where it can, but does not say where it cannot."""
    rate_hz: float = 0.0
    """For a board that was set to a rate of which BrainFlow does not know."""


class Board:
    """`spec` is as `--device` takes it. Nothing is opened until `start`."""

    def __init__(self, spec: str) -> None:
        self._flow = flow = _load_brainflow()
        name, options = parse_spec(spec)
        self.name, number = _find_board(flow, name)
        require(
            "" not in options,
            f"the board {self.name}: name each setting, as in {name}:serial_port={options.get('')}",
        )
        self._settings = settings = configure(BoardSettings, options, f"the board {self.name}")
        require(settings.rate_hz >= 0, f"the board {self.name}: rate_hz cannot be negative.")
        parameters, layout = flow.BrainFlowInputParams(), number
        for key, value in asdict(settings).items():
            if key not in ("master_board", "config", "unit", "rate_hz"):
                setattr(parameters, key, value)
        if number in (flow.BoardIds.PLAYBACK_FILE_BOARD, flow.BoardIds.STREAMING_BOARD):
            require(
                bool(settings.master_board),
                f"the board {self.name} needs master_board=BOARD: the one that made the data.",
            )
            layout = parameters.master_board = _find_board(flow, settings.master_board)[1]
        origin = "BrainFlow's synthetic board" if layout == flow.BoardIds.SYNTHETIC_BOARD else ""
        if number == flow.BoardIds.PLAYBACK_FILE_BOARD:
            require(bool(settings.file), f"the board {self.name} needs file=PATH.")
            origin = f"a playback of {Path(settings.file).name}, which cannot react to the hand"
        self._rows = flow.BoardShim.get_board_descr(layout)
        require(
            "emg_channels" in self._rows,
            f"BrainFlow lists no EMG channels for the board {settings.master_board or self.name}.",
        )
        self.description = self._describe(origin)
        self.is_identified = bool(settings.mac_address or settings.serial_number or origin)
        """Whatever answers to these settings is the same amplifier."""

        class Shim(flow.BoardShim):  # type: ignore[name-defined]
            def __del__(self) -> None:
                """BrainFlow's would release the board even if another object had opened it."""

        self._shim, self._prepared = Shim(number, parameters), False

    def _describe(self, origin: str) -> Description:
        settings, count = asdict(self._settings), len(self._rows["emg_channels"])
        given = [f"{key}={value}" for key, value in settings.items() if value and key != "timeout"]
        return Description(
            self.name,
            "this computer",
            f"{BOARD_ID}{self.name}:{','.join(given)}".removesuffix(":"),
            float(self._rows["sampling_rate"]),
            "float64",
            [f"ch{number + 1}" for number in range(count)],
            ["EMG"] * count,
            [self._settings.unit] * count,
            origin=origin,
        )

    def start(self) -> None:
        file = self._settings.file
        require(not file or Path(file).is_file(), f"the board {self.name}: {file} is missing.")
        try:
            self._shim.prepare_session()
            self._prepared = True
            for command in filter(None, self._settings.config.split(";")):
                self._shim.config_board(command)
            self.description = replace(self.description, rate_hz=self._configured_rate())
            self._shim.start_stream(round(60 * self.description.rate_hz))
        except self._flow.BrainFlowError as error:
            self.stop()
            cause = _CAUSES.get(self._flow.BrainFlowExitCodes(error.exit_code).name, _ABSENT)
            raise InputError(
                f"the board {self.name} did not open. {cause} (BrainFlow: {error})"
            ) from error

    def _configured_rate(self) -> float:
        """BrainFlow follows the commands that set the rate of some boards, and not of others."""
        told = float(self._shim.get_board_sampling_rate())
        asked = re.findall(r"sampling_rate: *([1-9]\d*)", self._settings.config)
        unheeded = asked and told == self._rows["sampling_rate"]
        return self._settings.rate_hz or (float(asked[-1]) if unheeded else told)

    def read(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """The new samples of EMG, their Unix times and their packet numbers, if there are any."""
        try:
            if not self._shim.get_board_data_count():
                return None
            data, rows = self._shim.get_board_data(), self._rows
        except self._flow.BrainFlowError:
            return None  # it is then silent, which is reported and mended like any silence
        emg = np.ascontiguousarray(data[rows["emg_channels"]].T)
        return emg, data[rows["timestamp_channel"]], data[rows["package_num_channel"]]

    def stop(self) -> None:
        if self._prepared:
            self._prepared = False
            with suppress(self._flow.BrainFlowError):  # an unplugged board cannot be told to stop
                self._shim.release_session()


def _load_brainflow() -> ModuleType:
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    except ImportError as error:
        raise missing_extra("brainflow", "--device") from error
    except OSError as error:
        raise InputError(f"BrainFlow's library does not load on this computer: {error}") from error
    return board_shim


def _find_board(flow: ModuleType, text: str) -> tuple[str, int]:
    """By BrainFlow's name, such as CYTON_DAISY_BOARD or cyton-daisy, or by its number."""

    def plain(name: str) -> str:
        return name.lower().replace("_", "-").replace("-board", "")

    boards = {plain(b.name): int(b) for b in flow.BoardIds if b != flow.BoardIds.NO_BOARD}
    for name, number in boards.items():
        if plain(text) in (name, str(number), name.removesuffix("-file")):
            return name, number
    usable = [
        name
        for name, number in boards.items()
        if number < 0 or "emg_channels" in flow.BoardShim.get_board_descr(number)
    ]
    raise unknown("board", text, usable)
