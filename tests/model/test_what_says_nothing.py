"""What carries no information changes nothing, and default priors vary smoothly with the data.

Posteriors are compared by quadrature of the package's density, so that no noise hides a jump.
"""

import bounds
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special
from support import unwarned

import relife_pymc as rl
from relife_pymc.model import build_spec

FAMILIES = ["weibull", "lognormal", "gompertz", "exponential_power", "gamma", "loglogistic"]


def random_case(seed):
    """3 to 8 failures, with survivors that were stopped at the last of them."""
    rng = np.random.default_rng(seed)
    times = np.sort(100 * rng.weibull(rng.uniform(1.2, 4), 30))[: rng.integers(3, 9)]
    rows = [(t, t, 1) for t in times] + [(times[-1], np.inf, rng.choice([0, 2, 20, 200]))]
    family = FAMILIES[seed % len(FAMILIES)]
    options = {"priors": {"beta": rl.between(1, 4)}} if seed % 12 == 6 else {}
    return rows, family, options


def assert_same_posterior(one, other, family, options, atol, likelihood=True):
    """In the probability that the B10 life is below its 5%, 50% and 95% points.

    A time that moves has its true effect on the `likelihood`, which can be left out.
    """
    first, second = (build_spec(as_data(data), family, **options) for data in (one, other))
    points, weights = bounds.plane_quadrature(first)
    values, weights = first.values_at(points[weights > 1e-9]), weights[weights > 1e-9]
    change = second.prior.log_density(values) - first.prior.log_density(values)
    if likelihood:
        change += second.likelihood.total(values) - first.likelihood.total(values)
    lives = first.life(values, {}).b_life(10)
    cuts = np.quantile(lives[:, 0], [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    changed = special.softmax(np.log(weights) + change)
    assert_allclose(changed @ (lives <= cuts), weights @ (lives <= cuts), atol=atol)


def as_data(rows):
    if not isinstance(rows, list):
        return rows
    lower, upper, count = np.transpose(rows)
    return rl.LifeData.from_intervals(lower, upper, count=count)


@pytest.mark.parametrize("seed", range(18))
def test_for_lives(seed):
    rows, family, options = random_case(seed)
    *failures, (last, _, running) = rows
    for changed in (
        [*rows, (1e-200 * last, np.inf, 100)],
        [*rows, (0, 1e200 * last, 5)],
        [*failures, (last, 1e200 * last, running)],
    ):
        assert_same_posterior(rows, changed, family, options, 0.002)
    for changed in (
        [*rows, (1e-4 * last, np.inf, 1000)],
        [(0.9999 * t, t, 1) for t, *_ in failures] + rows[-1:],
        [*failures, (1.001 * last, np.inf, running)],
        [*failures, (0.999 * last, np.inf, running)],
        [*failures[:-1], (1.001 * last, 1.001 * last, 1), rows[-1]],
    ):
        assert_same_posterior(rows, changed, family, options, 0.02, likelihood=False)


@pytest.mark.parametrize("seed", range(4))
def test_for_repairs(seed):
    times = np.sort(100 * np.random.default_rng(seed).random(4 + seed))
    log, names = rl.RepairData(times), ["A"] * len(times)
    for changed in (
        rl.RepairData(times, end=1.001 * times[-1]),
        rl.RepairData(times, names, end={"A": times[-1], **dict.fromkeys("BCDEF", 1e-30)}),
    ):
        assert_same_posterior(log, changed, "weibull", {}, 0.02)


def test_a_far_bound_is_a_survivor_to_the_fit_and_to_the_mle():
    def data(end):
        return rl.LifeData.from_intervals(
            [0, 1, 2, 3, 4, 6], [1, 2, 3, 4, 6, end], count=[3, 6, 9, 8, 7, 12]
        )

    assert_same_posterior(data(np.inf), data(10_000), "gompertz", {}, 0.005)
    assert rl.mle(data(10_000), "gompertz").params == pytest.approx(
        {"a": 0.1131, "b": 0.2125}, abs=1e-4
    )


def test_young_survivors_count_only_through_the_likelihood():
    """They rule out the lowest shapes. Given one, eta^-beta is Gamma(3, the sum of t^beta)."""
    times, count = np.array([400, 900, 1300, 0.01]), np.array([1, 1, 1, 100])
    with unwarned():
        fit = rl.fit(rl.LifeData(times, [1, 1, 1, 0], count=count), "weibull", random_seed=1)
    beta = np.geomspace(0.05, 30, 2000)
    total = (times / 900) ** beta[:, None] @ count
    mass = special.softmax(
        2 * np.log(beta) + beta * np.log(times[:3] / 900).sum() - 3 * np.log(total)
    )
    cuts = fit.b_life(10).quantile([0.05, 0.5])[:, None] / 900
    assert_allclose(
        special.gammaincc(3, -np.log(0.9) * total / cuts**beta) @ mass, [0.05, 0.5], rtol=0.25
    )


def test_far_bounds_alone_are_no_failures():
    bounds = []
    for end in (np.inf, 1e30):
        with pytest.warns(rl.ReliabilityWarning, match="There are no failures"):
            fit = rl.fit(
                rl.LifeData.from_intervals([100], [end], count=[20]), "exponential", random_seed=1
            )
        bounds.append(fit.b_life(10).lower_bound(0.95))
    assert bounds[1] == pytest.approx(bounds[0], rel=0.1)


def test_a_unit_that_has_not_run_covers_no_ages_and_no_covariates():
    times, x = [22, 25, 27, 31, 24, 29, 1e-9], [1.0, 2, 1, 2, 1, 2, 50]
    data = rl.LifeData(times, [1] * 6 + [0], entry=[20] * 6 + [0], covariates={"x": x})
    with pytest.warns(rl.ReliabilityWarning, match="below the age from which any unit"):
        rl.mle(data, "weibull", fixed={"beta": 3}).reliability(2)
    with pytest.warns(rl.ReliabilityWarning, match="run from 1 to 2"):
        rl.mle(data, "weibull", formula="x", fixed={"beta": 3}).b_life(10, {"x": 50})


def test_a_far_bound_does_not_stretch_a_plot():
    times = [20, 35, 50, 60, 70]
    fit = rl.fit(rl.LifeData.from_intervals(times, [*times[:4], 1e9]), "weibull", random_seed=1)
    for plot in (rl.plot_reliability, rl.plot_hazard, rl.plot_probability):
        assert plot(fit, ax=Figure().subplots()).get_xlim()[1] < 1000


def test_the_share_of_random_stops_does_not_fall_as_failures_crowd_together():
    def share(units):
        lives, stops = np.random.default_rng(0).exponential(size=(2, units))
        spec = build_spec(rl.LifeData(np.minimum(lives, stops), lives < stops), "weibull")
        return spec.observations.time_scale.set_time_share

    assert share(50_000) == pytest.approx(share(500), rel=0.15)
