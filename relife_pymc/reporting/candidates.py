"""The families compared, and whether the answers depend on the choice among them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import ReliabilityWarning
from ..core.dataset import Dataset
from ..decisions import forecast_failures, prob_requirement_met
from ..families import FamilyLike, get_family
from ..fitting import rank_models
from ..results import Fit
from .question import Question
from .words import chance, digits_for, figure, share, typical_count

_NEARLY_BEST = 2.0  # in LOO score; within it the first family is kept, as the familiar one
_MARGIN = (4.0, 10.0)  # the limits on the two standard errors by which a family is ruled out
_MATTERS = 1.25  # the ratio of two families' answers
_MET = "the probability that the requirement is met"
REPLACEMENT_AGE = "the replacement age"


@contextmanager
def _unwarned() -> Iterator[None]:
    """Another candidate's warnings go into the table, and do not concern the answers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        yield


@dataclass(frozen=True)
class Candidates:
    ranking: pd.DataFrame
    fits: dict[str, Fit]
    chosen: str
    reason: str

    @classmethod
    def of_data(cls, data: Dataset, families: Sequence[FamilyLike], **options: Any) -> Candidates:
        families = families[:1] if data.n_failures == 0 else families  # no way to choose
        ranking, fits = _ranked(_by_name(families), data, options)
        first, best = next(iter(fits)), ranking.index[0]
        if len(ranking) == 1:
            return cls(ranking, fits, best, f"The answers are from the {best} model.")
        if first == best:
            reason = "which predicts these data best"
        elif data.n_failures == 1:
            best, reason = first, "since there are too few failures to choose by"
        elif ranking.at[first, "elpd_diff"] < _NEARLY_BEST:
            best, reason = first, "since no other predicts these data clearly better"
        else:
            reason = "which predicts these data best"
        return cls(ranking, fits, best, f"The answers are from the {best} model, {reason}.")

    @classmethod
    def of_fit(cls, fit: Fit, families: Sequence[FamilyLike], random_seed: Any) -> Candidates:
        """The candidates have the fit's main formula and groups, and default priors."""
        seen, name = fit.spec.observations, fit.family.name
        options = fit.spec.arguments()
        options.update(fixed=None, random_seed=random_seed)
        formulas = options["formula"].items()
        options["formula"] = {k: text for k, text in formulas if k in ("time", "hazard")} or None
        options |= seen.options
        # Candidates would ignore named modes, and with no failures nothing could choose among them.
        others = {} if seen.names_modes or fit.data.n_failures == 0 else _by_name(families)
        if name in others and not (fit.spec.fixed or "given" in set(fit.priors["origin"])):
            del others[name]
        elif name in others:
            others[f"{name} (default priors)"] = others.pop(name)
        ranking, fits = _ranked({name: fit, **others}, fit.data, options)
        return cls(ranking, fits, name, f"The answers are from the {name} model.")

    @property
    def allowed(self) -> list[str]:
        """The families that the data do not rule out."""
        margin = np.clip(2 * self.ranking["dse"], *_MARGIN)
        return list(self.ranking.index[self.ranking["elpd_diff"] <= margin])

    def verdict(self, q: Question) -> str:
        """Whether another family that the data allow would answer otherwise."""
        if len(self.fits) == 1:
            return self.reason
        allowed, text = self.allowed, self.reason
        if self.chosen not in allowed:
            text += f" The {allowed[0]} model predicts these data clearly better."
        names = list(dict.fromkeys([self.chosen, *allowed]))
        if len(names) == 1:
            return f"{text} The data rule out the other families that were tried."
        with _unwarned():
            table = pd.DataFrame({name: _figures(self.fits[name], q) for name in names})
        ranges = []
        for label, values in table.iterrows():
            low, high = values.min(), values.max()
            if label == _MET:
                if low < q.confidence <= high or high - low > _MATTERS - 1:
                    ranges.append(f"{label} runs from {chance(low)} to {chance(high)}")
            elif high > _MATTERS * low:
                show = share if "share" in str(label) else figure
                high = "never" if label == REPLACEMENT_AGE and high == np.inf else show(high)
                ranges.append(f"{label} runs from {show(low)} to {high}")
        others = f"the other families that the data allow ({', '.join(names[1:])})"
        if ranges:
            return f"{text} They depend on that choice. With {others}, {'; '.join(ranges)}."
        return (
            f"{text} These depend little on that choice: {'; '.join(table.index)}. "
            f"On them {others} agree within 25%."
        )

    def table(self, q: Question) -> pd.DataFrame:
        rows = {}
        for name, ranked in self.ranking.iterrows():
            if name not in self.fits:
                rows[name] = {"Verdict": ranked["note"]}
                continue
            with _unwarned():
                fit = self.fits[name]
                what, answer = fit.spec.kind.sentences(fit).headline(q)
            verdict = "allowed" if name in self.allowed else "ruled out"
            digits = digits_for(answer)
            rows[name] = {
                "Score below the best": f"{ranked['elpd_diff']:.1f} ± {ranked['dse']:.1f}",
                what[0].upper() + what[1:]: figure(float(answer.median()), digits),
                f"{q.level} lower bound": figure(
                    float(answer.lower_bound(q.confidence)), digits, down=True
                ),
                "Verdict": verdict
                + (", used" if name == self.chosen else "")
                + ("; doubtful fit" if self.fits[name].warnings else "")
                + ("; rough score" if "Pareto" in ranked["note"] else ""),
            }
        return pd.DataFrame(list(rows.values()), pd.Index(rows, name="Family")).fillna("-")


def _figures(fit: Fit, q: Question) -> dict[str, float]:
    """The answers on which families are compared."""
    sentences = fit.spec.kind.sentences(fit)
    what, answer = sentences.headline(q)
    found = {
        f"the {what}": answer.median(),
        f"the lower bound of the {what}": answer.lower_bound(q.confidence),
        **sentences.figures(q),
    }
    if q.horizon:
        found["the forecast"] = typical_count(
            forecast_failures(fit, horizon=q.horizon, random_seed=0)
        )
    if q.requirement:
        found[_MET] = prob_requirement_met(fit, *q.requirement, q.at)
    return {label: float(value) for label, value in found.items()}


def _by_name(families: Sequence[FamilyLike]) -> dict[str, FamilyLike]:
    return {get_family(family).name: family for family in families}


def _ranked(
    models: Mapping[str, Fit | FamilyLike], data: Dataset, options: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Fit]]:
    with _unwarned():
        return rank_models(models, data, **options)
