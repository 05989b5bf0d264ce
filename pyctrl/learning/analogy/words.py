"""Says in words what a relation asks for."""

import math
from collections.abc import Iterator

from pyctrl.learning.analogy.manner import Manner
from pyctrl.learning.analogy.pairing import BESIDE, Analogy, Pairing
from pyctrl.world.scene import SceneObject

MEANING = "a relation between two things, which carries over to pairs of other shapes and sizes"
_SIDES = "beyond it", "to its left", "short of it", "to its right"
_MIDDLE, _EDGE = 0.3, 0.45


def sized(thing: SceneObject) -> str:
    sizes_m = thing.shape.size_m[thing.shape.cylinder :]
    form = "open " * bool(thing.shape.floor_m) + ("cylinder" if thing.shape.cylinder else "box")
    return f"{form} of {' x '.join(f'{size_m * 1000:.0f}' for size_m in sizes_m)} mm"


def _span(values: list[float], unit: str) -> str:
    return " to ".join(dict.fromkeys(f"{v:.0f}" for v in (min(values), max(values)))) + unit


def how(pairing: Pairing) -> str:
    """Such as "on, near the edge"."""
    if pairing.leans:
        return "leaning against" if pairing.contact in (BESIDE, None) else "leaning in"
    if pairing.contact in (BESIDE, None):
        return f"{max(pairing.gap_m, 0) * 100:.0f} cm from"
    share = pairing.off_centre
    where = " the middle of" * (share < _MIDDLE) + " the outer part of" * (share > _EDGE)
    return f"{pairing.contact}{where}"


def summary(analogy: Analogy) -> str:
    contacts = " or ".join(Manner.of(analogy.shown).contacts)
    return f"relation: one thing {contacts} another, also with a new pair"


def details(analogy: Analogy) -> Iterator[str]:
    manner = Manner.of(analogy.shown)
    for p in analogy.shown:
        yield f"shown: {p.thing.id} ({sized(p.thing)}) {how(p)} {p.base.id} ({sized(p.base)})"
    if manner.gaps_m:
        side = "on any side"
        if manner.side_rad is not None:
            side = _SIDES[round(manner.side_rad / (math.pi / 2)) % 4]
        yield f"{_span([100 * max(gap_m, 0) for gap_m in manner.gaps_m], ' cm')} from it, {side}"
    if manner.off_centre:
        share = _span([100 * share for share in manner.off_centre], "%")
        yield f"{share} of the way from its middle to its corner or rim"
    yield "turned any way" if manner.turn_rad is None else "turned against it as shown"
