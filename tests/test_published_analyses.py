"""The scripts in models/ give the exact answers of the papers' models."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import REFERENCE, unwarned

ROOT = Path(__file__).parents[1]


def as_in_reference(table):
    """A table of parameters, with its coefficients numbered as reference.json has them."""
    coefficients = [label for label in table.index if label.startswith("coef[")]
    return table.rename(index={label: f"coef[{i}]" for i, label in enumerate(coefficients)})


def monte_carlo_tolerance(fit):
    """Four standard errors of a posterior mean, in posterior sds."""
    ess = fit.summary()["ess_bulk"].min()
    assert ess > 1000
    return 4 / np.sqrt(ess)


def deviance_tolerance(fit, case):
    """The deviance is nearly a constant plus a chi-squared, whose variance is twice its df."""
    return monte_carlo_tolerance(fit) * np.sqrt(2 * len(case["mode"]))


def assert_posterior(fit, case, derived=None):
    """`derived` has the draws of whatever else than parameters the reference holds."""
    table = as_in_reference(fit.summary())[["mean", "sd", "hpd_lower", "hpd_upper"]]
    for key, draws in (derived or {}).items():
        table.loc[key] = [draws.mean(), draws.sd(), *draws.hdi(0.95)]
    tolerance = monte_carlo_tolerance(fit)
    for key, exact in case["posterior"].items():
        mean, sd, *hpd = table.loc[key]
        assert mean == pytest.approx(exact["mean"], abs=tolerance * exact["sd"]), key
        # As in test_exact_posteriors.py: heavy tails make these far noisier than the mean.
        assert sd == pytest.approx(exact["sd"], rel=0.1), key
        assert hpd == pytest.approx(exact["hpd95"], abs=0.4 * exact["sd"]), key


def assert_mode(fit, case):
    table = as_in_reference(fit.mode)
    for key, mode in case["mode"].items():
        assert table.loc[key, "mode"] == pytest.approx(mode, rel=2e-6), key
        sd = case["mode_sd_unconstrained"][key]
        assert table.loc[key, "sd_unconstrained"] == pytest.approx(sd, rel=1e-3), key


def check_ep_simulated(script, name):
    case = REFERENCE[f"ep/{name}"]
    assert_mode(script.laplace, case)
    for fit in (script.sir, script.chain):
        derived = {"hazard(23.13)": fit.hazard(23.13), "reliability(23.13)": fit.reliability(23.13)}
        assert_posterior(fit, case, derived)


def check_ep_regression(script, name):
    case = REFERENCE[f"ep/{name}"]
    assert_mode(script.chain, case)
    assert_posterior(script.sir, case)
    assert_posterior(script.chain, case)


def check_ep_real_data(script, name):
    case, fit = REFERENCE[f"ep/{name}"], script.fit
    assert_posterior(fit, case)
    tolerance = deviance_tolerance(fit, case)
    assert float(script.deviance) == pytest.approx(case["mean_deviance"], abs=tolerance)
    p = case["prob_bathtub"]
    tolerance = monte_carlo_tolerance(fit) * np.sqrt(p * (1 - p))
    assert fit.prob_bathtub() == pytest.approx(p, abs=tolerance)


def check_software(script, name):
    case = REFERENCE[f"ep/{name}"]
    assert_posterior(script.fit, case)
    assert script.ml.loglik == pytest.approx(case["max_loglik"], abs=1e-4)
    for key, published_se in {"gamma": 0.085236, "rate": 0.000112}.items():
        assert script.ml[key] == pytest.approx(case["mle"][key], rel=5e-6)
        assert script.ml.summary().loc[key, "se"] == pytest.approx(published_se, rel=0.01)
        assert script.network[key] == pytest.approx(case["mle"][key], abs=published_se / 2)
    test = script.ml.ks_test()
    assert (test.statistic, test.pvalue) == pytest.approx((0.0514, 0.9683), abs=1e-4)


def check_log_burr(script, name):
    for k in (1, 30):
        case = REFERENCE[f"log_burr_k{k}/{name}"]
        assert_mode(script.fits[k], case)
        assert_posterior(script.fits[k], case)


def check_locomotive_controls(script, name):
    check_log_burr(script, name)
    for k in (1, 30):
        case = REFERENCE[f"log_burr_k{k}/{name}"]
        exact = case["mean_deviance"] + case["log_time_deviance_shift"]
        tolerance = deviance_tolerance(script.fits[k], case)
        assert float(script.deviances[k]) == pytest.approx(exact, abs=tolerance)


def check_nlfr(script, name):
    found = {**script.ml.params, "mttf": script.ml.mttf()}
    assert found == pytest.approx(REFERENCE[f"nlfr/{name}"]["mle"], rel=1e-4)
    assert script.ranking.index[0] == "nlfr"
    for family in ("nlfr", "weibull", "lfr"):
        case, fit = REFERENCE[f"{family}/{name}"], script.fits[family]
        criteria = script.ranking.loc[family]
        # Where the LFR's MLE has a = 0, the prior holds the fit at that maximum.
        loglik = case.get("loglik_at_mean", case["max_loglik"])
        assert criteria["loglik"] == pytest.approx(loglik, abs=0.04)
        if "posterior" in case:
            assert_posterior(fit, case, {"mttf": fit.mttf()})
            assert criteria["aic"] == pytest.approx(2 * len(case["mode"]) - 2 * loglik, abs=0.08)
            tolerance = 2 * deviance_tolerance(fit, case)
            assert criteria["dic"] == pytest.approx(case["dic"], abs=tolerance)


CHECKS = {
    "ep_simulated": check_ep_simulated,
    "ep_regression_simulated": check_ep_regression,
    "electronic_devices": check_ep_real_data,
    "transistors": check_ep_real_data,
    "sys2_software": check_software,
    "locomotive_controls": check_locomotive_controls,
    "insulating_fluid": check_log_burr,
    "windshields": check_nlfr,
    "mice": check_nlfr,
    "halfbeak": check_nlfr,
}


@pytest.mark.parametrize("name", CHECKS)
def test_published_analyses(name, capsys):
    with unwarned():
        script = SimpleNamespace(**runpy.run_path(str(ROOT / "models" / f"{name}.py")))
        CHECKS[name](script, name)
    assert "NaN" not in capsys.readouterr().out
