"""Array work on several cores. NumPy releases the GIL, so threads suffice."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def map_blocks(function: Callable[[Any], Any], blocks: Sequence[Any], threaded: bool) -> list[Any]:
    """`function` of each block, in order, with NumPy's floating-point warnings off."""
    quiet = np.errstate(all="ignore")(function)
    if not threaded:
        return [quiet(block) for block in blocks]
    with _blas().limit(limits=1), ThreadPoolExecutor(min(usable_cores(), 8)) as pool:
        return list(pool.map(quiet, blocks))
