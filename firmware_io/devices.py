"""What the controller needs of a camera, an arm, a gripper, a base, buttons and a lamp."""

from collections.abc import Generator
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
GLIMPSE_WIDTH = 160


class DeviceFault(Exception):
    """A device failed. The message gives the likely cause and the way back."""


def vendor(module: str, extra: str, load: bool = True) -> Any:
    """A library that only some robots need. Without `load`, it is only looked for."""
    try:
        if not load and find_spec(module):
            return None
        return import_module(module)
    except ImportError as error:
        also = " and `sudo apt install libusb-1.0-0`" if extra == "realsense" else ""
        raise DeviceFault(
            f"Cannot load {module} ({error}). In pyctrl's folder, run "
            f"`pip install '.[{extra}]'`{also}."
        ) from error


@dataclass(frozen=True, eq=False)
class Depth:
    """From a pinhole camera without distortion."""

    depth: NDArray[np.uint16]  # Along the optical axis; 0 is no reading.
    depth_scale: float  # Metres per unit.
    fx: float
    fy: float
    cx: float
    cy: float
    time_s: float  # Of the exposure, on the clock of the arm's readings.

    def coarse(self) -> "Depth":
        step = max(1, self.depth.shape[1] // GLIMPSE_WIDTH)
        fx, fy, cx, cy = (value / step for value in (self.fx, self.fy, self.cx, self.cy))
        depth = self.depth[::step, ::step].copy()
        return Depth(depth, self.depth_scale, fx, fy, cx, cy, self.time_s)


@dataclass(frozen=True, eq=False)
class Capture(Depth):
    color: NDArray[np.uint8]  # RGB, registered with the depth.
    number: int = 0  # Counted by the camera, so a gap means lost frames.


@dataclass(frozen=True)
class CameraFacts:
    name: str
    serial: str
    fps: float
    usb: str = ""


@dataclass(frozen=True, eq=False)
class ArmFacts:
    """What an arm says of itself."""

    serial: str = ""
    models: tuple[str, ...] = ()  # The shipped descriptions, one of which should fit.
    # Factory calibration with all joints at 0: for each joint a frame that has its axis as z, and
    # then the flange, all in the base frame.
    frames: Array | None = None
    limits_rad: Array | None = None  # Rows of lower and upper.
    max_tool_speed_m_s: float = 1e3
    max_step_m: float = 1e3
    advice: str = ""  # What would keep it from being enabled, as found when it was connected.


@dataclass(frozen=True, eq=False)
class ArmState:
    q: Array
    age_s: float = 0.0  # Since the arm sent it.
    problem: str = ""  # Why it cannot move, and the remedy.
    speed_scale: float = 1.0  # By how much the arm's own controller slows it down.
    force_n: Array | None = None  # On the tool, in the base frame, if the arm can tell.


@dataclass(frozen=True, eq=False)
class BaseState:
    place: Array  # x, y and heading.
    problem: str = ""


@dataclass(frozen=True)
class GripperState:
    opening_m: float
    moving: bool
    holding: bool  # The fingers stopped on something while closing.
    active: bool = True


class Camera(Protocol):
    def facts(self) -> CameraFacts: ...

    def capture(self) -> Capture:
        """Waits for a frame that is taken after this call."""

    def glimpse(self) -> Depth:
        """Coarse depth from the newest frame, or from the next if that was given out before."""

    def stream(self) -> Generator[Capture, None, None]:
        """Every frame from now on."""

    def close(self) -> None: ...


class Arm(Protocol):
    """Any method raises DeviceFault if the link is lost. The driver is then closed for good."""

    period_s: float

    def facts(self) -> ArmFacts: ...

    def read(self) -> ArmState: ...

    def enable(self) -> None:
        """Takes control, without moving and without clearing a fault."""

    def servo(self, q: Array) -> None:
        """Sends the next joint target, and returns at once."""

    def guide(self) -> None:
        """Lets a hand move the arm, until `stop`. It is called every period."""

    def stop(self) -> None:
        """Brakes, drops every target, and gives up control. Returns within a period or two."""

    def reset(self) -> None:
        """Clears the faults that the arm lets an operator clear from afar."""

    def close(self) -> None: ...


class Base(Protocol):
    def read(self) -> BaseState: ...

    def drive(self, ahead_m_s: float, aside_m_s: float, turn_rad_s: float) -> None: ...

    def halt(self) -> None: ...

    def close(self) -> None: ...


class Gripper(Protocol):
    def activate(self) -> None:
        """Makes an inactive gripper ready, which may sweep its fingers."""

    def command(self, opening_m: float) -> None:
        """Starts the fingers towards an opening and returns at once."""

    def cancel(self) -> None:
        """Drops a command that has not been sent yet. The fingers keep their grip."""

    def read(self) -> GripperState: ...

    def close(self) -> None: ...


class Pins(Protocol):
    """Numbered inputs for buttons, and outputs for a lamp."""

    def closed(self) -> frozenset[int]:
        """The inputs whose contact is closed now."""

    def switch(self, line: int, on: bool) -> None: ...

    def close(self) -> None: ...
