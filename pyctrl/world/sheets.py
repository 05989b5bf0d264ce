"""Tables as spreadsheets save them. What could be read in two ways is refused, by its line."""

import codecs
import csv
import io
import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path

from pyctrl.world.dates import BadTime, parse_times
from pyctrl.world.dates import parse_time as parse_time
from pyctrl.world.errors import BadInput
from pyctrl.world.files import is_name, read_bytes, read_text

MAX_BYTES, MAX_ROWS, MAX_NAME = 2**27, 4_000_000, 200
_SEPARATORS, _HEADER_ROWS = ",;\t|", 30
_BOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # Workbooks: .xlsx and .ods, and .xls.
_UNSEEN = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CELL_ERROR = re.compile(r"#(N/A|NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!)")
_FORMULA = re.compile("'*[=+@-]")  # A spreadsheet takes it as text only after an apostrophe.
# In Western text an accent has a plain letter near. Other code pages give runs, and odd signs.
_NOT_WESTERN = re.compile(
    "[^\0-\x7f]{3}|[^\0-\x7f\xc0-\xd6\xd8-\xf6\xf8-\xffœŒ\xa0°µ€\u2013\u2014\u2018-\u201e]"
    "|[a-z][\xc0-\xde]"
)

log = logging.getLogger("pyctrl.sheets")


def _tidied(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text.translate(_UNSEEN)).split())


def name_key(text: str) -> str:
    """The same for names that differ only in case, spacing, Unicode form or a closing dot."""
    key = _tidied(unicodedata.normalize("NFKC", text).casefold())
    return key.removesuffix(".") or key


def _heading(text: str) -> str:
    return re.sub(r"[\W_]", "", name_key(text))


@dataclass(frozen=True)
class Sheet:
    path: Path
    columns: dict[str, list[str]]
    lines: list[int]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def error(self, row: int, cause: str) -> BadInput:
        return BadInput(f"{self.path}, line {self.lines[row]}: {cause}")

    def _bad(self, column: str, cell: str, cause: str) -> BadInput:
        what = f"the {column} {cell!r:.60}" if cell else f"the {column} is empty, and"
        return self.error(self.columns[column].index(cell), f"{what} {cause}")

    def names(self, column: str, blank: bool = False) -> list[str]:
        """Spellings of one name all become the commonest."""
        usual: dict[str, str] = {}
        spelt: dict[str, str] = {}
        for cell, _ in Counter(self.columns[column]).most_common():
            name = _tidied(cell.removeprefix("'") if _FORMULA.match(cell) else cell)
            if not (name or blank):
                raise self._bad(column, cell, "must be a name. Fill it in, or delete the row.")
            if _CELL_ERROR.fullmatch(name):
                raise self._bad(column, cell, "is a spreadsheet's error. Correct that cell.")
            if name and not (is_name(name) and len(name) <= MAX_NAME):
                cause = f"cannot be a name. Use up to {MAX_NAME} printable characters."
                raise self._bad(column, cell, cause)
            spelt[cell] = usual.setdefault(name_key(name), name)
        return [spelt[cell] for cell in self.columns[column]]

    def numbers(
        self,
        column: str,
        low: float = -math.inf,
        high: float = math.inf,
        default: float | None = None,
    ) -> list[float]:
        """With a decimal point or comma. `default` stands for an empty cell."""
        texts = {
            cell: _tidied(unicodedata.normalize("NFKC", cell)).replace("\u2212", "-").lower()
            for cell in self.columns[column]
        }
        sure = "".join(text for text in texts.values() if not _GROUPED.fullmatch(text))
        point = "," if "," in sure and "." not in sure else "."
        values = {} if default is None else {"": default}
        for cell, text in ((cell, text) for cell, text in texts.items() if cell not in values):
            digits = text.removesuffix("%").strip()
            if not _NUMBER.fullmatch(digits):
                raise self._bad(column, cell, "must be a number, such as 0.5. Correct that cell.")
            grouped = _GROUPED.fullmatch(digits)
            if grouped and grouped[1] != point and low <= int(re.sub("[.,]", "", digits)) <= high:
                cause = "is ambiguous: are those decimals, or thousands? Use a decimal point only."
                raise self._bad(column, cell, cause)
            value = values[cell] = float(digits.replace(",", ".")) / (100 if digits != text else 1)
            if not (math.isfinite(value) and low <= value <= high):
                raise self._bad(column, cell, f"is out of range. Use {low:g} to {high:g}.")
        return [values[cell] for cell in self.columns[column]]

    def times(self, column: str) -> list[datetime]:
        """Those with no zone are this computer's local time."""
        cells = list(dict.fromkeys(self.columns[column]))
        try:
            times = dict(zip(cells, parse_times(cells), strict=True))
        except BadTime as error:
            raise self.error(self.columns[column].index(cells[error.index]), str(error)) from error
        return [times[cell] for cell in self.columns[column]]


