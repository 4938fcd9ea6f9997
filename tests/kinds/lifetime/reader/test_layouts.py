"""The layouts, formats and cells that people keep."""

import datetime
import io
import json
import re
import shlex
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
from reading import advice, read, said, units

import relife_pymc as rl
from relife_pymc.cli import main
from relife_pymc.io import text

inf = np.inf
DAY = datetime.datetime


def rows(table, **options):
    """(lower, upper, count) of a table that raises no doubt."""
    data, doubts = read(table, **options)
    assert not doubts
    return [row for row in zip(data.lower, data.upper, data.count, strict=True) if row[2]]


def workbook(cells, change=lambda page: None):
    book = openpyxl.Workbook()
    for row in cells:
        book.active.append(row)
    change(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_ragged_columns():
    expected = [(120, 120, 1), (340, 340, 1), (800, inf, 1), (850, inf, 1), (900, inf, 1)]
    assert rows("Failures,Suspensions / 120,800 / 340,850 / ,900") == expected
    unknown = "a,b / 120,800 / 340,850 / ,900"
    assert rows(unknown, time="a", **advice(said(unknown, time="a"))[0]) == expected
    data, _ = read("Lot,Hours to failure,Survivor hours,Qty / A,5,,2 / B,,9,7 / C,6,,1")
    assert data.to_frame()[["lower", "count", "Lot"]].to_numpy().tolist() == [
        [5, 2, "A"],
        [6, 1, "C"],
        [9, 7, "B"],
    ]
    assert "either of the two" in said("Hours to failure,Survivor hours,Qty / 5,9,2")
    assert "running_times='Censoring time'" in said("Failure time,Censoring time / 5,9 / 12,8")
    assert "has a name for a time" in said("Zeit,Failures,Suspensions / 10,4,7 / 20,5,9")


def test_tallies():
    table = "Hours,Failed,Survivors / 10,2,1 / 20,5,40"
    named = advice(said(table))[1]
    assert named == {"n_failed": "Failed", "n_running": "Survivors"}
    assert [option["tally"] for option in advice(said(table, **named))] == [
        "once",
        "interval",
        "exact",
        "cumulative",
    ]
    for tally, lower in {"once": (0, 0), "interval": (0, 10), "exact": (10, 20)}.items():
        expected = [(lower[0], 10, 2), (10, inf, 1), (lower[1], 20, 5), (20, inf, 40)]
        assert rows(table, tally=tally, **named) == expected
    assert rows("Age,Inspected,Failed / 0,9,0 / 4,39,2") == [(0, inf, 9), (0, 4, 2), (4, inf, 37)]
    assert "line 2: more units failed" in said("t,a,b / 4,3,5", n_tested="a", n_failed="b")


def test_units_that_are_followed_from_row_to_row():
    table = "Hours,Tested,Failures / 100,50,1 / 200,49,4 / 300,40,9"
    assert "tally='interval'" in read(table)[1][0]
    expected = [(0, 100, 1), (100, 200, 4), (200, inf, 5), (200, 300, 9), (300, inf, 31)]
    assert rows(table, tally="interval") == expected
    spans = "From,To,Tested,Failures / 0,100,50,1 / 100,200,49,4 / 200,300,40,9"
    assert rows(spans, **advice(said(spans))[0]) == expected
    assert rows(spans, **advice(said(spans, count="Failures"))[0]) == expected
    assert "survivors" in said(table.replace("49", "50"), tally="interval")


def test_last_inspections():
    assert rows("Last inspected,State,State End Time / 10,F,20 / 10,S,25") == [
        (10, 20, 1),
        (25, inf, 1),
    ]
    # These failures were timed, so the inspections before them may add nothing.
    timed = "Last inspection,Hours,State / 100,137.2,F / 200,261.9,F / 300,350,S"
    data, doubts = read(timed)
    assert (data.counts["exact"], advice(doubts[0])[0]) == (
        2,
        {"last_inspected": "Last inspection"},
    )
    dated = "Installed,Last check,Failed / 2020-01-01,2020-01-11,2020-01-21"
    assert rows(dated, **advice(said(dated))[0]) == [(10, 20, 1)]


def test_minitabs_start_end_and_frequency():
    table = "Start time,End time,Frequencies / 0,1,7 / 1,2,0 / 1,*,998 / 2,*,995"
    assert rows(table) == [(0, 1, 7), (1, inf, 998), (2, inf, 995)]


@pytest.mark.parametrize(
    "table",
    [
        '"hours" "failed" / "7" 120 1 / "3" 800 0',
        '"failed" "hours" / "7" 1 120 / "3" 0 800',
        '"hours","failed" / "a",120,1 / "b",800,0',
        "hours\tfailed / 1\t120\t1 / 2\t800\t0",
        '"state" "hours" / "1" "Failed" 120 / "2" "Right" 800',
        "Hours,State / [h],[-] / 120,F / 800,S",
        "Laufzeit,Zustand / h, / 120,Failed / 800,Running",
        "Life test,Site A / Hours,State / 120,F / 800,S",
        "Life test / kilohours,state / 120,Failed / 800,Right",
        "Hours,failed / \uff11\uff12\uff10,\uff11 / \uff18\uff10\uff10\uff0e\uff10,\uff10",
        "Hours,State,Qty / 0,F,0 / 120,F,1 / 800,S,1",
        "Hours,State / 120:00,F / 800:00:00,S",
    ],
    ids=lambda table: ascii(table)[:28],
)
def test_headers_and_cells(table):
    assert rows(table) == [(120, 120, 1), (800, inf, 1)]


def test_thousands_are_not_names_of_rows():
    assert "more cells" in said("hours,failed / 1,200,1 / 2,300,0")


def test_a_row_of_units_counts_as_part_of_the_names():
    data, _ = read("Time,Frequency,State / days,Hz, / 1,50,F / 2,60,S", unit="hours")
    assert (data.time.tolist(), data.n_units) == ([24, 48], 2)


def test_durations():
    def as_duration(page):
        for cell in page["A"]:
            cell.number_format = "[h]:mm"

    book = workbook([["Time", "State"], [5.25, "F"], [0.5, "S"]], as_duration)
    assert rows(book) == [(126, 126, 1), (12, inf, 1)]
    assert rows(book, unit="days") == [(5.25, 5.25, 1), (0.5, inf, 1)]
    assert rows("Time (min) / 1:30 / 2:15") == [(1.5, 1.5, 1), (2.25, 2.25, 1)]
    assert "time of day" in said("Time / 08:30 / 14:00")
    assert "line 3" in said("Hours / 120:30 / 95")


@pytest.mark.parametrize(
    ("table", "options", "days"),
    [
        ("installed,failed / 1867-10-23,1868-10-23", {}, 366),
        ("installed,failed / 1650-01-01,1650-02-01", {}, 31),
        ("installed,failed / 1899-12-01,1900-01-01", {}, 31),
        ("installed,failed / 43831,43861.5", {}, 30.5),
        ("installed,failure date / 43831,2020-01-31", {}, 30),  # 43831 is 1 January 2020
        (workbook([["Installed", "Failed on"], [43831, DAY(2020, 1, 31)]]), {}, 30),
        (pd.DataFrame({"installed": [20200101], "failed on": [20200131]}), {}, 30),
        ("installed,failed / 2020-01-01 00:00 UTC,2020-01-02 00:00 UTC+02:00", {}, 22 / 24),
        ("installed,failed / 2020-01-01 00:00Z,2020-01-02 00:00 GMT-5", {}, 29 / 24),
        ("installed,failed / 2020-01-01,2020-01-02 00:00+02:00", {"timezone": "+02:00"}, 1),
        ("installed,failed / 2020-03-29,2020-03-30", {"timezone": "Europe/Berlin"}, 23 / 24),
    ],
    ids=range(11),
)
def test_dates(table, options, days):
    assert read(table, **options)[0].time == pytest.approx([days], rel=1e-12)
    assert not said(table, **options)


def test_dates_that_are_asked_about():
    mixed = "installed,failed / 2020-01-01 00:00,2020-01-02 00:00+02:00"
    assert [read(mixed, **option)[0].time * 24 for option in advice(said(mixed))] == [22, 24]
    assert "placeholder" in said("installed,failed / 1900-01-01,2020-01-01")
    assert "offset" in said("installed,failed / 2020-01-01 00:00 CST,2020-01-02 00:00 CST")
    assert "unknown timezone" in said(mixed, timezone="Nowhere/Town")


def test_a_failure_on_the_day_of_installation():
    table = "installed,failed / 2020-01-01,2020-01-01 / 2020-01-01,2020-01-03"
    assert rows(table, unit="hours") == [(0, 24, 1), (48, 48, 1)]
    assert "line 2; they are left-censored" in repr(read(table)[0])


def test_merged_cells():
    cells = [["Installed", "Failure date"], [DAY(2020, 1, 1), DAY(2020, 1, 31)], [DAY(2020, 1, 11)]]
    book = workbook(cells, lambda page: page.merge_cells("B2:B3"))
    assert rows(book, as_of="2021-01-01") == [(30, 30, 1), (20, 20, 1)]
    counted = workbook([["Hours", "Qty"], [5, 8], [6]], lambda page: page.merge_cells("B2:B3"))
    assert "B2:B3 is merged" in said(counted)
    tall = workbook([["Hours"], [5], [None], [6]], lambda page: page.merge_cells("A2:A3"))
    assert rows(tall) == [(5, 5, 1), (6, 6, 1)]
    exact = workbook([["From", "To"], [5], [6]], lambda page: page.merge_cells("A2:B2"))
    assert rows(exact) == [(5, 5, 1), (6, inf, 1)]


def test_formulas_that_were_never_computed():
    def book(name, *value):
        with xlsxwriter.Workbook(buffer := io.BytesIO()) as writer:
            page = writer.add_worksheet()
            for i, row in enumerate([["Hours", "State", name], [5, "F", 1], [6, "F", 2], [9, "S"]]):
                page.write_row(i, 0, row)
            page.write_formula("C4", "=100-SUM(C2:C3)", None, *value)
        return buffer.getvalue()

    with pytest.raises(ValueError, match=r"C4.*no stored value"):
        read(book("Qty"))
    assert read(book("Qty", 97))[0].n_units == 100
    assert "C4" in read(book("Stück"))[1][0]
    assert not read(book("Stück"), ignore=["Stück"])[1]


def test_the_visible_sheet_is_read():
    def hide(page):
        page.sheet_state = "hidden"
        shown = page.parent.create_sheet("Now")
        shown.append(["Kilohours"])
        shown.append([7])
        page.parent.active = shown

    book = workbook([["Hours"], [1]], hide)
    assert (rows(book), rows(book, sheet="Sheet")) == ([(7, 7, 1)], [(1, 1, 1)])


def arrow_table():
    return pa.table(
        {
            "hours": pa.array([Decimal("1.250"), Decimal("3.500"), Decimal("2.125")]),
            "state": pa.array(["F", "S", "F"]).dictionary_encode(),
            "load": pa.array([Decimal("1.5"), None, Decimal("2.5")]),
            "volts": pa.array(["1.5", "2.5", "4"]),
            "built": pa.array([datetime.date(2020, 1, 1)] * 3),
        }
    )


def parquet():
    arrow_table().to_pandas().set_index("hours").to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    "source",
    [
        lambda: arrow_table().to_pandas(),
        lambda: arrow_table().to_pandas(types_mapper=pd.ArrowDtype),
        lambda: pl.from_arrow(arrow_table()),
        lambda: pl.from_arrow(arrow_table()).lazy(),
        parquet,
    ],
    ids=["decimal", "arrow", "polars", "lazy", "parquet"],
)
def test_frames_and_parquet(source):
    data, _ = read(source())
    assert units(data) == [(1.25, 1.25, 0), (2.125, 2.125, 0), (3.5, inf, 0)]
    numbers = data.covariates.select_dtypes("float").to_numpy()
    assert np.array_equal(numbers, [[1.5, 1.5], [np.nan, 2.5], [2.5, 4]], equal_nan=True)


