"""The papers' analyses against their exact solutions."""

import numpy as np
import pytest
from support import POSTERIORS, REFERENCE, case_arguments, fit_case, quantity, unwarned

import relife_pymc as rl


@pytest.mark.parametrize("name", POSTERIORS)
def test_default_engine(name):
    case, fit = REFERENCE[name], fit_case(name)
    assert fit.method == "independence"
    assert fit.summary()["ess_bulk"].min() >= 2000
    for key, exact in case["posterior"].items():
        found = quantity(fit, key)
        assert found.mean() == pytest.approx(exact["mean"], abs=0.1 * exact["sd"]), key
        assert found.sd() == pytest.approx(exact["sd"], rel=0.1), key
        assert found.hdi(0.95) == pytest.approx(exact["hpd95"], abs=0.4 * exact["sd"]), key
    criteria = fit.criteria()
    assert criteria["loglik"] == pytest.approx(case["loglik_at_mean"], abs=0.04)
    assert criteria["dic"] == pytest.approx(case["dic"], abs=0.35)  # 4 Monte Carlo errors
    if "prob_bathtub" in case:
        assert (
            fit.prob_bathtub()
            == (fit["gamma"] < 1).mean()
            == pytest.approx(case["prob_bathtub"], abs=0.03)
        )


def assert_within_monte_carlo_error(fit, name):
    ess = fit.diagnostics["ess_bulk"]
    assert ess > 1000
    for key, exact in REFERENCE[name]["posterior"].items():
        found = quantity(fit, key)
        assert found.mean() == pytest.approx(exact["mean"], abs=4 * exact["sd"] / np.sqrt(ess)), key
        assert found.sd() == pytest.approx(exact["sd"], rel=0.1), key


@pytest.mark.parametrize("name", POSTERIORS)
def test_sir(name):
    assert_within_monte_carlo_error(fit_case(name, method="sir"), name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("ep/transistors", "nuts"),
        ("nlfr/windshields", "nuts"),
        ("log_burr_k30/insulating_fluid", "nuts"),
        ("log_burr_k1/insulating_fluid", "metropolis"),
        ("nlfr/mice", "hmc"),
    ],
)
def test_chain_samplers(name, method):
    fit = fit_case(name, method=method, progressbar=False)
    assert fit.method == method
    assert_within_monte_carlo_error(fit, name)


@pytest.mark.parametrize("name", POSTERIORS)
def test_mode(name):
    case = REFERENCE[name]
    with unwarned():
        fit = fit_case(name, method="laplace")
    assert "approximate" in repr(fit)
    for key, mode in case["mode"].items():
        row = fit.mode.iloc[int(key[5])] if key.startswith("coef") else fit.mode.loc[key]
        assert row["mode"] == pytest.approx(mode, rel=2e-6)
        assert row["sd_unconstrained"] == pytest.approx(
            case["mode_sd_unconstrained"][key], rel=1e-3
        )


@pytest.mark.parametrize("optimizer", ["Nelder-Mead", "BFGS", "L-BFGS"])
def test_optimizers(optimizer):
    fit = fit_case("log_burr_k1/insulating_fluid", method="laplace", optimizer=optimizer)
    exact = REFERENCE["log_burr_k1/insulating_fluid"]["mode"]
    assert fit.mode["mode"].tolist()[:3] == pytest.approx(list(exact.values()), rel=2e-6)


@pytest.mark.parametrize("name", REFERENCE)
def test_mle(name):
    case = REFERENCE[name]
    data, family, model = case_arguments(name)
    if case["mle"].get("a") == 0:
        with pytest.warns(rl.ReliabilityWarning, match=r"boundary \(a = 0\)"):
            ml = rl.mle(data, family, **model)
        assert ml.boundary == ("a",)
    else:
        ml = rl.mle(data, family, **model)
    assert ml.loglik == pytest.approx(case["max_loglik"], abs=1e-4)
    for key, value in case["mle"].items():
        assert quantity(ml, key) == pytest.approx(value, rel=5e-6, abs=0), key


@pytest.mark.parametrize("dataset", ["windshields", "mice", "halfbeak"])
@pytest.mark.parametrize("family", ["nlfr", "lfr", "weibull"])
def test_cross_entropy(dataset, family):
    for seed in range(10):
        with unwarned():
            ml = rl.mle(rl.datasets.load(dataset), family, method="cross_entropy", random_seed=seed)
        assert ml.loglik == pytest.approx(REFERENCE[f"{family}/{dataset}"]["max_loglik"], abs=0.01)


