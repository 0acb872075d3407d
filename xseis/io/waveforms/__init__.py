"""Continuous waveforms and their metadata, as lazy windows on one clock."""
