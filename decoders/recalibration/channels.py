"""Which channels a model has, and which it uses, once the electrodes have moved."""

from dataclasses import replace

from decoders.calibration.placements import Placement, shares
from decoders.calibration.sittings import Calibration
from decoders.control.model import Model
from decoders.recalibration.checking import unusable
from recordings import InputError, Recording
from recordings.support.errors import listing, warn


def channels_today(model: Model, calibration: Calibration, heard: list[Recording]) -> list[str]:
    dead = {name for one in heard for name in unusable(one)}
    there = [name for name in calibration.channels if all(name in one.channels for one in heard)]
    if not set(model.channels) - dead:
        raise InputError(f"{heard[0].name}: none of the model's channels carries a signal.")
    if dead:
        warn(f"{heard[0].name}: left out {listing(sorted(dead))}, which has no signal.")
    return [name for name in there if name not in dead]


def successors_of(model: Model, calibration: Calibration, placement: Placement) -> dict[str, str]:
    """A model of some channels follows its muscles, if the electrodes now over them were recorded."""
    layout, there = calibration.layout, calibration.channels
    same = {name: name for name in model.channels if name in there}
    if set(there) <= set(model.channels) or layout.kind == "separate":
        return same
    heard = shares(layout, placement, layout.names, layout.names)
    # Of two electrodes that hear a muscle equally well, the one on the same side always wins.
    ahead = shares(
        layout, replace(placement, turn=placement.turn + 0.1), layout.names, layout.names
    )
    best = (heard + 0.1 * ahead).argmax(axis=1)
    moved = {name: layout.names[best[layout.names.index(name)]] for name in model.channels}
    return moved if len(set(moved.values()) & set(there)) == len(moved) else same
