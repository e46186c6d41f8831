"""A short film of the hand, rendered in a process of its own.

A failing OpenGL driver can end the process that calls it, and that must never cost a score.
"""

import io
import json
import os
import subprocess
import sys
from collections.abc import Sequence

import numpy as np

from recordings import FRAME_HZ
from recordings.processes import module_process

_STRIDE = 3


def gl_backends() -> list[str]:
    """The values of MUJOCO_GL worth trying here, best first."""
    if chosen := os.environ.get("MUJOCO_GL"):
        return [chosen]
    return ["egl", "osmesa", "glfw"] if sys.platform == "linux" else [""]


def run_with_gl(job: dict[str, object]) -> tuple[str, bytes] | None:
    """The first backend on which this module can do `job`, and its output. None without OpenGL."""
    for backend in gl_backends():
        try:
            done = subprocess.run(
                **module_process("envs.animation", MUJOCO_GL=backend),
                input=json.dumps(job).encode(),
                capture_output=True,
                timeout=120,
            )
        except subprocess.TimeoutExpired:
            continue
        if done.returncode == 0 and b"RIFF" in done.stdout:
            return backend, done.stdout[done.stdout.index(b"RIFF") :]
    return None


def animate(dofs: Sequence[str], positions: np.ndarray, targets: np.ndarray) -> bytes | None:
    """An animated WebP of the hand beside its translucent target, or None without OpenGL."""
    frames = {"positions": positions[::_STRIDE].tolist(), "targets": targets[::_STRIDE].tolist()}
    result = run_with_gl({"dofs": list(dofs), **frames})
    return result[1] if result else None


def _main() -> None:
    from PIL import Image

    from envs.render import HandRenderer

    job = json.load(sys.stdin)
    with HandRenderer(job["dofs"], 420, 420) as renderer:
        images = [
            Image.fromarray(renderer.draw(np.array(position), np.array(target)))
            for position, target in zip(job["positions"], job["targets"], strict=True)
        ]
    film = io.BytesIO()
    duration = round(1000 * _STRIDE / FRAME_HZ)
    images[0].save(
        film, "WEBP", save_all=True, append_images=images[1:], duration=duration, method=1
    )
    sys.stdout.buffer.write(film.getvalue())


if __name__ == "__main__":
    _main()
