"""The hazard of the `rank`-th failure among `size` units, from the hazard of one unit."""

from __future__ import annotations

import numpy as np
from scipy import special

from .. import ops
from ..ops import Value


def log_hazard_ratio(log_cumhaz: Value, rank: Value, size: Value) -> Value:
    """The log of its hazard over one unit's."""
    log_failed = np.maximum(ops.log_cdf(log_cumhaz), -1e300)
    return (rank - 1) * log_failed - _log_beta_ratio(size - rank + 1, rank, -np.exp(log_cumhaz))


def log_cumhaz(log_cumhaz: Value, rank: Value, size: Value) -> Value:
    """Its log cumulative hazard."""
    log_failed, log_working = ops.log_cdf(log_cumhaz), -np.exp(log_cumhaz)
    a, b = rank, size - rank + 1
    failed = a * log_failed + _log_beta_ratio(a, b, log_failed) - special.betaln(a, b)
    working = b * log_working + _log_beta_ratio(b, a, log_working) - special.betaln(a, b)
    return np.where(failed < -ops.LOG_2, ops.log_cumhaz(failed), np.log(-working))


def _log_beta_ratio(a: Value, b: Value, log_p: Value) -> Value:
    """log(B(p; a, b) / p^a), which stays finite where the incomplete beta function underflows."""

    def series(log_p: Value, a: Value, b: Value) -> Value:
        p = np.exp(log_p)
        return b * np.log1p(-p) + np.log(special.hyp2f1(a + b, 1, a + 1, p) / a)

    log_p, a, b = np.broadcast_arrays(log_p, a, b)
    share = special.betainc(a, b, np.exp(log_p))
    value = np.array(np.log(share) + special.betaln(a, b) - a * log_p)
    tiny = share < 1e-250
    value[tiny] = series(log_p[tiny], a[tiny], b[tiny])
    return value
