"""Inputs that break lifetime tools."""

import warnings

import mpmath as mp
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from exact_hazards import CUMHAZ, exact_cumhaz, exact_hazard
from numpy.testing import assert_allclose
from scipy import stats
from support import PYTHON, Rayleigh, unwarned

import relife_pymc as rl
from relife_pymc.kinds.lifetime.likelihood import split_rows

FAMILIES = [*rl.FAMILIES, Rayleigh]
SHAPED = [name for name in rl.FAMILIES if name != "exponential"]
every_family = pytest.mark.parametrize("family", FAMILIES)
nan, inf = np.nan, np.inf


def fit(data, family="weibull", **options):
    with unwarned():
        return rl.fit(data, family, random_seed=1, **options)


def loglik(life, data):
    with np.errstate(all="ignore"):
        return sum((rows.log_probability(life) * rows.count).sum() for rows in split_rows(data, ()))


def assert_textbook_likelihood(result):
    """Each row's, at the likeliest draw, from the family's formula in mpmath."""
    found = result.log_likelihood().values.reshape(-1, len(result.data))
    best, data = found.sum(axis=1).argmax(), result.data
    if result.spec.columns or result.family not in CUMHAZ:
        return
    draw = {name: value.values.flat[best] for name, value in result.idata.posterior.items()}
    cumhaz = exact_cumhaz(result.family(**draw))
    rows = zip(data.lower, data.upper, data.entry, data.count, found[best], strict=True)
    for lower, upper, entry, count, value in rows:
        start, entered = (cumhaz(t) if t else 0 for t in (max(lower, entry), entry))
        expected = entered - start
        if lower == upper:
            expected += mp.log(exact_hazard(cumhaz, mp.mpf(lower)))
        elif upper < inf:
            expected += mp.log(-mp.expm1(max(start - cumhaz(upper), -1000)))  # or it overflows
        assert value == pytest.approx(count * float(expected), rel=1e-6, abs=1e-9)


def assert_sound(result, may_fail=False):
    """The sampler passed its checks, whatever else it warns of, and its answers are numbers."""
    table = result.summary().drop(columns="role")
    assert not table[["mean", "sd", "median", "hpd_lower", "hpd_upper"]].isna().any(axis=None)
    assert_textbook_likelihood(result)
    if may_fail and any("Do not trust" in text for text in result.warnings):
        return
    assert result.diagnostics["ess_bulk"] >= 400
    assert result.diagnostics["r_hat"] <= 1.01
    at = result.data.covariates[:2] if result.spec.columns else None
    with unwarned():
        band = result.reliability(np.quantile(result.data.time, [0.1, 1]), at).hdi()
    assert ((band >= 0) & (band <= 1)).all()


