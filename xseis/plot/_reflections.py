"""Figures."""

from collections.abc import Callable

from xseis.core import Product

FIGURES: dict[Product, Callable[..., None]] = {}
