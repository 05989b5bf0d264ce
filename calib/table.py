"""What the table says about a camera's pose."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def tilt_rad(T_base_camera: Array, up_camera: Array) -> float:
    """How far from level the calibration puts a table whose normal the camera measured."""
    return float(np.arccos(np.clip((T_base_camera[:3, :3] @ up_camera)[2], -1, 1)))
