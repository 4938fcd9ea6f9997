"""Thresholds, mixtures, and the generalized gamma, normal and Gumbel, against exact posteriors."""

import mpmath as mp
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import unwarned

import relife_pymc as rl


def assert_like_grid(fit, grids, log_density):
    """The posterior's quantiles, against a density on a grid of its parameters."""
    weights = np.exp(log_density - log_density.max())
    for axis, (name, grid) in enumerate(grids.items()):
        marginal = weights.sum(axis=tuple(j for j in range(weights.ndim) if j != axis))
        cdf = (np.cumsum(marginal) - marginal / 2) / marginal.sum()
        found = np.interp(fit[name].quantile([0.05, 0.5, 0.95]), grid, cdf)
        assert_allclose(found, [0.05, 0.5, 0.95], atol=0.025, err_msg=name)


@pytest.mark.parametrize("shape", [0.6, 2])
def test_the_threshold_weibull_with_tied_first_failures(shape):
    t = np.round(20 + 30 * np.random.default_rng(0).weibull(shape, 25))
    t = np.append(t, [t.min()] * 2)
    priors = {"beta": pm.LogNormal.dist(0, 1), "eta": pm.LogNormal.dist(3, 1)}
    priors["threshold"] = pm.Uniform.dist(0, t.min() + 0.5)
    with unwarned():
        fit = rl.fit(rl.LifeData(t), "weibull3", priors=priors, draws=4000, random_seed=1)
    if shape < 1:
        assert "how the first failures were rounded" in fit.warnings[0]
    assert "steps of 1" in repr(fit)
    top = t.min() + 0.5
    below = np.geomspace(top, 3e-3, 500)  # the grid is even in the log of this
    grids = {
        "beta": np.geomspace(0.2, 12, 45),
        "eta": np.geomspace(3, 200, 55),
        "threshold": top - below,
    }
    beta, eta, start = np.meshgrid(*grids.values(), indexing="ij", sparse=True)
    density = stats.norm.logpdf(np.log(beta)) + stats.norm.logpdf(np.log(eta), 3) + np.log(below)
    for x in t:
        low, high = ((np.maximum(x + d - start, 0) / eta) ** beta for d in (-0.5, 0.5))
        density = density - low + np.log(-np.expm1(low - high))
    assert_like_grid(fit, grids, density)


def test_the_thresholds_mle_is_the_regular_maximum_or_absent():
    t = 50 + 30 * np.random.default_rng(0).weibull(2.2, 60)
    ml = rl.mle(rl.LifeData(t), rl.shifted("weibull"))
    shape, start, scale = stats.weibull_min.fit(t, 2, loc=45, scale=30)
    assert ml.params == pytest.approx({"beta": shape, "eta": scale, "threshold": start}, rel=1e-3)
    assert ml.loglik == pytest.approx(stats.weibull_min.logpdf(t, shape, start, scale).sum(), 1e-7)
    early = rl.LifeData(50 + 30 * np.random.default_rng(0).weibull(0.5, 30))
    with pytest.raises(rl.NoMLEError, match="no regular MLE"):
        rl.mle(early, "shifted_weibull")
    assert 49 < rl.fit(early, "shifted_weibull", random_seed=1)["threshold"].median() < 50.01


@pytest.mark.parametrize("formula", ["x", {"eta": "x"}])
def test_a_formula_stretches_the_threshold_unless_it_is_on_the_scale(formula):
    x = np.arange(120) % 2
    wear = 30 * np.random.default_rng(0).weibull(2.5, 120) * 2.0**x
    start = 40 * 2.0**x if formula == "x" else 40
    data = rl.LifeData(np.minimum(start + wear, 150), start + wear < 150, covariates={"x": x})

    def loss(p):
        life = stats.weibull_min(
            p[0], p[1] * (p[3] ** x if formula == "x" else 1), p[2] * p[3] ** x
        )
        return -np.where(data.failed, life.logpdf(data.time), life.logsf(150)).sum()

    best = optimize.minimize(loss, [2.5, 40, 30, 2], method="Nelder-Mead", tol=1e-7)
    assert rl.mle(data, "weibull3", formula=formula).loglik == pytest.approx(-best.fun, abs=1e-4)
    flat = {"threshold": pm.Uniform.dist(0, 150)}  # the default favours 0, and the MLE does not
    fit = rl.fit(data, "weibull3", formula=formula, priors=flat, random_seed=1)
    low, high = fit["threshold"].eti(0.9)
    assert low < best.x[1] < high


