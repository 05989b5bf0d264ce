"""Looks for what a skill misses, at the likeliest named place first, and fetches it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyctrl.execution.eyes import Eyes, NoSurface
from pyctrl.execution.mover import Stuck
from pyctrl.execution.pick_and_place import PickAndPlace, Result
from pyctrl.execution.two_views import TwoViews
from pyctrl.execution.worker import MAX_TRIES, Worker
from pyctrl.planning.bringing import Errand
from pyctrl.planning.reasons import misses
from pyctrl.planning.visiting import NoWay, drive, swing, way_to
from pyctrl.world import mobile
from pyctrl.world.geometry import Array, apply, rounded
from pyctrl.world.identity import recognise
from pyctrl.world.scene import Scene, SceneObject
from pyctrl.world.viewpoints import Viewpoint


class Seeker:
    """Each visit starts and ends at the workplace, so no way but that to a place is ever taken."""

    def __init__(self, worker: Worker) -> None:
        self._worker, self._cell = worker, worker.cell
        self._views = {view.place: view for view in worker.cell.setup.places}
        self._held: dict[str, set[str]] = {}  # What each visited place still has to offer.
        self._tries: Counter[str] = Counter()
        self._notes: dict[str, None] = {}

    def _missing(self, reasons: Sequence[str]) -> list[SceneObject]:
        things = (o for o in self._worker.skill.objects if not o.is_mark)
        return [o for o in things if any(misses(reason, o.id) for reason in reasons)]

    def notes(self, reasons: Sequence[str]) -> list[str]:
        """How the search went, for a run that still misses something."""
        return list(self._notes) if self._missing(reasons) else []

    def _go(self, legs: list[Array], words: str) -> None:
        worker = self._worker
        if not legs:
            return
        if refusal := worker.mover.refusal(*legs):
            raise NoWay(f"{refusal[0].lower()}{refusal[1:]}; widen [guard]")
        position = rounded(self._cell.setup.robot.tool(legs[-1][-1])[:3, 3])
        self._cell.decide({"object": "the camera", "position": position, "words": words})
        worker.mover.follow(*legs)

    def _come_back(self, scene: Scene, start: Array, place: str) -> None:
        worker, (q, hand) = self._worker, self._cell.posture()
        robot, options = worker.mover.robot(), worker.options
        try:
            legs = []
            if not worker.mover.is_at(robot.home):
                q = np.r_[stand := mobile.place_of(robot), q[len(stand) :]]
                legs.append(swing(robot, scene, options, q, robot.home, hand.opening_m))
            stand = start[: len(mobile.place_of(robot))]
            legs += drive(robot, scene, options, stand, worker.is_mapped)
            self._go(legs, f"the camera back from {place}")
        except NoWay as no_way:
            raise Stuck(f"The robot cannot come back from {place}: {no_way}.") from None

    def _found(self, scene: Scene, missing: list[SceneObject]) -> dict[str, SceneObject]:
        """Nothing that already has a part to play at the workplace, where the views overlap."""
        home = self._worker.eyes.scene
        taken = [home[id] for id in recognise(self._worker.skill.objects, home.things).values()]
        new = [o for o in scene.things if all(t.distance(o.position[None])[0] > 0 for t in taken)]
        return {id: scene[own] for id, own in recognise(missing, new).items()}

    def _fetch(
        self, views: TwoViews, eyes: Eyes, found: SceneObject, id: str, start: Array
    ) -> Result:
        worker, corners = self._worker, apply(found.T_base_object, found.shape.corners())
        if found.fixed or not eyes.view.locate(corners)[2].all():
            raise NoWay("only a part of it is in view")
        name = views.wanting(found, id).id
        scene, q = views.joined(), self._cell.posture()[0]
        stand, robot = mobile.place_of(worker.mover.robot()), self._cell.setup.robot
        q, robot = np.r_[stand, q[len(stand) :]], mobile.standing_at(robot, start)
        move, motion = Errand(robot, q, scene, scene[name], worker.options, worker.is_mapped).plan()
        if refusal := worker.mover.refusal(*motion.legs):
            raise NoWay(f"{refusal[0].lower()}{refusal[1:]}")
        x, y, z = move.T_base_object[:3, 3]
        words = f"{id} from {views.place} to ({x:.3f}, {y:.3f}, {z:.3f})"
        hands = PickAndPlace(self._cell, views, worker.mover, worker.options.motion(), words)
        result = hands.carry_out(scene, move, motion)
        if result is Result.PLACED:
            worker.outcome.moves.append(move)
        return result

    def _search(self, place: str, missing: list[SceneObject], start: Array) -> Scene:
        """At the place. Returns all that is known to be in the way back."""
        worker, events = self._worker, self._worker.outcome.events
        try:
            eyes = Eyes(self._cell, elsewhere=True)
        except NoSurface:
            self._notes[f"At {place} the camera sees no level surface. Check its setting."] = None
            return worker.eyes.scene
        scene = eyes.look()
        self._cell.saw(place, scene, worker.skill.objects)
        worker.watching.append(eyes)
        views, found = TwoViews(self._cell, worker.eyes, eyes, place), self._found(scene, missing)
        self._held[place] = set(found)
        worker.outcome.looks.append({"place": place, "found": list(found)})
        events.append(f"looked at {place}, and found {' and '.join(found) or 'nothing missing'}")
        if not found:
            self._notes[f"Nothing that is missing was seen at {place}."] = None
        for id, thing in found.items():
            try:
                result = self._fetch(views, eyes, thing, id, start)
            except NoWay as no_way:
                self._held[place].remove(id)
                cause = f"{id} is at {place}, but cannot be fetched: {no_way}"
                self._notes[f"{cause}. Bring it by hand, then run again."] = None
                continue
            self._tries[id] += 1
            if result is Result.PLACED:
                self._held[place].remove(id)
                events.append(f"fetched {id} from {place}")
                left = tuple(o for o in scene.objects if o is not thing)
                self._cell.saw(place, replace(scene, objects=left), worker.skill.objects)
            else:
                events.append(result.value.format(id))
                if self._tries[id] == MAX_TRIES:
                    self._notes[f"{id} is at {place}, but could not be fetched."] = None
            break
        return views.joined()

    def _visit(self, view: Viewpoint, wanted: str, missing: list[SceneObject]) -> bool:
        """False if it did not set out."""
        worker, place, robot = self._worker, view.place, self._worker.mover.robot()
        lens, opening_m = self._cell.setup.calibration, self._cell.posture()[1].opening_m
        self._held[place] = set()
        try:
            known = worker.eyes.scene, worker.options, opening_m, worker.is_mapped
            legs = way_to(view, robot, lens.T_mount_camera, *known)
            self._go(legs, f"the camera to {place}, to look for {wanted}")
        except NoWay as no_way:
            self._notes[f"The robot cannot look at {place}: {no_way}."] = None
            return False
        if legs:
            self._come_back(self._search(place, missing, robot.home), robot.home, place)
            del worker.watching[1:]
        return bool(legs)

    def seek(self, reasons: Sequence[str]) -> bool:
        """Makes one visit for what a plan's `reasons` miss. False if no place is left to try."""
        missing = [o for o in self._missing(reasons) if self._tries[o.id] < MAX_TRIES]
        for thing in missing:
            places = [place for place, ids in self._held.items() if thing.id in ids]
            if not places and (new := [place for place in self._views if place not in self._held]):
                places = self._cell.likeliest(thing, new)
            for place in places:
                self._worker.progress(f"Looking for {thing.id} at {place}", len(self._held), None)
                if self._visit(self._views[place], thing.id, missing):
                    return True
        return False
