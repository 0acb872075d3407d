"""Verbs that take any kind of data, and call on the methods."""

from ._stations import check_stations, correct_stations
