"""A family with PyMC variables for parameters, as a part of the user's own model.

Importing this module imports PyMC.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.custom import CustomDistRV
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _icdf, _logccdf

from .. import ops
from ..ops import Value

if TYPE_CHECKING:
    from .base import Family


def template_of(life: Family) -> tuple[Family, list[Value]]:
    """A life's structure without its parameters, and those as tensors."""
    return life.map(lambda _: None), [pt.as_tensor(x).astype("float64") for x in life.leaves()]


def filled(template: Family, params: tuple[Value, ...]) -> Family:
    values = iter(params)
    return template.map(lambda _: next(values))


def checked(life: Family, value: Value) -> Value:
    """`value`, or -inf where a parameter is outside its domain."""
    life, conditions = life.innermost(), []
    for p in life.parameters:
        x = pt.as_tensor(life.params[p.name])
        inside = (x > p.bounds[0]) & (x < p.bounds[1])
        for edge in p.edges:
            inside = inside | pt.eq(x, edge)
        conditions.append(inside)
    return check_parameters(value, *conditions, msg=f"the parameters of {life.name} are in range")


def refuse_probe(rng: Any) -> None:
    """PyMC calls `random` with tensors first, and takes a failure to mean a NumPy function."""
    if rng is None:
        raise TypeError("random draws need a NumPy generator")


def _at_ages(life: Family, t: Value, function: Any, at_zero: float, at_infinity: float) -> Value:
    """`function` of log t, which never sees the ends, where it would spoil the gradient."""
    inside = (t > 0) & (t < np.inf)
    value = function(pt.log(pt.where(inside, t, 1).astype("float64")))
    return checked(life, pt.where(inside, value, pt.where(t > 0, at_infinity, at_zero)))


def _logp(template: Family, t: Value, *params: Value) -> Value:
    life = filled(template, params)
    return _at_ages(life, t, life.log_pdf_at, -np.inf, -np.inf)


def _logcdf(template: Family, t: Value, *params: Value, **_: Any) -> Value:
    life = filled(template, params)
    return _at_ages(life, t, lambda x: ops.log_cdf(life.log_cumhaz_at(x)), -np.inf, 0.0)


def _log_reliability(
    template: Family, op: Any, t: Value, rng: Any, size: Any, *params: Value, **_: Any
) -> Value:
    life = filled(template, params)
    return _at_ages(life, t, lambda x: -life.cumhaz_at(x), 0.0, -np.inf)


def _quantile(template: Family, op: Any, p: Value, rng: Any, size: Any, *params: Value) -> Value:
    """For truncated draws. Without a closed form in `ops`, PyMC draws by rejection instead."""
    life = filled(template, params)
    if not life._has_own_inverse():
        raise NotImplementedError
    try:
        return pt.exp(life.log_time_for(pt.log(-pt.log1p(-p))))
    except (TypeError, ValueError):
        raise NotImplementedError from None


def _random(template: Family, *params: Value, rng: Any = None, size: Any = None) -> Value:
    refuse_probe(rng)
    return filled(template, params).rvs(size, rng)


def _support_point(template: Family, rv: Value, size: Value, *params: Value) -> Value:
    point = pt.exp(filled(template, params).log_time_for(np.log(ops.LOG_2)))
    return pt.full(rv.shape, pt.where((point > 0) & (point < np.inf), point, 1.0))


def _custom_dist(make: Any, life: Family, **kwargs: Any) -> Any:
    template, params = template_of(life)
    variable = make(
        *params,
        logp=partial(_logp, template),
        logcdf=partial(_logcdf, template),
        random=partial(_random, template),
        support_point=partial(_support_point, template),
        **kwargs,
    )
    own_class = type(variable.owner.op)  # each CustomDist has one
    if issubclass(own_class, CustomDistRV):  # unlike one with missing observations
        # From `logcdf` alone, the term of a survivor far out in the tail would be lost.
        _logccdf.register(own_class)(partial(_log_reliability, template))
        _icdf.register(own_class)(partial(_quantile, template))
        _default_transform.register(own_class)(lambda op, rv: pm.distributions.transforms.log)
    return variable


def unnamed_dist(life: Family, **kwargs: Any) -> Any:
    return _custom_dist(pm.CustomDist.dist, life, **kwargs)


def named_dist(life: Family, name: str, **kwargs: Any) -> Any:
    if "observed" not in kwargs and "transform" not in kwargs:
        kwargs.setdefault("default_transform", pm.distributions.transforms.log)
    return _custom_dist(partial(pm.CustomDist, name), life, **kwargs)
