"""Saved fits. docs/saved-fits.md gives the format."""

from .file import read, write

__all__ = ["read", "write"]
