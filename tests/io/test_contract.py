"""Every reader accounts for the whole table: quiet if all is placed, and else one warning."""

import io
import re

import pandas as pd
import pytest
from reading import advice, read, read_with, said
from support import unwarned

import relife_pymc as rl
from relife_pymc.kinds.lifetime.reader.contradictions import LAST_RESORT, RULES

LIVES = "Hours,State,Menge,Zeit,Befund / 120,F,1,0.5,a b / 340,F,2,7.25,c / 800,S,3,9.5,d e"
LOG = "Unit,Hours,Event,Menge,Zeit / A,20,Fail,3,1.5 / A,90,End,1,0.5 / B,70,Fail,2,2.5"


def read_log(table, **options):
    return read_with(rl.read_repair_data, table, **options)


@pytest.mark.parametrize(("reader", "table"), [(read, LIVES), (read_log, LOG)])
def test_one_warning_lists_each_column_that_could_matter(reader, table):
    data, (warning,) = reader(table)
    assert re.findall(r"- '(\w+)' \(", warning) == ["Menge", "Zeit"]
    assert "count='Menge'" in warning
    assert "count='Zeit'" not in warning  # it is not whole
    assert data.doubts[0].columns == ("Menge", "Zeit")
    assert not reader(table, **advice(warning)[-1])[1]
    assert not data.doubts_for(["Menge", "Zeit"])


def test_a_caller_who_has_looked_gets_none():
    assert not said(LIVES, time="Hours", status="State")
    assert said(LIVES, time="Hours")
    assert said(LIVES, status="State")
    assert not read_log(LOG, time="Hours", system="Unit")[1]
    assert read_log(LOG, time="Hours")[1]


def test_a_refusal_ends_with_the_list():
    refusal = said(LIVES.replace("Hours", "Laufzeit"))
    assert all(f"time={name!r}" in refusal for name in ("Laufzeit", "Menge", "Zeit"))
    with pytest.raises(ValueError, match=r"(?s)'Wash'.*'Menge' \(3, 1, 2\)"):
        read_log(LOG.replace("End", "Wash"))


def test_a_wide_table_has_one_warning_of_bounded_length():
    spare = {f"v{j}x": [2 + j, 3, 5] for j in range(300)}
    (warning,) = read(pd.DataFrame({"Hours": [5, 8, 9], "State": list("FFS")} | spare))[1]
    assert "'v50x' (52, 3, 5)" in warning
    assert len(warning) < 8000


@pytest.mark.parametrize("rule", [*RULES, LAST_RESORT], ids=lambda rule: rule.check.__name__)
def test_each_rule_catches_its_example_and_can_be_answered(rule):
    options = {"states": rule.states} if rule.states else {}
    if "Survivor count" in rule.example:
        options = {"time": "Hours", "count": "Survivor count"}
    (warning,) = read(rule.example, **options)[1]
    assert not warning.startswith("Parts of")
    assert not said(rule.example, **options | advice(warning)[-1])


def test_contradictions_stay_when_the_columns_are_named():
    log = "Unit,Hours,Failed / A,2,1 / A,9,1 / A,15,0 / B,4,1 / B,11,0"
    assert "repair log" in said(log, time="Hours", failed="Failed")
    flags = "Cycles,Censored / 52000,1 / 190000,1 / 640000,1 / 2100000,1 / 10000000,0 / 12000000,0"
    for named in ({}, {"time": "Cycles", "censored": "Censored"}):
        assert "reversed" in said(flags, **named)
        data, warnings = read(flags, **named | advice(said(flags, **named))[0])
        assert (data.n_failures, warnings) == (4, [])
    assert not said("Hours,Failed / 900,1 / 1200,1 / 300,0 / 450,0")  # too few to tell


@pytest.mark.parametrize(
    "table",
    [
        "unit,cycles,vibration / 1,1,0.31 / 1,2,0.35 / 1,3,0.44 / 2,1,0.29 / 2,2,0.33",
        "item,hours,wear_mm / A,100,0.1 / A,250,0.3 / B,100,0.2 / B,250,0.3",
    ],
)
def test_readings_are_not_sent_to_the_repair_reader(table):
    assert "repeated readings" in said(table)
    assert "read_repair_data" not in said(table)
    system = table.split(",")[0]
    assert "repeated readings" in " ".join(read_log(table, system=system)[1])


def test_advice_lists_every_candidate():
    flags = said("tenure_years,overtime,quit / 1.5,1,0 / 4,0,1 / 2,1,1")
    assert {"failed='overtime'", "failed='quit'"} <= set(re.findall(r"failed='\w+'", flags))
    blank = said(
        "Order,Runtime_days,a,b / 50012345,,400,90 / 50013377,210,300,80", time="Runtime_days"
    )
    assert "'Order'" not in blank
    assert "running_times='a'" in blank
    assert "running_times='b'" in blank


@pytest.mark.parametrize(
    ("reader", "table"),
    [
        (read, "Serial,Hours,Failure mode / A7,120,Wear / B2,340,Surge / C9,560,Wear"),
        (read, "Hours,State,Repair cost,Ambient temp,Notes / 12,F,7,40,x y / 34,S,9,45,z"),
        (read_log, "Hours,Description / 12,belt broke / 40,belt broke / 77,leak"),
        (read_log, "Truck,Km,Component,Cost,Downtime (h) / T1,90,brake,40,2 / T1,400,pump,55,3"),
    ],
)
def test_plain_tables_are_quiet(reader, table):
    assert not reader(table)[1]


def test_the_reading_is_kept_joined_and_saved(tmp_path):
    data = read("Hours,State,Site / 120,F,<b> / 340,F,N / 800,S,N / 90,F,S")[0]
    assert "&lt;b&gt;" in data._repr_html_()
    both = rl.concat({"old": data, "new": data})
    assert both.reading["table"].tolist() == ["old"] * 3 + ["new"] * 3
    with unwarned():
        rl.fit(both, "exponential", random_seed=1).save(tmp_path / "fit.nc")
    assert repr(rl.load(tmp_path / "fit.nc").data) == repr(both)


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (rl.read_life_data, "Hours,R (Ω)\n5,1.5\n9,2.5\n"),
        (rl.read_repair_data, "Unit,Hours,R (Ω)\nA,5,1.5\nA,9,1.5\n"),
        (rl.read_warranty, "Month,Shipped Ω,Feb,Mar\nJan,100,3,5\nFeb,140,,2\n"),
    ],
)
def test_a_console_that_lacks_a_letter(reader, text, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", console)
    reader(io.StringIO(text))
    assert b"\\u03a9" in console.buffer.getvalue()