@every_family
def test_a_unit_running_at_zero_adds_nothing(family):
    with_it = fit(rl.LifeData([0, 14, 31, 52], failed=[0, 1, 1, 1]), family)
    assert (with_it.log_likelihood().values[..., 0] == 0).all()
    assert_allclose(
        with_it.summary()["mean"], fit(rl.LifeData([14, 31, 52]), family).summary()["mean"]
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rl.LifeData([0, 14, 31, 52]), "row 1: a failure at time 0.*left-censored"),
        (lambda: rl.LifeData([5, -1]), "row 2: a time is negative"),
        (lambda: rl.LifeData([5, inf], failed=[1, 0]), "row 2: the time is infinite"),
        (lambda: rl.LifeData([5, nan]), "row 2: the time is missing"),
        (lambda: rl.LifeData([5, "x"]), "row 2: time holds 'x'"),
        (lambda: rl.LifeData(pd.to_timedelta([1, 2], "D")), "durations"),
        (lambda: rl.LifeData([]), "no rows"),
        (lambda: rl.LifeData.from_intervals([1, 9], [2, 3]), "row 2: the lower bound is above"),
        (lambda: rl.LifeData.from_intervals([1, nan], [2, nan]), "row 2: both bounds are missing"),
        (lambda: rl.LifeData([1] * 5, failed=[2, 2, 2, 1, 1]), "row 1: failed holds 2"),
        (lambda: rl.LifeData([1] * 5, failed=[1, 1, -1, 0, 0]), "row 3: failed holds -1"),
        (lambda: rl.LifeData([1, 2], failed=[1, 0.5]), "row 2: failed holds 0.5"),
        (lambda: rl.LifeData([1, 2], failed=[1, nan]), "row 2: failed is missing"),
        (lambda: rl.LifeData([1, 2], status=[1, 0]), "tools disagree"),
        (lambda: rl.LifeData([1, 2], failed=[1, 0], censored=[0, 1]), "one of"),
        (lambda: rl.LifeData([1, 2], failed=[1]), "one value for each"),
        (
            lambda: rl.LifeData(pd.Series([1, 2]), pd.Series([1, 0], index=[1, 0])),
            "different orders",
        ),
        (lambda: rl.LifeData([1, 2], count=[1, -1]), "row 2: count"),
        (lambda: rl.LifeData([1, 2], count=[2.5, 1]), "row 1: count"),
        (lambda: rl.LifeData([1, 2], entry=[0, 3]), "row 2: entry is after"),
        (lambda: rl.LifeData.from_intervals([0], [2], entry=[2]), "row 1: entry is after"),
        (lambda: rl.fit([1, 2, 3], "weibull"), "must be LifeData"),
    ],
)
def test_refusals_name_the_row(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_open_ends():
    data = rl.LifeData.from_intervals([0, nan, 24, 48, 96], [24, 24, 48, 96, nan])
    assert data.counts == {"exact": 0, "right": 1, "left": 2, "interval": 2}
    assert (data.n_units, data.n_failures) == (5, 4)


def test_equal_and_nearly_equal_bounds():
    life = rl.Weibull(2, 10)
    exact, narrow = (rl.LifeData.from_intervals([7], [upper]) for upper in (7, 7 + 1e-12))
    density = stats.weibull_min(2, scale=10).logpdf(7)
    assert_allclose(
        [loglik(life, exact), loglik(life, narrow)], [density, density + np.log((7 + 1e-12) - 7)]
    )
    stated = rl.LifeData.from_intervals([7, 7], [7, 7], status=["Left", "Right"])
    assert (stated.lower.tolist(), stated.upper.tolist()) == ([0, 7], [7, inf])


def test_words_and_flags():
    words = rl.LifeData([1, 2, 3, 4], failed=["F", "f ", "Failed", "S"])
    assert words.failed.tolist() == [True, True, True, False]
    assert rl.LifeData([1, 2], censored=[0, 1]).failed.tolist() == [True, False]
    assert rl.LifeData([1, 2], censored=["F", "T"]).failed.tolist() == [True, False]
    assert "3 exact failures, 1 right-censored" in repr(words)


@every_family
def test_counts_are_the_expanded_rows(family):
    t, e, n = np.array([80, 210, 340, 500, 7]), np.array([1, 1, 1, 0, 1]), [1, 2, 1, 2500, 0]
    counted = fit(rl.LifeData(t, e, count=n), family)
    expanded = fit(rl.LifeData(np.repeat(t, n), np.repeat(e, n)), family)
    with unwarned():
        table = rl.compare({"counted": counted, "expanded": expanded})
    assert_allclose(*table[["elpd_loo", "se", "loglik", "bic"]].to_numpy(), rtol=1e-6)
    penalty = table["bic"] + 2 * table["loglik"]
    assert_allclose(penalty, len(rl.get_family(family).parameters) * np.log(2504))


@every_family
def test_a_quarter_of_a_million_survivors(family):
    result = fit(rl.LifeData([80, 210, 340, 500], [1, 1, 1, 0], count=[1, 2, 1, 250_000]), family)
    assert_sound(result)
    # The count is Poisson, whatever the family, and the default adds half a failure to it.
    assert 250_004 * result.cdf(500).median() == pytest.approx(stats.gamma(4.5).median(), rel=0.05)


def test_missing_covariates():
    frame = pd.DataFrame({"x": [1, 2, nan, 4, 3], "y": [1, 3, 2, 5, 4]})
    data = rl.LifeData([3, 5, 6, 9, 4], covariates=frame)
    with pytest.raises(ValueError, match="row 3: 'x' is missing"):
        fit(data, formula="x")
    with pytest.raises(ValueError, match="row 2: 'y' is missing"):
        fit(data, formula="y").mttf(at=pd.DataFrame({"y": [1, nan]}))


@pytest.mark.parametrize("family", SHAPED)
def test_one_failure_at_the_end(family):
    data = rl.LifeData([310, 420, 560, 900], [0, 0, 0, 1])
    if family == "lfr":  # it cannot get steeper than a = 0 allows
        with pytest.warns(rl.ReliabilityWarning, match="boundary"):
            assert rl.mle(data, family)["b"] == pytest.approx(2 / (data.time**2).sum())
    else:
        with pytest.raises(rl.NoMLEError, match="no MLE exists"):
            rl.mle(data, family)
    assert any("prior drives the shape" in text for text in fit(data, family).warnings)


def test_no_failures():
    data = rl.LifeData([2000], [0], count=[25])
    rate = rl.fit(data, "exponential", priors={"rate": pm.Gamma.dist(2, 1e4)}, random_seed=1)[
        "rate"
    ]
    exact = stats.gamma(2, scale=1 / 6e4)
    assert_allclose(exact.cdf(rate.quantile([0.05, 0.5, 0.95])), [0.05, 0.5, 0.95], atol=0.03)
    with pytest.raises(rl.NoMLEError):
        rl.mle(data, "exponential")


@every_family
def test_no_failures_under_default_priors(family):
    result = fit(rl.LifeData([2000], [0], count=[25]), family)
    assert any("answer comes from the default prior" in text for text in result.warnings)
    assert_sound(result)


@every_family
def test_a_scale_far_above_the_data(family):
    result = fit(
        rl.LifeData([3, 11, 26, 70, 90], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 5000]), family
    )
    assert_sound(result)
    assert result.cdf(90).mean() == pytest.approx(4.5 / 5004, rel=0.1)
    if family == "weibull":
        assert result["eta"].median() > 90e4


