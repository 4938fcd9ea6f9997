"""The built-in data sets."""

import relife_pymc as rl


def test_data_sets():
    assert len(rl.datasets.names()) == 13
    assert all(
        rl.datasets.load(name).source and rl.datasets.load(name).unit
        for name in rl.datasets.names()
    )
    assert "cumulative event times" in repr(rl.datasets.load("halfbeak"))