def test_a_mixture_against_quadrature():
    rng = np.random.default_rng(0)
    t = np.where(rng.random(60) < 0.3, 10 * rng.exponential(size=60), 100 * rng.weibull(4, 60))
    data = rl.LifeData(np.minimum(t, 110), t < 110)
    fit = rl.fit(data, "weibull/weibull", fixed={"beta_1": 1}, draws=4000, random_seed=1)
    grids = {
        "eta_1": np.geomspace(1, 130, 45),
        "beta_2": np.geomspace(1.5, 14, 35),
        "eta_2": np.geomspace(75, 135, 40),
        "weight_1": np.linspace(0.01, 0.8, 40),
    }
    eta_1, beta, eta_2, weight = np.meshgrid(*grids.values(), indexing="ij", sparse=True)
    scale = stats.norm(np.log(t[t < 110].max() / 2), 2.5)
    density = scale.logpdf(np.log(eta_1)) + scale.logpdf(np.log(eta_2))
    density = density + stats.norm.logpdf(np.log(beta), np.log(2), 1.25) - 1e9 * (eta_1 > eta_2)
    members = stats.expon(scale=eta_1), stats.weibull_min(beta, scale=eta_2)
    for x in t:
        early, late = (life.pdf(x) if x < 110 else life.sf(110) for life in members)
        density = density + np.log(weight * early + (1 - weight) * late)
    assert_like_grid(fit, grids, density)


def test_three_members_keep_their_order_and_weights(tmp_path):
    rng = np.random.default_rng(0)
    member = rng.choice(3, 150, p=[0.2, 0.5, 0.3])
    data = rl.LifeData(np.exp(3 * member + 0.3 * rng.normal(size=150)))
    rl.fit(data, rl.mixture(*["lognormal"] * 3), random_seed=1).save(tmp_path / "a.nc")
    fit, counts = rl.load(tmp_path / "a.nc"), np.bincount(member)
    exact = stats.dirichlet(counts + 1)  # since the members do not overlap
    assert [fit[f"weight_{i}"].mean() for i in (1, 2)] == pytest.approx(exact.mean()[:2], abs=0.004)
    assert [fit[f"weight_{i}"].sd() ** 2 for i in (1, 2)] == pytest.approx(
        exact.var()[:2], rel=0.12
    )
    assert [fit[f"mu_{i}"].mean() for i in (1, 2, 3)] == pytest.approx([0, 3, 6], abs=0.15)
    prior = fit.spec.prior.draw(2000, rng)
    assert stats.kstest(prior["weight_2"].ravel(), stats.beta(1, 2).cdf).pvalue > 1e-3
    with pytest.raises(ValueError, match="more than 1"):
        rl.mixture(*["exponential"] * 3)(1, 2, 3, 0.6, 0.6)


def test_an_interval_between_two_members_keeps_its_digits():
    life = rl.mixture("weibull", "weibull")(8, 1, 8, 1e4, 0.5)
    mass = life.log_cumhaz_between(np.log(10.0), np.log(20.0))
    assert mass == pytest.approx(np.log(0.002**8 - 0.001**8), rel=1e-12)


@pytest.mark.parametrize("q", [-6, -0.5, -0.029, -1e-4, -1e-9, 0, 1e-7, 0.02, 0.031, 3, 8])
def test_the_generalized_gamma_through_q_of_0(q):
    life, w = rl.GeneralizedGamma(1, 0.1, q), np.array([-4, -0.3, 0, 0.01, 1, 3])
    w = w[q * w < 8]
    with mp.workdps(60):
        exact_q = mp.mpf(q or "1e-20")
        k = 1 / exact_q**2
        height = mp.log(abs(exact_q)) + k * mp.log(k) - mp.loggamma(k)

        def density(y):
            return mp.exp(height + k * (exact_q * y - mp.exp(min(exact_q * y, 200))))

        def mass(f, start, end):
            cuts = [x for x in (-60, -9, -3, -1, 0, 1, 3, 9, 60) if start < x < end]
            return float(mp.quad(f, [start, *cuts, end], maxdegree=5))

        t = np.exp(1 + 0.1 * w)
        assert_allclose(life.pdf(t) * 0.1 * t, [float(density(x)) for x in w], rtol=1e-10)
        assert_allclose(life.reliability(t), [mass(density, x, 600) for x in w], rtol=1e-8)
        mean = mass(lambda y: mp.exp(1 + 0.1 * y) * density(y), -600, 600)
    assert life.mttf() == pytest.approx(mean, rel=1e-8)