@every_family
def test_ties(family):
    tied = fit(rl.LifeData([48] * 6), family)
    assert_sound(tied)
    assert any("intervals" in text for text in tied.warnings) or family not in SHAPED
    assert_sound(fit(rl.LifeData([24, 48, 48], [1, 1, 0], count=[7, 4, 60]), family))


@pytest.mark.slow
@every_family
def test_the_unit_of_time_changes_nothing(family):
    t = np.array([1.3, 2.9, 4.1, 6.6, 8.0])
    draws = 10_000  # so that the tolerances are several Monte Carlo errors
    base = fit(rl.LifeData(t), family, draws=draws)
    shapes = base.summary().query("role == 'shape'")
    for c in (1e-9, 1e12):
        scaled = fit(rl.LifeData(t * c), family, draws=draws)
        # The same posterior; adaptation may amplify rounding, so not always the same draws.
        with unwarned():  # under a falling hazard, a draw may have no median life
            medians = scaled.quantile(0.5).median() / c, base.quantile(0.5).median()
        assert_allclose(*medians, rtol=0.03)
        assert_allclose(scaled.summary().loc[shapes.index, "median"], shapes["median"], rtol=0.1)


@every_family
def test_extreme_spreads(family):
    assert_sound(fit(rl.LifeData([0.002, 0.4, 35, 9e3, 6e6]), family))
    assert_sound(fit(rl.LifeData([4, 5, 6, 7, 5000], [1, 1, 1, 1, 0]), family))


