"""Saved and pickled fits."""

import json
import pickle
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import Rayleigh, mixed_data, unwarned

import relife_pymc as rl
from relife_pymc.core import compat

FIXTURES = Path(__file__).parents[1] / "fixtures"
AT = {"x": 2.5, "supplier": "B"}
MODELS = {
    "plain": ("nlfr", {}),
    "text covariate": (
        "weibull",
        {"formula": "center(x) + supplier", "priors": {"coef[center(x)]": rl.between(0, 1)}},
    ),
    "fixed": ("log_burr", {"formula": "x", "fixed": {"k": 2}, "priors": "half_cauchy"}),
    "hazard": ("nlfr", {"formula": "x", "effect": "hazard"}),
    "groups": (
        "weibull",
        {
            "groups": "supplier",
            "priors": {"b10": pm.Truncated.dist(pm.Gamma.dist(2, 0.1), upper=99)},
        },
    ),
    "composite": (rl.defective(rl.competing_risks(a="weibull", b=Rayleigh)), {}),
    "two formulas": ("weibull", {"formula": {"eta": "x", "beta": "supplier"}}),
}


def rich_data():
    data = mixed_data(mode=np.array(["a", "b", None])[np.arange(40) % 3], unit="µs")
    data.covariates["note"] = ["ü/<b>", None] * 20
    data.covariates["when"] = pd.date_range("2024-01-01", periods=40)
    data.covariates["grade"] = pd.Categorical(["lo", "hi"] * 20, ["lo", "hi"], ordered=True)
    data.covariates["flag"] = [True, False] * 20
    data.covariates["gappy"] = pd.array([1, None] * 20, dtype="Int64")
    return data


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_comes_back_whole(name, tmp_path):
    family, options = MODELS[name]
    with unwarned():
        fit = rl.fit(
            rich_data(), family, method="independence", draws=200, random_seed=1, **options
        )
    fit.save(tmp_path / "fit.nc")
    at = {key: AT[key] for key in fit.spec.needs}
    for again in (rl.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert repr(again) == repr(fit)
        assert np.array_equal(
            again.reliability([9, 40], at).draws, fit.reliability([9, 40], at).draws
        )
        assert np.array_equal(again.log_likelihood(), fit.log_likelihood())
        pd.testing.assert_frame_equal(again.data.to_frame(), fit.data.to_frame())
        points = fit.spec.coordinates.unconstrain(fit.values)[:5]
        assert_allclose(again.spec.log_density(points), fit.spec.log_density(points), rtol=1e-12)
        assert set(again.model.named_vars) >= set(fit.idata.posterior.data_vars)
    assert az.from_netcdf(tmp_path / "fit.nc").posterior.sizes["draw"] == 200


def test_a_new_process_predicts_the_same(tmp_path):
    fit = rl.fit(mixed_data(), "weibull", formula="x + supplier", random_seed=1)
    fit.save(tmp_path / "fit.nc")
    code = f"import sys, relife_pymc as rl; print(repr(rl.load(sys.argv[1]).mttf({AT}).mean()))"
    out = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "fit.nc"], capture_output=True, check=True
    )
    assert float(out.stdout) == fit.mttf(AT).mean()


@pytest.mark.parametrize("line", ["pymc5", "pymc6"])
def test_version_1_files_still_open(line):
    fit = rl.load(FIXTURES / f"v1_{line}.nc")
    assert fit.data.counts == {"exact": 38, "right": 16, "left": 19, "interval": 13}
    assert fit.priors.loc["beta", "prior"] == "Gamma(4, 2)"
    draws = {name: value.values for name, value in fit.idata.posterior.items()}
    assert list(fit.idata.posterior["term"].values) == [
        "Intercept",
        "log(x)",
        "supplier[T.B]",
        "supplier[T.C]",
    ]
    eta = np.exp(draws["coef"] @ [1, np.log(2.5), 1, 0])
    assert_allclose(fit.reliability(30, AT).draws, np.exp(-((30 / eta) ** draws["beta"])))
    assert fit.summary().shape[0] == 5


@pytest.mark.parametrize(
    ("name", "at"),
    [
        ("intercept", {"Intercept": 1}),
        ("decimal", {"x": Decimal("0.5")}),
        ("dates", {"x": pd.Timestamp("2024-01-02")}),
        ("arrow", {"x": "b"}),
    ],
)
def test_version_1_files_with_odd_columns_open(name, at):
    fit = rl.load(FIXTURES / f"v1_column_{name}.nc")
    draws = {key: value.values for key, value in fit.idata.posterior.items()}
    eta = np.exp(draws["coef"][..., :2].sum(axis=-1))
    assert_allclose(fit.reliability(1, at).draws, np.exp(-(eta ** -draws["beta"])))


def test_groups_added_by_the_user_are_saved(windshields, tmp_path):
    fit = rl.fit(windshields, "weibull", random_seed=1)
    extra = xr.Dataset({"life": (("chain", "draw"), np.ones((4, 1000)))})
    compat.add_group(fit.idata, "posterior_predictive", extra)
    fit.save(tmp_path / "fit.nc")
    assert rl.load(tmp_path / "fit.nc").idata.posterior_predictive["life"].sum() == 4000


def test_a_prior_that_cannot_be_saved_says_so(windshields, tmp_path):
    fit = rl.fit(windshields, "weibull", priors={"beta": pm.Wald.dist(3, 5)}, random_seed=1)
    assert "beta" in pickle.loads(pickle.dumps(fit)).model.named_vars
    with pytest.warns(rl.ReliabilityWarning, match="percentiles only"):
        fit.save(tmp_path / "fit.nc")
    again = rl.load(tmp_path / "fit.nc")
    assert again.mttf().mean() == fit.mttf().mean()
    with pytest.raises(ValueError, match="Wald prior"):
        _ = again.model