def test_the_generalized_gamma_holds_the_usual_families():
    t = np.array([0.2, 1, 4, 30])
    for q, same in (
        (1, stats.weibull_min(2, scale=np.e)),
        (0.5, stats.gamma(4, scale=np.e / 4)),
        (0, stats.lognorm(0.5, scale=np.e)),
        (-1, stats.invweibull(2, scale=np.e)),
    ):
        assert_allclose(rl.GeneralizedGamma(1, 0.5, q).logcdf(t), same.logcdf(t), rtol=1e-9)


@pytest.mark.parametrize(("family", "usual"), [("normal", stats.norm), ("gumbel", stats.gumbel_l)])
@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_normal_and_gumbel_lives_equal_the_usual_fits(family, usual, unit):
    t = usual(102, 4).rvs(30, random_state=np.random.default_rng(0))
    data = rl.LifeData(unit * np.minimum(t, 105), t < 105)
    expected = usual.fit(stats.CensoredData.right_censored(np.minimum(t, 105), t >= 105))
    assert list(rl.mle(data, family).params.values()) == pytest.approx(
        unit * np.array(expected), 1e-4
    )
    with pytest.warns(rl.ReliabilityWarning, match="lies below 0"):
        rl.mle(rl.LifeData(unit * (t[t > 96] - 96)), family)


def test_the_normal_posterior_is_students():
    t = np.random.default_rng(0).normal(100, 8, 12)
    fit = rl.fit(rl.LifeData(t), "normal", draws=4000, random_seed=1)
    exact = stats.t(11, t.mean(), stats.sem(t))
    assert_allclose(exact.cdf(fit["mu"].quantile([0.05, 0.5, 0.95])), [0.05, 0.5, 0.95], atol=0.012)


def test_a_formula_on_the_normals_mean_is_least_squares():
    rng = np.random.default_rng(0)
    x = rng.normal(size=40)
    t = 5e4 + 3e3 * x + 1e3 * rng.normal(size=40)
    data, line = rl.LifeData(t, covariates={"x": x}), stats.linregress(x, t)
    assert_allclose(
        rl.mle(data, "normal", formula={"mu": "x"})["coef_mu"], [line.intercept, line.slope], 1e-5
    )
    slope = rl.fit(data, "normal", formula={"mu": "x"}, random_seed=1)["coef_mu[x]"]
    assert slope.mean() == pytest.approx(line.slope, abs=0.1 * line.stderr)
    assert slope.sd() == pytest.approx(line.stderr * np.sqrt(38 / 36), rel=0.06)


@pytest.mark.parametrize("family", ["weibull3", "weibull/lognormal", "generalized_gamma", "normal"])
def test_decisions_and_saving(family, tmp_path):
    t = 40 + 60 * np.random.default_rng(0).weibull(3, 40)
    with unwarned():
        rl.fit(rl.LifeData(np.minimum(t, 110), t < 110), family, draws=100, random_seed=1).save(
            tmp_path / "a.nc"
        )
        fit = rl.load(tmp_path / "a.nc")
        plan = rl.age_replacement(fit, 1, 5)
    ages = np.linspace(0, plan.age, 2001)
    alive = fit.reliability(ages).draws.values
    rates = (5 - 4 * alive[..., -1]) / np.trapezoid(alive, ages)
    assert plan.cost_rate == pytest.approx(rates.mean(), rel=1e-4)


def test_a_member_beyond_the_data_leaves_no_mle():
    t = [
        5,
        6,
        6,
        6,
        7,
        7,
        8,
        11,
        11,
        11,
        12,
        12,
        13,
        13,
        14,
        14,
        14,
        15,
        15,
        16,
        16,
        17,
        17,
        18,
        20,
    ]
    data = rl.LifeData([*t, 71], [1] * 25 + [0], count=[1] * 25 + [15])
    with pytest.raises(rl.NoMLEError):  # and not the far lower peak on the first seven
        rl.mle(data, "weibull/weibull")


@pytest.mark.parametrize("level", [1e3, 1e5])
def test_a_tight_normal_has_the_textbook_posterior(level):
    x = level + np.array([-2.0, -1, 0, 1, 2])
    fit = rl.fit(rl.LifeData(x), "normal", draws=4000, random_seed=1)
    found = stats.chi2.sf(10 / fit["sigma"].quantile([0.05, 0.5, 0.95]) ** 2, 4)
    assert_allclose(found, [0.05, 0.5, 0.95], atol=0.02)


@pytest.mark.parametrize("level", [1e2, 1e4, 1e6])
def test_the_variance_of_a_life_far_from_zero(level):
    shifted = rl.shifted("weibull")(beta=2, eta=1, threshold=level)
    assert_allclose(shifted.variance(), 1 - np.pi / 4, rtol=1e-8)
    assert_allclose(rl.Normal(level, [1, 2]).variance(), [1, 4], rtol=1e-6)
    assert_allclose(rl.Gumbel(level, 1).variance(), np.pi**2 / 6, rtol=1e-6)


