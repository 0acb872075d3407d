"""What an archive gave, and why the rest was left out."""

from ._noise import WINDOWS, WindowStatus
from ._schema import Field, Product

#: The variable that counts each status.
COUNTED = {flag: flag.name.lower() if flag else "used" for flag in WindowStatus}

AVAILABILITY = Product(
    name="availability",
    made_by=".seis.availability",
    dims=("station", "day"),
    key=("used",),
    variables={
        name: Field(
            ("station", "day"),
            "1",
            f"channel windows left out with the status {name}" if flag else "channel windows used",
        )
        for flag, name in COUNTED.items()
    },
    coordinates={
        **{name: own for name, own in WINDOWS.coordinates.items() if own.dims == ("station",)},
        "day": Field(("day",), None, "start of the UTC day"),
    },
)
