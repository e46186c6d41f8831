"""A short film of the hand, rendered in a process of its own.

A failing OpenGL driver can end the process that calls it, and that must never cost a score.
"""

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence

import numpy as np

from envs.devices.profiles import HandLike, open_hand
from envs.scene import Moment
from recordings import FRAME_HZ
from recordings.support.processes import module_process

_STRIDE = 3
_SIZE = 420
_UNSEEN = 0.01
"""A smaller change of position moves a fingertip by about a pixel, and gets no new picture."""
_ONE_CORE = {"OPENBLAS_NUM_THREADS": "1", "LP_NUM_THREADS": "0"}


def gl_backends() -> list[str]:
    """The values of MUJOCO_GL worth trying here, best first."""
    if chosen := os.environ.get("MUJOCO_GL"):
        return [chosen]
    return ["egl", "osmesa", "glfw"] if sys.platform == "linux" else [""]


def run_with_gl(job: dict[str, object]) -> tuple[str, bytes] | None:
    """The first backend on which this module can do `job`, and its output. None without OpenGL."""
    for backend in (one for one in gl_backends() if one != "disable"):
        try:
            done = subprocess.run(
                **module_process("envs.animation", MUJOCO_GL=backend, **_ONE_CORE),
                input=pickle.dumps(job),
                capture_output=True,
                timeout=120,
            )
        except subprocess.TimeoutExpired:
            continue
        if done.returncode == 0 and b"RIFF" in done.stdout:
            return backend, done.stdout[done.stdout.index(b"RIFF") :]
    return None


def animate(
    dofs: Sequence[str], positions: np.ndarray, targets: np.ndarray, hand: HandLike = "ideal"
) -> bytes | None:
    """An animated WebP of the hand beside its outlined target, or None without OpenGL."""
    poses, shown = np.hstack([positions, targets])[::_STRIDE], [0]
    for number, pose in enumerate(poses):
        if np.abs(pose - poses[shown[-1]]).max() >= _UNSEEN:
            shown.append(number)
    positions, targets = np.hsplit(poses[shown], 2)
    strides = np.diff([*shown, len(poses)]).tolist()
    return _film(dofs, hand, positions=positions, targets=targets, strides=strides)


def animate_grasp(dofs: Sequence[str], moments: Sequence[Moment], hand: HandLike) -> bytes | None:
    return _film(dofs, hand, moments=moments[::_STRIDE])


def _film(dofs: Sequence[str], hand: HandLike, **frames: object) -> bytes | None:
    result = run_with_gl({"dofs": dofs, "hand": open_hand(hand), **frames})
    return result[1] if result else None


def _main() -> None:
    from PIL import Image, ImageDraw

    from envs.render import HandRenderer

    job = pickle.load(sys.stdin.buffer)  # from the process that started this one
    with HandRenderer(job["dofs"], _SIZE, _SIZE, hand=job.get("hand", "ideal")) as renderer:
        images = [
            Image.fromarray(renderer.draw(np.array(position), np.array(target)))
            for position, target in zip(
                job.get("positions", ()), job.get("targets", ()), strict=True
            )
        ]
        for moment in job.get("moments", ()):
            images.append(Image.fromarray(renderer.draw_grasp(moment)))
            caption = f"{moment.words}\n{moment.force_n:.1f} N"
            ImageDraw.Draw(images[-1]).text((12, 10), caption, "white", font_size=18)
    film = io.BytesIO()
    duration = [round(1000 * n * _STRIDE / FRAME_HZ) for n in job.get("strides", [1] * len(images))]
    images[0].save(
        film, "WEBP", save_all=True, append_images=images[1:], duration=duration, method=0
    )
    sys.stdout.buffer.write(film.getvalue())


if __name__ == "__main__":
    _main()
