"""The checks that every life model must pass. A new one adds an example here."""

import pickle
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from degrading_items import worn
from numpy.testing import assert_allclose
from scipy import integrate
from support import Rayleigh, repair_log, unwarned

import relife_pymc as rl
from relife_pymc import ops

LOAD = np.arange(60) % 3 / 2
TIMES = 100 * np.exp(-0.3 * LOAD) * np.random.default_rng(0).weibull(2.5, 60)
DATA = rl.LifeData(np.minimum(TIMES, 130), TIMES < 130, covariates={"load": LOAD}, unit="h")
AT = {"load": 0.5}


class CalledLife(rl.Family):
    """Its parameter hides the method `life`."""

    name = "called_life"
    parameters = (rl.Parameter("life", "scale"),)

    def log_hazard_at(self, x):
        return np.log(2) + x - 2 * ops.log(self.life)

    def log_cumhaz_at(self, x):
        return 2 * (x - ops.log(self.life))


def fit(data=DATA, family="weibull", **options):
    return rl.fit(data, family, draws=300, random_seed=1, **options)


MODELS = {
    "distribution": lambda: (rl.Weibull(2.5, 100), None),
    "own family": lambda: (Rayleigh(70), None),
    "parameter called life": lambda: (CalledLife(100), None),
    "mle": lambda: (rl.mle(DATA, "weibull"), None),
    "mle with a formula": lambda: (rl.mle(DATA, "gamma", formula="load"), AT),
    "fit": lambda: (fit(), None),
    "fit with a formula": lambda: (fit(formula="load", effect="hazard"), AT),
    "fit to repairs": lambda: (fit(repair_log("perfect", systems=30), repair="perfect"), None),
    "fit to readings": lambda: (fit(worn(effect=0.3), path="linear", formula="load"), AT),
    "average": lambda: (
        rl.average(DATA, ["weibull", "gamma"], formula="load", draws=300, random_seed=1),
        AT,
    ),
    "rank regression": lambda: (rl.rank_regression(DATA), None),
    "system of distributions": lambda: (rl.parallel(Rayleigh(50), rl.Weibull(3, 70)), None),
    "system of fits": lambda: (rl.series(example("fit")[0], example("fit with a formula")), None),
}


@cache
def example(name):
    return MODELS[name]()


@pytest.fixture(params=MODELS)
def case(request):
    return example(request.param)


def by_draw(answer):
    """(draws, ...) numbers, whichever way they are presented."""
    if isinstance(answer, rl.Posterior):
        return answer.draws.values.reshape(-1, *answer.draws.shape[2:])
    return np.asarray(answer)[None]


def test_life_functions_are_written_once():
    own = [name for name in vars(rl.LifeModel) if callable(getattr(rl.LifeModel, name))]
    for cls in (rl.Weibull, rl.MLE, rl.Fit, rl.RepairFit, rl.System):
        for name in (name for name in own if not name.startswith("_")):
            assert getattr(cls, name) is getattr(rl.LifeModel, name), (cls, name)


def test_it_answers_with_a_posterior_if_it_has_one(case):
    model, at = case
    answer, life = model.reliability([20, 60], at), rl.LifeModel.life(model, at)
    assert isinstance(answer, rl.Posterior) == (model.draw_shape is not None)
    assert life.batch_shape == (np.prod(model.draw_shape or 1), 1)
    assert_allclose(by_draw(answer), life.reliability([20, 60]))
    assert_allclose(
        by_draw(pickle.loads(pickle.dumps(model)).cdf([20, 60], at)), life.cdf([20, 60])
    )
    assert model.unit in ("h", None)
    assert not model.warnings


def test_the_life_functions_agree_with_each_other(case):
    model, at = case
    t = np.array([20.0, 50, 90])

    def of(name, *args):
        return by_draw(getattr(model, name)(*args, at))

    works = of("reliability", t)
    assert_allclose(of("cdf", t), 1 - works)
    assert_allclose(of("cumulative_hazard", t), -np.log(works))
    assert_allclose(of("failure_rate_average", t), -np.log(works) / t)
    assert_allclose(of("pdf", t), (of("cdf", t + 1e-3) - of("cdf", t - 1e-3)) / 2e-3, rtol=1e-6)
    assert_allclose(of("hazard", t), of("pdf", t) / works)
    assert_allclose(of("conditional_reliability", t - 20, 20), works / works[:, :1])
    assert_allclose(rl.LifeModel.life(model, at).cdf(of("b_life", [1, 50])) / [0.01, 0.5], 1, 1e-6)
    assert_allclose(of("quantile", 0.1), of("b_life", 10))


