"""Priors as plain records: evaluated without PyMC, and saved without pickle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from .. import ops
from .._checks import numbers, positive
from ..ops import Value


class _Form(NamedTuple):
    op: str  # the name of PyMC's random variable
    keywords: tuple[str, ...]
    scipy: Any
    to_scipy: Callable[..., tuple] = lambda *p: p
    from_op: Callable[..., tuple] = lambda *p: p


_FORMS = {
    "Normal": _Form("normal", ("mu", "sigma"), stats.norm),
    "LogNormal": _Form("lognormal", ("mu", "sigma"), stats.lognorm, lambda m, s: (s, 0, np.exp(m))),
    "HalfNormal": _Form(
        "halfnormal", ("sigma",), stats.halfnorm, lambda s: (0, s), lambda *p: p[-1:]
    ),
    "Cauchy": _Form("cauchy", ("alpha", "beta"), stats.cauchy),
    "HalfCauchy": _Form("halfcauchy", ("beta",), stats.halfcauchy, lambda b: (0, b)),
    "StudentT": _Form("t", ("nu", "mu", "sigma"), stats.t),
    "Laplace": _Form("laplace", ("mu", "b"), stats.laplace),
    "Logistic": _Form("logistic", ("mu", "s"), stats.logistic),
    "Gamma": _Form(
        "gamma", ("alpha", "beta"), stats.gamma, lambda a, b: (a, 0, 1 / b), lambda a, s: (a, 1 / s)
    ),
    "InverseGamma": _Form("invgamma", ("alpha", "beta"), stats.invgamma, lambda a, b: (a, 0, b)),
    "Exponential": _Form(
        "exponential", ("lam",), stats.expon, lambda r: (0, 1 / r), lambda s: (1 / s,)
    ),
    "Weibull": _Form("weibull", ("alpha", "beta"), stats.weibull_min, lambda a, b: (a, 0, b)),
    "Pareto": _Form("pareto", ("alpha", "m"), stats.pareto, lambda a, m: (a, 0, m)),
    "Beta": _Form("beta", ("alpha", "beta"), stats.beta),
    "LogitNormal": _Form(
        "logitnormal", ("mu", "sigma"), stats.johnsonsb, lambda m, s: (-m / s, 1 / s)
    ),
    "Uniform": _Form("uniform", ("lower", "upper"), stats.uniform, lambda a, b: (a, b - a)),
    "Triangular": _Form(
        "triangular",
        ("lower", "c", "upper"),
        stats.triang,
        lambda a, c, b: ((c - a) / (b - a), a, b - a),
    ),
}


@dataclass(frozen=True, eq=False)
class Prior:
    """A PyMC distribution by name, with its parameters and any truncation."""

    name: str
    params: tuple[Any, ...]
    lower: Any = -np.inf
    upper: Any = np.inf

    @cached_property
    def _args(self) -> tuple:
        return _FORMS[self.name].to_scipy(*(np.asarray(p, float) for p in self.params))

    def _call(self, method: str, *x: Value) -> Value:
        return getattr(_FORMS[self.name].scipy, method)(*x, *self._args)

    @cached_property
    def _truncated(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @cached_property
    def _mass(self) -> tuple[Value, Value]:
        """The probability below the lower limit, and between the limits."""
        if not self._truncated:
            return 0.0, 1.0
        below = self._call("cdf", self.lower)
        return below, self._call("cdf", self.upper) - below

    @cached_property
    def bounds(self) -> tuple[Value, Value]:
        low, high = self._call("support")
        return np.maximum(low, self.lower), np.minimum(high, self.upper)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(np.shape(p) for p in (*self.params, self.lower, self.upper)))

    def logpdf(self, x: Value) -> Value:
        if ops.is_symbolic(x):
            import pymc as pm

            return pm.logp(self.dist(), x)
        return self._logpdf(x)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        value = self._call("logpdf", x)
        if not self._truncated:
            return value
        return np.where((x < self.lower) | (x > self.upper), -np.inf, value - np.log(self._mass[1]))

    def cdf(self, x: Value) -> np.ndarray:
        return (self._call("cdf", x) - self._mass[0]) / self._mass[1]

    def ppf(self, p: Value) -> np.ndarray:
        return self._call("ppf", self._mass[0] + p * self._mass[1])

    def dist(self, shape: tuple[int, ...] | None = None) -> Any:
        """A new `pm.X.dist(...)`."""
        import pymc as pm

        values = (np.asarray(p, float) for p in self.params)
        kwargs = dict(zip(_FORMS[self.name].keywords, values, strict=True))
        if not self._truncated:
            return getattr(pm, self.name).dist(**kwargs, shape=shape)
        low, high = (np.asarray(b, float) if np.isfinite(b).any() else None for b in self.bounds)
        return pm.Truncated.dist(getattr(pm, self.name).dist(**kwargs), low, high, shape=shape)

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

    @staticmethod
    def from_record(record: dict[str, Any]) -> Prior:
        kind = OpaquePrior if record.get("opaque") else Prior
        if kind is Prior and record["name"] not in _FORMS:
            raise ValueError(f"unknown prior {record['name']!r}")
        params = tuple(np.asarray(p, float) for p in record["params"])
        limits = (np.asarray(record[end], float) for end in ("lower", "upper"))
        return kind(record["name"], params, *limits)


@dataclass(frozen=True, eq=False, repr=False)
class OpaquePrior(Prior):
    """Any other continuous PyMC distribution: its own graph, run by Python.

    `params` holds its percentiles, which stand in for its cdf. A saved fit keeps only those.
    """

    variable: Any = None

    @property
    def bounds(self) -> tuple[Value, Value]:
        return self.lower, self.upper

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @cached_property
    def _compiled(self) -> Any:
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt

        x = pt.dvector()
        logp = pytensor.graph.vectorize_graph(pm.logp(self.dist(), one := pt.dscalar()), {one: x})
        return pm.compile([x], logp, mode=_python_mode())

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return self._compiled(np.ravel(x)).reshape(np.shape(x))

    def cdf(self, x: Value) -> Value:
        return np.interp(x, self.params[0], np.linspace(0, 1, len(self.params[0])))

    def ppf(self, p: Value) -> Value:
        return np.interp(p, np.linspace(0, 1, len(self.params[0])), self.params[0])

    def dist(self, shape: tuple[int, ...] | None = None) -> Any:
        from pymc.distributions.shape_utils import change_dist_size

        if self.variable is None:
            raise ValueError(
                f"this needs the density of the {self.name} prior, which a saved fit cannot hold; "
                "fit again"
            )
        return change_dist_size(self.variable, shape or ())

    def __repr__(self) -> str:
        return "{} with 90% in ({:.4g}, {:.4g})".format(self.name, *self.ppf([0.05, 0.95]))

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_compiled"}

    def record(self) -> dict[str, Any]:
        return super().record() | {"opaque": True}


@dataclass(frozen=True)
class Between:
    """See `between`."""

    low: float
    high: float
    prob: float

    def prior(self, name: str, bounds: tuple[float, float]) -> Prior:
        if self.low <= bounds[0] or self.high >= bounds[1]:
            raise ValueError(
                f"the prior for {name!r} must lie strictly between {bounds[0]:g} and {bounds[1]:g}"
            )
        ends = np.array([self.low, self.high])
        if bounds[0] < 0:
            kind = "Normal"
        else:
            kind, ends = (
                ("LogNormal", np.log(ends))
                if bounds[1] > 1
                else ("LogitNormal", special.logit(ends))
            )
        return Prior(kind, (ends.mean(), np.ptp(ends) / 2 / special.ndtri((1 + self.prob) / 2)))


def between(low: float, high: float, prob: float = 0.9) -> Between:
    """A prior in words: "between `low` and `high`, with probability `prob`".

    It is normal on the parameter's natural scale (log, logit or plain), with equal tails.

    >>> priors = {"beta": between(1.5, 4), "b10": between(800, 3000)}
    """
    low, high = float(numbers("low", low)), float(numbers("high", high))
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"between needs finite limits with low < high, not {low:g} and {high:g}")
    return Between(low, high, positive("prob", prob, 1))


def as_prior(name: str, given: Any, bounds: tuple[float, float], size: int | None = None) -> Prior:
    """The user's prior for a parameter with domain `bounds`, or for `size` of them."""
    if isinstance(given, Between):
        return given.prior(name, bounds)
    prior = given if isinstance(given, Prior) else _from_pymc(name, given)
    if prior.shape not in ((), (size,)):
        raise ValueError(
            f"the prior for {name!r} has shape {prior.shape}; it needs {size or 1} value(s)"
        )
    low, high = prior.bounds
    if np.isnan(low).any() or np.any(low >= high):
        raise ValueError(f"the prior for {name!r}, {prior}, has invalid parameters")
    if np.any(low < bounds[0]) or np.any(high > bounds[1]):
        raise ValueError(
            f"the prior for {name!r}, {prior}, has the wrong support: {name} lies between "
            f"{bounds[0]:g} and {bounds[1]:g}; use rl.between(low, high) or pm.Truncated.dist"
        )
    if any(np.isfinite(end).any() != np.isfinite(end).all() for end in (low, high)):
        raise ValueError(
            f"the prior for {name!r} bounds only some terms; give a prior for each term"
        )
    return prior


