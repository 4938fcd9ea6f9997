"""Formulas: any column name, any column type, and limits on size."""

import datetime
import json
import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import relife_pymc as rl
from relife_pymc.core.rows import row_label
from relife_pymc.model.formula import Design, parse

X, Y, Z = np.random.default_rng(0).uniform([[1], [10], [2]], [[2], [30], [5]], (3, 12))
ONE = np.ones(12)
LOT = np.array(["A", "B", "C"] * 4)
A, B, C = (LOT == "A", LOT == "B", LOT == "C")
TIMES = np.exp(X + 0.1 * Z)


def design(formula, columns, baseline=False):
    frame = pd.DataFrame(columns)
    return Design(formula, frame, np.ones(len(frame)), row_label, baseline)


def assert_coded(formula, columns, expected):
    """`expected` has each term's values, by name. A few rows alone must be coded as in training."""
    found = pickle.loads(pickle.dumps(design(formula, columns)))
    matrix = np.column_stack(list(expected.values())).astype(float)
    assert found.terms == list(expected)
    np.testing.assert_allclose(found.training, matrix, atol=1e-12)
    np.testing.assert_allclose(found.matrix(pd.DataFrame(columns)[4:6]), matrix[4:6], atol=1e-12)


def centred(x):
    return x - x.mean()


def unit(x):
    return centred(x) / np.linalg.norm(centred(x))


# Names.

BARE_NAMES = ["C", "I", "log", "center", "class", "in", "µm", "°C", "तापमान", "a.b", "_0", "_f1"]
ODD_NAMES = ["load max", "V+", "1st", "2", "True", "it's", 'a"b', "a`b", "a\\", "(", "~", ".", " "]


@pytest.mark.parametrize(
    ("name", "written"),
    [(name, name) for name in BARE_NAMES]
    + [(name, "`" + name.replace("`", "``") + "`") for name in BARE_NAMES + ODD_NAMES],
)
def test_any_name(name, written):
    assert parse(f"log({written}) + y")[1] == [name, "y"]
    assert_coded(
        f"{written} + log({written}) + I({written}/y) + center({written}):y",
        {name: X, "y": Y},
        {
            "Intercept": ONE,
            name: X,
            f"log({written})": np.log(X),
            f"I({written} / y)": X / Y,
            f"center({written}):y": centred(X) * Y,
        },
    )
    category = f"C({written})"
    expected = {"Intercept": ONE, f"{category}[T.2]": B, f"{category}[T.3]": C}
    assert_coded(category, {name: [1, 2, 3] * 4}, expected)


@pytest.mark.parametrize(
    ("a", "b"), [("V+", "V-"), ("T 1", "T_1"), ("load", "load max"), ("\u00b5m", "\u03bcm")]
)
def test_similar_names_stay_apart(a, b):
    assert_coded(
        f"0 + center(`{a}`) + center(`{b}`) + poly(`{a}`, 1) + `{b}` + I(`{a}`/`{b}`)",
        {a: X, b: Y},
        {
            f"center(`{a}`)": centred(X),
            f"center(`{b}`)": centred(Y),
            f"poly(`{a}`, 1)[1]": unit(X),
            b: Y,
            f"I(`{a}` / `{b}`)": X / Y,
        },
    )


@pytest.mark.parametrize(
    ("formula", "name", "expected"),
    [
        ("Intercept", "Intercept", {"Intercept": ONE, "`Intercept`": Z}),
        ("0 + Intercept + x", "Intercept", {"`Intercept`": Z, "x": X}),
        ("0 + Intercept:x", "Intercept", {"Intercept:x": Z * X}),
        ("`1`", "1", {"Intercept": ONE, "`1`": Z}),
        ("0 + `log(x)` + log(x)", "log(x)", {"`log(x)`": Z, "log(x)": np.log(X)}),
        ("0 + `x:y` + x:y", "x:y", {"`x:y`": Z, "x:y": X * Y}),
    ],
)
def test_a_column_never_passes_for_another_term(formula, name, expected):
    assert_coded(formula, {"x": X, "y": Y, name: Z}, expected)


