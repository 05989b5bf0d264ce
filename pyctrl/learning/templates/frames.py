"""The frames in which templates measure. Points are complex, and what is undefined is NaN."""

from dataclasses import dataclass

import numpy as np

from pyctrl.learning.templates.forms import ExpertTemplate
from pyctrl.world.geometry import Array, wrap
from pyctrl.world.scene import SceneObject

_SHORTEST_M = 0.03  # A shorter line has no direction to speak of.
_SIDEWAYS = np.cos(np.radians(35))
UNSEEN = complex(np.nan, np.nan)


def sight(thing: SceneObject | None) -> tuple[complex, complex]:
    """Where it stands, and the way that it faces. A camera knows that only up to symmetry."""
    if thing is None:
        return UNSEEN, UNSEEN
    stance = thing.stance
    heading_rad = wrap(stance.heading_rad, 1 if thing.appearance is None else stance.turns or 1)
    return complex(*stance.xy), complex(np.exp(1j * heading_rad) if stance.turns else 1)


def along(axis: Array, offsets: Array) -> Array:
    return (np.conj(axis) * offsets).real / np.abs(axis) ** 2


def usual_line(lines: Array) -> Array:
    """Over the last axis: their mean length, along the table's axis that they mostly follow."""
    lines, count = np.nan_to_num(lines), np.isfinite(lines).sum(axis=-1, keepdims=True)
    ahead = (np.abs(lines.real) - np.abs(lines.imag)).sum(axis=-1, keepdims=True) > 0
    return np.where(ahead, 1, 1j) * np.abs(lines).sum(axis=-1, keepdims=True) / count.clip(1)


@dataclass(frozen=True, eq=False)
class Frame:
    origin: Array
    x: Array  # Of a span, this axis stretches with it.
    y: Array
    context: Array  # What the template is given, along a last axis.

    @staticmethod
    def of(template: ExpertTemplate, a: Array, facing: Array, b: Array, usual: Array) -> "Frame":
        line, axes = b - a, template.axes
        with np.errstate(invalid="ignore", divide="ignore"):
            unit = np.where(np.abs(line) > _SHORTEST_M, line / np.abs(line), UNSEEN)
            if axes == "side":
                share = along(axis := usual / np.abs(usual), unit)
                x = np.where(np.abs(share) > _SIDEWAYS, np.sign(share) * axis, UNSEEN)
                y = 1j * np.conj(axis) * np.ones_like(x)
            else:
                x = unit if template.has_a_line else facing if axes == "own" else np.ones_like(a)
                x, y = x * (np.abs(line / usual) if axes == "span" else 1), 1j * x
        parts = [a if part == "a on table" else line for part in template.given]
        context = np.stack(parts, axis=-1) if parts else np.zeros((*np.shape(a), 0))
        return Frame(a * (template.origin == "a"), x, y, context)

    def __getitem__(self, index: int | tuple[int, Array] | Array) -> "Frame":
        return Frame(self.origin[index], self.x[index], self.y[index], self.context[index])

    def measure(self, offsets: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return along(self.x, offsets) + 1j * along(self.y, offsets)

    def offset(self, coordinates: Array) -> Array:
        return coordinates.real * self.x + coordinates.imag * self.y