def _python_mode() -> Any:
    from pytensor.compile import Mode

    return Mode(linker="py", optimizer=None)


def _constant(name: str, variable: Any) -> Any:
    """The value of a prior's parameter, without compiling anything."""
    if variable.owner is None and hasattr(variable, "data"):
        return variable.data
    node = variable.owner
    if node is None or hasattr(node.op, "dist_params"):
        raise ValueError(
            f"the prior for {name!r} depends on another variable; its parameters must be numbers. "
            "For a hierarchy use groups=, or Family.observe in your own model"
        )
    inputs = [_constant(name, part) for part in node.inputs]
    if type(node.op).__name__ == "Elemwise" and variable.dtype.startswith("float"):
        # In doubles: PyTensor would take 1 / 3 in integers here, or in single precision.
        return np.vectorize(node.op.scalar_op.impl, [float])(
            *(np.asarray(x, float) for x in inputs)
        )
    outputs: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, inputs, outputs)
    return outputs[variable.index][0]


def _from_pymc(name: str, given: Any) -> Prior:
    op = getattr(getattr(given, "owner", None), "op", None)
    if op is None or not hasattr(op, "dist_params"):
        raise ValueError(
            f"the prior for {name!r} must be pm.X.dist(...) or rl.between(low, high), not "
            f"{given!r}; to hold a parameter at a value use fixed="
        )
    if not given.dtype.startswith("float"):
        raise ValueError(f"the prior for {name!r} has the wrong support: it is discrete")
    node, limits = given.owner, []
    if hasattr(op, "base_rv_op"):  # pm.Truncated: the base's inputs, and then the limits
        op, node, limits = op.base_rv_op, SimpleNamespace(inputs=node.inputs[:-2]), node.inputs[-2:]
    kind = (op.name or type(op).__name__).lower().replace("_", "").removesuffix("rv")
    if kind in ("flat", "halfflat"):
        raise ValueError(
            f"the prior for {name!r} is improper; use a wide proper one, or the default"
        )
    known = {form.op: key for key, form in _FORMS.items()}
    if kind not in (*known, "truncatednormal", "halfstudentt"):
        return _opaque(name, given)
    params, limits = (
        [np.squeeze(np.asarray(_constant(name, v), float)) for v in variables]
        for variables in (op.dist_params(node), limits)
    )
    lower, upper = limits or (-np.inf, np.inf)
    if kind == "truncatednormal":
        return Prior(
            "Normal", tuple(params[:2]), np.maximum(lower, params[2]), np.minimum(upper, params[3])
        )
    if kind == "halfstudentt":
        return Prior("StudentT", (params[0], 0.0, params[1]), np.maximum(lower, 0), upper)
    return Prior(known[kind], _FORMS[known[kind]].from_op(*params), lower, upper)


def _opaque(name: str, given: Any) -> OpaquePrior:
    import pymc as pm
    import pytensor.tensor as pt
    from pymc.distributions.shape_utils import change_dist_size
    from pymc.distributions.transforms import _default_transform

    if given.ndim:
        raise ValueError(
            f"the prior for {name!r} must be a scalar distribution; give one for each term"
        )
    ends = np.array([-np.inf, np.inf])
    if transform := _default_transform(given.owner.op, given):
        with np.errstate(all="ignore"):
            far = transform.backward(pt.constant(np.array([-1e3, 1e3])), *given.owner.inputs)
            ends = np.sort(far.eval(mode=_python_mode()))
        ends = np.where(np.abs(ends) == 1e3, np.copysign(np.inf, ends), ends)
    draws = pm.draw(change_dist_size(given, (2000,)), random_seed=0, mode="FAST_COMPILE")
    label = type(given.owner.op).__name__.removesuffix("RV")
    prior = OpaquePrior(label, (np.quantile(draws, np.linspace(0, 1, 201)),), *ends)
    return replace(prior, variable=given)
