"""Priors as plain records: evaluated without PyMC, and saved without pickle."""

from typing import Any

from .given import Between, as_prior, between
from .named import Prior
from .opaque import OpaquePrior

__all__ = ["Between", "OpaquePrior", "Prior", "as_prior", "between", "restore_prior"]


def restore_prior(record: dict[str, Any]) -> Prior:
    return (OpaquePrior if record.get("opaque") else Prior).from_record(record)
