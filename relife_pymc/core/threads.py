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
_limit: Any = None  # on BLAS threads, while any call holds it
_holders = 0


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
    global _limit, _holders
    with _lock:
        if not _holders:
            _limit = _blas().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.restore_original_limits()


def map_blocks(function: Callable[[Any], Any], blocks: Sequence[Any], threaded: bool) -> list[Any]:
    """`function` of each block, in order, with NumPy's floating-point warnings off."""
    quiet = np.errstate(all="ignore")(function)
    if not threaded:
        return [quiet(block) for block in blocks]
    with one_blas_thread(), ThreadPoolExecutor(min(usable_cores(), 8)) as pool:
        return list(pool.map(quiet, blocks))
