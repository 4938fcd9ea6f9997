"""Families and specs as parts of a `pm.Model`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from .. import ops
from ..data import LifeData
from ..data.lifedata import as_life_data
from ..data.states import EXACT
from ..families import Family
from ..ops import Value
from .likelihood import log_probability, split_rows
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


def pymc_model(spec: Spec) -> Any:
    coords = {q.dim: [str(label) for label in q.labels] for q in spec.quantities if q.dim}
    with pm.Model(coords=coords, model=None) as model:
        values = {}
        for v in spec.variables:
            dist = v.prior.dist((v.size,) if v.size else None)
            values[v.name] = model.register_rv(dist, v.name, dims=v.dim)
            if v.above:
                rising = values[v.name] > values[v.above]
                pm.Potential(f"{v.name}_order", pt.where(rising, 0.0, -np.inf))
        # A vague prior's own starting point can be far outside the range of floats.
        for name, value in spec.constrain(spec.start())[0].items():
            model.set_initval(values[name], value if values[name].ndim else value[0])
        reported = spec.report(values)
        for q in spec.quantities:
            if q.name not in values and q.name not in spec.fixed:
                value = reported[q.name]
                pm.Deterministic(q.name, value if q.dim else value.reshape(()), dims=q.dim)
        rows = np.maximum(spec.position, 0)  # a row with no units has no place, and no effect
        coded = {key: np.take(value, rows, axis=-1) for key, value in spec.training.items()}
        observe(spec.life(values, coded), "life", spec.data)
    return model
