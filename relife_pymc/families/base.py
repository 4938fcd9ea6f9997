"""A lifetime family: two formulas, and everything that follows from them."""

from __future__ import annotations

import copyreg
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from .. import ops
from ..core.checks import generator, listing, whole
from ..core.conditions import NO_COVARIATES, At, Conditions
from ..core.dataset import Dataset
from ..core.docs import documented
from ..core.kind import kind_of
from ..core.rows import DesignMatrices
from ..ops import Floats, Value
from . import formulas, numerics, order_statistic, shape
from .life_model import LifeModel
from .parameter import Parameter

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pytensor.tensor import TensorVariable


quiet = np.errstate(all="ignore")  # overflow to inf and log(0) are meant


class FamilyType(type):
    """Lets a family made at run time pickle as the call that made it."""

    recipe: tuple[Callable[..., Any], tuple[Any, ...]]


def _reduce_family(cls: FamilyType) -> Any:
    return vars(cls).get("recipe", cls.__qualname__)


copyreg.pickle(FamilyType, _reduce_family)


@documented
class Family(LifeModel[Floats], metaclass=FamilyType):
    """Base of all lifetime distributions.

    A subclass gives `name`, `parameters`, `log_hazard_at` and one of `cumhaz_at` and
    `log_cumhaz_at`, written with `relife_pymc.ops`. Every `..._at` method takes x = log(time).

    With numbers for parameters an instance is a distribution, and parameters and times broadcast
    together. With PyMC variables it is part of a model: see `observe`, `to_pymc` and `dist`.

    Attributes
    ----------
    name : str
        What reports and saved fits call the family.
    parameters : tuple of Parameter
        In the order that the constructor takes them.
    scale_name : str or None
        The parameter that sets how long lives are. If a family does not say, it is the only
        parameter with a unit of time, where there is just one.
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    scale_name: ClassVar[str | None] = None
    modes: ClassVar[tuple[str, ...]] = ()  # failure modes that data may name
    ordered: ClassVar[tuple[tuple[str, ...], ...]] = ()  # rising runs that tell twin modes apart
    weights: ClassVar[tuple[str, ...]] = ()  # parameters that add up to at most 1
    can_spike: ClassVar[bool] = False  # its density can grow without limit at one failure's age
    params: dict[str, Value]

    def __init_subclass__(cls) -> None:
        _complete_formulas(cls)
        timed = [p.name for p in cls.parameters if p.time_power]
        if "parameters" in vars(cls) and "scale_name" not in vars(cls):
            cls.scale_name = timed[0] if len(timed) == 1 else None
        if cls.scale_name not in (None, *timed):
            raise ValueError(
                f"the scale_name of {cls.__name__} must be a parameter with a unit of time "
                f"({listing(timed)}), not {cls.scale_name!r}"
            )

    def __init__(self, *args: Value, **kwargs: Value) -> None:
        names = [p.name for p in self.parameters]
        given = dict(zip(names, args, strict=False)) | kwargs
        if set(given) != set(names) or len(args) + len(kwargs) != len(names):
            raise ValueError(f"{type(self).__name__} takes {listing(names)}; got {listing(given)}")
        self._set(
            {
                p.name: given[p.name] if ops.is_symbolic(given[p.name]) else p.check(given[p.name])
                for p in self.parameters
            }
        )

    def _set(self, params: dict[str, Value]) -> None:
        self.params = params
        vars(self).update(params)

    @classmethod
    def unchecked(cls, **params: Value) -> Self:
        """An instance whose parameters are taken as they are."""
        life = object.__new__(cls)
        life._set(params)
        return life

    @classmethod
    def unit_params(cls) -> dict[str, Value]:
        """Parameters that are 0 on their links: 1 for a scale or a shape."""
        return {p.name: p.from_link(np.float64(0)) for p in cls.parameters}

    @classmethod
    def scale_parameter(cls) -> Parameter | None:
        """The parameter that `scale_name` names, if any."""
        return next((p for p in cls.parameters if p.name == cls.scale_name), None)

    @classmethod
    def sole_scale(cls) -> Parameter | None:
        """The scale, if changing it alone stretches every life; a threshold would not follow."""
        timed = [p for p in cls.parameters if p.time_power]
        return cls.scale_parameter() if len(timed) == 1 else None

    @classmethod
    def heights(cls) -> tuple[str, ...]:
        """Optional hook: the parameters that each scale the hazard, or one term of it.

        Returns
        -------
        tuple of str
            By default the scale, or else those whose role is "hazard".
        """
        if cls.scale_name:
            return (cls.scale_name,)
        return tuple(p.name for p in cls.parameters if p.role == "hazard")

    @classmethod
    def inverse_of_rate(cls) -> Parameter | None:
        """The scale for which the name `rate` may stand, as 1 / scale."""
        scale = cls.scale_parameter()
        taken = any(p.name == "rate" for p in cls.parameters)
        return scale if scale and scale.role == "scale" and not taken else None

    @classmethod
    def as_rate(cls) -> type[Family]:
        """The family that is fitted in its place to repairs, whose rate need not be a life's."""
        return cls

    @classmethod
    def passed_on(cls) -> dict[str, Any]:
        """The declarations that a family made from this one keeps."""
        names = ("scale_name", "modes", "ordered", "weights", "can_spike")
        return {name: getattr(cls, name) for name in names}

    @classmethod
    def first_guesses(cls, log_ages: np.ndarray, share_failed: float) -> dict[str, np.ndarray]:
        """Optional hook: where to search from, if the likelihood has several peaks.

        Parameters
        ----------
        log_ages : ndarray
            Of some of the failures.
        share_failed : float
            Of the units in the data.

        Returns
        -------
        dict
            By parameter, arrays that broadcast to (kinds of peak, tries at each).
        """
        return {}

    def innermost(self) -> Family:
        """The life before any covariate acts on it."""
        return self.params["base"].innermost() if "base" in self.params else self

    def inner_lives(self) -> list[Family]:
        """The lives that this one is made of."""
        return [value for value in self.params.values() if isinstance(value, Family)]

    def map(self, function: Callable[[Value], Value]) -> Self:
        """A copy with `function` applied to every parameter."""
        return self.unchecked(
            **{
                name: value.map(function) if isinstance(value, Family) else function(value)
                for name, value in self.params.items()
            }
        )

    def leaves(self) -> list[Value]:
        """Every parameter value, in the order that `map` visits them."""
        found: list[Value] = []
        self.map(found.append)
        return found

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast."""
        return np.broadcast_shapes(*(np.shape(value) for value in self.leaves()))

    def __repr__(self) -> str:
        def show(value: Value) -> str:
            if isinstance(value, Family) or ops.is_symbolic(value):
                return repr(value)
            return f"{float(value):.6g}" if np.ndim(value) == 0 else f"<array {np.shape(value)}>"

        inside = ", ".join(f"{name}={show(value)}" for name, value in self.params.items())
        return f"{type(self).__name__}({inside})"

    # What a family defines. All but the first, and one of the next two, are optional.

    def log_hazard_at(self, x: Value) -> Value:
        """Hook, required: the log of the hazard. Write it with `relife_pymc.ops`.

        Parameters
        ----------
        {x}

        Returns
        -------
        ndarray or TensorVariable
            With the shape to which `x` and the parameters broadcast.
        """
        raise NotImplementedError(f"{type(self).__name__} must define log_hazard_at")

    def cumhaz_at(self, x: Value) -> Value:
        """Hook: the cumulative hazard H. Define this or `log_cumhaz_at`.

        Parameters
        ----------
        {x}

        Returns
        -------
        ndarray or TensorVariable
        """
        raise NotImplementedError(f"{type(self).__name__} must define cumhaz_at")

    def log_cumhaz_at(self, x: Value) -> Value:
        """Hook: log H, which unlike `cumhaz_at` keeps the far left tail exact.

        Parameters
        ----------
        {x}

        Returns
        -------
        ndarray or TensorVariable
        """
        raise NotImplementedError(f"{type(self).__name__} must define cumhaz_at")

    def log_pdf_at(self, x: Value) -> Value:
        """Optional hook: the log density of life. By default it is log h - H.

        Parameters
        ----------
        {x}

        Returns
        -------
        ndarray or TensorVariable
        """
        return self.log_hazard_at(x) - self.cumhaz_at(x)

    def log_cumhaz_between(self, start: Value, end: Value) -> Value:
        """Optional hook: log(H(end) - H(start)), if a difference would lose its digits.

        Parameters
        ----------
        start, end : ndarray or TensorVariable
            Log ages.

        Returns
        -------
        ndarray or TensorVariable
        """
        top = self.log_cumhaz_at(end)
        return top + ops.log1mexp(self.log_cumhaz_at(start) - top)

    def log_time_for(self, log_cumhaz: Value) -> Value:
        """Optional hook: the inverse of `log_cumhaz_at`. By default it is found numerically.

        Parameters
        ----------
        log_cumhaz : ndarray or TensorVariable
            The log of the cumulative hazard to be reached.

        Returns
        -------
        ndarray or TensorVariable
            The log age.
        """
        return numerics.invert(self, log_cumhaz)

    def _has_own_inverse(self) -> bool:
        return type(self).log_time_for is not Family.log_time_for and "base" not in self.params

    def log_moment(self, order: float) -> Value:
        """Optional hook: log E[T^order]. By default it is integrated numerically.

        Parameters
        ----------
        order : float
            The power of life, above 0.

        Returns
        -------
        float or ndarray
        """
        return numerics.log_residual_moment(self, order, 0.0)

    def log_term_at(self, height: str, x: Value) -> Value:
        """Optional hook: log H of one term of a sum of hazards.

        Parameters
        ----------
        height : str
            The one of `heights` that scales the term.
        {x}

        Returns
        -------
        ndarray or TensorVariable
        """
        p = next(p for p in self.parameters if p.name == height)
        if p.role != "hazard" or height == self.scale_name:
            return self.log_cumhaz_at(x)
        power = abs(p.time_power) or 1
        return ops.log(self.params[height]) + power * x - np.log(power)

    def log_share_at(self, mode: str, x: Value) -> Value:
        """Optional hook: the log of one failure mode's share of the hazard.

        Parameters
        ----------
        mode : str
            One of `modes`.
        {x}

        Returns
        -------
        ndarray or TensorVariable
        """
        raise NotImplementedError(f"{type(self).__name__} has no failure modes")

    def part(self, mode: str) -> Family:
        """The life that one of competing failure modes would give alone.

        Parameters
        ----------
        mode : str
            One of `modes`.

        Returns
        -------
        Family
        """
        raise ValueError(f"{type(self).__name__} has no failure modes")

    def breaks(self) -> list[Value]:
        """Optional hook: where the hazard may jump, which integrals must not straddle.

        Returns
        -------
        list
            Log ages.
        """
        return [x for life in self.inner_lives() for x in life.breaks()]

    def share_below_zero(self) -> Value:
        """The share that was cut off, if this is a distribution truncated at 0."""
        return reduce(np.maximum, (life.share_below_zero() for life in self.inner_lives()), 0.0)

    def with_hazard_times(self, log_ratio: Value) -> dict[str, Value] | None:
        """Optional hook: the parameters of this life with its hazard multiplied.

        Parameters
        ----------
        log_ratio : ndarray or TensorVariable
            The log of the factor.

        Returns
        -------
        dict or None
            None if that life is not of this family.
        """
        return None

    # As a life model.

    def _conditions(self, at: At | Conditions) -> Conditions:
        if at is not None and at is not NO_COVARIATES:
            raise ValueError(
                "at= is for fits with a formula; a plain distribution has no covariates"
            )
        return NO_COVARIATES

    def _lives(self, matrices: DesignMatrices) -> Family:
        if ops.is_symbolic(*self.leaves()) or self.batch_shape:
            raise ValueError(
                f"give a fit, or a distribution with one number for each parameter, not {self!r}"
            )
        return self.map(lambda p: np.reshape(p, (1, 1)))

    @quiet
    def _answer(self, function: str, at: At, name: str = "", **args: Any) -> Floats:
        self._conditions(at)
        return getattr(formulas, function)(self, *args.values())

    @property
    def _label(self) -> str:
        return getattr(type(self), "name", type(self).__name__)

    @property
    def _repair(self) -> str | None:
        return self.params["base"]._repair if "base" in self.params else None

    # Life functions that only a distribution has.

    @quiet
    def logcdf(self, t: ArrayLike) -> Floats:
        """The log of `cdf`.

        Parameters
        ----------
        {t}

        Returns
        -------
        float or ndarray
        """
        return formulas.logcdf(self, t)

    @quiet
    def logpdf(self, t: ArrayLike) -> Floats:
        """The log density at t.

        Parameters
        ----------
        {t}

        Returns
        -------
        float or ndarray
        """
        return formulas.logpdf(self, t)

    def _log_pdf_or_zero(self, x: Value) -> Value:
        # Where hazard and cumulative hazard both overflow, the density is 0.
        value = self.log_pdf_at(x)
        return value if ops.is_symbolic(value) else np.fmax(value, -np.inf)

    @quiet
    def rvs(self, size: Any = None, random_seed: Any = None) -> Floats:
        """Random lives. `size` is the whole shape, with which the parameters broadcast.

        Parameters
        ----------
        size : int or tuple, optional
            By default the shape of the parameters.
        {random_seed}

        Returns
        -------
        float or ndarray
        """
        rng = generator(random_seed)
        draws = rng.standard_exponential(self.batch_shape if size is None else size)
        return formulas.broadcast(self, np.exp(self.log_time_for(np.log(draws))), draws)

    def mode(self) -> Floats:
        """The time at which the density is highest.

        Returns
        -------
        float or ndarray
        """
        return shape.density_mode(self)

    def hazard_shape(self) -> np.ndarray:
        """The shape of the hazard.

        Returns
        -------
        ndarray of str
            Constant, increasing, decreasing, bathtub, unimodal or other.
        """
        return shape.hazard_shape(self)

    def ageing_class(self) -> np.ndarray:
        """Whether a new unit outlasts a used one.

        Returns
        -------
        ndarray of str
            NBU (new better than used), NWU (new worse), exponential (no ageing) or neither.
        """
        return shape.ageing_class(self)

    def order_statistic(self, rank: int, size: int) -> Family:
        """The distribution of the `rank`-th failure among `size` units.

        Parameters
        ----------
        rank : int
            1 for the first failure.
        size : int
            The number of units.

        Returns
        -------
        Family
            With every life function, for numbers only.
        """
        rank, size = whole("rank", rank), whole("size", size)
        if rank > size:
            raise ValueError(f"rank ({rank}) cannot exceed size ({size})")
        return OrderStatistic.unchecked(base=self, rank=float(rank), size=float(size))

    # PyMC.

    def dist(self, **kwargs: Any) -> TensorVariable:
        """This life as an unnamed PyMC distribution.

        Parameters
        ----------
        **kwargs
            For `pm.CustomDist.dist`, such as `shape`.

        Returns
        -------
        TensorVariable
            What `pm.Censored`, `pm.Truncated` and `pm.Mixture` take.
        """
        from .symbolic import unnamed_dist

        return unnamed_dist(self, **kwargs)

    def to_pymc(self, name: str, **kwargs: Any) -> TensorVariable:
        """This life as a variable of the current PyMC model.

        Parameters
        ----------
        name : str
            The variable's name.
        **kwargs
            For `pm.CustomDist`, such as `observed`, `shape` and `dims`.

        Returns
        -------
        TensorVariable
        """
        from .symbolic import named_dist

        return named_dist(self, name, **kwargs)

    def observe(self, name: str, data: Dataset) -> TensorVariable:
        """Add the likelihood of life data to the current PyMC model.

        Parameters
        ----------
        name : str
            Exact failures become a `pm.CustomDist` of this name, and all else a `pm.Potential`
            called `<name>_censored`.
        data : LifeData
            A parameter may hold one value for each of its rows.

        Returns
        -------
        TensorVariable
            The exact failures, or the potential if there are none.
        """
        return kind_of(data).observations.observe(self, name, data)


def made_from(family: type[Family], params: dict[str, Value], suffix: str = "") -> Family:
    """A member's life, from the parameters of the family that it is part of."""
    return family.unchecked(**{p.name: params[p.name + suffix] for p in family.parameters})


