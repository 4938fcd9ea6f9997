"""Which answers rest on the prior? Power scaling, by ArviZ."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from ..core import compat
from ..core.conditions import At
from ..core.docs import documented
from ..model import Spec
from ..model.variables import Values, Variable
from .fit import Fit
from .idata import sample_coords
from .posterior import Posterior

THRESHOLD = 0.05  # ArviZ's own


@documented
def prior_sensitivity(
    fit: Fit,
    quantities: Mapping[str, Posterior] | list[Posterior] | Posterior | None = None,
    at: At = None,
) -> pd.DataFrame:
    """How much each answer moves when the prior, or the likelihood, is raised to a power near 1.

    The answers are the parameters and `quantities` (by default B10 and the median life, if `at`
    suffices for them). Above 0.05 in `prior`, an answer rests on the prior.

    Parameters
    ----------
    fit : Fit
        A posterior fit.
    quantities : Posterior, or a list or dict of them, optional
        Further answers, with one number for each draw.
    {at}

    Returns
    -------
    DataFrame
        For each answer its sensitivity to the `prior` and the `likelihood`, and a `verdict`.
    """
    if not isinstance(fit, Fit):
        raise ValueError("prior_sensitivity needs a posterior fit, from rl.fit")
    if isinstance(quantities, Posterior | list | tuple):
        listed = [quantities] if isinstance(quantities, Posterior) else quantities
        quantities = {str(q.draws.name): q for q in listed}
    spec, shape = fit.spec, fit.run.shape
    answers = {name: fit[name] for name in spec.labels if name not in spec.fixed}
    if quantities is None and (at is not None or not spec.needs):
        quantities = {"B10": fit.b_life(10, at), "median life": fit.quantile(0.5, at)}
    answers |= quantities or {}
    drawn = [_in_order_of(fit, name, answer) for name, answer in answers.items()]

    def group(columns: Mapping[str, np.ndarray]) -> xr.Dataset:
        variables = {name: (("chain", "draw"), np.reshape(x, shape)) for name, x in columns.items()}
        return xr.Dataset(variables, sample_coords(shape))

    def scores(x: np.ndarray) -> np.ndarray:
        # Normal scores, so that neither a heavy tail nor the choice of scale decides.
        return stats.norm.ppf(stats.rankdata(x) / (x.size + 1))

    # With the Jacobian, a flat prior on a log is flat. The hierarchy's own level is not a prior.
    log_prior = sum(_log_prior(spec, v, fit.values) for v in spec.prior.variables if not v.pooled)
    log_prior = log_prior + spec.earlier_likelihood.total(fit.values)
    # ArviZ cannot smooth a tail of equal weights, which a saturated likelihood gives.
    untie = np.linspace(0, 1e-8, fit.n_draws)
    idata = compat.make_idata(
        {
            "posterior": group({f"v{i}": scores(x) for i, x in enumerate(drawn)}),
            "log_prior": group({"total": log_prior + untie}),
            "log_likelihood": group({"total": spec.likelihood.total(fit.values) + untie}),
        }
    )
    table = pd.DataFrame(index=list(answers))
    for component in ("prior", "likelihood"):
        found = compat.power_sensitivity(idata, component)
        # A distance that rounds to just below 0 has no square root.
        table[component] = np.nan_to_num([float(found[f"v{i}"]) for i in range(len(answers))])
    cases = [table["prior"] < THRESHOLD, table["likelihood"] < THRESHOLD]
    table["verdict"] = np.select(
        cases, ["rests on the data", "rests on the prior"], "rests on both"
    )
    return table


def _in_order_of(fit: Fit, name: str, answer: Posterior) -> np.ndarray:
    """An answer's value for each draw of the fit, though other fits may have a part in it too."""
    (source,), values = fit._origin.rows, answer._flat
    rows = np.arange(len(values))
    if answer._origin:
        rows = answer._origin.rows.get(source, rows[:0])
    first = np.unique(rows, return_index=True)[1]
    if len(first) != fit.n_draws or values.ndim > 1 or np.isnan(values).any():
        raise ValueError(f"{name!r} must have one number for each draw of this fit")
    return values[first]


@np.errstate(all="ignore")
def _log_prior(spec: Spec, v: Variable, values: Values) -> np.ndarray:
    axis, value = spec.coordinates.axes[v.name], values[v.name]
    jacobian = axis.constrain(axis.unconstrain(value, values), values)[1]
    return (spec.prior.log_factor(v, value, values) + jacobian).sum(axis=1)
