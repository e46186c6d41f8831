"""A plan's conditions as a session will run them, checked before anyone is invited."""

import hashlib
from collections import Counter
from pathlib import Path
from typing import Any

from bench.jobs.experiments.plan import Plan, in_table
from bench.jobs.sessions.setup.protocol import MODELS_OWN, Protocol
from bench.jobs.sessions.setup.starting import new_start
from bench.running.conditions import COLUMNS, WORDS, label
from decoders.control.recipe import TOP_SPEED
from envs.devices.profiles import is_hand_file
from recordings.core.control import Control
from recordings.support.errors import listing, require

_SHARED = (
    *("dofs", "movements", "tasks", "repetitions", "trial_s", "rest_s", "side", "zone_deg", "seed"),
    *("calibration_repetitions", "calibration_hold_s", "combined", "electrodes", "hand"),
)


def settled(plan: Plan) -> dict[str, Protocol]:
    """For each condition, its protocol with the open choices filled in."""
    shared, found = {"smoothers": (MODELS_OWN,)} | plan.protocol, {}
    with in_table("protocol"):
        new_start({k: v for k, v in shared.items() if k in _SHARED}, None, [], False)
    for name, keys in plan.conditions.items():
        with in_table(f"conditions.{name}"):
            fixed = [key for key in keys if key in _SHARED]
            require(not fixed, f"{listing(fixed)} must be the same for all. Put it in [protocol].")
            found[name] = new_start(shared | keys, None, [], False).check_storable().protocol
            require(len(found[name].smoothers) == 1, "a condition has one smoother.")
    return found


def description(plan: Plan) -> dict[str, Any]:
    """What the record keeps beside a plan, so that a report needs no plug-in and no hand's file."""
    protocols = settled(plan)
    first = next(iter(protocols.values()))
    hand = Path(first.hand)
    return {
        "conditions": {name: _in_words(one) for name, one in protocols.items()},
        "top_speeds": [_top_speed(one) for one in protocols.values()],
        "dofs": list(first.dofs),
        "movements": [*first.movements, *first.combined],
        "calibration_repetitions": first.calibration_repetitions,
        "calibration_hold_s": first.calibration_hold_s,
        "rest_s": first.rest_s,
        "zone_deg": first.zone_deg,
        "trials": dict(Counter(trial.task.name for trial in first.trials(first.dofs))),
        "hand": hand.name,
        "hand_sha256": hashlib.sha256(hand.read_bytes()).hexdigest() if is_hand_file(hand) else "",
    }


def _top_speed(protocol: Protocol) -> float | None:
    return (protocol.top_speed or TOP_SPEED) if Control.of(protocol.control).integrates else None


def _in_words(protocol: Protocol) -> str:
    """What training settles, such as the features that suit the signal, is in `trials.csv`."""
    key = {name: value for name, value in protocol.recipe.given.items() if name != "channels"}
    key |= {"channel_count": protocol.channels, "control": Control.of(protocol.control)}
    key["top_speed"] = _top_speed(protocol)
    key["smoother"] = None if protocol.smoothers == (MODELS_OWN,) else protocol.smoothers[0]
    words = {name: f"{name} {{}}" for name in ("decoder", "features", "selector", "smoother")}
    words["adapt"] = "learning between trials"
    ordered = {name: key[name] for name in (*COLUMNS, *key) if name in key}
    return label(ordered, WORDS | words).replace(" · ", ", ")
