import itertools
import os

# The tests run in parallel already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest

import relife_pymc as rl


@pytest.fixture(scope="session")
def windshields():
    return rl.datasets.load("windshields")


@pytest.fixture(scope="session")
def weibull_fit(windshields):
    return rl.fit(windshields, "weibull", random_seed=1)


@pytest.fixture(scope="session")
def fluid_fit():
    data = rl.datasets.load("insulating_fluid")
    return rl.fit(data, "weibull", formula="log(voltage)", random_seed=1)


@pytest.fixture(autouse=True)
def repeatable_seeds(monkeypatch):
    """Fits with no seed still differ from each other, but a failure can be run again."""
    seeds = itertools.count()
    monkeypatch.setattr(
        "relife_pymc.fitting.known_seed", lambda seed: next(seeds) if seed is None else seed
    )
