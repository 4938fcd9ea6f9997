"""The checks that every kind of data must pass. A new kind adds an example here."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from degrading_items import worn
from numpy.testing import assert_allclose, assert_array_equal
from support import PYTHON, mixed_data, pymc_log_density, repair_log
from wear_readings import wear_data

import relife_pymc as rl
from relife_pymc.core.kind import KINDS, kind_of


def lives():
    data = mixed_data(seed=1, n=60)
    covariates = {"load": np.arange(60) % 3 / 2}
    return rl.LifeData.from_intervals(
        data.lower, data.upper, entry=data.entry, covariates=covariates
    )


EXAMPLES = {
    "lives": lives(),
    "repairs": repair_log("minimal"),
    "wear": wear_data(),
    "degradation": worn(effect=1),
}
AT = {"load": 0.5}
pytestmark = pytest.mark.usefixtures("with_wear")


@cache
def fitted(name):
    return rl.fit(EXAMPLES[name], "weibull", formula="load", random_seed=1)


@pytest.fixture(params=EXAMPLES)
def fit(request, with_wear):
    return fitted(request.param)


def test_every_kind_has_an_example():
    assert {kind_of(data).name for data in EXAMPLES.values()} == set(KINDS)


def test_the_posterior_lies_around_the_mle(fit):
    ml, kind = rl.mle(fit.data, "weibull", formula="load"), kind_of(fit.data)
    assert (type(fit), type(ml)) == (kind.fit, kind.mle)
    table, estimates = (x.summary().drop(list(fit.spec.fixed)) for x in (fit, ml))
    assert (np.abs(table["median"] - estimates["estimate"]) < table["sd"]).all()
    assert ml.loglik >= fit.log_likelihood().sum("row").max()


def test_the_rows_add_up_to_the_likelihood_of_the_pymc_model(fit):
    draw = {name: value.values[0, 0] for name, value in fit.idata.posterior.items()}
    values = {name: value[:1] for name, value in fit.values.items()}
    expected = fit.log_likelihood()[0, 0].sum() + fit.spec.prior.log_density(values)[0]
    for censoring in ("observed", "potential"):
        model = rl.build_model(fit.data, "weibull", formula="load", censoring=censoring)
        assert_allclose(pymc_log_density(model, draw, PYTHON), expected, rtol=1e-9)


def test_replicates_look_like_the_data(fit):
    found = fit.posterior_predictive(random_seed=1, draws=100)
    ((name, again),) = found.posterior_predictive.data_vars.items()
    means = again.mean("row")
    assert means.quantile(0.01) < found.observed_data[name].mean() < means.quantile(0.99)


def test_it_saves_and_pickles(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    for copy in (rl.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert type(copy) is type(fit)
        assert repr(copy) == repr(fit)
        assert copy.data.to_frame().to_csv() == fit.data.to_frame().to_csv()
        assert_array_equal(copy.b_life(10, AT).draws, fit.b_life(10, AT).draws)
        assert_allclose(copy.log_likelihood(), fit.log_likelihood())


def test_the_true_family_beats_a_constant_hazard(fit):
    if isinstance(fit.data, rl.DegradationData):  # one of a few whole items may sway a fit
        warnings.filterwarnings("ignore", "LOO of")
    table = rl.compare(["exponential", "weibull"], fit.data, formula="load", random_seed=1)
    assert table.index[0] == "weibull"
    assert table.at["weibull", "elpd_loo"] == pytest.approx(fit.loo().elpd)


@pytest.mark.filterwarnings("ignore::relife_pymc.ReliabilityWarning")
def test_it_splits_into_parts(fit):
    with ThreadPoolExecutor(1) as pool:
        fleet = rl.fit_many(fit.data, "weibull", "load", pool, random_seed=1)
    assert sorted(fleet.fits) == [0, 0.5, 1]
    assert sum(len(part.data) for part in fleet.fits.values()) == len(fit.data)


def test_it_plots_and_reports(fit, tmp_path):
    figure = fit.plot(AT)
    assert all(ax.lines for ax in figure.axes)
    plt.close(figure)
    page = rl.report(fit, tmp_path / "a.html", at=AT, families=[], costs=(1, 5), random_seed=1)
    assert fit.data.describe() in page.read_text(encoding="utf-8")


def test_a_fit_offers_only_its_own_kinds_answers(fit):
    assert ("mtbf" in dir(fit)) == isinstance(fit.data, rl.RepairData)
