"""Fits to systems that are repaired, and what follows from them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from support import PYTHON, pymc_log_density, repair_log, unwarned

import relife_pymc as rl
from relife_pymc.cli import main

REPAIRS = ["minimal", "perfect", "kijima1", "kijima2"]
GROWTH = np.array([3, 9, 20, 31, 66, 70, 118, 160, 215, 330, 381, 470, 610.0])


def by_hand(log, life, repair, q):
    """The log-likelihood, one failure after another. `life(system)` is a SciPy distribution."""
    total = 0.0
    for name, rows in log.to_frame().groupby("system"):
        dist, virtual = life(name), 0.0
        for row in rows.itertuples():
            gap = row.time - row.start
            total += (dist.logpdf if row.exact else dist.logsf)(virtual + gap) - dist.logsf(virtual)
            virtual = q * (virtual + gap) if repair == "kijima2" else virtual + q * gap
    return total


@pytest.mark.parametrize("repair", REPAIRS)
def test_the_likelihood_and_the_pymc_model(repair, tmp_path):
    log = repair_log(repair)
    with unwarned():
        rl.fit(log, "gamma", formula="load", repair=repair, random_seed=1).save(tmp_path / "a.nc")
    fit = rl.load(tmp_path / "a.nc")
    assert repr(fit.data) == repr(log)
    draw = {name: value.values[0, 0] for name, value in fit.idata.posterior.items()}
    load = log.to_frame().groupby("system")["load"].first()

    def life(name):
        return stats.gamma(draw["k"], scale=np.exp(draw["coef"] @ [1, load[name]]))

    exact = by_hand(log, life, repair, draw.get("q", float(repair == "minimal")))
    assert fit.log_likelihood().values[0, 0].sum() == pytest.approx(exact, rel=1e-9)
    prior = fit.spec.prior.log_density({k: x[:1] for k, x in fit.values.items()})[0]
    assert pymc_log_density(fit.model, draw, PYTHON) == pytest.approx(exact + prior, rel=1e-8)
    replicates = fit.posterior_predictive(random_seed=1, draws=100).posterior_predictive
    assert replicates["failed"].sum("row").mean() == pytest.approx(log.n_failures, rel=0.1)


def test_a_long_history_and_a_formula_for_q():
    log = repair_log("kijima2", systems=2, end=4000)
    assert log.n_failures > 70
    with unwarned():
        fit = rl.fit(log, "weibull", repair="kijima2", formula={"q": "load"}, random_seed=1)
    draw = {name: value.values[0, 0] for name, value in fit.idata.posterior.items()}
    dist, exact = stats.weibull_min(draw["beta"], scale=draw["eta"]), 0.0
    for system in range(2):
        part = log.subset(log.system == system)
        q = stats.logistic.cdf(draw["coef_q"] @ [1, part.covariates["load"][0]])
        exact += by_hand(part, lambda _: dist, "kijima2", q)
    assert fit.log_likelihood().values[0, 0].sum() == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(("end", "lost", "added"), [(None, 1, 0.0), (800, 0, 0.5)])
def test_the_default_posterior_of_the_power_law_is_the_exact_one(end, lost, added):
    n, last = len(GROWTH), end or GROWTH[-1]
    log = rl.RepairData(GROWTH, end=end)
    beta, total = (
        stats.gamma(n - lost, scale=1 / np.log(last / GROWTH).sum()),
        stats.gamma(n + added),
    )
    assert rl.mle(log, "weibull")["beta"] == pytest.approx(n / np.log(last / GROWTH).sum())
    fit = rl.fit(log, "weibull", draws=5000, random_seed=1)
    shares = [0.05, 0.5, 0.95]
    assert_allclose(beta.cdf(fit["beta"].quantile(shares)), shares, atol=0.015)
    assert_allclose(total.cdf(fit.expected_failures(last).quantile(shares)), shares, atol=0.015)
    assert fit.prob_improving() == pytest.approx(beta.cdf(1), abs=0.01)
    assert fit.rate().mean() == pytest.approx(beta.mean() * total.mean() / last, rel=0.02)
    assert_allclose(fit.mtbf().draws, 1 / fit.rate(last).draws)
    coming = total.mean() * (beta.expect(lambda b: 2**b, ub=20) - 1)
    forecast = rl.forecast_failures(fit, horizon=last, random_seed=1)
    assert [forecast.mean(), forecast.draws.mean()] == pytest.approx([coming] * 2, rel=0.03)


def test_windows_counts_and_a_falling_log_linear_rate():
    windows = {"A": [(0, 100), (300, 650)], "B": [(50, 400)]}
    time = np.array([3, 9, 20, 31, 66, 70, 330, 610, 55, 118, 160, 381.0])
    log = rl.RepairData(time, system=["A"] * 8 + ["B"] * 4, windows=windows)
    spans = np.array([pair for own in windows.values() for pair in own])

    def loss(p):
        a, b = np.exp(p[0]), p[1] / 100
        return a / b * np.diff(np.exp(b * spans)).sum() - np.sum(np.log(a) + b * time)

    best = optimize.minimize(loss, [-3, -0.1], tol=1e-10)
    ml = rl.mle(log, "gompertz")
    assert [np.log(ml["a"]), 100 * ml["b"], -ml.loglik] == pytest.approx([*best.x, best.fun], 1e-4)
    assert ml["b"] < 0
    assert ml.remaining_faults() == pytest.approx(-ml["a"] / ml["b"] * np.exp(650 * ml["b"]))
    same = rl.mle(log, rl.finite_faults("exponential"))
    assert [same["rate"], same["faults"]] == pytest.approx([-ml["b"], -ml["a"] / ml["b"]], 1e-4)

    edges, count = np.array([0, 50, 120, 300, 310, 500.0]), [9, 7, 12, 0, 8]
    ml = rl.mle(rl.RepairData.from_counts(edges[:-1], edges[1:], count), "weibull")
    means = np.diff((edges / ml["eta"]) ** ml["beta"])
    assert ml.loglik == pytest.approx(stats.poisson.logpmf(count, means).sum())
    finite = rl.fit(
        rl.RepairData.from_counts(edges[:-1], edges[1:], [19, 7, 4, 0, 1]),
        "gompertz",
        random_seed=1,
    )
    replicates = finite.posterior_predictive(random_seed=1).posterior_predictive["life"]
    assert replicates.sum("row").mean() == pytest.approx(31.5, rel=0.05)
    assert means.sum() == pytest.approx(36, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_log_linear_posterior_is_free_of_units(unit):
    one, other = (rl.fit(rl.RepairData(GROWTH * u), "gompertz", random_seed=1) for u in (1, unit))
    assert unit * other["b"].mean() == pytest.approx(one["b"].mean(), abs=0.1 * one["b"].sd())


def test_faults_that_never_slow_down_are_doubted():
    log = rl.RepairData(np.sqrt(np.arange(1, 31.0)), end=5.5)
    with pytest.raises(rl.NoMLEError):
        rl.mle(log, rl.finite_faults("exponential"))
    with unwarned():
        assert "'faults'" in rl.fit(log, "goel_okumoto", random_seed=1).warnings[0]
    with pytest.raises(ValueError, match="never end"):
        rl.mle(log, "weibull").remaining_faults()


def test_perfect_repair_is_a_fit_to_the_gaps():
    log = repair_log("perfect")
    lives = rl.LifeData(log.time - log.start, log.exact)
    ours, theirs = rl.mle(log, "weibull", repair="perfect"), rl.mle(lives, "weibull")
    assert ours.params == pytest.approx(theirs.params, rel=1e-5)
    fixed = rl.mle(log, "weibull", repair="kijima1", fixed={"q": 0})
    assert fixed.loglik == pytest.approx(theirs.loglik)


def test_q_may_lie_on_either_edge():
    steady = rl.RepairData.from_gaps([8, 9, 10, 11, 9, 12, 11, 10, 13, 12.0])
    worse = rl.RepairData.from_gaps([100, 90, 60, 70, 20, 9, 4, 3, 1, 1.5, 0.5])
    for log, edge in ((steady, 0), (worse, 1)):
        with pytest.warns(rl.ReliabilityWarning, match="boundary"):
            assert rl.mle(log, "weibull", repair="kijima2")["q"] == edge


@pytest.mark.parametrize("repair", REPAIRS)
def test_ties_and_failures_at_age_0_have_a_bounded_likelihood(repair):
    log = rl.RepairData([0, 2, 2, 2, 9, 30, 30, 80, 200], end=260)
    with unwarned():
        fit = rl.fit(log, "weibull", repair=repair, random_seed=1)
    assert fit.diagnostics["ess_bulk"] > 1000
    # No tie can be likelier than certain, within half of the resolution of 1.
    assert repair == "minimal" or fit.log_likelihood().max() <= np.log(2)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [(0.5, [0.857901, 1.307984, 2.047614]), (2, [0.230794, 0.753691, 1.894039])],
)
def test_the_renewal_function(shape, expected):
    t = [0.5, 1, 2]
    found = rl.forecast_failures(rl.Weibull(shape, 1), 0, t, 20, renew=True, random_seed=1)
    assert_allclose(found.mean() / 20, expected, rtol=2e-5)
    assert_allclose(found.draws.mean(["chain", "draw"]) / 20, expected, rtol=0.01)


def simulated_failures(q, repair, ages, paths=200_000):
    """The mean failures of Weibull(2.5, 100) systems."""
    rng, total = np.random.default_rng(5), np.zeros(len(ages))
    now, virtual = np.zeros((2, paths))
    while now.min() < max(ages):
        gap = 100 * ((virtual / 100) ** 2.5 + rng.exponential(size=paths)) ** 0.4 - virtual
        now, virtual = now + gap, q * (virtual + gap) if repair == "kijima2" else virtual + q * gap
        total += (now[:, None] <= ages).mean(axis=0)
    return total


@pytest.mark.parametrize("repair", ["kijima1", "kijima2"])
def test_expected_failures_forecasts_and_overhauls_under_kijimas_repair(repair):
    from relife_pymc.families.renewal import failures_and_rate

    family, ages = rl.repaired("weibull", repair), np.array([100, 250, 400.0])
    expected = simulated_failures(0.6, repair, ages)
    assert_allclose(failures_and_rate(family(2.5, 100, 0.6), ages)[0], expected, rtol=6e-3)
    found = rl.forecast_failures(family(2.5, 100, 0.6), 0, ages, random_seed=1)
    assert_allclose(found.mean(), expected, rtol=6e-3)
    assert_allclose(found.draws.mean(["chain", "draw"]), expected, rtol=0.025)
    bad_as_old = failures_and_rate(family(2.5, 100, 1), ages)
    assert_allclose(bad_as_old, [(ages / 100) ** 2.5, 0.025 * (ages / 100) ** 1.5], rtol=2e-4)
    assert rl.optimal_overhaul(family(2.5, 1000, 1), 1, 5).age == pytest.approx(446.658, rel=1e-3)


@pytest.mark.parametrize("repair", REPAIRS)
def test_a_forecast_starts_from_each_systems_virtual_age(repair):
    log = rl.RepairData([40, 70, 90, 50], system=list("AAAB"), end={"A": 90, "B": 80})
    fixed = {"beta": 2} | ({"q": 0.5} if "kijima" in repair else {})
    ml = rl.mle(log, "weibull", repair=repair, fixed=fixed)
    virtual = {"minimal": [90, 80], "perfect": [0, 30], "kijima1": [45, 55], "kijima2": [22.5, 55]}
    rate = 2 * sum(virtual[repair]) / ml["eta"] ** 2
    found = rl.forecast_failures(ml, horizon=0.01, random_seed=1)
    assert found.mean() == pytest.approx(0.01 * rate, rel=2e-3)


def test_the_overhaul_age():
    assert rl.optimal_overhaul(rl.Weibull(2.5, 1000), 1, 5).age == pytest.approx(446.658, abs=1e-3)
    for life in (rl.Weibull(0.8, 10), rl.Exponential(1), rl.repaired("exponential", "perfect")(1)):
        assert rl.optimal_overhaul(life, 1, 5).never_overhaul
    assert "No overhaul" in repr(
        rl.optimal_overhaul(
            rl.fit(rl.RepairData(GROWTH[:9], end=900), "weibull", random_seed=1), 1, 5
        )
    )
    fit = rl.fit(repair_log("minimal"), "weibull", random_seed=1)
    beta, eta = fit["beta"].draws.values, fit["eta"].draws.values
    best = optimize.minimize_scalar(lambda t: np.mean(3 + (t / eta) ** beta) / t, bounds=(10, 1e3))
    plan = rl.optimal_overhaul(fit, cost_overhaul=3, cost_repair=1)
    assert [plan.age, plan.cost_rate] == pytest.approx([best.x, best.fun], rel=1e-4)
    with pytest.warns(rl.ReliabilityWarning, match="optimal_overhaul"):
        rl.age_replacement(fit, 1, 5)


def test_block_replacement_under_perfect_repair():
    def cost(t):  # the renewal function of a gamma of shape 2 is known
        return (1 + 10 * (t / 2 - (1 - np.exp(-2 * t)) / 4)) / t

    best = optimize.minimize_scalar(cost, bounds=(0.1, 3))
    plan = rl.optimal_overhaul(rl.repaired("gamma", "perfect")(2, 1), 1, 10)
    assert [plan.age, plan.cost_rate] == pytest.approx([best.x, best.fun], rel=1e-3)
    assert rl.optimal_overhaul(rl.repaired("gamma", "perfect")(2, 1), 1, 3).never_overhaul


def test_systems_that_differ_are_noticed_and_pooled():
    rng = np.random.default_rng(0)
    count = rng.poisson(8 * np.exp(rng.normal(0, 0.7, 15)))
    system = np.repeat(np.arange(15), count)
    log = rl.RepairData(rng.uniform(0, 100, len(system)), system, dict.fromkeys(range(15), 100))
    with pytest.warns(rl.ReliabilityWarning, match="groups='system'"):
        rl.fit(log, "exponential", random_seed=1)
    fit = rl.fit(log, "exponential", groups="system", effect="hazard", random_seed=1)

    def marginal(log_mean, sd):
        z = np.linspace(-6, 6, 201)
        each = stats.poisson.pmf(count[:, None], np.exp(log_mean + sd * z)) @ stats.norm.pdf(z)
        return each.prod() * stats.halfnorm.pdf(sd) * np.exp(log_mean / 2)

    sds = np.linspace(0.05, 2, 40)
    weights = [
        integrate.trapezoid([marginal(m, sd) for m in np.linspace(1, 3.2, 30)]) for sd in sds
    ]
    assert fit["group_sd"].mean() == pytest.approx(np.average(sds, weights=weights), abs=0.02)
    worst = int(count.argmax())
    own = rl.forecast_failures(fit, horizon=100, at={"system": worst})
    assert own.mean() == pytest.approx(fit.expected_failures(100, {"system": worst}).mean())
    # Given the fleet's mean and spread, a system's own count is Poisson.
    mean, spread = 100 * fit["rate"].draws.values.ravel(), fit["group_sd"].draws.values.ravel()
    z = np.linspace(-6, 6, 201)[:, None]
    rates = mean * np.exp(spread * z)
    weights = stats.poisson.pmf(count[worst], rates) * stats.norm.pdf(z)
    assert own.mean() == pytest.approx(np.average(rates, axis=0, weights=weights).mean(), rel=0.015)


def test_comparing_kinds_of_repair():
    log = repair_log("perfect", systems=10)
    with unwarned():
        fits = {kind: rl.fit(log, "weibull", repair=kind, random_seed=1) for kind in REPAIRS[:2]}
        assert list(rl.compare(fits).index) == ["perfect", "minimal"]
        assert "at-risk interval" in repr(fits["perfect"].loo())
        lives = rl.fit(rl.LifeData(log.time), "weibull", random_seed=1)
        with pytest.raises(ValueError, match="different data"):
            rl.compare([lives, fits["minimal"]])
    assert fits["perfect"].predictive_check().pvalue > 0.02


def test_a_fit_for_each_system():
    from concurrent.futures import ThreadPoolExecutor

    log = repair_log("minimal", systems=3)
    fleet = rl.fit_many(log, "exponential", "system", ThreadPoolExecutor(1), random_seed=1)
    seen = log.to_frame().groupby("system")["failures"].sum()
    assert_allclose(fleet.table["mean"], (seen + 0.5) / 300, rtol=0.03)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.RepairData([5, 12], end=10), "row 2: system 1 fails at 12, but was observed"),
        (lambda: rl.RepairData([5, -1]), "row 2: a time is negative"),
        (lambda: rl.RepairData([5, 6], ["A", "B"], {"A": 9}), "no age for the system 'B'"),
        (lambda: rl.RepairData([5], [1], {1: 9, "1": 9}), "both by a number and by text"),
        (lambda: rl.RepairData([5], windows=[(0, 6), (4, 9)]), "overlaps"),
        (lambda: rl.RepairData([]), "give its end"),
        (lambda: rl.RepairData.from_gaps([1, 2], failed=[0, 1]), "only a system's last gap"),
        (lambda: rl.fit(rl.LifeData([1, 2]), "weibull", repair="perfect"), "needs RepairData"),
        (lambda: rl.fit(rl.RepairData([5], start=2), "weibull", repair="kijima1"), "from new"),
        (lambda: rl.mle(rl.LifeData([1, 2]), "weibull").mtbf(), "RepairData"),
        (lambda: rl.plot_probability(rl.RepairData(GROWTH)), "plot_mean_cumulative"),
        (lambda: rl.mean_cumulative(rl.LifeData([1])), "needs RepairData"),
        (
            lambda: rl.fit(rl.RepairData([1, 2], covariates={"x": [1, 2]}), "weibull", formula="x"),
            "'x' changes within system 1",
        ),
        (
            lambda: rl.forecast_failures(rl.repaired("weibull", "kijima1")(2, 9, 0.5), 5, 1),
            "rests on its history",
        ),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_covariates_by_failure_or_by_system():
    options = {"time": [5, 7, 9], "system": ["B", "A", "B"], "end": {"A": 10, "B": 10, "C": 10}}
    table = pd.DataFrame({"x": [1.0, 2.0, 3.0]}, index=["A", "B", "C"])
    for given in (table, table.to_dict(), table.reset_index(names="system")):
        frame = rl.RepairData(**options, covariates=given).to_frame()
        assert frame.groupby("system")["x"].first().to_dict() == table["x"].to_dict()
    with pytest.raises(ValueError, match="system 'C'"):
        rl.fit(rl.RepairData(**options, covariates={"x": [2, 1, 2]}), "weibull", formula="x")


def test_the_plots_show_the_data_and_the_fit():
    log = rl.RepairData(GROWTH, end=800, unit="h")
    ml = rl.mle(log, "weibull")

    def line(ax, i):
        return np.transpose(ax.lines[i].get_xydata())

    t, y = line(rl.plot_mean_cumulative(ml), 0)
    assert_allclose(y, (t / ml["eta"]) ** ml["beta"])
    t, y = line(rl.plot_rate(ml), 0)
    assert_allclose(y, ml["beta"] / t * (t / ml["eta"]) ** ml["beta"])
    assert_allclose(line(rl.plot_duane(log), 0), [GROWTH, GROWTH / np.arange(1, 14)])
    assert_allclose(line(rl.plot_events(log), 1)[0], GROWTH)
    plan = rl.optimal_overhaul(rl.Weibull(2.5, 1000), 1, 5)
    assert line(rl.plot_overhaul(plan), 1)[0] == pytest.approx(446.658, abs=1e-3)
    plt.close("all")


def test_the_command(tmp_path, capsys):
    path = tmp_path / "log.csv"
    path.write_text("hours,status\n" + "".join(f"{t},1\n" for t in GROWTH) + "800,0\n")
    assert main(["fit", str(path), "--repairs"]) == 1
    assert "--states 1=failure --states 0=end" in capsys.readouterr().err
    states = ["--states", "1=failure", "--states", "0=end"]
    assert main(["fit", str(path), "--repairs", *states, "--plot", str(tmp_path / "a.png")]) == 0
    assert "1 system with 13 failures, observed for 800" in capsys.readouterr().out


def test_the_papers_event_times_as_repairs():
    log = rl.datasets.load("halfbeak_repairs")
    assert rl.mle(log, "weibull").params == pytest.approx({"beta": 2.76031, "eta": 5447.26}, 1e-5)
    log = rl.datasets.load("sys2_repairs")
    beta = len(log) / np.log(log.time.max() / log.time).sum()
    assert rl.mle(log, "weibull")["beta"] == pytest.approx(beta, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "gompertz"])
def test_nuts_agrees(family):
    log, repair = repair_log("kijima2"), "kijima2" if family == "weibull" else None
    ours, theirs = (
        rl.fit(log, family, repair=repair, method=method, random_seed=1).summary()
        for method in ("auto", "nuts")
    )
    assert_allclose((ours["mean"] - theirs["mean"]) / ours["sd"], 0, atol=0.15)
    life = pm.draw(rl.build_model(log, family, repair=repair)["life"], random_seed=1)
    assert life.shape == (len(log),)


@pytest.mark.parametrize("repair", ["kijima1", "kijima2"])
def test_a_forecast_of_many_repairs_remembers_each_systems_past(repair):
    log = rl.RepairData([40, 70, 90, 50], system=list("AAAB"), end={"A": 90, "B": 80})
    ml = rl.mle(log, "weibull", repair=repair, fixed={"beta": 3, "q": 0.5})
    rng, counts = np.random.default_rng(0), np.zeros(20_000)
    for after_repair, run in ((45 if repair == "kijima1" else 22.5, 0), (25, 30)):
        virtual, clock = (
            np.full(len(counts), after_repair, float),
            np.full(len(counts), -run, float),
        )
        while (clock < 100).any():
            at_failure = np.cbrt(
                (virtual + run) ** 3 + ml["eta"] ** 3 * rng.exponential(size=len(clock))
            )
            clock, run = clock + at_failure - virtual, 0
            virtual = (virtual + at_failure) / 2 if repair == "kijima1" else at_failure / 2
            counts += clock < 100
    found = rl.forecast_failures(ml, horizon=100, random_seed=1)
    assert found.mean() == pytest.approx(counts.mean(), rel=0.015)
    assert found.sd() == pytest.approx(counts.std(), rel=0.04)


def test_an_overhaul_pays_in_the_draws_where_it_is_cheaper_than_repairing_for_ever():
    log = rl.RepairData([150, 260, 420, 500, 610, 700, 760, 850, 930, 980], end=1000)
    fit = rl.fit(log, "weibull", random_seed=1)
    beta, eta = fit["beta"].draws.values, fit["eta"].draws.values
    plan = rl.optimal_overhaul(fit, cost_overhaul=3, cost_repair=1)
    last = plan.curve.index[-1]
    pays = (3 + (plan.age / eta) ** beta) / plan.age < beta / eta * (last / eta) ** (beta - 1)
    assert plan.prob_pays == pytest.approx(pays.mean(), abs=1e-3)


def test_the_repairs_before_an_overhaul_are_the_power_laws():
    plan = rl.optimal_overhaul(rl.Weibull(2.5, 1000), cost_overhaul=1, cost_repair=5)
    assert plan.failures == pytest.approx(1 / (5 * (2.5 - 1)), rel=1e-4)


def test_a_tie_under_perfect_repair_has_the_mean_density_over_half_a_step():
    ml = rl.mle(rl.RepairData([10, 30, 30, 70], end=100), "exponential", repair="perfect")
    known = stats.expon(scale=1 / ml["rate"])
    expected = known.logpdf([10, 20, 40]).sum() + known.logsf(30) + np.log(known.cdf(5) / 5)
    assert ml.loglik == pytest.approx(expected)
