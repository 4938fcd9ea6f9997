"""The engines for many coefficients, many groups and many ages, against exact answers."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import threadpoolctl
from numpy.testing import assert_allclose
from scipy import special, stats
from support import mixed_data, unwarned

import relife_pymc as rl
from relife_pymc.core import threads
from relife_pymc.inference import auto
from relife_pymc.inference.collapse import Collapsed
from relife_pymc.inference.targets import target_of
from relife_pymc.model import build_spec

MODELS = {
    "time": ("weibull", {"formula": "x + supplier"}),
    "hazard": ("lognormal", {"formula": "x + supplier", "effect": "hazard"}),
    "two formulas": ("weibull", {"formula": {"eta": "x", "beta": "supplier"}}),
    "bounded": ("gamma", {"formula": "x", "priors": {"coef": pm.Uniform.dist(-9, 9)}}),
    "sum": ("additive_weibull", {"formula": "x + supplier"}),
    "groups": ("exponential_power", {"formula": "x", "groups": "supplier"}),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_is_that_of_the_density(name):
    family, options = MODELS[name]
    target = target_of(build_spec(mixed_data(), family, **options))
    size = len(target.start)
    u = target.start + 0.2 * np.random.default_rng(0).normal(size=(2, size)) @ target.basis.T
    density, gradient = target.gradient(u, True)
    steps = [
        (target.log_density(u + h) - target.log_density(u - h)) / 2e-5 for h in 1e-5 * np.eye(size)
    ]
    assert_allclose(density, target.log_density(u))
    assert_allclose(gradient, np.transpose(steps), rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize(("rows", "slopes"), [(60, 15), (400, 40)])
def test_many_coefficients_against_least_squares(rows, slopes):
    """With flat priors, a lognormal regression's posterior is Student's t and a chi-square."""
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(5, 2, (rows, slopes))).add_prefix("x")
    y = x.to_numpy() @ rng.normal(0, 0.05, slopes) + 0.4 * rng.normal(size=rows)
    fit = rl.fit(
        rl.LifeData(np.exp(y), covariates=x), "lognormal", formula="+".join(x), random_seed=1
    )
    assert fit.method == "gradient"
    design = np.column_stack([np.ones(rows), x])
    coef, (squares,), *_ = np.linalg.lstsq(design, y)
    freedom = rows - slopes - 1
    se = np.sqrt(squares / freedom) * np.linalg.norm(np.linalg.pinv(design), axis=1)
    scores = (fit["coef"].draws.values.reshape(4000, -1) - coef) / se
    assert np.abs(scores.mean(axis=0)).max() < 0.13  # four Monte Carlo errors
    assert_allclose(scores.std(axis=0), stats.t(freedom).std(), rtol=0.1)
    shares = stats.chi2(freedom).cdf(squares / fit["sigma"].draws.values ** 2)
    assert_allclose(np.quantile(shares, [0.05, 0.5, 0.95]), [0.05, 0.5, 0.95], atol=0.05)


@pytest.mark.parametrize("failures", [1, 3])
def test_many_skewed_cells_against_their_gammas(failures):
    """Each cell's rate is Gamma(failures), whose log has a long tail that a normal lacks."""
    cell = np.repeat(np.arange(16), failures)
    t = np.exp(np.sin(cell)) * np.random.default_rng(0).exponential(size=len(cell))
    data = rl.LifeData(t, covariates={"cell": cell})
    priors = {"coef": pm.Normal.dist(0, 1000)}
    fit = rl.fit(data, "exponential", formula="0 + C(cell)", priors=priors, random_seed=1)
    assert fit.method == "gradient"
    used = np.exp(-fit["coef"].draws.values) * np.bincount(cell, data.time)
    shares = np.array([0.01, 0.05, 0.5, 0.95])
    found = (used.reshape(-1, 1) < stats.gamma(failures).ppf(shares)).mean(axis=0)
    # Four Monte Carlo errors, at an effective 500 draws of each cell.
    assert (np.abs(found - shares) < 4 * np.sqrt(shares * (1 - shares) / 8000)).all(), found


def test_two_modes_are_told_with_groups_too():
    t, lot = np.array([50.0, 80, 120, 160, 200, 100]), np.arange(6) % 2
    prior = pm.Mixture.dist([0.9, 0.1], pm.LogNormal.dist([-0.5, 1.2], 0.05))
    model = {"groups": "lot", "fixed": {"eta": 130}, "priors": {"beta": prior}}
    with pytest.warns(rl.ReliabilityWarning, match="two modes"):
        rl.fit(rl.LifeData(t, covariates={"lot": lot}), "weibull", random_seed=1, **model)


def lots(count, units, sd):
    rng = np.random.default_rng(0)
    lot = np.repeat(np.arange(count), units)
    t = np.exp(rng.normal(0, sd, count))[lot] * rng.exponential(size=len(lot))
    return rl.LifeData(np.minimum(t, 1), t < 1, covariates={"lot": lot})


