"""The LSL streams that a session sends, and the one that lets a simulated subject see its screen."""

import json
import time
from collections.abc import Sequence

import numpy as np

from bench.jobs.sessions.outlets.base import Outlet
from envs.scene import Scene, Sight
from recordings import FRAME_HZ, HAND_DOFS
from recordings.core.control import Control
from recordings.core.dofs import Grip, grips_in, movement_name, parse_movement
from recordings.sessions.session import Event
from recordings.sessions.setup import SessionSetup
from recordings.streams.lsl import OUTPUT_TYPE, make_outlet

_PARTS = ("target", "position", "half_width")
_FLAGS = ("steering", "hurried", "velocity", "grasp", *Sight._fields)
_TWO_SITE = ("joint", "flexor", "extensor")
"""Each is a place among `scene_dofs`, from 1 and with the movement's sign, or else 0."""
SCENE_CHANNELS = [*(f"{dof}_{part}" for part in _PARTS for dof in HAND_DOFS), *_FLAGS]
"""Those of any named grips follow, and then those of two-site control."""


def scene_source(stream: str) -> str:
    return f"handbench:scene:{stream}"


class LslOutlet(Outlet):
    def open(self, setup: SessionSetup) -> None:
        stream, dofs = setup.streams[0].name, setup.dofs
        self._grips = grips_in(setup.hand_dofs)
        self._places = [(*HAND_DOFS, *self._grips).index(dof) for dof in setup.hand_dofs]
        channels = [*SCENE_CHANNELS, *(f"{grip}_{part}" for part in _PARTS for grip in self._grips)]
        channels += _TWO_SITE
        self._sites = [0, 0]
        self._commands = make_outlet(
            "handbench-commands", OUTPUT_TYPE, dofs, FRAME_HZ, source=f"handbench:commands:{stream}"
        )
        self._markers = make_outlet(
            "handbench-markers", "Markers", ["event"], 0, "string", f"handbench:markers:{stream}"
        )
        self._scenes = make_outlet(
            "handbench-scene", OUTPUT_TYPE, channels, source=scene_source(stream)
        )

    def close(self) -> None:
        """Or a listener would stay with this session, and miss the next one of the same process."""
        time.sleep(0.05)  # so that the last marker leaves
        del self._commands, self._markers, self._scenes

    def command(self, command: np.ndarray, time_s: float) -> None:
        self._commands.push_sample(command.tolist(), time_s)

    def event(self, event: Event, time_s: float) -> None:
        if event["kind"] == "joint":
            dofs, sites = (*HAND_DOFS, *self._grips), map(parse_movement, event["sites"])
            self._sites = [s * (dofs.index(d) + 1) if d in dofs else 0 for d, s in sites] or [0, 0]
        self._markers.push_sample([json.dumps(event)], time_s)

    def scene(self, scene: Scene | None, control: str, time_s: float) -> None:
        parts = np.zeros((len(_PARTS), len(HAND_DOFS) + len(self._grips)))
        scene = scene or Scene(np.zeros(1))
        for row, values in zip(parts, scene, strict=False):
            row[self._places] = 0 if values is None else values
        flags: list[float] = [
            scene.position is not None,
            scene.hurried,
            Control.of(control).integrates,
        ]
        flags += [bool(scene.grasp), *(scene.grasp or np.zeros(len(Sight._fields)))]
        own, grips = np.hsplit(parts, [len(HAND_DOFS)])
        joint = 0 if scene.joint is None or scene.joint < 0 else self._places[scene.joint] + 1
        self._scenes.push_sample([*own.flat, *flags, *grips.flat, joint, *self._sites], time_s)


def scene_dofs(channels: Sequence[str]) -> tuple[str, ...]:
    """All of the hand's DoFs, and then the grips that a stream of scenes has."""
    names = (name.removesuffix("_target") for name in channels if name.endswith("_target"))
    return tuple(name if name in HAND_DOFS else Grip(name) for name in names)


def read_scene(sample: Sequence[float]) -> tuple[Scene, str]:
    """The scene that `LslOutlet.scene` sent, over its `scene_dofs`, and the kind of control."""
    *values, joint, _, _ = sample
    own, flags, grips = np.split(np.array(values), len(SCENE_CHANNELS) - np.array([len(_FLAGS), 0]))
    target, position, half_width = np.hstack([v.reshape(len(_PARTS), -1) for v in (own, grips)])
    steering, hurried, velocity, grasp, hold, fragile, gripped, *sizes = flags.tolist()
    sight = Sight(bool(hold), bool(fragile), bool(gripped), *sizes) if grasp else None
    zone = half_width if half_width.any() else None
    scene = Scene(target, position, zone, bool(hurried), sight, int(joint) - 1 if joint else None)
    scene = scene if steering else Scene(target)
    return scene, Control.VELOCITY if velocity else Control.POSITION


def read_sites(sample: Sequence[float], dofs: Sequence[str]) -> tuple[str, ...]:
    """The two movements that work the sites, if the scene is of two-site control."""
    joint, *sites = sample[-len(_TWO_SITE) :]
    if not (joint and all(sites)):
        return ()
    return tuple(movement_name(dofs[abs(int(site)) - 1], site) for site in sites)
