"""Pictures of pairings: those that were shown, and those that the teacher is asked about."""

import math
from collections.abc import Sequence

import numpy as np

from pyctrl.app.drawing import WHITE, Canvas, colour, with_caption, write
from pyctrl.learning.analogy.manner import bearing_rad
from pyctrl.learning.analogy.pairing import IN, Analogy, Pairing
from pyctrl.learning.analogy.words import how, summary
from pyctrl.world.geometry import Array, pose, yaw

_ACROSS, _WIDTH, _HEIGHT = 4, 260, 230


def _panel(pairing: Pairing, title: str, from_the_side: bool = False) -> Array:
    """The thing is red, and its base blue. `from_the_side`, neither hides the other."""
    turn = pose(rotation=yaw((math.radians(110) - bearing_rad(pairing)) * from_the_side))
    thing, base = pairing.thing.transformed(turn), pairing.base.transformed(turn)
    canvas = Canvas.around([thing, base], _WIDTH, _HEIGHT)
    canvas.solids([(base, colour(1)), (thing, colour(0))])
    if pairing.contact == IN:
        canvas.solids([(thing, colour(0))])
        canvas.wireframe(base, WHITE)
    write(canvas.image, title, (8, 20))
    write(canvas.image, f"red {how(pairing)} blue", (8, _HEIGHT - 10), 0.4)
    canvas.image[:, -1] = canvas.image[-1] = WHITE
    return canvas.image


def _sheet(panels: list[Array]) -> Array:
    panels = panels + [np.full_like(panels[0], 255)] * (-len(panels) % _ACROSS)
    return np.vstack([np.hstack(panels[i : i + _ACROSS]) for i in range(0, len(panels), _ACROSS)])


def of_relation(analogy: Analogy) -> Array:
    panels = [
        _panel(p, f"{p.thing.id:.14}, {p.base.id:.14}") for p in analogy.shown[-2 * _ACROSS :]
    ]
    return with_caption(_sheet(panels), summary(analogy))


def of_questions(analogy: Analogy, asked: Sequence[tuple[int, Pairing, bool | None]]) -> Array:
    words = {None: "?", True: "yes", False: "no"}
    shown = _sheet([_panel(p, "shown", True) for p in analogy.shown[-_ACROSS:]])
    panels = [_panel(p, f"{number}: {words[same]}", True) for number, p, same in asked]
    caption = "Above is what you showed. Which of those below are the same relation?"
    return np.vstack([with_caption(shown, caption), _sheet(panels)])
