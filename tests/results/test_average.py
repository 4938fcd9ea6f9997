"""An average over families is the mixture of its members' posteriors, wherever it is used."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import unwarned

import relife_pymc as rl

LOAD = np.tile([0.0, 1.0], 25)
LIVES = 1000 * np.exp(-0.5 * LOAD) * np.random.default_rng(5).weibull(2, 50)
DATA = rl.LifeData(np.minimum(LIVES, 700), LIVES < 700, covariates={"load": LOAD}, unit="h")
AT = {"load": 0.5}


@cache
def blend():
    with unwarned():
        return rl.average(
            DATA, ["weibull", "lognormal", "nlfr"], formula="load", weights=[5, 3, 2], random_seed=1
        )


def mixed(answer):
    return sum(weight * answer(blend().fits[name]) for name, weight in blend().weights.items())


@pytest.mark.parametrize(
    "answer",
    [
        lambda model: (model.b_life(1, AT) < 70).mean(),
        lambda model: model.reliability([100, 800], AT).mean(),
        lambda model: model.hazard(300, {"load": [0, 1]}).mean() * 1000,
        lambda model: (model.mttf(AT) < 700).mean(),
        lambda model: rl.prob_requirement_met(model, 200, 0.92, AT),
        lambda model: rl.forecast_failures(model, horizon=300).mean() / 20,
        lambda model: (
            rl.forecast_failures(model, horizon=300, at={"load": 1}, renew=True).mean() / 20
        ),
        lambda model: rl.forecast_failures(model, horizon=300).by_unit()["probability"].max(),
        lambda model: rl.series((model, AT), rl.Weibull(2, 900)).reliability(300).mean(),
        lambda model: model.reliability(400, rl.Profile([200, np.inf], load=[0, 1])).mean(),
    ],
)
def test_means_are_mixed_by_the_weights(answer):
    with unwarned():
        assert_allclose(answer(blend()), mixed(answer), atol=0.02)


@pytest.mark.parametrize("truth", [rl.Weibull(2, 100), rl.LogNormal(4, 0.5)])
def test_many_failures_settle_the_family(truth):
    found = rl.average(rl.LifeData(truth.rvs(3000, 1)), random_seed=1)
    assert found.weights[truth.name] > 0.99
    assert found.weights.sum() == pytest.approx(1)


def test_its_weights_are_as_documented():
    found = rl.average(rl.LifeData(LIVES), random_seed=1)
    aic = {name: rl.mle(found.data, name).criteria()["aic"] for name in found.fits}
    expected = np.array(
        [{"weibull": 5, "lognormal": 3}.get(x, 1) * np.exp(-aic[x] / 4) for x in aic]
    )
    assert_allclose(found.weights, expected / expected.sum(), atol=0.02)
    assert rl.average(list(found.fits.values())).weights.equals(found.weights)


def test_it_saves_plots_and_reports(tmp_path):
    blend().save(tmp_path / "a.nc")
    again = rl.load(tmp_path / "a.nc")
    assert repr(again) == repr(blend())
    assert (again.b_life(10, AT) / blend().b_life(10, AT)).sd() == 0
    with unwarned():
        page = rl.report(again, tmp_path / "a.html", at=AT, costs=(1, 8), horizon=100).read_text()
    assert "from an average of weibull (50%)" in page
    assert f"is about {again.b_life(10, AT).median():.0f} h" in page
    assert not [ax for ax in again.plot(AT).axes if not ax.axison]


def test_compare_gives_b10_and_a_verdict():
    with unwarned():
        table = rl.compare(blend().fits)
    typical = blend()._typical_covariates()
    assert table.at["weibull", "b10"] == pytest.approx(
        blend().fits["weibull"].b_life(10, typical).median()
    )
    assert "also allow" in table.attrs["verdict"]
    assert repr(table).endswith(table.attrs["verdict"])
    assert "predicts" not in repr(table[["b10"]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.average(DATA, ["weibull", "wiebull"]), "wiebull"),
        (lambda: rl.average(DATA, []), "takes a list"),
        (lambda: rl.average(blend().fits, weights=[1, 1]), "one finite number for each"),
        (
            lambda: rl.average([blend().fits["weibull"], rl.fit(DATA, "weibull")]),
            "other covariates",
        ),
        (
            lambda: rl.average([rl.fit(DATA, "weibull"), rl.fit(rl.LifeData(LIVES), "weibull")]),
            "different data",
        ),
        (lambda: rl.average([rl.mle(DATA, "weibull")]), "not a posterior fit"),
        (lambda: rl.average(rl.RepairData([5, 9, 12], end=20)), "fail once"),
        (lambda: blend()["beta"], "no parameters of its own"),
    ],
)
def test_bad_arguments(call, message):
    with unwarned(), pytest.raises(ValueError, match=message):
        call()
