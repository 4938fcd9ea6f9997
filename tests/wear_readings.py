"""A kind of data that holds no lifetimes, defined wholly outside the package.

A gauge reads each unit's wear, which is the family's cumulative hazard, with normal noise.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relife_pymc import Parameter, ops
from relife_pymc.core.dataset import Dataset
from relife_pymc.families.extended import with_parameters
from relife_pymc.kinds.kind import FileFormat, Kind
from relife_pymc.model.likelihood import Rows
from relife_pymc.model.observations import Observations


class WearData(Dataset):
    def __init__(self, age, wear, covariates=None):
        self.age, self.wear = np.asarray(age, float), np.asarray(wear, float)
        self.count = np.ones(len(self.age))
        self.covariates = pd.DataFrame(covariates, pd.RangeIndex(len(self.age)))

    def subset(self, rows):
        return WearData(self.age[rows], self.wear[rows], self.covariates.iloc[rows].to_dict("list"))

    def describe(self):
        return f"{len(self)} readings of wear"

    def to_frame(self):
        return pd.DataFrame({"age": self.age, "wear": self.wear}).join(self.covariates)


@dataclass(frozen=True)
class WearRows(Rows):
    log_age: np.ndarray
    wear: np.ndarray

    def log_probability(self, life):
        noise = life.innermost().noise
        z = (self.wear - life.cumhaz_at(self.log_age)) / noise
        return -(z**2) / 2 - ops.log(noise) - np.log(2 * np.pi) / 2


class Readings(Observations):
    variable, leaves_out = "wear", "one reading"

    @classmethod
    def family_for(cls, family):
        return with_parameters(family, (Parameter("noise", "shape", typical=0.1, spread=2.0),))

    @property
    def ages(self):
        return self.data.age

    def identity(self):
        return [self.data.age, self.data.wear]

    def row_sets(self):
        return [WearRows(self.position, self.count, np.log(self.ages), self.data.wear)]

    def observed(self):
        return {"wear": self.data.wear, "age": self.ages}

    def simulate(self, life, rows, draws, rng, censored=True):
        noise = life.innermost().noise * rng.standard_normal((draws, len(rows)))
        return {"wear": life.cumhaz_at(np.log(self.ages[rows])) + noise}

    def record(self):
        return super().record() | {"age": self.data.age, "wear": self.data.wear}

    @classmethod
    def restore(cls, record, family):
        data = WearData(record["age"], record["wear"], dict(record["covariates"]) or None)
        return cls.around(data, record, family)


def read(path, flags, modelled):
    table = pd.read_csv(path)
    return WearData(table.pop("age"), table.pop(flags.get("gauge", "wear")), table)


WEAR = Kind(
    "wear",
    WearData,
    Readings,
    families=("weibull", "exponential"),
    file_formats=(FileFormat("readings of wear", {"gauge": {"help": "its column"}}, read, "wear"),),
)


def wear_data(n=30):
    """Wear grows as (age / 100)^1.5, and faster under load."""
    rng = np.random.default_rng(0)
    age, load = rng.uniform(5, 80, n), np.arange(n) % 3 / 2
    wear = (age * np.exp(0.2 * load) / 100) ** 1.5 + rng.normal(0, 0.03, n)
    return WearData(age, wear, {"load": load})
