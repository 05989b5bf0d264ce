"""What the controller needs of a camera, an arm, a gripper and a button."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


class DeviceFault(Exception):
    """A device failed. The message gives the likely cause and the way back."""


@dataclass(frozen=True, eq=False)
class Capture:
    """Colour and registered depth from a pinhole camera without distortion."""

    color: NDArray[np.uint8]  # RGB.
    depth: NDArray[np.uint16]  # Along the optical axis; 0 is no reading.
    depth_scale: float  # Metres per unit.
    fx: float
    fy: float
    cx: float
    cy: float
    time_s: float  # On a monotonic clock.


@dataclass(frozen=True)
class GripperState:
    opening_m: float
    moving: bool
    holding: bool  # The fingers stopped on something while closing.


class Camera(Protocol):
    def capture(self) -> Capture:
        """Waits for a frame that is taken after this call."""


class Arm(Protocol):
    period_s: float

    def read(self) -> NDArray[np.float64]:
        """The measured joint positions."""

    def servo(self, q: NDArray[np.float64]) -> None:
        """Sends the next joint target and returns one period later."""

    def stop(self) -> None:
        """Comes to rest and holds the position."""


class Gripper(Protocol):
    def command(self, opening_m: float) -> None:
        """Starts the fingers towards an opening and returns at once."""

    def read(self) -> GripperState: ...


class Button(Protocol):
    def pressed(self) -> bool:
        """Whether it was pressed since the last call."""
