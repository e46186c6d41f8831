"""The built-in protocol `fitting`: a first fitting of about fifteen minutes."""

from collections.abc import Mapping
from pathlib import Path

from bench.jobs.inputs import as_list
from bench.jobs.sessions.setup.conditions import CHOICES, with_conditions
from bench.jobs.sessions.setup.everyday import everyday_keys
from bench.jobs.sessions.setup.protocol import Protocol
from decoders.control.model import RECOMMEND
from decoders.control.recipe import Recipe
from envs.tasks import Egg
from recordings.core.control import Control
from recordings.core.dofs import Grip, parse_movement
from recordings.sessions.session import Session
from recordings.support.errors import require

FITTING = "fitting"
TWO_SITE, PATTERNS = "two-site", "pattern recognition"
_OF_PATTERNS = (*CHOICES, "reject", "strictness", "adapt", "control")
"""Keys that are meant for pattern recognition alone."""
_TASKS = ("tac:timeout_s=20",)


def is_fitting(protocol: object) -> bool:
    """A file of that name comes first."""
    return str(protocol) == FITTING and not Path(FITTING).is_file()


def fitting_keys(asked: Mapping[str, object]) -> dict[str, object]:
    """The whole protocol. A decoder that switches is the two-site one, and any other its rival."""
    given = dict(asked)
    decoders = as_list(given.pop("decoder", None))
    two_site = [name for name in decoders if Recipe(name).switches] or ["direct"]
    others = [name for name in decoders if name not in two_site] or [RECOMMEND]
    own = with_conditions({key: given.pop(key) for key in _OF_PATTERNS if key in given})
    require(
        len(two_site) == len(others) == 1 and not (given | own).get("conditions"),
        "a fitting compares direct with one other controller. For more, write a protocol file.",
    )
    conditions = {
        TWO_SITE: {"decoder": two_site[0]},
        PATTERNS: {"decoder": others[0], **own},
    }
    usual = {
        "dofs": everyday_keys(given, None)["dofs"],
        "tasks": _TASKS,
        "control": str(Control.VELOCITY),
        "calibration_repetitions": 3,
        "calibration_hold_s": 3.0,
        "practice": 1,
        "biofeedback": True,
        "coaching": True,
    }
    return usual | given | {"conditions": conditions}


def shortened(task: str) -> str:
    """Every trial is run twice, once for each controller, so there are fewer eggs."""
    return f"{task}:count=2" if task == Egg.name else task


def keys_to_resume(asked: Mapping[str, object], past: Session) -> dict[str, object]:
    """Those that the user has set again, in the places where the session keeps them."""
    other = f"{past.path} resumes with its own settings, so the protocol cannot change."
    require(was_fitting(past.setup.protocol), other)
    named = {*asked, *(["conditions"] if asked.keys() & set(_OF_PATTERNS) else [])}
    keys = fitting_keys(asked)
    return {key: keys[key] for key in keys if key in named - set(_OF_PATTERNS)}


def was_fitting(protocol: Mapping[str, object]) -> bool:
    """Whether a session's stored protocol has the parts that a fitting's summary tells of."""
    names = set(protocol.get("conditions") or ())  # type: ignore[call-overload]
    return bool(protocol.get("biofeedback")) and names == {TWO_SITE, PATTERNS}


def site_movements_of(protocol: Protocol) -> tuple[str, ...]:
    """What is cued to find two sites: two opposed movements, and a fist for the co-contraction."""
    movements = protocol.movements
    closing = [m for m in movements if m == "grip+" or (m != "open" and _is_grip(m))]
    pairs = [("wrist+", "wrist-"), *((c, o) for c in closing for o in ("grip-", "open"))]
    pairs += [(f"{dof}+", f"{dof}-") for dof in protocol.dofs]
    pair = next((pair for pair in pairs if set(pair) <= set(movements)), ())
    require(
        bool(pair),
        "two-site control needs two opposed movements, such as wrist+ and wrist-, or a grip and open.",
    )
    fist = [movement for movement in ("grip+", "power") if movement in movements][:1]
    return tuple(dict.fromkeys([*pair, *fist]))


def _is_grip(movement: str) -> bool:
    return isinstance(parse_movement(movement)[0], Grip)
