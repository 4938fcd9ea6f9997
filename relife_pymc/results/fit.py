"""A posterior fit."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

import relife_pymc

from .. import storage
from ..core import compat
from ..core.checks import Seed, generator, listing, positive, quoted, warn, whole
from ..core.display import progress
from ..core.docs import documented
from ..core.origin import Origin, new_identity
from ..families.link import IDENTITY
from ..inference.maximum import best_maximum
from ..inference.targets import target_of
from ..model import Spec
from ..model.priors import OpaquePrior
from ..model.variables import Values, with_unseen
from . import idata, replicates
from .earlier import EarlierFit
from .goodness import PredictiveCheck
from .loo import Loo, loo
from .posterior import (
    Posterior,
    heavy_tail_note,
    labelled,
    quotable,
    shortest_intervals,
    standard_deviation,
)
from .posterior_model import PosteriorModel
from .prior_words import describe_defaults

if TYPE_CHECKING:
    import pymc as pm

    from ..core.compat import InferenceData

METHOD_NAMES = {
    "independence": "independence Metropolis",
    "gradient": "batched HMC",
    "population": "a population of Metropolis walkers",
    "laplace": "Laplace (approximate)",
    "sir": "sampling importance resampling",
    "metropolis": "random-walk Metropolis",
    "hmc": "HMC",
    "nuts": "NUTS",
}


@dataclass(frozen=True)
class Run:
    """How the draws were made."""

    method: str
    shape: tuple[int, int]  # chains, draws
    convergence: np.ndarray  # bulk ESS, tail ESS and R-hat of each free row of the summary
    checks: dict[str, float]
    notes: list[str]
    warnings: list[str]
    optimizer: str
    unseen: dict[str, np.ndarray]  # draws for a new group, kept so that all its answers agree
    stats: dict[str, np.ndarray] = field(default_factory=dict)
    arguments: dict[str, str] = field(default_factory=dict)  # of `fit`, as source, for a report
    version: str = relife_pymc.__version__
    identity: str = field(default_factory=new_identity)  # tells it from a fit with like draws


@documented
class Fit(PosteriorModel):
    """A posterior, as `fit` and `load` return it.

    ``fit["beta"]`` and each life function give a `Posterior`. Printing it shows the data, the
    parameters, the diagnostics, the priors and any warnings.
    """

    def __init__(self, spec: Spec, values: dict[str, np.ndarray], run: Run) -> None:
        self.spec, self.values, self.run = spec, values, run
        self.draw_shape = run.shape

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("spec", "values", "run", "draw_shape")}

    @property
    def method(self) -> str:
        """The engine that made the draws."""
        return self.run.method

    @property
    def warnings(self) -> list[str]:  # type: ignore[override]
        """Every reason not to trust this fit; empty if there is none."""
        return list(self.run.warnings)

    @property
    def diagnostics(self) -> dict[str, float]:
        """The worst ESS and R-hat over the parameters, and the engine's own checks."""
        bulk, tail, r_hat = self.run.convergence.T
        worst = {"ess_bulk": bulk.min(), "ess_tail": tail.min(), "r_hat": r_hat.max()}
        return {name: float(value) for name, value in (worst | self.run.checks).items()}

    @property
    def priors(self) -> pd.DataFrame:
        """The prior of each free variable."""
        return self.spec.prior.table()

    @cached_property
    def model(self) -> pm.Model:
        """The `pm.Model` whose posterior this is."""
        from ..symbolic.model import pymc_model

        return pymc_model(self.spec)

    @cached_property
    def idata(self) -> InferenceData:
        """The draws for ArviZ, with the pointwise log-likelihood unless that is very large."""
        spec, shape = self.spec, self.run.shape
        parts = {
            "posterior": idata.posterior_group(spec, self.values, shape),
            "observed_data": idata.observed_group(spec),
        }
        if self.run.stats:
            stats = {name: (("chain", "draw"), value) for name, value in self.run.stats.items()}
            parts["sample_stats"] = xr.Dataset(stats, idata.sample_coords(shape))
        if spec.baseline.fixed:
            parts["constant_data"] = xr.Dataset(spec.baseline.fixed)
        if self.n_draws * len(self.data) <= idata.LOG_LIKELIHOOD_CELLS:
            parts["log_likelihood"] = idata.log_likelihood_group(spec, self.values, shape)
        return compat.make_idata(parts)

    def log_likelihood(self) -> xr.DataArray:
        """The log-likelihood of each row, for each draw. It is added to `idata` if absent.

        Returns
        -------
        DataArray
            By chain, draw and row. A row with a count holds the total of its units.
        """
        group = compat.groups_of(self.idata).get("log_likelihood")
        if group is None or not idata.is_whole(group, self.spec):
            with progress("Pointwise log-likelihood"):
                group = idata.log_likelihood_group(self.spec, self.values, self.run.shape)
            compat.add_group(self.idata, "log_likelihood", group)
        group = compat.groups_of(self.idata)["log_likelihood"]
        return idata.without_tie_breaks(group[self.spec.observations.variable])

    def posterior_predictive(
        self, random_seed: Seed = None, *, draws: int | None = None, censored: bool = True
    ) -> InferenceData:
        """Replicate the data once for each draw, for `az.loo_pit` and ArviZ's predictive plots.

        Each unit keeps its covariates, its entry, its inspections and the age at which observation
        ends. For a unit that failed first, that age is drawn from those of like units.

        Parameters
        ----------
        random_seed : int or Generator, optional
            The same seed gives the same replicates.
        draws : int, optional
            Use only this many draws of each chain, to save memory.
        censored : bool
            False gives whole lives instead, for `az.plot_ppc_censored`. Give that
            `extrapolation_factor=None`, or it drops the long lives and so lowers the curves.

        Returns
        -------
        DataTree or InferenceData
            With one `row` for each unit. Its variable `life` is the age at failure (the middle of
            the interval, for an inspected unit) or else the age last seen; the coordinate `failed`
            says which. Where rows are units and all draws are used, `fit.idata` gains the
            replicates too.
        """
        chains, length = self.run.shape
        kept = length if draws is None else min(whole("draws", draws), length)
        values = {
            name: value.reshape(chains, length, -1)[:, :kept].reshape(chains * kept, -1)
            for name, value in self.values.items()
        }
        with progress("Replicating the data"):
            groups = replicates.predictive_groups(
                self.spec, values, (chains, kept), censored, generator(random_seed)
            )
        if censored and kept == length and (self.data.count == 1).all():
            compat.add_group(self.idata, "posterior_predictive", groups["posterior_predictive"])
        return compat.make_idata(groups)

    @cached_property
    def _origin(self) -> Origin:
        return Origin.of(self.run.identity, self.run.shape, self.values[min(self.values)])

    @property
    def _failure_counts(self) -> tuple[float, float]:
        added = sum(prior.failures_added for prior in self.spec.conditional_priors.values())
        return self.spec.n_failures, added

    def _for_prediction(self) -> Values:
        return with_unseen(self.values, self.run.unseen)

    def _posterior(self, name: str, values: np.ndarray, axes: dict[str, Any]) -> Posterior:
        return Posterior(labelled(name, values, self.run.shape, axes), origin=self._origin)

    def __getitem__(self, name: str) -> Posterior:
        """A parameter: "beta", "coef", one row of the summary such as "coef[x]", or "rate"."""
        spec = self.spec
        table, labels = spec.table(self.values), spec.labels
        if name in labels:
            return self._posterior(name, table[:, labels.index(name)], {})
        for q in spec.quantities:
            if q.name == name and q.dim:
                first = labels.index(q.rows[0])
                return self._posterior(
                    name, table[:, first : first + len(q.rows)], {q.dim: [str(x) for x in q.labels]}
                )
        if name == "rate" and (scale := spec.rate_scale):
            return self._posterior(name, 1 / table[:, labels.index(scale)], {})
        raise UnknownParameter(f"no parameter {quoted(name)}; this fit has {listing(labels)}")

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Each parameter's mean, sd, median, HPD interval, effective sample sizes and R-hat.

        Parameters
        ----------
        {interval}

        Returns
        -------
        DataFrame
            A row for each parameter.
        """
        spec = self.spec
        table = spec.table(self.values)
        free = np.array([name not in spec.fixed for name in spec.labels])
        convergence = np.full((len(free), 3), np.nan)
        convergence[free] = self.run.convergence
        with np.errstate(all="ignore"):
            mean = np.where(free, table.mean(axis=0), table[0])
            columns = {
                "mean": mean,
                "sd": standard_deviation(table),
                "median": np.median(table, axis=0),
            }
            interval = shortest_intervals(table, positive("prob", prob, 1))
        columns |= dict(zip(("hpd_lower", "hpd_upper"), interval.T, strict=True))
        columns |= dict(zip(("ess_bulk", "ess_tail", "r_hat"), convergence.T, strict=True))
        return pd.DataFrame({**columns, "role": [q.role for q in spec.by_label]}, index=spec.labels)

    @cached_property
    def mode(self) -> pd.DataFrame:
        """The mode of the parameters' own density (no Jacobian), with Laplace sds and 95% limits.

        The `_unconstrained` columns, and the limits, use the log scale for a positive parameter.
        """
        spec = self.spec.with_bounded_prior()
        found = best_maximum(spec, target_of(spec, "natural posterior"), self.run.optimizer)
        if found is None or any(v.pooled for v in spec.prior.variables):
            raise ValueError("this posterior has no well-defined mode; use summary()")
        if found.edges:
            warn(f"the mode of {listing(found.edges)} lies on the boundary, where it has no sd")
        mode, covariance = found.delta(spec)
        sd = np.sqrt(np.diag(covariance))
        logged = np.array([q.link is not IDENTITY for q in spec.by_label])
        with np.errstate(all="ignore"):
            centre, width = np.where(logged, np.log(mode), mode), np.where(logged, sd / mode, sd)
            ends = centre + special.ndtri(0.975) * np.outer([-1, 1], width)
            lower, upper = np.where(logged, np.exp(ends), ends)
        columns = {"mode": mode, "sd": sd, "lower": lower, "upper": upper}
        return pd.DataFrame(
            columns | {"mode_unconstrained": centre, "sd_unconstrained": width}, spec.labels
        )

    def criteria(self) -> pd.Series:
        """The log-likelihood, AIC, BIC and AICc at the posterior mean, and the DIC.

        Returns
        -------
        Series
        """
        found = self._information_criteria()
        with progress("Deviance of each draw"):
            mean = float(self.spec.likelihood.total(self.values).mean())
        if found["loglik"] < mean:
            warn(
                f"the posterior mean of {self.family.name} fits worse than a typical draw, "
                "so AIC, BIC "
                "and DIC taken there mislead; use LOO, or rl.mle(...).criteria()"
            )
        return pd.Series(found | {"dic": 2 * found["loglik"] - 4 * mean})

    def loo(self) -> Loo:
        """PSIS leave-one-out cross-validation, leaving out one unit at a time.

        Of a repaired system it leaves out one at-risk interval, and keeps the rest.

        Returns
        -------
        Loo
            With `elpd`, `se`, `p`, and each row's `pointwise` value and `pareto_k`.
        """
        found = loo(self.spec, self.values)
        if found.doubtful_rows:
            warn(
                f"LOO of {self.family.name} is unreliable: "
                f"{found.doubtful_rows} row(s) have Pareto k "
                "above 0.7, so single units sway the fit"
            )
        return found

    def predictive_check(self, bins: int = 6, random_seed: Seed = 0) -> PredictiveCheck:
        """Failures by age band, against replicated data with the same censoring and entry.

        Parameters
        ----------
        bins : int
            The most age bands to use.
        {random_seed}

        Returns
        -------
        PredictiveCheck
            With the `table` of failures by band, and a `pvalue`.
        """
        step = max(self.n_draws // 1000, 1)
        values = {name: value[::step] for name, value in self.values.items()}
        rng = generator(random_seed)
        return self._checks.predictive(values, whole("bins", bins), rng)

    def as_prior(self, weight: float = 1.0) -> EarlierFit:
        """This posterior, whole, as the prior of a later fit: ``rl.fit(new, family, priors=...)``.

        The later fit has this one's formula, groups and fixed values.

        Parameters
        ----------
        weight : float
            What each of this fit's units counts for, up to 1. With 1 the later posterior is that
            of the pooled data under this fit's priors. Less suits a product that is only similar.

        Returns
        -------
        EarlierFit
        """
        if positive("weight", weight) > 1:
            raise ValueError(f"weight must be above 0 and at most 1, not {weight:g}")
        return EarlierFit(self.spec, float(weight))

    def save(self, path: str | PathLike[str]) -> None:
        """Write one NetCDF file that `load` and ArviZ open.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is whole.
        """
        storage.write(Path(path).expanduser().resolve(), *self._stored())

    def _stored(self) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
        """The record and the groups of its file."""
        spec, run = self.spec, self.run
        if opaque := [v.name for v in spec.prior.variables if isinstance(v.prior, OpaquePrior)]:
            warn(
                f"the prior of {listing(opaque)} is saved as its percentiles only; the loaded fit "
                "will have all its draws and predictions, but no fit.model, fit.mode or prior "
                "sensitivity"
            )
        if "log_likelihood" in compat.groups_of(self.idata):
            self.log_likelihood()
        groups = compat.groups_of(self.idata) | {
            "posterior": idata.posterior_group(spec, self.values, run.shape),
            "observed_data": idata.observed_group(spec),
        }
        about = {k: v for k, v in vars(run).items() if k not in ("shape", "stats")}
        return {"model": spec.record(), "run": about}, groups

    def _report(self) -> list[str | pd.DataFrame]:
        title, *rest = self.spec.describe()
        chains, draws = self.run.shape
        drawn = self.spec.table(self.values)
        with np.errstate(all="ignore"):
            interval = np.quantile(drawn, [0.025, 0.975], axis=0).T
        table = quotable(self.summary().drop(columns=["hpd_lower", "hpd_upper"]), drawn, interval)
        checks = {k: v for k, v in self.run.checks.items() if k not in ("thin", "target_accept")}
        shown = ", ".join(f"{name.replace('_', ' ')} {value:.3g}" for name, value in checks.items())
        priors = (
            f"  {name} ~ {row.prior} ({'; '.join(filter(None, [row.origin, row.note]))})"
            for name, row in self.priors.iterrows()
        )
        return [
            f"Posterior of {title}",
            self.data.describe(),
            *rest,
            f"{METHOD_NAMES[self.method]}, {chains} x {draws} draws"
            + (f" ({shown})" if shown else ""),
            *self.run.notes,
            table,
            *heavy_tail_note(table),
            "\n".join(["Priors:", *priors]),
            *describe_defaults(self.spec),
            *(f"WARNING: {text}" for text in self.run.warnings),
        ]


class UnknownParameter(KeyError, ValueError):
    """Bad input, and a failed look-up."""

    def __str__(self) -> str:
        return str(self.args[0])
