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
        if profile == "prosthesis":
            torque = np.array(
                [PROSTHESIS_TORQUE_NM["digit" if o in DIGITS else "wrist"] for o in owners]
            )
            # As in a geared motor, drag takes all of the torque at top speed.
            self.model.dof_damping[:] = torque / np.radians(PROSTHESIS_SPEED_DEG_S)
            self.model.opt.timestep = 1 / 300
            self.model.actuator_forcelimited[:] = True
            self.model.actuator_forcerange[:] = np.outer(torque, [-1, 1])
            self.model.actuator_gainprm[:, 0] = 50 * torque
            self.model.actuator_biasprm[:, 1:3] = np.outer(torque, [-50, 0])
        self._substeps = round(1 / FRAME_HZ / self.model.opt.timestep)
        self._qpos, self._ctrl = self.data.qpos, self.data.ctrl
        self._warnings = self.data.warning.number
        self.reset()

    def _least_squares_readout(self) -> np.ndarray:
        """DoF × joint. Only scored joints count, and grip is the mean of the digits it alone moves."""
        scored = np.array(["." not in joint for joint in self.joints])
        return np.linalg.pinv(self._drive * scored[:, None], rcond=1e-9).round(12)

    def pose(self, positions: np.ndarray) -> np.ndarray:
        """Joint angles, in radians, for normalised positions."""
        return self._middle + self._reach * np.minimum(np.maximum(positions @ self._drive.T, -1), 1)

    def reset(self, positions: np.ndarray | None = None) -> None:
        """Place the hand, still, at rest or at `positions`."""
        self._mujoco.mj_resetData(self.model, self.data)
        self._qpos[:] = self._ctrl[:] = self._middle if positions is None else self.pose(positions)

    def step(self, command: np.ndarray) -> np.ndarray:
        """Simulate one frame. Returns each DoF's normalised position, from the joint angles."""
        return self.follow(np.asarray(command, dtype=float)[None])[0][0]

    def follow(self, commands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Simulate a frame for each command. Returns positions, and `joints`' angles in degrees."""
        if not np.isfinite(commands).all():
            raise SimulationError("the hand was given a command that is not a number.")
        angles = self.pose(commands)
        for goal in angles:
            self._ctrl[:] = goal
            self._mujoco.mj_step(self.model, self.data, self._substeps)
            goal[:] = self._qpos
        joints = (angles - self._middle) / self._reach
        # MuJoCo reports divergence by a counter, not an exception. NaN fails the comparison too.
        if self._warnings.any() or not np.abs(joints).max(initial=0) < 2:
            raise SimulationError("the hand simulation diverged, so there is no score.")
        # Grip overlaps the single digits. What the joints cannot tell apart is taken from the command.
        return commands + (joints - commands @ self._drive.T) @ self._readout.T, np.degrees(angles)
