"""MuJoCo, imported so that a broken OpenGL set-up cannot stop the physics."""

import os
import sys
from types import ModuleType


def import_mujoco() -> ModuleType:
    """MuJoCo picks its OpenGL backend on import, and raises if MUJOCO_GL names a missing one."""
    try:
        import mujoco
    except Exception:
        chosen = os.environ.get("MUJOCO_GL")
        if chosen is None:
            raise
        for name in [name for name in sys.modules if name.startswith("mujoco.rendering")]:
            del sys.modules[name]
        os.environ["MUJOCO_GL"] = "disable"
        try:
            import mujoco
        finally:
            os.environ["MUJOCO_GL"] = chosen
    return mujoco
