"""Reports for the terminal and the notebook, and a progress line for long work."""

from __future__ import annotations

import html
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import pandas as pd

PROGRESS_DELAY = 2.0
_LOG_PAUSE = 30.0
_progress_taken: ContextVar[bool] = ContextVar("progress_taken", default=False)


def number_text(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.5g}"


def show(text: Any) -> None:
    """Print, also on a console whose encoding lacks some of the user's characters."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(str(text).encode(encoding, "backslashreplace").decode(encoding))


def table_text(table: pd.DataFrame) -> str:
    if table.attrs.get("words"):  # which are read from the left
        rows = [list(table.columns), *table.head(60).to_numpy().tolist()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(lines + [f"... and {len(table) - 60} more"] * (len(table) > 60))
    return table.to_string(float_format=number_text, na_rep="-", max_rows=60)


def _table_html(table: pd.DataFrame) -> str:
    is_words = bool(table.attrs.get("words"))
    text = table.to_html(float_format=number_text, na_rep="-", max_rows=60, index=not is_words)
    return re.sub("<(t[dh])>", r'<\1 style="text-align:left">', text) if is_words else text


def table_of_words(rows: Any, columns: Sequence[str]) -> pd.DataFrame:
    """A table that is shown aligned to the left, and with no index."""
    table = pd.DataFrame(rows, columns=list(columns), dtype=object)
    table.attrs["words"] = True
    return table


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
            else _table_html(part)
            for part in self._report()
        )
        # MathJax would typeset whatever stands between two dollar signs of the user's text.
        body = body.replace("$", "<span>$</span>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _can_redraw() -> bool:
    """A terminal and a notebook can write over a line. A log would keep every version."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(sys.stderr and sys.stderr.isatty())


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

    def line() -> str:
        return f"{label}{status[0]} ({time.monotonic() - began:.0f} s)"

    def redraw() -> None:
        width = 0
        while not done.wait(1.0 if width else PROGRESS_DELAY):
            width = max(width, len(text := line()))
            print("\r" + text.ljust(width), end="", file=sys.stderr, flush=True)
        if width:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)

    def append() -> None:
        pause = PROGRESS_DELAY
        while not done.wait(pause):
            print(line(), file=sys.stderr, flush=True)
            pause = _LOG_PAUSE

    thread = threading.Thread(target=redraw if _can_redraw() else append, daemon=True)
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
