"""From a fit, or bare data, to the finished page."""

from __future__ import annotations

import base64
import datetime
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

import relife_pymc

from .._script import arguments_as_source, as_source, known_seed
from ..core.checks import ReliabilityWarning, Seed, listing, numbers, positive, quoted, warn
from ..core.display import progress
from ..core.files import replace_file
from ..core.kind import kind_of
from ..core.profile import PROFILE
from ..families import FamilyLike, LifeModel
from ..inputs import Data, data_and_warnings
from ..plots.common import Panel, draw, in_words, plots_of
from ..results import Fit
from ..results.average import Average
from ..results.posterior_model import PosteriorModel
from . import choices, evidence, recipe
from .candidates import Candidates
from .question import Question
from .words import figure
from .workbook import workbook

# The fit's own warnings are listed once, and the page shows no mean of an infinite life.
_NOT_FOR_THE_PAGE = re.compile("This decision rests on a doubtful fit|B10 is infinite for")


def report(
    source: Fit | Average | Data,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    ages: float | Sequence[float] | None = None,
    at: Mapping[str, Any] | None = None,
    costs: tuple[float, float] | None = None,
    horizon: float | None = None,
    requirement: tuple[float, float] | None = None,
    confidence: float = 0.95,
    families: Sequence[FamilyLike] | None = None,
    random_seed: Seed = None,
    code: str | None = None,
    **options: Any,
) -> Path:
    """Write one self-contained HTML page, or a workbook, for a reader who does not use Python.

    It opens with the answers in sentences, and any warnings. Then come the data, the plots, the
    families compared, the decisions, priors, checks, and the code that makes it again.

    Parameters
    ----------
    source : Fit, Average, LifeData, RepairData, path or DataFrame
        A fit or an average gives the answers itself. For bare data the first of `families` gives
        them, unless another predicts the data clearly better.
    path : str or path
        The file to write, which must end in .html, .htm or .xlsx. An existing one is replaced.
    title : str, optional
        The page's heading.
    ages : float or list of float, optional
        At which to give the reliability, or a repaired system's expected failures, in the data's
        unit of time. By default one near the oldest in the data, or the median life if less.
    at : dict, optional
        The covariates that the answers are for. By default typical ones, which the page names.
    costs : (float, float), optional
        Of a planned replacement and of a failure; for repair data, of an overhaul and of a repair.
    horizon : float, optional
        The further time in service over which to forecast failures and spares.
    requirement : (float, float), optional
        An age, and the reliability that is required at it.
    confidence : float
        Of the one-sided bounds, the spares and the requirement.
    families : list, optional
        Those to compare; by default as for `compare`. With a fit, ``[]`` compares none.
    random_seed : int, optional
        The same seed gives the same page. By default one is picked, and printed on the page.
    code : str, optional
        What the page should give as the way to make it again. By default Python code is written,
        which includes the data if they have up to 500 rows.
    **options
        For `fit`, such as `formula`, if `source` is data. Since `path` is the file here, the
        path of degradation is `degradation_path`.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Warns
    -----
    ReliabilityWarning
        For each warning on the page that the fit did not already have.

    Examples
    --------
    >>> import tempfile
    >>> from relife_pymc import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = report(datasets.load("mice"), f"{folder}/mice.html", families=["nlfr"])
    ...     "The B10 life" in page.read_text(encoding="utf-8")
    True
    """
    target = _target(path)
    if (
        isinstance(source, str | PathLike)
        and target.exists()
        and Path(source).expanduser().resolve() == target.resolve()
    ):
        raise ValueError(f"cannot write {target}: it is the data file")
    if isinstance(source, LifeModel) and not isinstance(source, PosteriorModel):
        raise ValueError("a report needs a posterior for its bounds; give rl.fit(...), or the data")
    if isinstance(source, PosteriorModel) and options:
        raise ValueError(f"{next(iter(options))}= is for fitting bare data, and this is a fit")
    if "family" in options:
        raise ValueError("give families=[...], a list of one or more families")
    if isinstance(families, str | type):
        families = [families]
    confidence, seed = positive("confidence", confidence, 1), known_seed(random_seed)
    if confidence < 0.5:
        raise ValueError(f"confidence is one-sided, such as 0.95, and cannot be {confidence:g}")
    asked_ages = [] if ages is None else [positive("ages", x) for x in np.ravel(ages).tolist()]
    costs, requirement = _pair("costs", costs), _pair("requirement", requirement)
    horizon = None if horizon is None else positive("horizon", horizon)
    asked: dict[str, Any] = {
        "title": title,
        "ages": ages,
        "at": at,
        "costs": costs,
        "horizon": horizon,
    }
    asked |= {"requirement": requirement, "confidence": confidence, "families": families}
    written = arguments_as_source(report, asked | options | {"random_seed": seed})
    if "degradation_path" in options:
        options["path"] = options.pop("degradation_path")

    with warnings.catch_warnings(record=True) as caught, progress("Writing the report"):
        warnings.simplefilter("always", ReliabilityWarning)
        candidates = _candidates(source, families, seed, options)
        fit = candidates.model
        where = _covariates(fit, at)
        shown_ages = asked_ages or [_default_age(fit, where)]
        question = Question(
            shown_ages, where, confidence, fit.data.unit, costs, horizon, requirement
        )
        decisions = choices.decide(fit, question, seed)
        content = _content(fit, question, candidates, decisions, at is not None)
        ours = [str(w.message) for w in caught if issubclass(w.category, ReliabilityWarning)]
        ours = [text for text in ours if not _NOT_FOR_THE_PAGE.match(text)]
        messages = list(dict.fromkeys([*fit.warnings, *ours]))
        content |= {
            "title": title or "Reliability report",
            "date": datetime.date.today().isoformat(),
            "messages": messages,
            "code": code or _code(source, fit, target, written),
            "seed": written["random_seed"],
            "versions": recipe.versions(),
        }
        file = workbook(content) if target.suffix.lower() == ".xlsx" else _page(content)
    replace_file(target, file, "the report")
    for other in caught:
        if not issubclass(other.category, ReliabilityWarning) and "Glyph" not in str(other.message):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    for text in messages:
        if source is not fit or text not in fit.warnings:
            warn(text)
    return target