def test_parquet_that_cannot_be_read(monkeypatch):
    assert "not a readable Parquet" in said(parquet()[:200])
    monkeypatch.setattr("relife_pymc.io.source.find_spec", lambda name: None)
    assert "pip install pyarrow" in said(parquet())


def test_columns_are_matched_by_position():
    s = pd.DataFrame({"t": [30, 10, 20], "v": [3, 1, 2]}).sort_values("t")
    data = rl.LifeData(s.t, covariates={"v": s.v, "lot": pd.Series(list("abc")), "site": "N"})
    assert data.covariates.to_numpy().tolist() == [[1, "a", "N"], [2, "b", "N"], [3, "c", "N"]]
    with pytest.raises(ValueError, match="different orders"):
        rl.LifeData(s.t, covariates={"v": s.v, "w": s.v[::-1]})
    with pytest.raises(ValueError, match="differ in length"):
        rl.LifeData(s.t, covariates={"v": s.v, "w": [1, 2]})


def test_the_constructor_takes_other_types():
    frame = pl.from_arrow(arrow_table())
    data = rl.LifeData(frame["hours"], status=frame["state"], covariates=frame[["load", "volts"]])
    assert units(data) == [(1.25, 1.25, 0), (2.125, 2.125, 0), (3.5, inf, 0)]
    assert data.covariates["load"].dtype == float
    assert "numbers as text" in data.doubts_for(["volts"])[0]
    for modes in ([1000001, 1000002, None], pd.Series([1000001, 1000002, None])):
        assert rl.LifeData([1, 2, 3], mode=modes).mode.tolist() == ["1000001", "1000002", ""]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "last",
    [
        "7|F|3",
        "7|F|007",
        "7|F|NA",
        "7|F|",
        "1.000|F|3",
        "x|F|3",
        "|F|3",
        "7|F",
        "7|F|3|4",
        "",
        "||",
    ],
)
def test_a_long_file_is_read_as_a_short_one(monkeypatch, delimiter, last):
    """Its numbers are parsed by pandas, which must not change what an odd late line means."""
    lines = ["hours|state|lot", *(f"{i}|{'FS'[i % 2]}|{i % 3}" for i in range(1, 1100)), last]
    table = "\n".join([*lines, "9|S|1"]).replace("|", delimiter)

    def result():
        try:
            frame = read(table)[0].to_frame()
        except ValueError as error:
            return str(error)
        return frame.to_csv(), list(frame.dtypes)

    fast = result()
    monkeypatch.setattr(text, "TRIAL_ROWS", 10**9)
    assert fast == result()


