"""MuJoCo, set up to render without a screen."""

import os
import sys
from typing import Any

from firmware_io.devices import DeviceFault

__all__ = ["mujoco", "renderer"]

_NO_GL = (
    "The twin cannot render, because OpenGL did not start ({}). On Debian or Ubuntu, run "
    "`sudo apt install libegl1 libgl1 libopengl0 libgl1-mesa-dri`; no screen or GPU is needed."
)

if sys.platform == "linux":
    os.environ.setdefault("MUJOCO_GL", "egl")  # Read once, by the import below.
    os.environ.setdefault("EGL_LOG_LEVEL", "fatal")

try:
    import mujoco
except (ImportError, AttributeError, OSError, RuntimeError) as error:  # As PyOpenGL fails.
    raise DeviceFault(_NO_GL.format(error)) from error


def renderer(model: Any, width: int, height: int) -> Any:
    try:
        made = mujoco.Renderer(model, height, width)
    except Exception as error:  # MuJoCo, PyOpenGL and EGL each have errors of their own.
        raise DeviceFault(_NO_GL.format(error)) from error
    made.scene.flags[mujoco.mjtRndFlag.mjRND_SHADOW] = False
    made.scene.flags[mujoco.mjtRndFlag.mjRND_REFLECTION] = False
    return made
