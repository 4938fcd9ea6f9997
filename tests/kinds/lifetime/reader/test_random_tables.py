"""Tables of known meaning, with shuffled, renamed and decoy columns, are never wrong in silence."""

import numpy as np
import pandas as pd
import pytest
from reading import advice, read, said, units

# For each role, names that the reader knows and then names that it does not.
NAMES = {
    "time": (["Hours", "time", "Cycles", "Age"], ["Laufzeit", "durée", "寿命", "y", "futime"]),
    "state": (["State", "Result"], ["Zustand", "état", "状態", "stat", "z"]),
    "count": (["Qty", "Count"], ["Anzahl", "effectif", "個数", "Weight", "Number in Group"]),
    "entry": (["Entry age"], ["Eintritt", "début", "enter", "開始"]),
    "before": (["Last inspection"], ["Letzte Prüfung", "contrôle précédent"]),
    "tested": (["Tested", "Inspected"], ["Geprüft", "essayés"]),
    "failures": (["Failures", "Failed"], ["Defekt", "défaillants"]),
    "running": (["Survivor time"], ["Überlebende", "en marche"]),
}
STATES = [("Failed", "Running"), ("F", "S"), (1, 0), (2, 1), ("Ausfall", "läuft"), ("故障", "稼働")]
LAYOUTS = ["units", "grouped", "late", "inspected", "tally", "two columns"]


def lives(rng, layout, codings):
    """Columns by role, and each unit's (lower, upper, entry)."""
    n, scale = int(rng.integers(8, 60)), 10 ** rng.uniform(2, 4)
    life = np.ceil(scale * rng.weibull(rng.uniform(0.8, 3), n))
    stop = np.ceil(np.quantile(life, 0.7) * (1 if rng.random() < 0.5 else rng.uniform(0.5, 2, n)))
    time, failed = np.minimum(life, stop), life <= stop
    failed[time.argmax()] = False
    lower, count, entry, columns = time, np.ones(n, int), np.zeros(n), {}
    if layout == "late":
        columns["entry"] = entry = np.floor(time * rng.uniform(0, 0.8, n) * (rng.random(n) < 0.8))
    if layout == "grouped":
        time, failed = np.append(np.unique(time[failed]), time.max()), None
        failed, lower, entry = np.arange(len(time)) < len(time) - 1, time, 0 * time
        count = np.append(rng.geometric(0.6, len(time) - 1), rng.integers(20, 500))
        columns["count"] = count
    if layout == "inspected":
        step = np.ceil(scale / 5)
        time = step * np.ceil(time / step)
        columns["before"] = lower = np.where(failed, time - step, time)
    if layout == "tally":
        ages, tested = np.ceil(scale / 5) * np.arange(1, 7), rng.integers(20, 80, 6)
        found = rng.binomial(tested, np.linspace(0.05, 0.7, 6))
        rows = [(0, t, 0) for t in np.repeat(ages, found)]
        rows += [(t, np.inf, 0) for t in np.repeat(ages, tested - found)]
        return {"time": ages, "tested": tested, "failures": found}, sorted(rows)
    rows = np.column_stack([lower, np.where(failed, time, np.inf), entry])
    truth = sorted(map(tuple, np.repeat(rows, count, axis=0).tolist()))
    if layout == "two columns":
        return {"time": pd.Series(time[failed]), "running": pd.Series(time[~failed])}, truth
    yes, no = codings[rng.integers(len(codings))]
    return columns | {"time": time, "state": np.where(failed, yes, no)}, truth


def ordinary_columns(rng, n):
    return {
        "Serial": 1001 + rng.permutation(n),
        "Temperatur": rng.choice([85, 105, 125], n),
        "Voltage": rng.normal(230, 5, n).round(1),
        "lot": rng.integers(1, 4, n),
        "Lieferant": rng.choice(["Nord", "Süd"], n),
        "sex": rng.integers(1, 3, n),
        "pH": rng.normal(7, 0.3, n).round(2),
        "Humidity": rng.integers(30, 90, n),
    }


def misleading_columns(rng, n):
    """Covariates whose names suggest a role."""
    return {
        "age": rng.integers(40, 80, n),
        "T (C)": rng.choice([150, 175, 200], n),
        "Frequency": np.full(n, 20),
        "Number": 500 + 3 * np.arange(n),
        "Entry": 1 + np.cumsum(rng.integers(1, 3, n)),
        "Duration": rng.choice([24, 48], n),
    }


def table(rng, layout, unknown_share, decoys):
    columns, truth = lives(rng, layout, STATES if unknown_share else STATES[:2])
    named = {}
    for role, values in columns.items():
        options = NAMES[role][int(rng.random() < unknown_share)]
        named[options[rng.integers(len(options))]] = values
    frame = pd.DataFrame(named)
    for make in decoys:
        extra = make(rng, len(frame))
        for name in rng.choice(list(extra), rng.integers(0, 3), replace=False):
            if name.casefold() not in map(str.casefold, frame):
                frame[str(name)] = extra[name]
    frame = frame[rng.permutation(frame.columns)]
    return frame.to_csv(index=False).encode(), truth, dict(zip(columns, named, strict=True))


def outcome(content, truth, **options):
    try:
        data, doubts = read(content, **options)
    except ValueError:
        return "refused"
    if doubts:
        return "doubted"
    return "right" if units(data) == truth else "wrong"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_never_wrong_in_silence(layout):
    for seed in range(80):
        rng = np.random.default_rng([seed, LAYOUTS.index(layout)])
        content, truth, names = table(rng, layout, 0.5, [ordinary_columns, misleading_columns])
        assert outcome(content, truth) != "wrong", (seed, content.decode())
        # Naming the time answers the commonest refusal, and must not end the other checks.
        assert outcome(content, truth, time=names["time"]) != "wrong", (seed, content.decode())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_advice_leads_to_the_right_answer(layout):
    """A user who knows the table takes only what a message spells out."""
    for seed in range(40):
        rng = np.random.default_rng([seed, LAYOUTS.index(layout)])
        content, truth, names = table(rng, layout, 0.5, [])
        frontier = [{"time": names["time"]}]
        for _ in range(4):
            if any(outcome(content, truth, **options) == "right" for options in frontier):
                break
            frontier = [
                options | more for options in frontier for more in advice(said(content, **options))
            ]
        else:
            pytest.fail(f"{seed}: {said(content, time=names['time'])}\n{content.decode()}")


def test_ordinary_tables_are_seldom_doubted():
    outcomes = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        content, truth, _ = table(rng, LAYOUTS[seed % 5], 0, [ordinary_columns])
        outcomes.append(outcome(content, truth))
    assert set(outcomes) <= {"right", "doubted"}
    assert outcomes.count("doubted") <= 0.1 * len(outcomes)
