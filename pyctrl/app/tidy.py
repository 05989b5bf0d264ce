"""A person's taste, from the store and the experts: for arrangements, and for skills."""

import difflib
import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pyctrl.app.settings import Settings
from pyctrl.app.tidy_experts import Tell, experts
from pyctrl.learning.skill import SORTING, Skill
from pyctrl.learning.taste.household import Household
from pyctrl.learning.taste.questions import next_question
from pyctrl.learning.taste.ratings import Pair, Rated, Rating, as_shelved, by_person, read_ratings
from pyctrl.learning.taste.taste import Taste
from pyctrl.planning.taste.grouping import NOWHERE
from pyctrl.planning.taste.shelving import Shelves, choose
from pyctrl.store import ratings
from pyctrl.store.library import identify
from pyctrl.store.store import Store
from pyctrl.world.arrangements import MAX_ITEMS, Arrangement, read_arrangement
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json, plan_json
from pyctrl.world.frame import write_image
from pyctrl.world.scene import Scene
from pyctrl.world.sheets import name_key

SUGGESTION = "pyctrl.suggestion/1"
_ASKED_ITEMS = 200

log = logging.getLogger("pyctrl.tidy")


def suggest(household: Household, arrangement: Arrangement, seed: int = 0) -> Json:
    containers, loose = list(arrangement.containers), arrangement.loose_sizes()
    start = [c for c, items in enumerate(arrangement.containers.values()) for _ in items]
    items = [*arrangement.items[: len(start)], *loose]
    shelves = Shelves(
        [name_key(name) for name in containers],
        [arrangement.room_left(name) for name in containers],
        [name_key(name) for name in items],
        [*map(arrangement.size, items[: len(start)]), *loose.values()],
        [*start, *[NOWHERE] * len(loose)],
    )
    choices = choose(household.taste(shelves.items, shelves.labels), shelves, seed)
    put = {items[i]: choice for i, choice in choices.items() if choice.container != NOWHERE}
    return {
        "format": SUGGESTION,
        "placements": {item: containers[choice.container] for item, choice in put.items()},
        "no_room": [item for item in loose if item not in put],
        "why": {
            item: {
                "with": None if choice.companion is None else items[choice.companion],
                "rating": round(choice.rating, 2),
                "rated": choice.is_rated,
                "guess": choice.is_guess,
                "overflow": choice.overflows,
            }
            for item, choice in put.items()
        },
    }


