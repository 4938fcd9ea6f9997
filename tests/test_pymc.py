"""Every kind of model is at home in PyMC and ArviZ."""

import warnings

import arviz as az
import freeze_release
import matplotlib.pyplot as plt
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import PYTHON, Rayleigh, pymc_log_density, unwarned

import relife_pymc as rl
from relife_pymc.fitting import model_spec
from relife_pymc.symbolic.model import pymc_model

NEW_ARVIZ = not az.__version__.startswith("0.")
KINDS = {name: kind[:2] for name, kind in freeze_release.models_of_lives().items()} | {
    "user": (Rayleigh, {"formula": "x"}),
    "truncated": (
        "weibull",
        {
            "formula": "x",
            "priors": {"coef": pm.Truncated.dist(pm.Laplace.dist([3, 0], 1), lower=-1)},
        },
    ),
    "empty_cell": ("weibull", {"formula": "I(x < 1)"}),
    "gompertz_hazard": ("gompertz", {"formula": "x", "effect": "hazard"}),
    "threshold": ("weibull3", {}),
    "mixture": (rl.mixture("exponential", "exponential", "exponential"), {}),
    # These lives look exponential, which a cut-off normal mimics along an endless ridge in sigma.
    "normal": ("normal", {"formula": {"mu": "x"}, "priors": {"sigma": rl.between(20, 35)}}),
    "hazard_groups": ("weibull", {"effect": "hazard", "groups": "supplier"}),
}
PLAIN = {name: (name, {}) for name in rl.FAMILIES}


def spec_and_model(family, options):
    data, options = freeze_release.life_data(), dict(options)
    spec = model_spec(data, family, options.pop("priors", None), **options)
    return spec, pymc_model(spec)


@pytest.mark.parametrize("name", KINDS | PLAIN)
def test_the_model_has_the_engines_density(name):
    spec, model = spec_and_model(*(KINDS | PLAIN)[name])
    assert [rv.name for rv in model.free_RVs] == [v.name for v in spec.prior.variables]
    steps = np.random.default_rng(0).normal(size=spec.size)
    point = spec.start() + 0.3 * spec.directions() @ steps
    values = spec.values_at(point)
    draw = {v.name: values[v.name] if v.size else values[v.name][0] for v in spec.prior.variables}
    expected = spec.log_density(point[None], jacobian=False)[0]
    assert_allclose(pymc_log_density(model, draw, PYTHON), expected, rtol=1e-9)
    u = pt.dvector(shape=(spec.size,))
    with np.errstate(all="ignore"):
        for_nuts = pytensor.function([u], spec.log_density(u), mode=PYTHON)(point)
    assert_allclose(for_nuts, spec.log_density(point[None])[0], rtol=1e-9)


@pytest.mark.compiles
@pytest.mark.parametrize("name", KINDS)
def test_the_model_draws_from_the_prior_that_was_fitted(name):
    spec, model = spec_and_model(*KINDS[name])
    with np.errstate(all="ignore"):
        *theirs, life = pm.draw([*model.free_RVs, model["life"]], 150, random_seed=1, mode=PYTHON)
    assert life.shape == (150, 20)
    ours = spec.prior.draw(2000, np.random.default_rng(0))
    for v, draws in zip(spec.variables, theirs, strict=True):
        # About a hundred such tests.
        assert stats.ks_2samp(draws.reshape(150, -1)[:, -1], ours[v.name][:, -1]).pvalue > 1e-5


