"""What each trick for speed is worth: the same fit with it, and with it switched off."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
from common import duration, hush, table, timed
from lives import fleet, lots, regression

import relife_pymc as rl
from relife_pymc.inference import auto, collapse
from relife_pymc.inference.engines import importance
from relife_pymc.model import likelihood, spec
from relife_pymc.model.coordinates import Axis


def skipped(owner, name):
    """A step of method="auto" that returns None gives way to the next."""
    return patch.object(owner, name, lambda *args: None)


def target_without(**fields):
    target_of = auto.target_of
    return patch.object(auto, "target_of", lambda *a, **k: replace(target_of(*a, **k), **fields))


def with_formula(rows, slopes):
    data, formula = regression(rows, slopes)
    return {"data": data, "formula": formula}


def few_failures():
    return rl.LifeData([310, 560, 900], failed=[1, 1, 0], count=[1, 1, 400])


def cases():
    yield (
        "condensed rows",
        "a fleet of 15,000",
        {"data": fleet(15_000)},
        skipped(auto, "_with_condensed_rows"),
    )
    yield (
        "groups integrated out",
        "40 lots",
        {"data": lots(40), "groups": "lot"},
        skipped(auto, "_with_groups_collapsed"),
    )
    never = property(lambda self: False, lambda self, value: None)
    yield (
        "one guide to the groups' peaks",
        "300 lots",
        {"data": lots(300), "groups": "lot"},
        patch.object(collapse.Collapsed, "trusts_guide", never, create=True),
    )
    yield (
        "checked Laplace approximation",
        "20,000 x 5",
        with_formula(20_000, 5),
        skipped(importance, "confirmed_laplace"),
    )
    yield (
        "a search on 600 rows first",
        "100,000 x 5",
        with_formula(100_000, 5),
        patch.object(
            likelihood.Likelihood,
            "thinned",
            lambda self, most: likelihood.Likelihood(self.row_sets, self._matrices, self._life),
        ),
    )
    yield (
        "one search for the peak",
        "5,000 x 5",
        with_formula(5000, 5),
        target_without(one_peak=False),
    )
    for rows, slopes in ((200, 20), (1000, 20), (1000, 50)):
        model = f"{rows:,} x {slopes}"
        yield "batched HMC", model, with_formula(rows, slopes), skipped(auto, "hamiltonian")
    yield (
        "threads",
        "1,000,000 x 5",
        with_formula(1_000_000, 5),
        patch.object(likelihood, "THREADED_CELLS", np.inf),
    )
    yield (
        "the level sampled as log H",
        "2 failures in 402",
        {"data": few_failures()},
        patch.object(spec, "level_axis", lambda model, v, term: Axis(v)),
    )


def row(trick, model, arguments, switched_off):
    def work(seed):
        return rl.fit(family="weibull", random_seed=seed, progressbar=False, **arguments)

    runs = [timed(work, 3)]
    with switched_off:
        runs.append(timed(work, 3))
    shown = [f"{duration(time)} (ESS {fit.diagnostics['ess_bulk']:.0f})" for time, fit in runs]
    return [trick, model, *shown, f"{runs[1][0] / runs[0][0]:.1f}x"]


if __name__ == "__main__":
    hush()
    header = ["Trick", "Weibull fit", "With it", "Without", "Gain"]
    table("What each trick for speed is worth", header, (row(*case) for case in cases()))
