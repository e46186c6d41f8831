"""Guesses at a hand's table, from its actuators' names and ranges and its joints' axes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from envs.devices.anatomy import anatomy_of
from envs.devices.bending import closing_sign, spreads
from envs.devices.blueprint import Blueprint, HandTable
from envs.devices.mechanism import first_controls, mechanism_of, mounted_spec
from envs.devices.mjcf import read_mjcf
from envs.devices.muscles import Pair, Pull, balance, closing_ways, digits_of, pulls_of
from envs.physics import import_mujoco
from recordings.core.dofs import DIGITS
from recordings.support.errors import listing, require

_NAMES = {
    "thumb": r"thumb|pollic|\bthj?\b",
    "index": r"index|\bffj?\b",
    "middle": r"middle|\bmfj?\b",
    "ring": r"\bring|\brfj?\b",
    "little": r"little|pinky|small|\blfj?\b",
    "wrist": r"wrist|\bwrj?\b|\bpro\b|pronat|supinat|\bu?dev\b|deviation|rotation",
    "grip": r"grip|grasp|finger|jaw|claw",
}
_SPREADING = r"\b(abd|add|spread|splay)"
_CLOSER = r"(?i)flex|clos|^f[dp][spl]"
_HELD = "held"
"""The kind of an actuator that moves a finger sideways."""
_RESTS, _SWINGS, _ROLLS = (0.2, 0.1, 0.04), (0.75, 0.95, 0.5), (0.75, 0.4, 0.0, -0.4)
"""Shares of the way from open to closed, with the likeliest first."""
_TONES = (0.0, 0.3)
"""How hard opposing muscles pull at rest, which steadies joints that have no springs."""
_SHIFTS_M = ((-0.015, 0), (0, -0.012), (0.015, 0), (-0.015, -0.012), (0, 0.012), (-0.03, 0))
"""Of the object from amid the digits: along the hand, and away from the palm."""
_ALIGNED = 0.7
_LEAST_SWING = 0.5
"""Radians. A joint with less only tilts the thumb, and cannot bring it opposite the fingers."""

Values = tuple[float, ...]
Dofs = dict[str, dict[str, Values]]


class _Actuator(NamedTuple):
    name: str
    kind: str
    low: float
    high: float
    joint: int | None
    servo: bool
    """Its control is its joint's angle."""
    closes: float
    """+1 or −1: the way in which its control closes a digit."""


class _Posture(NamedTuple):
    """The hand at rest."""

    rest: float
    swing: float = _SWINGS[0]
    """Of the joint that brings the thumb opposite the fingers."""
    roll: float = _ROLLS[0]
    """Of one that goes equally far both ways, as where the thumb turns about its own axis."""
    aligned: float = _ALIGNED
    """The least cosine between such a joint's axis and the hand's."""
    tone: float = 0.0


