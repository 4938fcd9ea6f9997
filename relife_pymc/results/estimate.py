"""A life model that was fitted to data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.checks import listing, quoted, warn
from ..core.conditions import At, Conditions
from ..core.dataset import Dataset
from ..core.docs import documented
from ..core.profile import PROFILE, Profile, profile_columns, profiles_from_now
from ..core.rows import DesignMatrices, row_label, take_rows
from ..families import Family
from ..families.cohorts import Cohorts
from ..families.life_model import Answer
from ..model import Spec
from ..model.steps import has_steps
from ..model.terms.group import GroupEffect
from ..model.variables import Values, median_draw, with_unseen
from .drawn import DrawnModel
from .earlier import prior_draws
from .extrapolation import ExtrapolationCheck
from .goodness import KSTest
from .posterior import Posterior

if TYPE_CHECKING:
    from ..kinds.checks import Checks


@documented
class Estimate(DrawnModel[Answer]):
    """What a posterior fit and a maximum-likelihood fit share."""

    spec: Spec
    values: dict[str, np.ndarray]  # the free variables, (draws, size) each

    @cached_property
    def data(self) -> Dataset:  # type: ignore[override]
        """The data that were fitted."""
        return self.spec.observations.data

    @property
    def unit(self) -> str | None:  # type: ignore[override]
        """The unit of time."""
        return self.data.unit

    @property
    def family(self) -> type[Family]:
        """The family that was fitted."""
        return self.spec.family

    def acceleration_factor(self, test: At, use: At, percent: float = 50) -> Answer:
        """Life under `use` conditions over life under `test` conditions.

        Lives are compared at the B-life `percent`, which matters only where the covariates
        change more than the time scale.

        Parameters
        ----------
        test : dict or DataFrame
            The covariates of the test.
        use : dict
            Those in use.
        percent : float
            The B-life that is compared.

        Returns
        -------
        {answer}
        """
        in_use = self._conditions(use)
        if len(in_use.frame) != 1:
            raise ValueError("use must be one set of conditions")
        slow = self._lives(in_use.matrices).b_life(percent)
        self._covariate_notes(in_use)
        with np.errstate(invalid="ignore"):
            return self.evaluate(
                "acceleration factor", lambda life: slow / life.b_life(percent), test
            )

    def ks_test(self) -> KSTest:
        """The Kolmogorov-Smirnov test at the point estimate, for complete data.

        The p-value ignores that the parameters were estimated from these data, so it is too high.

        Returns
        -------
        KSTest
            With `statistic` and `pvalue`.
        """
        return self._checks.ks_test(self.spec.mean(self.values))

    def _information_criteria(self) -> dict[str, float]:
        loglik = float(self.spec.likelihood.total(self.spec.mean(self.values))[0])
        k, n = self.spec.n_parameters, self.spec.observations.count.sum()
        aic = 2 * k - 2 * loglik
        aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf
        return {"loglik": loglik, "aic": aic, "bic": k * np.log(n) - 2 * loglik, "aicc": aicc}

    @property
    def _checks(self) -> Checks:
        return self.spec.kind.checks(self.spec)

    def _for_prediction(self) -> Values:
        return self.values

    def _median_life(self, rows: np.ndarray | None = None) -> Family:
        """The lives of the distinct rows, with each variable at its median."""
        training = self.spec.training
        matrices = training if rows is None else take_rows(training, rows)
        return self.spec.life(median_draw(self.values), matrices)

    def _typical_covariates(self) -> dict[str, Any]:
        """The median of each number and the commonest level of each category; a new group."""
        frame = self.spec.observations.covariates_met()
        return {
            name: frame[name].mode().iloc[0]
            if name in self.spec.categories
            else float(frame[name].astype(float).median())
            for name in self.spec.needs
        }

    # As a life model.

    def _conditions(self, at: At | Conditions) -> Conditions:
        if isinstance(at, Conditions):
            return at
        columns = self.spec.columns
        if isinstance(at, Profile):
            at = profile_columns(at, 1).iloc[0]
        elif isinstance(at, list | tuple) and at and isinstance(at[0], Profile):
            at = profile_columns(at, None)
        at = {} if at is None else at.to_dict() if isinstance(at, pd.Series) else at
        if not isinstance(at, Mapping | pd.DataFrame):
            raise ValueError(
                f"at must be a dict or a DataFrame of covariates, or a Profile, not {quoted(at)}"
            )
        if missing := [name for name in self.spec.needs if name not in at]:
            raise ValueError(
                f"life depends on {listing(missing)} in this model; "
                "give it among the covariates (at=)"
            )
        unused = [name for name in at if name not in (*columns, PROFILE)]
        if unused and not columns:
            raise ValueError(
                f"at= gives {listing(unused)}, but the model was fitted with no formula"
            )
        if isinstance(at, pd.DataFrame):
            return Conditions(at, False, self._design_matrices)
        if unused:
            warn(f"at= gives {listing(unused)}, which the model does not use")
        single = all(np.ndim(value) == 0 for value in at.values())
        frame = pd.DataFrame(dict(at), index=[0] if single else None)
        varying = [name for name, value in at.items() if np.ndim(value)]
        if len(varying) == 1:
            frame = frame.set_axis(frame[varying[0]].tolist())
        return Conditions(frame, single, self._design_matrices)

    def _design_matrices(self, frame: pd.DataFrame) -> DesignMatrices:
        return self.spec.design_matrices(frame)

    @np.errstate(all="ignore")
    def _lives(self, matrices: DesignMatrices) -> Family:
        return self.spec.life(self._for_prediction(), matrices)

    @property
    def _label(self) -> str:
        return self.family.name

    def _title(self) -> str:
        """The model in a line."""
        return self.spec.describe()[0]

    @property
    def _needs(self) -> list[str]:
        return self.spec.needs

    @property
    def _repair(self) -> str | None:
        return self.spec.observations.repair

    @cached_property
    def _extrapolation(self) -> ExtrapolationCheck:
        return ExtrapolationCheck(self.spec, self._for_prediction())

    def _covariate_notes(self, at: At | Conditions) -> list[str]:
        if at is None:
            return []
        conditions = self._conditions(at)
        conditions.matrices  # noqa: B018 - it refuses what is no covariate's value
        return self._extrapolation.check_covariates(conditions.frame)

    def _age_notes(self, what: str, ages: np.ndarray, at: At | Conditions) -> list[str]:
        return self._extrapolation.check_ages(what, ages, self._conditions(at).matrices)

    @property
    def _oldest_age(self) -> float:
        return float(self.spec.observations.ages.max())

    @property
    def _warranty(self) -> float:
        return self.spec.observations.warranty

    def _in_service(self, at: At) -> Cohorts | None:
        observations, spec = self.spec.observations, self.spec
        frame = pd.DataFrame() if at is None else self._conditions(at).frame
        rows = observations.running_rows()
        if (named := observations.rows_named_by(frame)) is not None:
            rows = named
        elif self._groups and self._groups.column in frame:  # it picks those groups' units
            wanted = self._groups.design_matrices(frame, row_label)["group"]
            rows = rows[np.isin(spec.training["group"][rows], wanted)]
        if not len(rows):
            return None
        ages, count = observations.ages[rows], observations.count[rows].astype(np.int64)
        own, history = take_rows(spec.training, rows), observations.present_virtual_ages
        units = Cohorts(ages, count, 0 * ages, own, self._lives, rows, history)
        if at is None or not spec.needs:
            return units

        if len(frame) not in (1, len(rows)):
            raise ValueError(f"at has {len(frame)} rows, but there are {len(rows)} ages")
        past = observations.covariates.iloc[rows].reset_index(drop=True)
        future = frame.iloc[np.arange(len(rows)) % len(frame)].reset_index(drop=True)
        future = future.assign(**past[[name for name in spec.columns if name not in spec.needs]])
        if has_steps(matrices := spec.design_matrices(future)):
            whole = profiles_from_now(past, future, ages)
            return replace(units, matrices=spec.design_matrices(whole))
        return replace(units, matrices=matrices, past=own)

    def _places(self) -> np.ndarray:
        return self.spec.observations.position

    @property
    def _groups(self) -> GroupEffect | None:
        return next((term for term in self.spec.terms if isinstance(term, GroupEffect)), None)

    def _new_group(self, matrices: DesignMatrices) -> str | None:
        if not self._groups or not self._groups.is_new(matrices).any():
            return None
        return "unit" if self.spec.observations.tells_units_apart(self._groups.column) else "lot"


class PriorDraws(Estimate[Posterior]):
    """What a model says before it has seen the data."""

    def __init__(self, spec: Spec, count: int, rng: np.random.Generator) -> None:
        self.spec, self.draw_shape = spec, (1, count)
        self.values = with_unseen(prior_draws(spec, count, rng), spec.draw_unseen(count, rng))
