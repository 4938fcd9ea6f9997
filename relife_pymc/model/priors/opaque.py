"""A prior that we know only by its PyMC density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...families.numerics import bisect
from ...ops import Value
from .named import Prior

_PERCENTILES = 1001
# Distances from a landmark at which to look for density: dense over 24 decades, then sparse.
_DISTANCES = 10 ** np.concatenate([np.arange(-300, 301, 2.0), np.arange(-12, 12, 0.05)])


@dataclass(frozen=True, eq=False, repr=False)
class OpaquePrior(Prior):
    """Any other continuous PyMC distribution: its own graph, run by Python.

    `params` holds its percentiles, which stand in for its cdf. A saved fit keeps only those.
    """

    variable: Any = None

    def __post_init__(self) -> None:
        """Any name will do."""

    @classmethod
    def of(cls, variable: Any) -> OpaquePrior:
        """Read the support and the percentiles from the density alone.

        A distribution's transform, name and random draws may each be absent or misleading.
        """
        log_density = compiled_density(variable)
        if _repeats_values(variable):
            raise ValueError("it has a point mass, and a prior must be continuous")
        with np.errstate(all="ignore"):
            x = _grid(variable)
            inside = np.flatnonzero(np.isfinite(log_density(x)))
            if len(inside) < 2:
                raise ValueError("its density is nowhere finite")
            lower = _end(log_density, x[inside[0]], x[max(inside[0] - 1, 0)])
            upper = _end(log_density, x[inside[-1]], x[min(inside[-1] + 1, len(x) - 1)])
            for _ in range(2):  # the second grid is dense where the first found the mass
                percentiles = _percentiles(log_density, x)
                x = np.union1d(x, percentiles)
        label = type(variable.owner.op).__name__.removesuffix("RV")
        return cls(label, (percentiles,), lower, upper, variable)

    @property
    def bounds(self) -> tuple[Value, Value]:
        return self.lower, self.upper

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @property
    def is_native(self) -> bool:
        return True

    @cached_property
    def _compiled(self) -> Callable[[np.ndarray], np.ndarray]:
        # Not `dist()`: resizing a mixture leaves its components in PyMC 5's graph, for their shape.
        return compiled_density(self._original())

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return self._compiled(np.ravel(x)).reshape(np.shape(x))

    def cdf(self, x: Value) -> Value:
        return np.interp(x, self.params[0], np.linspace(0, 1, len(self.params[0])))

    def ppf(self, p: Value) -> Value:
        return np.interp(p, np.linspace(0, 1, len(self.params[0])), self.params[0])

    def dist(self, shape: tuple[int, ...] | None = None) -> Any:
        from pymc.distributions.shape_utils import change_dist_size

        return change_dist_size(self._original(), shape or ())

    def _original(self) -> Any:
        if self.variable is None:
            raise ValueError(
                f"this needs the density of the {self.name} prior, which a saved fit cannot hold; "
                "fit again"
            )
        return self.variable

    def __repr__(self) -> str:
        return "{} with 90% in ({:.4g}, {:.4g})".format(self.name, *self.ppf([0.05, 0.95]))

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_compiled"}

    def record(self) -> dict[str, Any]:
        return super().record() | {"opaque": True}


def compiled_density(variable: Any) -> Callable[[np.ndarray], np.ndarray]:
    """The log density of a scalar PyMC distribution, for a vector of values."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pymc.pytensorf import rvs_in_graph

    one, many = pt.dscalar(), pt.dvector()
    try:
        logp = pm.logp(variable, one, warn_rvs=False)
    except NotImplementedError:
        raise ValueError("it has no density") from None
    inputs = pytensor.graph.graph_inputs([logp])
    if rvs_in_graph(logp) or any(x is not one and not hasattr(x, "data") for x in inputs):
        raise ValueError(DEPENDS)
    logp = pytensor.graph.vectorize_graph(logp, {one: many})
    return pm.compile([many], logp, mode=pytensor.compile.Mode(linker="py", optimizer=None))


DEPENDS = (
    "it depends on another variable, and its parameters must be numbers. "
    "For a hierarchy use groups=, or Family.observe in your own model"
)


def _repeats_values(variable: Any) -> bool:
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size

    try:
        draws = pm.draw(change_dist_size(variable, (2000,)), random_seed=0, mode="FAST_COMPILE")
    except Exception:  # it cannot be drawn from, and PyMC has many ways to say so
        return False
    return bool(np.unique(draws[np.isfinite(draws)], return_counts=True)[1].max(initial=0) > 3)


def _grid(variable: Any) -> np.ndarray:
    """Points around 0 and around each number in the distribution's definition."""
    from pytensor.graph import graph_inputs

    numbers = [np.ravel(x.data) for x in graph_inputs([variable]) if hasattr(x, "data")]
    landmarks = np.concatenate([[0.0], *(x for x in numbers if x.dtype.kind in "iuf")])
    landmarks = np.unique(landmarks[np.isfinite(landmarks)])
    if len(landmarks) > 20:
        landmarks = np.append(np.quantile(landmarks, np.linspace(0, 1, 20)), 0.0)
    offsets = np.concatenate([-_DISTANCES, [0.0], _DISTANCES])
    return np.unique(landmarks[:, None] + offsets)


def _end(log_density: Callable[[np.ndarray], np.ndarray], inside: float, outside: float) -> float:
    """Where the support ends, between a point inside it and one outside."""
    if abs(inside) > 1e100:  # beyond here it is the arithmetic that ends
        return np.copysign(np.inf, inside)
    if abs(inside) < 1e-100:
        return 0.0
    end = bisect(lambda x: ~np.isfinite(log_density(x)), np.array([inside]), np.array([outside]))
    return float(f"{end[0]:.14g}")


def _percentiles(log_density: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    log_mass = log_density(x[:-1] / 2 + x[1:] / 2) + np.log(np.diff(x))
    log_mass = np.where(np.isfinite(log_mass), log_mass, -np.inf)
    mass = np.exp(log_mass - log_mass.max())
    if mass[np.abs(x[1:]) > 1e250].sum() > 1e-3 * mass.sum():
        raise ValueError("it is improper; use a wide proper one, or the default")
    shares = np.clip(np.linspace(0, 1, _PERCENTILES), 1e-5, 1 - 1e-5)
    return np.interp(shares, np.append(0, np.cumsum(mass)) / mass.sum(), x)
