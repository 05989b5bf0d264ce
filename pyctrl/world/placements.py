"""A table of placements, as a spreadsheet saves it. One file holds many demonstrations."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pyctrl.world.errors import BadInput
from pyctrl.world.forms import MAX_OBJECTS
from pyctrl.world.geometry import pose, yaw
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject, Shape
from pyctrl.world.sheets import Sheet, name_key, read_sheet

MAX_DEMONSTRATIONS, MAX_PLACEMENTS = 5000, 100_000
SUFFIXES = ".csv", ".tsv", ".xlsx", ".xls", ".ods"  # A workbook is told how to be saved.
_SIZES = "length", "width", "diameter", "height"
_METRES = {"": 1.0, " m": 1.0, " cm": 0.01, " mm": 0.001}
_UNITS = dict.fromkeys(("x", "y", "z", *_SIZES), _METRES)
_UNITS["turn"] = {" deg": math.pi / 180, " degrees": math.pi / 180, " rad": 1.0}
_ITEM, _LANDMARK, _TABLE = _ROLES = "item", "landmark", "table"
_FARTHEST_M, _LARGEST_ITEM_M, _GAP_M = 20.0, 1.0, 0.03


@dataclass(frozen=True)
class _Row:
    thing: SceneObject  # Where it ends.
    role: str
    step: float
    is_dropped: bool  # No height was given.


def set_down(thing: SceneObject, others: Iterable[SceneObject]) -> SceneObject:
    """On the highest of `others` that it well overlaps, or else on the table."""
    own = thing.stance
    under = (
        o.stance.top_m
        for o in others
        if thing.gap_m(o) < -0.5 * min(own.half_m.min(), o.stance.half_m.min())
    )
    return thing.standing_at(max(under, default=0.0))


def _measures(sheet: Sheet, name: str, limit: float = _FARTHEST_M) -> list[float]:
    """In metres or radians, whatever unit the header names. An empty cell is no number."""
    given = {name + unit: scale for unit, scale in _UNITS[name].items() if name + unit in sheet}
    if len(given) > 1:
        raise BadInput(f"{sheet.path} gives {name} in two columns, which is ambiguous. Delete one.")
    for column, scale in given.items():
        low = 0.0 if name in _SIZES else -limit / scale
        return [value * scale for value in sheet.numbers(column, low, limit / scale, math.nan)]
    if name in "xy":
        raise BadInput(f"{sheet.path} has no column {name!r}. Give each placement's x and y.")
    return [math.nan] * len(sheet)


def _shapes(sheet: Sheet, names: list[str], roles: list[str]) -> list[Shape]:
    """A row with no sizes has those that were first given for its item."""
    own, first = dict[int, Shape](), dict[str, Shape]()
    for row, sizes in enumerate(zip(*(_measures(sheet, size) for size in _SIZES), strict=True)):
        length, width, diameter, height = sizes
        given = [size > 0 for size in sizes]
        if all(map(math.isnan, sizes)):
            continue
        if given not in ([True, True, False, True], [False, False, True, True]):
            cause = "needs a length, a width and a height, or else a diameter and a height."
            raise sheet.error(row, f"{names[row]!r} {cause} Give one set, above 0.")
        size_m = (diameter, diameter, height) if given[2] else (length, width, height)
        if roles[row] == _ITEM and max(size_m) > _LARGEST_ITEM_M:
            cause = "Sizes are in metres, unless the header says otherwise, as in 'height (cm)'."
            raise sheet.error(row, f"{names[row]!r} would be {max(size_m):g} m in size. {cause}")
        own[row] = Shape(given[2], size_m)
        first.setdefault(names[row], own[row])
    for row in (row for row, name in enumerate(names) if name not in first):
        remedy = "In one of its rows, give length, width and height, or diameter and height."
        raise sheet.error(row, f"{names[row]!r} has no size. {remedy}")
    return [own.get(row, first[name]) for row, name in enumerate(names)]


def _rows(sheet: Sheet) -> list[_Row]:
    names, blank = sheet.names("item"), [""] * len(sheet)
    said = [*map(name_key, sheet.names("role", blank=True) if "role" in sheet else blank)]
    known: dict[str, str] = {}
    for row, (name, role) in enumerate(zip(names, said, strict=True)):
        if role and role not in _ROLES:
            raise sheet.error(row, f"{role!r} is no role. Use one of {', '.join(_ROLES)}.")
        if role and known.setdefault(name, role) != role:
            raise sheet.error(row, f"{name!r} has had the role {known[name]}. Give it only one.")
    roles = [known.get(name, _ITEM) for name in names]
    steps = sheet.numbers("step", default=math.inf) if "step" in sheet else [0.0] * len(sheet)
    places = (_measures(sheet, name) for name in ("x", "y", "z", "turn"))
    rows = []
    for row, (shape, x, y, z, turn) in enumerate(zip(_shapes(sheet, names, roles), *places)):  # noqa: B905
        if math.isnan(x + y):
            raise sheet.error(row, "x or y is empty. Fill both in, or delete the row.")
        role, height_m = roles[row], shape.size_m[2]
        bottom_m = -height_m * (role == _TABLE) if math.isnan(z) else z
        T = pose((x, y, bottom_m + height_m / 2), yaw(0.0 if math.isnan(turn) else turn))
        thing = SceneObject(names[row], shape, T, role != _ITEM)
        rows.append(_Row(thing, role, steps[row], math.isnan(z) and role != _TABLE))
    return rows


def _demonstration(rows: list[_Row]) -> Demonstration:
    """The file does not say where things began, so they wait in a line beyond their places."""
    level_m = max((r.thing.stance.top_m for r in rows if r.role == _TABLE), default=0.0)
    ends, moves = dict[str, SceneObject](), list[Move]()
    for row in sorted(rows, key=lambda r: (r.role == _ITEM, r.role != _TABLE, r.step)):
        thing = row.thing
        if row.is_dropped:
            under = (o for o in ends.values() if o.id != thing.id and not thing.fixed)
            thing = set_down(thing, under)
            thing = thing.standing_at(thing.stance.bottom_m or level_m)
        ends[thing.id] = thing
        moves += [] if thing.fixed else [Move(thing.id, thing.T_base_object)]
    items = [o for o in ends.values() if not o.fixed]
    pitch_m = max(math.hypot(*o.shape.size_m[:2]) for o in items) + _GAP_M
    x_m = max(o.position[0] for o in items) + pitch_m
    starts = (
        o.at(pose((x_m, pitch_m * (i - len(items) / 2), level_m + o.shape.size_m[2] / 2)))
        for i, o in enumerate(items)
    )
    return Demonstration(Scene((*(o for o in ends.values() if o.fixed), *starts)), tuple(moves))


def read_placements(path: Path) -> dict[str, Demonstration]:
    """By their names in the file."""
    measured = [name + unit for name, units in _UNITS.items() for unit in units]
    sheet = read_sheet(path, ["demonstration", "item"], [*measured, "turn", "step", "role"])
    if not 0 < len(sheet) <= MAX_PLACEMENTS:
        raise BadInput(f"{path} has {len(sheet):,} placements. Give 1 to {MAX_PLACEMENTS:,}.")
    if "turn" in sheet:
        raise BadInput(f"{path}: the unit of 'turn' is ambiguous. Call it turn_deg or turn_rad.")
    names = sheet.names("demonstration", blank=True)
    if len({*names} - {""}) > MAX_DEMONSTRATIONS:
        raise BadInput(f"{path} has over {MAX_DEMONSTRATIONS:,} demonstrations. Leave some out.")
    groups: dict[str, list[_Row]] = {}
    for index, (name, row) in enumerate(zip(names, _rows(sheet), strict=True)):
        if not name and row.role == _ITEM:
            raise sheet.error(index, "the demonstration is empty. Name it in each item's row.")
        groups.setdefault(name, []).append(row)
        if len(groups[name]) + len(groups.get("", ()) if name else ()) > MAX_OBJECTS:
            raise sheet.error(index, f"a demonstration has up to {MAX_OBJECTS} rows. Split it.")
    shared = groups.pop("", [])
    for name, rows in groups.items() or [("", shared)]:
        if all(row.role != _ITEM for row in rows):
            raise BadInput(f"{path}: the demonstration {name!r} places no item. Add one.")
        # It may be one thing moved twice, or two things with one name.
        id, times = Counter(row.thing.id for row in rows).most_common(1)[0]
        if times > 1:
            raise BadInput(
                f"{path}: the demonstration {name!r} has {id!r} {times} times, which is ambiguous. "
                "Keep only its last place, or give each thing a name of its own."
            )
    return {name: _demonstration([*shared, *rows]) for name, rows in groups.items()}
