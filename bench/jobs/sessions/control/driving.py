"""Frames in, commands out, and the hand that follows them."""

import time
from typing import NamedTuple

import numpy as np

from bench.jobs.sessions.control.rig import SessionRig
from bench.jobs.sessions.outlets.base import Outlets
from bench.jobs.sessions.setup.protocol import MODELS_OWN
from bench.jobs.sessions.storage.journal import Journal
from decoders import Model
from decoders.control.switching import site_movements
from envs.devices.profiles import Device
from envs.hand import Hand
from envs.tasks import Task
from recordings.sessions.setup import SessionSetup


class HandFrame(NamedTuple):
    estimate: np.ndarray
    command: np.ndarray
    position: np.ndarray
    angles_deg: np.ndarray
    latency_s: float


class HandDriver:
    """Keeps the hand at rest, except from `start` to `stop`."""

    def __init__(
        self, setup: SessionSetup, hand: Device, outlets: Outlets, journal: Journal
    ) -> None:
        self.setup, self.hand, self._outlets, self._journal = setup, hand, outlets, journal
        none, still = np.zeros(len(setup.dofs)), np.zeros(len(setup.hand_dofs))
        angles = np.degrees(Hand(setup.hand_dofs, hand).pose(still))
        self._rest = HandFrame(none * np.nan, none, still, angles, np.nan)
        self.rig: SessionRig | None = None
        self.driving, self.position, self.control = False, still, ""
        self.joint: str | None = None
        """While two sites drive the hand, the DoF or grip that the subject has switched to."""

    @property
    def joint_place(self) -> int | None:
        """Among the hand's DoFs. It is −1 for a joint that the hand lacks."""
        dofs = self.setup.hand_dofs
        return None if not self.joint else dofs.index(self.joint) if self.joint in dofs else -1

    def _note_joint(self) -> None:
        rig = self.rig if self.driving else None
        if (joint := rig.controller.joint if rig else None) != self.joint:
            self.joint = joint
            self._journal.log("joint", joint=joint, sites=site_movements(rig.model) if rig else ())

    def use(self, model: Model) -> None:
        self.stop()
        self.rig = SessionRig(model, self.setup, self.hand)

    def start(self) -> None:
        assert self.rig
        self.rig.reset()
        self.driving = True
        self._journal.log("control", guarded=True)

    def stop(self) -> None:
        if self.driving:
            self._journal.log("control_end")
        self.driving, self.position = False, self._rest.position
        self._note_joint()
        self._outlets.rest(self._rest.command)

    def use_smoother(self, smoother: str, task: Task | None = None) -> str:
        """With the kind of control that `task` needs, if that is not the model's own."""
        if self.rig:
            own = self.rig.model.control
            smoother = self.rig.model.smoother if smoother == MODELS_OWN else smoother
            self.rig.controller.use_smoother(smoother)
            self.control = task.control_with(own) if task else own
            self.rig.controller.use_control(self.control)
            needed = {"control": self.control} if task and task.classifies else {}
            self._journal.log("smoother", smoother=smoother, **needed)
            self._note_joint()
        return smoother

    def drive(self, emg: np.ndarray, arrived: float) -> HandFrame:
        if not (self.driving and (rig := self.rig)):
            self._outlets.rest(self._rest.command)
            return self._rest
        output = rig.decode(emg)
        self._note_joint()
        self._outlets.command(rig.commands(output)[0])
        latency = time.perf_counter() - arrived
        _, (estimate,), (command,), (self.position,), (angles,) = rig.follow(output)
        return HandFrame(estimate, command, self.position, angles, latency)
