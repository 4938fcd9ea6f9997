"""Engines, which know only a log density on the real line, and `bridge`, which gives them one."""
