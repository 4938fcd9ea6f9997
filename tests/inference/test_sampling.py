"""The engines, their options, and how "auto" falls back."""

from types import SimpleNamespace

import arviz as az
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.signal import lfilter
from support import mixed_data, scipy_log_likelihood, unwarned

import relife_pymc as rl
from relife_pymc.core import display
from relife_pymc.inference.auto import sample_auto
from relife_pymc.inference.engines import importance, population
from relife_pymc.inference.engines.convergence import convergence
from relife_pymc.inference.engines.proposal import StudentMixture
from relife_pymc.inference.engines.target import Settings, Target
from relife_pymc.inference.sample import sample
from relife_pymc.model import likelihood


@pytest.mark.parametrize(
    "method",
    [
        "auto",
        "population",
        "sir",
        "laplace",
        pytest.param("nuts", marks=pytest.mark.slow),
        pytest.param("metropolis", marks=pytest.mark.slow),
    ],
)
def test_the_same_seed_gives_the_same_draws(windshields, method):
    def draws(seed):
        with unwarned():
            fit = rl.fit(
                windshields,
                "exponential",
                method=method,
                draws=50,
                tune=50,
                chains=2,
                random_seed=seed,
                progressbar=False,
            )
        return fit["rate"].draws.values

    first = draws(1)
    assert first.shape == (2, 50)
    assert np.array_equal(first, draws(1))
    assert not np.array_equal(first, draws(2))


def test_too_few_draws_warn_without_a_fallback(windshields):
    with pytest.warns(
        rl.ReliabilityWarning, match="Do not trust.*effective sample size.*more draws"
    ):
        fit = rl.fit(windshields, "weibull", draws=50, chains=1, random_seed=1)
    assert fit.method == "independence"
    assert "WARNING" in repr(fit)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["metropolis", "nuts"])
def test_starting_values_and_burn_in(windshields, method):
    starts = [{"rate": 1e-30}, {"rate": 0.25}]
    with unwarned():
        fit = rl.fit(
            windshields,
            "exponential",
            method=method,
            initvals=starts,
            chains=2,
            draws=20,
            tune=0,
            thin=1,
            random_seed=1,
            progressbar=False,
        )
    first = fit["rate"].draws.values[:, 0]
    assert first[0] < 0.01 < first[1]


def test_thinning(windshields):
    ess = [
        rl.fit(windshields, "nlfr", thin=thin, random_seed=1).diagnostics["ess_bulk"]
        for thin in (1, 8)
    ]
    assert ess[0] < 3000 < ess[1]


def test_starting_values_for_coefficients(fluid_fit):
    spec = fluid_fit.spec
    point = spec.start({"coef": [60, -17], "beta": 0.7})
    assert_allclose(spec.table(spec.values_at(point[None])), [[60, -17, 0.7]])


@pytest.mark.parametrize("last", ["population", pytest.param("nuts", marks=pytest.mark.slow)])
def test_auto_falls_back_and_says_so(windshields, monkeypatch, last):
    monkeypatch.setattr(importance.Adaptive, "adapt", lambda self: None)
    monkeypatch.setattr(importance.Adaptive, "refit", lambda self, more: None)
    monkeypatch.setattr(importance.compat, "psis", lambda w: (w, 0.9))
    if last == "nuts":
        monkeypatch.setattr(population._Walkers, "move", lambda self: 0.0)
    with pytest.warns(rl.ReliabilityWarning, match="does not fit"):
        fit = rl.fit(
            windshields, "exponential", priors={"rate": pm.Gamma.dist(2, 10)}, random_seed=1
        )
    assert fit.method == last
    assert "Pareto k is 0.90" in repr(fit)
    assert fit["rate"].mean() == pytest.approx(90 / (10 + windshields.time.sum()), rel=0.015)
    if last == "nuts":
        assert "walkers failed too" in repr(fit)
        assert not fit.idata.sample_stats["diverging"].any()


