"""Families by name, and as plain data for a saved fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

from ..core.checks import choice, listing, quoted
from .base import Family
from .composite import AdditiveWeibull, competing, with_defective_fraction
from .exponential import Exponential
from .exponential_power import ExponentialPower
from .extended import with_parameters
from .gamma import Gamma
from .generalized_gamma import GeneralizedGamma
from .gompertz import Gompertz
from .lfr import LFR
from .log_burr import LogBurr, LogLogistic
from .log_linear import LogLinear
from .lognormal import LogNormal
from .mixtures import mixed
from .nlfr import NLFR
from .normal import Gumbel, Normal
from .parameter import Parameter
from .repairs import REPAIRS, with_finite_faults, with_repair
from .threshold import with_threshold
from .weibull import Weibull

FamilyLike = str | type[Family]

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        *(Exponential, Weibull, LogNormal, LogLogistic, Gamma, Gompertz),
        *(ExponentialPower, LFR, NLFR, LogBurr, AdditiveWeibull, LogLinear),
        *(GeneralizedGamma, Normal, Gumbel),
    )
}


# Families made from one family, by the word that a name begins with, and that a saved fit uses.
_PREFIXES = {
    "defective": with_defective_fraction,
    "finite_faults": with_finite_faults,
    "shifted": with_threshold,
}
# A kind of data adds its own, which may take options after the family.
MADE_FROM_ONE: dict[str, Callable[..., type[Family]]] = dict(_PREFIXES)
_OTHER_NAMES = {
    "powerlaw": "weibull",
    "goelokumoto": "finite_faults_exponential",
    "weibull3": "shifted_weibull",
    "lognormal3": "shifted_lognormal",
    "generalisedgamma": "generalized_gamma",
    "sev": "gumbel",
}


class UnknownFamily(ValueError):
    """A saved fit names a user's family that is not defined here."""


def get_family(family: Any) -> type[Family]:
    """The family that a name stands for.

    Parameters
    ----------
    family : str or Family class
        A name in `FAMILIES`; "defective_NAME", "shifted_NAME" or "finite_faults_NAME"; "NAME+NAME"
        for competing modes; or "NAME/NAME" for a mixture.

    Returns
    -------
    Family class

    Examples
    --------
    >>> get_family("weibull").name
    'weibull'
    """
    if isinstance(family, type) and issubclass(family, Family) and family.parameters:
        if "name" not in vars(family):
            family.name = family.__name__  # a subclass must not pass for its parent
        return family
    if isinstance(family, str):
        name = family.strip().lower().replace("-", "_")
        if "+" in name:
            return competing_risks(*name.split("+"))
        if "/" in name:
            return mixture(*name.split("/"))
        for prefix, maker in _PREFIXES.items():
            if name.startswith(f"{prefix}_"):
                return maker(get_family(name.removeprefix(f"{prefix}_")))
        bare = name.replace("_", "").replace(" ", "")
        if bare in _OTHER_NAMES:
            return get_family(_OTHER_NAMES[bare])
        for known, found in FAMILIES.items():
            if known.replace("_", "") == bare:
                return found
    raise ValueError(
        f"unknown family {quoted(family)}; give a Family class (not an instance) or one of "
        f"{listing(FAMILIES)}"
    )


def competing_risks(*unnamed: Any, **named: FamilyLike) -> type[Family]:
    """The family of a unit that fails by the first of several modes: their hazards add.

    Parameters
    ----------
    *unnamed : str or Family class
        Two or more families. Their modes are numbered, and any in the data are ignored. A single
        dict stands for `named`.
    **named : str or Family class
        A family for each mode. The data's `mode` is used where it is known.

    Returns
    -------
    Family class
        With parameters such as `beta_1`, or `beta_surge`.

    Examples
    --------
    >>> competing_risks(surge="exponential", wear="weibull").modes
    ('surge', 'wear')
    """
    if len(unnamed) == 1 and isinstance(modes := unnamed[0], Mapping):
        return competing_risks(**{str(mode): f for mode, f in modes.items()}, **named)
    if (unnamed and named) or len(unnamed) + len(named) < 2:
        raise ValueError("competing_risks takes two or more families, all named or all unnamed")
    if any("/" in mode for mode in named):
        raise ValueError("a mode's name cannot hold '/', which NetCDF reserves; leave it out")
    given = named or {str(number): f for number, f in enumerate(unnamed, 1)}
    return competing(tuple((mode, get_family(f)) for mode, f in given.items()), bool(named))


def defective(family: FamilyLike) -> type[Family]:
    """A family in which only a fraction `p` of the units can fail: F(t) = p F0(t).

    Parameters
    ----------
    family : str or Family class
        The life F0 of those units.

    Returns
    -------
    Family class
        With the family's parameters and `p`.

    Examples
    --------
    >>> defective("exponential")(rate=1, p=0.25).cdf(100).round(6).item()
    0.25
    """
    return with_defective_fraction(get_family(family))


