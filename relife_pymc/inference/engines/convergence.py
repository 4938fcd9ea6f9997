"""Bulk ESS, tail ESS and R-hat (Vehtari et al., 2021), for many quantities at once.

These are ArviZ's numbers, and a test holds them equal. ArviZ takes one quantity at a time, which
for 50 coefficients costs as much as drawing them.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, special

_CELLS = 16_000  # quantities x draws at a time, to stay in the processor's cache


@np.errstate(all="ignore")
def convergence(draws: np.ndarray) -> np.ndarray:
    """(quantities, 3) from (quantities, chains, draws). A constant or broken quantity fails."""
    step = max(_CELLS // draws[0].size, 1)
    blocks = (np.ascontiguousarray(draws[i : i + step]) for i in range(0, len(draws), step))
    return np.vstack([_diagnose(block) for block in blocks])


def _diagnose(draws: np.ndarray) -> np.ndarray:
    low, high = np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)
    halves = _halves(draws)
    middle = np.median(halves, axis=(1, 2), keepdims=True)
    scores = _normal_scores(halves)
    tail = np.minimum(_ess((halves <= low) * 1.0), _ess((halves <= high) * 1.0))
    r_hat = np.maximum(_r_hat(scores), _r_hat(_normal_scores(np.abs(halves - middle))))
    table = np.column_stack([_ess(scores), tail, r_hat])
    width = np.ptp(draws, axis=(1, 2))
    table[~((width > 0) & (width < np.inf))] = (0.0, 0.0, np.inf)
    return table


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """The normal quantile of each draw's rank. Equal draws share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = (np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    is_new[::size] = True
    first = np.flatnonzero(is_new)
    ties = np.diff(first, append=len(order))
    by_half_rank = special.ndtri((1 + np.arange(2 * size - 1) / 2 - 3 / 8) / (size + 1 / 4))
    scores = np.empty(len(order))
    scores[order] = np.repeat(by_half_rank[2 * (first % size) + ties - 1], ties)
    return scores.reshape(draws.shape)


def _r_hat(draws: np.ndarray) -> np.ndarray:
    between = draws.mean(axis=2).var(axis=1, ddof=1)
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / draws.shape[2])


def _ess(draws: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence of the autocorrelations."""
    _, chains, length = draws.shape
    means = draws.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1

    count = (length - 1) // 2
    even = correlation[:, 0 : 2 * count : 2]
    pairs = even + correlation[:, 1 : 2 * count : 2]
    pairs[:, -1] = 0  # so that every sequence ends
    end = (pairs <= 0).argmax(axis=1)
    counted = np.arange(count) < end[:, None]
    total = (np.minimum.accumulate(pairs, axis=1) * counted).sum(axis=1)
    time = 2 * total - 1 + np.maximum(even[np.arange(len(even)), end], 0)
    size = chains * length
    return np.where(np.isnan(time), size, size / np.maximum(time, 1 / np.log10(size)))
