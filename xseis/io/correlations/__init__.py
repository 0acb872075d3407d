"""Stacked correlations."""