def shifted(family: FamilyLike) -> type[Family]:
    """A family with a `threshold`: an age before which no unit fails.

    Its density may be infinite at the threshold, and so its likelihood at the first failure. A
    posterior therefore takes each failure time as rounded to the data's resolution. An MLE is the
    regular local maximum, if there is one.

    Parameters
    ----------
    family : str or Family class
        Of the life after the threshold. With "weibull" it is the three-parameter Weibull.

    Returns
    -------
    Family class
        With the family's parameters and `threshold`, in the unit of time.

    References
    ----------
    Giesbrecht and Kempthorne (1976), Maximum likelihood estimation in the three-parameter
    lognormal distribution, Journal of the Royal Statistical Society B 38.

    Examples
    --------
    >>> shifted("exponential")(rate=0.1, threshold=50).mttf().round(6).item()
    60.0
    """
    return with_threshold(get_family(family))


def mixture(*families: FamilyLike) -> type[Family]:
    """The family of a population that is made of several: F(t) = w_1 F_1(t) + w_2 F_2(t) + ...

    Each unit has one member's life, as when some come from a bad batch. If every unit can fail in
    every way, use `competing_risks`. Members of one family are kept in rising order of scale.

    Parameters
    ----------
    *families : str or Family class
        Two or more.

    Returns
    -------
    Family class
        With the parameters `beta_1`, `eta_1`, `beta_2` and so on, then `weight_1` and a weight for
        each further member but the last.

    Examples
    --------
    >>> mixture("exponential", "exponential")(1, 0.1, weight_1=0.5).mttf().round(6).item()
    5.5
    """
    if len(families) < 2:
        raise ValueError("a mixture takes two or more families")
    return mixed(tuple(map(get_family, families)))


def finite_faults(family: FamilyLike) -> type[Family]:
    """A rate of failures from a finite stock of faults, each of which shows once.

    The failures expected by age t are N(t) = faults F(t), where F is the family's cdf. The
    exponential gives the model of Goel and Okumoto, and the gamma with k = 2 the delayed S shape.

    Parameters
    ----------
    family : str or Family class
        Of the age at which one fault shows.

    Returns
    -------
    Family class
        With the family's parameters and `faults`, the number expected in all.

    References
    ----------
    Goel and Okumoto (1979), Time-dependent error-detection rate model for software reliability
    and other performance measures, IEEE Transactions on Reliability 28.

    Examples
    --------
    >>> finite_faults("exponential")(rate=0.01, faults=50).cumulative_hazard(100).round(2).item()
    31.61
    """
    return with_finite_faults(get_family(family))


def repaired(family: FamilyLike, repair: str = "minimal") -> type[Family]:
    """A family together with its kind of repair: to compare kinds, or to plan with known values.

    Parameters
    ----------
    family : str or Family class
        Of the age at the first failure.
    repair : {"minimal", "perfect", "kijima1", "kijima2"}
        As for `fit`. Kijima's kinds add the parameter `q`.

    Returns
    -------
    Family class

    References
    ----------
    Kijima (1989), Some results for repairable systems with general repair, Journal of Applied
    Probability 26.

    Examples
    --------
    >>> repaired("weibull", "kijima1")(beta=2, eta=100, q=0.3)
    Weibull(beta=2, eta=100, q=0.3)
    """
    return with_repair(get_family(family).as_rate(), choice("repair", repair, REPAIRS))


def describe(family: type[Family]) -> Any:
    """A family as JSON."""
    maker, args = vars(family).get("recipe", (None, ()))
    if maker is competing:
        return {"modes": [[mode, describe(f)] for mode, f in args[0]], "named": args[1]}
    if maker is mixed:
        return {"mixture": [describe(f) for f in args[0]]}
    if maker is with_repair:
        return {"repaired": describe(args[0]), "repair": args[1]}
    if maker is with_parameters:
        return {"extended": describe(args[0]), "parameters": [asdict(p) for p in args[1]]}
    for word, known in MADE_FROM_ONE.items():
        if maker is known:
            return {word: describe(args[0])} | ({"options": args[1:]} if args[1:] else {})
    if FAMILIES.get(family.name) is family:
        return family.name
    return {"user": family.name, "parameters": [p.name for p in family.parameters]}


def restore(record: Any, offered: type[Family] | None = None) -> type[Family]:
    """The inverse of `describe`. It finds classes that exist already, and imports none."""
    if isinstance(record, str):
        return get_family(record)
    if "modes" in record:
        members = tuple((mode, restore(f, offered)) for mode, f in record["modes"])
        return competing(members, record["named"])
    if "mixture" in record:
        return mixed(tuple(restore(f, offered) for f in record["mixture"]))
    if "repaired" in record:
        repair = choice("repair", record["repair"], REPAIRS)
        return with_repair(restore(record["repaired"], offered), repair)
    if "extended" in record:
        added = tuple(Parameter(**p) for p in record["parameters"])
        return with_parameters(restore(record["extended"], offered), added)
    for word, maker in MADE_FROM_ONE.items():
        if word in record:
            return maker(restore(record[word], offered), *record.get("options", ()))
    if offered and describe(offered) == record:
        return offered
    matches = [
        f
        for f in _subclasses(Family)
        if vars(f).get("name", f.__name__) == record["user"]
        and [p.name for p in f.parameters] == record["parameters"]
        and f not in FAMILIES.values()
    ]
    if len(matches) != 1:
        raise UnknownFamily(
            f"it uses the user-defined family {record['user']!r}, with parameters "
            f"{listing(record['parameters'])}; pass that class as family="
        )
    return get_family(matches[0])


def _subclasses(cls: type[Family]) -> Iterator[type[Family]]:
    for child in cls.__subclasses__():
        yield child
        yield from _subclasses(child)