@pytest.mark.parametrize("running", [1000, 1001])
def test_coarse_failure_times_are_doubted_whatever_the_survivors_ages(running):
    data = rl.LifeData([100, 100, 200, 300, 500, running], [1] * 5 + [0], count=[1] * 5 + [5])
    with pytest.warns(rl.ReliabilityWarning):
        fit = rl.fit(data, "weibull3", method="independence", random_seed=1)
    assert any("Steps of 100 were assumed" in text for text in fit.warnings)


def test_a_threshold_stays_near_or_below_the_first_failure():
    data = rl.LifeData([500, 1000], [1, 0], count=[1, 20])
    with pytest.warns(rl.ReliabilityWarning):
        fit = rl.fit(data, "weibull3", method="independence", random_seed=1)
    assert fit["threshold"].draws.max() < 503
    times = 100 + stats.lognorm(0.6, scale=20).ppf(np.arange(0.5, 12) / 12)
    summary = rl.mle(rl.LifeData(times), "shifted_lognormal").summary()
    assert summary.at["threshold", "estimate"] < summary.at["threshold", "upper"] <= times.min()


def test_no_false_peak_where_a_life_is_far_steeper_than_its_prior_allows():
    with pytest.warns(rl.ReliabilityWarning, match="no failures"):
        data = rl.LifeData([2000], [0], count=[25])
        fit = rl.fit(data, "generalized_gamma", method="independence", random_seed=1)
    # Under Jeffreys' prior on H, survivors of one age say nothing of the shapes.
    assert_allclose(fit["q"].quantile([0.16, 0.5, 0.84]), [-1, 0.5, 2], atol=0.2)
    assert abs(np.log(fit["sigma"].median() / np.sqrt(0.005 * 5))) < 0.3


@pytest.mark.parametrize("depth", [30.0, 999.0, 1001.0, 1e6, 1e9])
def test_a_normal_cut_far_out_in_its_tail_keeps_its_digits(depth):
    """Rounding noise there would be a false peak of the posterior."""
    t = np.array([1e-3, 0.03, 1, 30, depth**2 / 30, depth**2]) / depth
    with mp.workdps(80):
        log_left = [mp.log(mp.erfc((mp.mpf(x) + depth) / mp.sqrt(2))) for x in (0, *t)]
        exact = [float(log_left[0] - x) for x in log_left[1:]]
    assert_allclose(rl.Normal(-depth, 1).cumulative_hazard(t), exact, rtol=1e-7)


@pytest.mark.parametrize(("family", "usual"), [("normal", stats.norm), ("gumbel", stats.gumbel_l)])
def test_inspections_that_a_step_would_explain_against_quadrature(family, usual):
    """Every small sigma fits, so the posterior is a long funnel."""
    data = rl.LifeData.from_intervals([60, 80, 0], [100, 130, 110])
    fit = rl.fit(data, family, random_seed=1, draws=2000)
    mu, log_sigma = np.meshgrid(np.linspace(-400, 400, 1601) + 0.25, np.linspace(-13, 8, 211))
    values = {"mu": mu.reshape(-1, 1), "sigma": np.exp(log_sigma).reshape(-1, 1)}
    with np.errstate(all="ignore"):
        prior = np.exp(fit.spec.prior.log_density(values).reshape(mu.shape) + log_sigma)
        left = [usual.sf(t, mu, np.exp(log_sigma)) for t in (0, 60, 100, 80, 130, 110)]
        likelihood = (left[1] - left[2]) * (left[3] - left[4]) * (left[0] - left[5]) / left[0] ** 3
    mass = np.nan_to_num(prior * likelihood, posinf=0)
    for name, grid, edges in (("mu", mu, (85, 95)), ("sigma", np.exp(log_sigma), (0.01, 3))):
        for edge in edges:
            exact = mass[grid < edge].sum() / mass.sum()
            assert (fit[name].draws < edge).mean() == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (rl.fit, {"fixed": {"threshold": 80}}),
        (rl.mle, {"fixed": {"threshold": 80}}),
        (rl.mle, {"fixed": {"threshold": 61}}),
        (rl.fit, {"priors": {"threshold": pm.Uniform.dist(80, 90)}}),
    ],
)
def test_a_threshold_beyond_the_first_failure_is_refused_by_name(call, options):
    with pytest.raises(ValueError, match=r"below the first failure, at 61;.*starts at (80|61)$"):
        call(rl.LifeData([61, 75, 92, 130]), "weibull3", **options)
