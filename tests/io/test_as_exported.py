"""Files as they are kept, with no reshaping first. The right values are counted by hand."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from reading import advice, read, read_with, said, units

import relife_pymc as rl
from relife_pymc.core.rows import order_by

inf = np.inf


def log(table, **options):
    return read_with(rl.read_repair_data, table, **options)


def chart(table, **options):
    data, warnings = read_with(rl.read_warranty, table, **options)
    assert not warnings
    return data


def facts(table, **options):
    data, warnings = log(table, **options)
    assert not warnings
    return data.n_systems, data.n_failures, (data.time - data.start).sum()


def test_counts_of_failures_under_a_usual_name():
    data, warnings = log("Month,Breakdowns / 1,6 / 2,4 / 3,7 / 4,3 / 5,2 / 6,1")
    assert (data.n_failures, warnings) == (23, [])
    assert rl.mle(data, "weibull")["beta"] == pytest.approx(0.68, abs=0.005)
    assert "count='Störungen'" in log("Month,Störungen / 1,6 / 2,4 / 3,7")[1][0]


def test_a_count_of_systems_that_never_failed():
    rows = "A,40,Repair,1,N / A,90,End,1,N / B,70,Repair,1,N / B,90,End,1,N / Rest,90,End,600,S"
    table = f"System,Days,Event,Count,Site / {rows}"
    assert facts(table) == (602, 2, 602 * 90)
    assert (log(table)[0].covariates["Site"] == "S").sum() == 600
    with pytest.raises(ValueError, match="line 3: this row ends the records of several"):
        log("System,Days,Event,Count / A,40,Repair,1 / A,90,End,30")
    with pytest.raises(ValueError, match="too many"):
        log("System,Days,Event,Count / A,40,Repair,1 / B,90,End,3e9")


def test_a_failure_and_its_repair_are_one():
    table = "Unit,Hours,Event / A,200,Failure / A,204,Repair / A,610,Failure / A,610,Repair"
    assert facts(f"{table} / A,1000,End") == (1, 2, 1000)
    assert facts(table, states={"Repair": "failure"})[1] == 4
    (warning,) = log(f"{table} / A,800,Repair")[1]
    assert [facts(f"{table} / A,800,Repair", **way)[1] for way in advice(warning)] == [2, 5]


def test_the_length_of_a_repair_is_no_age():
    rows = "M1,2024-01-09,1.5 / M1,2024-05-30,4 / M2,2024-02-17,2 / M2,2024-10-01,6.5"
    days = {"installed": "2024-01-01", "as_of": "2024-12-31"}
    for name in ("Repair hours", "Hours"):
        assert facts(f"Asset,Date,{name} / {rows}", **days, ignore=[name] * (name == "Hours")) == (
            2,
            4,
            730,
        )
    with pytest.raises(ValueError, match="installed="):
        log(f"Asset,Date,Repair hours / {rows}")
    assert "falls as 'Date' goes on" in log(f"Asset,Date,Hours / {rows.replace('6.5', '1')}")[1][0]
    with pytest.raises(ValueError, match="time="):
        read("Tag,Failed on,Downtime (h) / P1,2024-01-09,4 / P2,2024-03-01,2.5")


def test_years_of_the_calendar():
    pipes = "Pipe,Install year,Failure year / 1,1962,2009 / 2,1975, / 3,1958,1999 / 4,1990,1990"
    assert "as_of=" in said(pipes)
    for as_of in (2020, "2020", "2020-12-31"):
        data, warnings = read(pipes, as_of=as_of, ignore=["Pipe"])
        assert units(data) == [(0, 1, 0), (41, 41, 0), (45, inf, 0), (47, 47, 0)]
        assert (data.unit, warnings) == ("years", [])
    spans = "Start,End,Status / 2001,2006,Failed / 2003,2015,Running"
    assert units(read(spans)[0]) == [(5, 5, 0), (12, inf, 0)]
    assert facts("Unit,Year / A,2004 / A,2011", installed="2000", as_of=2020) == (1, 2, 20)


def test_readings_of_a_meter_at_fitting_and_removal():
    tyres = "Tyre,Km at fitting,Km at removal,Status / A,21000,58000,Failed / B,30000,41000,Running"
    data, warnings = read(tyres)
    assert (units(data), data.unit, warnings) == ([(11000, inf, 0), (37000, 37000, 0)], "km", [])
    table = "an,ab,jetzt / 100,350,900 / 500,,900"
    for as_of in ("jetzt", 900):
        named = {"installed": "an", "failed_on": "ab", "as_of": as_of}
        assert units(read(table, **named)[0]) == [(250, 250, 0), (400, inf, 0)]
    assert "line 3: the meter's reading falls" in said(tyres.replace("41000", "4100"))
    # A part's own age at fitting is a late entry, so the user is asked.
    assert said("Age at install (h),Age at removal (h),Status / 200,900,F / 0,500,S")


def test_spellings_are_warned_of_and_joined():
    table = "Truck,Km / T7,9000 / t7,21000 / T-07,30000 / T8,15000 / t8,26000"
    assert "spellings='join'" in log(table, end=40000)[1][0]
    assert facts(table, end=40000, spellings="join") == (2, 5, 80000)
    assert facts("Truck,Km / T7,9 / t7,21 / T7,30", spellings="keep")[0] == 2
    orders = io.StringIO("Asset,Date,Type\np1,2025-03-02,CM\nP 01,2025-06-10,PM\n")
    assets = io.StringIO("Tag,Installed\nP-1,2025-01-01\n")
    lives = rl.read_replacements(
        orders, register=assets, as_of="2025-07-01", spellings="join", quiet=True
    )
    assert lives.time.tolist() == [60, 100, 21]


@pytest.mark.parametrize("repeats", [1, 600])
@pytest.mark.parametrize("labels", [("2024.1", "2024.10"), ("007", "07"), ("A\u00a01", "B\u00a01")])
def test_labels_stay_as_written(labels, repeats):
    a, b = labels
    rows = " / ".join([f"{a},5 / {b},9"] * repeats)
    assert set(read(f"Lot,Hours / {rows}")[0].covariates["Lot"]) == {a, b}
    assert log(f"Anlage,Hours / {rows}", system="Anlage")[0].systems == [a, b]
    data = chart(f"Lot,Shipped,Month 1,Month 2 / {a},100,3,5 / {b},140,2,", watched=[2, 1])
    assert set(data.covariates["shipment"]) == {a, b}


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("lives.csv", content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(pack, monkeypatch):
    packed = pack(b"Hours,State\n" + b"5,F\n9,S\n" * 200)
    assert read(packed)[0].n_failures == 200
    assert said(packed[:-12])
    if pack is not zipped:
        monkeypatch.setattr("relife_pymc.io.source.MAX_FILE_BYTES", 1000)
        assert "exceeds the limit" in said(packed)


def test_headers_as_spreadsheets_save_them():
    data, warnings = read('"Time to\nfailure (h)",State,Note,Note / 5,F,a,b / 9,S,c,d')
    assert (units(data), warnings) == ([(5, 5, 0), (9, inf, 0)], [])
    assert data.covariates.to_dict("list") == {"Note": ["a", "c"], "Note.1": ["b", "d"]}
    assert "line 4: " in said('"Time to\nfailure",State / 5,F / x,S')
    assert "two columns are called 'Hours'" in said("Hours,Hours / 5,6")
    assert "two columns are called 'Note'" in data.doubts_for(["Note"])[0]
    assert read('Test of 5" pipes / Hours,Size / 5,5" / 9,6"')[0].n_units == 2


def test_the_start_and_finish_of_a_job():
    rows = [
        f"{a},2024-{d},2024-{d} 08:00,2024-{d} 11:30"
        for a, d in (("A", "01-11"), ("A", "03-01"), ("B", "02-01"))
    ]
    for names in ("Start,Finish", "Start date,End date"):
        table = " / ".join([f"Asset,Date,{names}", *rows])
        assert facts(table, installed="2024-01-01", as_of="2024-04-10") == (2, 3, 200)


def test_a_row_of_failure_ages_for_each_system():
    table = (
        "Pump,Failure 1,Failure 2,Failure 3,Total hours / A,120,400,610,900 / B,,,,750 / C,80,,,300"
    )
    assert facts(table) == (3, 4, 1950)
    assert log(table)[0].time.tolist() == [120, 400, 610, 900, 750, 80, 300]
    assert facts("a,b / 5,9 / 7,", time=["a", "b"], end=10) == (2, 3, 20)
    assert facts("Unit,TBF 1,TBF 2 / A,5,2 / B,7,") == (2, 3, 14)
    assert "not in order" in log("Unit,T1,T2,T3 / A,50,20,70 / B,70,10,40")[1][0]


WIDE = (
    "Month,Shipped,Feb 2024,Mar 2024,Apr 2024 / Jan 2024,1000,4,0,6 / Feb 2024,1200,,0,9 / Mar "
    "2024,900,,,0"
)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("Shipped,Month,Feb,Mar,Apr / 1.000E+03,Jan,4,0,6 / 1200,Feb,,0,9 / 900,Mar,,,0", {}),
        (
            "Ship month,Shipped,Return month,Returns / 2024-01,1000,2024-02,4 / "
            "2024-01,1000,2024-04,6 / 2024-02,1200,2024-04,9 / 2024-03,900,,",
            {},
        ),
        (
            "Month sold,Units sold,Months in service,Claims / Jan,1000,1,4 / ,,3,6 / "
            "Feb,1200,2,9 / "
            "Mar,900,1,0",
            {},
        ),
        (
            "a,b,c,d / 1,1000,2,4 / 1,1000,4,6 / 2,1200,4,9 / 3,900,4,0",
            {"shipment": "a", "shipped": "b", "return_period": "c", "returns": "d"},
        ),
    ],
)
def test_returns_in_other_layouts(table, options):
    failures = [(0, 1, 0)] * 4 + [(2, 3, 0)] * 6 + [(1, 2, 0)] * 9
    running = [(3, inf, 0)] * 990 + [(2, inf, 0)] * 1191 + [(1, inf, 0)] * 900
    assert units(chart(table, **options)) == units(chart(WIDE)) == sorted(failures + running)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Jan,100,Feb,4 / Jan,90,Mar,1", "differ in 'Shipped'"),
        ("Jan,100,Feb,4 / Jan,100,Feb,1", "listed twice"),
        ("Jan,100,Feb,4 / Jan,100,,1", "no period"),
        ("2024-03,100,2024-01,4 / 2024-03,100,2024-04,1", "before their shipment"),
    ],
)
def test_a_bad_list_of_returns(rows, message):
    with pytest.raises(ValueError, match=message):
        chart(f"Ship month,Shipped,Return month,Returns / {rows}")


def test_a_long_export_reads_as_its_frame_does():
    """Above a thousand lines, dates and text take a faster path."""
    rng, n = np.random.default_rng(0), 3000
    when = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.choice(10**8, n, replace=False), "s")
    orders = pd.DataFrame(
        {
            "Asset": rng.choice(["P1", " P2", "007"], n),
            "Date": when,
            "Type": rng.choice(["CM", "PM"], n),
        }
    )
    options = {"installed": "2020-01-01", "as_of": "2024-01-01", "quiet": True}
    text = orders.to_csv(index=False)
    lives = rl.read_replacements(io.StringIO(text), **options)
    ages = (orders.sort_values("Date").groupby("Asset")["Date"].diff().dropna()).dt.total_seconds()
    assert np.isin(ages.round(), (lives.time * 86400).round()).all()
    assert (lives.time.sum(), lives.n_failures) == (
        pytest.approx(3 * 1461),
        (orders["Type"] == "CM").sum(),
    )
    assert set(lives.covariates["Asset"]) == {"P1", "P2", "007"}
    with pytest.raises(ValueError, match="line 3002: 'Date' holds '2021-13-45'"):
        rl.read_replacements(io.StringIO(text + "P1,2021-13-45,CM\n"), **options)


def test_order_by_is_lexsort():
    rng = np.random.default_rng(0)
    codes, values = rng.integers(0, 200_000, 5000) // 7 * 7, rng.integers(0, 9, 5000)
    assert np.array_equal(order_by(codes, values), np.lexsort([values, codes]))


def test_lines_of_one_order_and_namesakes():
    lines = "WO,Asset,Hours,Part / 7,A,90,Seal / 7,A,90,Gasket / 8,A,300,Seal"
    assert "line 3: this 'WO' is listed again" in log(lines)[1][0]
    sites = "Site,Pump,Hours / East,P1,90 / West,P1,140 / West,P2,70 / East,P1,300"
    (warning,) = log(sites, end=400)[1]
    assert facts(sites, end=400, **advice(warning)[0]) == (3, 4, 1200)


def test_years_are_never_taken_for_ages():
    mains = "Main,Built,Break year / M1,1991,2001 / M1,1991,2012"
    named = {"system": "Main", "time": "Break year"}
    with pytest.raises(ValueError, match="installed="):
        log(mains, **named)
    with pytest.raises(ValueError, match="as_of="):
        log(mains, **named, installed="Built", end=2024)
    assert facts(mains, **named, installed="Built", as_of=2024) == (1, 2, 33)


def test_a_count_that_only_the_ends_have():
    assert facts("System,Hours,Event,Qty / S1,400,Fail, / S1,900,End, / rest,900,End,9")[:2] == (
        10,
        1,
    )


def test_numbers_that_lost_their_zeros_are_joined():
    orders, assets = "Asset,Date,Type\n1,2025-03-02,CM\n", "Asset,Installed\n001,2025-01-01\n"
    options = {"register": io.StringIO(assets), "as_of": "2025-04-01", "spellings": "join"}
    assert rl.read_replacements(io.StringIO(orders), quiet=True, **options).time.tolist() == [
        60,
        30,
    ]
