"""Finds the step of a procedure that the table stands at, and plans the rest (Ahmadzadeh 3.4)."""

from dataclasses import dataclass, replace

import numpy as np

from pyctrl.learning.skill import Example, Skill, Step
from pyctrl.learning.steps import Take
from pyctrl.planning.casting import as_known, cast
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.placing import Placing, as_shown
from pyctrl.planning.reasons import absent
from pyctrl.world.carriers import carrier
from pyctrl.world.identity import look_alike
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene, SceneObject

_SAME_PLACE_M = 0.035
_BEAM = 120
_FADING = 0.5  # Each thing that the frame takes in counts this much of the one before.
_STAND_IN, _RECAST = 10.0, 1.0  # Beside misfits in metres.


@dataclass(frozen=True)
class _Match:
    cost: float
    roles: dict[str, str]


class _Matching:
    def __init__(self, skill: Skill, things: Example, roles: dict[str, str], memory: Memory):
        self._steps, self._things, self._memory = skill.steps, things, memory
        take = Take(skill, skill.steps[0].showing)
        self.states = [take.after(-1), *(take.after(step.move) for step in skill.steps)]
        start = self.states[0]
        self._carriers = {id: carrier(o, things.values())[0] for id, o in things.items()}
        self.moved = list(dict.fromkeys(step.object for step in skill.steps))
        self.starts_on = {id: carrier(start[id], start.values())[0] for id in self.moved}
        used = [*self.starts_on.values(), *(step.reference for step in skill.steps)]
        self.landmarks = [id for id in start if id in used and id not in self.moved]
        self.landmarks.sort(key=lambda id: start[self.moved[0]].gap_m(start[id]))
        self.missing = [id for id in (*self.landmarks, *self.moved) if id not in roles]
        self._actors = {
            id: self._actors_for(start[id], things[roles[id]], skill, roles)
            for id in (*self.landmarks, *self.moved)
            if id in roles
        }
        self._middles = [
            np.mean([np.zeros(2)] * (not self.landmarks) + places, axis=0)
            for places in (
                [start[id].stance.xy for id in self.landmarks],
                [things[roles[id]].stance.xy for id in self.landmarks if id in roles]
                or [np.zeros(2)],
            )
        ]

    def _actors_for(
        self, taught: SceneObject, found: SceneObject, skill: Skill, roles: dict[str, str]
    ) -> dict[str, float]:
        """At a price, a landmark may stand in for another of its shape."""
        actors = {}
        if taught.id in self.landmarks:
            for other in (self._things[roles[id]] for id in self.landmarks if id in roles):
                sizes = np.subtract(other.shape.size_m, found.shape.size_m)
                if np.abs(sizes).max() < 0.002 + 0.1 * max(found.shape.size_m):
                    actors[other.id] = _STAND_IN
        swaps = {roles.get(id) for ids in skill.alike if taught.id in ids for id in ids}
        for other in self._things.values():
            if other.id in swaps or (found.appearance and look_alike(found, other)):
                actors[other.id] = 0.0
        return actors | {found.id: 0.0}

    def places(self, done: int) -> dict[str, Step]:
        """The step that last placed each object. It lapses when its landmark moves on."""
        last: dict[str, Step] = {}
        for step in self._steps[:done]:
            for id, earlier in last.items():
                if earlier.reference == step.object:
                    last[id] = replace(earlier, move=-1)
            last[step.object] = step
        return last

    def _holds(self, id: str, step: Step | None, state: Example, roles: dict[str, str]) -> bool:
        """True also while the frame does not yet take in all that it is about."""
        base = step.reference if step else self.starts_on[id]
        if id not in roles or (base and base not in roles) or (step and step.move < 0):
            return True
        thing, under = self._things[roles[id]], self._carriers[roles[id]]
        if step is None:
            return under == roles[base] if base else under not in roles.values()
        if step.contact:
            return under == roles[base or ""]
        goals = [state[id]]
        if base:
            goals = list(as_shown(thing, state[id], self._things[roles[base]], state[base]))
        return any(np.linalg.norm(g.position - thing.position) < _SAME_PLACE_M for g in goals)

    def _misfit(self, id: str, actor: str, state: Example) -> float:
        shown = state[id].stance.xy - self._middles[0]
        apart_m = float(np.linalg.norm(self._things[actor].stance.xy - self._middles[1] - shown))
        recast = self._memory.roles.get(id, actor) != actor
        return apart_m * (id in self.landmarks) + _RECAST * recast

    def at(self, done: int) -> _Match | None:
        """The frame grows from the first pick outwards, and keeps the matches that still fit."""
        state, places, matches = self.states[done], self.places(done), [_Match(0.0, {})]
        order = [*self.landmarks, *sorted(self.moved, key=lambda id: state[id].stance.bottom_m)]
        for size, id in enumerate(order):
            grown = []
            for match in matches:
                for actor, price in self._actors[id].items():
                    roles = match.roles | {id: actor}
                    if actor not in match.roles.values() and all(
                        self._holds(other, places.get(other), state, roles) for other in self.moved
                    ):
                        cost = price + _FADING**size * self._misfit(id, actor, state)
                        grown.append(_Match(match.cost + cost, roles))
            matches = sorted(grown, key=lambda match: match.cost)[:_BEAM]
        return matches[0] if matches else None

    def best(self) -> tuple[int, dict[str, str]] | None:
        """Of equal matches: the one that explains most, then the first from the last seen on."""

        def rank(item: tuple[int, _Match]) -> tuple[float, ...]:
            done, match = item
            told = {*self.places(done), *(id for id, base in self.starts_on.items() if base)}
            return round(match.cost, 6), -len(told), done < self._memory.done, done

        found = [(done, match) for done in range(len(self.states)) if (match := self.at(done))]
        if not found:
            return None
        done, match = min(found, key=rank)
        return done, match.roles


def follow(
    skill: Skill, scene: Scene, robot: Robot | None, options: Options, memory: Memory
) -> Plan:
    actors = cast(skill, scene)
    placing = Placing(actors.scene, robot, options)
    matching = _Matching(skill, placing.things, actors.roles, memory)
    if matching.missing:
        return placing.plan(absent(id) for id in matching.missing)
    if not (best := matching.best()):
        begin = ", ".join(f"{id} on {on or 'the table'}" for id, on in matching.starts_on.items())
        cause = f"The table matches no step of the procedure. Set it up to begin with {begin}."
        return placing.plan([cause])
    memory.done, memory.roles = done, roles = best
    taught = {roles[o.id]: o for o in skill.objects if o.id in roles}
    objects = (as_known(o, taught[o.id]) if o.id in taught else o for o in actors.scene.objects)
    placing = Placing(replace(actors.scene, objects=tuple(objects)), robot, options)
    for number, step in enumerate(skill.steps[done:], done + 1):
        shown, base = matching.states[number], roles.get(step.reference or "")
        thing = placing.things[roles[step.object]]
        goals = [thing.at(shown[step.object].T_base_object).standing_at(0.0)]
        if base and step.reference:
            if step.contact == "in":
                placing.hollow(base)
            places = as_shown(
                thing, shown[step.object], placing.things[base], shown[step.reference]
            )
            goals = list(places)
        placed = {*matching.places(number - 1), *(i for i, b in matching.starts_on.items() if b)}
        pinned = {roles[id] for id in (*matching.landmarks, *placed)}
        loose = set(actors.roles.values()) - pinned
        if causes := placing.put(goals, base, step.contact, pinned=pinned, loose=loose):
            return placing.plan(f"Step {number}: {cause}" for cause in causes)
    return placing.plan([])
