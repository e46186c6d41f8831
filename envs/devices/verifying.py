"""Checks on a hand: that each DoF moves, comes to rest where it should, and can grasp."""

from collections.abc import Sequence

import numpy as np

from envs.devices.blueprint import Blueprint
from envs.devices.mechanism import mechanism_of
from envs.devices.profiles import Device, HandLike, blueprint_of, delay_of, open_hand, own_motors
from envs.grasping.stage import Load
from envs.grasping.world import World
from envs.hand import Hand
from envs.physics import SimulationError
from recordings import FRAME_HZ, HAND_DOFS, InputError
from recordings.core.dofs import gripping

_SETTLE_S, _WATCH_S = 3, 1
_STEADY, _NEAR = 0.005, 0.1
"""In normalised position."""
_LEAST_TRAVEL = 1e-3
"""Radians or metres."""


def check_hand(hand: HandLike) -> dict[str, str]:
    """Check that a hand moves as its table says.

    Parameters
    ----------
    hand
        "ideal", "prosthesis" or the TOML file of a lab's own hand.

    Returns
    -------
    dict
        Each check and its fault, or "" if it passed.
    """
    device = open_hand(hand)
    try:
        dofs = HAND_DOFS if own_motors(device) else mechanism_of(blueprint_of(device)).dofs
    except SimulationError as error:
        return {"the hand is stable": str(error)}
    results = {}
    for dof in dofs:
        results[f"{dof} moves both ways"] = stuck = _stuck(Hand([dof], device))
        if not stuck:
            results[f"{dof} is stable and follows"] = _wayward(Hand([dof], device))
    for grip in device.table.grips if isinstance(device, Blueprint) else ():
        results[f"{grip} is stable and follows"] = _wayward(Hand([grip], device), (1, 0.5, 0))
    if gripping(dofs).any():
        results["the hand grips an object"] = grip_fault(device)
    return results


def _stuck(hand: Hand) -> str:
    rest = hand.pose(np.zeros(1))
    travel = {way: np.abs(hand.pose(np.array([way])) - rest).max() for way in (-1, 1)}
    still = [f"{way:+d}" for way, far in travel.items() if far < _LEAST_TRAVEL]
    return f"no joint moves between rest and {' or '.join(still)}" if still else ""


def _wayward(hand: Hand, levels: Sequence[float] = (1, -1, 0.5, -0.5, 0)) -> str:
    """After the largest steps that it can be given, and then smaller ones."""
    frames = round((_SETTLE_S + _WATCH_S + delay_of(hand.device)) * FRAME_HZ)
    for level in levels:
        try:
            positions = hand.follow(np.full((frames, 1), float(level)))[0][-_WATCH_S * FRAME_HZ :]
        except SimulationError:
            return f"the simulation diverges at a command of {level:g}"
        if np.ptp(positions) > _STEADY:
            return f"it is still moving {_SETTLE_S} s after a command of {level:g}"
        if abs(positions[-1, 0] - level) > _NEAR:
            return f"a command of {level:g} brings it to {positions[-1, 0]:.2f}; is a limit in the way?"
    return ""


def grip_fault(device: Device) -> str:
    try:
        World(device, ["grip"], Load())
    except InputError as error:
        return str(error)
    return ""
