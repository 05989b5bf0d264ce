"""Perception on real frames and in the twin, with one set of settings for all."""

from collections.abc import Iterator

from benchmarks.perception import frames, identity, poses, registration, speed
from pyctrl.world.forms import Json

_PARTS = (
    frames.segments,
    frames.tables,
    frames.glass,
    frames.in_colour,
    identity.measure,
    poses.measure,
)


def measure(quick: bool, seed: int) -> Json:
    rows = [
        row for part in (*_PARTS, speed.measure, registration.measure) for row in part(quick, seed)
    ]
    for row in rows:
        value, target = row["value"], row.get("least", row.get("most"))
        row["met"] = target is None or bool(value >= target if "least" in row else value <= target)
        row["value"] = round(float(value), 2)
    return {"met": all(row["met"] for row in rows), "rows": rows}


def describe(result: Json) -> Iterator[str]:
    for row in result["rows"]:
        target = "".join(f"at {key} {row[key]:g}" for key in ("least", "most") if key in row)
        yield f"{row['what']:58}{row['value']:8g}  {target}{'' if row['met'] else '  MISSED'}"