def _text(path: Path) -> str:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_BOOKS):
        raise BadInput(f"{path} is a workbook or an archive. Save the sheet as CSV UTF-8.")
    try:
        return read_text(path, MAX_BYTES)
    except BadInput as error:
        text = data.decode("cp1252", "replace").replace("\r\n", "\n").replace("\r", "\n")
        is_mixed = not data.decode("utf-8", "ignore").isascii() or data.startswith(codecs.BOM_UTF8)
        if is_mixed or "\0" in text or _NOT_WESTERN.search(text):
            cause = str(error).removesuffix(" Save it as UTF-8.")
            raise BadInput(f"{cause} Its encoding is ambiguous. Save it as CSV UTF-8.") from error
    log.warning("%s was read as Windows-1252. If names look wrong, save it as CSV UTF-8.", path)
    return text


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]) and not cells[0].startswith("```"):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"{path}, line {line}: {error}. Look for an open quote.") from error


def _header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    """The separator, and the first row that names the most columns, with its line."""
    start = "\n".join(line[:10_000] for line in text[:100_000].split("\n")[:_HEADER_ROWS])
    found = [
        (separator, line, [_heading(cell) for cell in cells])
        for separator in _SEPARATORS
        for line, cells in _rows(path, start, separator)
    ]
    wanted = f"Its header must name the columns {', '.join(required)}."
    if not found:
        raise BadInput(f"{path} is empty. {wanted}")
    best = max(found, key=lambda row: sum(_heading(name) in row[2] for name in required))
    if missing := [name for name in required if _heading(name) not in best[2]]:
        raise BadInput(f"{path} has no column {missing[0]!r}. {wanted}")
    return best


def read_sheet(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Sheet:
    """Titles above the header, empty rows and other columns are passed over."""
    text = _text(path)
    if text.count("\n") > MAX_ROWS:
        raise BadInput(f"{path} has more than {MAX_ROWS:,} rows. Split it, or drop old rows.")
    separator, first, headings = _header(path, text, required)
    wanted = [name for name in (*required, *optional) if _heading(name) in headings]
    if twice := [name for name in wanted if headings.count(_heading(name)) > 1]:
        raise BadInput(f"{path} has the column {twice[0]!r} twice. Rename or delete one.")
    places = [headings.index(_heading(name)) for name in wanted]
    width, top = max(i for i, heading in enumerate(headings, 1) if heading), max(places)
    sheet, header = Sheet(path, {name: [] for name in wanted}, []), None
    for line, cells in _rows(path, text, separator):
        if line == first:
            header = cells
        if line <= first or cells == header:  # Files that were joined repeat their header.
            continue
        if any(islice(cells, width, None)):
            raise BadInput(
                f"{path}, line {line}: it has more cells than the header. Put quotes around a "
                f"name or number that holds {separator!r}."
            )
        cells += [""] * (top + 1 - len(cells))
        for name, place in zip(wanted, places, strict=True):
            if separator in cells[place] and "\n" in cells[place]:
                raise BadInput(f"{path}, line {line}: a quote is left open. Close or remove it.")
            sheet.columns[name].append(cells[place])
        sheet.lines.append(line)
    return sheet


def sheet_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file in which no text becomes a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode("utf-8-sig")
