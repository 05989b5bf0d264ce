"""Times as spreadsheets spell them. Which of day and month comes first is never guessed."""

import calendar
import logging
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

from pyctrl.world.errors import BadInput

_REMEDY = "Write it as 2026-03-02T08:10:00Z."
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:,? (?:at )?|t)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt)? ?(?:([+-])(\d{1,2}):?(\d\d)?)?$"
)
_DAY_ZERO = datetime(1899, 12, 30)  # Of a spreadsheet's serial numbers.
_SERIALS, _UNIX_S = (30_000, 80_000), (1e9, 4e9)
_YEARS = range(1970, 2200)

log = logging.getLogger("pyctrl.dates")


class BadTime(ValueError):
    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def _plain(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split()).replace("\u2212", "-")
    return _WEEKDAY.sub("", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))


def _number(text: str) -> datetime | None:
    if not re.fullmatch(r"\d{5}([.,]\d+)?|\d{10}([.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if _SERIALS[0] <= number <= _SERIALS[1]:
        return _DAY_ZERO + timedelta(seconds=round(number * 86400))
    return datetime.fromtimestamp(number, UTC) if _UNIX_S[0] <= number <= _UNIX_S[1] else None


def _at(year: int, month: int, day: int, clock: re.Match[str] | None) -> datetime:
    if not clock:
        return datetime(year, month, day)
    hour, minute, second, share, half, utc, sign, hours, minutes = clock.groups()
    if half and not 1 <= int(hour) <= 12:
        raise ValueError
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    return datetime(
        year,
        month,
        day,
        int(hour) % 12 + 12 * (half == "p") if half else int(hour),
        int(minute),
        int(second or 0),
        int((share or "").ljust(6, "0")[:6]),
        timezone(-offset if sign == "-" else offset) if utc or sign else None,
    )


def _readings(text: str) -> dict[str, datetime]:
    """By the order of year, month and day; under "" if that is beyond doubt."""
    with suppress(ValueError):
        return {"": datetime.fromisoformat(text)}
    text = _plain(text)
    if number := _number(text):
        return {"": number}
    clock = _CLOCK.search(text)
    date = text[: clock.start()] if clock else text
    fields = [field for field in re.split(r"[ ,./\-年月日년월일]+", date) if field]
    if len(fields) != 3:
        return {}
    named = [
        (i, month)
        for i, field in enumerate(fields)
        for month, name in enumerate(_MONTHS, 1)
        if len(field) > 2 and name.startswith(field)
    ]
    orders = ["ymd"] if len(fields[0]) == 4 and fields[0].isdigit() else ["dmy", "mdy", "ymd"]
    for i, month in named:
        fields[i] = str(month)
        orders = [order for order in orders if order[i] == "m"][:1]
    if re.fullmatch(r"\d{1,2}\. ?\d{1,2}\. ?\d+\.?", date):  # Nobody puts the month first so.
        orders = ["dmy"]
    found = {}
    for order in orders:
        year, month_text, day = (fields[order.index(part)] for part in "ymd")
        if len(year) in (2, 4) and len(day) < 3:
            with suppress(ValueError):
                century = 2000 * (len(year) == 2)
                key = order if len(orders) > 1 else ""
                found[key] = _at(int(year) + century, int(month_text), int(day), clock)
    return found


def _order(texts: Sequence[str], readings: list[dict[str, datetime]]) -> str:
    """The one that all of a column's dates allow."""
    doubtful = [(i, own) for i, own in enumerate(readings) if "" not in own]
    orders = ["dmy", "mdy", "ymd"]
    for i, own in doubtful:
        if not (orders := [order for order in orders if order in own]):
            cause = "has day and month in another order than the dates above."
            raise BadTime(i, f"{texts[i]!r:.60} {cause} {_REMEDY}")

    def years(order: str) -> int:
        return len({own[order].year for _, own in doubtful})

    # A year of two digits is taken to stand last, unless it would then change like a day.
    if "ymd" in orders[1:] and years("ymd") >= years(orders[0]):
        orders.remove("ymd")
    for i, own in doubtful:
        if len(days := sorted({own[order] for order in orders})) > 1:
            first, other = (f"{t.day} {calendar.month_name[t.month]} {t.year}" for t in days[:2])
            raise BadTime(
                i, f"the date {texts[i]!r:.60} is ambiguous: {first}, or {other}? {_REMEDY}"
            )
    return orders[0]


def _aware(index: int, text: str, time: datetime) -> datetime:
    """A time with no zone is this computer's local time."""
    if time.year not in _YEARS:
        raise BadTime(index, f"{text!r:.60} is not between 1970 and 2199. {_REMEDY}")
    if time.tzinfo:
        return time
    if time.timestamp() != time.replace(fold=1).timestamp():
        cause = "is ambiguous, since the clocks were changed in that hour."
        raise BadTime(index, f"{text!r:.60} {cause} Add its offset, such as +01:00.")
    return time.astimezone()


def parse_times(texts: Sequence[str]) -> list[datetime]:
    readings = [_readings(text.strip()) if len(text) < 100 else {} for text in texts]
    for i, own in enumerate(readings):
        if not own:
            raise BadTime(i, f"{texts[i]!r:.60} is no date and time. {_REMEDY}")
    order = _order(texts, readings)
    given = [own.get("") or own[order] for own in readings]
    times = [_aware(i, texts[i], time) for i, time in enumerate(given)]
    local = (t for t, own in zip(times, given, strict=True) if t.utcoffset() and not own.tzinfo)
    if first := next(local, None):
        log.warning("Times with no zone were read as this computer's, %s.", first.tzname())
    return times


def parse_time(text: str) -> datetime:
    try:
        return parse_times([text])[0]
    except BadTime as error:
        raise BadInput(str(error)[0].upper() + str(error)[1:]) from error
