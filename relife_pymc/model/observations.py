"""What a model needs of any kind of data: a likelihood, scales for priors, and simulation."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from ..core.dataset import Dataset, Doubt
from ..core.display import table_of_words
from ..core.kind import KINDS, UnknownKind, kind_of
from ..core.profile import PROFILE, Steps
from ..core.rows import Where, row_label
from ..families import Family
from .exposure import Exposure, Strata
from .formula import require_columns
from .likelihood import Rows
from .priors.defaults import TimeScale

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


class CovariateSettings(NamedTuple):
    """The covariates' values on which formulas are trained, and the units that met each."""

    covariates: pd.DataFrame
    units: np.ndarray
    where: Where


class Observations:
    """A data set as a model sees it. Each kind of data has a subclass.

    A subclass must give `ages`, `row_sets`, `observed`, `simulate`, `identity`, `record` and
    `restore`. The likelihood runs over the *distinct* rows, into which it may merge equal ones.
    """

    variable: ClassVar[str] = "life"  # what PyMC and ArviZ call the observed number
    leaves_out: ClassVar[str] = "one unit"  # in LOO
    rounds_failures = False  # an exact time stands for an interval as wide as the data's resolution
    are_lives = False  # `exposure` shows the family's life as it is, so that a plot may draw it
    effects: ClassVar[tuple[str, ...]] = ("time", "hazard")  # on which a formula may act
    repair: str | None = None  # what follows a failure; None if the unit is gone

    @classmethod
    def family_for(cls, family: type[Family], **options: Any) -> type[Family]:
        """The family that is fitted when this one is asked for, with the kind's own `options`."""
        return family

    def __init__(self, data: Any, family: type[Family], columns: list[str]) -> None:
        require_columns(data.covariates, columns)
        self.data, self.family, self.columns = data, family, columns
        # The distinct rows; and for each row of the data its place among them, or -1 for no units.
        self.distinct, self.position = self._merged()

    def _merged(self) -> tuple[Any, np.ndarray]:
        return self.data, np.arange(len(self.data))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "settings"}

    # The distinct rows.

    @property
    def ages(self) -> np.ndarray:
        """The age that each reached."""
        raise NotImplementedError

    @property
    def covariates(self) -> pd.DataFrame:
        return self.distinct.covariates

    @property
    def count(self) -> np.ndarray:
        return self.distinct.count

    @cached_property
    def settings(self) -> CovariateSettings:
        """The distinct rows, or each of their steps. A step that no unit reached counts half."""
        if PROFILE not in self.covariates or not self.columns:
            return CovariateSettings(self.covariates, self.count, self.where)
        steps = Steps.of(self.covariates)
        count = np.where(steps.start <= self.ages[steps.row], self.count[steps.row], 0.5)
        return CovariateSettings(steps.covariates, count, lambda i: self.where(int(steps.row[i])))

    def covariates_met(self) -> pd.DataFrame:
        """Those under which some unit has run."""
        if len(self.settings.units) != len(self.count):  # they are steps
            return self.settings.covariates[self.settings.units >= 1]
        rows = self.exposure.says_something
        return self.settings.covariates[rows | ~rows.any()]

    def where(self, row: int) -> str:
        """A distinct row, as the user would find it."""
        return row_label(int(np.argmax(self.position == row)))

    def identity(self) -> list[Any]:
        """Columns, by row of the data, that are equal if two likelihoods may be compared."""
        raise NotImplementedError

    @property
    def names_modes(self) -> bool:
        """Whether the data tell the family's failure modes apart."""
        return False

    @property
    def options(self) -> dict[str, Any]:
        """The kind's own arguments, with which `fit` would treat another family alike."""
        return {}

    # What default priors and first guesses may know.

    def check_follows(self, earlier: Self) -> None:
        """Refuse these data if a model that was built for the `earlier` ones cannot be theirs."""

    def held_by_default(
        self, free: Collection[str], fixed: Mapping[str, float]
    ) -> dict[str, float]:
        """Parameters that these data fix, unless a prior or a formula sets them `free`."""
        return {}

    @cached_property
    def exposure(self) -> Exposure:
        """By default each row counts as a life that ended at its age."""
        return Exposure(0 * self.ages, self.ages, self.ages, self.count)

    @property
    def n_failures(self) -> int:
        return self.exposure.n_failures

    @cached_property
    def time_scale(self) -> TimeScale:
        return TimeScale.of(self.exposure)

    @cached_property
    def strata(self) -> Strata:
        return self.exposure.strata()

    @property
    def resolution(self) -> float:
        """The step to which the ages of failures were rounded; 0 if there are none."""
        return 0.0

    @property
    def rounding(self) -> float:
        """The width of the interval for which the likelihood takes an exact failure to stand."""
        return self.resolution if self.rounds_failures and self.exposure.exact.any() else 0.0

    # The likelihood, and simulation.

    @property
    def is_complete(self) -> bool:
        """Whether `ages` is a complete sample of lives."""
        return False

    def row_sets(self) -> list[Rows]:
        """The distinct rows, sorted by the formula that they need."""
        raise NotImplementedError

    def row_sets_given(self, fixed: Mapping[str, float]) -> list[Rows]:
        """`row_sets`, which may skip whatever these fixed parameters make needless."""
        return self.row_sets()

    def observed(self) -> dict[str, np.ndarray]:
        """By row of the data: `variable`, the number that is replicated, and what describes it."""
        raise NotImplementedError

    def simulate(
        self,
        life: Family,
        rows: np.ndarray,
        draws: int,
        rng: np.random.Generator,
        censored: bool = True,
    ) -> dict[str, np.ndarray]:
        """Replicates of `observed`, (draws, rows), for one unit of each of these distinct rows."""
        raise NotImplementedError

    @classmethod
    def observe(cls, life: Family, name: str, data: Any) -> TensorVariable:
        """What `Family.observe` does with such data."""
        raise ValueError(f"observe does not take {type(data).__name__}; use rl.build_model")

    # The units in service.

    @property
    def warranty(self) -> float:
        """The age beyond which failures were not recorded."""
        return np.inf

    def running_rows(self) -> np.ndarray:
        """The distinct rows whose units are still in service."""
        return np.flatnonzero(self.exposure.upper == np.inf)

    def tells_units_apart(self, column: str) -> bool:
        """Whether each unit has its own value of this covariate."""
        rows = self.exposure.says_something
        return bool(self.covariates[column][rows].is_unique and (self.count[rows] == 1).all())

    def rows_named_by(self, frame: pd.DataFrame) -> np.ndarray | None:
        """Those of them that some covariates pick out; None if those are conditions for all."""
        return None

    def present_virtual_ages(self, life: Family, rows: np.ndarray) -> np.ndarray:
        """The ages at which new units would be like those of these rows, whose lives these are."""
        return self.ages[rows]

    # Saving.

    def record(self) -> dict[str, Any]:
        """All that restores it: JSON, in which arrays and pandas columns may stand."""
        data = self.data
        return {
            "kind": kind_of(data).name,
            "columns": self.columns,
            "covariates": [[name, column] for name, column in data.covariates.items()],
            "unit": data.unit,
            "source": data.source,
            "notes": list(data.notes),
            "doubts": [[text, list(columns)] for text, columns in data.doubts],
            "reading": None if data.reading is None else data.reading.to_dict("list"),
            "rounds_failures": self.rounds_failures,
        }

    @classmethod
    def around(cls, data: Dataset, record: dict[str, Any], family: type[Family]) -> Self:
        """The rest of `restore`, once the data's own columns are back."""
        data.unit, data.source, data.notes = (
            record["unit"],
            record["source"],
            tuple(record["notes"]),
        )
        data.doubts = tuple(Doubt(text, tuple(columns)) for text, columns in record["doubts"])
        if reading := record.get("reading"):
            data.reading = table_of_words(reading, list(reading))
        observations = cls(data, family, record["columns"])
        observations.rounds_failures = record.get("rounds_failures", False)
        return observations

    @classmethod
    def restore(cls, record: dict[str, Any], family: type[Family]) -> Self:
        raise NotImplementedError


def restore_observations(record: dict[str, Any], family: type[Family]) -> Observations:
    if record["kind"] not in KINDS:
        raise UnknownKind(f"its kind of data, {record['kind']!r}, must be registered first")
    return KINDS[record["kind"]].observations.restore(record, family)