@pytest.mark.parametrize("name", ["Intercept", "C", "class", "V+"])
def test_a_fit_with_an_odd_name_is_least_squares(name):
    data = rl.LifeData(TIMES, covariates={name: X, "V-": Y})
    ml = rl.mle(data, "lognormal", formula=f"0 + `{name}` + center(`V-`)")
    slopes = np.linalg.lstsq(np.column_stack([X, centred(Y)]), np.log(TIMES))[0]
    median = np.exp(slopes @ [1.5, 12 - Y.mean()])
    assert ml.b_life(50, at={name: 1.5, "V-": 12}) == pytest.approx(median, rel=1e-5)


def test_eyring_is_known_by_its_call_not_by_a_name():
    real = design("eyring(`T:1`)", {"T:1": Y})
    assert real.offset(real.training) == pytest.approx(-np.log(Y + 273.15))
    lookalike = design("`eyring(T)`", {"eyring(T)": Y})
    assert lookalike.offset(lookalike.training) is None


# Saved fits hold these names, which are those of version 0.1.0.
@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("~ x:y + x", {"Intercept": ONE, "x": X, "x:y": X * Y}),
        ("(x + y)^2 - 1", {"x": X, "y": Y, "x:y": X * Y}),
        ("0 + y %in% x", {"x": X, "x:y": X * Y}),
        ("0 + 2:x", {"x": 2 * X}),
        ("0 + {x+1e-3}", {"x + 0.001": X + 0.001}),
        ("0 + log( `y` )", {"log(`y`)": np.log(Y)}),
        ("0 + I((x)**2/10**3)", {"I(x ** 2 / 10 ** 3)": X**2 / 1000}),
        ('0 + I(lot=="B")', {"I(lot == 'B')": B}),
        ("0 + lot:x", {"lot[A]:x": A * X, "lot[B]:x": B * X, "lot[C]:x": C * X}),
        ("C(x>1.5)", {"Intercept": ONE, "C(x > 1.5)[T.True]": X > 1.5}),
        ("0+poly(x,2,raw=True)", {"poly(x, 2, raw=True)[0]": X, "poly(x, 2, raw=True)[1]": X**2}),
    ],
)
def test_released_names_and_coding(formula, expected):
    assert_coded(formula, {"x": X, "y": Y, "lot": LOT}, expected)


def test_a_baseline_takes_the_place_of_the_intercept():
    for formula in ("lot", "0 + lot"):
        assert design(formula, {"lot": LOT}, baseline=True).terms == ["lot[T.B]", "lot[T.C]"]


def test_each_call_keeps_its_own_centre():
    formula = "I(center(x) * center(x) * center(center(y) ** 2))"
    expected = centred(X) ** 2 * centred(centred(Y) ** 2)
    assert_coded(f"0 + {formula}", {"x": X, "y": Y}, {formula: expected})


@pytest.mark.parametrize("level", ["O'Neil", "(0, 1]", "a`b"])
def test_any_reference_level(level):
    found = design(f'C(lot, Treatment("{level}"))', {"lot": np.where(A, "!", level)})
    assert found.training[:, 1].tolist() == A.tolist()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(x", "bracket is not closed"),
        ("(x + y]", "closes no bracket"),
        ("`x", "` is not closed"),
        ("x y", "between `x` and `y`.*backticks"),
        ("log(x y)", "not an expression.*backticks"),
        ("'x'", "not a term"),
        ("y ~ x", "right-hand side"),
        (".", "name the columns"),
        ("x**0.5", r"write I\("),
        ("x**(0)", r"write I\("),
        ("(x - x)/y", "a term on each side"),
        ("sin(x)", "may hold only"),
        ("log(x, y)", "takes one argument"),
        ("I(x * (-8)**0.5)", "cannot evaluate"),
        ("I(poly(x, 1) * arrhenius(y))", "multiply a polynomial"),
        ("x + log(2)", "is constant"),
    ],
)
def test_mistakes_are_named(formula, message):
    with pytest.raises(ValueError, match=message):
        rl.mle(rl.LifeData(TIMES, covariates={"x": X, "y": Y}), "weibull", formula=formula)


# Types.


def arrow(values):
    return pd.arrays.ArrowExtensionArray(values)


LOADS = [Decimal(text) for text in ["1.1", "2.5", "4.0"] * 4]
DAYS = [datetime.date(2024, month, 1) for month in [1, 2, 3] * 4]


