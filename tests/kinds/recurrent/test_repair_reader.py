"""Repair logs, as people keep them."""

import io
import re

import pandas as pd
import pytest
from support import unwarned

import relife_pymc as rl

# A fails at 2 and 9 and is watched to 12; B is watched to 7, with no failure.
STRETCHES = [("A", 0, 2, 1), ("A", 2, 9, 1), ("A", 9, 12, 0), ("B", 0, 7, 0)]


def read(text, **options):
    return rl.read_repair_data(io.StringIO(text.replace(" / ", "\n")), quiet=True, **options)


def stretches(log):
    table = log.to_frame()[["system", "start", "time", "failures"]]
    return sorted(table.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("truck,hours,event / A,2,Repair / A,9,Repair / A,12,End / B,7,End", {}),
        ("Unit;Age;What / B;7;S / A;12;S / A;9;F / A;2,0;F", {}),
        ("id,time,failed / A,2,1 / A,9,1 / A,12,0 / B,7,0", {}),
        ("id,time,censored / A,2,0 / A,9,0 / A,12,1 / B,7,1", {}),
        ("id,time,c / A,2,0 / A,9,0 / A,12,1 / B,7,1", {"states": {0: "failure", 1: "end"}}),
        ("id,time,Type / A,2,1 / A,9,1 / A,12,-1 / B,7,-1", {"states": {1: "failed", -1: "end"}}),
        ("system,time,event / A,0,S / A,2,F / A,9,F / A,12,E / B,0,S / B,7,E", {}),
        ("system,hours,end hours / A,2,12 / A,9, / B,,7", {}),
        ("system,hours / A,2 / A,9", {"end": {"A": 12, "B": 7}}),
        ("system,time between failures,failed / A,2,1 / B,7,0 / A,7,1 / A,3,0", {}),
        ("id,tstart,tstop,event / A,0,2,1 / A,2,9,1 / A,9,12,0 / B,0,7,0", {}),
        (
            "system,age,event / A,2,F / A,5,PM / A,9,F / A,12,End / B,7,End",
            {"states": {"PM": "skip"}},
        ),
        (
            "pump,installed,failure date / A,2024-03-01,2024-03-03 / A,,2024-03-10 / B,2024-03-06,",
            {"as_of": "2024-03-13"},
        ),
        (
            "pump,date,event / A,2024-03-01,Start / A,2024-03-03,Fail / A,2024-03-10,Fail / "
            "A,2024-03-13,End / B,2024-05-01,Start / B,2024-05-08,End",
            {},
        ),
    ],
)
def test_one_log_in_many_layouts(text, options):
    assert stretches(read(text, **options)) == STRETCHES


def test_frames_and_workbooks(tmp_path):
    frame = pd.DataFrame({"Machine": list("AAAB"), "Hours": [2, 9, 12, 7], "Event": list("FFEE")})
    frame.assign(Site=["N", None, None, "S"]).to_excel(tmp_path / "a.xlsx", index=False)
    for source in (frame.set_index("Machine"), tmp_path / "a.xlsx"):
        log = rl.read_repair_data(source, quiet=True)
        assert stretches(log) == STRETCHES
    assert log.unit == "hours"
    assert log.covariates["Site"].tolist() == ["N", "N", "N", "S"]
    assert log.covariates["Machine"].tolist() == log.covariates["system"].tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("start,end,failures / 0,5,3 / 5,10,0 / 10,15,2", {}),
        ("day,faults / 5,3 / 10,0 / 15,2", {}),
        ("day,cumulative failures / 5,3 / 10,3 / 15,5", {}),
    ],
)
def test_counts_by_interval(text, options):
    log = read(text, **options)
    assert stretches(log) == [(1, 0, 5, 3), (1, 5, 10, 0), (1, 10, 15, 2)]
    assert not log.exact.any()


def test_windows_ties_and_histories_with_no_end():
    log = read("car,miles,event / V,4,Start / V,6,Fail / V,8,End / V,20,Start / V,25,End")
    assert stretches(log) == [("V", 4, 6, 1), ("V", 6, 8, 0), ("V", 20, 25, 0)]
    log = read("hours,failures / 3,1 / 10,2 / 11,1", counted="exact")
    assert log.time.tolist() == [3, 10, 10, 11]
    log = read("truck,time / 1,2 / 1,9 / 1,15 / 2,4 / 2,11")
    assert log.ends.tolist() == [15, 11]
    with unwarned():
        assert "taken to end at its last failure" in repr(rl.fit(log, "weibull", random_seed=1))


def test_advice_about_codes_gives_the_right_log():
    text = "id,time,status / A,2,1 / A,9,1 / A,12,0 / B,7,0"
    with pytest.raises(ValueError, match="opposite senses") as caught:
        read(text)
    right, wrong = (eval(states) for states in re.findall(r"\{.*?\}", str(caught.value)))
    assert stretches(read(text, states=right)) == STRETCHES
    with pytest.raises(ValueError, match="ends twice"):
        read(text, states=wrong)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours / 30 / 4 / 55 / 12 / 8", "gap='hours'"),
        ("Anlage,hours / x,3 / x,9 / y,14 / y,20", "system='Anlage'"),
        ("system,hours,Art / A,3,Ausfall / A,9,Ende / B,4,Ende", "event='Art'"),
        ("Week,Faults / 1,3 / 2,0 / 4,5 / 3,2", "gap='Week'"),
        ("id,hours / 1,3 / 2,9 / 3,14", r"ignore=\['id'\]"),
    ],
)
def test_doubts(text, message):
    with pytest.warns(rl.ReliabilityWarning):
        log = read(text)
    with unwarned():
        assert re.search(message, rl.fit(log, "exponential", random_seed=1).warnings[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system,hours,event / A,5,End / A,9,Fail", "line 3: system 'A' fails at 9, but"),
        ("system,hours,event / A,5,Fail / A,,Fail / A,9,End", "line 3: the time is missing"),
        ("system,hours,event / A,5,Fail / A,6,Wash / A,9,End", "'Wash'"),
        ("system,date / A,2024-01-05 / A,2024-02-07", "installed="),
        ("hours,failures / 3,1 / 10,2 / 11,1", "counted="),
        ("start,end,failures / 0,5,3 / 4,10,1", "line 3: this span of ages overlaps"),
        ("colour,size / red,3", "time="),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "labels", [(2019, 2020, 2021), ("2023-11", "2023-12", "2024-01"), ("Nov", "Dec", "Jan")]
)
def test_counts_by_calendar_period(labels):
    log = read("Period,Failures / {},3 / {},0 / {},2".format(*labels))
    assert stretches(log) == [(1, 0, 1, 3), (1, 1, 2, 0), (1, 2, 3, 2)]


def test_hours_run_in_each_period():
    text = "Operating hours,Failures / 400,3 / 380,0 / 420,5 / 390,2"
    with pytest.warns(rl.ReliabilityWarning, match="gap='Operating hours'"):
        read(text, counted="interval")
    assert rl.mle(read(text, gap="Operating hours"), "exponential").mtbf() == pytest.approx(159)


def test_dates_at_which_records_begin_and_systems_end():
    text = "pump,date,Scrapped,Failure number / A,2024-01-21,2024-02-10,1 / B,2024-01-31,,1"
    log = read(text, system="pump", installed="2024-01-01", start="2024-01-11", as_of="2024-03-01")
    assert stretches(log) == [
        ("A", 10, 20, 1),
        ("A", 20, 40, 0),
        ("B", 10, 30, 1),
        ("B", 30, 60, 0),
    ]
