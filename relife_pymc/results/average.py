"""A posterior that carries the doubt about the family."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import storage
from ..core.checks import listing
from ..core.conditions import At, Conditions
from ..core.origin import Origin
from ..core.rows import SHIPMENT_SEEDS, UNIT_SEEDS, DesignMatrices
from ..families import Family
from ..families.cohorts import Cohorts
from ..families.picked import Picked
from ..model.variables import Values
from .fit import Fit, UnknownParameter
from .misfit import MISFIT
from .posterior_model import PosteriorModel

_MATTERS = 0.05  # the weight from which a member's warnings are the average's


class Average(PosteriorModel):
    """What `average` returns: a life model, each of whose draws is from one of several fits.

    Attributes
    ----------
    weights : Series
        Each fit's share of the draws, with the greatest first.
    fits : dict of Fit
        The members, in that order. Their parameters are in them.
    """

    def __init__(
        self, fits: Mapping[str, Fit], weights: Mapping[str, float], identity: str
    ) -> None:
        self.weights = pd.Series(weights, name="weight").sort_values(ascending=False, kind="stable")
        self.fits, self._identity = {name: fits[name] for name in self.weights.index}, identity
        # The leading fit lends its data, and the point estimate by which plots move them.
        self._lead = next(iter(self.fits.values()))
        self.spec, self.values = self._lead.spec, self._lead.values
        self.draw_shape = min((fit.draw_shape for fit in fits.values()), key=np.prod)
        # Shares are met to the nearest draw, and mixed so that any part of the draws has them too.
        places = np.random.default_rng(0).permutation(self.n_draws) + 0.5
        pick = np.searchsorted(self.weights.cumsum().to_numpy()[:-1], places / self.n_draws)
        self._pick = pick[:, None]
        self._members = list(self.fits.values())[: pick.max() + 1]

    def __getitem__(self, name: str) -> Any:
        raise UnknownParameter(
            f"an average has no parameters of its own; take {name!r} from one of its .fits, which "
            f"are {listing(self.fits)}"
        )

    @property
    def warnings(self) -> list[str]:  # type: ignore[override]
        """Those of the members that have weight. That a family misfits counts if all of them do."""
        weighty = {
            name: self.fits[name].warnings
            for name, w in self.weights.items()
            if w >= _MATTERS or self.fits[name] is self._lead
        }
        one_fits = not all(any(x.startswith(MISFIT) for x in own) for own in weighty.values())
        whose: dict[str, list[str]] = {}
        for name, own in weighty.items():
            for text in own:
                if not (one_fits and text.startswith(MISFIT)):
                    whose.setdefault(text, []).append(name)
        return [
            text if len(names) == len(weighty) else f"{', '.join(names)}: {text}"
            for text, names in whose.items()
        ]

    def save(self, path: str | PathLike[str]) -> None:
        """Write one NetCDF file, with every member, that `load` opens.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is whole.
        """
        members = []
        groups: dict[str, Any] = {}
        for j, (name, fit) in enumerate(self.fits.items()):
            record, own = fit._stored()
            members.append(record | {"name": name, "weight": float(self.weights[name])})
            groups |= {f"{group}_{j}": content for group, content in own.items()}
        record = {"members": members, "identity": self._identity}
        storage.write(Path(path).expanduser().resolve(), record, groups)

    def summary(self, at: At = None) -> pd.DataFrame:
        """Each family's weight and B10 life, and then the average's.

        Parameters
        ----------
        at : dict, optional
            The covariates of the unit. By default typical ones.

        Returns
        -------
        DataFrame
            `weight`, the median `b10`, and its one-sided 95% `lower_bound`.
        """
        at, rows = self._typical_covariates() if at is None else at, {}
        every: list[tuple[str, PosteriorModel]] = [*self.fits.items(), ("average", self)]
        for name, model in every:
            b10 = np.quantile(model.life(at).b_life(10), [0.5, 0.05], method="nearest")
            rows[name] = [self.weights.get(name, 1.0), *b10]
        return pd.DataFrame.from_dict(rows, "index", columns=["weight", "b10", "lower_bound"])

    # As a life model. Each member has design matrices of its own; the first keeps their names.

    def _design_matrices(self, frame: pd.DataFrame) -> DesignMatrices:
        return _joined([fit.spec.design_matrices(frame) for fit in self._members])

    @cached_property
    def _draws(self) -> list[Values]:
        """For each member, as many of its draws as the average has."""
        found: list[Values] = []
        for fit in self._members:
            rows = np.arange(self.n_draws) * fit.n_draws // self.n_draws
            found.append({name: x[rows] for name, x in fit._for_prediction().items()})
        return found

    @np.errstate(all="ignore")
    def _lives(self, matrices: DesignMatrices) -> Family:
        lives = [
            fit.spec.life(values, _of_member(matrices, j))
            for j, (fit, values) in enumerate(zip(self._members, self._draws, strict=True))
        ]
        return Picked.among(lives, self._pick) if len(lives) > 1 else lives[0]

    def _in_service(self, at: At) -> Cohorts | None:
        every = [units for fit in self._members if (units := fit._in_service(at))]
        if not every:
            return None
        past = _joined([units.past or {} for units in every]) or None
        matrices = _joined([units.matrices for units in every])
        return replace(every[0], matrices=matrices, past=past, lives=self._lives)

    def _covariate_notes(self, at: At | Conditions) -> list[str]:
        return self._lead._covariate_notes(None if at is None else self._conditions(at))

    def _age_notes(self, what: str, ages: np.ndarray, at: At | Conditions) -> list[str]:
        return self._lead._age_notes(what, ages, self._conditions(at))

    @cached_property
    def _origin(self) -> Origin:
        return Origin.of(self._identity, self.draw_shape, self.values[min(self.values)][::-1])

    @property
    def _failure_counts(self) -> tuple[float, float]:
        return self._lead._failure_counts

    @property
    def _label(self) -> str:
        return "average"

    def _title(self) -> str:
        return "an average of " + ", ".join(f"{x} ({w:.0%})" for x, w in self.weights.items())

    def _report(self) -> list[str | pd.DataFrame]:
        where = " for typical covariates" if self.spec.needs else ""
        return [
            f"Posterior of {self._title()}",
            self.data.describe(),
            self.summary(),
            f"The B10 life is its median{where}, and the bound is one-sided at 95%.",
            *(f"WARNING: {text}" for text in self.warnings),
        ]


def _joined(each: Sequence[DesignMatrices]) -> DesignMatrices:
    return {
        f"{j}/{name}" if j else name: x for j, own in enumerate(each) for name, x in own.items()
    }


def _of_member(matrices: DesignMatrices, j: int) -> DesignMatrices:
    if not j:
        return {name: x for name, x in matrices.items() if not name.partition("/")[0].isdigit()}
    own = {
        name.removeprefix(f"{j}/"): x for name, x in matrices.items() if name.startswith(f"{j}/")
    }
    return own | {name: matrices[name] for name in (UNIT_SEEDS, SHIPMENT_SEEDS) if name in matrices}
