"""Pictures of the hand and its translucent target. This is the only module that needs OpenGL."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from envs.hand import Hand
from envs.physics import import_mujoco

BACKGROUND = (24, 28, 36)
_TARGET_RGBA = (0.25, 0.72, 1.0, 0.3)


class HandRenderer:
    def __init__(self, dofs: Sequence[str], width: int, height: int, left: bool = False) -> None:
        self._mujoco = mujoco = import_mujoco()
        self._hand, self._left = Hand(dofs), left
        model = self._hand.model
        model.vis.global_.offwidth, model.vis.global_.offheight = width, height
        self._ghost = mujoco.MjData(model)
        self._renderer = mujoco.Renderer(model, height, width)
        self._camera = mujoco.MjvCamera()
        self._camera.lookat[:] = (0.012, -0.012, 0.065)
        self._camera.distance, self._camera.azimuth, self._camera.elevation = 0.38, 120, -10
        self._options, self._perturb = mujoco.MjvOption(), mujoco.MjvPerturb()

    def draw(self, position: np.ndarray, target: np.ndarray | None = None) -> np.ndarray:
        """A height × width × RGB picture for normalised positions."""
        mujoco, hand, scene = self._mujoco, self._hand, self._renderer.scene
        hand.data.qpos[:] = hand.pose(position)
        mujoco.mj_kinematics(hand.model, hand.data)
        mujoco.mj_camlight(hand.model, hand.data)
        self._renderer.update_scene(hand.data, self._camera)
        if target is not None:
            solid = scene.ngeom
            self._ghost.qpos[:] = hand.pose(target)
            mujoco.mj_kinematics(hand.model, self._ghost)
            every = mujoco.mjtCatBit.mjCAT_DYNAMIC
            mujoco.mjv_addGeoms(hand.model, self._ghost, self._options, self._perturb, every, scene)
            for index in range(solid, scene.ngeom):
                geom = scene.geoms[index]
                geom.rgba[:], geom.transparent = _TARGET_RGBA, 1
                geom.size[:] *= 0.97  # so that it is hidden wherever the hand is on target
        picture = np.maximum(self._renderer.render(), np.array(BACKGROUND, dtype=np.uint8))
        return picture[:, ::-1] if self._left else picture

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._renderer.close()
