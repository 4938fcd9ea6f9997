"""Default priors do not pile up unsaid in a system, and can be shared."""

import pickle

import numpy as np
import pytest
from scipy import stats
from support import unwarned

import relife_pymc as rl


def part(failures, hours, family="exponential", **options):
    """A thousand units, which together ran about so many hours."""
    end = hours / 1000
    times = [*(end * (np.arange(failures) + 0.5) / max(failures, 1)), end]
    data = rl.LifeData(times, [1] * failures + [0], count=[1] * failures + [1000 - failures])
    with unwarned():
        return rl.fit(data, family, random_seed=1, **options)


@pytest.mark.parametrize("options", [{}, {"family": "weibull", "fixed": {"beta": 1}}])
def test_parts_in_series_share_half_a_failure(options):
    parts = [part(failures, 5000, **options) for failures in (1, 2, 1, 1, 3, 1, 2, 1)]
    system = rl.series(parts)
    with pytest.warns(rl.ReliabilityWarning, match=r"about 2\d% .* system.share_prior\(\)"):
        system.reliability(1)
    with unwarned():
        for each in (system.share_prior(), pickle.loads(pickle.dumps(system.share_prior()))):
            assert not any("share_prior" in text for text in each.warnings)
            bounds = rl.series(each).hazard(1).eti(0.9) * 5000
            assert stats.gamma(12.5).cdf(bounds) == pytest.approx([0.05, 0.95], abs=0.017)


def test_shares_go_by_the_inverse_of_the_time_on_test():
    hours, failures = np.array([1000, 4000, 16_000]), np.array([1, 2, 1])
    shares = 0.5 / hours / (1 / hours).sum()
    with unwarned():
        rate = rl.series(list(map(part, failures, hours))).share_prior().hazard(1)
    assert rate.mean() == pytest.approx(((failures + shares) / hours).sum(), rel=0.035)


def test_what_needs_no_sharing_is_quiet_and_stays_as_it_is():
    one, other = part(1, 5000), part(1, 6000)
    given = [part(1, 5000 + i, priors={"rate": rl.between(1e-5, 1e-3)}) for i in range(5)]
    for system in (rl.parallel(one, other), rl.series([one] * 20), rl.series(given)):
        assert not system.warnings
        assert system.share_prior().cdf(1).mean() == pytest.approx(system.cdf(1).mean(), rel=0.02)
    assert not rl.series([part(20, 5000 + i) for i in range(4)]).warnings
