"""One fit for each of many parts, in parallel."""

from __future__ import annotations

import copy
import hashlib
import inspect
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from . import fitting
from .core.checks import ReliabilityWarning, listing, warn, whole
from .core.dataset import Dataset
from .core.display import progress
from .core.kind import kind_of, to_data
from .core.threads import usable_cores
from .families import FamilyLike, get_family
from .inputs import Data
from .model.build import columns_used
from .model.formula import require_columns
from .results import Fit

_SUMMARY = ["mean", "sd", "median", "hpd_lower", "hpd_upper", "ess_bulk", "ess_tail", "r_hat"]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Task = tuple[Dataset, np.random.SeedSequence]
Outcome = tuple[Fit, pd.DataFrame] | str


class Fleet(NamedTuple):
    """What `fit_many` returns.

    Attributes
    ----------
    table : DataFrame
        A row for each part and parameter, or one with the `error` for a part that failed.
    fits : dict
        The `Fit` of each part.
    """

    table: pd.DataFrame
    fits: dict[Any, Fit]


def fit_many(
    data: Data,
    family: FamilyLike,
    by: str = "part",
    executor: Any = None,
    *,
    workers: int | None = None,
    random_seed: int | None = None,
    progressbar: bool = True,
    **options: Any,
) -> Fleet:
    """Fit each level of the covariate `by` on its own.

    Parameters
    ----------
    data, family
        As for `fit`.
    by : str
        The covariate that names the parts.
    executor : concurrent.futures.Executor or Dask client, optional
        By default, local processes.
    workers : int, optional
        The number of those; by default one for each core.
    random_seed : int, optional
        A part's draws depend only on it, the part's name and its rows.
    progressbar : bool
        Whether to show how many parts are done.
    **options
        For `fit`.

    Returns
    -------
    Fleet
        A `table` of all parts' parameters, and their `fits`.

    Examples
    --------
    >>> from relife_pymc import LifeData
    >>> data = LifeData([3, 5, 8, 40, 55, 90], covariates={"part": ["seal"] * 3 + ["pump"] * 3})
    >>> sorted(fit_many(data, "exponential", workers=1, random_seed=1).fits)
    ['pump', 'seal']
    """
    family = get_family(family)
    if not isinstance(by, str):
        raise ValueError("by must name one covariate; to split by several, join them in a new one")
    used = [by, *columns_used(options.get("formula"), options.get("groups"))]
    whole_data = copy.copy(to_data(data, used))
    require_columns(whole_data.covariates, [by])
    standing = whole_data.doubts_for(used)
    whole_data.doubts = tuple(doubt for doubt in whole_data.doubts if doubt.text in standing)
    for doubt in whole_data.doubts:
        warn(doubt.text)
    known = [*list(inspect.signature(fitting.fit).parameters)[2:-1], *kind_of(whole_data).options]
    if unknown := [name for name in options if name not in known]:
        raise ValueError(f"fit has no option {listing(unknown)}")
    if by in ("parameter", "units", "failures", "method", "warning", "error", *_SUMMARY):
        raise ValueError(f"the table has a column {by!r} of its own; rename the covariate")
    entropy = np.random.SeedSequence(
        None if random_seed is None else whole("random_seed", random_seed, 0)
    ).entropy
    parts = whole_data.covariates.groupby(by, observed=True, sort=False).indices
    tasks = {
        part.item() if isinstance(part, np.generic) else part: (
            whole_data.subset(rows),
            _seed(entropy, part),
        )
        for part, rows in parts.items()
    }
    options = {"cores": 1, **options, "progressbar": False}
    workers = usable_cores() if workers is None else whole("workers", workers)
    with (
        progress("Fitting parts", progressbar) as status,
        _pool(executor, min(workers, len(tasks))) as pool,
    ):
        outcomes = _run(pool, tasks, family, options, status)
    fits = {part: outcome[0] for part in tasks if not isinstance(outcome := outcomes[part], str)}
    warned = sum(bool(fit.warnings) for fit in fits.values())
    if warned or len(fits) < len(tasks):
        warn(
            f"of {len(tasks)} parts, {len(tasks) - len(fits)} failed and {warned} have "
            "warnings; see the "
            "table's error and warning columns"
        )
    rows = [
        row for part, task in tasks.items() for row in _rows({by: part}, task[0], outcomes[part])
    ]
    columns = [by, "parameter", *_SUMMARY, "units", "failures", "method", "warning", "error"]
    return Fleet(pd.DataFrame(rows, columns=columns), fits)


def _seed(entropy: Any, part: Any) -> np.random.SeedSequence:
    name = int.from_bytes(hashlib.sha256(str(part).encode()).digest()[:16])
    return np.random.SeedSequence(entropy, spawn_key=(name,))


@contextmanager
def _pool(executor: Any, workers: int) -> Iterator[Any]:
    if executor is not None:
        if not hasattr(executor, "submit"):
            raise ValueError("executor must be a concurrent.futures executor or a Dask client")
        yield executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
        return
    # Unlike the standard pool, loky needs no __main__ guard and sends classes made in a notebook.
    import loky

    pool = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _run(
    pool: Any, tasks: dict[Any, Task], family: Any, options: dict[str, Any], status: Any
) -> dict[Any, Outcome]:
    names, size = list(tasks), int(np.clip(len(tasks) // 32, 1, 16))
    chunks = [names[start : start + size] for start in range(0, len(names), size)]
    outcomes: dict[Any, Outcome] = {}
    with warnings.catch_warnings():  # thread workers share this filter
        warnings.simplefilter("ignore", ReliabilityWarning)
        futures = {
            pool.submit(_fit_parts, [tasks[n] for n in chunk], family, options): chunk
            for chunk in chunks
        }
        try:
            for future in as_completed(futures):
                chunk, error = futures[future], future.exception()
                results = (
                    [f"the worker failed: {error!r}"] * len(chunk) if error else future.result()
                )
                outcomes.update(zip(chunk, results, strict=True))
                status(f"{len(outcomes)} of {len(tasks)}")
        finally:
            for future in futures:
                future.cancel()
    return outcomes


def _fit_parts(tasks: Sequence[Task], family: Any, options: dict[str, Any]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for data, seed in tasks:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ReliabilityWarning)  # they are in the table
                fit = fitting.fit(data, family, random_seed=seed, **options)
            outcomes.append((fit, fit.summary()))
        except Exception as error:  # one part must not stop the fleet
            outcomes.append(str(error) if isinstance(error, ValueError) else repr(error))
    return outcomes


def _rows(key: dict[str, Any], data: Dataset, outcome: Outcome) -> list[dict[str, Any]]:
    row = key | {"units": data.n_units, "failures": data.n_failures, "warning": "", "error": ""}
    if isinstance(outcome, str):
        return [row | {"error": outcome}]
    fit, summary = outcome
    row |= {"method": fit.method, "warning": " ".join(fit.warnings)}
    return [
        row | {"parameter": name, **values} for name, values in summary.to_dict("index").items()
    ]
