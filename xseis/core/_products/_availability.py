"""What an archive gave, and why the rest was left out."""

from .._schema import Product

AVAILABILITY = Product(
    name="availability",
    made_by=".seis.availability",
    dims=("station", "day"),
    key=("used",),
    variables={},
    coordinates={},
)
