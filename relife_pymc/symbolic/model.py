"""A `Spec` as a `pm.Model`, with the engines' density and the same prior draws."""

from __future__ import annotations

import copy
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pytensor.graph import Apply
from pytensor.raise_op import CheckAndRaise

from ..core.rows import take_rows
from ..families.symbolic import checked, filled, refuse_probe, template_of
from ..model import Spec
from ..model.priors import OpaquePrior
from ..model.priors.joint import JointPrior
from ..model.variables import Values, Variable
from ..ops import Value
from .likelihood import likelihood_of, observe_apart


def pymc_model(spec: Spec, censoring: str = "observed") -> pm.Model:
    coords: dict[str, Any] = {"row": np.arange(len(spec.observations.data))}
    coords |= {q.dim: [str(label) for label in q.labels] for q in spec.quantities if q.dim}
    starts = spec.values_at(spec.start())
    with pm.Model(coords=coords, model=None) as model:
        values: dict[str, Value] = {}
        for v in spec.prior.variables:
            start = starts[v.name] if v.size else starts[v.name][0]
            tied = spec.prior.part_with(v)
            # Nothing but the order of twin modes may change a prior that the user gave.
            as_given = not v.default and not any(other.above for other in tied.variables)
            is_alone = len(tied.variables) == 1 and v.name not in spec.conditional_priors
            if v.prior.is_native and (as_given or is_alone):
                values[v.name] = _native_variable(model, v, start)
            else:
                values[v.name] = _custom_variable(tied, v, values, start)
        reported = spec.report(values)
        for q in spec.quantities:
            if q.name not in values and q.name not in spec.fixed:
                value = pt.as_tensor_variable(reported[q.name])
                pm.Deterministic(q.name, value if q.dim else value.reshape(()), dims=q.dim)
        if spec.earlier:
            pm.Potential(
                "earlier_data",
                pt.as_tensor_variable(spec.earlier_likelihood.symbolic_total(values)),
            )
        if censoring == "potential":
            _failures_and_potential(spec, values)
        else:
            _observed_variable(spec, values)
    return model


def _native_variable(model: pm.Model, v: Variable, start: np.ndarray) -> Value:
    dist = _starting_at(v.prior.dist((v.size,) if v.size else None), start)
    options = {}
    if isinstance(v.prior, OpaquePrior):  # its own transform may be absent, or a circle
        options["default_transform"] = _transform(v, [])
    return model.register_rv(dist, v.name, dims=(v.dim,) if v.dim else None, **options)


@cache
def _with_own_start(base: type) -> type:
    kind = type(base)(base.__name__, (base,), {"__module__": __name__})
    _support_point.register(kind)(lambda op, rv, *_: pt.full(rv.shape, op.start))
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


def _transform(v: Variable, parents: list[str]) -> Any:
    """The map to the real line, for a distribution whose last inputs are these variables."""
    low, high = v.limits(dict.fromkeys(parents, 0.0))
    if low is None and high is None:
        return None
    if not v.above and high is None and np.all(low == 0):
        return pm.distributions.transforms.log

    def limits(*inputs: Value) -> tuple[Value, Value]:
        return v.limits(dict(zip(parents, inputs[len(inputs) - len(parents) :], strict=True)))

    return pm.distributions.transforms.Interval(bounds_fn=limits)


def _custom_variable(prior: JointPrior, v: Variable, known: Values, start: np.ndarray) -> Value:
    """A variable whose density is its factor of the joint prior.

    That factor need not be its distribution given the earlier variables, so its draws come from the
    joint prior.
    """
    widths = {other.name: other.size or 1 for other in prior.variables if other.name in known}
    parents = list(widths)

    def logp(value: Value, *params: Value) -> Value:
        given = dict(zip(parents, params, strict=True))
        density = prior.log_factor(v, value, given)
        if v.above:
            density = pt.where(value > given[v.above], density, -np.inf)
        return density

    def random(*params: Value, rng: Any = None, size: Any = None) -> Value:
        refuse_probe(rng)
        batches = [np.shape(x)[: np.ndim(x) - ndim] for x, ndim in zip(params, ndims, strict=True)]
        shape = np.broadcast_shapes(*batches) if size is None else tuple(size)
        batch = shape[:-1] if v.size else shape
        count = int(np.prod(batch))
        given = {
            name: np.broadcast_to(np.reshape(x, (-1, widths[name])), (count, widths[name]))
            for name, x in zip(parents, params, strict=True)
        }
        return prior.draw(count, rng, given)[v.name].reshape(shape)

    ndims = [known[name].ndim for name in parents]
    cores = ",".join(f"(n{i})" if ndim else "()" for i, ndim in enumerate(ndims))
    return pm.CustomDist(
        v.name,
        *(known[name] for name in parents),
        logp=logp,
        random=random,
        support_point=lambda rv, *_: pt.full(rv.shape, pt.constant(start, dtype="float64")),
        signature=f"{cores}->()",
        default_transform=_transform(v, parents),
        shape=(v.size,) if v.size else None,
        dims=v.dim,
    )


def _failures_and_potential(spec: Spec, values: Values) -> None:
    observations, name = spec.observations, spec.observations.variable
    position, observed = observations.position, observations.observed()[name]
    life = spec.life(values, take_rows(spec.training, np.maximum(position, 0)))
    observe_apart(name, life, spec.likelihood.row_sets, position, observations.data.count, observed)


def _observed_variable(spec: Spec, values: Values) -> None:
    """For each row its units' log-likelihood, and replicates that are observed alike."""
    observations, name = spec.observations, spec.observations.variable
    observed, count = observations.observed()[name], observations.data.count
    places = np.maximum(observations.position, 0)  # a row with no units may stand anywhere
    one_of_each = np.unique(observations.position, return_index=True)[1][-len(observations.count) :]
    template, params = template_of(spec.life(values, take_rows(spec.training, places)))
    only_own = CheckAndRaise(ValueError, "this model holds its own data; build another for others")

    def logp(value: Value, *params: Value) -> Value:
        life = filled(template, params)
        likelihood = likelihood_of(life, spec.likelihood.row_sets, one_of_each, len(observed))
        kinds = list(likelihood.by_kind({}))
        # The last element, 0, serves the rows that add nothing.
        per_unit = pt.concatenate([*(x + np.zeros(len(rows.index)) for rows, x in kinds), [0.0]])
        element = np.full(len(one_of_each) + 1, likelihood.n_rows)
        element[np.concatenate([rows.index for rows, _ in kinds])] = np.arange(likelihood.n_rows)
        by_row = per_unit[element[np.where(count > 0, places, -1)]] * count
        return checked(life, only_own(by_row, pt.all(pt.eq(value, observed))))

    def random(*params: Value, rng: Any = None, size: Any = None) -> Value:
        refuse_probe(rng)
        draws = int(np.prod(size)) // len(observed)
        life = filled(template, tuple(np.broadcast_to(x, size).reshape(draws, -1) for x in params))
        return observations.simulate(life, places, draws, rng)[name].reshape(size)

    pm.CustomDist(name, *params, logp=logp, random=random, observed=observed, dims="row")