def test_a_failed_write_is_an_error_and_leaves_the_old_file(weibull_fit, tmp_path):
    pytest.importorskip("resource")
    weibull_fit.save(path := tmp_path / "fit.nc")
    before = path.read_bytes()
    code = """
import resource, sys, relife_pymc as rl
fit = rl.load(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
try:
    fit.save(sys.argv[1])
except OSError as error:
    print(error)
"""
    out = subprocess.run([sys.executable, "-c", code, path], capture_output=True, check=True)
    assert b"cannot save the fit: File too large" in out.stdout
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def arrow(values, kind):
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values).cast(kind)))


DAYS = pd.date_range("2024-03-30", periods=3)
COLUMNS = {
    "arrow dictionary": arrow(list("abc"), pa.dictionary(pa.int8(), pa.string())),
    "arrow decimal": arrow([Decimal("1.50"), Decimal("2.25"), Decimal(3)], pa.decimal128(5, 2)),
    "arrow date": arrow(DAYS.date, pa.date32()),
    "arrow text": pd.Series(list("abc"), dtype="string[pyarrow]"),
    "decimal": pd.Series([Decimal("1.5"), Decimal("2.25"), Decimal(3)]),
    "cut": pd.Series(pd.cut([1, 5, 9], [0, 2.5, 6, 10])),
    "cut dates": pd.Series(pd.cut(DAYS, 3)),
    "dates": pd.Series(DAYS),
    "zoned dates": pd.Series(DAYS.tz_localize("Europe/Berlin")),
    "date levels": pd.Series(DAYS, dtype="category"),
    "date objects": pd.Series(DAYS.date),
    "months": pd.Series(pd.period_range("2024-01", periods=3, freq="M")),
    "durations": pd.Series(pd.to_timedelta([1, 2, 3], "h")),
    "tuples": pd.Series([("a", 1), ("a", 2), ("b", 1)]),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_any_column_comes_back_and_serves_as_before(name, tmp_path):
    column = COLUMNS[name].take(np.arange(12) % 3).reset_index(drop=True)
    frame = pd.DataFrame({"lot": column, "gappy": column.where(np.arange(12) > 0)})
    data = rl.LifeData(np.arange(1.0, 13), covariates=frame)
    models = [{"groups": "lot"}]
    if column.dtype.kind not in "mM":
        models.append({"formula": "C(lot)"})
    for model in models:
        with unwarned():
            fit = rl.fit(data, "exponential", method="laplace", draws=20, random_seed=1, **model)
        fit.save(tmp_path / "fit.nc")
        again = rl.load(tmp_path / "fit.nc")
        pd.testing.assert_frame_equal(again.data.covariates, data.covariates)
        assert again.data.covariates["lot"].tolist() == column.tolist()
        for at in (frame[:3], {"lot": column[1]})[: 1 if name == "tuples" else 2]:
            assert np.array_equal(again.mttf(at).draws, fit.mttf(at).draws)


def test_loading_does_not_ask_the_builder(fluid_fit, tmp_path, monkeypatch):
    fluid_fit.save(tmp_path / "fit.nc")
    monkeypatch.delattr(rl.model.request.Request, "__init__")
    for path in (tmp_path / "fit.nc", FIXTURES / "v1" / "centred.nc"):
        assert rl.load(path).summary()["sd"].min() > 0


def edit(change):
    def run(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return run


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.write_bytes(p.read_bytes()[:20000]), "damaged"),
        (lambda p: p.write_bytes(pickle.dumps({})), "not a saved fit"),
        (lambda p: p.unlink(), "no file"),
        (lambda p: xr.Dataset({"a": 1}).to_netcdf(p, engine="h5netcdf"), "not a fit saved by"),
        (edit(lambda f: f.attrs.modify("relife_pymc_format", 99)), "version 99, newer"),
        (edit(lambda f: f["posterior/beta"].write_direct(np.ones((4, 1000)))), "checksum"),
        (edit(lambda f: f.pop("observed_data")), "damaged"),
    ],
)
def test_bad_files_are_refused_by_name(weibull_fit, tmp_path, spoil, message):
    weibull_fit.save(path := tmp_path / "pump.nc")
    spoil(path)
    with pytest.raises(ValueError, match=message) as error:
        rl.load(path)
    assert "pump.nc" in str(error.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m, made: m["model"]["terms"][0].update(formula=f"I(open('{made}', 'w'))"),
            "a formula may hold only",
        ),
        (
            lambda m, made: m["model"].update(family={"user": "os.system", "parameters": []}),
            "pass that class as family=",
        ),
        (
            lambda m, made: m["model"]["baseline"]["variables"][0]["prior"].update(name="sample"),
            "damaged",
        ),
    ],
)
def test_loading_runs_nothing(fluid_fit, tmp_path, monkeypatch, change, message):
    fluid_fit.save(path := tmp_path / "fit.nc")
    with h5py.File(path, "r+") as file:
        change(manifest := json.loads(file.attrs["manifest"]), tmp_path / "made")
        file.attrs["manifest"] = json.dumps(manifest)
        digest = file.attrs["sha256"]
    monkeypatch.setattr(
        rl.storage.file, "_digest", lambda *_: digest
    )  # a forger would recompute it
    with pytest.raises(ValueError, match=message):
        rl.load(path)
    assert list(tmp_path.iterdir()) == [path]
