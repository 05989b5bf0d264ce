"""Draws places for a task's objects from a seed."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.cluster.hierarchy import DisjointSet

from pyctrl.sim.props import Prop
from pyctrl.sim.task import Step, Task, Way
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import Array, pose, rotate, yaw
from pyctrl.world.scene import SceneObject

WORKSPACE_M = np.array([[0.38, -0.28], [0.68, 0.28]])  # Corners of where centres may lie.
PLACING_M, PLACING_RAD = 0.003, 0.04  # How imprecisely a person puts things down.
_START_GAP_M = 0.03
_TRIES = 3000

Layout: TypeAlias = dict[str, Array]
Moves: TypeAlias = list[tuple[str, Array]]


def heading_rad(T: Array) -> float:
    return float(np.arctan2(T[1, 0], T[0, 0]))


def gap_m(a: Prop, T_a: Array, b: Prop, T_b: Array) -> float:
    return SceneObject("a", a.shape, T_a).gap_m(SceneObject("b", b.shape, T_b))


def _anywhere(prop: Prop, rng: Generator) -> Array:
    position = (*rng.uniform(*WORKSPACE_M), prop.shape.size_m[2] / 2)
    return pose(position, yaw(rng.uniform(-np.pi, np.pi)))


def _no_room() -> BadInput:
    width, depth = np.diff(WORKSPACE_M, axis=0)[0]
    return BadInput(
        f"The task does not fit the twin's {width:.2f} by {depth:.2f} m workspace. "
        "Use fewer or smaller objects, or offsets that keep them near each other but apart."
    )


def spread(props: dict[str, Prop], rng: Generator, layout: Layout, keep_off: Layout) -> bool:
    """Adds the objects that `layout` lacks, clear of it and of the others' `keep_off` places."""
    for name in [name for name in props if name not in layout and not props[name].joint]:
        taken = [*layout.items(), *(item for item in keep_off.items() if item[0] != name)]
        for _ in range(100):
            T = _anywhere(props[name], rng)
            if all(gap_m(props[name], T, props[n], U) > _START_GAP_M for n, U in taken):
                layout[name] = T
                break
        else:
            return False
    return True


