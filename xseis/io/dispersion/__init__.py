"""Dispersion curves."""
