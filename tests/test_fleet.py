"""Many parts at once."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import relife_pymc as rl

pytestmark = pytest.mark.filterwarnings("ignore:of 7 parts:relife_pymc.ReliabilityWarning")


@pytest.fixture(scope="module")
def fleet():
    part = np.repeat(np.arange(7), 20)
    t = (part + 1) * np.random.default_rng(0).weibull(2, 140) * (part != 3)  # part 3 says nothing
    return rl.LifeData(t, ~np.isin(part, (3, 5)), covariates={"part": [f"P{i}" for i in part]})


@pytest.fixture(scope="module")
def local(fleet):
    with pytest.warns(rl.ReliabilityWarning, match="of 7 parts, 1 failed and 1 have warnings"):
        return rl.fit_many(fleet, "weibull", by="part", random_seed=1)


def test_a_failed_part_is_reported_and_the_rest_finish(fleet, local):
    table, fits = local
    assert list(fits) == ["P0", "P1", "P2", "P4", "P5", "P6"]
    assert table.query("part == 'P3'")["error"].item().startswith("every unit is running at time 0")
    assert table.query("part == 'P5'")["warning"].str.contains("no failures").all()
    row = table.set_index(["part", "parameter"]).loc["P6", "eta"]
    assert row["mean"] == pytest.approx(fits["P6"]["eta"].mean())
    assert (
        row["hpd_lower"]
        < rl.mle(fleet.subset(np.arange(120, 140)), "weibull")["eta"]
        < row["hpd_upper"]
    )


def test_results_depend_on_neither_workers_nor_other_parts(fleet, local):
    with ThreadPoolExecutor(2) as pool:
        pd.testing.assert_frame_equal(
            rl.fit_many(fleet, "weibull", executor=pool, random_seed=1).table, local.table
        )
        alone = rl.fit_many(
            fleet.subset(np.arange(120, 140)), "weibull", executor=pool, random_seed=1
        )
    assert np.array_equal(alone.fits["P6"]["beta"].draws, local.fits["P6"]["beta"].draws)


@pytest.mark.slow
def test_a_dask_cluster(fleet, local):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        pd.testing.assert_frame_equal(
            rl.fit_many(fleet, "weibull", executor=client, random_seed=1).table, local.table
        )


def test_a_family_defined_on_the_spot_reaches_the_workers(fleet):
    class Local(rl.Weibull):
        name = "local"

    fits = rl.fit_many(fleet.subset(np.arange(20)), Local, random_seed=1).fits
    assert fits["P0"].family is Local


def test_bad_arguments_stop_at_once(fleet):
    with pytest.raises(ValueError, match="no covariate 'serial'"):
        rl.fit_many(fleet, "weibull", by="serial")
    with pytest.raises(ValueError, match="no option 'prior'"):
        rl.fit_many(fleet, "weibull", prior={})