@pytest.mark.parametrize("name", ["nlfr/windshields", "nlfr/mice", "nlfr/halfbeak"])
def test_asymmetric_estimates(name):
    case, k = REFERENCE[name], fit_case(name, draws=50_000)["k"]
    for key, exact in case["estimates_of_k"].items():
        loss, c = key.rstrip(")").split("(")
        loss = {"linex": rl.Linex, "general_entropy": rl.GeneralEntropy}[loss](float(c))
        assert k.estimate(loss) == pytest.approx(exact, abs=0.1 * case["posterior"]["k"]["sd"]), key


def test_software_data_as_published():
    ml = rl.mle(rl.datasets.load("sys2_software"), "exponential_power")
    assert (ml.params["gamma"], ml.params["rate"]) == pytest.approx(
        (0.905869, 0.00153142), rel=3e-6
    )
    # From mpmath's Hessian. The paper's 0.08524 differs from that in the fourth digit.
    assert ml.se["gamma"] == pytest.approx(0.0852603, abs=1e-6)
    assert ml.summary(wald="plain").loc["gamma", ["lower", "upper"]].tolist() == pytest.approx(
        [0.7388, 1.0729], abs=1e-4
    )
    assert np.allclose(ml.information @ ml.covariance, np.eye(2))
    test = ml.ks_test()
    assert (round(test.statistic, 4), round(test.pvalue, 3)) == (0.0514, 0.968)
    assert "ignores" in repr(test)


@pytest.mark.parametrize("seed", range(3))
def test_neural_network_lands_within_half_a_standard_error(seed, monkeypatch):
    monkeypatch.delattr("relife_pymc.maximum_likelihood.best_maximum")
    data = rl.datasets.load("sys2_software")
    ml = rl.mle(data, "exponential_power", method="neural_network", random_seed=seed)
    assert ml.params["gamma"] == pytest.approx(0.905869, abs=0.08524 / 2)
    assert ml.params["rate"] == pytest.approx(0.00153142, abs=0.0001126 / 2)


def test_windshield_ranking_as_published(windshields):
    table = rl.compare(["lfr", "nlfr", "weibull"], windshields, priors="mle_gamma", random_seed=1)
    assert list(table.index) == ["nlfr", "weibull", "lfr"]
    assert table.loc["nlfr", ["aic", "bic", "aicc"]].tolist() == pytest.approx(
        [347.38, 356.47, 347.54], abs=0.01
    )
    assert table.loc["nlfr", "dic"] == pytest.approx(344.7, abs=0.35)


@pytest.mark.parametrize(
    ("recipe", "name"),
    [
        ("half_cauchy", "log_burr_k1/insulating_fluid"),
        ("vague_gamma", "ep/sys2_software"),
        ("mle_gamma", "weibull/mice"),
    ],
)
def test_named_priors_are_the_papers(recipe, name):
    data, family, model = case_arguments(name)
    priors = rl.named_priors(recipe, data, family, **model)
    assert set(priors) == set(REFERENCE[name]["priors"])
    for key, (kind, *params) in REFERENCE[name]["priors"].items():
        assert (priors[key].name, priors[key].params) == (kind, pytest.approx(params, rel=1e-5))


@pytest.mark.slow
@pytest.mark.parametrize("family", rl.FAMILIES)
def test_default_priors_fit_every_data_set(family):
    formulas = {"insulating_fluid": "log(voltage)", "ep_regression_simulated": "x"}
    for name in set(rl.datasets.names()) - {"led_degradation"}:
        with unwarned():
            fit = rl.fit(rl.datasets.load(name), family, formula=formulas.get(name), random_seed=1)
        assert np.isfinite(fit.summary().drop(columns="role").to_numpy()).all(), name
        good = fit.diagnostics["ess_bulk"] > 1000 and fit.diagnostics["r_hat"] < 1.01
        assert good or (fit.warnings and family == "additive_weibull"), name


@pytest.mark.parametrize(
    "name", [n for n in POSTERIORS if n.endswith(("windshields", "sys2_software", "fluid"))]
)
def test_default_priors_stay_close_to_the_mle(name):
    data, family, model = case_arguments(name)
    fit = rl.fit(data, family, **model, random_seed=1)
    for key, value in REFERENCE[name]["mle"].items():
        assert quantity(fit, key).median() == pytest.approx(
            value, abs=0.75 * quantity(fit, key).sd()
        ), key
