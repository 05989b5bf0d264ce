"""The workplace and a named place at once, for a move from the one to the other."""

from dataclasses import replace

import numpy as np

from pyctrl.execution.cell import Cell
from pyctrl.execution.eyes import Eyes
from pyctrl.world.geometry import Array
from pyctrl.world.scene import Scene, SceneObject, unused_name


class TwoViews:
    """Its scenes have the workplace's table and ids. What both views show is in them twice."""

    def __init__(self, cell: Cell, here: Eyes, there: Eyes, place: str) -> None:
        self._cell, self._eyes, self.place = cell, (here, there), place
        self._scenes = [here.scene, there.scene]
        self._found: SceneObject | None = None
        self._own, self._name = "", ""

    def wanting(self, found: SceneObject, name: str) -> SceneObject:
        """The thing that is to be fetched gets the skill's name for it."""
        here = self._scenes[0]
        self._found = found
        self._own, self._name = found.id, unused_name(name, here.by_id)
        return replace(found, id=self._name)

    def _is_part(self, other: SceneObject) -> bool:
        """Of the wanted thing, which the edge of the workplace's view may have cut."""
        if self._found is None:
            return False
        smaller = np.prod(other.shape.size_m) < 2 * np.prod(self._found.shape.size_m)
        return bool(smaller and self._found.distance(other.position[None])[0] < 0.005)

    def joined(self, here: Scene | None = None, there: Scene | None = None) -> Scene:
        here, there = here or self._scenes[0], there or self._scenes[1]
        ours = [o for o in here.objects if not self._is_part(o)]
        theirs = [
            replace(o, id=self._name)
            if o.id == self._own
            else replace(o, id=f"{o.id} at {self.place}", outline=None)
            for o in there.objects
        ]
        clouds = [scene.points for scene in (here, there) if scene.points is not None]
        points = np.vstack(clouds) if clouds else None
        return replace(here, objects=(*ours, *theirs), points=points)

    def look(self) -> Scene:
        """At the one that the hand is nearer to."""
        tool = self._cell.setup.robot.tool(self._cell.posture()[0])[:3, 3]
        nearer = int(np.argmin([np.linalg.norm(s.table.position - tool) for s in self._scenes]))
        self._scenes[nearer] = self._eyes[nearer].look()
        return self.joined()

    def glance(self, held: SceneObject | None = None) -> Scene | None:
        """With an empty hand it is about to grasp; with a full one, to put down."""
        if held is None:
            now = self._eyes[1].glance()
            return now and self.joined(there=now)
        now, there = self._eyes[0].glance(held), self._scenes[1]
        left = replace(there, objects=tuple(o for o in there.objects if o.id != self._own))
        return now and self.joined(now, left)

    def handle(self, placed: SceneObject, T_tool_object: Array) -> None:
        for eyes in self._eyes:
            eyes.handle(placed, T_tool_object)

    def lose(self, id: str) -> None:
        self._eyes[1].lose(self._own)

    def expect(self, placed: SceneObject) -> None:
        """The next look finds it, as a thing that is new there."""
