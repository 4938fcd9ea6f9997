"""A known acceleration, and an earlier fit as the prior."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import repair_log, unwarned

import relife_pymc as rl

TERM, USE = "arrhenius(celsius)", {"celsius": 55}
LOG_FACTOR = 11604.518 * (1 / 328.15 - 1 / 398.15)  # for each eV
PRIORS = {"beta": rl.between(1, 4), "eta": rl.between(300, 3000)}


def sample(seed, n=25, eta=1000, stop=900, **covariates):
    lives = eta * np.random.default_rng(seed).weibull(2, n)
    return rl.LifeData(
        np.minimum(lives, stop), lives < stop, covariates=covariates or None, unit="h"
    )


def fit(data, family="weibull", **options):
    return rl.fit(data, family, random_seed=1, **options)


def assert_alike(a, b):
    """Two posteriors agree to a tenth of an sd, which is five Monte Carlo errors."""
    assert_allclose(a.quantile([0.1, 0.5, 0.9]), b.quantile([0.1, 0.5, 0.9]), atol=0.15 * b.sd())


@pytest.mark.parametrize("family", ["weibull", "lognormal", "lfr"])
@pytest.mark.parametrize("fixed", [{TERM: 0.7}, {f"coef[{TERM}]": 0.7}, {"coef": {TERM: 0.7}}])
def test_a_held_coefficient_only_stretches_time(family, fixed):
    hot = sample(1, celsius=125)
    with unwarned():
        held, plain = rl.mle(hot, family, formula=TERM, fixed=fixed), rl.mle(hot, family)
    assert held.b_life(10, USE) == pytest.approx(
        plain.b_life(10) * np.exp(0.7 * LOG_FACTOR), rel=1e-4
    )
    assert held.criteria()["aic"] == pytest.approx(plain.criteria()["aic"])
    assert held[f"coef[{TERM}]"] == 0.7


@pytest.mark.parametrize("family", ["weibull", "lfr"])
def test_its_posterior_saves_and_is_a_pymc_model(family, tmp_path):
    hot = sample(1, celsius=125)
    with unwarned():
        held, plain = fit(hot, family, formula=TERM, fixed={TERM: 0.7}), fit(hot, family)
    assert_alike(held.b_life(10, USE) / np.exp(0.7 * LOG_FACTOR), plain.b_life(10))
    assert held.warnings == plain.warnings
    held.save(tmp_path / "a.nc")
    assert repr(rl.load(tmp_path / "a.nc")) == repr(held)
    assert np.isfinite(held.model.compile_logp(mode="FAST_COMPILE")(held.model.initial_point()))


def test_a_held_coefficient_beside_a_free_one():
    celsius, volts = np.tile([85, 125], 20), np.repeat([1.0, 2.0], 20)
    data = sample(2, 40, celsius=celsius, volts=volts)
    stretch = np.exp(-0.3 * 11604.518 / (celsius + 273.15))
    moved = rl.LifeData(data.time * stretch, data.failed, covariates={"volts": volts})
    held = rl.mle(data, "weibull", formula=f"{TERM} + volts", fixed={TERM: 0.3})
    by_hand = rl.mle(moved, "weibull", formula="volts")
    for name in ("beta", "coef[volts]", "coef[Intercept]"):
        assert (held[name], held.se[name]) == pytest.approx(
            (by_hand[name], by_hand.se[name]), rel=1e-3
        )


def test_a_prior_on_the_coefficient_at_one_stress():
    hot = sample(1, celsius=125)
    found = fit(hot, formula=TERM, priors={TERM: pm.Normal.dist(0.7, 0.05)})
    assert (found[f"coef[{TERM}]"].mean(), found[f"coef[{TERM}]"].sd()) == pytest.approx(
        (0.7, 0.05), abs=0.004
    )
    assert_alike(found.b_life(10, {"celsius": 125}), fit(hot).b_life(10))
    with pytest.raises(ValueError, match=r"is constant.*fixed="):
        fit(hot, formula=TERM)
    with pytest.raises(ValueError, match="both be fixed and have a prior"):
        fit(hot, formula=TERM, fixed={TERM: 0.7}, priors={TERM: rl.between(0.5, 1)})
    with pytest.raises(ValueError, match="cannot fix unknown parameter 'volts'"):
        fit(hot, formula=TERM, fixed={TERM: 0.7, "volts": 1})


@pytest.mark.parametrize("weight", [1, 0.3])
def test_an_earlier_exponential_fit_is_conjugate(weight):
    old, new = sample(1), sample(2, 8)
    first = rl.fit(old, "exponential", priors={"rate": pm.Gamma.dist(2, 1500)}, random_seed=1)
    with unwarned():
        second = fit(new, "exponential", priors=first.as_prior(weight))
    shape, rate = (
        2 + weight * old.n_failures + new.n_failures,
        1500 + weight * old.time.sum() + new.time.sum(),
    )
    exact = stats.gamma(shape, scale=1 / rate)
    assert_allclose(
        second["rate"].quantile([0.1, 0.5, 0.9]), exact.ppf([0.1, 0.5, 0.9]), atol=0.1 * exact.std()
    )
    assert second.data is new


def test_a_chain_of_fits_equals_the_pooled_fit(tmp_path):
    parts = [sample(1), sample(2, 10), sample(3, 30, stop=100)]
    found = fit(parts[0], priors=PRIORS)
    for part in parts[1:]:
        found.save(tmp_path / "a.nc")
        found = fit(part, priors=rl.load(tmp_path / "a.nc"))
    pooled = fit(rl.concat(parts), priors=PRIORS)
    for answer in (lambda x: x["beta"], lambda x: x.b_life(1), lambda x: x.b_life(90)):
        assert_alike(answer(found), answer(pooled))
    assert not found.warnings
    assert not found.b_life(50).notes  # the earlier data reach that age
    assert len(found.loo().pointwise) == 30
    assert rl.forecast_failures(found, horizon=10).units == 30 - parts[2].n_failures
    points = found.spec.start() + np.array([[0, 0], [0.2, -0.1]])
    logp, values = (
        found.model.compile_logp(mode="FAST_COMPILE", jacobian=False),
        found.spec.values_at(points),
    )
    ours = [logp({f"{k}_log__": np.log(x[i, 0]) for k, x in values.items()}) for i in (0, 1)]
    theirs = pooled.spec.prior.log_density(values) + pooled.spec.likelihood.total(values)
    assert_allclose(ours, theirs, rtol=1e-8)


def test_a_formula_groups_and_repairs_carry_over():
    old = sample(1, 60, celsius=np.tile([85, 105, 125], 20), lot=np.repeat([*"abcd"], 15))
    new = sample(2, 12, celsius=55, lot="e")
    priors = {
        "beta": PRIORS["beta"],
        "Intercept": pm.Normal.dist(7, 1),
        "celsius": pm.Normal.dist(0, 0.01),
    }
    model = {
        "formula": "celsius",
        "groups": "lot",
        "priors": priors | {"group_sd": pm.HalfNormal.dist(0.3)},
    }
    found, pooled = fit(new, priors=fit(old, **model)), fit(rl.concat([old, new]), **model)
    at = {"celsius": 55, "lot": "e"}
    assert_alike(found.b_life(10, at), pooled.b_life(10, at))
    logs = [repair_log("perfect", systems=n) for n in (12, 4)]
    options = {"repair": "perfect", "priors": {"beta": PRIORS["beta"], "eta": rl.between(1, 1e4)}}
    found = fit(logs[1], priors=fit(logs[0], **options))
    assert_alike(found["beta"], fit(rl.concat(dict(enumerate(logs))), **options)["beta"])


def test_old_and_new_that_conflict():
    old = fit(sample(1, 40))
    for new in (sample(2, 15, eta=250), rl.LifeData([1500], [0], count=[12])):
        with pytest.warns(rl.ReliabilityWarning) as caught:
            fit(new, priors=old)
        assert any("conflict with the earlier fit" in str(x.message) for x in caught)
    with unwarned():
        alarms = [
            any(
                "conflict" in x
                for x in fit(
                    sample(k, 10), priors=fit(sample(k + 99), draws=100), draws=100
                ).warnings
            )
            for k in range(40)
        ]
    assert sum(alarms) <= 2


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (sample(2), {"family": "lognormal"}, "no prior for lognormal"),
        (sample(2, x=1.0), {"formula": "x"}, "leave out formula="),
        (sample(2), {"fixed": {"beta": 2}}, "leave out fixed="),
        (rl.LifeData([5, 9], unit="days"), {}, "these data in days"),
        (rl.RepairData([5, 9]), {}, "earlier fit is of LifeData"),
    ],
)
def test_a_prior_of_another_model_is_refused(data, options, message):
    old = fit(sample(1), draws=200)
    with pytest.raises(ValueError, match=message):
        fit(data, priors=old, **options)
    with pytest.raises(ValueError, match="at most 1"):
        old.as_prior(1.5)


@pytest.mark.parametrize(
    "known", [{"fixed": {TERM: 0.7}}, {"priors": {TERM: rl.between(0.6, 0.8)}}]
)
def test_an_activation_energy_on_the_hazard_is_warned_of(known):
    with pytest.warns(rl.ReliabilityWarning, match="hotter units live longer"):
        fit(sample(1, celsius=125), formula=TERM, effect="hazard", **known)


def test_the_same_units_twice_are_warned_of():
    with pytest.warns(rl.ReliabilityWarning, match="count twice"):
        fit(sample(1), priors=fit(sample(1)))


def test_a_report_says_that_the_prior_holds_earlier_data(tmp_path):
    rl.report(fit(sample(2), priors=fit(sample(1)).as_prior(0.3)), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.count("earlier data, with weight 0.3") == 3  # in the answers, model and priors
    assert "assume little" not in page
    assert "lognormal" not in page  # which would know the new data alone