class Tastes:
    """Of one home folder, for one person. A `file` of ratings counts beside the store's."""

    def __init__(
        self,
        home: Path,
        settings: Settings,
        person: str | None = None,
        *,
        seed: int | None = None,
        file: Path | None = None,
        tell: Tell = log.info,
        download: bool = False,
    ) -> None:
        self._home, self._settings, self._store = home, settings.taste, Store(home)
        self._all = settings
        self._file, self._tell, self._download = file, tell, download
        self.person, self.seed = person or settings.taste.person, seed or 0

    @cached_property
    def ratings(self) -> list[Rating]:
        return [*ratings.stored(self._store), *(read_ratings(self._file) if self._file else ())]

    @cached_property
    def people(self) -> dict[str, Rated]:
        return by_person(self.ratings)

    @cached_property
    def household(self) -> Household:
        people, published = self.people, self._settings.method == "published"
        found = experts(self._home, self._settings, self._tell, self._download)
        return Household.of(self.person, people, found, published, self.seed)

    def hint(self) -> None:
        """Says what is lacking in ratings."""
        key = name_key(self.person)
        if not self.people:
            self._tell("There are no ratings. `pyctrl tidy ask` and `pyctrl tidy import` add some.")
        elif key not in self.people and self.person != self._settings.person:
            close = difflib.get_close_matches(key, list(self.people)[:1000], 1)
            remedy = f"Did you mean {close[0]!r}?" if close else "`pyctrl tidy ask` would help."
            self._tell(f"{self.person} has rated nothing, and is taken as a new person. {remedy}")

    def _on_the_table(self, ids: Sequence[str], spoken_of: Collection[str] = ()) -> Taste:
        """An object is called what a person named it, or what a rating or an option calls it."""
        entries, rated = self._store.objects(), {*self.household.rated, *spoken_of}
        names = {e: name_key(e.name) * (e.named or name_key(e.name) in rated) for e in entries}
        known = list(dict.fromkeys([*filter(None, names.values()), *map(name_key, ids)]))
        if len(known) > MAX_ITEMS:
            raise BadInput(f"Taste takes up to {MAX_ITEMS} named objects. Forget some of them.")
        views = (replace(view, id=names[e], part_of=None) for e in entries for view in e.views)
        return replace(self.household.taste(known), views=tuple(views))

    def tidying(self, scene: Scene | None, into: Sequence[str], leave: Sequence[str]) -> Skill:
        """A sorting skill that has no steps, and goes by taste alone."""
        ids = [o.id for o in scene.things if not o.appearance] if scene else []
        into, leave = tuple(map(name_key, into)), tuple(map(name_key, leave))
        taste = replace(self._on_the_table(ids, into + leave), into=into, leave=leave)
        return Skill((), (), (), (), kind=SORTING, taste=taste)

    def plan(
        self,
        path: Path,
        into: Sequence[str],
        leave: Sequence[str],
        arm: str | None,
        picture: Path | None,
    ) -> Json:
        from pyctrl.app import pictures, scenes  # Slow to import.

        (scene, frame), options = scenes.read_scene(path), self._all.options(self.seed)
        skill = self.tidying(scene, into, leave)
        plan = scenes.plan_for(skill, scene, arm, options, lambda: scenes.own_arm(self._all))
        if picture:
            write_image(picture, pictures.of_plan(plan, frame))
        return plan_json(plan)

    def equip(self, skill: Skill, scene: Scene | None) -> Skill:
        """A sorting skill gets taste if something that it never sorted has a name or a rating."""
        if skill.kind != SORTING or not self._settings.in_sorting:
            return skill
        try:
            return self._equipped(skill, scene)
        except PyctrlError as error:
            log.warning("Only what was shown is sorted. %s", error)
            return skill

    def _equipped(self, skill: Skill, scene: Scene | None) -> Skill:
        rated = set(map(name_key, {name for rating in self.ratings for name in rating[1:3]}))
        entries = self._store.objects()
        used = {id for step in skill.steps for id in (step.object, step.reference)}
        taught = [o for o in skill.objects if o.id in used]
        others = set(entries) - {identify(entries, o) for o in taught}
        ids = [o.id for o in scene.things if not o.appearance and o.id not in used] if scene else []
        ids = [id for id in ids if name_key(id) in rated]
        if not (ids or any(e.named or name_key(e.name) in rated for e in others)):
            return skill
        ids += [o.id for o in taught if not o.appearance]
        return replace(skill, taste=self._on_the_table(ids))

    def ask(
        self, count: int, about: Arrangement | None, answer: Callable[[str, str], float | None]
    ) -> Iterator[Rating]:
        """Each answer is stored at once, and bears on the next question. None skips a pair."""
        mentions = Counter(name for rating in self.ratings for name in rating[1:3])
        names = [entry.name for entry in self._store.objects() if entry.named]
        names = about.items if about else [*names, *(name for name, _ in mentions.most_common())]
        spelt = dict(list({name_key(name): name for name in names}.items())[:_ASKED_ITEMS])
        if len(spelt) < 2:
            raise BadInput(
                "There are no two items to ask about. Give an arrangement file, import other "
                "people's ratings, or name objects with `pyctrl objects name`."
            )
        household, passed, rng = self.household, set[Pair](), np.random.default_rng(self.seed)
        while (left := count - len(passed)) > 0 and (
            pairs := next_question(household, list(spelt), passed, left, rng)
        ):
            for a, b in pairs:
                passed.add((a, b))
                if (value := answer(spelt[a], spelt[b])) is not None:
                    rating = Rating(self.person, spelt[a], spelt[b], value)
                    ratings.add(self._store, [rating])
                    household = household.told({(a, b): value})
                    yield rating

    def rate(self, a: str, b: str, value: float) -> None:
        if name_key(a) == name_key(b):
            raise BadInput(f"{a!r} is given twice. Name two different items.")
        ratings.add(self._store, [Rating(self.person, a, b, value)])

    def take_in(self, paths: Sequence[Path]) -> Json:
        """All of the files, or none. An arrangement rates every pair that is in its containers."""
        read: list[Rating] = []
        for path in paths:
            if path.suffix.lower() == ".json":
                shelved = as_shelved(read_arrangement(path).containers.values())
                read += [Rating(self.person, *both, value) for both, value in shelved.items()]
            else:
                read += read_ratings(path)
        people = len({name_key(name) for name in {rating.person for rating in read}})
        return {"ratings": len(read), "new": ratings.add(self._store, read), "people": people}

    def forget(self) -> Json:
        if not (count := ratings.forget(self._store, self.person)):
            raise BadInput(f"{self.person!r} has no ratings. `pyctrl tidy show` tells who has.")
        return {"person": self.person, "forgotten": count}

    def summary(self) -> Json:
        key, household = name_key(self.person), self.household
        own = [r for r in self.ratings if name_key(r.person) == key]
        spelt = {name_key(name): name for name in {r.person for r in self.ratings}}
        return {
            "person": self.person,
            "ratings": [{"item_a": r.a, "item_b": r.b, "rating": r.value} for r in own],
            "people": {spelt[name]: len(rated) for name, rated in sorted(self.people.items())},
            "items": len(household.rated),
            "experts": [opinion.expert for opinion in household.taste(()).opinions],
            "runs": sum(name_key(r["person"]) == key for r in ratings.tidyings(self._store)),
        }
