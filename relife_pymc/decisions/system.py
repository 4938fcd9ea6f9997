"""Systems of parts that fail independently and are not repaired."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import listing, positive, whole
from ..core.conditions import NO_COVARIATES, At, Conditions
from ..core.origin import Origin, pair
from ..core.rows import DesignMatrices
from ..families import Exponential, Family, LifeModel
from ..families.k_out_of_n import k_out_of_n
from ..families.numerics import take
from ..io.columns import standard_unit
from ..ops import Numbers
from ..results import Posterior
from ..results.drawn import DrawnModel
from ..results.extrapolation import check_sum
from .part import Part, SharingPart
from .shared_prior import PILE_UP, PriorFailures
from .subject import check_age, facts_of, pass_on


class System(DrawnModel[Posterior | Numbers]):
    """A system that works while at least `k` of its members do. See `series`, `k_of_n`.

    Each answer is a `Posterior` if any part is a fit, and plain numbers otherwise. Parts that come
    from one fit share its draws, so their errors add up. Different fits are independent. In
    a conditional answer, which of its redundant parts still work is taken to be unknown.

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
        units = {unit for part in self._parts() if (unit := facts_of(part.model).unit)}
        if len({standard_unit(unit) or unit.casefold() for unit in units}) > 1:
            raise ValueError(f"the parts have different units of time: {listing(sorted(units))}")
        self.unit = next(iter(units), None)
        self._keys = _keys(self._parts())
        self._distinct = dict(zip(self._keys, self._parts(), strict=True))
        self._joint, self._part_lives = _joint_lives(self._distinct, {})
        self.draw_shape = self.shape = self._joint.shape if self._joint else None

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.k, self.members)  # a copy's parts have other keys

    def _parts(self) -> Iterator[Part]:
        """Every part, however deep."""
        for member in self.members:
            if isinstance(member, System):
                yield from member._parts()
            else:
                yield member

    def member_lives(self, lives: Mapping[Any, Family] | None = None) -> list[Family]:
        """The lives of its members, draw by draw together."""
        return self._by_member(map((lives or self._part_lives).__getitem__, self._keys))

    def _by_member(self, lives: Iterator[Family]) -> list[Family]:
        """From those of all its parts, in order."""
        return [
            k_out_of_n(member.k, member._by_member(lives))
            if isinstance(member, System)
            else next(lives)
            for member in self.members
        ]

    def models(self) -> list[tuple[LifeModel, At]]:
        """The models that it is made of, each with its covariates."""
        return [(part.model, part.at) for part in self._distinct.values()]

    def _life_of(self, lives: Mapping[Any, Family]) -> Family:
        return k_out_of_n(self.k, self.member_lives(lives))

    def share_prior(self, t: float | None = None) -> System:
        """The same system, with one default prior shared among its fitted parts.

        Each part's default prior adds about half a failure to its data, so many parts in series
        look worse than they are. Here they add half a failure in all. A part's share is in
        proportion to what one failure of it adds to the system's risk.

        Parameters
        ----------
        t : float, optional
            The age at which the shares are set. By default the system's B10 life.

        Returns
        -------
        System
            For answers about the whole. A single part's risk is now too low to quote.
        """
        age = None if t is None else positive("t", t)
        found = PriorFailures(self._distinct, self._part_lives, self._life_of, age)
        return self._with_priors(dict(zip(found.models, found.shared, strict=True)))

    def _with_priors(self, added: Mapping[Any, float]) -> System:
        members: list[Part | System] = []
        for member in self.members:
            if isinstance(member, System):
                member = member._with_priors(added)
            elif (own := added[member._model_key]) < member._failure_counts[1]:
                member = SharingPart(member.model, member.at, member.name, added=own)
            members.append(member)
        return System(self.k, members)

    # As a life model.

    @cached_property
    def warnings(self) -> list[str]:  # type: ignore[override]
        """Every reason not to trust it, with those of its parts."""
        parts = self._distinct.values()
        every = (
            text
            for part in parts
            for text in facts_of(part.model).warnings
            if not (isinstance(part, SharingPart) and text.startswith(PILE_UP))
        )
        found = list(dict.fromkeys(every))
        if len({part._model_key for part in parts if part._failure_counts[1]}) > 1:
            found += PriorFailures(self._distinct, self._part_lives, self._life_of).warnings()
        return found

    @property
    def _origin(self) -> Origin | None:
        return self._joint

    def _conditions(self, at: At | Conditions) -> Conditions:
        if at is not None and at is not NO_COVARIATES:
            raise ValueError("a system takes no at=; give each part its own, as in (fit, {'x': 1})")
        return NO_COVARIATES

    def _lives(self, matrices: DesignMatrices) -> Family:
        # The only matrices that a system has are seeds for new groups.
        return self._life_of(
            _joint_lives(self._distinct, matrices)[1] if matrices else self._part_lives
        )

    def _new_group(self, matrices: DesignMatrices) -> str | None:
        groups = {part._new_group for part in self._distinct.values()}
        return "unit" if "unit" in groups else "lot" if "lot" in groups else None

    @property
    def _label(self) -> str:
        return "system"

    def _covariate_notes(self, at: At | Conditions) -> list[str]:
        lines = (line for model, own in self.models() for line in model._covariate_notes(own))
        return list(dict.fromkeys(lines))

    @np.errstate(all="ignore")
    def _age_notes(self, what: str, ages: np.ndarray, at: At | Conditions) -> list[str]:
        lines = [line for model, own in self.models() for line in model._age_notes(what, ages, own)]
        age = np.max(ages, where=np.isfinite(ages), initial=0)
        if lines and self._joint and len(self._joint.rows) > 1:
            lives, x = self._part_lives, np.log(age)
            medians = {key: np.median(life.cumhaz_at(x)) for key, life in lives.items()}
            typical = {key: Exponential.unchecked(rate=rate) for key, rate in medians.items()}
            slopes = (life.log_hazard_at(x) - life.log_cumhaz_at(x) for life in lives.values())
            if sum(np.ptp(slope) > 1e-6 for slope in slopes) > 1:  # several shapes are uncertain
                lines += check_sum(
                    "part",
                    self._life_of(lives).log_cumhaz_at(x),
                    self._life_of(typical).log_cumhaz_at(0.0),
                )
        return list(dict.fromkeys(lines))

    def _answer_notes(self, conditions: Conditions) -> list[str]:
        return list(pass_on(self, None))  # its user may never have seen a part's own warnings

    def _answer(self, function: str, at: At, name: str = "", **args: Any) -> Posterior | Numbers:
        found = super()._answer(function, at, name, **args)
        if isinstance(found, Posterior) and "further" in found.draws.dims:
            # A system labels this axis by the age at the mission's end.
            ends = found.draws["further"].values + args["age"]
            found.draws = found.draws.rename(further="time").assign_coords(time=ends)
        return found

    @cached_property
    def _names(self) -> dict[Any, str]:
        names: dict[Any, str] = {}
        for number, (key, part) in enumerate(self._distinct.items(), 1):
            name = part.name or f"part {number} ({part.model._label})"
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
        failed = {key: np.asarray(life.cdf(t)) for key, life in self._part_lives.items()}
        means = {key: value.mean(keepdims=True) for key, value in failed.items()}

        def risk(shares: Mapping[Any, np.ndarray]) -> np.ndarray:
            rates = {key: -np.log1p(-share) for key, share in shares.items()}
            lives = {key: Exponential.unchecked(rate=rate) for key, rate in rates.items()}
            return np.asarray(self._life_of(lives).cdf(1.0))

        def variance_from(source: Any) -> float:
            drawn = {key: own for key, own in failed.items() if key[0] == source and np.ptp(own)}
            return float(risk(means | drawn).var()) if drawn else 0.0

        variances = {source: variance_from(source) for source, *_ in failed}
        whole_risk, rows = risk(failed).mean(), {}
        for key, own in failed.items():
            step = 1e-4 * np.maximum(np.minimum(own, 1 - own), 1e-6)
            low, high = np.maximum(own - step, 0), np.minimum(own + step, 1)
            slope = (risk(failed | {key: high}) - risk(failed | {key: low})) / (high - low)
            rows[self._names[key]] = {
                "copies": self._keys.count(key),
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

    def _in_words(self, names: Iterator[str]) -> str:
        size = len(self.members)
        words = {1: "parallel", size: "series"}.get(self.k, f"{self.k} of {size} ")
        inside = (
            member._in_words(names) if isinstance(member, System) else next(names)
            for member in self.members
        )
        return f"{words}({', '.join(inside)})"

    def _report(self) -> list[str | pd.DataFrame]:
        return [self._in_words(self._names[key] for key in self._keys)]


def _keys(parts: Iterator[Part]) -> list[tuple[Any, ...]]:
    """Equal for copies. Where each unit has its own effect, the last entry counts the mentions."""
    mentions: dict[Any, Iterator[int]] = defaultdict(count)
    return [
        (*part._key, next(mentions[part._model_key]) if part._new_group == "unit" else 0)
        for part in parts
    ]


def _joint_lives(
    parts: Mapping[Any, Part], seeds: DesignMatrices
) -> tuple[Origin | None, dict[Any, Family]]:
    """The origin of a system's draws, and each part's life with a row for each of them."""
    lives = {key: part._life(seeds, key[-1]) for key, part in parts.items()}
    origins = {key: origin for key, part in parts.items() if (origin := part.model._origin)}
    if not origins:
        return None, lives
    joint, picks = pair(list(origins.values()))
    rows, only_draw = dict(zip(origins, picks, strict=True)), np.zeros(joint.size, np.intp)
    return joint, {key: take(life, rows.get(key, only_draw)) for key, life in lives.items()}
