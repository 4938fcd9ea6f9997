"""One self-contained page about a fit, for a reader who does not use Python."""

from .page import report

__all__ = ["report"]
