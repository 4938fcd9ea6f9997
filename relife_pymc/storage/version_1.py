"""From format version 1 to a record of version 2.

Version 1 stored the user's arguments and left the rest to that release's builder. These are that
builder's choices, so nothing here may follow a later change of defaults.
"""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from ..core.checks import listing
from ..families import Family, registry
from ..model.build import columns_used
from ..model.observations import Observations, restore_observations
from ..model.priors import restore_prior
from ..model.terms.linear import Linear, design_for
from ..model.terms.whitening import whitening
from .encoding import column_from

Record = dict[str, Any]


def migrate(
    manifest: Record, arrays: xr.Dataset, groups: dict[str, xr.Dataset], offered: Any
) -> Record:
    family, options = registry.restore(manifest["family"], offered), manifest["model"]
    lives = _lives(manifest, arrays, groups["observed_data"])
    old = _OldFit(manifest, groups["posterior"], family, restore_observations(lives, family))
    targets = [options["effect"], *(p.name for p in family.parameters)]
    terms = [old.linear(target) for target in targets if target in options["formula"]]
    unseen = {}
    if options["groups"]:
        terms.append(old.group_effect())
        unseen["group_z"] = arrays["new_group_z"].values
    return {
        "model": {
            "family": manifest["family"],
            "baseline": old.baseline(),
            "terms": terms,
            "observations": lives,
        },
        "run": manifest["run"] | {"convergence": arrays["convergence"].values, "unseen": unseen},
    }


def _lives(manifest: Record, arrays: xr.Dataset, observed: xr.Dataset) -> Record:
    def column(about: Record) -> Any:
        values = arrays[about["variable"]].values
        return column_from(values, about.get("levels"), about["dtype"], about.get("ordered", False))

    return {
        "kind": "lives",
        "columns": columns_used(manifest["model"]["formula"], manifest["model"]["groups"]),
        **{name: observed[name].values for name in ("lower", "upper", "count", "entry")},
        "covariates": [[about["name"], column(about)] for about in manifest["covariates"]],
        "mode": manifest["mode"] and column(manifest["mode"]),
        "doubts": [],
        **manifest["data"],
    }


class _OldFit:
    def __init__(
        self, manifest: Record, posterior: xr.Dataset, family: type[Family], rows: Observations
    ) -> None:
        self.posterior, self.family, self.rows = posterior, family, rows
        self.options, self.coding = manifest["model"], manifest["coding"]
        self.given, self.defaults = manifest["priors"], manifest["default_priors"]
        names = [p.name for p in family.parameters]
        keys = (key for key in self.given if re.fullmatch(r"rate|[bB]\d+(\.\d+)?", key))
        self.stand_in = next((key for key in keys if key not in names), None)
        self.centred = False

    def variable(self, name: str, key: str | None = None, **more: Any) -> Record:
        """`key` is that of the user's prior, if it is not the name."""
        draws = self.posterior[name]
        return {
            "name": name,
            "prior": self.defaults.get(name) or self.given[key or name],
            "guess": draws.median(("chain", "draw")).values,
            "default": name in self.defaults,
            "size": draws.shape[2] if draws.ndim > 2 else None,
            "label": key or name,
        } | more

    def linear(self, target: str) -> Record:
        formula = self.options["formula"][target]
        name = "coef" if target == self.options["effect"] else f"coef_{target}"
        labels, levels = self.coding[name]["terms"], self.coding[name]["levels"]
        design = design_for(
            formula, self.family, target, self.rows, {"levels": levels, "labels": labels}
        )
        term, eye = Linear(self.family, target, design, self.rows), np.eye(len(labels))
        variables, maps, rest = [], [], []
        if name in self.given:
            variables, maps = [self.variable(name, dim=term.dim)], [eye]
        for j, label in enumerate([] if name in self.given else labels):
            key = f"{name}[{label}]"
            if key in self.given:
                variables.append(self.variable(f"{name}_{j}", key, note=key))
                maps.append(eye[[j]])
            else:
                rest.append(j)
        if rest:
            note = f"for {listing(labels[j] for j in rest)}, centred and orthonormal"
            variables.append(self.variable(f"{name}_whitened", name, note=note))
            maps.append(whitening(term.root, rest))

        if term.has_intercept and 0 in rest:
            term.move_reference(term.mean)
        elif not term.replaces_parameter and not term.may_move:
            term.move_reference(np.where(np.isin(design.training, (0, 1)).all(0), 0.0, term.mean))
        elif not term.replaces_parameter and self._baseline_was_free():
            term.move_reference(term.mean)
            self.centred = True
        return term.record() | {"variables": variables, "maps": maps}

    def _baseline_was_free(self) -> bool:
        timed = [p.name for p in self.family.parameters if p.time_power]
        pinned = any(name in self.given or self.options["fixed"].get(name) for name in timed)
        return not (pinned or self.stand_in or len(self.options["formula"]) > 1)

    def group_effect(self) -> Record:
        note = "group_effect / group_sd"
        z = self.variable("group_z", dim="group", note=note, label=None, pooled=True)
        return {
            "kind": "group",
            "target": self.options["effect"],
            "column": self.options["groups"],
            "levels": self.coding["groups"],
            "variables": [self.variable("group_sd"), z],
        }

    def baseline(self) -> Record:
        free = {}
        for name in (p.name for p in self.family.parameters):
            if f"{name}_centered" in self.defaults:
                note = f"{name} at the covariates' means"
                free[name] = self.variable(f"{name}_centered", name, note=note)
            elif f"{name}_relative" in self.defaults:
                note = f"{name} before time is stretched to {self.stand_in}"
                free[name] = self.variable(f"{name}_relative", note=note, label=None)
            elif name in self.defaults or name in self.given:
                free[name] = self.variable(name, note="")
        for run in () if self.rows.names_modes else self.family.ordered:
            for pair in pairwise(free[name] for name in run if name in free):
                low, high = sorted(pair, key=lambda v: restore_prior(v["prior"]).ppf(0.5))
                high["above"] = low["name"]
                high["note"] = f"{high['note']}; kept above {low['name']}".removeprefix("; ")
        kind, first = "centred" if self.centred else "natural", []
        if self.stand_in:
            kind = "rate" if self.stand_in == "rate" else "b_life"
            first = [self.variable(self.stand_in)]
        return {
            "kind": kind,
            "variables": [*first, *free.values()],
            "fixed": self.options["fixed"],
            "source": {name: variable["name"] for name, variable in free.items()},
            "reported_at_zero": any(name.endswith("_centered") for name in self.defaults),
        }
