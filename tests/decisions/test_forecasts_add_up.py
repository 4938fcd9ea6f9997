"""Forecasts add up, `at` never rewrites the past, and each new group has its own effect."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import repair_log, unwarned

import relife_pymc as rl

pytestmark = pytest.mark.filterwarnings("ignore::relife_pymc.ReliabilityWarning")


def two_loads(rng, n=60, **extra):
    load = np.arange(n) % 2.0
    life, stop = 100 * np.exp(-0.7 * load) * rng.weibull(2, n), rng.integers(2, 6, n) * 15.0
    covariates = {"load": load, "design": np.where(load, "old", "new"), "lot": np.arange(n) % 5}
    return rl.LifeData(np.minimum(life, stop), life < stop, covariates=covariates, **extra)


def random_model(rng):
    options = {
        "family": rng.choice(["weibull", "lognormal", "gamma", "nlfr"]),
        "formula": rng.choice(["load", "design"]),
        "effect": rng.choice(["time", "hazard"]),
    }
    return rl.fit(two_loads(rng), draws=100, random_seed=1, **options)


@pytest.mark.parametrize("seed", range(6))
def test_the_mean_for_two_sets_of_units_is_the_sum_of_theirs(seed):
    rng = np.random.default_rng(seed)
    fit = random_model(rng)
    at = {"load": 0.0} if fit.spec.columns == ["load"] else {"design": "new"}
    terms = {"horizon": [10, 30], "renew": seed % 2 == 1, "warranty": [None, 70][seed % 3 == 0]}
    own = rl.forecast_failures(fit, **terms)
    new = rl.forecast_failures(fit, 0, count=500, at=at, **terms)
    both = rl.forecast_failures(fit, shipments={0: 500}, at=at, **terms)
    assert_allclose(both.mean(), own.mean() + new.mean())
    assert_allclose(both.mean(), (own.expected + new.expected).mean())


@pytest.mark.parametrize("renew", [False, True])
@pytest.mark.parametrize("groups", [None, "lot"])
def test_moving_units_to_the_conditions_that_they_have_changes_nothing(groups, renew):
    data = two_loads(np.random.default_rng(0))
    fit = rl.fit(data, "weibull", formula="load", groups=groups, draws=100, random_seed=1)
    observations = fit.spec.observations
    at = observations.covariates.iloc[observations.running_rows()][["load"]]
    moved, still = (rl.forecast_failures(fit, horizon=20, at=x, renew=renew) for x in (at, None))
    assert moved.mean() == pytest.approx(still.mean())


@pytest.mark.parametrize("effect", ["time", "hazard"])
@pytest.mark.parametrize("stepped_future", [False, True])
@pytest.mark.parametrize("stepped_past", [False, True])
def test_at_changes_the_future_and_not_the_past(effect, stepped_past, stepped_future):
    """Against the sum of the hazard over a fine grid."""
    hours = [62, 95, 118, 131, 140, 147, 153, 156, 158, 163, 169, 175]
    about = {"covariates": {"volts": [5.0, 3] * 5 + [2, 2]}}
    if stepped_past:
        about = {"profile": rl.Profile([100, 150, np.inf], volts=[2, 3, 5])}
    data = rl.LifeData(hours, [1] * 11 + [0], count=[1] * 11 + [9], **about)
    ml = rl.mle(data, "weibull", formula="volts", effect=effect, fixed={"beta": 2})
    at = rl.Profile([50, 180, np.inf], volts=[9, 3, 4]) if stepped_future else {"volts": 3}

    t = np.arange(0.5, 190)
    past = np.select([t < 100, t < 150], [2, 3], 5) if stepped_past else 2
    volts = np.where(t < 175, past, np.where(stepped_future & (t > 180), 4, 3))
    pace = 1 / np.ravel(ml.quantile(1 - np.exp(-1), {"volts": volts}))
    cumhaz = np.cumsum(pace) ** 2 if effect == "time" else np.cumsum(2 * t * pace**2)
    expected = 9 * -np.expm1(cumhaz[174] - cumhaz[-1])
    assert rl.forecast_failures(ml, horizon=15, at=at).mean() == pytest.approx(expected)


def test_a_move_cannot_change_a_parameter_of_its_own():
    ml = rl.mle(
        two_loads(np.random.default_rng(0)), "weibull", formula={"eta": "load", "beta": "load"}
    )
    with pytest.raises(ValueError, match="can act on time or on the hazard only"):
        rl.forecast_failures(ml, horizon=10, at={"load": 1})


def test_the_forecasts_of_the_lots_add_up_to_that_of_all():
    fit = rl.fit(two_loads(np.random.default_rng(0)), "weibull", groups="lot", random_seed=1)
    each = [rl.forecast_failures(fit, horizon=20, at={"lot": lot}) for lot in range(5)]
    whole = rl.forecast_failures(fit, horizon=20)
    assert sum(part.units for part in each) == whole.units
    assert sum(part.mean() for part in each) == pytest.approx(whole.mean())


@pytest.mark.parametrize("repair", ["minimal", "perfect", "kijima1", "kijima2"])
def test_repaired_systems_move_with_the_life_that_they_have_used(repair):
    """Against a simulation on the clock of the baseline."""
    log, rng = repair_log(repair), np.random.default_rng(0)
    fixed = {"q": 0.4} if repair.startswith("kijima") else {}
    ml = rl.mle(log, "weibull", formula="load", repair=repair, fixed=fixed | {"beta": 2.5})
    q, total = {"minimal": 1, "perfect": 0}.get(repair, 0.4), 0.0

    def scale(load):
        return ml.quantile(1 - np.exp(-1), {"load": load})

    def repaired(virtual, gap):
        return q * (virtual + gap) if repair == "kijima2" else virtual + q * gap

    for system in range(6):
        times = log.time[log.system == system] / scale(system % 3 / 2)
        *gaps, run = np.diff(times, prepend=0)
        virtual, left = np.zeros(50_000), np.full(50_000, 80 / scale(4))
        for gap in gaps:
            virtual = repaired(virtual, gap)
        while (left > 0).any():
            gap = ((virtual + run) ** 2.5 + rng.exponential(size=50_000)) ** 0.4 - virtual
            left, virtual, run = left - (gap - run), repaired(virtual, gap), 0
            total += (left > 0).mean()
    found = rl.forecast_failures(ml, horizon=80, at={"load": 4}, random_seed=1)
    assert found.mean() == pytest.approx(total, rel=0.015)
    assert found.draws.mean() == pytest.approx(total, rel=0.02)


def draws_of(fit, *names):
    return (fit[name].draws.values.reshape(-1, 1) for name in names)


@pytest.mark.parametrize("count", [50, 3000])
def test_each_new_system_has_its_own_effect(count):
    rng = np.random.default_rng(0)
    failures = rng.poisson(5 * np.exp(rng.normal(0, 0.6, 30)))
    system = np.repeat(np.arange(30), failures)
    log = rl.RepairData(rng.uniform(0, 100, len(system)), system, dict.fromkeys(range(30), 100))
    fit = rl.fit(log, "exponential", groups="system", effect="hazard", random_seed=1)
    rate, sd = draws_of(fit, "rate", "group_sd")
    by_hand = rng.poisson((100 * rate * np.exp(sd * rng.normal(size=(4000, count)))).sum(axis=1))
    for units in ({"count": count}, {"count": 0, "shipments": [count]}):
        found = rl.forecast_failures(fit, 0, 100, random_seed=1, **units)
        assert found.units == count
        assert stats.ks_2samp(found.draws.values.ravel(), by_hand).statistic < 0.045

    fails = -np.expm1(-15 * rate * np.exp(sd * rng.normal(size=(3, 4000, count))))
    system = rl.parallel(fit, rl.parallel(fit, fit))
    assert system.cdf(15).mean() == pytest.approx(fails.prod(axis=0).mean(), rel=0.04)
    found = rl.forecast_failures(system, 0, 15, count, random_seed=1).draws.values.ravel()
    by_hand = (rng.random((4000, count)) < fails.prod(axis=0)).sum(axis=1)
    assert stats.ks_2samp(found, by_hand).statistic < 0.045


def test_each_shipment_has_its_own_effect_and_one_new_lot_shares_one():
    rng = np.random.default_rng(0)
    lot = np.repeat(np.arange(15), 20)
    data = rl.LifeData(
        rng.exponential(np.exp(rng.normal(5, 0.7, 15))[lot]), covariates={"lot": lot}
    )
    fit = rl.fit(data, "exponential", groups="lot", effect="hazard", random_seed=1)
    rate, sd = draws_of(fit, "rate", "group_sd")
    rates = rate * np.exp(sd * rng.normal(size=(4000, 10)))
    spans = 20 - np.arange(10)
    for options, by_hand in (
        ({"shipments": [100] * 10}, rng.binomial(100, -np.expm1(-rates * spans)).sum(axis=1)),
        ({"shipments": [100] * 10, "renew": True}, rng.poisson(100 * rates @ spans)),
        ({"ages": 0, "count": 1000}, rng.binomial(1000, -np.expm1(-rates[:, 0] * 20))),
    ):
        for model in (fit, rl.series(fit, rl.Exponential(1e-12))):
            found = rl.forecast_failures(model, horizon=20, random_seed=1, **options)
            assert stats.ks_2samp(found.draws.values.ravel(), by_hand).statistic < 0.045
            assert found.mean() == pytest.approx(by_hand.mean(), rel=0.06)


def test_too_many_failures_are_refused_before_any_is_simulated(weibull_fit, monkeypatch):
    monkeypatch.delattr("relife_pymc.decisions.counts.Counter.count")
    with pytest.raises(ValueError, match="too many failures"):
        rl.forecast_failures(weibull_fit, horizon=1e6, renew=True)
    for repair in ("perfect", "kijima1", "kijima2"):
        with unwarned(), pytest.raises(ValueError, match="too many failures"):
            rl.forecast_failures(rl.mle(repair_log(repair), "weibull", repair=repair), horizon=1e8)


def test_the_mean_of_very_many_renewals_is_the_time_over_the_mean_life():
    fit = rl.fit(rl.datasets.load("windshields"), "weibull", draws=100, random_seed=1)
    found = rl.forecast_failures(fit, 0, 3000, renew=True, random_seed=1)
    assert found.mean() == pytest.approx((3000 / fit.mttf()).mean(), rel=0.005)