class Guesser:
    def __init__(self, mjcf: Path) -> None:
        self._mjcf, self._files = mjcf, read_mjcf(mjcf)
        blank = Blueprint(str(mjcf), HandTable(str(mjcf), {"grip": {"": (0, 0, 0)}}), *self._files)
        self._model = model = mounted_spec(blank).compile()
        self._data = data = import_mujoco().MjData(model)
        import_mujoco().mj_kinematics(model, data)
        controlled = np.flatnonzero(model.actuator_ctrlnum).tolist()
        self._actuators = actuators = [_describe(model, data, index) for index in controlled]
        require(bool(actuators), f"{mjcf} has no actuators.")
        require(all(one.name for one in actuators), f"{mjcf}: give every actuator a name.")
        self._pulls = pulls_of(model) if model.nq == model.njnt else {}
        if not any(pair.opposed for pair in self._digit_pairs(0).values()):
            self._pulls = {}
        self._motors = motors = [one for one in actuators if one.name not in self._pulls]
        self._digits = [one for one in motors if one.kind not in ("", "wrist", _HELD)]
        if not self._pulls:
            self._digits = self._digits or [o._replace(kind="grip") for o in motors if not o.kind]
            require(
                bool(self._digits), f"{mjcf}: no digit is among {listing(o.name for o in motors)}."
            )

    @property
    def has_muscles(self) -> bool:
        return bool(self._pulls)

    def guesses(self) -> Iterator[Blueprint]:
        """Other postures at rest, and then other places for the object."""
        if self._pulls:
            settings = [_Posture(rest, tone=tone) for rest, tone in product(_RESTS[:2], _TONES)]
        else:
            settings = [_Posture(rest) for rest in _RESTS] + [
                _Posture(rest, swing, roll, aligned=0.4)
                for rest, swing, roll in product(_RESTS, _SWINGS, _ROLLS)
            ]
        hands: list[Blueprint] = []
        for own in settings:
            if (hand := self._guess(own)) not in hands:
                hands.append(hand)
                yield hand
        for hand in hands[:2]:
            _, along, palmar, _, hollow, _ = anatomy_of(mechanism_of(hand))
            for shift in _SHIFTS_M:
                place = (hollow + np.dot(shift, [along, palmar])).round(4)
                yield replace(hand, table=replace(hand.table, grasp_at=tuple(place.tolist())))

    def _blueprint(self, dofs: Dofs, tone: float) -> Blueprint:
        def held(one: _Actuator) -> float:
            pull = self._pulls.get(one.name)
            return tone * pull.strongest if pull else float(np.clip(0, one.low, one.high))

        def rounded(values: Values) -> Values:
            return tuple(float(f"{value:.5g}") for value in values)

        dofs = {dof: {name: rounded(v) for name, v in own.items()} for dof, own in dofs.items()}
        idle = [one for one in self._actuators if not any(one.name in own for own in dofs.values())]
        table = HandTable(str(self._mjcf), dofs, {one.name: held(one) for one in idle})
        return Blueprint(str(self._mjcf), table, *self._files)

    def _guess(self, posture: _Posture) -> Blueprint:
        rest, swing, roll, aligned, tone = posture
        dofs: Dofs = {}
        for one in self._digits:
            dofs.setdefault(one.kind, {})[one.name] = _closing(one, rest)
        self._add_muscles(dofs, self._digit_pairs(rest), tone)
        mechanism = mechanism_of(self._blueprint(dofs, tone))
        _, along, palmar, thumbward, *_ = anatomy_of(mechanism)
        turns = {
            "wrist": np.cross(along, palmar),
            "deviation": np.cross(along, thumbward),
            "rotation": np.cross(thumbward, palmar),
        }
        for one in self._motors:
            axis = np.zeros(3) if one.joint is None else self._data.xaxis[one.joint]
            swings = one.high - one.low > _LEAST_SWING
            if one.kind == "thumb" and swings and abs(axis @ along) > aligned:
                opposed = _closing(one, roll if -one.low > one.high / 2 > -one.low / 4 else swing)[
                    1
                ]
                dofs["thumb"][one.name] = (_closing(one, rest)[1], opposed, opposed)
            elif one.kind in mechanism.parts and one.servo and one.joint is not None:
                # A joint that it is coupled to may reach its limit first.
                closed = mechanism.poses.at(1.0 * (np.array(mechanism.parts) == one.kind))[
                    one.joint
                ]
                dofs[one.kind][one.name] = (
                    *dofs[one.kind][one.name][:2],
                    np.clip(round(closed, 2), one.low, one.high),
                )
            for dof, turn in turns.items():
                if one.kind == "wrist" and abs(axis @ turn) > _ALIGNED:
                    values = (one.low, float(np.clip(0, one.low, one.high)), one.high)
                    dofs.setdefault(dof, {})[one.name] = values[:: int(np.sign(axis @ turn))]
        self._add_muscles(dofs, self._wrist_pairs(dofs, turns), tone)
        return self._blueprint(dofs, tone)

    def _add_muscles(self, dofs: Dofs, pairs: dict[str, Pair], tone: float) -> None:
        if not pairs:
            return
        table, held = (
            self._blueprint(dofs or {"grip": {"": (0, 0, 0)}}, tone).table,
            np.zeros(self._model.nu),
        )
        at_rest = {name: values[1] for own in dofs.values() for name, values in own.items()}
        for name, control in first_controls(self._model).items():
            held[control] = (table.fixed | at_rest)[name]
        for dof, own in balance(self._model, pairs, held, tone).items():
            dofs.setdefault(dof, {}).update(own)

    def _digit_pairs(self, rest: float) -> dict[str, Pair]:
        """A muscle is of the digit that it turns most, and of the grip if it turns several alike."""
        model, digits = self._model, digits_of(self._model)
        muscles: dict[tuple[int, ...], dict[str, Pull]] = {}
        for name, pull in self._pulls.items():
            turned = np.array([np.abs(pull.torques[joints]).sum() for joints in digits])
            if turned.max() > 0.02 * np.abs(pull.torques).sum():
                muscles.setdefault(tuple(np.flatnonzero(turned > turned.max() / 2)), {})[name] = (
                    pull
                )
        pairs: dict[str, Pair] = {}
        for places, pulls in muscles.items():
            joints = np.concatenate([digits[place] for place in places])
            names = [model.joint(n).name for n in joints] + [
                model.body(n).name for n in model.jnt_bodyid[joints]
            ]
            kind = _digit_of(" ".join([*pulls, *names])) if len(places) == 1 else "grip"
            forward = closing_ways(model, self._data, joints, kind == "thumb")
            # Where the joints go equally far both ways, only a name tells which way closes.
            said = [
                pull.torques @ forward for name, pull in pulls.items() if re.search(_CLOSER, name)
            ]
            forward *= -1 if said and max(said) < 0 else 1
            if other := pairs.get(kind):
                pulls, forward = other.pulls | pulls, np.where(forward, forward, other.forward)
            closed = (model.jnt_range * forward[:, None]).max(axis=1)[forward != 0]
            pairs[kind] = Pair(pulls, forward, rest * float(closed.mean() or np.pi / 2))
        return pairs

    def _wrist_pairs(self, dofs: Dofs, turns: dict[str, np.ndarray]) -> dict[str, Pair]:
        cosines = np.array([self._data.xaxis @ turn for turn in turns.values()])
        ways = np.sign(cosines) * (np.abs(cosines) > _ALIGNED)
        ways[:, np.concatenate(digits_of(self._model))] = 0
        pairs = {dof: Pair({}, own, 0.0) for dof, own in zip(turns, ways, strict=True)}
        for name, pull in self._pulls.items():
            if not any(name in own for own in dofs.values()):
                pairs[list(turns)[np.abs(ways @ pull.torques).argmax()]].pulls[name] = pull
        return {dof: pair for dof, pair in pairs.items() if pair.opposed}


