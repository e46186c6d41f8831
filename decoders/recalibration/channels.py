"""Which channels a model has, and which it uses, once the electrodes have moved."""

from dataclasses import replace

import numpy as np

from decoders.calibration.holds import cut_pieces
from decoders.calibration.placements import Placement, shares
from decoders.calibration.sittings import Calibration
from decoders.control.model import Model
from decoders.data.excerpts import excerpted
from decoders.recalibration.checking import unusable
from recordings import InputError, Recording
from recordings.support.errors import listing, warn

LOST = "lost_channels"
"""In a model's `meta`: those that it had to do without, and will take back."""
_GROSS, _LEAST_RANGE, _JUDGED_S = 10.0, 3.0, 60


def widened(calibration: Calibration) -> Calibration:
    """With every channel that any of its sittings has, since one that was lost may be back."""
    had = {name for one in calibration.sittings for name in one.recording.channels}
    back = [n for n in calibration.layout.names if n in had and n not in calibration.channels]
    names = sorted([*calibration.channels, *back], key=calibration.layout.names.index)
    return calibration.on(names) if back else calibration


def channels_today(
    model: Model, calibration: Calibration, heard: list[Recording]
) -> tuple[list[str], dict[str, str]]:
    """Those that can be used, and what is wrong with the others."""
    faults = {name: why for one in heard for name, why in unusable(one).items()}
    there = [name for name in calibration.channels if all(name in one.channels for one in heard)]
    faults |= _out_of_proportion(calibration, heard[0], [n for n in there if n not in faults])
    if not set(model.channels) - set(faults):
        raise InputError(f"{heard[0].name}: none of the model's channels carries a signal.")
    if faults:
        warn(f"{heard[0].name}: left out {listing(f'{n} ({why})' for n, why in faults.items())}.")
    return [name for name in there if name not in faults], faults


def _out_of_proportion(
    calibration: Calibration, heard: Recording, channels: list[str]
) -> dict[str, str]:
    """No gain explains these. A rail that is not quite still looks like one or the other."""
    if calibration.signature is None or len(channels) < 3:
        return {}
    if not len(amplitudes := cut_pieces(excerpted(heard, _JUDGED_S), channels).amplitudes):
        return {}
    was, now = calibration.signature.of(channels), np.quantile(amplitudes, [0.05, 0.95], axis=0)
    had = was.with_rest(range(len(was.movements)))
    ratios = np.maximum(now, 1e-3 * now.mean()) / [had[-1], had.max(axis=0)]
    quiet, loud = ratios / np.median(ratios, axis=1, keepdims=True)
    faults = {
        "almost silent": (quiet < 2 / _GROSS) & (loud < 1 / _GROSS),
        "never quiet": (quiet > _GROSS) & (now[1] < _LEAST_RANGE * now[0]),
    }
    return {channels[at]: why for why, bad in faults.items() for at in np.flatnonzero(bad)}


def wanted_by(model: Model) -> list[str]:
    """Its own channels, and those that it has lost. A model of them all wants them all."""
    assert model.calibration
    whole = set(model.calibration.channels) <= set(model.channels)
    lost = widened(model.calibration).channels if whole else model.meta.get(LOST, [])
    return list(dict.fromkeys([*model.channels, *lost]))


def successors_of(model: Model, calibration: Calibration, placement: Placement) -> dict[str, str]:
    """A model of some channels follows its muscles, if the electrodes now over them were recorded."""
    layout, there, wanted = calibration.layout, calibration.channels, wanted_by(model)
    same = {name: name for name in wanted if name in there}
    if set(there) <= set(wanted) or layout.kind == "separate":
        return same
    heard = shares(layout, placement, layout.names, layout.names)
    # Of two electrodes that hear a muscle equally well, the one on the same side always wins.
    ahead = shares(
        layout, replace(placement, turn=placement.turn + 0.1), layout.names, layout.names
    )
    best = (heard + 0.1 * ahead).argmax(axis=1)
    moved = {name: layout.names[best[layout.names.index(name)]] for name in wanted}
    return moved if len(set(moved.values()) & set(there)) == len(moved) else same


def channel_changes(old: Model, new: Model, faults: dict[str, str]) -> list[str]:
    """As clauses of a sentence."""
    wanted = wanted_by(old)
    said = [f"{name} is {why}, and was left out" for name, why in faults.items() if name in wanted]
    if not set(new.channels) <= set(wanted):
        return [*said, f"the model now uses {listing(new.channels)}"]
    return said + [f"{name} was taken back" for name in new.channels if name not in old.channels]
