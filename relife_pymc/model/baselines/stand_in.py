"""What baselines share whose scale follows from another quantity, on which the user has a prior."""

from __future__ import annotations

import re

from ...core.checks import listing
from ...families.link import LOG
from ..component import Quantity
from ..request import Request
from ..variables import Variable
from .natural import Baseline


def stand_in_keys(request: Request) -> list[str]:
    """The keys of the user's priors that would set the scale: B-lives, then `rate`."""
    names = [p.name for p in request.family.parameters]
    keys = [k for k in request.priors if re.fullmatch(r"[bB]\d+(\.\d+)?", str(k))]
    if "rate" in request.priors and request.family.inverse_of_rate():
        keys.append("rate")
    return [key for key in keys if key not in names]


class StandIn(Baseline):
    """Its first variable is the stand-in."""

    role: str

    @property
    def name(self) -> str:
        return self.variables[0].name

    def add_stand_in(self, request: Request, guess: float, timed: set[str]) -> None:
        """`timed` are the parameters that follow from it."""
        name, *others = stand_in_keys(request)
        if clash := [*others, *(timed & {*request.priors, *self.fixed})]:
            raise ValueError(
                f"a prior on {name!r} sets the scale, and so does {listing(clash)}; keep one"
            )
        if timed & request.replaced:
            raise ValueError(no_formula(name))
        prior = request.take_prior(name, LOG)
        assert prior
        self.variables.append(Variable(name, prior, guess, label=name))

    def quantities(self) -> list[Quantity]:
        found = [*super().quantities(), Quantity(self.name, self.role, LOG)]
        if scale := self.family.scale_parameter():
            found.append(Quantity(scale.name, scale.role, scale.link, replaces=scale.name))
        return found


def no_formula(name: str) -> str:
    return f"a prior on {name!r} cannot go with a formula; set priors on its terms"
