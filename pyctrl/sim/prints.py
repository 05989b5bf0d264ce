"""What is printed on a card, or on the top of an object."""

import colorsys

import cv2
import numpy as np

from pyctrl.sim.props import Prop
from pyctrl.world.geometry import Array

_PIXELS_PER_M = 1200  # Twice what the camera resolves.


def sheet(prop: Prop) -> Array:
    """A letter in dark ink, or a picture of a few blots, on the object's own colour."""
    size = np.ceil(np.array(prop.shape.size_m[:2]) * _PIXELS_PER_M).astype(int)
    image = np.full((*size[::-1], 3), np.multiply(prop.rgb, 255), np.uint8)
    if prop.letter:
        font, weight = cv2.FONT_HERSHEY_SIMPLEX, int(size.min() // 11)
        scale = 0.6 * size.min() / cv2.getTextSize(prop.letter, font, 1, weight)[0][1]
        width, height = cv2.getTextSize(prop.letter, font, scale, weight)[0]
        corner = int(size[0] - width) // 2, int(size[1] + height) // 2
        cv2.putText(image, prop.letter, corner, font, scale, (20, 20, 25), weight, cv2.LINE_AA)
    if prop.picture is not None:
        rng = np.random.default_rng(prop.picture)
        for _ in range(7):
            ink = colorsys.hsv_to_rgb(rng.random(), rng.uniform(0.4, 1), rng.uniform(0.1, 0.9))
            centre, axes = rng.uniform(0.25, 0.75, 2) * size, rng.uniform(0.12, 0.4, 2) * size.min()
            blot = centre.tolist(), axes.tolist(), rng.uniform(0, 180)
            cv2.ellipse(image, blot, np.multiply(ink, 255).tolist(), -1, cv2.LINE_AA)
    return image
