"""What a still scene sends, though the camera's noise and exposure never rest."""

from collections.abc import Iterator
from contextlib import closing

from benchmarks.streaming.viewer import Watching
from pyctrl.app.sites.twin import TwinCell
from pyctrl.console.streams.latest import Onlooker
from pyctrl.console.streams.poses import steadied
from pyctrl.world.forms import Json

TASKS = ("tower", "setting", "hanoi", "sorting")
TARGET = 0.01  # Messages with poses, for each frame.


def _still(task: str, seed: int, count: int) -> Json:
    with closing(TwinCell(task, seed)) as twin:
        cell, client, sent, forced = twin.new_start(0), Watching("cloud", twin.robot), 0, 0
        first = client.show(frame := cell.frame())
        onlooker = Onlooker()
        shown, began_s = onlooker.look(frame, twin.robot), frame.time_s
        client.told.clear()
        for index in range(count):
            sent += client.show(frame := cell.frame())
            if index % 4 == 0 and (seen := onlooker.look(frame, twin.robot)):
                before, shown = shown, steadied(shown, seen)
                forced += shown is not before
    row = {"objects": len(client.topics["scene"]["objects"]) - 1, "frames": count}
    row |= {"poses": sum(topic in ("scene", "camera", "move") for topic in client.told)}
    row |= {"first_kb": round(first / 1000), "bytes_s": round(sent / (frame.time_s - began_s))}
    return row | {"looks": -(-count // 4), "poses_if_looking": forced}


def measure(quick: bool, seed: int) -> Json:
    rows = {
        task: _still(task, seed, 12 if quick else 100) for task in TASKS[: 1 if quick else None]
    }
    met = all(row["objects"] and row["poses"] <= TARGET * row["frames"] for row in rows.values())
    return {"scenes": rows, "met": met}


def describe(result: Json) -> Iterator[str]:
    for task, row in result["scenes"].items():
        yield f"{task}: " + (
            "after the first {first_kb} KB, {frames} frames of {objects} objects sent poses "
            "{poses} time(s), and {bytes_s} bytes a second in all. Made to look {looks} times, it "
            "would send poses {poses_if_looking} time(s)."
        ).format(**row)
