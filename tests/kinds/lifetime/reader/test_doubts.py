"""Tables that could be misread. Weibull estimates are from SciPy."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from reading import advice, reached, read, said, units

import relife_pymc as rl
from relife_pymc.core.dataset import Doubt
from relife_pymc.core.kind import to_data

PATIENTS = "futime,death,age / 90,1,71 / 400,0,55 / 150,1,64 / 700,0,49 / 30,1,68"
OVENS = "T (C),Megacycles,Failed / 150,9.1,1 / 150,12,0 / 200,3.1,1 / 200,4.4,1 / 250,0.9,1"
LATE = "30,41,1 / 35,52,0 / 20,38,1 / 42,55,1 / 10,33,0"
INSPECTED = "0,100,F,3 / 100,200,F,5 / 200,300,F,2 / 300,300,S,20"
CAUSES = "120,1 / 340,2 / 560,1 / 800,0 / 800,0"
CODES = "120,2 / 340,2 / 560,2 / 800,1 / 800,1"
GROUPS = "120,F,1 / 340,F,2 / 560,F,1 / 800,S,96"
SIDE_BY_SIDE = "120,800 / 340,800 / 560,900"
TALLY = "100,50,1 / 200,50,4 / 300,50,9"
LOGGED = "Entry,Hours,State / 101,120,F / 102,340,F / 104,560,F / 105,800,S / 106,800,S"
FATIGUE = (
    "Stress,Frequency,Cycles,Result / 300,20,81000,Failed / 300,20,120000,Failed / "
    "250,20,410000,Failed / 250,20,2000000,Runout"
)
FIVE = (1.239, 818.21)


def weibull(data):
    params = rl.mle(data, "weibull").params
    return params["beta"], params["eta"]


@pytest.mark.filterwarnings("ignore::relife_pymc.ReliabilityWarning")  # of few failures
@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (PATIENTS, {}, (0.6713, 506.84)),
        (PATIENTS.replace("futime", "Überleben"), {}, (0.6713, 506.84)),
        (OVENS, {}, (1.122, 7.4166)),
        (OVENS.replace("Megacycles", "Lastspiele"), {}, (1.122, 7.4166)),
        (f"enter,exit,event / {LATE}", {}, (5.247, 49.837)),
        (f"start,stop,event / {LATE}", {"time": "stop"}, (5.247, 49.837)),
        (f"ingreso,time,event / {LATE}", {}, (5.247, 49.837)),
        (f"age,salida,event / {LATE}", {}, (5.247, 49.837)),
        (f"Letzte Prüfung,Time,State,Qty / {INSPECTED}", {}, (1.110, 669.54)),
        (f"Hours,Cause / {CAUSES}", {}, FIVE),
        (f"Hours,Ursache / {CAUSES}", {}, FIVE),
        ("Hours,Cause / 120,Wear / 340,Surge / 560,Wear / 800,None / 800,None", {}, FIVE),
        ("Hours,x / 120,故障 / 340,故障 / 560,故障 / 800,稼働 / 800,稼働", {}, FIVE),
        (f"time,event / {CODES}", {"states": {2: "failed"}}, FIVE),
        (f"time,stat / {CODES}", {}, FIVE),
        ("Hours,x / 120,a / 340,b / 560,a / 800,intakt / 800,intakt", {"mode": "x"}, FIVE),
        ("time,Censored / 120,1 / 340,1 / 560,1 / 800,0 / 800,0", {}, FIVE),
        (f"Ausfall,Läuft / {SIDE_BY_SIDE}", {"time": "Ausfall"}, (1.130, 1102.1)),
        (f"a,Suspensions / {SIDE_BY_SIDE}", {"time": "a", "count": "Suspensions"}, (1.130, 1102.1)),
        (f"Hours,State,Number in Group / {GROUPS}", {}, (1.022, 18246)),
        (f"Hours,State,Weight / {GROUPS}", {}, (1.022, 18246)),
        (f"Hours,State,Stück / {GROUPS}", {}, (1.022, 18246)),
        (f"Hours,State,Stück / h,,pcs / {GROUPS}", {}, (1.022, 18246)),
        (LOGGED, {}, FIVE),
        (f"Hours,Geprüft,Defekt / {TALLY}", {}, (2.095, 650.42)),
        (f"Hours,Geprüft,Failures / {TALLY}", {}, (2.095, 650.42)),
        (f"Hours,Tested,Failures / {TALLY}", {"count": "Failures"}, (2.095, 650.42)),
    ],
    ids=lambda value: value[:28] if isinstance(value, str) else "",
)
def test_the_advice_gives_the_right_answer(table, options, expected):
    def is_right(data):
        with contextlib.suppress(rl.NoMLEError):
            return weibull(data) == pytest.approx(expected, rel=1e-3)

    assert said(table, **options)
    assert reached(table, is_right, 2, **options)


@pytest.mark.filterwarnings("ignore::relife_pymc.ReliabilityWarning")
@pytest.mark.parametrize(
    ("table", "n_units", "expected"),
    [
        (f"Last Inspection,Time,State,Qty / {INSPECTED}", 30, (1.110, 669.54)),
        (f"Time to Failure,Survivor Time / {SIDE_BY_SIDE}", 6, (1.130, 1102.1)),
        (f"Failures,Suspensions / {SIDE_BY_SIDE}", 6, (1.130, 1102.1)),
        (f"Hours,Tested,Failures / {TALLY}", 150, (2.095, 650.42)),
        (f"Hours,State,Qty / h,,pcs / {GROUPS}", 100, (1.022, 18246)),
        ("kilohours,state / 0.9,Failed / 1.4,Failed / 2.0,Right", 3, (2.443, 1.8068)),
        ('"hours" "failed" / "1" 120 1 / "2" 340 1 / "3" 560 1 / "4" 800 0 / "5" 800 0', 5, FIVE),
    ],
    ids=lambda value: value[:28] if isinstance(value, str) else "",
)
def test_read_right_with_no_arguments(table, n_units, expected):
    data, doubts = read(table)
    assert (data.n_units, doubts) == (n_units, [])
    assert weibull(data) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "table",
    [
        PATIENTS,
        f"enter,exit,event / {LATE}",
        f"Hours,Cause / {CAUSES}",
        f"time,stat / {CODES}",
        f"Hours,State,Weight / {GROUPS}",
        FATIGUE,
        LOGGED,
        "start,stop,event / 30,41,1 / 35,52,1 / 20,38,1",
        "time,Censored / 120,1 / 340,1 / 560,1 / 800,0 / 800,0",
        "Hours,Pumpe / 120,A1 / 340,A2 / 560,A3 / 75,A4 / 1095,1-4",
    ],
    ids=lambda table: table[:28],
)
def test_a_doubt_can_be_settled_the_other_way(table):
    kept, doubts = read(table)
    settled, remaining = read(table, **advice(doubts[0])[-1])
    assert units(settled) == units(kept)
    assert not remaining


def test_a_test_frequency_is_doubted_as_a_count():
    assert read(FATIGUE)[0].n_units == 80
    data, doubts = read(FATIGUE, **advice(said(FATIGUE))[0])
    assert (data.n_units, list(data.covariates), doubts) == (4, ["Stress", "Frequency"], [])


@pytest.mark.parametrize(
    ("table", "mentioned"),
    [
        ("Hours,State,Stück / 120,F,1 / 340,F,2 / 560,F,ca. 3 / 800,S,96", "count='Stück'"),
        ("Last inspection,Time,State / #REF!,100,F / 100,200,F / 200,200,S", "last_inspected="),
        ("x,age,State,Qty / 8,45,F,1 / 90,69,F,2 / 31,55,F,1 / 400,78,S,40", "time='x'"),
        (PATIENTS.replace("400", "#REF!"), "time='futime'"),
        ("Hours,State,x / 120,F,1 / 340,F,2 / 560,F,1 / 800,S,196", "be the number of units"),
        ("Failures,Suspensions / 120,800 / ,800 / 960,900", "line 3: a list of times has a gap"),
        ("Hours,Failed,Tested / 100,0,50 / 200,1,50 / 300,1,50", "n_tested='Tested'"),
        ("Laufzeit,Downtime,State / 120,4,F / 340,9,F / 800,3,S", "name it with time="),
        ("hours,truntime / 5,100 / 9,100 / 40,100", "right truncation"),
        ("Age,Einbau,Ausbau,State / 40,2020-01-01,2020-03-01,F", "installed="),
    ],
    ids=lambda value: value[:28],
)
def test_what_else_is_never_silent(table, mentioned):
    assert mentioned in said(table)


def test_a_flag_beside_other_numbers_stays_a_flag():
    data, _ = read("Hours on test,Failed,Total / 120,1,310 / 800,0,95 / 800,0,95")
    assert units(data) == [(120, 120, 0), (800, np.inf, 0), (800, np.inf, 0)]


def test_a_repair_log():
    log = "truck,time / 1,2 / 1,9 / 1,15 / 2,4 / 2,11"
    assert "repair log" in read(log)[1][0]
    assert "read_repair_data" in read(log)[1][0]
    assert not read(log.replace("truck", "voltage"))[1]
    assert not read(log, covariates=["truck"])[1]


@pytest.mark.parametrize(
    "name", [x for x in rl.datasets.names() if not x.endswith(("_repairs", "_degradation"))]
)
def test_our_own_data_raise_no_doubt(name):
    data = rl.datasets.load(name)
    frame = data.covariates.assign(time=data.time, failed=data.failed.astype(int))
    assert not read(frame.rename(columns={"x": "dose"}))[1]


def test_an_age_beside_a_time_is_a_covariate():
    data, doubts = read(PATIENTS.replace("futime", "time"))
    assert (data.time.tolist(), doubts) == ([90, 400, 150, 700, 30], [])


def test_doubts_stay_with_the_data():
    data, doubts = read(f"Hours,State,Weight / {GROUPS}")
    assert data.doubts == (Doubt(doubts[0], ("Weight",)),)
    assert doubts[0] in repr(data)
    assert data.subset([0, 1]).doubts == data.subset([0, 0]).distinct()[0].doubts == data.doubts
    assert (data.doubts_for(["other"]), data.doubts_for(["Weight"])) == (doubts, [])
    assert read(FATIGUE)[0].doubts_for(["Frequency", "Stress"]) == read(FATIGUE)[1]
    assert rl.LifeData([1, 2]).doubts == ()


def test_the_report_has_every_column_and_the_sense_of_the_flag():
    data, _ = read("Hours,Censored,Volts,Note / 5,1,3,a / 9,0,4,b", ignore=["note"])
    assert data.reading.to_numpy().tolist() == [
        ["Hours", "time", "5, 9"],
        ["Censored", "censored (1 = running, 0 = failed)", "1, 0"],
        ["Volts", "covariate (number)", "3, 4"],
        ["Note", "ignored", "a, b"],
    ]
    assert "Volts     covariate (number)" in repr(data)
    assert data._repr_html_().count("<tr") == 5
    assert list(data.covariates) == ["Volts"]
    with pytest.raises(ValueError, match="both ignored and used"):
        read("Hours,x / 1,2", time="Hours", ignore=["Hours"])


def test_data_for_a_model(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(PATIENTS.replace(" / ", "\n"))
    doubted = to_data(path)  # a warning would be an error here
    assert doubted.time[0] == 71
    assert "time='futime'" in doubted.doubts[-1].text
    assert to_data(doubted) is doubted
    for source in (str(path), pd.read_csv(path)):
        data = to_data(source, ["age", "absent"])
        assert (data.time[0], data.doubts, list(data.covariates)) == (90, (), ["age"])
    assert capsys.readouterr().out == ""
    for other in ([1, 2], np.ones(3), None):
        with pytest.raises(ValueError, match="must be LifeData"):
            to_data(other)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#WERT!", "12..5"])
def test_a_bad_cell_among_numbers_is_named_when_used(cell):
    data, doubts = read(f"Hours,State,Load / 5,F,1.5 / 9,F,{cell} / 7,S,2.5 / 8,F,3.5")
    assert (doubts, data.doubts_for([])) == ([], [])
    assert data.doubts_for(["Load"])[0].startswith(f"line 3: 'Load' holds '{cell}'")


def test_a_spreadsheets_error_never_becomes_a_level():
    table = "Hours,State,Load\n5,F,1.5\n9,F,#DIV/0!\n7,S,2.5\n8,F,3.5\n"
    with pytest.raises(ValueError, match="line 3: 'Load' holds '#DIV/0!'"):
        to_data(io.StringIO(table), ["Load"])
    with pytest.raises(ValueError, match="'Load'"):
        rl.mle(read(table)[0], "weibull", formula="Load")
    with pytest.raises(ValueError, match="line 3: 'upper' holds '#REF!'"):
        read("lower,upper / 1,2 / 2,#REF!")


WATCHED = "2020-01-01,2020-01-11,2020-01-31,F / 2020-01-21,2020-01-11,2020-02-10,S"


@pytest.mark.parametrize(
    ("choice", "expected"),
    [(0, [(20, np.inf, 0), (30, 30, 10)]), (2, [(20, np.inf, 0), (30, 30, 0)])],
)
def test_a_date_within_the_service_may_be_the_entry(choice, expected):
    table = f"Installed,Überwacht seit,Last seen,Status / {WATCHED}"
    data, doubts = read(table, **advice(said(table))[choice])
    assert (units(data), doubts) == (expected, [])


def test_a_date_within_the_service_may_be_the_last_inspection():
    table = "Installed,Last good test,Failure date / 2020-01-01,2020-01-11,2020-01-31"
    data, doubts = read(table, **advice(said(table))[0])
    assert (units(data), doubts) == ([(10, 30, 0)], [])


@pytest.mark.parametrize("day", ["2019-06-01", "2021-06-01"])
def test_a_date_outside_the_service_is_not_doubted(day):
    assert not said(f"Installed,Failure date,Logged / 2020-01-01,2020-01-31,{day}")


@pytest.mark.parametrize(
    "table",
    [
        "Miles,Claim no / 460, / 129,CL57 / 305, / 81,CL21 / 510,",
        "Miles,Betrag / 460,0 / 129,310.50 / 305,0 / 81,95.20 / 510,0",
        "Miles,Damage code / 460, / 129,110 / 305, / 81,140 / 510,",
        "Miles,Notes / 460,still ok / 129,leak / 305,ok at end / 81,shaft broke / 510,intact",
    ],
    ids=lambda table: table[:18],
)
def test_a_column_that_only_failures_fill_gives_the_state(table):
    assert "the state (" in said(table) or "looks like a state" in said(table)
    if "Notes" not in table:  # for which only the user can say what each remark means
        assert reached(
            table, lambda data: sorted(data.time[data.failed]) == [81, 129] and len(data) == 5
        )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            "Stress,Cycles / 300,41 / 300,82 / 250,1000 / 200,1000 / 200,1000",
            "3 share the",
        ),
        ("left,right / 15,27 / 57,9999 / 8,12 / 40,9999", "9999 in 'right'"),
        ("Serial,Hours,Failed / A,100,0 / A,200,1 / B,100,0 / B,200,0", "readings of one unit"),
        ("Unit,Hours / A,120 / B,340 / C,560 / D,610 / E,900 / MTBF,506", "mean of the rows"),
        ("Serial,Hours,Status,Qty / x1,1729,S,1 / x2,400,F,2 / x3,950,F,4", "each row is one unit"),
        ("S/N,Hours,Status,Qty / x1,1729,S,1 / x2,400,F,2 / x3,950,F,4", "each row is one unit"),
        ("Installed,Days,Status,Seen since / 2020-01-01,900,F,2021-03-01", "observation began"),
        ("Hours,Failed,Sample size / 168,0,77 / 500,1,77 / 1000,1,76", "n_tested='Sample size'"),
        ("TSN,Days,Status / 4206,13,F / 4873,56,S / 1900,31,F / 2750,8,F", "time='TSN'"),
    ],
    ids=lambda value: value[:18],
)
def test_other_meanings_are_doubted_and_can_be_denied(table, words):
    (doubt,) = read(table)[1]
    assert words in doubt
    assert not said(table, **advice(doubt)[-1])


def test_abbreviated_units_that_differ_are_refused():
    assert "several units" in said("Time,UoM,Status / 1200,h,F / 90,d,F / 3400,h,S")
    assert not said("Time,Unit,Status / 1200,D,F / 90,H,F / 3400,K,S")


def test_a_date_that_only_failures_have_may_be_that_of_failure():
    table = (
        "Installed,Last seen,Status,Ausfall am / 2020-01-01,2020-01-31,F,2020-01-11 / "
        "2020-01-01,2020-01-31,S,"
    )
    data, doubts = read(table, **advice(said(table))[0])
    assert (units(data), doubts) == ([(10, 10, 0), (30, np.inf, 0)], [])


def test_an_entry_date_that_few_units_have_is_doubted():
    rows = " / ".join(["2020-01-01,2020-01-31,F,"] * 19 + ["2020-01-01,2020-01-31,S,2020-01-11"])
    table = f"Installed,Last seen,Status,Bought used / {rows}"
    assert read(table, **advice(said(table))[0])[0].entry.tolist() == [0] * 19 + [10]
