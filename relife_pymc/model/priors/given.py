"""From what a user gives as a prior to a `Prior`."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

from ...core.checks import numbers, positive, quoted
from ...families.link import Link
from .named import FORMS, Prior
from .opaque import DEPENDS, OpaquePrior, compiled_density


@dataclass(frozen=True)
class Between:
    """See `between`."""

    low: float
    high: float
    prob: float

    def prior(self, name: str, link: Link) -> Prior:
        low, high = link.bounds
        if self.low <= low or self.high >= high:
            raise ValueError(
                f"the prior for {name!r} must lie strictly between {low:g} and {high:g}"
            )
        ends = link.to_real(np.array([self.low, self.high]))
        sd = np.ptp(ends) / 2 / special.ndtri((1 + self.prob) / 2)
        return Prior(link.normal, (ends.mean(), sd))


def between(low: float, high: float, prob: float = 0.9) -> Between:
    """A prior in words: "between `low` and `high`, with probability `prob`".

    Parameters
    ----------
    low, high : float
        The limits, in the parameter's own unit.
    prob : float
        The probability between them. The rest lies equally on both sides.

    Returns
    -------
    Between
        A value for `priors=`. It is normal on the parameter's log, logit or plain scale.

    Examples
    --------
    >>> priors = {"beta": between(1.5, 4), "b10": between(800, 3000)}
    """
    low, high = float(numbers("low", low)), float(numbers("high", high))
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"between needs finite limits with low < high, not {low:g} and {high:g}")
    return Between(low, high, positive("prob", prob, 1))


def as_prior(name: str, given: Any, link: Link, size: int | None = None) -> Prior:
    """The user's prior for a parameter with the domain of `link`, or for `size` of them."""
    if isinstance(given, Between):
        return given.prior(name, link)
    prior = given if isinstance(given, Prior) else _from_pymc(name, given)
    if prior.shape not in ((), (size,)):
        raise ValueError(
            f"the prior for {name!r} has shape {prior.shape}; it needs {size or 1} value(s)"
        )
    low, high = prior.bounds
    if np.isnan(low).any() or np.any(low >= high):
        raise ValueError(f"the prior for {name!r}, {prior}, has invalid parameters")
    if np.any(low < link.bounds[0]) or np.any(high > link.bounds[1]):
        raise ValueError(
            f"the prior for {name!r}, {prior}, has the wrong support: {name} lies between "
            f"{link.bounds[0]:g} and {link.bounds[1]:g}; "
            "use rl.between(low, high) or pm.Truncated.dist"
        )
    if any(np.isfinite(end).any() != np.isfinite(end).all() for end in (low, high)):
        raise ValueError(
            f"the prior for {name!r} bounds only some terms; give a prior for each term"
        )
    if not prior.has_mass:
        raise ValueError(f"the prior for {name!r}, {prior}, has no mass between its limits")
    return prior


def _from_pymc(name: str, given: Any) -> Prior:
    op = getattr(getattr(given, "owner", None), "op", None)
    if op is None or not hasattr(op, "dist_params"):
        raise ValueError(
            f"the prior for {name!r} must be pm.X.dist(...) or rl.between(low, high), not "
            f"{quoted(given)}; to hold a parameter at a value use fixed="
        )
    import pymc as pm

    if not given.dtype.startswith("float"):
        raise ValueError(f"the prior for {name!r} has the wrong support: it is discrete")
    if type(op) in (pm.Flat.rv_type, pm.HalfFlat.rv_type):
        raise ValueError(
            f"the prior for {name!r} is improper; use a wide proper one, or the default"
        )
    try:
        if named := named_prior(given):
            return named
        if given.ndim:
            raise ValueError("it must be a scalar distribution; give one for each term")
        return OpaquePrior.of(given)
    except ValueError as error:
        raise ValueError(f"cannot use the prior for {name!r}: {error}") from None


def named_prior(given: Any) -> Prior | None:
    """The distribution as one of `FORMS`, told by its class, since any name can be borrowed."""
    import pymc as pm

    node, limits = given.owner, []
    op = node.op
    if type(op) is pm.Truncated.rv_type:  # the base's inputs, and then the limits
        op, node, limits = op.base_rv_op, SimpleNamespace(inputs=node.inputs[:-2]), node.inputs[-2:]
    names = (*FORMS, "TruncatedNormal", "HalfStudentT")
    classes = {getattr(getattr(pm, name, None), "rv_type", None): name for name in names}
    kind = classes.get(type(op))
    # PyMC builds this one as a CustomDist, so only its density can vouch for it.
    unproven = type(op).__name__ == "LogitNormal" and len(op.dist_params(node)) == 2
    if kind is None and not unproven:
        return None
    params = [_constant(value) for value in op.dist_params(node)]
    lower, upper = [_constant(value) for value in limits] or (-np.inf, np.inf)
    if kind is None:
        prior, x = Prior("LogitNormal", tuple(params), lower, upper), np.array([0.2, 0.5, 0.9])
        same = given.ndim == 0 and np.allclose(prior.logpdf(x), compiled_density(given)(x))
        return prior if same else None
    if kind == "TruncatedNormal":
        mu, sigma, own_lower, own_upper = params
        return Prior(
            "Normal", (mu, sigma), np.maximum(lower, own_lower), np.minimum(upper, own_upper)
        )
    if kind == "HalfStudentT":
        return Prior("StudentT", (params[0], 0.0, params[1]), np.maximum(lower, 0), upper)
    return Prior(kind, FORMS[kind].from_op(*params), lower, upper)


def _constant(variable: Any) -> np.ndarray:
    return np.squeeze(np.asarray(_evaluate(variable), float))


def _evaluate(variable: Any) -> Any:
    """The value of a prior's parameter, without compiling anything."""
    if variable.owner is None and hasattr(variable, "data"):
        return variable.data
    node = variable.owner
    if node is None or hasattr(node.op, "dist_params"):
        raise ValueError(DEPENDS)
    inputs = [_evaluate(part) for part in node.inputs]
    if type(node.op).__name__ == "Elemwise" and variable.dtype.startswith("float"):
        # In doubles: PyTensor would take 1 / 3 in integers here, or in single precision.
        doubles = (np.asarray(x, float) for x in inputs)
        return np.vectorize(node.op.scalar_op.impl, [float])(*doubles)
    outputs: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, inputs, outputs)
    return outputs[variable.index][0]