@pytest.mark.parametrize(
    ("lower", "upper", "expected"), [(40, inf, -1600), (40, 41, -1600), (0, 1e-200, -921.034)]
)
def test_far_tails_with_gradients(lower, upper, expected):
    data = rl.LifeData.from_intervals([lower], [upper])
    assert loglik(rl.Weibull(2, 1), data) == pytest.approx(expected, abs=1e-3)
    with pm.Model() as model:
        beta, eta = pm.Flat("beta"), pm.Flat("eta")
        rl.Weibull(beta, eta).observe("life", data)
    both = model.compile_fn([model.logp(), model.dlogp()], mode=PYTHON)
    with np.errstate(all="ignore"):
        value, gradient = both({"beta": 2.0, "eta": 1.0})
    assert value == pytest.approx(expected, abs=1e-3)
    assert_allclose(gradient, [-1600 * np.log(40), 3200] if lower else [np.log(1e-200), -2])


@pytest.mark.parametrize(
    "family", ["weibull", "exponential_power", "lognormal", "gamma", "gompertz", "nlfr", "log_burr"]
)
def test_a_tight_sample(family):
    result = fit(rl.LifeData([995, 998, 1000, 1001, 1004]), family)
    spread = (result.quantile(0.75) - result.quantile(0.25)).median()
    assert spread < 16 or any(
        "conflict" in text for text in result.warnings
    )  # 16: a Weibull shape of 100


def test_late_entry():
    life = rl.Exponential(1)
    assert np.exp(loglik(life, rl.LifeData.from_intervals([0], [2], entry=[1]))) == pytest.approx(
        0.632121, abs=1e-6
    )
    assert (
        loglik(life, rl.LifeData([3, 4], [1, 0], entry=0))
        == loglik(life, rl.LifeData([3, 4], [1, 0]))
        == pytest.approx(-7)
    )


@pytest.mark.slow
@pytest.mark.parametrize("effect", ["time", "hazard"])
@pytest.mark.parametrize("family", [f for f in FAMILIES if f != "additive_weibull"])
def test_the_unit_of_a_covariate_changes_nothing(family, effect):
    step = np.repeat(np.arange(6.0), 5)
    t = np.exp(0.3 * step) * np.random.default_rng(0).weibull(2, 30)
    results = []
    for x in (step, 1.7e9 + 3600 * step, 1 / 353 - 5e-5 * step):
        result = fit(rl.LifeData(t, covariates={"x": x}), family, formula="x", effect=effect)
        assert_sound(result)
        life, slope = result.b_life(10, {"x": x[-1]}), result["coef[x]"] * (x[5] - x[0])
        results.append([(life.median(), life.sd()), (slope.mean(), slope.sd())])
    centre, sd = np.moveaxis(results, -1, 0)
    assert (np.ptp(centre, axis=0) < 0.15 * sd[0]).all()


def test_terms_that_cannot_be_told_apart():
    celsius = np.array([40, 60, 80, 40, 60, 80.0])
    data = rl.LifeData(
        [9, 5, 2, 8, 4, 3],
        covariates={"celsius": celsius, "kelvin": celsius + 273.15, "one": 7.1, "lot": "A"},
    )
    with pytest.raises(ValueError, match=r"'kelvin' is a linear combination of 'celsius',"):
        fit(data, formula="celsius + kelvin")
    for family in ("weibull", "nlfr"):
        with pytest.raises(ValueError, match="'one' is constant"):
            fit(data, family, formula="celsius + one")
    with pytest.raises(ValueError, match="'lot' has 1 level"):
        fit(data, formula="lot")


