"""Systems of parts that fail independently and are not repaired."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.checks import expect, listing, numbers, positive, whole
from ..families import Exponential, Family
from ..families.k_out_of_n import k_out_of_n
from ..families.numerics import take
from ..io.columns import standard_unit
from ..ops import Numbers
from ..results import At, Estimate, Fit, Posterior
from ..results.posterior import labelled, warn_of_odd_draws
from .subject import Assembly, check_age, life_of, pass_on, unit_of


@dataclass(frozen=True, eq=False)
class Part:
    """One part of a system, with the conditions that it works under.

    Parameters
    ----------
    model : Fit, MLE or Family
        Its life.
    at : dict or Profile, optional
        Its covariates, if the model has any.
    name : str, optional
        Its row in `System.importance`.
    """

    model: Estimate | Family
    at: At = None
    name: str | None = None

    @property
    def _key(self) -> tuple[int, str, str | None]:
        """Equal for copies of one part."""
        return id(self.model), repr(self.at), self.name


Member: TypeAlias = "Estimate | Family | Part | System | tuple[Estimate, At]"


class System(Assembly):
    """A system that works while at least `k` of its members do. See `series`, `k_of_n`.

    Each answer is a `Posterior` if any part is a fit, and plain numbers otherwise. Parts that come
    from one fit share its draws, so their errors add up. Different fits are independent.

    Parameters
    ----------
    k : int
        The number of members that must work.
    members : list of Part or System
        Each mention is another unit.
    """

    def __init__(self, k: int, members: Sequence[Part | System]) -> None:
        self.k, self.members = whole("k", k), list(members)
        if self.k > len(self.members):
            raise ValueError(f"{self.k} working parts are needed, but there are {len(members)}")
        units = {unit for part in self._parts() if (unit := unit_of(part.model))}
        if len({standard_unit(unit) or unit.casefold() for unit in units}) > 1:
            raise ValueError(f"the parts have different units of time: {listing(sorted(units))}")
        self.unit = next(iter(units), None)
        fits = [part.model for part in self._parts() if isinstance(part.model, Fit)]
        self.shape = max((fit.run.shape for fit in fits), key=np.prod, default=None)
        self._lives = self._joint_lives()

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.k, self.members)  # a copy's parts have other keys

    def _parts(self) -> Iterator[Part]:
        """Every part, however deep."""
        for member in self.members:
            if isinstance(member, System):
                yield from member._parts()
            else:
                yield member

    def _joint_lives(self) -> dict[Any, Family]:
        """Each distinct part's life, with a row for each of the system's draws."""
        count = int(np.prod(self.shape or 1))
        orders: dict[int, np.ndarray] = {}
        lives = {}
        for part in {part._key: part for part in self._parts()}.values():
            life = life_of(part.model, part.at)
            if isinstance(part.model, Fit):
                # Fits made with one seed have like draws in a like order, so all but one are mixed.
                order = np.resize(np.arange(part.model.n_draws), count)
                if orders:
                    order = np.random.default_rng(len(orders)).permutation(order)
                life = take(life, orders.setdefault(id(part.model), order))
            else:
                life = life.map(lambda value: np.broadcast_to(value, (count, 1)))
            lives[part._key] = life
        return lives

    def member_lives(self, lives: Mapping[Any, Family] | None = None) -> list[Family]:
        """The lives of its members, draw by draw together."""
        lives = lives or self._lives
        return [
            k_out_of_n(member.k, member.member_lives(lives))
            if isinstance(member, System)
            else lives[member._key]
            for member in self.members
        ]

    def life(self) -> Family:
        return k_out_of_n(self.k, self.member_lives())

    def models(self) -> list[tuple[Estimate | Family, At]]:
        return list({part._key: (part.model, part.at) for part in self._parts()}.values())

    def _answer(
        self, name: str, function: Callable[..., Any], is_age: bool = False, **given: ArrayLike
    ) -> Posterior | Numbers:
        arguments = [numbers(key, value) for key, value in given.items()]
        if any(value.ndim > 1 for value in arguments):
            raise ValueError(f"{listing(given)} must be one number, or a list of them")
        with np.errstate(all="ignore"):
            values = np.asarray(function(self.life(), *arguments))
        axes = {key: value for key, value in zip(given, arguments, strict=True) if value.ndim}
        values = values if axes else values[:, 0]
        ages = np.median(values, axis=0) if is_age else arguments[0]
        oldest = np.max(ages, where=np.isfinite(ages), initial=0)
        notes = pass_on(self, None) + check_age(self, name if is_age else "the age", oldest, None)
        if self.shape is None:
            return values[0] if axes else float(values[0])
        if is_age:
            warn_of_odd_draws(name, values)
        return Posterior(labelled(name, values, self.shape, axes), notes)

    def reliability(self, t: ArrayLike) -> Posterior | Numbers:
        """The probability that the system works at age t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the parts' unit of time.

        Returns
        -------
        Posterior, float or ndarray
        """
        return self._answer("reliability", lambda life, t: life.reliability(t), time=t)

    def cdf(self, t: ArrayLike) -> Posterior | Numbers:
        """The probability that it has failed by age t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the parts' unit of time.

        Returns
        -------
        Posterior, float or ndarray
        """
        return self._answer("cdf", lambda life, t: life.cdf(t), time=t)

    def hazard(self, t: ArrayLike) -> Posterior | Numbers:
        """Its failure rate at age t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the parts' unit of time.

        Returns
        -------
        Posterior, float or ndarray
        """
        return self._answer("hazard", lambda life, t: life.hazard(t), time=t)

    def pdf(self, t: ArrayLike) -> Posterior | Numbers:
        """The density of its life at age t.

        Parameters
        ----------
        t : float or array-like
            Ages, in the parts' unit of time.

        Returns
        -------
        Posterior, float or ndarray
        """
        return self._answer("pdf", lambda life, t: life.pdf(t), time=t)

    def mean_residual_life(self, age: ArrayLike) -> Posterior | Numbers:
        """The mean further life of a system that works at `age`, whichever of its parts do.

        Parameters
        ----------
        age : float or array-like
            The age that the system has reached.

        Returns
        -------
        Posterior, float or ndarray
        """
        return self._answer(
            "mean residual life", lambda life, t: life.mean_residual_life(t), age=age
        )

    def conditional_reliability(self, further: ArrayLike, age: float) -> Posterior | Numbers:
        """The probability that a system working at `age` works for `further` more.

        Which of its redundant parts still work is taken to be unknown.

        Parameters
        ----------
        further : float or array-like
            The time still to run.
        age : float
            The age that the system has reached.

        Returns
        -------
        Posterior, float or ndarray
        """
        age = positive("age", age, zero=True)
        return self._answer(
            "conditional reliability",
            lambda life, t: life.conditional_reliability(t - age, age),
            time=age + numbers("further", further, 0),
        )

    def quantile(self, p: ArrayLike) -> Posterior | Numbers:
        """The age by which a share p of such systems have failed.

        Parameters
        ----------
        p : float or array-like
            Shares, from 0 to 1.

        Returns
        -------
        Posterior, float or ndarray
        """
        return self._answer("quantile", lambda life, p: life.quantile(p), True, p=p)

    def b_life(self, percent: ArrayLike) -> Posterior | Numbers:
        """The age by which `percent` per cent of such systems have failed.

        Parameters
        ----------
        percent : float or array-like
            Per cent failed: 10 for the B10 life.

        Returns
        -------
        Posterior, float or ndarray
        """
        name = "B-life" if np.ndim(percent) else f"B{numbers('percent', percent):g}"
        return self._answer(name, lambda life, p: life.b_life(p), True, percent=percent)

    def mttf(self) -> Posterior | Numbers:
        """The system's mean time to failure.

        Returns
        -------
        Posterior or float
        """
        return self._answer("MTTF", lambda life: life.mttf(), True)

    @cached_property
    def _names(self) -> dict[Any, str]:
        distinct = {part._key: part for part in self._parts()}
        names: dict[Any, str] = {}
        for number, (key, part) in enumerate(distinct.items(), 1):
            family = part.model.family if isinstance(part.model, Estimate) else type(part.model)
            name = part.name or f"part {number} ({getattr(family, 'name', family.__name__)})"
            names[key] = f"{name} ({number})" if name in names.values() else name
        return names

    @np.errstate(all="ignore")
    def importance(self, t: float) -> pd.DataFrame:
        """Which part limits the system at age t, and which part's uncertainty matters most?

        Parameters
        ----------
        t : float
            The age, in the parts' unit of time.

        Returns
        -------
        DataFrame
            A row for each distinct part, with the most limiting first. Its copies move together.

            - `copies`, and the `reliability` of one, as a posterior mean;
            - `birnbaum`: the system's gain in reliability for each unit of the part's;
            - `share_of_risk`: the share of the system's chance of failing that would go if the
              part never failed. Redundant parts can each have all of it;
            - `share_of_uncertainty`: its fit's share of the posterior variance of the system's
              reliability. Parts from one fit all show that fit's share. More tests for the fit
              with the largest share teach the most.
        """
        t = positive("t", t)
        failed = {key: np.asarray(life.cdf(t)) for key, life in self._lives.items()}
        means = {key: value.mean(keepdims=True) for key, value in failed.items()}

        def risk(shares: Mapping[Any, np.ndarray]) -> np.ndarray:
            rates = {key: -np.log1p(-share) for key, share in shares.items()}
            lives = {key: Exponential.unchecked(rate=rate) for key, rate in rates.items()}
            return np.asarray(k_out_of_n(self.k, self.member_lives(lives)).cdf(1.0))

        def variance_from(source: int) -> float:
            drawn = {key: own for key, own in failed.items() if key[0] == source and np.ptp(own)}
            return float(risk(means | drawn).var()) if drawn else 0.0

        variances = {source: variance_from(source) for source, *_ in failed}
        whole_risk, rows = risk(failed).mean(), {}
        for key, own in failed.items():
            step = 1e-4 * np.maximum(np.minimum(own, 1 - own), 1e-6)
            low, high = np.maximum(own - step, 0), np.minimum(own + step, 1)
            slope = (risk(failed | {key: high}) - risk(failed | {key: low})) / (high - low)
            rows[self._names[key]] = {
                "copies": sum(part._key == key for part in self._parts()),
                "reliability": 1 - own.mean(),
                "birnbaum": slope.mean(),
                "share_of_risk": np.nan_to_num(
                    1 - risk(failed | {key: 0 * own}).mean() / whole_risk
                ),
                "share_of_uncertainty": variances[key[0]] / (sum(variances.values()) or 1),
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("part")
        pass_on(self, None)
        check_age(self, "the age", t, None)
        return table.sort_values("share_of_risk", ascending=False, kind="stable")

    def _in_words(self, names: Mapping[Any, str]) -> str:
        size = len(self.members)
        words = {1: "parallel", size: "series"}.get(self.k, f"{self.k} of {size} ")
        inside = (
            member._in_words(names) if isinstance(member, System) else names[member._key]
            for member in self.members
        )
        return f"{words}({', '.join(inside)})"

    def _report(self) -> list[str | pd.DataFrame]:
        return [self._in_words(self._names)]


def as_member(given: Any, name: str | None = None) -> Part | System:
    if isinstance(given, System):
        return given if name is None else _named(given, name)
    if isinstance(given, tuple) and len(given) == 2:
        given = Part(*given)
    part = given if isinstance(given, Part) else Part(given)
    expect(part.model, (Estimate, Family), "a fit, a distribution, a system or (fit, covariates)")
    return replace(part, name=part.name or name)


def _named(system: System, name: str) -> System:
    """A system's name passes to those of its parts that have none."""
    return System(system.k, [as_member(member, name) for member in system.members])


