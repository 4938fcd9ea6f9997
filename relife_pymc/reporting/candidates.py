"""The families compared, and whether the answers depend on the choice among them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..choosing import rank_models
from ..core.checks import ReliabilityWarning
from ..core.dataset import Dataset
from ..decisions import forecast_failures, prob_requirement_met
from ..families import FamilyLike, get_family
from ..results import Fit
from ..results.average import Average
from ..results.comparison import allowed
from ..results.posterior_model import PosteriorModel
from .question import Question
from .words import chance, digits_for, figure, share, typical_count

_NEARLY_BEST = 2.0  # in LOO score; within it the first family is kept, as the familiar one
_MATTERS = 1.25  # the ratio of two families' answers
_MET = "the probability that the requirement is met"
_SCORE, _ERROR = "Score below the best", "Its standard error"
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
    average: Average | None = None  # which then gives the answers

    @property
    def model(self) -> PosteriorModel:
        """What the answers are from."""
        return self.average or self.fits[self.chosen]

    @classmethod
    def of_average(cls, average: Average) -> Candidates:
        ranking, fits = _ranked(average.fits, None, {})
        reason = (
            f"The answers are from {average._title()}, so they allow for doubt about the family."
        )
        return cls(ranking, fits, next(iter(average.fits)), reason, average)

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
        """The candidates have the fit's main formula with what is known of it, and its groups."""
        seen, name = fit.spec.observations, fit.family.name
        options = fit.spec.arguments()
        held = {name: value for name, value in fit.spec.fixed.items() if name.startswith("coef[")}
        options.update(fixed=held, priors=fit.spec.coefficient_priors(), random_seed=random_seed)
        formulas = options["formula"].items()
        options["formula"] = {k: text for k, text in formulas if k in ("time", "hazard")} or None
        options |= seen.options
        # Candidates would ignore named modes or earlier data, and need failures to be chosen by.
        is_alone = seen.names_modes or fit.spec.earlier or fit.data.n_failures == 0
        others = {} if is_alone else _by_name(families)
        has_own_priors = (fit.priors["origin"] == "given").sum() > len(options["priors"])
        if name in others and not (fit.spec.baseline.fixed or has_own_priors):
            del others[name]
        elif name in others:
            others[f"{name} (default priors)"] = others.pop(name)
        ranking, fits = _ranked({name: fit, **others}, fit.data, options)
        reason = f"The answers are from the {name} model."
        return cls(ranking, fits, name, " ".join([reason, *fit.spec.about_earlier_data()]))

    @property
    def allowed(self) -> list[str]:
        """The families that the data do not rule out."""
        return allowed(self.ranking)

    def verdict(self, q: Question) -> str:
        """Whether another family that the data allow would answer otherwise."""
        if len(self.fits) == 1 or self.average:
            return self.reason
        text = self.reason
        if self.chosen not in self.allowed:
            text += f" The {self.allowed[0]} model predicts these data clearly better."
        names = list(dict.fromkeys([self.chosen, *self.allowed]))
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

    def numbers(self, q: Question) -> pd.DataFrame:
        """For each family its score, its answer with the lower bound, and the verdict on it."""
        rows: dict[str, dict[str, Any]] = {}
        for name, ranked in self.ranking.iterrows():
            if name not in self.fits:
                rows[name] = {"Verdict": ranked["note"]}
                continue
            with _unwarned():
                fit = self.fits[name]
                what, answer = fit.spec.kind.sentences(fit).headline(q)
            verdict = "allowed" if name in self.allowed else "ruled out"
            verdict += ", used" if name == self.chosen and not self.average else ""
            verdict += "; doubtful fit" if fit.warnings else ""
            rows[name] = {"Weight": self.average.weights[name]} if self.average else {}
            rows[name] |= {
                _SCORE: ranked["elpd_diff"],
                _ERROR: ranked["dse"],
                what[0].upper() + what[1:]: float(answer.median()),
                f"{q.level} lower bound": float(answer.lower_bound(q.confidence)),
                "Verdict": verdict + ("; rough score" if "Pareto" in ranked["note"] else ""),
                "digits": digits_for(answer),
            }
        return pd.DataFrame(list(rows.values()), pd.Index(rows, name="Family"))

    def table(self, q: Question) -> pd.DataFrame:
        """The same as text."""
        numbers = self.numbers(q)
        *_, answer, bound, _, _ = numbers.columns
        table = numbers.drop(columns=[_ERROR, "digits"]).astype(object)
        for name, row in numbers[numbers["digits"].notna()].iterrows():
            table.at[name, _SCORE] = f"{row[_SCORE]:.1f} ± {row[_ERROR]:.1f}"
            table.at[name, answer] = figure(row[answer], int(row["digits"]))
            table.at[name, bound] = figure(row[bound], int(row["digits"]), down=True)
            if self.average:
                table.at[name, "Weight"] = f"{row['Weight']:.0%}"
        return table.fillna("-")


def _figures(fit: PosteriorModel, q: Question) -> dict[str, float]:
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
    models: Mapping[str, Fit | FamilyLike], data: Dataset | None, options: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Fit]]:
    with _unwarned():
        return rank_models(models, data, **options)