@pytest.mark.parametrize(
    "column",
    [
        LOADS,
        [1.1, Decimal("2.5"), 4] * 4,
        arrow(pa.array(LOADS)),
        arrow(pa.array([1.1, 2.5, 4.0] * 4)),
    ],
    ids=["Decimal", "mixed", "Arrow decimal", "Arrow double"],
)
def test_numbers_of_any_type_get_a_slope(column):
    loads = np.array([1.1, 2.5, 4.0] * 4)
    assert_coded(
        "0 + load + log(load)", {"load": column}, {"load": loads, "log(load)": np.log(loads)}
    )
    ml = rl.mle(rl.LifeData(TIMES, covariates={"load": column}), "lognormal", formula="load")
    median = np.exp(np.polyval(np.polyfit(loads, np.log(TIMES), 1), 3))
    assert ml.b_life(50, at={"load": Decimal(3)}) == pytest.approx(median, rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "column", "second_level"),
    [
        ("v", arrow(pa.array(LOT)), "B"),
        ("v", arrow(pa.array(LOT).dictionary_encode()), "B"),
        ("v", arrow(pa.array([1, 2, 3] * 4).dictionary_encode()), 2),
        ("v", pd.cut([5, 15, 25] * 4, [0, 10, 20, 30]), pd.Interval(10, 20)),
        ("v", pd.cut([5, 15, 25] * 4, [0, 10, 20, 30]), "(10, 20]"),
        ("v", DAYS, pd.Timestamp("2024-02-01")),
        ("v", pd.Categorical(pd.to_datetime(DAYS)), DAYS[1]),
        ("C(v)", pd.to_datetime(DAYS), "2024-02-01"),
        ("C(v)", arrow(pa.array(DAYS)), DAYS[1]),
        ("C(v)", [Decimal(text) for text in ["0.1", "1.1", "2.1"] * 4], 1.1),
    ],
)
def test_categories_of_any_type(formula, column, second_level):
    assert design(formula, {"v": column}).training.tolist() == np.c_[ONE, B, C].tolist()
    ml = rl.mle(rl.LifeData(TIMES, covariates={"v": column}), "lognormal", formula=formula)
    median = np.exp(np.log(TIMES[B]).mean())
    assert ml.b_life(50, at={"v": second_level}) == pytest.approx(median, rel=1e-5)
    with pytest.raises(ValueError, match="no level 'other'"):
        ml.b_life(50, at={"v": "other"})


def test_timestamps_are_not_numbers():
    with pytest.raises(ValueError, match=r"'v' holds dates.*C\(\)"):
        design("v", {"v": pd.to_datetime(DAYS)})


@pytest.mark.parametrize("levels", [[0, 1, "1"], ["A", "B", "__other__"]])
def test_a_level_is_never_lost(levels):
    with pytest.raises(ValueError, match="rename any levels"):
        design("v", {"v": pd.Series(levels * 4)})


@pytest.mark.parametrize("formula", ["Load", "log(Load)"])
@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2", "#DIV/0!", "4", "2"], "row 3: 'Load' holds '#DIV/0!'"),
        ([1.5, "n.a.", 3, "?", 2], r"row 2 \(and 1 more\): 'Load' holds 'n.a.'"),
        (["1,5", "2,5", "3,5", "x" * 10**6], r"row 4: 'Load' holds 'x{40}\.\.\.' among"),
        (["1", "#REF!", "#REF!", "#N/A", "2"], r"row 2 \(and 2 more\)"),
        ([*map(str, range(40)), "-", "-", "-"], r"row 41 \(and 2 more\)"),
        (arrow(pa.array(["1", "2", "3", "oops"])), "row 4"),
    ],
    ids=["error", "two cells", "long cell", "many errors", "many values", "Arrow"],
)
def test_stray_text_among_numbers_is_refused_by_row(formula, cells, message):
    data = rl.LifeData(np.arange(len(cells)) + 1, covariates={"Load": cells})
    with pytest.raises(ValueError, match=message):
        rl.mle(data, "weibull", formula=formula)


def test_stray_text_in_a_file_and_the_advice_for_it(tmp_path):
    path = tmp_path / "test.csv"
    path.write_text("Hours,Units,Load kN\n10,1,1\n20,1,1\n30,1,2\n50,1,2\n80,96,overload\n")
    data = rl.read_life_data(path, count="Units", all_failed=True)
    with pytest.raises(ValueError, match=r"row 5: .* write C\(`Load kN`\) if"):
        rl.mle(data, "lognormal", formula="`Load kN`")
    ml = rl.mle(data, "lognormal", formula="C(`Load kN`)")
    assert ml.b_life(50, at={"Load kN": "2"}) == pytest.approx(np.sqrt(30 * 50), rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "cells"),
    [
        ("v", ["1", "2", "spare"] * 4),
        ("v", ["1", "2", "3"]),
        ("v", ["007", "008", "007", "A12"]),
        ("v", ["A", "B", "1"]),
        ("v", pd.Categorical(["1", "2", "3", "X"])),
        ("I(v == 'X')", ["1", "2", "3", "X"]),
    ],
)
def test_labels_that_look_like_numbers_stay_labels(formula, cells):
    assert design(formula, {"v": cells}).levels == {"v": sorted(set(cells))}


