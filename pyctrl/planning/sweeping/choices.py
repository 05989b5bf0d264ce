"""The strokes that the ellipses of dirt offer (Martínez 3.3.2)."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pyctrl.learning.sweeping import GROUP
from pyctrl.planning.sweeping.strokes import Ground, Stroke, plane, rows
from pyctrl.world.dirt import Patch, patches
from pyctrl.world.geometry import Array

_PATCH = 1.6  # Of half the tool's width.
_NEIGHBOURS, _MOST_PATCHES = 5, 24
_CHAIN_RAD = np.radians(70)
_WAYS_OUT = np.exp(2j * np.pi * np.arange(12) / 12)
_ASIDES, _PULLS_M = (0.0, 0.75, -0.75), (0.07, 0.16)
_MOST_FREED = 6


def ellipses(ground: Ground, bits: Array) -> list[Patch]:
    """Each is narrower than the tool. Of too many, those furthest out come first."""
    found = patches(rows(bits), _PATCH * ground.half_m)
    return sorted(found, key=lambda p: -abs(complex(*p.centre) - ground.gate))


def straight_in(ground: Ground, patch: Patch, bits: Array) -> Stroke | None:
    return ground.cleaning([complex(*patch.centre)], plane(patch.bits), bits)


def _chains(centres: Array) -> Iterator[list[int]]:
    """Two or three ellipses in a row, without a sharp turn between them."""
    near = np.argsort(np.abs(centres[:, None] - centres), axis=1)[:, 1 : _NEIGHBOURS + 1]
    for a in range(len(centres)):
        for b in near[a]:
            yield [a, b]
            turns = (centres[near[b]] - centres[b]) * np.conj(centres[b] - centres[a])
            yield from ([a, b, c] for c in near[b][np.abs(np.angle(turns)) < _CHAIN_RAD][:2])


def strokes_through(ground: Ground, dirt: list[Patch], bits: Array) -> Iterator[Stroke]:
    """To clean one ellipse, to draw one together, and to join some, with or without going on."""
    dirt = dirt[:_MOST_PATCHES]
    centres = plane(np.array([patch.centre for patch in dirt]))
    for patch, centre in zip(dirt, centres, strict=True):
        found = [straight_in(ground, patch, bits)]
        for reach in np.array([1, -1]) * patch.radii_m[0] * np.exp(1j * patch.heading_rad):
            found.append(ground.stroke(GROUP, [centre + reach, centre], plane(patch.bits), bits))
        for aside in np.array([0.5j, -0.5j]) * ground.half_m * ground.inward:
            found.append(ground.cleaning([centre + aside], plane(patch.bits), bits))
        yield from filter(None, found)
    for chain in _chains(centres):
        marks, load = centres[chain].tolist(), plane(dirt[chain[0]].bits)
        nearer_m = abs(marks[0] - ground.gate) - abs(marks[-1] - ground.gate)
        if nearer_m > -ground.half_m:
            yield from filter(None, [ground.stroke(GROUP, marks, load, bits)])
        if nearer_m > 0:
            yield from filter(None, [ground.cleaning(marks, load, bits)])


def strokes_from_corners(ground: Ground, stuck: Array, bits: Array) -> Iterator[Stroke]:
    """For bits close to something: from any side, or first out to where the tool has room."""
    for patch in patches(rows(stuck), ground.half_m / 3)[:_MOST_FREED] if len(stuck) else ():
        load, centre = plane(patch.bits), complex(*patch.centre)
        for ahead, aside in product(_WAYS_OUT, _ASIDES):
            first = centre + 1j * aside * ground.half_m * ahead
            if not ground.stroke(GROUP, [first, first + 0.02 * ahead], load, bits):
                continue
            found = [ground.cleaning([first, first + 0.04 * ahead], load, bits)]
            for pull_m in _PULLS_M if found[0] is None else ():
                end = first + pull_m * ahead
                if ground.cleaning([end], np.array([end]), bits[:0]):
                    found.append(ground.stroke(GROUP, [first, end], load, bits))
            yield from (s for s in found if s and np.isfinite(s.meets(load)).any())