def test_walkers_cross_a_funnel_and_share_out_two_modes():
    def funnel(u):
        return stats.norm.logpdf(u[:, 0], 0, 3) + stats.norm.logpdf(u[:, 1], 0, np.exp(u[:, 0] / 2))

    def two_modes(u):
        narrow, wide = stats.norm(0, 0.3), stats.norm(3, 1)
        return np.logaddexp(narrow.logpdf(u).sum(1), wide.logpdf(u).sum(1) + np.log(3))

    def first_coordinate(density, size):
        target = Target(density, np.zeros(size), np.eye(size))
        with np.errstate(all="ignore"):
            found = sample(target, "population", Settings(draws=4000), np.random.default_rng(0))
        assert not found.faults()
        return found.points[..., 0].ravel()

    def mixed_cdf(x):
        return stats.norm.cdf(x, 0, 0.3) / 4 + 3 * stats.norm.cdf(x, 3, 1) / 4

    assert stats.kstest(first_coordinate(funnel, 2), stats.norm(0, 3).cdf).statistic < 0.025
    assert stats.kstest(first_coordinate(two_modes, 3), mixed_cdf).statistic < 0.025


def test_the_proposal_learns_a_banana_and_a_second_mode():
    def banana(u):
        return -(u[:, 0] ** 2) / 2 - (u[:, 1] - u[:, 0] ** 2) ** 2 / 0.08

    def two_modes(u):
        return special.logsumexp(
            [-(u**2).sum(1) / 0.5, -((u - 2) ** 2).sum(1) / 0.5 + np.log(3)], axis=0
        )

    for density, size, mean, sd in ((banana, 2, 1, 2.04**0.5), (two_modes, 3, 1.5, 1)):
        found = sample_auto(
            Target(density, np.zeros(size), np.eye(size)), Settings(), np.random.default_rng(0)
        )
        assert found.method == "independence"
        assert found.points[..., 1].mean() == pytest.approx(mean, abs=0.1 * sd)
        assert found.points[..., 1].std() == pytest.approx(sd, rel=0.1)


def test_a_hard_posterior_against_quadrature():
    data = rl.datasets.load("electronic_devices")
    given = {
        "a": pm.Weibull.dist(0.5, 0.012),
        "b": pm.LogNormal.dist(-5.1, 3.2),
        "k": pm.LogNormal.dist(0.7, 1),
    }
    fit = rl.fit(data, "nlfr", priors=given, random_seed=1)
    priors = [
        stats.weibull_min(0.5, scale=0.012),
        *(stats.lognorm(s, scale=np.exp(m)) for m, s in ((-5.1, 3.2), (0.7, 1))),
    ]
    axes = (
        np.linspace(-22, -3.5, 90),
        np.concatenate([np.linspace(-20, -6.6, 70), np.linspace(-6.5, -3.5, 250)]),
        np.linspace(-4, 5, 110),
    )
    a, b, k = map(np.exp, np.meshgrid(*axes, indexing="ij", sparse=True))
    log_mass = sum(np.log(a + k * b * (b * t) ** (k - 1)) - a * t - (b * t) ** k for t in data.time)
    for prior, x, axis in zip(priors, (a, b, k), axes, strict=True):
        log_mass = log_mass + prior.logpdf(x) + np.log(x * np.gradient(axis).reshape(x.shape))
    mass = special.softmax(log_mass)
    for name, x in zip("abk", np.log(np.broadcast_arrays(a, b, k)), strict=True):
        mean = (mass * x).sum()
        sd = np.sqrt((mass * (x - mean) ** 2).sum())
        draws = np.log(fit[name].draws.values)
        assert draws.mean() == pytest.approx(mean, abs=0.1 * sd)
        assert draws.std() == pytest.approx(sd, rel=0.1)


def test_a_poor_laplace_approximation_warns():
    data = rl.LifeData([3, 11, 26, 70, 90], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 5000])
    with pytest.warns(rl.ReliabilityWarning, match="Laplace approximation is poor"):
        priors = {"eta": pm.LogNormal.dist(12, 20)}
        rl.fit(data, "weibull", priors=priors, method="laplace", random_seed=1)


