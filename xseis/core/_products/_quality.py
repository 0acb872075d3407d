"""Schemas."""

from .._schema import Product

PRODUCTS: tuple[Product, ...] = ()
