"""Arrival-time picks in, and catalogues out."""
