"""Evenly sampled traces of any product, in SAC and as ObsPy Streams."""
