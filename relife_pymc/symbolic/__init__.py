"""Likelihoods and models as PyMC objects. Importing this package imports PyMC."""
