"""From a record of format version 2 to one of version 3.

Version 2 kept a default prior's dependence on other variables, and the sampler's axis, among the
fields of the variable itself. Version 3 lists those priors apart, and keeps no axis.
"""

from __future__ import annotations

from typing import Any

Record = dict[str, Any]

_OWN = (
    "name",
    "prior",
    "guess",
    "default",
    "size",
    "dim",
    "above",
    "note",
    "label",
    "pooled",
    "step",
)


def migrate(record: Record) -> Record:
    model, priors = record["model"], {}
    for part in (model["baseline"], *model["terms"]):
        for old in part["variables"]:
            if old.get("kind", "plain") != "plain":
                priors[old["name"]] = _conditional_prior(old)
        part["variables"] = [_variable(old) for old in part["variables"]]
    model["conditional_priors"] = priors
    return record


def _variable(old: Record) -> Record:
    found = {name: old[name] for name in _OWN if name in old}
    if old.get("kind") == "weight":
        found["earlier_weights"] = old["earlier"]
    return found


def _conditional_prior(old: Record) -> Record:
    if old["kind"] == "weight":
        return {"kind": "stick breaking"}
    if old["kind"] == "scaled":
        powers = old["powers"]
        return {
            "kind": "scaled",
            "given": list(powers),
            "powers": powers,
            "constant": old["constant"],
        }
    found = {"given": old["given"] if old["units"] else [], "units": _units(old["units"])}
    if old["kind"] == "locally scaled":
        return found | {"kind": "scaled by local slope", "power": old["power"]}
    found |= {
        "kind": {"height": "level", "share": "later term"}[old["kind"]],
        "term": old["parameter"],
        "jeffreys_weight": old["blend"],
        "added_failures": old["exponent"],
        "empty_cells": _units(old["empty_cells"]),
        "slopes": old["axis"]["steepness"],
    }
    if old["kind"] == "share":
        found |= {"earlier": old["earlier"], "tail": old["tail"]}
    return found


def _units(old: Record | None) -> Record | None:
    return old and {"matrices" if key == "coded" else key: value for key, value in old.items()}
