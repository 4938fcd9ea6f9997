"""Families and specs as parts of a `pm.Model`."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import _support_point as _support_point_of
from pytensor.graph import Apply

from .. import ops
from ..data import LifeData
from ..data.lifedata import as_life_data
from ..data.states import EXACT
from ..families import Family
from ..ops import Value
from .likelihood import log_probability, split_rows
from .priors import Prior
from .spec import Spec


def _filled(template: Family, params: tuple[Value, ...]) -> Family:
    values = iter(params)
    return template.map(lambda _: next(values))


def _checked(life: Family, value: Value) -> Value:
    """`value`, or -inf where a parameter is outside its domain."""
    while "base" in life.params:
        life = life.params["base"]
    conditions = []
    for p in life.parameters:
        x = pt.as_tensor(life.params[p.name])
        inside = (x > p.bounds[0]) & (x < p.bounds[1])
        conditions.append(inside if p.edge is None else inside | pt.eq(x, p.edge))
    return check_parameters(value, *conditions, msg=f"the parameters of {life.name} are in range")


def _logp(template: Family, t: Value, *params: Value) -> Value:
    life = _filled(template, params)
    return _checked(life, pt.where(t > 0, life.log_pdf_at(pt.log(pt.where(t > 0, t, 1))), -np.inf))


def _logcdf(template: Family, t: Value, *params: Value, **_: Any) -> Value:
    life = _filled(template, params)
    value = ops.log_cdf(life.log_cumhaz_at(pt.log(pt.where(t > 0, t, 1))))
    return _checked(life, pt.where(t > 0, value, -np.inf))


def _random(template: Family, *params: Value, rng: Any = None, size: Any = None) -> Value:
    if rng is None:  # PyMC probes with tensors, and takes a failure to mean a NumPy function
        raise TypeError("random draws need a NumPy generator")
    return _filled(template, params).rvs(size, rng)


def _support_point(template: Family, rv: Value, size: Value, *params: Value) -> Value:
    point = pt.exp(_filled(template, params).log_time_for(np.log(ops.LOG_2)))
    return pt.full(rv.shape, pt.where((point > 0) & (point < np.inf), point, 1.0))


def custom_dist(life: Family, name: str, **kwargs: Any) -> Any:
    template = life.map(lambda _: None)
    if "observed" not in kwargs and "transform" not in kwargs:
        kwargs.setdefault("default_transform", pm.distributions.transforms.log)
    return pm.CustomDist(
        name,
        *(pt.as_tensor(value).astype("float64") for value in life.leaves()),
        logp=partial(_logp, template),
        logcdf=partial(_logcdf, template),
        random=partial(_random, template),
        support_point=partial(_support_point, template),
        **kwargs,
    )


def observe(life: Family, name: str, data: LifeData) -> Any:
    data = as_life_data(data)

    def of_rows(index: np.ndarray) -> Family:
        def pick(value: Value) -> Value:
            shape = value.type.shape if ops.is_symbolic(value) else np.shape(value)
            if shape in ((), (1,)):
                return value
            if len(shape) > 1 or shape[0] not in (None, len(data)):
                raise ValueError(
                    f"a parameter must be a scalar or have one value for each of the {len(data)} "
                    f"rows, not shape {shape}"
                )
            return pt.specify_shape(value, len(data))[index]

        return life.map(pick)

    failures, terms = None, []
    for rows in split_rows(data, life.modes):
        if rows.kind == EXACT and rows.entry is None and rows.log_width is None and not rows.mode:
            failures = custom_dist(of_rows(rows.index), name, observed=data.upper[rows.index])
            # The CustomDist holds one unit of each row, and the potential the others.
            rows = replace(rows, count=rows.count - 1).take(rows.count > 1)
        if len(rows.index):
            terms.append(pt.sum(log_probability(of_rows(rows.index), rows) * rows.count))
    rest = pm.Potential(f"{name}_censored", _checked(life, pt.add(0.0, *terms))) if terms else None
    return rest if failures is None else failures


@cache
def _with_own_start(base: type) -> type:
    kind = type(base)(base.__name__, (base,), {"__module__": __name__})
    _support_point_of.register(kind)(lambda op, rv, *_: pt.full(rv.shape, op.start))
    return kind


def _starting_at(dist: Any, start: np.ndarray) -> Any:
    """The same prior, with `start` as its support point.

    A vague prior's own can have zero likelihood, and an `initval` would bar the model from
    `pm.do`, `pm.compute_log_likelihood` and the like.
    """
    op = copy.copy(dist.owner.op)
    op.__class__, op.start = _with_own_start(op.__class__), start
    outputs = [output.type() for output in dist.owner.outputs]
    return Apply(op, dist.owner.inputs, outputs).outputs[dist.index]


def _above(name: str, prior: Prior, floor: Any, start: float) -> Any:
    """A variable with this prior's density above `floor`, and a transform that keeps it there."""
    low, high = map(float, prior.bounds)

    def random(floor: Value, rng: Any = None, size: Any = None) -> Value:
        below = prior.cdf(floor)
        return prior.ppf(below + (1 - below) * rng.random(size))

    def bounds(*inputs: Value) -> tuple[Value, Value]:
        return pt.maximum(inputs[-1], low), high if high < np.inf else None

    return pm.CustomDist(
        name,
        floor,
        logp=lambda x, floor: pt.where(x > floor, prior.logpdf(x), -np.inf),
        random=random,
        support_point=lambda rv, size, floor: pt.constant(start, dtype="float64"),
        default_transform=pm.distributions.transforms.Interval(bounds_fn=bounds),
    )


def pymc_model(spec: Spec) -> Any:
    coords = {q.dim: [str(label) for label in q.labels] for q in spec.quantities if q.dim}
    with pm.Model(coords=coords, model=None) as model:
        values: dict[str, Any] = {}
        starts = spec.constrain(spec.start())[0]
        for v in spec.variables:
            start = starts[v.name] if v.size else starts[v.name][0]
            if v.above:
                values[v.name] = _above(v.name, v.prior, values[v.above], start)
            else:
                dist = _starting_at(v.prior.dist((v.size,) if v.size else None), start)
                values[v.name] = model.register_rv(dist, v.name, dims=v.dim)
        reported = spec.report(values)
        for q in spec.quantities:
            if q.name not in values and q.name not in spec.fixed:
                value = reported[q.name]
                pm.Deterministic(q.name, value if q.dim else value.reshape(()), dims=q.dim)
        rows = np.maximum(spec.position, 0)  # a row with no units has no place, and no effect
        coded = {key: np.take(value, rows, axis=-1) for key, value in spec.training.items()}
        observe(spec.life(values, coded), "life", spec.data)
    return model