@pytest.mark.parametrize(("count", "units", "sd"), [(30, 3, 1.0), (8, 100, 0.5), (40, 10, 0.0)])
def test_lots_against_quadrature(count, units, sd):
    """Exponential lives, so that each lot is its failures and its time on test."""
    data = lots(count, units, sd)
    fit = rl.fit(
        data, "exponential", groups="lot", priors={"rate": pm.LogNormal.dist(0, 3)}, random_seed=1
    )
    assert "integrated out" in repr(fit)
    failures, time = (np.bincount(data.covariates["lot"], x) for x in (data.failed, data.time))
    level, spread = np.linspace(-1.6, 1.6, 81), np.linspace(0.01, 2.5, 125)
    z = np.linspace(-6, 6, 301)
    effect = spread[:, None] * z
    log_mass, first_lot = -(level[:, None] ** 2) / 18 - spread**2 / 2, None
    for r, used in zip(failures, time, strict=True):
        log_rate = level[:, None, None] - effect
        joint = r * log_rate - used * np.exp(log_rate) - z**2 / 2
        log_mass = log_mass + special.logsumexp(joint, axis=-1)
        first_lot = special.softmax(joint, axis=-1) if first_lot is None else first_lot
    mass = special.softmax(log_mass)[..., None] * first_lot
    for draws, exact in (
        (np.log(fit["rate"].draws), level[:, None, None]),
        (fit["group_sd"].draws, spread[:, None]),
        (fit["group_effect[0]"].draws, effect),
    ):
        mean = (mass * exact).sum()
        deviation = np.sqrt((mass * (exact - mean) ** 2).sum())
        assert float(draws.mean()) == pytest.approx(mean, abs=0.13 * deviation)
        assert float(draws.std()) == pytest.approx(deviation, rel=0.1)


@pytest.mark.slow
def test_a_poor_quadrature_of_the_lots_is_not_used(monkeypatch):
    monkeypatch.setattr(Collapsed, "error", lambda self, u: 1.0)
    with unwarned():
        assert "integrated out" not in repr(
            rl.fit(lots(3, 5, 0.5), "exponential", groups="lot", random_seed=1)
        )


def fleet(beta, n=20_000):
    ages = np.random.default_rng(0).uniform(0, 1, n)
    failures = np.array([0.3, 0.5, 0.7, 0.8, 0.9]) ** (1 / beta)
    return rl.LifeData(np.r_[failures, ages], np.arange(n + 5) < 5), failures, ages


@pytest.mark.parametrize("beta", [0.3, 1, 4, 30, 150])
def test_a_few_ages_stand_for_a_fleets(beta):
    data, _, _ = fleet(beta)
    likelihood = build_spec(data, "weibull").likelihood.condensed()
    assert likelihood.n_rows < 150
    eta = ((data.time**beta).sum() / 5) ** (1 / beta)
    exact = stats.weibull_min(beta, scale=eta)
    expected = np.where(data.failed, exact.logpdf(data.time), exact.logsf(data.time)).sum()
    found = likelihood.total({"beta": np.array([[beta]]), "eta": np.array([[eta]])})
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_fleets_posterior_and_its_check(monkeypatch):
    data, failures, _ = fleet(3, 2000)
    fit = rl.fit(data, "weibull", random_seed=1)
    assert fit.diagnostics["condensing_error"] < 1e-4
    beta = np.exp(np.linspace(-2, 3.5, 400))
    mass = special.softmax(
        5 * np.log(beta)
        + beta * np.log(failures).sum()
        - 5 * np.log((data.time ** beta[:, None]).sum(1))
    )
    assert fit["beta"].mean() == pytest.approx(mass @ beta, abs=0.1 * fit["beta"].sd())
    monkeypatch.setattr(auto, "_CONDENSED_ERROR", 0.0)
    assert "condensing_error" not in rl.fit(data, "weibull", random_seed=1).diagnostics


def test_blas_has_one_thread_during_a_fit_and_its_own_afterwards():
    def in_use():
        return {pool["num_threads"] for pool in threads._blas().info()}

    with threadpoolctl.threadpool_limits(2, "blas"):
        with threads.one_blas_thread():
            with threads.one_blas_thread():
                pass
            assert in_use() == {1}
        assert in_use() == {2}


@pytest.mark.parametrize(
    ("groups", "size", "sd", "failed", "shape"), [(8, 10, 3, 0.5, 3), (20, 30, 2, 0.3, 4)]
)
def test_the_effects_of_lots_with_no_failure_follow_their_density(groups, size, sd, failed, shape):
    rng = np.random.default_rng(0)
    lot = np.repeat(np.arange(groups), size)
    t = 100 * np.exp(rng.normal(0, sd, groups))[lot] * rng.weibull(shape, len(lot))
    stop = np.quantile(t, failed)
    data = rl.LifeData(np.minimum(t, stop), t <= stop, covariates={"lot": lot})
    with unwarned():
        fit = rl.fit(data, "weibull", groups="lot", random_seed=1)
    assert "quadrature_error" in fit.diagnostics
    beta, eta, spread = (
        fit[name].draws.values.reshape(-1, 1) for name in ("beta", "eta", "group_sd")
    )
    z = np.linspace(-6, 6, 1201)
    with np.errstate(over="ignore"):
        density = np.exp(-(z**2) / 2 - size * (stop / eta / np.exp(spread * z)) ** beta)
    cdf = (np.cumsum(density, axis=1) - density / 2) / density.sum(axis=1, keepdims=True)
    empty = np.flatnonzero(np.bincount(lot, t <= stop) == 0)
    drawn = fit["group_effect"].draws.values.reshape(-1, groups)[:, empty] / spread
    shares = np.ravel([np.interp(row, z, own) for row, own in zip(drawn, cdf, strict=True)])
    assert stats.kstest(shares, "uniform").pvalue > 1e-3
    assert shares.min() > 1e-7