def _members(unnamed: Sequence[Any], named: Mapping[str, Any]) -> list[Part | System]:
    only = unnamed[0] if len(unnamed) == 1 else None
    if isinstance(only, Mapping):
        unnamed, named = [], {**only, **named}
    elif isinstance(only, list):
        unnamed = only
    if not unnamed and not named:
        raise ValueError("a system needs at least one part")
    return [*map(as_member, unnamed), *(as_member(part, str(k)) for k, part in named.items())]


def series(*parts: Member, **named: Member) -> System:
    """A system that fails when any of its parts does.

    Parameters
    ----------
    *parts : Fit, MLE, Family, System, Part or tuple
        Give a fit with a formula its covariates, as in ``(fit, {"volts": 5})``. A list or a dict
        of parts will do too. Each mention is another unit.
    **named
        More parts, with names for `System.importance`.

    Returns
    -------
    System

    Examples
    --------
    >>> round(series(Exponential(0.01), Exponential(0.03)).mttf(), 6)
    25.0
    """
    members = _members(parts, named)
    return System(len(members), members)


def parallel(*parts: Member, **named: Member) -> System:
    """A system that works while any of its parts does. All of them run from the start.

    Parameters
    ----------
    *parts, **named
        As for `series`.

    Returns
    -------
    System

    Examples
    --------
    >>> fan = Exponential(0.01)
    >>> round(parallel(fan, fan).mttf(), 6)
    150.0
    """
    return System(1, _members(parts, named))


def k_of_n(k: int, *parts: Member | Sequence[Member], **named: Member) -> System:
    """A system that works while at least `k` of its parts do.

    Parameters
    ----------
    k : int
        The number of parts that must work.
    *parts, **named
        As for `series`.

    Returns
    -------
    System

    Examples
    --------
    >>> round(k_of_n(2, [Exponential(0.01)] * 3).mttf(), 4)
    83.3333
    """
    return System(k, _members(parts, named))
