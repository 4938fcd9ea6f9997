"""One property suite for every family, against mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from exact_hazards import CUMHAZ, exact_cumhaz, exact_hazard, weibull
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import erfcx
from support import PYTHON, unwarned

import relife_pymc as rl

mp.mp.dps = 60


every_family = pytest.mark.parametrize("family", CUMHAZ, ids=lambda f: f.name)


def random_life(family, rng, size=None):
    life = family(*(p.from_link(rng.uniform(-1.2, 1.2, size)) for p in family.parameters))
    # A falling hazard leaves survivors for ever, and has a test of its own.
    return family(life.a, abs(life.b)) if family is rl.LogLinear else life


def probe_times(life):
    """From a failed share of 1e-40 to a reliability of exp(-3000)."""
    with np.errstate(all="ignore"):
        t = np.exp(life.log_time_for(np.array([-92.0, -30, -7, -2, 0, 2, 5, 8])))
    # Nearer than this to a threshold, a float cannot say how near it is.
    return t[(t > max(1e-250, 1.0001 * life.params.get("threshold", 0))) & (t < 1e250)]


def test_the_suite_covers_every_named_family():
    assert set(rl.FAMILIES.values()) <= set(CUMHAZ)


@every_family
def test_life_functions_into_the_far_tails(family):
    rng = np.random.default_rng(1)
    for _ in range(4):
        life = random_life(family, rng)
        cumhaz, t = exact_cumhaz(life), probe_times(life)
        H = [cumhaz(x) for x in t]
        h = [exact_hazard(cumhaz, x) for x in t]
        expected = {
            "cumulative_hazard": H,
            "hazard": h,
            "reliability": [mp.exp(-v) for v in H],
            "cdf": [-mp.expm1(-v) for v in H],
            "logpdf": [mp.log(a) - b for a, b in zip(h, H, strict=True)],
            "pdf": [a * mp.exp(-b) for a, b in zip(h, H, strict=True)],
            "failure_rate_average": [v / x for v, x in zip(H, t, strict=True)],
        }
        for name, values in expected.items():
            assert_allclose(
                getattr(life, name)(t), np.array(values, float), rtol=1e-9, err_msg=name
            )
        further = [float(mp.exp(v - cumhaz(1.01 * x))) for v, x in zip(H, t, strict=True)]
        assert_allclose(life.conditional_reliability(0.01 * t, t), further, rtol=1e-8)


@every_family
def test_quantiles(family):
    life = random_life(family, np.random.default_rng(2))
    p = np.array([1e-30, 1e-6, 0.1, 0.2, 0.9, 1 - 1e-9])
    p[:2] = p[:2] if "threshold" not in life.params else (0.01, 0.05)
    possible = p < life.params.get("p", 1)
    t = life.quantile(p)
    assert_allclose(
        [float(exact_cumhaz(life)(x)) for x in t[possible]], -np.log1p(-p[possible]), rtol=1e-9
    )
    assert np.isinf(t[~possible]).all()
    assert life.b_life(10) == t[2]
    assert life.quantile([0, 1]).tolist() == pytest.approx(
        [float(life.params.get("threshold", 0)), np.inf]
    )


@pytest.mark.slow
@every_family
def test_moments_and_residual_life(family):
    rng = np.random.default_rng(3)
    for _ in range(3):
        life = random_life(family, rng)
        cumhaz, p = exact_cumhaz(life), life.params
        tail = 0 if "p" in p else np.inf
        if issubclass(family, rl.LogBurr):
            tail = p.get("k", 1) / p["sigma"]
        elif p.get("q", 0) < 0:
            tail = -1 / (p["q"] * p["sigma"])

        def integral(order, age, life=life, cumhaz=cumhaz, tail=tail):
            if order >= tail:
                return np.inf
            with mp.workdps(20):
                end = min(np.log(life.quantile(1 - 1e-15)) + 40 / (tail - order), 1e4) + 1.5 * (
                    tail == np.inf
                )
                end += 12 * order * float(life.params.get("sigma", 0)) * (family is rl.LogNormal)
                end += 12 * order * life.params.get("sigma_2", 0)
                cuts = [-60, -10, *np.linspace(-3, min(end, 8), 8)[:-1], end]
                if life.params.get("threshold", 0) > age:
                    cuts = sorted([*cuts, np.log(life.threshold - age)])

                def f(y):
                    return order * mp.exp(
                        order * y + cumhaz(age or 1e-300) - cumhaz(age + mp.exp(y))
                    )

                return float(mp.quad(f, cuts))

        age = float(life.quantile(0.2))
        assert_allclose(life.mttf(), integral(1, 0), rtol=1e-8)
        assert_allclose(life.moment(2), integral(2, 0), rtol=1e-8)
        assert_allclose(life.mean_residual_life(age), integral(1, age), rtol=1e-8)


@every_family
def test_symbolic_values_and_gradients(family):
    life = random_life(family, np.random.default_rng(4))
    params, x = [pt.dscalar() for _ in life.params], pt.dscalar()
    symbolic = family(*params)
    outputs = [symbolic.log_pdf_at(x), symbolic.log_cumhaz_at(x)]
    gradients = [pt.stack(pytensor.grad(out, params)) for out in outputs]
    compiled = pytensor.function([x, *params], outputs + gradients, mode=PYTHON)
    point = [float(v) for v in life.params.values()]
    for t in probe_times(life):

        def log_pdf(*p, t=t):
            return mp.log(exact_hazard(lambda s: CUMHAZ[family](s, *p), t)) - CUMHAZ[family](
                mp.mpf(t), *p
            )

        def log_cumhaz(*p, t=t):
            return mp.log(CUMHAZ[family](mp.mpf(t), *p))

        with np.errstate(all="ignore"):
            found = compiled(np.log(t), *point)
        for f, value, gradient in zip((log_pdf, log_cumhaz), found[:2], found[2:], strict=True):
            centre, step = [mp.mpf(v) for v in point], mp.mpf("1e-20")
            moved = [[v + step * (i == j) for j, v in enumerate(centre)] for i in range(len(point))]
            assert_allclose(value, float(f(*centre)), rtol=1e-9, atol=1e-12)
            slopes = [float((f(*m) - f(*centre)) / step) for m in moved]
            assert_allclose(gradient, slopes, rtol=1e-6, atol=1e-8)


@every_family
def test_draws_follow_the_cdf(family):
    life = random_life(family, np.random.default_rng(5))
    draws = life.rvs(4000, random_seed=5)
    assert np.array_equal(draws, life.rvs(4000, random_seed=5))
    most = float(life.params.get("p", 1))
    assert stats.binomtest(np.isfinite(draws).sum(), 4000, most).pvalue > 1e-4
    assert stats.kstest(life.cdf(draws[np.isfinite(draws)]) / most, "uniform").pvalue > 1e-4


@every_family
def test_parameters_and_times_broadcast(family):
    life = random_life(family, np.random.default_rng(6), (3, 1))
    t = np.array([0.1, 0.2])
    for name in ("pdf", "hazard", "reliability", "quantile", "mean_residual_life"):
        each = [getattr(life.map(lambda p, i=i: p[i, 0]), name)(t) for i in range(3)]
        assert_allclose(getattr(life, name)(t), each, rtol=1e-9)
    assert life.mttf().shape == life.rvs().shape == life.mode().shape == (3, 1)


@every_family
def test_ends_of_time_and_pickling(family):
    life = pickle.loads(pickle.dumps(random_life(family, np.random.default_rng(7))))
    assert type(life) is family
    assert_allclose(
        life.reliability([-1, 0, np.inf]), [1, 1, 1 - life.params.get("p", 1)], atol=1e-15
    )
    assert life.pdf([-1, np.inf]).tolist() == [0, 0]
    assert not np.isnan(life.hazard([0, np.inf])).any()


@pytest.mark.parametrize(
    ("life", "expected"),
    [
        (rl.Weibull(1, 4), 0.25),
        (rl.Weibull(1.0001, 4), 0),
        (rl.Weibull(0.9999, 4), np.inf),
        (rl.NLFR(0.3, 1, 2), 0.3),
        (rl.LogLogistic(0, 1), 1),
        (rl.LFR(0, 2), 0),
    ],
)
def test_hazard_at_zero(life, expected):
    assert life.hazard(0) == pytest.approx(expected)


def test_nlfr_moments_where_the_papers_series_diverges():
    life = rl.NLFR(2, 0.5, 0.6)
    assert_allclose([life.mttf(), life.moment(2)], [0.348097691762, 0.277679013010], rtol=1e-10)


@pytest.mark.parametrize("beta", [0.05, 0.3, 1, 8, 400])
@pytest.mark.parametrize("eta", [1e-9, 1e12])
def test_numerical_fallbacks_match_closed_forms_at_any_scale(beta, eta):
    life, same = rl.NLFR(0, 1 / eta, beta), stats.weibull_min(beta, scale=eta)
    assert_allclose(life.mttf(), same.mean(), rtol=1e-9)
    assert_allclose(life.quantile([0.01, 0.5]), same.ppf([0.01, 0.5]), rtol=1e-9)


def test_a_cliff_late_in_life_is_integrated():
    life = rl.NLFR(3, 1, 300)
    exact = integrate.quad(
        lambda t: np.exp(-3 * t - t**300), 0, 1.1, points=[0.95, 1], epsabs=1e-13
    )[0]
    assert_allclose(life.mttf(), exact, rtol=1e-8)


def test_residual_life_deep_in_the_tail():
    # For a Rayleigh, the mean residual life is sqrt(pi) / 2 * erfcx(age).
    ages = np.array([10, 1e3, 1e6])
    assert_allclose(
        rl.Weibull(2, 1).mean_residual_life(ages), np.sqrt(np.pi) / 2 * erfcx(ages), rtol=1e-7
    )


@pytest.mark.parametrize(
    ("life", "shape", "ageing", "mode", "turn"),
    [
        (rl.Exponential(2), "constant", "exponential", 0, np.nan),
        (rl.Gamma(1, 3), "constant", "exponential", 0, np.nan),
        (rl.Weibull(3, 10), "increasing", "NBU", 10 * (2 / 3) ** (1 / 3), np.nan),
        (rl.Weibull(0.7, 10), "decreasing", "NWU", 0, np.nan),
        (rl.Gamma(4, 2), "increasing", "NBU", 6, np.nan),
        (rl.ExponentialPower(0.5, 100), "bathtub", "neither", 0, 100),
        (rl.ExponentialPower(0.1, 2), "bathtub", "neither", 0, 2 * 9.0**10),
        (rl.ExponentialPower(0.999, 2), "bathtub", "neither", 0, 2 * (1 / 999) ** (1 / 0.999)),
        (rl.LogLogistic(0, 0.5), "unimodal", "neither", 3**-0.5, 1),
        (rl.AdditiveWeibull(0.5, 1, 2, 1), "bathtub", "neither", 0, 0.25),
    ],
    ids=repr,
)
def test_shapes(life, shape, ageing, mode, turn):
    assert (life.hazard_shape(), life.ageing_class()) == (shape, ageing)
    assert_allclose([life.mode(), life.change_point()], [mode, turn], rtol=1e-6)


def test_order_statistics():
    # Of exponentials, the mean and variance are sums of 1 / j and 1 / j^2.
    third, j = rl.Exponential(2).order_statistic(3, 7), np.arange(5, 8)
    assert_allclose(
        [third.mttf(), third.variance()], [(1 / j).sum() / 2, (1 / j**2).sum() / 4], rtol=1e-8
    )
    life, t = rl.NLFR(0.3, 1, 2.5), np.array([1e-4, 0.3, 1.2, 2.5])
    cumhaz = 0.3 * t + t**2.5
    density = stats.beta(2, 4).pdf(-np.expm1(-cumhaz)) * (0.3 + 2.5 * t**1.5) * np.exp(-cumhaz)
    assert_allclose(life.order_statistic(2, 5).pdf(t), density, rtol=1e-9)
    # The first of three has a tail three times as steep, so a finite mean; the last has none.
    heavy = rl.LogLogistic(0, 1)
    assert_allclose([heavy.order_statistic(i, 3).mttf() for i in (1, 3)], [0.5, np.inf], rtol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.Weibull(-1, 2), "beta must be positive"),
        (lambda: rl.Weibull(beta=1, scale=2), "takes 'beta', 'eta'"),
        (lambda: rl.Weibull(1, np.nan), "eta must be a number"),
        (lambda: rl.Weibull(1, 2).quantile(10), "between 0 and 1"),
        (lambda: rl.Weibull(1, 2).pdf(np.nan), "time must be a number"),
        (lambda: rl.Weibull(1, 2).mean_residual_life(-1), "age must"),
        (lambda: rl.Weibull(1, 2).order_statistic(4, 3), "cannot exceed"),
        (lambda: rl.get_family("weibul"), "unknown family 'weibul'"),
        (lambda: rl.competing_risks("weibull"), "two or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_users_formula_that_overflows_still_has_the_right_tail():
    class Lomax(rl.Family):
        parameters = (rl.Parameter("a", "shape"), rl.Parameter("s", "scale"))

        def log_hazard_at(self, x):
            return np.log(self.a / (self.s + np.exp(x)))

        def cumhaz_at(self, x):
            return self.a * np.log1p(np.exp(x) / self.s)

    assert_allclose(Lomax([0.99, 1, 1.5, 4], 100).mttf(), [np.inf, np.inf, 200, 100 / 3], rtol=1e-8)


def test_a_life_that_is_all_but_certain():
    with unwarned():  # a true step never settles to eight digits
        assert_allclose(rl.NLFR([0, 1], 2, 1e15).mttf(), [0.5, -np.expm1(-0.5)], rtol=1e-6)


@pytest.mark.parametrize(
    ("life", "cumhaz"),
    [
        (rl.LogLinear(2, -0.5), lambda t: -4 * mp.expm1(-t / 2)),
        (rl.finite_faults("weibull")(1.5, 3, 4), lambda t: -4 * mp.expm1(-weibull(t, 1.5, 3))),
    ],
    ids=["log_linear", "finite_faults"],
)
def test_rates_whose_failures_end(life, cumhaz):
    t = np.array([1e-20, 1e-3, 1, 10, 30])
    exact = [cumhaz(mp.mpf(x)) for x in t]
    assert_allclose(life.cumulative_hazard(t), np.array(exact, float), rtol=1e-12)
    assert_allclose(life.hazard(t), [float(exact_hazard(cumhaz, x)) for x in t], rtol=1e-12)
    left = np.exp(life.log_cumhaz_between(np.log(t), 1e5))
    assert_allclose(left, [float(4 - x) for x in exact], rtol=1e-11)
    assert_allclose(life.quantile(life.cdf(t[:4])), t[:4], rtol=1e-9)
    assert life.reliability(np.inf) == pytest.approx(np.exp(-4))
    assert life.quantile(0.99) == life.mttf() == np.inf
