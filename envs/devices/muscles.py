"""Actuators that only pull, and oppose each other: what each moves, and how hard each should pull."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from envs.devices.bending import closing_sign, spreads
from envs.physics import advance, import_mujoco
from recordings import FRAME_HZ

_SETTLE_S, _STRAIGHT, _STEADY = 3, 0.06, 0.003
_EFFORTS = 2.0 ** (-np.arange(17) / 2)


class Pull(NamedTuple):
    """What an actuator does at its strongest."""

    control: int
    strongest: float
    torques: np.ndarray
    """On each joint."""


class Pair(NamedTuple):
    """The muscles of one DoF."""

    pulls: dict[str, Pull]
    forward: np.ndarray
    """For each joint, +1 or −1 if that way is the DoF's +, and 0 if it is not the DoF's."""
    rest: float
    """The mean angle of its joints at rest, counted forward."""

    def side(self, name: str) -> float:
        return float(np.sign(self.pulls[name].torques @ self.forward))

    @property
    def opposed(self) -> bool:
        return {-1, 1} <= set(map(self.side, self.pulls))


def pulls_of(model: Any) -> dict[str, Pull]:
    """The muscles, and the motors whose control has one sign."""
    mujoco, found = import_mujoco(), {}

    def torques(control: int, value: float, index: int) -> np.ndarray:
        data = mujoco.MjData(model)
        data.ctrl[control] = value
        if model.actuator_actadr[index] >= 0:
            data.act[model.actuator_actadr[index]] = value
        mujoco.mj_forward(model, data)
        return data.qfrc_actuator.copy()

    for index in np.flatnonzero(model.actuator_ctrlnum).tolist():
        low, high = model.actuator_ctrlrange[control := int(model.actuator_ctrladr[index])]
        muscle = model.actuator_gaintype[index] == mujoco.mjtGain.mjGAIN_MUSCLE
        motor = model.actuator_gaintype[index] == mujoco.mjtGain.mjGAIN_FIXED
        motor = motor and not model.actuator_biasprm[index, 1] and low * high == 0 != low + high
        if muscle or motor:
            strongest = float(min(high, 1) or 1 if muscle else low + high)
            own = torques(control, strongest, index) - torques(control, 0, index)
            found[model.actuator(index).name] = Pull(control, strongest, own[model.jnt_dofadr])
    return found


def digits_of(model: Any) -> list[np.ndarray]:
    """The joints of each branch, beyond those that all branches share."""
    borne = np.zeros((model.nbody, model.njnt), bool)
    borne[model.jnt_bodyid, np.arange(model.njnt)] = True
    for body in range(model.nbody - 1, 0, -1):
        borne[model.body_parentid[body]] |= borne[body]

    def branches(body: int) -> list[np.ndarray]:
        children = [
            n for n in range(1, model.nbody) if model.body_parentid[n] == body and borne[n].any()
        ]
        found = [branch for child in children for branch in branches(child)]
        return found if len(found) > 1 else [np.flatnonzero(borne[body])]

    return branches(0)


def closing_ways(model: Any, data: Any, joints: np.ndarray, thumb: bool) -> np.ndarray:
    """For each joint of the model, the way in which it closes this digit, or 0."""
    ways = np.zeros(model.njnt)
    for joint in joints.tolist():
        if thumb or not spreads(model, data, joint):
            leaning = np.sign(model.jnt_range[joint].sum().round(3))
            ways[joint] = leaning or closing_sign(model, data, joint)
    return ways


def balance(
    model: Any, pairs: Mapping[str, Pair], held: np.ndarray, tone: float
) -> dict[str, dict[str, tuple[float, ...]]]:
    """Each muscle's control at −1, rest and +1, found by trying. All pull at least `tone` at rest.

    A DoF goes as far each way as it still comes to rest, and half the effort moves it half way.
    `held` has the controls of the other actuators.
    """
    owners = np.zeros((len(pairs), model.nu))
    sides, strongest = np.zeros(model.nu), np.zeros(model.nu)
    for own, pair in zip(owners, pairs.values(), strict=True):
        for name, pull in pair.pulls.items():
            own[pull.control], sides[pull.control] = 1, pair.side(name)
            strongest[pull.control] = pull.strongest
    forward = np.array([pair.forward / np.abs(pair.forward).sum() for pair in pairs.values()])

    def settled(efforts: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The joints' angles, and how far they still go in the next second."""
        data, seen = import_mujoco().MjData(model), []
        data.qpos[:], data.ctrl[:] = start, np.where(strongest, efforts * strongest, held)
        for frame in range((_SETTLE_S + 1) * FRAME_HZ):
            advance(model, data)
            seen.append(data.qpos[model.jnt_qposadr])
            if frame > 5 and np.abs(data.qvel).max() < 1e-4:
                return seen[-1], 0 * seen[-1]
        return seen[-1], seen[-1] - seen[-FRAME_HZ]

    low, high = -np.ones(len(pairs)), np.ones(len(pairs))
    for _ in range(10):
        leaning = (low + high) / 2
        rest = tone + (1 - tone) * np.maximum(sides * (leaning @ owners), 0) ** 2
        pose = settled(rest, model.qpos0)[0]
        short = forward @ pose < [pair.rest for pair in pairs.values()]
        low, high = np.where(short, leaning, low), np.where(short, high, leaning)
    ends = []
    for way in (-1, 1):
        change, moves, faults = (sides == way) - rest, [], []
        for step, effort in enumerate(_EFFORTS):
            moves.append([own * (forward != 0) for own in settled(rest + effort * change, pose)])
            moves[-1][0] -= pose * (forward != 0)
            if step >= 2:
                faults.append(_fault(*moves[step - 2], *moves[step]))
                if (np.min(faults, axis=0) <= 1).all():
                    break
        ends.append(rest + _EFFORTS[np.maximum(faults, 1).argmin(axis=0)] @ owners * change)
    values = (np.array([ends[0], rest, ends[1]]) * strongest).T.round(5).tolist()
    return {
        dof: {name: tuple(values[pull.control]) for name, pull in pair.pulls.items()}
        for dof, pair in pairs.items()
    }


def _fault(
    far: np.ndarray, creep: np.ndarray, half: np.ndarray, half_creep: np.ndarray
) -> np.ndarray:
    """For each DoF, above 1 if it is not straight or not steady enough."""
    gauge = far / np.maximum((far**2).sum(axis=1, keepdims=True), 1e-4)
    moving = np.abs([(gauge * own).sum(axis=1) for own in (creep, half_creep)]).max(axis=0)
    return np.maximum(np.abs((gauge * half).sum(axis=1) - 0.5) / _STRAIGHT, moving / _STEADY)
