"""Array work on several cores. NumPy releases the GIL, so threads suffice."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

_lock = threading.Lock()
_limits: list[Any] = []  # the limit, then an entry for each call within it


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS threads spin while they wait for one another, which is ruinous on a busy machine.

    Our matrices are too small to gain from them, and large work has threads of its own. The limit
    is the whole process's, so the last call to leave lifts it.
    """
    with _lock:
        if not _limits:
            _limits.append(_blas().limit(limits=1))
        _limits.append(None)
    try:
        yield
    finally:
        with _lock:
            _limits.pop()
            if len(_limits) == 1:
                _limits.pop().restore_original_limits()


def map_blocks(function: Callable[[Any], Any], blocks: Sequence[Any], threaded: bool) -> list[Any]:
    """`function` of each block, in order, with NumPy's floating-point warnings off."""
    quiet = np.errstate(all="ignore")(function)
    if not threaded:
        return [quiet(block) for block in blocks]
    with one_blas_thread(), ThreadPoolExecutor(min(usable_cores(), 8)) as pool:
        return list(pool.map(quiet, blocks))
