"""The distributions that we know by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from ... import ops
from ...families.numerics import bisect
from ...ops import Value


class _Form(NamedTuple):
    keywords: tuple[str, ...]  # PyMC's
    scipy: str
    to_scipy: Callable[..., tuple] = lambda *p: p
    from_op: Callable[..., tuple] = lambda *p: p  # from the inputs of PyMC's random variable


def _log_normal_density(x: Value, mu: Value, sigma: Value) -> Value:
    return -(((x - mu) / sigma) ** 2) / 2 - np.log(sigma * np.sqrt(2 * np.pi))


# The commonest densities, within their supports: SciPy's checks cost more than the arithmetic.
_QUICK: dict[str, Callable[..., Value]] = {
    "Normal": _log_normal_density,
    "LogNormal": lambda x, mu, sigma: _log_normal_density(np.log(x), mu, sigma) - np.log(x),
    "HalfNormal": lambda x, sigma: _log_normal_density(x, 0, sigma) + ops.LOG_2,
    "HalfCauchy": lambda x, beta: np.log(2 / np.pi / beta) - np.log1p((x / beta) ** 2),
    "Gamma": lambda x, a, b: special.xlogy(a - 1, x) - b * x + (a * np.log(b) - special.gammaln(a)),
}

FORMS = {
    "Normal": _Form(("mu", "sigma"), "norm"),
    "LogNormal": _Form(("mu", "sigma"), "lognorm", lambda m, s: (s, 0, np.exp(m))),
    "HalfNormal": _Form(("sigma",), "halfnorm", lambda s: (0, s), lambda *p: p[-1:]),
    "Cauchy": _Form(("alpha", "beta"), "cauchy"),
    "HalfCauchy": _Form(("beta",), "halfcauchy", lambda b: (0, b)),
    "StudentT": _Form(("nu", "mu", "sigma"), "t"),
    "Laplace": _Form(("mu", "b"), "laplace"),
    "Logistic": _Form(("mu", "s"), "logistic"),
    "Gamma": _Form(("alpha", "beta"), "gamma", lambda a, b: (a, 0, 1 / b), lambda a, s: (a, 1 / s)),
    "InverseGamma": _Form(("alpha", "beta"), "invgamma", lambda a, b: (a, 0, b)),
    "Exponential": _Form(("lam",), "expon", lambda r: (0, 1 / r), lambda s: (1 / s,)),
    "Weibull": _Form(("alpha", "beta"), "weibull_min", lambda a, b: (a, 0, b)),
    "Pareto": _Form(("alpha", "m"), "pareto", lambda a, m: (a, 0, m)),
    "Beta": _Form(("alpha", "beta"), "beta"),
    "LogitNormal": _Form(("mu", "sigma"), "johnsonsb", lambda m, s: (-m / s, 1 / s)),
    "Uniform": _Form(("lower", "upper"), "uniform", lambda a, b: (a, b - a)),
    "Triangular": _Form(
        ("lower", "c", "upper"), "triang", lambda a, c, b: ((c - a) / (b - a), a, b - a)
    ),
}


@dataclass(frozen=True, eq=False)
class Prior:
    """A PyMC distribution by name, with its parameters and any truncation."""

    name: str
    params: tuple[Any, ...]
    lower: Any = -np.inf
    upper: Any = np.inf

    def __post_init__(self) -> None:
        if self.name not in FORMS:
            raise ValueError(f"unknown prior {self.name!r}")

    @cached_property
    def _args(self) -> tuple:
        return FORMS[self.name].to_scipy(*(np.asarray(p, float) for p in self.params))

    def _call(self, method: str, *x: Value) -> Value:
        from scipy import stats

        return getattr(getattr(stats, FORMS[self.name].scipy), method)(*x, *self._args)

    @cached_property
    def _truncated(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @property
    def is_native(self) -> bool:
        """Whether PyMC's own version serves: its truncation fails far out in a tail."""
        return not self._truncated

    @property
    def has_mass(self) -> bool:
        return self.is_native or bool(np.isfinite(self._log_mass).all())

    @np.errstate(all="ignore")
    def _log_mass_up_to(self, x: Value) -> Value:
        """From the lower limit, before truncation; by the nearer tail, which keeps its digits."""
        above, below = self._call("logsf", self.lower), self._call("logcdf", x)
        from_above = above + ops.log1mexp(np.fmin(self._call("logsf", x) - above, 0))
        from_below = below + ops.log1mexp(np.fmin(self._call("logcdf", self.lower) - below, 0))
        return np.where(above < -ops.LOG_2, from_above, from_below)

    @cached_property
    def _log_mass(self) -> Value:
        return self._log_mass_up_to(self.upper)

    @cached_property
    def bounds(self) -> tuple[Value, Value]:
        low, high = self._call("support")
        return np.maximum(low, self.lower), np.minimum(high, self.upper)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(np.shape(p) for p in (*self.params, self.lower, self.upper)))

    def logpdf(self, x: Value) -> Value:
        if not ops.is_symbolic(x):
            value = self._logpdf(x)
        else:
            import pymc as pm

            value = pm.logp(self.dist() if self.is_native else self._whole_dist(), x)
        if self.is_native:
            return value
        return ops.where((x < self.lower) | (x > self.upper), -np.inf, value - self._log_mass)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        if self.name in _QUICK:
            return _QUICK[self.name](x, *self.params)
        return self._call("logpdf", x)

    def cdf(self, x: Value) -> np.ndarray:
        if not self._truncated:
            return self._call("cdf", x)
        return np.exp(self._log_mass_up_to(np.clip(x, self.lower, self.upper)) - self._log_mass)

    def ppf(self, p: Value) -> np.ndarray:
        if not self._truncated:
            return self._call("ppf", p)
        # SciPy's inverse would need 1 minus a tiny number.
        low, high = np.clip(np.arcsinh(np.broadcast_arrays(*self.bounds)), -700, 700)
        return np.sinh(bisect(lambda x: self.cdf(np.sinh(x)) >= p, low, high))

    def dist(self, shape: tuple[int, ...] | None = None) -> Any:
        """A new `pm.X.dist(...)`."""
        import pymc as pm

        if not self._truncated:
            return self._whole_dist(shape)
        low, high = (np.asarray(b, float) if np.isfinite(b).any() else None for b in self.bounds)
        return pm.Truncated.dist(self._whole_dist(), low, high, shape=shape)

    def _whole_dist(self, shape: tuple[int, ...] | None = None) -> Any:
        import pymc as pm

        values = (np.asarray(p, float) for p in self.params)
        kwargs = dict(zip(FORMS[self.name].keywords, values, strict=True))
        return getattr(pm, self.name).dist(**kwargs, shape=shape)

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            text = ", ".join(f"{v:.4g}" for v in np.ravel(value))
            return f"[{text}]" if np.ndim(value) else text

        limits = f" within ({show(self.lower)}, {show(self.upper)})" if self._truncated else ""
        return f"{self.name}({', '.join(map(show, self.params))}){limits}"

    def record(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "params": [np.asarray(p).tolist() for p in self.params],
            "lower": np.asarray(self.lower).tolist(),
            "upper": np.asarray(self.upper).tolist(),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        params = tuple(np.asarray(p, float) for p in record["params"])
        limits = (np.asarray(record[end], float) for end in ("lower", "upper"))
        return cls(record["name"], params, *limits)
