"""Engines. They know only a log density on the real line."""
