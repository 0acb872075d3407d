"""Differential times."""
