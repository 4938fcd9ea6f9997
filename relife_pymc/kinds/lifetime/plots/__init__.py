"""Plots of life data."""