def test_the_moments_are_integrals_of_the_reliability(case):
    model, at = case
    t = np.linspace(0, 1500, 1501)
    works = rl.LifeModel.life(model, at).reliability(t)
    mean, second = integrate.simpson(works, x=t), integrate.simpson(2 * t * works, x=t)
    assert_allclose(by_draw(model.mttf(at)), mean, rtol=1e-5)
    assert_allclose(by_draw(model.moment(2, at)), second, rtol=1e-5)
    assert_allclose(by_draw(model.variance(at)), second - mean**2, rtol=1e-4)
    left = integrate.simpson(works[:, 40:], x=t[40:]) / works[:, 40]
    assert_allclose(by_draw(model.mean_residual_life(40, at)), left, rtol=1e-5)
    density = rl.LifeModel.life(model, at).pdf(t)
    assert_allclose(by_draw(model.life_mode(at)), density.argmax(axis=1), atol=0.6)


def test_every_decision_takes_it(case):
    model, at = case
    life, t = rl.LifeModel.life(model, at), np.linspace(0, 120, 1201)
    works = life.reliability(t)
    costs = (5 - 4 * works[:, 1:]) / integrate.cumulative_trapezoid(works, t)
    plan = rl.age_replacement(model, 1, 5, at)
    assert plan.age == pytest.approx(t[1:][costs.mean(axis=0).argmin()], abs=0.2)
    assert plan.unit == model.unit
    assert rl.prob_requirement_met(model, 30, 0.93, at) == (works[:, 300] >= 0.93).mean()
    forecast = rl.forecast_failures(model, 0, 5, count=100, at=at, random_seed=1)
    assert forecast.mean() == pytest.approx(100 * (1 - works[:, 50].mean()), rel=5e-3)
    assert_allclose(life.hazard(by_draw(rl.replacement_time(model, 0.01, at))[:, None]), 0.01, 1e-5)
    assert rl.optimal_burn_in(model, 10, at=at).time == 0
    assert rl.demonstration_test(model, 20, 0.9, at=at).confidence >= 0.9
    assert 0 < rl.optimal_overhaul(model, 1, 5, at).age < 120
    assert_allclose(by_draw(rl.prob_outlasts((model, at), (model, at))), 0.5, atol=1e-6)
    assert_allclose(by_draw(rl.series([(model, at)] * 2).reliability(30)), works[:, 300] ** 2)


def test_every_curve_takes_it(case):
    model, at = case
    for name in ("reliability", "cdf", "hazard", "pdf"):
        line = getattr(rl, f"plot_{name}")(model, at=at, t=[20, 60]).lines[0]
        expected = np.median(by_draw(getattr(model, name)([20, 60], at)), axis=0)
        assert_allclose(line.get_ydata(), expected)
    plt.close("all")


def test_covariates_are_neither_ignored_nor_assumed(case):
    model, at = case
    with pytest.raises(ValueError, match="at="):
        model.mttf(None if at else AT)
    with pytest.raises(ValueError, match="at="):
        rl.age_replacement(model, 1, 5, None if at else AT)


@pytest.mark.parametrize("method", [rl.fit, rl.mle])
def test_its_warnings_reach_systems_and_decisions(method):
    early = rl.LifeData([1, 2, 4, 9, 20, 45, 110, 300])
    with unwarned():
        model = method(early.subset([3]) if method is rl.fit else early, "lfr")
    system = rl.series(model, rl.Exponential(0.01))
    assert system.warnings == model.warnings != []
    for each in (model, system):
        with pytest.warns(rl.ReliabilityWarning, match="rests on a doubtful fit"):
            assert rl.forecast_failures(each, 0, 5).warnings == model.warnings


@pytest.mark.parametrize("name", ["warnings", "unit", "data"])
def test_a_parameter_may_be_named_like_a_member_of_the_interface(name):
    class Own(rl.Family):
        parameters = (rl.Parameter(name, "scale"),)

        def log_hazard_at(self, x):
            return np.log(2) - x + self.log_cumhaz_at(x)

        def log_cumhaz_at(self, x):
            return 2 * (x - ops.log(self.params[name]))

    for model in (Own(100.0), rl.series(Own(100.0))):
        expected = rl.age_replacement(rl.Weibull(2, 100), 1, 5).age
        assert rl.age_replacement(model, 1, 5).age == pytest.approx(expected)
