import time
from datetime import UTC, datetime

import pytest

from pyctrl.world.errors import BadInput
from pyctrl.world.sheets import parse_time, read_sheet, sheet_bytes

WHEN = datetime(2026, 3, 14, 20, 10, tzinfo=UTC)


@pytest.fixture(autouse=True)
def zone(monkeypatch):
    def choose(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    choose("UTC")
    yield choose
    monkeypatch.undo()
    time.tzset()


@pytest.fixture
def sheet(tmp_path):
    def read(text, columns=("a", "b"), encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_sheet(tmp_path / "t.csv", columns)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t|")
def test_a_table_is_the_same_however_it_was_saved(sheet, encoding, separator):
    text = 'Our export\r\n\r\n"B "_Note_Item A_\r\n"0,5"_x_crème_\r\n___\r\n1__ Crème_\r\n'
    read = sheet(text.replace("_", separator), ("item_a", "b"), encoding)
    assert (read.names("item_a"), read.numbers("b")) == (["crème", "crème"], [0.5, 1.0])
    assert read.lines == [4, 6]


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T21:10:00+01:00",
        "2026-03-14 20:10 UTC",
        "2026/3/14 20:10",
        "3/14/2026 8:10:00\u202fPM",
        "14/03/26 20:10",
        "14.03.2026, 20:10",
        "14-Mar-26 20:10",
        "Saturday, March 14th, 2026 at 3:10 pm GMT-5",
        "2026年3月14日 20:10",
        "46095,8402778",
        "1773519000",
    ],
)
def test_spellings_of_one_time(text):
    assert parse_time(text) == WHEN


def test_one_date_settles_the_order_for_its_column(sheet):
    assert sheet("a,b\n2/3/2026,\n14/3/2026,").times("a")[0].month == 3
    assert sheet("a,b\n2/3/2026,\n3/14/2026,").times("a")[0].month == 2


@pytest.mark.parametrize(
    ("rows", "kind", "cause"),
    [
        ("3/3/2026,\n2/3/2026,", "times", "line 3.*ambiguous: 3 February 2026, or 2 March 2026"),
        ("14/3/2026,\n3/14/2026,", "times", "line 3.*another order"),
        ("26/03/02,\n26/03/05,", "times", "ambiguous"),
        ("2026-02-30,", "times", "no date"),
        ("2026-03-02 08:10 EST,", "times", "no date"),
        ('"1,234",', "numbers", "ambiguous"),
        ('"1,5",\n1.234,', "numbers", "line 3.*ambiguous"),
        ("nan,", "numbers", "must be a number"),
        ("1e999,", "numbers", "out of range"),
        ("0,5,x", "numbers", "more cells"),
        ('"cup,1\nmug,2', "names", "line 2.*quote"),
        ("#REF!,", "names", "error"),
        ("\x1b[1mcup,", "names", "printable"),
        (",x", "names", "empty"),
    ],
)
def test_what_is_in_doubt_is_refused_by_its_line(sheet, rows, kind, cause):
    with pytest.raises(BadInput, match=cause):
        getattr(sheet(f"a,b\n{rows}"), kind)("a")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("чашка", "cp1251"), ("茶碗", "shift_jis"), ("łyżka", "cp1250"), ("café", "mac_roman")],
)
def test_other_code_pages_are_not_taken_for_western_text(sheet, name, encoding):
    with pytest.raises(BadInput, match=r"line 2.*encoding"):
        sheet(f"a,b\n{name},1", encoding=encoding)


def test_local_times_follow_the_clocks(zone, caplog):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    assert parse_time("2026-03-14 21:10") == WHEN
    assert "CET" in caplog.text
    with pytest.raises(BadInput, match="clocks were changed"):
        parse_time("2026-10-25 02:30")


def test_written_text_is_no_formula_and_reads_back(sheet):
    names = ["=1+1", "'=1", "@home", "-x", "'tis", 'a "b", c']
    text = sheet_bytes([("a", "b"), *((name, -1) for name in names)]).decode()
    assert not any(line[0] in "=@-" for line in text.splitlines())
    assert (sheet(text).names("a"), sheet(text).numbers("b")) == (names, [-1] * 6)