def scatter(props: dict[str, Prop], rng: Generator) -> Layout:
    for _ in range(_TRIES // 100):
        layout: Layout = {}
        if spread(props, rng, layout, {}):
            return layout
    raise _no_room()


def _in_place(props: dict[str, Prop], step: Step, rng: Generator, end: Layout) -> Array:
    """Where a door or a drawer ends, or a cup that is poured from."""
    prop = props[step.move]
    for name in filter(None, (prop.part_of, step.into, step.into and step.move)):
        end.setdefault(name, _anywhere(props[name], rng))
    if prop.part_of and prop.joint:
        value = (np.radians(step.swing_deg) + step.slide) * rng.uniform(0.95, 1.05)
        return prop.seated(end[prop.part_of], value)
    return end[step.move]


def _on_a_side(props: dict[str, Prop], step: Step, rng: Generator, end: Layout) -> Array:
    """Of a strip that runs across the table, and clear of the rest if that can be."""
    prop, strip = props[step.move], step.beside or ""
    line_m = end.setdefault(strip, _anywhere(props[strip], rng))[0, 3]
    for _ in range(200):
        T = _anywhere(prop, rng)
        is_over = (T[0, 3] > line_m) == (step.side == "far")
        if is_over and all(gap_m(prop, T, props[n], U) > _START_GAP_M for n, U in end.items()):
            break
    return T


def _at_a_gap(props: dict[str, Prop], step: Step, rng: Generator, base: Array, T: Array) -> Array:
    way, wanted_m = rotate(np.eye(2)[0], rng.uniform(0, 2 * np.pi)), step.gap or 0.0
    T[:2, 3] = base[:2, 3] + 0.6 * way
    for _ in range(20):
        T[:2, 3] -= way * (gap_m(props[step.move], T, props[step.beside or ""], base) - wanted_m)
    return T[:2, 3] + rng.normal(0, PLACING_M, 2)


def arrange(props: dict[str, Prop], steps: Sequence[Step], rng: Generator, end: Layout) -> Moves:
    """Follows the steps in `end`, which also gains the references that it lacks."""
    moves = []
    for step in steps:
        prop = props[step.move]
        if prop.joint or step.into:
            moves.append((step.move, _in_place(props, step, rng, end)))
            continue
        T = _anywhere(prop, rng)
        turned_rad = 0.0
        for axis, along_m in enumerate((step.x, step.y)):
            if along_m is not None:
                T[axis, 3] = along_m + rng.normal(0, PLACING_M)
        if step.side and step.beside:
            T = _on_a_side(props, step, rng, end)
        elif step.reference:
            base = end.setdefault(step.reference, _anywhere(props[step.reference], rng))
            turned_rad = heading_rad(base) if step.own_axes else 0.0
            T[:2, 3] = base[:2, 3] + rotate(np.array(step.offset), turned_rad)
            T[:2, 3] += rng.normal(0, PLACING_M / (1.5 if step.on else 1), 2)
            T[2, 3] += base[2, 3] + props[step.on].top_m if step.on else 0.0
        if step.turn_deg is not None:
            T[:3, :3] = yaw(turned_rad + np.radians(step.turn_deg) + rng.normal(0, PLACING_RAD))
        if step.gap and step.beside:
            T[:2, 3] = _at_a_gap(props, step, rng, end[step.beside], T)
        if step.vary or step.vary_deg:
            T[:2, 3] += rng.uniform(-step.vary, step.vary, 2)
            T[:3, :3] = yaw(np.radians(rng.uniform(-step.vary_deg, step.vary_deg))) @ T[:3, :3]
        if step.on and step.on == prop.part_of:  # A lid lies on the rim.
            T[2, 3] = prop.seated(end[step.on])[2, 3]
        end[step.move] = T
        moves.append((step.move, T))
    return moves


def is_within(layout: Layout) -> bool:
    places = np.reshape([T[:2, 3] for T in layout.values()], (-1, 2))
    return bool((places >= WORKSPACE_M[0]).all() and (places <= WORKSPACE_M[1]).all())


def _has_room(props: dict[str, Prop], steps: Sequence[Step], end: Layout, apart_m: float) -> bool:
    """Things that no step ties together keep `apart_m`, and others just clear of each other."""
    groups, under = DisjointSet(end), {step.move: step.on for step in steps}
    for step in (step for step in steps if step.move in end):
        groups.merge(step.move, step.reference or step.move)
    return all(
        gap_m(props[a], end[a], props[b], end[b]) >= (0 if groups.connected(a, b) else apart_m)
        for a, b in combinations(end, 2)
        if under.get(a) == under.get(b) and (apart_m or not under.get(a))
    )


def _is_undone(props: dict[str, Prop], steps: Sequence[Step], start: Layout) -> bool:
    """Whether nothing starts near its gap by chance."""
    return all(
        gap_m(props[s.move], start[s.move], props[s.beside], start[s.beside]) > s.gap + _START_GAP_M
        for s in steps
        if s.beside and s.gap
    )


@dataclass(frozen=True, eq=False)
class Script:
    start: Layout
    moves: Moves
    set_up: Layout  # The part of the start that is not left to chance.

    @property
    def end(self) -> Layout:
        return self.start | dict(self.moves)


def script(task: Task, props: dict[str, Prop], way: Way, rng: Generator) -> Script:
    """A start for `props`, and moves by which a person can do the way from it."""
    first, steps = (
        [s for s in steps if {s.move, s.reference or s.move} <= props.keys()]
        for steps in (task.start, way.steps)
    )
    moved, poured = {step.move for step in steps}, {step.move for step in steps if step.into}
    for _ in range(_TRIES * (10 if task.apart else 1)):
        set_up: Layout = {}
        arrange(props, first, rng, set_up)
        end = dict(set_up)
        moves = arrange(props, steps, rng, end)
        built_in = {s.move for s in first if props[s.on or s.move].fixed}
        loose = {name: T for name, T in end.items() if name not in built_in - moved}
        apart_m = task.apart or _START_GAP_M * bool(poured)
        if not (is_within(loose) and _has_room(props, [*first, *steps], end, apart_m)):
            continue
        set_up |= {name: T for name, T in end.items() if name not in moved - poured}
        start = dict(set_up)
        if spread(props, rng, start, end) and _is_undone(props, steps, start):
            return Script(start, moves, set_up)
    raise _no_room()


def _served(task: Task, props: dict[str, Prop], steps: Sequence[Step], rng: Generator) -> Script:
    """With diners the table has only its cards, and what the steps move, each on a spare card."""
    cards: Layout = {}
    arrange(props, task.start, rng, cards)
    free = rng.permutation([name for name in cards if all(s.on != name for s in steps)]).tolist()
    brought = ({"move": s.move, "on": card} for s, card in zip(steps, free, strict=False))
    start = dict(cards)
    arrange(props, [*map(Step.model_validate, brought)], rng, start)
    return Script(start, arrange(props, steps, rng, dict(start)), cards)


def cast(task: Task, props: dict[str, Prop], way: Way) -> dict[str, Prop]:
    """What the way moves, and what no way does. Of pairs, the references are its own too."""

    def own(way: Way) -> set[str | None]:
        return {n for s in way.steps for n in (s.move, s.reference)[: 1 + (task.play == "pairs")]}

    others = {name for other in task.ways for name in own(other)} - own(way)
    return {name: prop for name, prop in props.items() if name not in others}


def _for_a_rule(task: Task, props: dict[str, Prop], rng: Generator) -> Layout:
    """With the hitch, all that is in order, and at least half of the rest."""
    way = next((way for way in task.ways if way.unseen), task.ways[0])
    rest = [step.move for step in way.steps[way.ordered :]]
    absent = rng.permutation(rest)[: rng.integers(len(rest) // 2 + 1)].tolist()
    absent += [step.move for step in task.hitch]
    there = {name: prop for name, prop in cast(task, props, way).items() if name not in absent}
    layout = script(task, there, way, rng).start
    arrange(props, task.hitch, rng, layout)
    return layout


def remedy(task: Task, props: dict[str, Prop], layout: Layout, rng: Generator) -> Moves:
    """The teacher's answer: what makes the hitch is set down wherever there is most room."""
    moves: Moves = []
    for name in reversed([step.move for step in task.hitch]):
        others = [(n, T) for n, T in (layout | dict(moves)).items() if n != name]
        spots = [_anywhere(props[name], rng) for _ in range(300)]
        room_m = [min(gap_m(props[name], T, props[n], U) for n, U in others) for T in spots]
        moves.append((name, spots[int(np.argmax(room_m))]))
    return moves


def demonstration(task: Task, props: dict[str, Prop], way: Way, rng: Generator) -> Script:
    if task.diners:
        return _served(task, props, way.steps, rng)
    props = cast(task, props, way) if task.has_casts else props
    return script(task, {n: p for n, p in props.items() if not task.objects[n].spare}, way, rng)


def _presented(task: Task, props: dict[str, Prop], rng: Generator) -> dict[str, Prop]:
    """Some of what is to be sorted; with spares, never as many as were shown."""
    moved = [step.move for step in task.ways[0].steps]
    shown = sum(not task.objects[name].spare for name in moved)
    counts = [n for n in range(1, len(moved) + 1) if n != shown or shown == len(moved)]
    absent = rng.permutation(moved)[rng.choice(counts) :].tolist()
    return {name: prop for name, prop in props.items() if name not in absent}


def new_start(task: Task, props: dict[str, Prop], rng: Generator, begun: bool = False) -> Layout:
    """For a run. What gets moved may lie on any place that is needed."""
    if task.diners:
        return _served(task, props, (), rng).start
    if task.play == "rule":
        return _for_a_rule(task, props, rng)
    if task.play == "pairs":
        ways = [way for way in task.ways if way.unseen] or task.ways
        way = ways[rng.integers(len(ways))]
        return script(task, cast(task, props, way), way, rng).start
    if not (task.start or task.apart or task.play == "sort"):
        return scatter(props, rng)
    way = next((way for way in task.ways if bool(way.begun) == begun), task.ways[0])
    props = _presented(task, props, rng) if task.play == "sort" else props
    for _ in range(_TRIES // 100):
        planned = script(task, props, way, rng)
        layout = planned.set_up | dict(planned.moves[: way.begun])
        if spread(props, rng, layout, {}):
            return layout
    raise _no_room()