def _complete_formulas(cls: Any) -> None:
    """A class that defines H gets its other form, and none of a parent's closed forms."""
    own = vars(cls)
    if "cumhaz_at" not in own and "log_cumhaz_at" not in own:
        return
    if "cumhaz_at" not in own:
        cls.cumhaz_at = lambda self, x: ops.exp(cls.log_cumhaz_at(self, x))
    if "log_cumhaz_at" not in own:
        cls.log_cumhaz_at = lambda self, x: ops.log(cls.cumhaz_at(self, x))
    closed_forms = ("log_pdf_at", "log_cumhaz_between", "log_time_for", "log_moment", "log_term_at")
    for name in (*closed_forms, "with_hazard_times"):
        if name not in own:
            setattr(cls, name, getattr(Family, name))


class OrderStatistic(Family):
    """The `rank`-th of `size` lives from `base`. For numbers only."""

    base: Family
    rank: Value
    size: Value

    def _refuse_pymc(self, *args: Any, **kwargs: Any) -> Any:
        raise ValueError("an order statistic works with numbers only, and not in a PyMC model")

    dist = to_pymc = observe = _refuse_pymc

    def log_hazard_at(self, x: Value) -> Value:
        ratio = order_statistic.log_hazard_ratio(self.base.log_cumhaz_at(x), self.rank, self.size)
        return self.base.log_hazard_at(x) + ratio

    def log_cumhaz_at(self, x: Value) -> Value:
        return order_statistic.log_cumhaz(self.base.log_cumhaz_at(x), self.rank, self.size)
