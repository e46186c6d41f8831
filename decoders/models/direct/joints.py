"""The joints that two sites drive in turn."""

from collections.abc import Sequence

import numpy as np

from recordings.core.dofs import Grip
from recordings.support.errors import require, unknown


def joint_order(dofs: Sequence[str], named: str | None, first: int) -> np.ndarray:
    """Places among `dofs`: those that are `named`, or else all, beginning at `first`.

    `open` is no joint, since the extensor opens every grip.
    """
    joints = [dof for dof in dofs if not (isinstance(dof, Grip) and dof == "open")]
    if named is None:
        start = joints.index(dofs[first]) if dofs[first] in joints else 0
        return np.array([dofs.index(dof) for dof in joints[start:] + joints[:start]])
    chosen = [name.strip() for name in named.split(",")]
    for name in chosen:
        if name not in joints:
            raise unknown("joint", name, joints)
    require(len(set(chosen)) == len(chosen), "direct: a joint is listed twice.")
    return np.array([dofs.index(name) for name in chosen])


def joint_moves(dofs: Sequence[str], joints: np.ndarray) -> np.ndarray:
    """Joint × site × DoF. The flexor drives a DoF in its + direction, or closes a grip."""
    unit = np.eye(len(dofs))
    opening = np.zeros(len(dofs))
    if "open" in dofs:
        opening = unit[dofs.index("open")]
    elif "grip" in dofs:
        opening = -unit[dofs.index("grip")]
    moves = [[unit[at], opening if isinstance(dofs[at], Grip) else -unit[at]] for at in joints]
    return np.array(moves) + 0.0
