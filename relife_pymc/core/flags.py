"""Pieces of command-line flags, which each kind of data declares for itself."""

from __future__ import annotations

import argparse


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name, value


def number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
