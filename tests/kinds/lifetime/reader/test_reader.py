"""Files as people save them."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import relife_pymc as rl
from relife_pymc.io import source, table
from relife_pymc.io import workbook as workbook_reader

inf = np.inf
TABLES = {
    "plain": (
        [["Hours", "Status"], [1234.5, "F"], [87, "S"], [15000, "F"]],
        [(1234.5, 1234.5, 1), (87, inf, 1), (15000, 15000, 1)],
    ),
    "counted": (
        [["time", "failed", "qty", "site"], [0.25, 1, 2, "Köln"], [2500.75, 0, 1200, "Gävle"]],
        [(0.25, 0.25, 2), (2500.75, inf, 1200)],
    ),
    "interval": (
        [["Start", "End", "Count"], [None, 24.5, 1], [24.5, 1048, 3], [1048, None, 40]],
        [(0, 24.5, 1), (24.5, 1048, 3), (1048, inf, 40)],
    ),
}


def text(rows, sep=",", number=str, empty="", end="\n"):
    def cell(v):
        return empty if v is None else v if isinstance(v, str) else number(v)

    return "".join(sep.join(map(cell, row)) + end for row in rows)


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def german(v):
    return f"{v:,}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "csv": text,
    "tsv": lambda r: text(r, "\t"),
    "pipes": lambda r: text(r, " | "),
    "white space": lambda r: text(r, "   ", empty="NA"),
    "aligning tabs": lambda r: "\t" + text(r, "\t\t", empty="*").replace("\t\t", "\t", 1),
    "bom": lambda r: text(r, end="\r\n").encode("utf-8-sig"),
    "utf-16": lambda r: text(r, "\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda r: text(r).encode("utf-16-be"),
    "cp1252": lambda r: text(r).encode("cp1252"),
    "old mac": lambda r: text(r, end="\r"),
    "decimal comma": lambda r: text(r, ";", lambda v: str(v).replace(".", ",")),
    "german thousands": lambda r: text(r, ";", german),
    "french thousands": lambda r: text(r, ";", lambda v: german(v).replace(".", "\u202f")),
    "quoted thousands": lambda r: text(r, number=lambda v: f'"{v:,}"'),
    "scientific": lambda r: text(r, number=lambda v: f"{v:.6E}" if v > 1 else str(v)),
    "upper case": lambda r: text([[name.upper() for name in r[0]], *r[1:]]),
    "stray space": lambda r: text(r, " \t, ", end=" \n"),
    "blank rows": lambda r: "\n" + text(r, end="\n\n,,\n"),
    "trailing delimiter": lambda r: text(r, end=",\n"),
    "title": lambda r: "Hours to failure\nTime, 3 May\n\n" + text(r),
    "excel hint": lambda r: "sep=;\n" + text(r, ";"),
    "index column": lambda r: text([[i or None, *row] for i, row in enumerate(r)]),
    "xlsx": workbook,
    "xlsx with a title and notes": lambda r: workbook(
        [["Read me"]], [["Life test"], [], *([None, *row] for row in r)]
    ),
    "xlsx of text": lambda r: workbook(
        [[None if v is None else f" {v}" for v in row] for row in r]
    ),
}


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rl.read_life_data(path, **options)

    return run


def rows_of(data):
    return list(zip(data.lower, data.upper, data.count, strict=True))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", TABLES)
def test_every_form_gives_the_clean_result(read, name, form):
    rows, expected = TABLES[name]
    data = read(FORMS[form](rows))
    assert rows_of(data) == expected
    if name == "counted":
        assert data.covariates.iloc[:, -1].tolist() == ["Köln", "Gävle"]


@pytest.mark.parametrize("name", TABLES)
def test_dataframes(name):
    rows, expected = TABLES[name]
    frame = pd.DataFrame(rows[1:], columns=rows[0], index=range(len(rows) - 1, 0, -1))
    for form in (frame, frame.convert_dtypes(), frame.astype(object), frame.astype(str)):
        assert rows_of(rl.read_life_data(form)) == expected


def test_what_was_understood_is_shown(read, capsys):
    data = read("My test\nMiles,Event,n,Volts\n5,Failed,1,3\n9,Censored,4,4\n")
    shown = capsys.readouterr().out
    assert shown.strip() == repr(data)
    for part in (
        "1 exact failure, 4 right",
        "Miles   time",
        "n       count",
        "Volts   covariate (number)",
        "'My test'",
    ):
        assert part in shown


@pytest.mark.parametrize(
    ("content", "options", "failed"),
    [
        ("time,event\n1,1\n2,0\n", {}, [1, 0]),
        ("time,Censored?\n1,1\n2,0\n", {}, [0, 1]),
        ("time,is_failed\n1,yes\n2,NO\n", {}, [1, 0]),
        ("time,censored\n1,T\n2,F\n", {}, [0, 1]),
        ("time,censor\n1,F\n2,C\n", {}, [1, 0]),
        ("time,status\n1,1\n2,0\n", {"failed": "STATUS"}, [1, 0]),
        ("time,status\n1,1\n2,0\n", {"censored": "status"}, [0, 1]),
        ("time,status\n1,2\n2,1\n", {"states": {2: "failed", 1: "running"}}, [1, 0]),
        ("time,state,failed\n1,Texas,1\n2,Ohio,0\n", {}, [1, 0]),
        ("time,remark\n1,Failed\n2,Suspended\n", {}, [1, 0]),
        ("time,treated\n1,1\n2,0\n", {"all_failed": True}, [1, 1]),
        ("time,supplier\n1,A\n2,C\n", {}, [1, 1]),
        ("Kilocycles\tMode\n1\tSurge\n2\tSuspended\n", {"mode": "Mode"}, [1, 0]),
        ("Kilocycles\tMode\n1\tSurge\n2\tSuspended\n", {"status": "Mode"}, [1, 0]),
        ("Time to failure (h)\n1\n2\n", {}, [1, 1]),
        ("1\n2\n", {}, [1, 1]),
        ("Hours,Failure date\n1,2021-01-01\n2,\n", {}, [1, 0]),
        ("Hours,Status\n24,F\n48,S\n", {"unit": "days"}, [1, 0]),
        ("Laufzeit;Zustand\n1;F\n2;S\n", {"time": "laufzeit", "status": "Zustand"}, [1, 0]),
        ("entry,exit,event\n0.5,1,1\n,2,0\n", {}, [1, 0]),
    ],
)
def test_states(read, content, options, failed):
    data = read(content, **options)
    assert (data.time.tolist(), data.failed.tolist()) == ([1, 2], failed)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,status\n1,1\n2,0\n", "failed= if 1.*censored= if"),
        ("time,censor\n1,1\n2,0\n", "tools disagree"),
        ("time,failed (0=yes)\n1,1\n2,0\n", "tools disagree"),
        ("time,failed,left censored\n1,1,1\n2,0,0\n", "tools disagree"),
        ("time,failed,censored\n1,1,1\n2,0,1\n", "disagree on the state"),
        ("time,flag\n1,1\n2,0\n", "'flag' looks like a state.*all_failed"),
        ("time,x\n1,F\n2,S\n", "'x' looks like a state"),
        ("time,mark\n1,*\n2,\n", "'mark' looks like a state"),
        ("time,Mode\n1,Surge\n2,Suspended\n", "'Mode' looks like a state.*mode="),
        ("time,status\n1,F\n\n2,Scrapped\n", "line 4: 'status' holds 'Scrapped'.*states="),
        ("time,status\n1,F\n2,\n", "line 3: 'status' is missing"),
        ("time,status\n1,F\n,S\n", "line 3: the time is missing"),
        ("time,status\n1,F\n2,Interval\n", "line 3: an interval needs two"),
        ("time,status\n1,F\nTotal,\n", "line 3: 'time' holds 'Total'"),
        ("time\n1\n52+\n", r"line 3: 'time' holds '52\+'"),
        ("time;status\n1.234;F\n87;S\n", "line 2.*'1.234'.*decimal="),
        ("time\tstatus\n1,234\tF\n87\tS\n", "line 2.*'1,234'.*decimal="),
        ("time;status\n1.5;F\n2,5;S\n", "mixes decimal marks"),
        ("time,failed\n5,1\n1,234,1\n", "line 3 has more cells"),
        ("lower upper\n1 2\n3\n", "line 3 does not have"),
        ('time,note\n1,"open\n2,b\n', "never closed"),
        ("hours,cycles\n1,2\n", "'hours', 'cycles' could each.*time="),
        ("start,time,event\n1,2,1\n", "could each give the ages"),
        ("start,stop,event\n1,2,1\n1,3,0\n", "line 3.*entry= and time="),
        ("lower,count\n1,2\n", "one end of an interval"),
        ("number,time\n1,5\n2,6\n3,8\n4,9\n", "just number the rows"),
        ("Number,Hours\n1041,5\n1077,6\n1009,8\n", "just number the rows"),
        ("Entry,Hours\n1,5\n2,6\n3,8\n", "just number the rows"),
        ("Hours;Firmware\n1.250;2.1\n950;2.4\n", "decimal="),
        ("Hours,Reason\n1,Bearing\n2,Preventive\n", "'Reason' looks like a state"),
        ("Hours,Cause\n1,Bearing\n2,\n", "'Cause' looks like a state"),
        ("Hours;Ausgefallen\n1;ja\n2;nein\n", "looks like a state"),
        ("Pump,Hours\nA,1\nB,2\n\nTotal,3\n", "line 5 looks like a row of totals"),
        ("Time,Unit\n1,hours\n2,days\n", "several units"),
        ("Time (h),Entry (km)\n5,1\n", "cannot be turned into"),
        ("Hours,Failed,Survivors\n1,1,0\n2,1,2\n", "'Survivors' seems to count"),
        ("From,To,Failures\n0,1,4\n1,2,2\n", "count='Failures'"),
        ("Time to failure,Time to suspension\n1,2\n", "a column of their own"),
        ("Installed,Failure date,Duration\n2020-01-01,2021-01-01,4\n", "could each give the ages"),
        ("installed,failed\n2020-01-01,2021-01-01\n2020-01-01,9999-12-31\n", "line 3.*9999"),
        (workbook([["lower", "upper"], [1, "=A2+1"]]), "B2.*no stored value"),
        ("100,F\n200,F\n", "no header"),
        ("time,time\n1,2\n", "two columns are called"),
        ("alpha,beta\n1,2\n", "no column among 'alpha', 'beta'.*time="),
        ("5,1\n6,0\n", "no header"),
        ("time,status\n", "no rows"),
        ("\n\n", "empty"),
        (b"\xd0\xcf\x11\xe0rest", "old .xls"),
        (b"PK\x03\x04rest", "not a readable .xlsx"),
        (b"\x89PNG\r\n\x1a\n\x00" + b"x" * 99, "not a text table"),
        (workbook([["time"], [1]], [["time"], [2]]), "2 sheets.*sheet="),
        ("installed,failed\n01/02/2024,03/04/2024\n", "dayfirst="),
        ("installed,failed\n13/02/24,14/04/24\n", "dayfirst="),
        ("installed,failed\n2024-01-01,2024-02-01\n2024-01-01,\n", "line 3.*no end date.*as_of="),
        ("installed,failed\n2024-03-01,2024-02-01\n", "before the installation"),
        ("installed,last seen\n2024-01-01,2024-02-01\n", "which units failed"),
        ("installed,failed on\n2024-01-01,2024-02-30\n", "not a date"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_arguments_settle_what_is_ambiguous(read):
    assert read("time;n\n1.234;1\n", decimal=",").time == 1234
    assert read("time;n\n1.234;1\n", decimal=".").time == 1.234
    assert read("time;volts\n1.234;2,5\n").time == 1234
    assert (
        read("time,site\n1,Киев\n".encode("cp1251"), encoding="cp1251").covariates["site"][0]
        == "Киев"
    )
    assert read(workbook([["time"], [1]], [["time"], [2]]), sheet=1).time == 2
    assert read("number,time\n1,5\n2,6\n3,8\n4,9\n", covariates=["number"]).n_units == 4
    assert read("start,stop,event\n1,3,0\n", entry="start", time="stop").entry == 1


def test_open_ends_and_states_of_intervals(read):
    data = read("lower,upper\n,5\nNA,5\n*,5\n-inf,5\n5,inf\n5,*\n5,n/a\n5,\n")
    assert rows_of(data) == [(0, 5, 1)] * 4 + [(5, inf, 1)] * 4
    data = read("Lower Upper Event\n1 1 Left\n1 2 Interval\n3 3 Right\n4 4 Failed\n")
    assert rows_of(data) == [(0, 1, 1), (1, 2, 1), (3, inf, 1), (4, 4, 1)]


def test_covariates_and_modes(read):
    data = read("time,status,mode,part,volts\n1,F,Seal,007,2.5\n2,S,,7,NA\n3,F,?,8,3\n")
    assert data.covariates["part"].tolist() == ["007", "7", "8"]
    assert np.array_equal(data.covariates["volts"], [2.5, np.nan, 3], equal_nan=True)
    assert data.mode.tolist() == ["Seal", "", ""]


DAY = datetime.datetime


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("installed,failed,last seen\n2024-02-01,2024-03-02,\n2024-01-01,,2024-01-15\n", {}),
        (
            "Install date;Failure date\n01.02.2024;02.03.2024\n01.03.2024;\n",
            {"as_of": "2024-03-15", "dayfirst": True},
        ),
        ("start,end,status\n2/1/2024,3/2/2024,F\n1/1/2024,1/15/2024,S\n", {}),
        ("start,end,status\n1/2/24,2/3/24,F\n1/1/24 6:00 PM,15/1/24 18:00,S\n", {"dayfirst": True}),
        ('installed,last_seen,failed\n1-Feb-2024,"March 2, 2024",1\n1 Jan 2024,2024/01/15,0\n', {}),
        (
            workbook(
                [
                    ["Installed", "Failed", "Last seen"],
                    [DAY(2024, 2, 1), DAY(2024, 3, 2)],
                    [DAY(2024, 1, 1), None, DAY(2024, 1, 15)],
                ]
            ),
            {},
        ),
    ],
    ids=range(6),
)
def test_dates(read, content, options):
    assert rows_of(read(content, **options)) == [(30, 30, 1), (14, inf, 1)]
    hours = read(content, unit="hours", **options)
    assert (hours.time.tolist(), hours.unit) == ([720, 336], "hours")


def test_dates_and_durations_in_a_dataframe():
    start = pd.to_datetime(["2024-01-01", "2024-01-01"])
    frame = pd.DataFrame({"installed": start, "failed": pd.to_datetime(["2024-01-08", None])})
    assert rows_of(rl.read_life_data(frame, as_of="2024-01-15", unit="weeks")) == [
        (1, 1, 1),
        (2, inf, 1),
    ]
    assert (
        rl.read_life_data(pd.DataFrame({"age": pd.to_timedelta([2], "D")}), unit="hours").time == 48
    )


@pytest.mark.parametrize(
    ("limit", "value"),
    [("MAX_ROWS", 2), ("MAX_COLUMNS", 2), ("MAX_CELLS", 8), ("MAX_FILE_BYTES", 20)],
)
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_limits(read, monkeypatch, limit, value, form):
    monkeypatch.setattr(source if limit == "MAX_FILE_BYTES" else table, limit, value)
    with pytest.raises(ValueError, match=f"limit of {value} "):
        read(FORMS[form](TABLES["interval"][0]))


def test_a_workbook_that_unpacks_too_far(read, monkeypatch):
    monkeypatch.setattr(workbook_reader, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2 * 10**6)
    with pytest.raises(ValueError, match="unpacks to more"):
        read(buffer.getvalue())


def test_as_of_is_only_for_units_that_still_run(read):
    table = "Installed,{},Status\n2020-01-01,2020-01-11,Failed\n"
    table += "2020-01-01,2020-01-06,Running\n2020-01-01,,Running\n"
    assert read(table.format("Removal date"), as_of="2020-01-21").time.tolist() == [10, 5, 20]
    with pytest.raises(ValueError, match="line 2: the unit failed, but has no date"):
        read(table.format("Ausbau"), as_of="2020-01-21")
    with pytest.raises(ValueError, match="line 2: the date is after as_of"):
        read(table.format("Removed"), as_of="2020-01-08")
    with pytest.raises(ValueError, match="last_seen='Sold'"):
        read(
            "Installed,Failure date,Sold\n2020-01-01,2020-01-11,\n2020-01-01,,2020-01-06\n",
            as_of="2020-01-21",
        )


def test_a_frequency_in_hertz_is_no_count(read):
    assert read("Frequency (Hz),Cycles\n50,100\n60,500\n").n_units == 2