def _words(names: str) -> str:
    return re.sub(r"[\W\d_]+", " ", names).lower()


def _digit_of(names: str) -> str:
    """Anatomy numbers the fingers from 2 to 5."""
    named = [digit for digit in DIGITS if re.search(_NAMES[digit], _words(names))]
    numbered = re.search(r"(?i)(?:mcp|fd[sp]|edc)_?([2-5])", names)
    return named[0] if named else DIGITS[int(numbered[1]) - 1] if numbered else "grip"


def _describe(model: Any, data: Any, index: int) -> _Actuator:
    mujoco, name = import_mujoco(), model.actuator(index).name
    on_joint = model.actuator_trntype[index] == mujoco.mjtTrn.mjTRN_JOINT
    joint = int(model.actuator_trnid[index, 0]) if on_joint else None
    low, high = model.actuator_ctrlrange[model.actuator_ctrladr[index]]
    if low == high:
        ranged = joint is not None and model.jnt_limited[joint]
        low, high = model.jnt_range[joint] if ranged else (-1, 1)
    words = _words(f"{name} {'' if joint is None else model.joint(joint).name}")
    kind = next((kind for kind, names in _NAMES.items() if re.search(names, words)), "")
    sideways = re.search(_SPREADING, words) or spreads(model, data, joint)
    if sideways and kind not in ("thumb", "wrist"):
        kind = _HELD
    stiffness, gear = -model.actuator_biasprm[index, 1], model.actuator_gear[:, 0]
    pid = model.actuator_gaintype[index] == mujoco.mjtGain.mjGAIN_PID
    servo = pid or model.actuator_gainprm[index, 0] == stiffness
    servo = bool(servo and gear[model.actuator_outadr[index]] == 1)
    closes = np.sign(low + high) or (closing_sign(model, data, joint) if servo else 1)
    return _Actuator(name, kind, float(low), float(high), joint, servo, float(closes))


def _closing(one: _Actuator, rest: float) -> Values:
    """A digit is taken to be straight at 0, and closed at the far end of its range."""
    opened, closed = float(np.clip(0, one.low, one.high)), one.high if one.closes > 0 else one.low
    return opened, opened + rest * (closed - opened), closed
