"""A small, seeded run of the calibration and the forecast study in benchmarks/."""

import calibration
import forecast_coverage
import pytest
from scipy import stats
from support import unwarned


@pytest.mark.slow
@pytest.mark.parametrize("family", calibration.PRIORS)
def test_ranks_are_uniform_and_intervals_cover(family):
    with unwarned():
        results = calibration.calibrate(family, runs=60)
    # About twenty quantities are tested twice, so each test is strict at 1 in 10,000.
    for name, part in results.groupby("quantity"):
        assert calibration.uniformity(part["rank"]) > 1e-4, name
        assert stats.binomtest(part["covered"].sum(), len(part), 0.95).pvalue > 1e-4, name
    assert not results["distrusted"].any()


def test_forecasts_cover_where_the_plug_in_does_not():
    with unwarned():
        found = forecast_coverage.simulate("staggered lives", beta=1.5, runs=60)
    posterior, plug_in = found[:, 2:].sum(axis=0).astype(int)
    assert stats.binomtest(posterior, len(found), 0.9, alternative="less").pvalue > 1e-3
    assert stats.binomtest(plug_in, len(found), 0.9, alternative="less").pvalue < 1e-3