@pytest.mark.compiles
@pytest.mark.parametrize("name", KINDS)
def test_the_model_samples_with_nutpie(name):
    family, options = KINDS[name]
    data = freeze_release.life_data()
    if name not in ("plain", "groups"):  # each kind of row adds to the time spent compiling
        data = rl.LifeData(data.time, data.failed, covariates=data.covariates, mode=data.mode)
    with unwarned():
        fit = rl.fit(data, family, method="independence", random_seed=1, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PyMC's, and Numba's
        compiled = nutpie.compile_pymc_model(fit.model, jitter_rvs=set())
        trace = nutpie.sample(compiled, draws=500, chains=2, seed=1, progress_bar=False)
    # The log-likelihood is well determined even where single parameters are not.
    values = {
        v.name: trace.posterior[v.name].values.reshape(1000, -1) for v in fit.spec.prior.variables
    }
    theirs, ours = (fit.spec.likelihood.total(v) for v in (values, fit.values))
    assert np.median(theirs) == pytest.approx(np.median(ours), abs=0.5 * ours.std())


def test_twin_modes_are_drawn_as_a_sorted_pair():
    prior = pm.LogNormal.dist(0, 1)
    priors = {"beta_1": prior, "beta_2": prior}
    model = rl.build_model(rl.datasets.load("mice"), "additive_weibull", priors=priors)
    low, high = pm.draw([model["beta_1"], model["beta_2"]], 1000, random_seed=1, mode=PYTHON)
    one = stats.lognorm(1)
    assert stats.kstest(low, lambda x: 1 - one.sf(x) ** 2).pvalue > 1e-3  # its median is 0.58
    assert stats.kstest(high, lambda x: one.cdf(x) ** 2).pvalue > 1e-3


def test_pymc_computes_every_rows_log_likelihood(tmp_path):
    data = freeze_release.life_data()
    with unwarned():
        fit = rl.fit(data, "weibull", formula="x", draws=20, random_seed=1)
    ours = fit.log_likelihood().values
    theirs = pm.compute_log_likelihood(
        fit.idata, model=fit.model, extend_inferencedata=NEW_ARVIZ, progressbar=False
    )
    assert_allclose((theirs["log_likelihood"] if NEW_ARVIZ else theirs)["life"], ours)
    # Another model's, with the failures alone, does not stay in its place.
    rl._compat.add_group(fit.idata, "log_likelihood", fit.log_likelihood()[..., :5].to_dataset())
    fit.save(tmp_path / "fit.nc")
    assert_allclose(rl.load(tmp_path / "fit.nc").idata.log_likelihood["life"], ours)


def test_the_model_refuses_other_data(weibull_fit):
    other = pm.observe(weibull_fit.model, {"life": np.ones(153)})
    with pytest.raises(ValueError, match="its own data"):
        other.compile_fn(other.logp(), mode=PYTHON)(other.initial_point())


# life.dist()


@pytest.mark.compiles
def test_dist_under_censoring_truncation_and_mixing():
    life, exact = rl.Weibull(2, 10), stats.weibull_min(2, scale=10)

    def logp(dist, t):
        return pm.logp(dist, np.array(t, float)).eval(mode=PYTHON)

    censored = pm.Censored.dist(life.dist(), lower=1, upper=400)
    assert_allclose(logp(censored, [1, 5, 400]), [exact.logcdf(1), exact.logpdf(5), -1600])
    late = pm.Truncated.dist(life.dist(), lower=300)
    assert_allclose(logp(late, 301), np.log(6.02) - 6.01)
    both = pm.Mixture.dist([0.25, 0.75], [life.dist(), rl.LogNormal(0, 1).dist()])
    assert_allclose(np.exp(logp(both, 3)), exact.pdf(3) / 4 + 0.75 * stats.lognorm(1).pdf(3))
    far = pm.draw(pm.Truncated.dist(life.dist(), lower=35, shape=500), random_seed=1, mode=PYTHON)
    assert stats.kstest((far / 10) ** 2 - 3.5**2, "expon").pvalue > 1e-3
    draws = pm.draw(pm.Truncated.dist(life.dist(), 5, 15, shape=500), random_seed=1)
    assert stats.kstest(draws, stats.truncweibull_min(2, 0.5, 1.5, scale=10).cdf).pvalue > 1e-3


@pytest.mark.compiles
def test_a_censored_model_by_hand_samples(windshields):
    stop = np.where(windshields.failed, np.inf, windshields.time)
    with pm.Model(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        life = rl.Exponential(pm.Gamma("rate", 2, 10))
        pm.Censored("life", life.dist(), lower=None, upper=stop, observed=windshields.time)
        trace = pm.sample(chains=2, random_seed=1, progressbar=False, nuts_sampler="nutpie")
    exact = stats.gamma(90, scale=1 / (10 + windshields.time.sum()))
    assert float(trace.posterior["rate"].mean()) == pytest.approx(exact.mean(), abs=exact.std() / 6)


# Replicates.


def true_sample(n=200):
    rng = np.random.default_rng(0)
    t, stop = 10 * rng.weibull(2, n), rng.uniform(4, 16, n)
    return rl.LifeData(np.minimum(t, stop), t < stop)


def check_with_arviz(idata):
    pit = az.loo_pit(idata)["life"].values if NEW_ARVIZ else np.array(az.loo_pit(idata, y="life"))
    data, draws = true_sample(), idata.posterior
    lives = stats.weibull_min(draws["beta"].values[..., None], scale=draws["eta"].values[..., None])
    # Within four Monte Carlo errors of 1000 replicates.
    assert_allclose(pit[data.failed], lives.cdf(data.time[data.failed]).mean((0, 1)), atol=0.065)
    if NEW_ARVIZ:  # only this line spreads the survivors' ties
        assert stats.kstest(pit, "uniform").pvalue > 0.01
        for plot in (az.plot_ppc_dist, az.plot_loo_pit, az.plot_ppc_pit, az.plot_ppc_tstat):
            plot(idata)
    else:
        az.plot_ppc(idata, num_pp_samples=20)
        az.plot_loo_pit(idata, y="life")
    plt.close("all")


@pytest.mark.parametrize("by", ["fit", pytest.param("pymc", marks=pytest.mark.compiles)])
def test_arviz_checks_work_before_and_after_saving(by, tmp_path):
    fit = rl.fit(true_sample(), "weibull", draws=250, random_seed=1)
    if by == "fit":
        check_with_arviz(fit.posterior_predictive(random_seed=1))
    else:
        pm.sample_posterior_predictive(
            fit.idata, fit.model, random_seed=1, extend_inferencedata=True, progressbar=False
        )
    check_with_arviz(fit.idata)
    fit.save(tmp_path / "fit.nc")
    again = rl.load(tmp_path / "fit.nc")
    check_with_arviz(again.idata)
    assert again.idata.observed_data["lower"].values.tolist() == fit.data.lower.tolist()
    one, other = (f.posterior_predictive(2).posterior_predictive["life"] for f in (fit, again))
    assert np.array_equal(one, other)


def known_rate(data, rate, **options):
    """A fit whose posterior is all but a point."""
    prior = {"coef": pm.Normal.dist(-np.log(rate), 1e-6)} if options else None
    prior = prior or {"rate": pm.LogNormal.dist(np.log(rate), 1e-6)}
    with unwarned():
        return rl.fit(data, "exponential", priors=prior, random_seed=1, **options)


def test_measured_covariates_keep_their_cells_stops():
    rng = np.random.default_rng(0)
    x, stop = np.repeat([0, 1, 2], 100) + rng.normal(0, 0.01, 300), np.repeat([100, 30, 4], 100)
    t = 100 * np.exp(-1.5 * x) * rng.weibull(2, 300)
    data = rl.LifeData(np.minimum(t, stop), t < stop, covariates={"x": x})
    fit = rl.fit(data, "weibull", formula="x", random_seed=1)
    assert (fit.posterior_predictive(1, draws=100).posterior_predictive["life"] <= stop).all()


def test_no_replicate_is_watched_past_the_last_inspection():
    rng = np.random.default_rng(0)
    t, looks = 100 * rng.weibull(2, 200), np.sort(rng.uniform(10, 90, (2, 200)), axis=0)
    lower = np.select([t < looks[0], t < looks[1]], [0, looks[0]], looks[1])
    upper = np.select([t < looks[0], t < looks[1]], looks, np.inf)
    fit = rl.fit(rl.LifeData.from_intervals(lower, upper), "weibull", random_seed=1)
    assert fit.posterior_predictive(1, draws=100).posterior_predictive["life"].max() <= looks.max()


def test_each_cell_of_a_test_keeps_its_own_stop():
    rng = np.random.default_rng(0)
    stop, rate = np.repeat([5000, 1500, 300], 30), np.array([2e-5, 1e-4, 1e-3])
    t = rng.exponential(1 / np.repeat(rate, 30))
    data = rl.LifeData(
        np.minimum(t, stop), t < stop, covariates={"cell": np.repeat(list("abc"), 30)}
    )
    fit = known_rate(data, rate, formula="0 + cell")
    life = fit.posterior_predictive(1).posterior_predictive["life"]
    assert (life <= stop).all()
    assert ((life == stop) == ~life["failed"]).all()
    expected = 30 * -np.expm1(-rate * [5000, 1500, 300]).sum()
    assert life["failed"].sum("row").mean() == pytest.approx(expected, abs=0.25)
    assert fit.predictive_check().table["replicated"].sum() == pytest.approx(expected, abs=0.5)


def test_replicates_keep_entry_inspections_and_counts():
    data = rl.LifeData.from_intervals(
        [0, 2, 4, 6, 6], [2, 4, 6, np.inf, np.inf], count=[3, 2, 2, 5, 4], entry=[0, 0, 0, 0, 4]
    )
    idata = known_rate(data, 0.1).posterior_predictive(1)
    life = idata.posterior_predictive["life"].values.reshape(-1, 16)
    assert idata.observed_data["life"].values.tolist() == [1] * 3 + [3, 3, 5, 5] + [6] * 9
    assert idata.log_likelihood["life"].shape == (4, 1000, 16)
    for units, edges in ((life[:, :12], [0, 2, 4, 6]), (life[:, 12:], [4, 6])):
        values, times = np.unique(units, return_counts=True)
        assert values.tolist() == [*(np.array(edges[1:]) - 1), 6]
        chances = np.diff(stats.expon(edges[0], 10).cdf([*edges, np.inf]))
        assert_allclose(times / times.sum(), chances, atol=0.012)


def test_a_one_shot_unit_is_looked_at_once():
    ages, failed = np.array([2.0, 5, 9, 2, 5, 9]), np.arange(6) < 3
    data = rl.LifeData.from_intervals(
        np.where(failed, 0, ages), np.where(failed, ages, np.inf), count=[1, 2, 3, 3, 2, 1]
    )
    fit, units = known_rate(data, 0.1), np.repeat(ages, [1, 2, 3, 3, 2, 1])
    life = fit.posterior_predictive(1).posterior_predictive["life"]
    assert np.array_equal(life, np.where(life["failed"], units / 2, units))
    chance = stats.expon(0, 10).cdf(units)
    assert_allclose(life["failed"].mean(("chain", "draw")), chance, atol=0.03)
    assert fit.predictive_check().table["replicated"].sum() == pytest.approx(chance.sum(), abs=0.2)


def test_whole_lives_and_too_many_units(weibull_fit):
    idata = weibull_fit.posterior_predictive(1, draws=100, censored=False)
    life = idata.posterior_predictive["life"]
    assert life.shape == (4, 100, 153)
    assert life.mean() == pytest.approx(weibull_fit.mttf().mean(), rel=0.01)
    if NEW_ARVIZ:
        az.plot_ppc_censored(idata, num_samples=5)
        plt.close("all")
    fleet = known_rate(rl.LifeData([1, 2], [1, 0], count=[1, 10**6]), 1e-6)
    with pytest.raises(ValueError, match="draws=12 or fewer"):
        fleet.posterior_predictive()


# Priors of any kind.


def not_a_gamma(x, *_):
    return pm.logp(pm.Uniform.dist(2000, 3000), x)


GUMBEL = stats.gumbel_r(2000, 500)
ODD_PRIORS = {
    "gumbel": (pm.Truncated.dist(pm.Gumbel.dist(2000, 500), lower=1000), GUMBEL.pdf, 1000, np.inf),
    "far tail": (
        pm.Truncated.dist(pm.Exponential.dist(0.01), lower=4000),
        stats.expon(4000, 100).pdf,
        4000,
        np.inf,
    ),
    "two pieces": (
        pm.Mixture.dist([0.5, 0.5], [pm.Uniform.dist(1000, 2000), pm.Uniform.dist(3000, 5000)]),
        lambda x: (x < 2000) + (x > 3000) / 2,
        1000,
        5000,
    ),
    "borrowed name": (
        pm.CustomDist.dist(2.0, 1.0, logp=not_a_gamma, class_name="Gamma"),
        np.ones_like,
        2000,
        3000,
    ),
    "another borrowed name": (
        pm.CustomDist.dist(2.0, 1.0, logp=not_a_gamma, class_name="LogitNormal"),
        np.ones_like,
        2000,
        3000,
    ),
}


@pytest.mark.parametrize("name", ODD_PRIORS)
def test_a_prior_keeps_its_own_density_and_support(name):
    prior, density, low, high = ODD_PRIORS[name]
    t = np.array([900.0, 2100, 3300])
    with unwarned():
        fit = rl.fit(
            rl.LifeData(t), "weibull", fixed={"beta": 1}, priors={"eta": prior}, random_seed=1
        )
    assert fit.spec.variables["eta"].prior.bounds == (low, high)
    eta = np.linspace(low, min(high, 12_000), 20_001)
    mass = density(eta) * eta**-3.0 * np.exp(-t.sum() / eta)
    mass /= integrate.trapezoid(mass, eta)
    mean = integrate.trapezoid(mass * eta, eta)
    sd = integrate.trapezoid(mass * (eta - mean) ** 2, eta) ** 0.5
    assert (fit["eta"].mean(), fit["eta"].sd()) == pytest.approx((mean, sd), abs=0.1 * sd)
    logp = fit.model.compile_fn(fit.model.logp(), mode=PYTHON)
    assert np.isfinite(logp(fit.model.initial_point()))


def test_a_prior_with_a_point_mass_is_refused(windshields):
    with pytest.raises(ValueError, match="point mass"):
        rl.fit(
            windshields, "weibull", priors={"beta": pm.Censored.dist(pm.Normal.dist(2, 2), 1, 3)}
        )


def test_a_circular_prior_covers_its_circle():
    data = rl.LifeData(np.exp([2.0, 2.6, 2.9]))
    prior = {"mu": pm.VonMises.dist(1, 2)}
    with unwarned():
        fit = rl.fit(data, "lognormal", fixed={"sigma": 1}, priors=prior, random_seed=1)
    assert_allclose(fit.spec.variables["mu"].prior.bounds, [-np.pi, np.pi], rtol=1e-6)
    mu = np.linspace(-np.pi, np.pi, 2001)
    mass = np.exp(2 * np.cos(mu - 1) - 1.5 * (mu - 2.5) ** 2)
    assert fit["mu"].mean() == pytest.approx(np.average(mu, weights=mass), abs=0.05)


@pytest.mark.parametrize(
    "prior",
    [
        pm.Wald.dist(mu=pm.LogNormal.dist(0, 1), lam=3),
        pm.Wald.dist(mu=pt.dscalar(), lam=3),
        pm.Mixture.dist(pm.Dirichlet.dist([1, 1]), [pm.Gamma.dist(2, 1), pm.Gamma.dist(3, 1)]),
        pm.Mixture.dist([0.5, 0.5], [pm.Gamma.dist(pm.HalfNormal.dist(), 1), pm.Gamma.dist(3, 1)]),
    ],
    ids=["random", "symbolic", "random weights", "random component"],
)
def test_a_prior_with_uncertain_parameters_is_refused(prior, windshields):
    with pytest.raises(ValueError, match=r"'beta'.*depends on another variable"):
        rl.fit(windshields, "weibull", priors={"beta": prior})
