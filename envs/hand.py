"""The MuJoCo hand."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from envs.physics import import_mujoco
from recordings import FRAME_HZ, HAND_DOFS, InputError
from recordings.dofs import DIGITS
from recordings.errors import unknown

PROFILES = ("ideal", "prosthesis")

PROSTHESIS_SPEED_DEG_S = 100.0
PROSTHESIS_TORQUE_NM = {"digit": 0.5, "wrist": 2.0}


class SimulationError(InputError):
    """The physics diverged, so there is no score."""


class Hand:
    """A hand driven on some of its DoFs. The others stay at rest.

    The `ideal` profile is within 0.1° of the command after one frame, so that scores measure the
    controller alone. `prosthesis` has limited speed and torque.
    """

    def __init__(self, dofs: Sequence[str] = HAND_DOFS, profile: str = "ideal") -> None:
        if profile not in PROFILES:
            raise unknown("hand profile", profile, PROFILES)
        for dof in dofs:
            if dof not in HAND_DOFS:
                raise unknown("DoF of the hand", dof, HAND_DOFS)
        self.dofs = tuple(dofs)
        self._mujoco = mujoco = import_mujoco()
        self.model: Any = mujoco.MjModel.from_xml_string(
            files("envs").joinpath("hand.xml").read_text(encoding="utf-8")
        )
        self.data: Any = mujoco.MjData(self.model)
        self.joints = tuple(self.model.joint(index).name for index in range(self.model.njnt))
        owners = [joint.partition(".")[0] for joint in self.joints]
        self._middle = self.model.jnt_range.mean(axis=1)
        self._reach = np.ptp(self.model.jnt_range, axis=1) / 2
        self._drive = np.array(
            [[o == dof or (dof == "grip" and o in DIGITS) for dof in dofs] for o in owners], float
        )
        self._readout = self._least_squares_readout()
        self._substeps = round(1 / FRAME_HZ / self.model.opt.timestep)
        self._max_step = None
        if profile == "prosthesis":
            self._max_step = np.radians(PROSTHESIS_SPEED_DEG_S) * self.model.opt.timestep
            torque = [PROSTHESIS_TORQUE_NM["digit" if o in DIGITS else "wrist"] for o in owners]
            self.model.actuator_forcelimited[:] = True
            self.model.actuator_forcerange[:] = np.outer(torque, [-1, 1])
            self.model.actuator_gainprm[:, 0] = 40
            self.model.actuator_biasprm[:, 1:3] = [-40, -0.5]
        self._qpos, self._ctrl = self.data.qpos, self.data.ctrl
        self._warnings = self.data.warning.number
        self.reset()

    def _least_squares_readout(self) -> np.ndarray:
        """DoF × joint. Only scored joints count, and grip is the mean of the digits it alone moves."""
        scored = np.array(["." not in joint for joint in self.joints])
        return np.linalg.pinv(self._drive * scored[:, None], rcond=1e-9).round(12)

    def pose(self, positions: np.ndarray) -> np.ndarray:
        """Joint angles, in radians, for normalised positions."""
        return self._middle + self._reach * np.minimum(np.maximum(self._drive @ positions, -1), 1)

    def reset(self, positions: np.ndarray | None = None) -> None:
        """Place the hand, still, at rest or at `positions`."""
        self._mujoco.mj_resetData(self.model, self.data)
        self._qpos[:] = self._ctrl[:] = self._middle if positions is None else self.pose(positions)

    def step(self, command: np.ndarray) -> np.ndarray:
        """Simulate one frame. Returns each DoF's normalised position, from the joint angles."""
        goal = self.pose(command)
        if not np.isfinite(command).all():
            raise SimulationError("the hand was given a command that is not a number.")
        if self._max_step is None:
            self._ctrl[:] = goal
            self._mujoco.mj_step(self.model, self.data, self._substeps)
        else:
            for _ in range(self._substeps):
                self._ctrl += np.clip(goal - self._ctrl, -self._max_step, self._max_step)
                self._mujoco.mj_step(self.model, self.data)
        joints = (self._qpos - self._middle) / self._reach
        # MuJoCo reports divergence by a counter, not an exception. NaN fails the comparison too.
        if self._warnings.any() or not np.abs(joints).max() < 2:
            raise SimulationError("the hand simulation diverged, so there is no score.")
        # Grip and single digits overlap, so what the joints cannot tell apart comes from the command.
        return command + self._readout @ (joints - self._drive @ command)

    @property
    def angles_deg(self) -> np.ndarray:
        """The angle of each of `joints`."""
        return np.degrees(self._qpos)
