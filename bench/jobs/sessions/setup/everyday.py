"""The built-in protocol `everyday`: a first session of about ten minutes, with any electrodes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bench.jobs.sessions.setup.protocol import MODELS_OWN, Protocol
from bench.running.loop import check_trials
from bench.tables.advice import ARMBAND
from decoders import Model
from decoders.control.model import RECOMMEND
from envs.devices.profiles import Device
from envs.postures import CHANGE_S
from envs.tasks import Egg, make_tasks
from envs.tasks.grasp import GraspTask
from recordings import InputError
from recordings.core.control import Control
from recordings.core.dofs import gripping, parse_combination
from recordings.support.defaults import left_out
from recordings.support.errors import listing, require
from recordings.support.settings_file import from_mapping

EVERYDAY = "everyday"
EVERYDAY_TASKS = ("motion", "tac")
"""Eggs follow, if the movements allow."""
_DOFS = ("wrist", "rotation", "grip")
_POSTURES = ("bent", "reaching", "hanging")
_MOST_SHORTENED_S = 0.6
_MOST_REPEATED = 6
"""With more movements than this, one round of trials fills the time."""
_FEW = 4
"""Electrodes."""


def is_everyday(protocol: object) -> bool:
    """A file of that name comes first."""
    return str(protocol) == EVERYDAY and not Path(EVERYDAY).is_file()


def everyday_keys(asked: Mapping[str, object], model: Model | None) -> dict[str, object]:
    """Its settings that can be known beforehand. Those that the user `asked` for go over them."""
    control = asked.get("control", Control.VELOCITY)
    # A smoother that steadies a position would make a velocity run on.
    smoother = MODELS_OWN if model is None or model.control == control else "none"
    keys = {"tasks": EVERYDAY_TASKS, "smoothers": (smoother,), "control": control}
    if model is None:
        keys |= {"decoder": RECOMMEND, "calibration_repetitions": 3}
        keys |= {} if "channels" in asked else {"selector": "all"}
        movements = from_mapping(asked, Protocol).movements
        named = dict.fromkeys(dof for one in movements for dof in parse_combination(one))
        keys |= {"dofs": tuple(named) or _DOFS}
    return keys


def filled_in(
    protocol: Protocol, asked: Mapping[str, object], hand: Device
) -> tuple[Protocol, list[str]]:
    """With the rounds and the eggs that suit its movements, and a note if there are no eggs."""
    if "repetitions" not in asked and len(protocol.movements) <= _MOST_REPEATED:
        protocol = replace(protocol, repetitions=2)
    if "tasks" in asked:
        return protocol, []
    try:
        Egg().closing_goal(protocol.dofs, protocol.movements)
        check_trials([Egg()], protocol.dofs, hand)
        closing = zip(protocol.dofs, gripping(protocol.dofs), strict=True)
        opening = {"open", "grip-", *(f"{dof}-" for dof, closes in closing if closes)}
        lets_go = not Control.of(protocol.control).integrates or bool(
            opening & set(protocol.movements)
        )
        require(lets_go, f"letting go needs grip- or open, beside {listing(protocol.movements)}.")
    except InputError as error:
        return protocol, [f"This session has no eggs: {error}"]
    return replace(protocol, tasks=(*protocol.tasks, Egg.name)), []


def in_postures(protocol: Protocol, asked: Mapping[str, object]) -> Protocol:
    """It calibrates in as many as shorter holds leave time for, and runs the trials in the first."""
    cues, hold_s = len(protocol.cues()), protocol.calibration_hold_s
    changes = min(int(_MOST_SHORTENED_S * cues / CHANGE_S), protocol.calibration_repetitions - 1)
    if "postures" in asked or not changes:
        return protocol
    postures = _POSTURES[: changes + 1]
    if "calibration_hold_s" not in asked:
        hold_s = math.floor(10 * (hold_s - (len(postures) - 1) * CHANGE_S / cues)) / 10
    in_trials = protocol.trial_postures or postures[:1]
    return replace(protocol, postures=postures, trial_postures=in_trials, calibration_hold_s=hold_s)


def zone_deg_for(protocol: Protocol, electrodes: int) -> float:
    """Wider for fewer. At 20°, the nearest targets of deviation would include rest."""
    if electrodes <= _FEW and "deviation" not in protocol.dofs:
        return 20.0
    return 15.0 if electrodes <= ARMBAND else 10.0


def pointers(protocol: Protocol, model: Model | None, electrodes: int) -> list[str]:
    """A note, if defaults that were made for something else are about to fail this session."""
    tasks, doubts = make_tasks(protocol.tasks), []
    if electrodes <= ARMBAND:
        if model is None and left_out(protocol.decoder):
            doubts.append(
                f"on {electrodes} electrodes, --decoder mixture usually beats {protocol.decoder}"
            )
        if protocol.zone_deg is None and any(task.narrow_zones for task in tasks):
            doubts.append("the zones were made for 32 electrodes")
    control = Control.of(protocol.control or (model.control if model else None))
    if not control.integrates and any(isinstance(task, GraspTask) for task in tasks):
        doubts.append("most grasps fail under position control")
    advice = f"For a first session, try --protocol {EVERYDAY}"
    return [f"{advice}: {'; '.join(doubts)}."] if doubts else []
