"""Ratings, sightings and placements, saved in every way that spreadsheets usually save them."""

import csv
import io
import logging
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import numpy as np

from pyctrl.app.where import read_sightings
from pyctrl.learning.taste.ratings import read_ratings
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, demonstration_json
from pyctrl.world.placements import read_placements

Rows = list[list[object]]
NAMES = {"western": ("café", "Müsli, fein", "tea"), "cyrillic": ("чай", "кофе", "рис")}
ENCODINGS = {
    "western": ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman"),
    "cyrillic": ("utf-8", "cp1251"),
}
DIALECTS = ((",", "."), (",", ","), (";", ","), (";", "."), ("\t", "."), ("\t", ","))
LAYOUTS = ("plain", "titled", "reordered")
DATES = (
    *("%Y-%m-%d %H:%M:%S", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d-%b-%y %H:%M", "serial"),
    *("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%A, %B %d, %Y %I:%M:%S %p"),
)


def _tables(names: tuple[str, ...], days: int, rng: np.random.Generator) -> dict[str, Rows]:
    def name() -> str:
        return names[rng.integers(len(names))]

    times = [datetime(2026, 1, 1 + i % days, int(rng.integers(24)), 5 * i) for i in range(12)]
    times += [datetime(2026, 1, days, 23, 59)]
    places = [[d, n, *rng.uniform(-0.5, 0.5, 2).round(3).tolist()] for d in "ab" for n in names]
    return {
        "ratings": [
            ["user", "item_a", "item_b", "rating"],
            *([f"u{i}", name(), names[0], int(rng.integers(3)) / 2] for i in range(12)),
        ],
        "sightings": [["time", "place", "item"], *([time, names[0], name()] for time in times)],
        "placements": [
            ["demonstration", "item", "x", "y", "diameter", "height"],
            *([*row, 0.05, 0.125] for row in places),
        ],
    }


def _saved(rows: Rows, separator: str, point: str, layout: str, date: str) -> str:
    def cell(value: object) -> object:
        if isinstance(value, datetime):
            if date != "serial":
                return value.strftime(date) if date else value.astimezone().isoformat()
            value = round((value - datetime(1899, 12, 30)) / timedelta(days=1), 7)
        return str(value).replace(".", point) if isinstance(value, float) else value

    rows = [[cell(value) for value in row] for row in rows]
    if layout == "titled":
        rows = [["Our export"], [], [str(h).upper() for h in rows[0]], *rows[1:], ["", ""]]
    if layout == "reordered":
        rows = [["note", *row[::-1], ""] for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


READERS: dict[str, Callable[[Path], object]] = {
    "ratings": read_ratings,
    "sightings": read_sightings,
    "placements": lambda path: [demonstration_json(d) for d in read_placements(path).values()],
}


def _verdicts(path: Path, quick: bool, seed: int) -> Iterator[tuple[str, str]]:
    """A refusal counts only where the file is in doubt, and it must say so."""
    for script, days in product(NAMES, (9, 20)):
        for kind, rows in _tables(NAMES[script], days, np.random.default_rng(seed)).items():
            path.write_text(_saved(rows, ",", ".", "plain", ""), "utf-8")
            clean, dates = READERS[kind](path), DATES if kind == "sightings" else ("",)
            ways = list(product(ENCODINGS[script], DIALECTS, LAYOUTS, dates))
            for encoding, dialect, layout, date in ways[:: 7 if quick else 1]:
                path.write_bytes(_saved(rows, *dialect, layout, date).encode(encoding))
                in_doubt = encoding in ("mac_roman", "cp1251")
                in_doubt |= days < 13 and date[:3] in ("%d/", "%m/")
                try:
                    yield kind, "same" if READERS[kind](path) == clean else "misread"
                except BadInput as error:
                    yield kind, "named" if in_doubt and "ambiguous" in str(error) else "refused"


def measure(quick: bool, seed: int) -> Json:
    logging.getLogger("pyctrl.sheets").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        counts = Counter(_verdicts(Path(folder) / "sheet.csv", quick, seed))
    verdicts = "same", "named", "refused", "misread"
    files = {kind: {verdict: counts[kind, verdict] for verdict in verdicts} for kind in READERS}
    return {"files": files, "met": not any(f["refused"] + f["misread"] for f in files.values())}


def describe(result: Json) -> Iterator[str]:
    for kind, f in result["files"].items():
        yield (
            f"{kind}: {f['same']} the same, {f['named']} named as ambiguous, "
            f"{f['refused']} refused needlessly, {f['misread']} misread"
        )
