"""Timing and tables."""

import logging
import platform
import statistics
import time
import warnings
from importlib.metadata import version
from itertools import chain

import numpy as np

from relife_pymc.core.threads import usable_cores


def hush():
    warnings.simplefilter("ignore")
    logging.disable(logging.CRITICAL)
    np.seterr(all="ignore")


def timed(work, repeats):
    """The median seconds of `work(i)` after one untimed run, and its last result."""
    work(0)
    seconds = []
    for i in range(1, repeats + 1):
        start = time.perf_counter()
        result = work(i)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def duration(seconds):
    return f"{seconds * 1e3:.0f} ms" if seconds < 1 else f"{seconds:.2f} s"


def table(title, header, rows):
    print(f"\n## {title}\n")
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def machine(*packages):
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    print(
        f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"{versions}"
    )
