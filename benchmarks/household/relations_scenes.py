"""Relations on poses alone: nearest neighbours, the descriptor's form, and new pairs."""

import csv
import time
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.data import dataset
from pyctrl.learning.analogy.descriptor import HISTOGRAMS
from pyctrl.learning.analogy.imagined import RELATIONS, imagine
from pyctrl.learning.analogy.metrics import METRICS, learn_metric
from pyctrl.learning.analogy.pairing import BESIDE, IN, ON, Pairing
from pyctrl.learning.analogy.prior import prior_of, rows_of
from pyctrl.learning.learn import learn
from pyctrl.learning.skill import Skill
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.world.forms import Json
from pyctrl.world.geometry import from_quaternion, pose
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject, Shape

TABLE = SceneObject("table", Shape(False, (2, 2, 0.04)), pose((0, 0, -0.02)), True)
MADE = "on top", "inside", "next to", "on a corner"  # The arm leans nothing.
_CUBE = Shape(False, (0.09, 0.09, 0.09))  # The set has no shapes.


def neighbours(each: int, splits: int, rng: Generator) -> Json:
    """As Abdo 6.5.3: a quarter is held out, and three of its five nearest must be right."""
    scenes = [imagine(name, rng) for name in RELATIONS for _ in range(each)]
    began_s = time.process_time()
    rows, kinds = rows_of(scenes), np.repeat(np.arange(len(RELATIONS)), each)
    took_s, shares = time.process_time() - began_s, {name: list[float]() for name in METRICS}
    for _ in range(splits):
        test, train = np.split(rng.permutation(len(rows)), [len(rows) // 4])
        labels = np.where(kinds[train, None] == kinds[train], 1, -1)
        for name in METRICS:
            apart = learn_metric(name, rows[train], labels)(rows[test], rows[train])
            right = kinds[train][np.argsort(apart, axis=1)[:, :5]] == kinds[test, None]
            shares[name].append(float((right.sum(axis=1) >= 3).mean()))
    return {
        "scenes": len(scenes),
        "splits": splits,
        "descriptor_ms": round(1000 * took_s / len(scenes), 2),
        "right": {n: [round(float(f(s)), 4) for f in (np.mean, np.std)] for n, s in shares.items()},
    }


def form() -> Json:
    """The authors' descriptors beside ours, for two stand-in cubes at each of their poses."""
    theirs, poses = (
        {row[0]: np.array(row[1:], float) for row in list(csv.reader(text.splitlines()))[1:]}
        for name in ("descriptors.csv", "scenes.csv")
        for text in [(dataset("freiburg_relations") / name).read_text()]
    )
    scenes = []
    for row in poses.values():
        T = from_quaternion((0, 0, 0), np.roll(row[7:], -1))
        other = from_quaternion(row[:3], np.roll(row[3:7], -1))
        scenes.append(Pairing(SceneObject("", _CUBE, other), SceneObject("", _CUBE, T)))
    ours, real = rows_of(scenes), np.array([theirs[name] for name in poses])
    sums = [rows[:, part].sum(axis=1) for rows in (ours, real) for part in HISTOGRAMS]
    agreement = {}
    for name, part in zip(("theta", "phi", "distance"), HISTOGRAMS, strict=True):
        means = [rows[:, part] @ np.arange(part.stop - part.start) for rows in (ours, real)]
        agreement[name] = round(float(np.corrcoef(np.array(means, float))[0, 1]), 3)
    same = ours.shape == real.shape and np.allclose(sums, 1, atol=1e-4)
    return {"scenes": len(real), "same_form": bool(same), "correlation": agreement}


def start_of(pairing: Pairing, names: tuple[str, str]) -> Scene:
    """As a tracker's file has it: level, and with the thing well away from its base."""
    stance = pairing.thing.stance
    away = pairing.thing.at(pose((0.6, 0, 0), stance.pose()[:3, :3])).standing_at(0)
    return Scene((TABLE, replace(away, id=names[0]), replace(pairing.base, id=names[1])))


def _is(relation: str, made: Pairing) -> bool:
    """By the generator's own limits, with a little to spare."""
    if relation == "next to":
        return made.contact == BESIDE and 0 < made.gap_m < 0.115
    if relation == "inside":
        return made.contact == IN
    return made.contact == ON and (
        made.off_centre < 0.3 if relation == "on top" else made.off_centre > 0.5
    )


def _taught(relation: str, rng: Generator) -> Skill:
    shown = []
    for i in range(3):
        end = imagine(relation, rng)
        start = start_of(end, (f"thing-{i}", f"base-{i}"))
        shown.append(Demonstration(start, (Move(f"thing-{i}", end.thing.T_base_object),)))
    return learn(shown, "relation")


def roles(skills: int, each: int, rng: Generator) -> Json:
    """With ids that tell nothing: alone, and beside a third thing of the same household."""
    counts = {case: Counter[str]() for case in ("alone", "with a bystander")}
    for relation in MADE[:3] * skills:
        skill = _taught(relation, rng)
        for _ in range(each):
            alone, other = start_of(imagine(relation, rng), ("1", "2")), imagine("next to", rng)
            shape = (other.base if rng.random() < 0.5 else other.thing).shape
            third = SceneObject("3", replace(shape, floor_m=0), pose((0, -0.6, 0))).standing_at(0)
            for count, scene in zip(
                counts.values(), (alone, Scene((*alone.objects, third))), strict=True
            ):
                found = plan(skill, scene, None, Options())
                ids = [(move.object, move.reference) for move in found.moves]
                right = ids == [("1", "2")] or (relation == "next to" and ids == [("2", "1")])
                count["right" if right else "refused" if found.reasons else "other"] += 1
    return {case: dict(count) for case, count in counts.items()}


def new_pairs(skills: int, each: int, rng: Generator) -> Json:
    """Three demonstrations, a teacher who answers truly, and pairs with other sizes and ids."""
    passed = {"default": 0, "published": 0}
    for relation in MADE * skills:
        taught = _taught(relation, rng)
        scenes = [start_of(imagine(relation, rng), ("thing-9", "base-9")) for _ in range(each)]
        assert taught.analogy
        for method in passed:
            prior = prior_of(taught.analogy, Search.metric, method == "published")
            asked = {key: prior.known[key] for key in prior.questions}
            answers = {key: _is(relation, p) and not p.leans for key, p in asked.items()}
            skill = replace(taught, analogy=replace(taught.analogy, answers=answers))
            for scene in scenes:
                found = plan(skill, scene, None, Options(search=Search(relation=method)))
                after = scene.after(found.moves)
                passed[method] += _is(relation, Pairing(after["thing-9"], after["base-9"]))
    return {"pairs": len(MADE) * skills * each, "passed": passed}
