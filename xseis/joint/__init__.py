"""Verbs that take any kind of data, and call on the methods."""
