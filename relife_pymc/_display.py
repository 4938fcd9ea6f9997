"""Reports for the terminal and the notebook, and a progress line for long work."""

from __future__ import annotations

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import pandas as pd

PROGRESS_DELAY = 2.0
_progress_taken: ContextVar[bool] = ContextVar("progress_taken", default=False)


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.5g}"


def table_text(table: pd.DataFrame) -> str:
    return table.to_string(float_format=_number, na_rep="-", max_rows=60)


class Report:
    """Gives a class both reprs from one list of lines and tables."""

    def _report(self) -> list[str | pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(
            part if isinstance(part, str) else table_text(part) for part in self._report()
        )

    def _repr_html_(self) -> str:
        body = "".join(
            f'<div style="white-space:pre-wrap">{html.escape(part)}</div>'
            if isinstance(part, str)
            else part.to_html(float_format=_number, na_rep="-", max_rows=60, escape=True)
            for part in self._report()
        )
        # MathJax would typeset whatever stands between two dollar signs of the user's text.
        body = body.replace("$", "<span>$</span>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


@contextmanager
def progress(label: str, show: bool = True) -> Iterator[Callable[[Any], None]]:
    """Show `label`, the last status given and the time, once the work has run for a while.

    Only the outermost use in a call shows anything.
    """
    status = [""]

    def update(text: Any) -> None:
        status[0] = f": {text}"

    done = threading.Event()
    began = time.monotonic()

    def tick() -> None:
        width = 0
        while not done.wait(1.0 if width else PROGRESS_DELAY):
            line = f"{label}{status[0]} ({time.monotonic() - began:.0f} s)"
            width = max(width, len(line))
            print("\r" + line.ljust(width), end="", file=sys.stderr, flush=True)
        if width:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=tick, daemon=True)
    shown = show and not _progress_taken.get()
    token = _progress_taken.set(True)
    if shown:
        thread.start()
    try:
        yield update
    finally:
        _progress_taken.reset(token)
        done.set()
        if shown:
            thread.join()