def test_large_data_get_a_checked_laplace_posterior():
    rng = np.random.default_rng(0)
    x = rng.normal(size=30_000)
    y = 1 + 0.5 * x + 0.7 * rng.normal(size=len(x))
    fit = rl.fit(
        rl.LifeData(np.exp(y), covariates={"x": x}), "lognormal", formula="x", random_seed=1
    )
    line = stats.linregress(x, y)
    assert fit.method == "laplace"
    assert fit.diagnostics["importance_efficiency"] >= 0.99
    assert fit["coef[x]"].mean() == pytest.approx(line.slope, abs=0.1 * line.stderr)
    assert fit["coef[x]"].sd() == pytest.approx(line.stderr, rel=0.05)


def test_many_rows_with_few_failures_stay_exact():
    t = np.random.default_rng(0).uniform(1, 2, 25_000)
    fit = rl.fit(
        rl.LifeData(t, np.arange(len(t)) < 2),
        "exponential",
        priors={"rate": pm.Gamma.dist(1, 1)},
        random_seed=1,
    )
    assert fit.method == "independence"
    assert fit["rate"].mean() == pytest.approx(3 / (1 + t.sum()), rel=0.05)


def test_blocks_and_threads_add_up(monkeypatch):
    for name, value in {"BLOCK_ROWS": 3, "BLOCK_CELLS": 7, "THREADED_CELLS": 1}.items():
        monkeypatch.setattr(likelihood, name, value)
    data, beta = mixed_data(), np.linspace(1, 2, 5)[:, None]
    total = rl.model.build_spec(data, "weibull").likelihood.total(
        {"beta": beta, "eta": 40 + 0 * beta}
    )
    assert_allclose(
        total, scipy_log_likelihood(stats.weibull_min(beta, scale=40), data) @ data.count
    )


def test_slow_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(display, "PROGRESS_DELAY", 0)
    with display.progress("Outer"), display.progress("Inner"):
        shown = ""
        while "Outer" not in shown:
            shown += capsys.readouterr().err
    assert "\r" not in shown  # a captured stream is no terminal
    assert "Inner" not in shown + capsys.readouterr().err


@pytest.mark.parametrize("shape", [(4, 1000), (3, 501), (2, 25)])
def test_convergence_is_arvizs(shape):
    memories = (0, 0.5, 0.9, 0.999, -0.5)
    noise = np.random.default_rng(0).normal(size=(5, *shape))
    # Rounding makes ties, as a rejected proposal does.
    draws = np.array([lfilter([1], [1, -r], x) for r, x in zip(memories, noise, strict=True)])
    draws = draws.round(1) + np.arange(shape[0])[:, None] / 10
    theirs = [[az.ess(x), az.ess(x, method="tail", prob=(0.05, 0.95)), az.rhat(x)] for x in draws]
    assert_allclose(convergence(draws), np.array(theirs, float), rtol=1e-6)
    broken = np.array([0 * draws[0], draws[0] * np.nan, np.where(draws[0] > 1, np.inf, 0)])
    assert convergence(broken).tolist() == [[0, 0, np.inf]] * 3


@pytest.mark.parametrize("move", ["_step", "_jump", "_jump_to_peak"])
def test_each_move_of_the_walkers_leaves_the_target_as_it_is(move):
    """A narrow component beside a wide one makes the moves far from symmetric."""
    rng = np.random.default_rng(0)
    proposal = StudentMixture.guarded(
        np.ones(2), np.array([[1.0], [-1]]), np.array([[[0.1]], [[2]]])
    )
    adaptive = SimpleNamespace(rng=rng, proposal=proposal, around_peaks=proposal, points=np.asarray)
    adaptive.target = Target(lambda u: -(u[:, 0] ** 2) / 2, np.zeros(1), np.eye(1))
    walkers = population._Walkers(adaptive, rng.standard_normal((20_000, 1)))
    assert min(getattr(walkers, move)() for _ in range(20)) > 0.1
    assert stats.kstest(walkers.z[:, 0], "norm").pvalue > 1e-3
