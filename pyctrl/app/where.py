"""Where an item is likely to be, and the files of sightings."""

import difflib
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path

from pyctrl.app.home import write_whole
from pyctrl.app.settings import read_settings
from pyctrl.learning.whereabouts.looks import Look, gathered
from pyctrl.learning.whereabouts.ranking import Ranking, rank
from pyctrl.store import sightings
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json
from pyctrl.world.sheets import name_key, parse_time, read_sheet, sheet_bytes

MAX_PLACES, MAX_LOOKS, MAX_TIMES = 500, 500_000, 10_000
_COLUMNS = "time", "place", "item"


def _iso(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat().replace("+00:00", "Z")


def _check_size(looks: Sequence[Look], source: object) -> None:
    places = len({look.place for look in looks})
    if places > MAX_PLACES or len(looks) > MAX_LOOKS:
        raise BadInput(
            f"{source} has {len(looks):,} looks at {places:,} places, and the limits are "
            f"{MAX_LOOKS:,} and {MAX_PLACES}. Drop old rows, or join places."
        )


def read_sightings(path: Path) -> list[Look]:
    sheet = read_sheet(path, _COLUMNS)
    times_s = (round(time.timestamp(), 3) for time in sheet.times("time"))
    rows = zip(times_s, sheet.names("place"), sheet.names("item", blank=True), strict=True)
    _check_size(looks := gathered(rows), path)
    return looks


def _stored(home: Path) -> list[Look]:
    with Store(home).transaction() as db:
        return sightings.looks(db)


def _answer(ranking: Ranking) -> Json:
    places = [{"place": p, "probability": float(f"{c:.9g}")} for p, c in ranking.places.items()]
    last = ranking.last_seen
    return {
        "places": places,
        "last_seen": last and {"place": last.place, "time": _iso(last.time_s)},
    }


def where(
    home: Path, item: str, file: Path | None, at: Sequence[str], method: str | None, seed: int
) -> tuple[list[Json], str]:
    """An answer for each time, or for now; and what is amiss if no look ever saw the item."""
    if not name_key(item):
        raise BadInput("The item's name is empty. Give one that the sightings have.")
    if len(at) > MAX_TIMES:
        raise BadInput(f"{len(at):,} times are too many. Ask for up to {MAX_TIMES:,} at once.")
    times = [parse_time(text) for text in at] or [datetime.now(UTC)]
    times_s = [round(time.timestamp(), 3) for time in times]
    method = method or read_settings(home).whereabouts.method
    looks = read_sightings(file) if file else _stored(home)
    answers = [
        {"item": item, "time": _iso(time_s), "method": method} | _answer(ranking)
        for time_s, ranking in zip(times_s, rank(looks, item, times_s, method, seed), strict=True)
    ]
    names = {name_key(name): name for name in {n for look in looks for n in look.items}}
    if name_key(item) in names:
        return answers, ""
    close = difflib.get_close_matches(name_key(item), names, 1)
    hint = "Check its name." if file else "`pyctrl sightings` lists the items, and imports more."
    hint = f"Did you mean {names[close[0]]!r}?" if close else hint
    return answers, f"No look in {file or 'the store'} saw {item!r:.120}. {hint}"


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """Each name as it was first spelt."""
    first: dict[str, str] = {}
    return {name: first.setdefault(name_key(name), name) for name in dict.fromkeys(names)}


def take_in(home: Path, files: Sequence[Path]) -> Json:
    """All of the files, or none. What is stored already is not stored twice."""
    new = [look for file in files for look in read_sightings(file)]
    with Store(home).transaction(write=True) as db:
        both = sightings.looks(db) + new
        places = _spellings(look.place for look in both)
        items = _spellings(item for look in both for item in look.items)
        new = gathered(
            (look.time_s, places[look.place], items.get(item, ""))
            for look in new
            for item in look.items or ("",)
        )
        added, dropped = sightings.add(db, new)
        _check_size(sightings.looks(db), "With these, the store")
    return {"looks": len(new), "rows_added": added, "rows_dropped": dropped}


def summary(home: Path) -> Json:
    looks, named = _stored(home), read_settings(home).places
    last = {item: look for look in looks for item in look.items}
    seen, counts = Counter(n for k in looks for n in k.items), Counter(k.place for k in looks)
    known, reachable = {*map(name_key, counts)}, {*map(name_key, named)}
    places = sorted({*counts, *(name for name in named if name_key(name) not in known)})
    return {
        "looks": len(looks),
        "places": [
            {"place": p, "looks": counts[p], "named": name_key(p) in reachable} for p in places
        ],
        "items": [
            {"item": item, "sightings": seen[item], "place": look.place, "time": _iso(look.time_s)}
            for item, look in sorted(last.items())
        ],
    }


def export(home: Path, out: Path) -> Json:
    looks = _stored(home)
    rows = ((_iso(k.time_s), k.place, item) for k in looks for item in k.items or ("",))
    try:
        write_whole(out, sheet_bytes([_COLUMNS, *rows]))
    except OSError as error:
        raise BadInput(f"Cannot write {out}: {error.strerror}. Name another file.") from error
    return {"looks": len(looks), "file": str(out)}


def forget(home: Path, place: str | None, before: str | None) -> Json:
    if place is None and before is None:
        raise BadInput("Say which looks to forget, with --place or --before.")
    end_s = float("inf") if before is None else parse_time(before).timestamp()
    with Store(home).transaction(write=True) as db:
        old = [
            look
            for look in sightings.looks(db)
            if look.time_s < end_s and (place is None or name_key(look.place) == name_key(place))
        ]
        sightings.forget(db, old)
    return {"forgotten": len(old)}
