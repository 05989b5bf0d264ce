"""The commands' results for people."""

from collections.abc import Iterator
from typing import Any, TypeAlias

Json: TypeAlias = dict[str, Any]
_MOST_LISTED = 20  # Of demonstrations, in words.


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _place(posed: Json) -> str:
    return "({:.3f}, {:.3f}, {:.3f})".format(*posed["position"])


_SWEEPING = {"clean": "sweeping dirt in", "group": "sweeping dirt together", "put back": "put back"}


def _moves(moves: list[Json]) -> Iterator[str]:
    for number, move in enumerate(moves, 1):
        how = "still in the hand, near" if move.get("unfinished") else "to"
        by = f", placed by {move['reference']}" if "reference" in move else ""
        if move.get("action") in _SWEEPING:
            by = f", {_SWEEPING[move['action']]}"
        elif "action" in move:
            by = f", by the {move['action']} that was shown" + f" in {move.get('skill')}" * (
                "skill" in move
            )
        yield f"  {number}. {move['object']} {how} {_place(move)}{by}"


def _table(head: list[str], rows: list[list[Any]]) -> Iterator[str]:
    cells = [head, *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _shape(thing: Json) -> tuple[str, str]:
    ((kind, size),) = thing["shape"].items()
    shape = f"{'open ' * ('floor_m' in thing)}{'flat ' * thing.get('flat', False)}{kind}"
    return shape, " x ".join(f"{s * 1000:.0f}" for s in size)


def objects(result: Json) -> Iterator[str]:
    rows = [[o["name"], *_shape(o), o["views"], ", ".join(o["skills"])] for o in result["objects"]]
    if rows:
        yield from _table(["object", "shape", "size (mm)", "views", "skills"], rows)
    else:
        yield "No object is known yet. Teaching live, or from frames, adds those in view."


def see(scene: Json) -> Iterator[str]:
    loose = [o for o in scene["objects"] if not o.get("fixed")]
    marks = [o for o in scene["objects"] if o.get("flat")]
    obstacles = len(scene["objects"]) - len(loose) - len(marks) - 1
    flat = f"{_count(len(marks), 'flat landmark')}, " * bool(marks)
    yield f"{_count(len(loose), 'object')} on the table, {flat}and {_count(obstacles, 'obstacle')}."
    rows = []
    for label, thing in [*enumerate(loose, 1), *(("", mark) for mark in marks)]:
        rows.append([label, thing["id"], *_shape(thing), _place(thing)])
    if rows:
        yield from _table(["label", "id", "shape", "size (mm)", "centre (m)"], rows)
    if dirt := scene.get("dirt"):
        bits = _count(sum(len(patch["bits"]) for patch in dirt), "bit")
        yield f"{bits} of dirt, in {_count(len(dirt), 'ellipse')}."


def teach(result: Json) -> Iterator[str]:
    added = result["demonstrations"]
    if len(added) > _MOST_LISTED:
        yield f"{len(added)} demonstrations, with the ids {added[0]['id']} to {added[-1]['id']}."
    for shown in (shown for shown in added if len(added) <= _MOST_LISTED or shown["notes"]):
        yield f"Demonstration {shown['id']}, from {shown['source']}:"
        yield from _moves(shown["moves"])
        yield from (f"  {note}" for note in shown["notes"])
    yield f"Learned {result['skill']}: {result['summary']}."
    yield from result["notes"]
    if outliers := result.get("outliers"):
        yield f"It found {_count(len(outliers), 'outlier')}. `pyctrl show` says which, and why."


def forget(result: Json) -> Iterator[str]:
    if result["left"]:
        yield f"Learned {result['skill']} again from {_count(result['left'], 'demonstration')}."
    else:
        yield f"Deleted {result['skill']}, with its demonstrations and runs."


def skills(result: Json) -> Iterator[str]:
    rows = [
        [s["name"], s["demonstrations"], f"{s['successes']}/{s['runs']}", s["summary"]]
        for s in result["skills"]
    ]
    if rows:
        yield from _table(["skill", "shown", "runs done", "what"], rows)
    else:
        yield "No skill is stored yet. Try `pyctrl demo`, or `pyctrl teach SKILL`."


def recordings(result: Json) -> Iterator[str]:
    rows = [
        [r["id"] or r["status"].replace("_", " "), r["skill"], r["taught"], r.get("frames", "?")]
        + [r.get("problem", r["recording"])]
        for r in result["recordings"]
    ]
    if rows:
        yield from _table(["id", "skill", "taught", "frames", "file"], rows)
        if any(r["id"] is None for r in result["recordings"]):
            yield "One without an id is in no skill. Use it with `pyctrl teach SKILL FILE`,"
            yield "or delete it with `pyctrl forget --recording FILE`."
    else:
        yield "No recording is stored yet. Teaching live, or from frames, makes one."


def show(skill: Json) -> Iterator[str]:
    yield f"{skill['name']}: {skill['summary']}."
    yield skill["meaning"]
    yield from (f"  - {line}" for line in skill["details"])
    yield from skill["notes"]
    yield from skill["teachers"]
    stored = skill["demonstrations"]
    if len(stored) > _MOST_LISTED:
        yield f"{len(stored)} demonstrations are stored; --json lists them."
    for shown in (shown for shown in stored if len(stored) <= _MOST_LISTED or shown["notes"]):
        moves = _count(len(shown["moves"]), "move")
        yield f"Demonstration {shown['id']}: {moves}, from {shown['source']}"
        yield from (f"  {note}" for note in shown["notes"])
    for outlier in skill["outliers"]:
        used = "Only its places are used" if outlier["places_used"] else "It is not used"
        which = f"demonstration {outlier['id']}, from {outlier['source']}"
        yield f"Outlier: {which}: {outlier['reason']}. {used}."
    if runs := skill["runs"]:
        yield f"Done in {sum(run['success'] for run in runs)} of {_count(len(runs), 'run')}."
        yield from (f"  Last time: {reason}" for reason in runs[-1]["reasons"])
    if skill["question"]:
        yield f"It asks: {skill['question']}"
    yield f"Picture: {skill['picture']}"


def plan(result: Json, source: object) -> Iterator[str]:
    arm = f"checked for the {result['arm']}" if result["arm"] else "no arm checked"
    yield f"{source}: {result['status'].replace('_', ' ')} ({arm})"
    yield from _moves(result["moves"])
    yield from (f"  {chosen['why']}" for chosen in result["expert_templates"])
    yield from (f"  {reason}" for reason in (*result["reasons"], *result["uncertain"]))


def practice(result: Json) -> Iterator[str]:
    arm = f"with the {result['arm']}" if result["arm"] else "with no arm checked"
    yield (
        f"Finished {result['complete']} of {_count(result['rehearsals'], 'rehearsal')} {arm}, "
        f"in {result['mean_moves']:g} moves on average."
    )
    yield from (f"  {reason}" for reason in result["reasons"])
    rows = [
        [t["object"], t["reference"] or "the table", t["uses"], " ".join(map(str, t["votes"][:12]))]
        for t in result["templates"]
        if t["uses"]
    ]
    if rows:
        yield from _table(["object", "placed by", "times", "by vote"], rows)


def run(outcome: Json) -> Iterator[str]:
    yield from (f"  {event}" for event in outcome["events"])
    verdict = "Done" if outcome["success"] else "Not done"
    yield f"{verdict}, after {_count(len(outcome['moves']), 'move')}."
    yield from (*outcome["reasons"], *outcome.get("uncertain", ()))
    if "question" in outcome:
        yield "Answer with `pyctrl teach` or `pyctrl answer`, then run again."


def demo(result: Json) -> Iterator[str]:
    yield f"Learned {result['skill']}: {result['summary']}."
    yield from run(result["outcome"])
    yield f"The twin's judge: {'; '.join(result['faults']) or 'passed'}."
    yield f"Film:   {result['film']}"
    yield f"Report: {result['report']}"