def test_the_training_coding_is_kept():
    frame = pd.DataFrame(
        {
            "supplier": list("ABABABAB"),
            "x": [1, 2, 3, 4, 5, 6, 7, 9.0],
            "n": [1, 1, 2, 2, 3, 3, 1, 2],
        }
    )
    result = fit(
        rl.LifeData([3, 8, 4, 9, 6, 14, 5, 20], covariates=frame),
        formula="supplier + center(x) + C(n)",
    )
    together = result.b_life(10, frame).mean()
    assert result.b_life(10, {"supplier": "B", "x": 4, "n": 2}).mean() == pytest.approx(together[3])
    with pytest.raises(ValueError, match=r"no level 'C'.*'A', 'B'"):
        result.mttf({"supplier": "C", "x": 4, "n": 2})
    with pytest.raises(ValueError, match=r"no level 4.*1, 2, 3"):
        result.mttf({"supplier": "A", "x": 4, "n": 4})
    with pytest.raises(ValueError, match="depends on 'x', 'n'"):
        result.mttf({"supplier": "A"})


@every_family
def test_every_row_has_a_log_likelihood(family):
    t = np.array([20, 5, 20, 13, 8, 20])
    result = fit(rl.LifeData(t, t < 20), family)
    assert_textbook_likelihood(result)


def test_comparing_needs_the_same_data(windshields, weibull_fit):
    reordered = fit(windshields.subset(np.random.default_rng(0).permutation(153)))
    assert rl.compare([weibull_fit, reordered])["dse"].max() < 0.1
    for other in (
        windshields.subset(np.arange(150)),
        rl.LifeData(windshields.time * 1000, windshields.failed),
    ):
        with pytest.raises(ValueError, match="different data"):
            rl.compare([weibull_fit, fit(other)])
    with pytest.warns(rl.ReliabilityWarning, match="lognormal could not be fitted"):
        table = rl.compare(["lognormal", "weibull"], windshields, fixed={"beta": 2}, random_seed=1)
    assert list(table.index) == ["weibull", "lognormal"]
    assert table.loc["lognormal", "note"].startswith("failed: cannot fix")


def test_a_fixed_shape():
    data = rl.LifeData([700, 1100, 1500, 2300])
    assert rl.mle(data, "weibull", fixed={"beta": 2}).params == pytest.approx(
        {"beta": 2, "eta": 1519.87}, abs=0.01
    )
    result = fit(data, fixed={"beta": 2})
    assert result.summary().loc["beta", ["mean", "sd"]].tolist() == [2, 0]
    assert result["beta"].mean() == 2


def test_a_used_unit():
    life = rl.Weibull(2, 10)
    assert life.conditional_reliability(5, age=10) == pytest.approx(0.286505, abs=1e-6)
    assert life.mean_residual_life(10) == pytest.approx(3.789361, abs=1e-6)


def test_an_infinite_mean():
    result = fit(rl.datasets.load("electronic_devices"), "loglogistic")
    heavy = result["sigma"].draws.values >= 1
    for function in (result.mttf, lambda: result.mean_residual_life(50)):
        with pytest.warns(rl.ReliabilityWarning, match=f"infinite for {100 * heavy.mean():.3g}%"):
            life = function()
        assert np.array_equal(np.isinf(life.draws), heavy)
        assert life.mean() == inf > life.median()
        assert not life.summary().isna().any(axis=None)


def test_the_nlfr_spike_is_never_returned():
    data = rl.datasets.load("electronic_devices")
    with unwarned():
        for method in ("newton", "cross_entropy"):
            ml = rl.mle(data, "nlfr", method=method, random_seed=0)
            assert ml.params["k"] < 10
            assert -110.5 < ml.loglik < -108  # the exponential has -110.86, and the spike no bound
    assert fit(data, "nlfr")["k"].quantile(0.99) < 50


