"""The header of Intan's .rhd and .rhs: which signals there are, in the order of a block of data."""

import struct
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from recordings.support.errors import require

_RHD, _RHS = 0xC6912702, 0xD69127AC
_DAMAGED = "it is damaged, or is not an Intan file: its header makes no sense."
_BOARD_VOLTS = {0: (50.354e-6, 0), 1: (152.59e-6, 32768), 13: (312.5e-6, 32768)}
"""For each kind of board, the size of a count at its analog inputs, and the count at 0 V."""


class Channel(NamedTuple):
    port_name: str
    name: str
    bit: int


@dataclass(frozen=True)
class Group:
    """Channels of one kind."""

    name: str
    channels: list[Channel]
    file: str
    """Where a recording that is split by kind keeps them."""
    prefix: str
    """How their files' names begin, in one that is split by channel."""
    unit: str = ""
    gain: float = 1.0
    zero: int = 0
    every: int = 1
    """They have one sample for this many of the amplifier's."""
    coding: str = "counts"
    """Or `bits`, with one word for all of them, or `current`, a sign and a size."""


@dataclass(frozen=True)
class Header:
    rate_hz: float
    block_rows: int
    size: int
    groups: list[Group]


class _Cursor:
    def __init__(self, raw: np.ndarray) -> None:
        self._raw, self.place = raw, 0

    def take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from(f"<{layout}", self._raw.data, self.place)
        self.place += struct.calcsize(f"<{layout}")
        return values

    def text(self) -> str:
        (size,) = self.take("I")
        return "" if size == 0xFFFFFFFF else self.take(f"{size}s")[0].decode("utf-16-le", "replace")


def read_header(raw: np.ndarray) -> Header:
    cursor = _Cursor(raw)
    mark, major, minor, rate = cursor.take("Ihhf")
    require(mark in (_RHD, _RHS) and 0 < rate < 1e6, _DAMAGED)
    stimulates, version = mark == _RHS, (major, minor)
    (step_a,) = cursor.take("48xf8x") if stimulates else (*cursor.take("36x"), 0)
    for _ in range(3):
        cursor.text()
    (extra,) = cursor.take("h") if stimulates or version >= (1, 1) else (0,)
    (board,) = cursor.take("h") if stimulates or version >= (1, 3) else (0,)
    if new := stimulates or major >= 2:
        cursor.text()
    kinds, rows = _channels(cursor, stimulates), 128 if new else 60
    groups = (
        _stimulating(kinds, bool(extra), step_a)
        if stimulates
        else _recording(kinds, extra, board, rows)
    )
    return Header(rate, rows, cursor.place, [group for group in groups if group.channels])


def _channels(cursor: _Cursor, stimulates: bool) -> list[list[Channel]]:
    """Those that were recorded, by the number of their kind."""
    kinds: list[list[Channel]] = [[] for _ in range(7)]
    for _ in range(cursor.take("h")[0]):
        cursor.text(), cursor.text()
        enabled, count = cursor.take("hh2x")
        for _ in range(count if enabled else 0):
            port_name, name = cursor.text(), cursor.text()
            bit, kind, recorded = cursor.take("h2xhh22x" if stimulates else "h2xhh20x")
            require(0 <= kind < len(kinds) and bit >= 0, _DAMAGED)
            kinds[kind] += [Channel(port_name, name, bit)] if recorded else []
    return kinds


def _amplifier(chip: str, channels: list[Channel]) -> Group:
    return Group(f"{chip} amplifier channel", channels, "amplifier", "amp", "µV", 0.195, 32768)


def _digital(inputs: list[Channel], outputs: list[Channel]) -> list[Group]:
    return [
        Group(f"USB board digital {way}put channel", own, f"digital{way}", "board", coding="bits")
        for way, own in (("in", inputs), ("out", outputs))
    ]


def _recording(kinds: list[list[Channel]], thermometers: int, board: int, rows: int) -> list[Group]:
    heat = [Channel("", f"temperature {n + 1}", 0) for n in range(thermometers)]
    unit, (gain, zero) = "V" if board in _BOARD_VOLTS else "", _BOARD_VOLTS.get(board, (1, 0))
    return [
        _amplifier("RHD2000", kinds[0]),
        Group(
            "RHD2000 auxiliary input channel", kinds[1], "auxiliary", "aux", "V", 37.4e-6, every=4
        ),
        Group(
            "RHD2000 supply voltage channel", kinds[2], "supply", "vdd", "V", 74.8e-6, every=rows
        ),
        Group("temperature", heat, "temperature", "temp", "°C", 0.01, every=rows),
        Group("USB board ADC input channel", kinds[3], "analogin", "board", unit, gain, zero),
        *_digital(kinds[4], kinds[5]),
    ]


def _stimulating(kinds: list[list[Channel]], has_dc: bool, step_a: float) -> list[Group]:
    def renamed(ending: str) -> list[Channel]:
        return [channel._replace(name=channel.name + ending) for channel in kinds[0]]

    inputs = Group(
        "USB board ADC input channel", kinds[3], "analogin", "board", "V", *_BOARD_VOLTS[13]
    )
    return [
        _amplifier("RHS2000", kinds[0]),
        Group(
            "DC Amplifier channel",
            renamed("_DC") if has_dc else [],
            "dcamplifier",
            "dc",
            "mV",
            -19.23,
            512,
        ),
        Group("Stim channel", renamed("_STIM"), "stim", "stim", "A", step_a, coding="current"),
        inputs,
        replace(inputs, name="USB board ADC output channel", channels=kinds[4], file="analogout"),
        *_digital(kinds[5], kinds[6]),
    ]