# Limits.


def joined(sign, n):
    return sign.join(f"x{i}" for i in range(n))


WIDE = {f"x{i}": X + i for i in range(1000)}


@pytest.mark.parametrize(
    ("formula", "size"),
    [
        (joined("+", 1000), 1001),
        (f"I({joined('+', 251)})", 2),
        ("abs(" * 30 + joined("+", 251) + ")" * 30, 2),
        (joined("*", 8), 2**8),
        (f"({joined('+', 40)})**2", 1 + 40 + 40 * 39 // 2),
        ("(x0 + x1)**1000000000", 4),
        ("poly(x0, 20, raw=True)", 21),
        ("I(x0 / 10**308)", 2),
        ("x0" + " " * 19_998, 2),
    ],
    ids=lambda value: str(value)[:20],
)
def test_formulas_up_to_the_limits_work(formula, size):
    assert design(formula, WIDE).training.shape == (12, size)


def test_a_category_of_500_levels_with_a_slope_for_each():
    columns = {"lot": np.arange(1000) // 2, "x": np.arange(1000) % 2}
    assert design("C(lot) * x", columns).training.shape == (1000, 1000)


TOO_LARGE = {
    joined("*", 30): "factors than the limit of 8",
    joined(":", 30): "factors than the limit of 8",
    joined("+", 2000): "terms than the limit of 1000",
    f"({joined('+', 30)})**30": "terms than the limit of 1000",
    f"({joined('+', 900)}):({joined('+', 900)})": "terms than the limit of 1000",
    "x0+" * 10**6: "the limit is 20000",
    "(" * 5000 + "x0" + ")" * 5000: "deeper than the limit of 30",
    "log(" * 1000 + "x0" + ")" * 1000: "deeper than the limit of 30",
    f"I({joined('+', 2000)})": "operations than the limit of 250",
    "I(" + "-" * 10_000 + "x0)": "operations than the limit of 250",
    "I(" + "~" * 10_000 + "x0)": "cannot read",
    "poly(x0, 100000)": "at most 20",
    "poly(x0, degree=10**9, raw=True)": "at most 20",
    "poly(poly(x0, 20, raw=True), 20, raw=True)": "one column",
    "I(x0 + ((9**999)**999)**999)": "limit of 1e308",
    "I(x0 ** 9 ** 9 ** 9)": "limit of 1e308",
    "I(x0 == 'a' * 10**12)": "no part in arithmetic",
    "C(a):C(b)": "coefficients than the limit of 2500",
    "C(x0 + 1)": "coefficients than the limit of 2500",
    ":".join(f"poly(x{i}, 20)" for i in range(8)): "coefficients than the limit of 2500",
    "C(x0)": "2 to 500",
    "y" * 15_000: "no covariate",
}
UNDER_A_CAP = """
import json, resource, sys, time
import numpy as np
import formulaic
import relife_pymc as rl

rng = np.random.default_rng(0)
columns = {f"x{i}": rng.random(5000) for i in range(8)}
columns |= {name: rng.integers(500, size=5000) for name in "ab"}
data = rl.LifeData(rng.weibull(2, 5000), covariates=columns)
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + 500 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for formula in json.load(sys.stdin):
    start, message = time.process_time(), "accepted"
    try:
        rl.mle(data, "weibull", formula=formula)
    except ValueError as error:
        message = str(error)
    print(json.dumps([message, time.process_time() - start]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_formulas_beyond_the_limits_are_refused_at_once():
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP],
        input=json.dumps(list(TOO_LARGE)),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr
    for line, expected in zip(run.stdout.splitlines(), TOO_LARGE.values(), strict=True):
        message, cpu_seconds = json.loads(line)
        assert expected in message
        assert len(message) < 500, expected
        assert cpu_seconds < 5, expected