def test_a_huge_cell_makes_a_short_message():
    for row in ("{},F", "5,{}"):
        table = "hours,state / " + "1,F / " * 300 + row.format("x" * 10**6)
        assert 0 < len(said(table)) < 500


@pytest.mark.parametrize(
    ("table", "flags", "failures"),
    [
        ("Hours,State,Weight\n120,F,1\n340,F,2\n560,F,1\n800,S,96\n", "--count Weight", 4),
        ("time,stat\n120,2\n340,2\n560,2\n800,-1\n800,-1\n", "--states=-1=running", 3),
        ("Hours,Geprüft,Defekt\n100,50,1\n200,50,4\n300,50,9\n", "--n-tested", 14),
    ],
)
def test_the_commands_advice_can_be_typed(table, flags, failures, tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(table, encoding="utf-8")
    command = ["fit", str(path), "--family", "exponential", "--seed", "1", "--json"]
    assert main(command) == 0
    typed = next(x for x in re.findall(r"\((--.*?)\)", capsys.readouterr().err) if flags in x)
    assert main(command + shlex.split(typed)) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["data"]["failures"] == failures
    assert "could be" not in err


def test_the_commands_model_or_ignore_settles_a_doubt(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("Hours,Weight\n120,1\n340,2\n560,1\n800,4\n")
    command = ["fit", str(path), "--family", "exponential", "--seed", "1"]
    for flags, doubted in (
        ([], True),
        (["--ignore", "Weight"], False),
        (["--formula", "Weight"], False),
    ):
        assert main(command + flags) == 0
        out, err = capsys.readouterr()
        assert ("--ignore Weight" in out, "--ignore Weight" in err) == (doubted, doubted)
        assert "ignore=" not in out
