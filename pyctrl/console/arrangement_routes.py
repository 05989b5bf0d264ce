"""The table from above, and the goal arrangements that people make of it."""

import secrets
import threading
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from fastapi import APIRouter, Request
from pydantic import Field

from pyctrl.app import dragging, pictures
from pyctrl.app.offers import Offer, Offers
from pyctrl.app.station import wire
from pyctrl.console.door import OWNER
from pyctrl.console.forms import PAGE, Person, SkillName, inline
from pyctrl.console.streams import latest
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.files import ClosedForm, Metres, Name
from pyctrl.world.forms import MAX_OBJECTS, Json, demonstration_from_json, demonstration_json
from pyctrl.world.geometry import rounded
from pyctrl.world.scene import Demonstration, Scene

_LOOKS_KEPT = 200  # For each token.


class Place(ClosedForm):
    object: Name
    x: Metres
    y: Metres
    turn_rad: float = Field(0.0, ge=-100, le=100, description="From how it stood.")


class Draft(ClosedForm):
    table: str = Field(description="The `id` from GET /api/table.")
    places: list[Place] = Field(max_length=MAX_OBJECTS)


class Arrangement(Draft):
    skill: SkillName
    by: Person | None = None


@dataclass(frozen=True)
class _Look:
    scene: Scene
    twin: list[str | int] | None


class _Looks:
    """The tables that people are arranging. They send places, and never objects of their own."""

    def __init__(self) -> None:
        self._kept: dict[str, dict[str, _Look]] = defaultdict(dict)
        self._lock = threading.Lock()

    def keep(self, role: str, look: _Look) -> str:
        with self._lock:
            kept = self._kept[role]
            kept[id := secrets.token_hex(8)] = look
            if len(kept) > _LOOKS_KEPT:
                del kept[next(iter(kept))]
        return id

    def arranged(self, role: str, draft: Draft) -> tuple[Demonstration, _Look]:
        with self._lock:
            if not (look := self._kept[role].pop(draft.table, None)):
                raise BadInput("That view of the table is no longer kept. Look again.")
            self._kept[role][draft.table] = look
        drags = [dragging.Drag(p.object, (p.x, p.y), p.turn_rad) for p in draft.places]
        return dragging.demonstration(look.scene, drags), look


def _from_above(scene: Scene) -> list[Json]:
    """The lowest first."""
    rows = []
    for index, thing in sorted(enumerate(scene.things), key=lambda row: row[1].stance.bottom_m):
        row = {"id": thing.id, "fixed": thing.fixed, "open": dragging.is_open(thing)}
        row["rgb"] = [int(part) for part in pictures.paint(thing, index)]
        row["xy"], row["outline"] = (
            rounded(thing.position[:2], 4),
            rounded(dragging.footprint(thing), 4),
        )
        rows.append(row | {"on": [] if thing.fixed else dragging.carriers(thing, scene)[1]})
    return rows


def _told(shown: Demonstration) -> Json:
    picture = pictures.of_demonstration(shown, dragging.facing_rad(shown.start))
    return {"words": dragging.in_words(shown), "picture": inline(picture)}


def router(home: Path) -> APIRouter:
    routes, looks, offers = APIRouter(prefix="/api", tags=["arrangements"]), _Looks(), Offers(home)
    deciding = threading.Lock()  # Two taps must not teach one offer twice.

    def learn(offer: Offer, *, may_answer: bool) -> Json:
        source = f"the console, by {offer.by}" if offer.by else "the console"
        job = offer.model_dump() | {"do": "add", "source": source, "may_answer": may_answer}
        taught = wire.call(home, job)
        told = {key: taught[key] for key in ("skill", "summary", "notes")}
        return told | {"waiting": False, "demonstration": taught["demonstrations"][0]["id"]}

    def listed(id: str) -> Json:
        try:
            offer = offers.read(id)
            shown = demonstration_from_json(offer.demonstration, f"The offer {id}")
        except BadInput as error:
            return {"id": id, "problem": str(error).replace(str(home), "")}
        return {"id": id} | offer.model_dump(include={"skill", "by", "offered"}) | _told(shown)

    @routes.get("/table")
    def table(request: Request) -> Json:
        """What the camera sees now, from above. An arrangement names it by its `id`."""
        twin, scene = wire.call(home, {"do": "twin"}), latest.scene(home)
        if scene is None or twin != wire.call(home, {"do": "twin"}):
            raise PyctrlError("The camera has no view of the table just now. Look again shortly.")
        scene = dragging.to_arrange(scene)
        id = looks.keep(request.state.role, _Look(scene, twin["twin"]))
        outline = rounded(dragging.footprint(scene.table), 4)
        seen = {"outline": outline, "objects": _from_above(scene)}
        return {"id": id, "facing_rad": dragging.facing_rad(scene)} | seen

    @routes.post("/arrangements/preview")
    def preview(request: Request, draft: Draft) -> Json:
        """Where the objects would come to rest, if set down in this order. Nothing is kept."""
        shown, _ = looks.arranged(request.state.role, draft)
        return {"objects": _from_above(shown.start.after(shown.moves))} | _told(shown)

    @routes.post("/arrangements")
    def arrange(request: Request, given: Arrangement) -> Json:
        """The owner's is learned at once. A guest's is `waiting` until the owner accepts it."""
        shown, look = looks.arranged(request.state.role, given)
        if not shown.moves:
            raise BadInput("Nothing has moved, so there is nothing to learn. Drag an object.")
        form = demonstration_json(shown)
        offer = Offer(skill=given.skill, by=given.by or "", twin=look.twin, demonstration=form)
        if request.state.role == OWNER:
            return learn(offer, may_answer=True)
        return {"skill": offer.skill, "waiting": True, "offer": offers.add(offer)}

    @routes.get("/offers")
    def waiting() -> Json:
        """How many of the guests' arrangements wait, and the oldest 12."""
        ids = offers.ids()
        return {"waiting": len(ids), "offers": [listed(id) for id in ids[:PAGE]]}

    @routes.post("/offers/{id}")
    def accept(id: str) -> Json:
        """Makes it a demonstration of its skill."""
        with deciding:
            learned = learn(offers.read(id), may_answer=False)
            offers.remove(id)
        return learned

    @routes.delete("/offers/{id}")
    def decline(id: str) -> Json:
        """Deletes it."""
        with deciding:
            offers.remove(id)
        return {"declined": id}

    return routes
