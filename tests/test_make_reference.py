"""The committed reference is what the quadrature gives."""

import pytest
from make_reference import CASES, solve
from support import REFERENCE

# Between them: every family, kind of prior and kind of entry.
CHEAP = [
    "ep/ep_simulated",
    "ep/ep_regression_simulated",
    "log_burr_k30/locomotive_controls",
    "nlfr/mice",
    "lfr/windshields",
    "lfr/mice",
    "weibull/halfbeak",
]
# The file has 7 digits, of which numerical Hessians and the grids' tails blur the last two.
RELATIVE_TOLERANCES = {
    "mle": 1e-6,
    "max_loglik": 1e-6,
    "mode": 1e-6,
    "log_time_deviance_shift": 1e-6,
    "mode_sd_unconstrained": 1e-4,
    "mean_deviance": 1e-4,
    "loglik_at_mean": 1e-4,
    "dic": 1e-4,
    "estimates_of_k": 1e-4,
}


def test_every_case_is_defined():
    assert list(CASES) == list(REFERENCE)


@pytest.mark.parametrize("name", CHEAP)
def test_the_quadrature_gives_the_committed_values(name):
    found, committed = solve(CASES[name]), REFERENCE[name]
    assert list(found) == list(committed)
    for key, value in committed.items():
        if key == "posterior":
            assert_same_posterior(found[key], value)
        elif key == "priors":
            for parameter, (kind, *arguments) in value.items():
                assert found[key][parameter] == [kind, *(pytest.approx(a) for a in arguments)]
        elif key in RELATIVE_TOLERANCES:
            assert found[key] == pytest.approx(value, rel=RELATIVE_TOLERANCES[key], abs=0), key
        else:
            assert found[key] == value, key


def assert_same_posterior(found, committed):
    """To a small part of what the samplers are allowed."""
    assert list(found) == list(committed)
    for name, exact in committed.items():
        sd = exact["sd"]
        assert found[name]["mean"] == pytest.approx(exact["mean"], abs=0.002 * sd), name
        assert found[name]["sd"] == pytest.approx(sd, rel=0.002), name
        assert found[name]["hpd95"] == pytest.approx(exact["hpd95"], abs=0.04 * sd), name
