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


def _panel(pairing: Pairing, title: str) -> Array:
    """What has no colour of its own is red, and its base blue."""
    thing, base = pairing.thing, pairing.base
    paints = [(o, o.appearance.rgb if o.appearance else colour(o is base)) for o in (base, thing)]
    canvas = Canvas.around([thing, base], _WIDTH, _HEIGHT)
    canvas.solids(paints)
    if pairing.contact == IN:  # As through the wall.
        canvas.solids(paints[1:])
        canvas.wireframe(base, WHITE)
    write(canvas.image, title, (8, 20), 0.45)
    canvas.image[:, -1] = canvas.image[-1] = WHITE
    return canvas.image


def _from_the_side(pairing: Pairing, title: str) -> Array:
    """So that neither hides the other."""
    turn, bare = pose(rotation=yaw(math.radians(110) - bearing_rad(pairing))), pairing.bare
    image = _panel(Pairing(bare.thing.transformed(turn), bare.base.transformed(turn)), title)
    write(image, f"red {how(pairing)} blue", (8, _HEIGHT - 10), 0.4)
    return image


def _sheet(panels: list[Array]) -> Array:
    panels = panels + [np.full_like(panels[0], 255)] * (-len(panels) % _ACROSS)
    return np.vstack([np.hstack(panels[i : i + _ACROSS]) for i in range(0, len(panels), _ACROSS)])


def of_relation(analogy: Analogy) -> Array:
    panels = [
        _panel(p, f"{p.thing.id:.12} {p.contact} {p.base.id:.12}")
        for p in analogy.shown[-2 * _ACROSS :]
    ]
    return with_caption(_sheet(panels), summary(analogy))


def of_questions(analogy: Analogy, asked: Sequence[tuple[int, Pairing, bool | None]]) -> Array:
    words = {None: "?", True: "yes", False: "no"}
    shown = _sheet([_from_the_side(p, "shown") for p in analogy.shown[-_ACROSS:]])
    panels = [_from_the_side(p, f"{number}: {words[same]}") for number, p, same in asked]
    caption = "Above is what you showed. Which of those below are the same relation?"
    return np.vstack([with_caption(shown, caption), _sheet(panels)])
