"""Where many teachers put each thing, seen from above, with the outliers crossed out."""

import cv2
import numpy as np

from pyctrl.app.drawing import INK, Rgb, write
from pyctrl.learning.crowd.layouts import TABLE
from pyctrl.learning.crowd.record import Crowd
from pyctrl.learning.skill import Skill
from pyctrl.world.geometry import Array

_SIZE, _MARGIN = (400, 480), 45
_CROSSED = (150, 20, 20)


def _places(skill: Skill, crowd: Crowd) -> tuple[Array, str]:
    """Against what the best style goes by. If that turns, each layout is turned with it."""
    sample, ids = crowd.sample, [thing.id for thing in crowd.sample.things]
    links = [relation for relation in skill.relations if relation.places]
    bases = [r.reference for r in sorted(links, key=lambda r: r.reference in skill.moved)]
    frame = ids.index(bases[0]) if bases and bases[0] in ids else TABLE
    places = sample.xy[:, :-1] - sample.xy[:, [frame]]
    usual = np.isin(sample.rows, crowd.styles[0])
    if frame != TABLE and any("table_x" not in r.bandwidth for r in links):
        known, model = np.nan_to_num(places), np.nan_to_num(places[usual.argmax()])
        places = places * np.exp(-1j * np.angle(known @ model.conj()))[:, None]
    return places, sample.name(frame) or "the table"


def of_crowd(skill: Skill, crowd: Crowd, paints: dict[str, Rgb]) -> Array:
    image, sample = np.full((*_SIZE, 3), (244, 242, 236), np.uint8), crowd.sample
    places, base = _places(skill, crowd)
    ignored = [outlier.index for outlier in crowd.outliers if not outlier.places_used]
    is_out, drawn = np.isin(sample.rows, ignored), np.isfinite(places) & sample.moved[:, :-1]
    points = np.stack([-places.imag, -places.real], axis=2)  # Ahead is up.
    low, high = (pick(points[drawn], axis=0) for pick in (np.min, np.max))
    scale = ((np.array(_SIZE[::-1]) - 2 * _MARGIN) / np.maximum(high - low, 0.2)).min()
    pixels = np.nan_to_num((points - (low + high) / 2) * scale + np.array(_SIZE[::-1]) / 2)
    for row, column in sorted(np.argwhere(drawn).tolist(), key=lambda cell: not is_out[cell[0]]):
        at = pixels[row, column].round().astype(int).tolist()
        if is_out[row]:
            cv2.drawMarker(image, at, _CROSSED, cv2.MARKER_TILTED_CROSS, 7, 1, cv2.LINE_AA)
        else:
            cv2.circle(image, at, 3, paints.get(sample.things[column].id, INK), -1, cv2.LINE_AA)
    usual, taken = np.isin(sample.rows, crowd.styles[0]), list[Array]()
    for column, thing in enumerate(sample.things):
        if (own := usual & drawn[:, column]).any():
            at = np.median(pixels[own, column], axis=0) + np.array([-15, 28])
            while any((np.abs(at - other) < (55, 17)).all() for other in taken):
                at[1] += 17
            taken.append(at)
            write(image, thing.id[:20], at.tolist(), 0.4)
    write(image, f"All teachers from above, against {base[:20]}", (10, 22))
    caption = f"Crosses: the {len(ignored)} of {crowd.count} that are not used"
    write(image, caption if ignored else "The places of all are used", (10, _SIZE[0] - 10))
    return image