def _target(path: str | PathLike[str]) -> Path:
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm", ".xlsx"):  # which keeps most data from harm
        raise ValueError(
            f"a report is written to a file that ends in .html or .xlsx, not to {target}"
        )
    if not target.absolute().parent.is_dir():
        raise ValueError(f"cannot write {target}: its folder is missing")
    return target


def _pair(name: str, given: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    values = numbers(name, given)
    if values.shape != (2,):
        order = "planned, failure" if name == "costs" else "age, reliability"
        raise ValueError(f"{name} must be two numbers, ({order}), not {quoted(given)}")
    return float(values[0]), float(values[1])


def _candidates(
    source: Fit | Average | Data,
    families: Sequence[FamilyLike] | None,
    seed: Seed,
    options: dict[str, Any],
) -> Candidates:
    if isinstance(source, Average):
        if families:
            raise ValueError("an average has its own families; leave out families=")
        return Candidates.of_average(source)
    if isinstance(source, Fit):
        return Candidates.of_fit(
            source, source.spec.kind.families if families is None else families, seed
        )
    data = data_and_warnings(source, options.get("formula"), options.get("groups"))[0]
    if families is not None and not len(families):
        raise ValueError("bare data need at least one family to fit")
    return Candidates.of_data(data, families or kind_of(data).families, random_seed=seed, **options)


def _covariates(fit: PosteriorModel, at: Mapping[str, Any] | None) -> dict[str, Any]:
    if at is not None:
        fit.life(at)  # refuses what is not one unit
    frame = fit._conditions(fit._typical_covariates() if at is None else at).frame
    return (frame.to_dict("records") or [{}])[0]


def _default_age(fit: PosteriorModel, at: dict[str, Any]) -> float:
    """Rounded down to two digits."""
    age = fit.spec.kind.sentences(fit).default_age(at)
    return float(figure(age * (1 + 1e-9), 2, down=True).replace(",", ""))


def _scope(fit: PosteriorModel, at: dict[str, Any], is_given: bool) -> list[str]:
    """Which units the answers are for."""
    lines = []
    if at:
        words = in_words(at)
        if PROFILE in at:
            ends = ", ".join(f"{end:g}" for end in at[PROFILE].until[:-1])
            words += f", with changes at the ages {ends}" if ends else ""
        lines.append(f"The answers are for {words}{'' if is_given else ', which is typical'}.")
    for name in set(fit.spec.columns) - set(fit.spec.needs) - set(at):
        lines.append(f"The answers are for a new {name}, which may differ as the others do.")
    known = (*fit.spec.columns, PROFILE, *fit.spec.kind.sentences.labels)
    if unused := [name for name in fit.data.covariates if name not in known]:
        lines.append(f"The model takes no account of {listing(unused)}: it pools all the rows.")
    return lines


def _content(
    fit: PosteriorModel,
    q: Question,
    candidates: Candidates,
    decisions: list[choices.Choice],
    is_at_given: bool,
) -> dict[str, Any]:
    """What the template shows, but for the title, the warnings and the code."""
    sentences = fit.spec.kind.sentences(fit)
    notes = list(sentences.headline(q)[1].notes)
    for age in q.ages:
        notes += fit.reliability(age, q.at).notes
    notes += [line for choice in decisions for line in choice.details]
    lead = candidates.fits[candidates.chosen]
    shown = plots_of(fit).panels(q.at if is_at_given else None)
    return {
        "scope": _scope(fit, q.at, is_at_given),
        "answers": [*sentences.answers(q), *(choice.answer for choice in decisions)],
        "notes": [note for note in dict.fromkeys(notes) if note.startswith("Note")],
        "verdict": candidates.verdict(q),
        "about_plots": sentences.about_plots,
        "data": evidence.data_section(lead),
        "plots": {name: _image(panel) for name, panel in shown.items()},
        "candidates": candidates.table(q) if len(candidates.ranking) > 1 else None,
        "numbers": partial(_numbers, fit, q),  # these two are worked out only for a workbook
        "candidate_numbers": partial(candidates.numbers, q),
        "decisions": [(choice, choice.panel and _image(choice.panel)) for choice in decisions],
        "model": evidence.model_section(lead, lead is not fit),
        "priors": evidence.prior_section(lead),
        "checks": evidence.check_section(lead),
    }


def _numbers(fit: PosteriorModel, q: Question) -> pd.DataFrame:
    """With no failure there are bounds, but no estimate."""
    rows = {
        name: [
            np.nan if fit.data.n_failures == 0 else answer.median(),
            answer.lower_bound(q.confidence),
            answer.upper_bound(q.confidence),
        ]
        for name, answer in fit.spec.kind.sentences(fit).quantities(q).items()
    }
    columns = ["Estimate", f"{q.level} lower bound", f"{q.level} upper bound"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("Answer")


def _code(
    source: Fit | Average | Data, fit: PosteriorModel, target: Path, written: dict[str, str]
) -> str:
    if isinstance(source, str | PathLike):
        lines = [f"data = {as_source(Path(source).name)}"]
    else:
        lines = recipe.data_lines(fit)
    first = "data"
    if source is fit:
        first = "fit"
        members = source.fits if isinstance(source, Average) else {"": cast(Fit, source)}
        calls = {
            x: recipe.call("rl.fit", ["data"], own.run.arguments) for x, own in members.items()
        }
        if old := {own.run.version for own in members.values()} - {relife_pymc.__version__}:
            lines = [f"fit = rl.load(...)  # the file that version {min(old)} saved"]
        elif isinstance(source, Average):
            lines += ["fits = {}", *(f"fits[{name!r}] = {call}" for name, call in calls.items())]
            lines.append(f"fit = rl.average(fits, weights={source.weights.to_dict()})")
        else:
            lines.append(f"fit = {calls['']}")
    return recipe.script([*lines, recipe.call("rl.report", [first, repr(target.name)], written)])


def _image(panel: Panel) -> bytes:
    from matplotlib.figure import Figure

    picture, file = Figure(figsize=(4.6, 3.4), layout="constrained"), io.BytesIO()
    draw(panel, picture.subplots())
    picture.savefig(file, format="png", dpi=170)
    return file.getvalue()


def _page(content: dict[str, Any]) -> bytes:
    import jinja2

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["inline"] = lambda png: "data:image/png;base64," + base64.b64encode(png).decode()
    return pages.get_template("page.html").render(**content).encode(errors="replace")