@pytest.mark.slow  # a few fall back to NUTS
@pytest.mark.parametrize("seed", range(60))
def test_random_mixes_give_a_fit_a_warning_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    n, unit = int(rng.integers(1, 30)), 10 ** rng.uniform(-9, 12)
    x = rng.normal(rng.choice([0, 1e6]), 1, n)
    t = unit * rng.weibull(np.exp(rng.uniform(-1.5, 3)), n)
    kind = rng.choice(4, n, p=rng.dirichlet(np.full(4, 0.5)))
    lower = np.select([kind == 0, kind == 2], [t, 0], t * rng.uniform(0.3, 1, n))
    upper = np.select([kind == 0, kind == 1], [t, inf], t * rng.uniform(1, 2, n))
    entry = np.where(rng.random(n) < rng.choice([0, 0.5, 1]), 0.3 * t * rng.random(n), 0)
    count = np.append(1, rng.choice([0, 1, 1, 1, 3, 1000], n - 1)) if seed % 3 == 0 else None
    data = rl.LifeData.from_intervals(lower, upper, count=count, entry=entry, covariates={"x": x})
    family = [*FAMILIES, "defective_weibull"][seed % (len(FAMILIES) + 1)]
    options = {"formula": "x" if n > 5 and rng.random() < 0.3 else None}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rl.ReliabilityWarning)
        result = rl.fit(data, family, random_seed=seed, **options)
    assert [
        str(w.message) for w in caught if w.category is rl.ReliabilityWarning
    ] == result.warnings
    assert_sound(result, may_fail=not data.counts["exact"] + data.counts["interval"])
    try:
        with unwarned():
            ml = rl.mle(data, family, **options)
    except rl.NoMLEError:
        return
    assert np.isfinite(ml.loglik)
    assert ml.boundary or np.isfinite(ml.summary()["se"]).all()


@pytest.mark.parametrize("options", [{}, {"formula": "x"}, {"formula": "x", "effect": "hazard"}])
def test_a_late_interval_does_not_sway_a_defective_fraction(options):
    """That row's probability is p exp(-49), far below the rounding of 1 - p."""
    data = rl.LifeData.from_intervals(
        [0.5, 1, 7, 20], [0.5, 1, 8, inf], count=[10, 9, 1, 20], covariates={"x": [-1, 1, 0, 0]}
    )
    if options:
        known = {"coef[x]": pm.Normal.dist(0, 1e-6)}
        if "effect" not in options:
            known["coef[Intercept]"] = pm.Normal.dist(0, 1e-6)
    fixed = {"beta": 2} if options == {"formula": "x"} else {"beta": 2, "eta": 1}
    priors = {"p": pm.Beta.dist(1, 1)} | (known if options else {})
    result = fit(data, "defective_weibull", fixed=fixed, priors=priors, **options)
    assert_allclose(result["p"].eti(0.9), stats.beta(21, 21).interval(0.9), atol=0.02)


def test_a_likelihood_that_rises_to_a_flat_limit_has_no_maximum():
    """The survivor is older than every failure's look, so sigma grows without end."""
    data = rl.LifeData.from_intervals([0, 0, 400], [0.05, 11, inf], count=[1000, 1000, 1])
    with pytest.raises(rl.NoMLEError):
        rl.mle(data, "lognormal")


@pytest.mark.parametrize("seed", range(6))
def test_a_one_sided_prior_on_a_slope(seed):
    """Whatever sign rounding gives the first guess. The posterior is a truncated normal."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(3, 1, 20), rng.normal(4, 1, 20)
    data = rl.LifeData(np.exp(y), covariates={"x": x})
    priors = {"x": pm.HalfNormal.dist(1)}
    result = fit(data, "lognormal", formula="x", fixed={"sigma": 1}, priors=priors)
    precision = 20 * x.var() + 1
    mean, sd = (x - x.mean()) @ y / precision, precision**-0.5
    exact = stats.truncnorm(-mean / sd, inf, mean, sd)
    assert result.method == "independence"
    assert result["coef[x]"].mean() == pytest.approx(exact.mean(), abs=exact.std() / 10)
