"""The strokes that the ellipses of dirt offer (Martínez 3.3.2)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from pyctrl.learning.sweeping import GROUP
from pyctrl.planning.sweeping.strokes import END_M, Ground, Stroke, plane, rows
from pyctrl.world.dirt import Patch, patches
from pyctrl.world.geometry import Array
from pyctrl.world.outlets import inside_m

_PATCH = 1.6  # Of half the tool's width.
_NEIGHBOURS, _MOST_PATCHES = 5, 24
_CHAIN_RAD = np.radians(70)
_WAYS_OUT = np.exp(2j * np.pi * np.arange(12) / 12)
_ASIDES, _PULLS_M = (0.0, 0.85, -0.85), (0.07, 0.16)
_MOST_FREED = 6
_SLANTS_RAD, _PITCH = np.radians([0, 15, -15, 30, -30, 50, -50]), 0.3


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


def lanes(ground: Ground, bits: Array, dirt: Array) -> Iterator[Stroke]:
    """Scattered bits form no ellipses to speak of. A long, straight stroke takes more of them."""
    reach_m = ground.half_m - END_M
    for ahead in ground.inward * np.exp(1j * _SLANTS_RAD):
        own, taken = bits / ahead, set()
        for side_m in np.arange(own.imag.min(), own.imag.max(), _PITCH * ground.half_m):
            inside = np.abs(own.imag - side_m) < reach_m
            if inside.sum() > 1 and (key := inside.tobytes()) not in taken:
                taken.add(key)
                load, middle_m = own[inside], (own.imag[inside].min() + own.imag[inside].max()) / 2
                first, last = (np.array([load.real.min(), load.real.max()]) + 1j * middle_m) * ahead
                yield from filter(None, [ground.lane(first, last, dirt)])


def strokes_from_corners(ground: Ground, stuck: Array, bits: Array) -> Iterator[Stroke]:
    """For bits close to something: from any side, or first out to where the tool has room."""
    for patch in patches(rows(stuck), ground.half_m / 3)[:_MOST_FREED] if len(stuck) else ():
        load, centre = plane(patch.bits), complex(*patch.centre)
        for ahead, aside in product(_WAYS_OUT * ground.inward, _ASIDES):
            first = centre + 1j * aside * ground.half_m * ahead
            if not ground.stroke(GROUP, [first, first + 0.02 * ahead], load, bits):
                continue
            found = [ground.cleaning([first, first + 0.04 * ahead], load, bits)]
            for pull_m in _PULLS_M if found[0] is None else ():
                end = first + pull_m * ahead
                on_table = inside_m(ground.table, rows(np.array([end])))[0] > 0
                if on_table and ground.cleaning([end], np.array([end]), bits[:0]):
                    found.append(ground.stroke(GROUP, [first, end], load, bits))
            risked = (replace(stroke, end_m=END_M / 3) for stroke in found if stroke)
            yield from (stroke for stroke in risked if stroke.takes(load).any())
