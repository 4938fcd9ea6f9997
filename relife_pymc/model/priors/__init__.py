"""Priors as plain records: evaluated without PyMC, and saved without pickle."""

from typing import Any

from .given import Between, as_prior, between
from .named import Prior
from .opaque import OpaquePrior
from .scaled_beta import ScaledBeta
from .soft_uniform import LINKS, SoftUniform

__all__ = [
    "Between",
    "OpaquePrior",
    "Prior",
    "ScaledBeta",
    "SoftUniform",
    "as_prior",
    "between",
    "restore_prior",
]


def restore_prior(record: dict[str, Any]) -> Prior:
    if record.get("opaque"):
        return OpaquePrior.from_record(record)
    if record["name"] == "ScaledBeta":
        return ScaledBeta.from_record(record)
    return (SoftUniform if record["name"] in LINKS else Prior).from_record(record)
