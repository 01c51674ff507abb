"""Bayesian marked Hawkes processes for earthquake catalogs."""
