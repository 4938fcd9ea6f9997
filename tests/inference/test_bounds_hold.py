"""A bound holds, or says that it may not. `benchmarks/joins.py` has the full study."""

import joins
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import unwarned

import relife_pymc as rl


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        "the same, shape from 1.5 to 3",
        "threshold 0, shape 4",
        "three steps, shape 4",
        "entry from 20, 100 units",
        "2 modes, 5 failures each",
    ],
)
def test_a_small_run_of_the_study(design):
    found = [joins.one_sample(design, 0, index) for index in range(100)]
    for key in found[0]:
        low, high, warned = np.array([each[key] for each in found]).T
        assert max((low & ~warned).sum(), (high & ~warned).sum()) <= stats.binom(100, 0.08).ppf(
            0.99
        )


@pytest.mark.parametrize(
    "options", [{}, {"priors": {"beta": rl.between(1.5, 3)}}, {"fixed": {"beta": 2}}]
)
def test_truncated_data_warn_whatever_is_known_of_the_shape(options):
    times = 120 * np.sqrt(-np.log1p(-0.5 * np.arange(0.5, 30) / 30))
    with pytest.warns(rl.ReliabilityWarning, match="share of all units that fail by 100"):
        fit = rl.fit(rl.LifeData(times, truncated_at=100), "weibull", random_seed=1, **options)
    low, middle, high = fit.reliability(100).quantile([0.05, 0.5, 0.95])
    assert low < 0.5 < high
    assert middle < 0.9


@pytest.mark.parametrize(("shape", "start", "units"), [(4, 0, 15), (1.5, 1, 15), (2, 1, 50)])
def test_a_threshold_has_the_posterior_of_its_stated_prior(shape, start, units):
    """By quadrature in the threshold and the shape, with the scale integrated out."""
    times = start + np.random.default_rng(0).weibull(shape, units)
    fit = rl.fit(rl.LifeData(times), "weibull3", random_seed=1)
    edges = np.append(0, special.expit(np.linspace(-9, 12, 400)))
    thresholds, beta = (
        times.min() * (edges[1:] + edges[:-1]) / 2,
        np.geomspace(0.2, 60, 200)[:, None],
    )
    x = np.log(times - thresholds[:, None])
    log_sums = special.logsumexp(beta[..., None] * x, axis=2)
    log_mass = (units - 1) * np.log(beta) + (beta - 1) * x.sum(axis=1) - units * log_sums
    mass = special.softmax(log_mass + np.log(np.diff(stats.beta(0.04, 0.6).cdf(edges))))
    for level in (0.05, 0.5, 0.95):
        since = np.maximum(fit.b_life(10).quantile(level) - thresholds, 1e-3)
        needed = -np.log(0.9) * np.exp(np.minimum(log_sums - beta * np.log(since), 50))
        assert (mass * special.gammaincc(units, needed)).sum() == pytest.approx(level, abs=0.025)


def test_under_late_entry_the_shape_is_flat_below_the_knee_and_youth_is_warned_of():
    rng = np.random.default_rng(0)
    entry = rng.uniform(20, 30, 300)
    lives = 40 * ((entry / 40) ** 3 + rng.exponential(size=300)) ** (1 / 3)
    data = rl.LifeData(np.minimum(lives, entry + 3), lives < entry + 3, entry=entry)
    with pytest.warns(
        rl.ReliabilityWarning, match="Hardly any unit was observed before the age 20"
    ):
        fit = rl.fit(data, "weibull", random_seed=1)
    run = data.time - entry
    ages = rng.choice(300, 200_000, p=run / run.sum())
    knee = np.sqrt(1 / np.log(entry[ages] + run[ages] * rng.random(200_000)).var() - 1)
    assert fit.spec.conditional_priors["beta"].knee == pytest.approx(knee, rel=0.01)
    beta, kept = fit.spec.conditional_priors["beta"].propose(
        fit.spec.variables["beta"], 8000, {}, None, rng
    )
    beta = beta[kept]
    shares = np.diff(np.arcsinh(np.array([1, 4, 16, 64]) / knee))
    counts = np.histogram(beta, [1, 4, 16, 64])[0]
    assert_allclose(counts / counts.sum(), shares / shares.sum(), atol=0.03)


def test_a_forecast_from_few_failures_of_each_mode_says_so():
    times = [150, 300, 420, 500, 610, 700, 820, 950, 1000]
    data = rl.LifeData(times, [1] * 8 + [0], count=[1] * 8 + [392], mode=[*"aabbccdd", None])
    modes = rl.competing_risks(dict.fromkeys("abcd", "weibull"))
    with pytest.warns(rl.ReliabilityWarning, match=r"about 15% .* rl.series\(fit\).share_prior"):
        fit = rl.fit(data, modes, random_seed=1)
    shared = rl.series(fit).share_prior().cumulative_hazard(1000).median()
    assert 396 * shared == pytest.approx(stats.gamma(8.5).median(), rel=0.04)
    with unwarned():
        assert "few failures for each mode" in rl.forecast_failures(fit, horizon=1000).warnings[-1]
        assert rl.forecast_failures(fit, horizon=50).warnings == fit.warnings
        parts = [
            rl.fit(rl.LifeData(data.time, data.mode == mode, count=data.count), "weibull")
            for mode in "abcd"
        ]
        assert any(
            "each part" in x for x in rl.forecast_failures(rl.series(parts), 1000, 1000).warnings
        )
