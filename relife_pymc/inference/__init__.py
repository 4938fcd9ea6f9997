"""Joins a model to the engines, which know no model."""
