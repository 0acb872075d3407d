"""What the strategies share: sizes, seeds, places and a crust."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

import numpy as np
import xarray as xr
from hypothesis import strategies as st

from xseis import earth
from xseis.core import Array, ParameterError, check, from_local

P = ParamSpec("P")
Products = st.SearchStrategy[xr.Dataset]
#: A number, or the least and the most.
Size = int | tuple[int, int]

EPOCH = np.datetime64("2020-01-01", "ns")
#: The crust of every strategy's waves: km, km/s and km/s.
MOHO, VP, VS = 30.0, 6.0, 3.5


def crust() -> xr.Dataset:
    """The layers through which the waves of `picks`, `records` and `autocorrelations` travel."""
    return earth.layers([MOHO, 0], [VP, 8.0], [VS, 4.5])


class Draws:
    """The choices behind one example.

    Hypothesis draws sizes, places and a seed, and so can shrink them. Samples come from that seed:
    drawn one by one they would be slow, and no verb would accept them.
    """

    def __init__(self, draw: st.DrawFn) -> None:
        self.draw = draw
        self.rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))

    def size(self, name: str, size: Size, minimum: int = 1) -> int:
        ends = [check.whole(name, end, minimum=minimum) for end in np.ravel(size).tolist()]
        if len(ends) not in (1, 2) or ends[0] > ends[-1]:
            raise ParameterError(f"{name} must be a number or (least, most); got {size!r}.")
        return self.draw(st.integers(ends[0], ends[-1]))

    @functools.cached_property
    def origin(self) -> tuple[float, float]:
        """Anywhere but near a pole. The equator and the 180th meridian come up often."""
        longitude = st.sampled_from([0, 180]) | st.integers(-179, 179)
        return float(self.draw(st.integers(-70, 70))), float(self.draw(longitude))

    def stations(self, count: int, width: float) -> tuple[dict[str, Array], Array]:
        """The coordinates of an array about `width` km across, and its km east and north."""
        # A jittered sunflower spiral: no two stations coincide, and no three are in line.
        turn = 2.4 * np.arange(count) + self.rng.uniform(0, 2 * np.pi)
        radius = width / 2 * np.sqrt((np.arange(count) + self.rng.uniform(0.4, 1, count)) / count)
        local = radius * np.array([np.sin(turn), np.cos(turn)])
        latitude, longitude = from_local(local[0], local[1], self.origin)
        return {
            "station": np.array([f"XX.S{number:03d}" for number in range(count)]),
            "latitude": latitude,
            "longitude": longitude,
            "elevation": self.rng.uniform(0, 500, count).round(),
        }, local

    def lose_one(self, values: Array, leading: int, reason: int, *, allowed: bool) -> Array:
        """Perhaps set one entry of the `leading` axes to NaN. Returns the status along them."""
        status = np.zeros(values.shape[:leading], np.int8)
        if allowed and len(values) > 1 and self.draw(st.booleans()):
            status.flat[self.draw(st.integers(0, status.size - 1))] = reason
        values[status != 0] = np.nan
        return status


def strategy(build: Callable[Concatenate[Draws, P], xr.Dataset]) -> Callable[P, Products]:
    """Make a strategy of a function that builds one example from its draws."""
    signature = inspect.signature(build)
    public = signature.replace(
        parameters=list(signature.parameters.values())[1:], return_annotation=Products
    )

    @functools.wraps(build)
    def make(*args: P.args, **kwargs: P.kwargs) -> Products:
        public.bind(*args, **kwargs)  # a misspelt option fails here, not inside a test

        def example(draw: Any) -> xr.Dataset:
            return build(Draws(draw), *args, **kwargs)

        example.__name__ = build.__name__
        return st.composite(example)()

    make.__signature__ = public  # type: ignore[attr-defined]
    return make
