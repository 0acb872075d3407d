"""A demonstration's folder of products and figures."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from xseis.io import load, replacing

from ._assistant import Job
from ._figures import Figure


class Study:
    """Saves products and figures, and says how far the work has come."""

    def __init__(self, folder: Path, caption: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.caption, self.began = folder, caption, time.monotonic()

    def say(self, news: str) -> None:
        print(f"[{time.monotonic() - self.began:4.0f} s] {news}", flush=True)

    def keep(self, name: str, product: xr.Dataset, news: str) -> xr.Dataset:
        product = product.assign_attrs(source=self.caption)
        product.seis.save(self.folder / f"{name}.nc")
        self.say(f"{name}.nc: {news}")
        return product

    def draw(self, name: str, figure: Figure) -> None:
        figure.suptitle(self.caption, fontsize="medium", color="0.3")
        with replacing(self.folder / f"{name}.png") as scratch:
            figure.savefig(scratch, format="png", dpi=110)

    def drawing(self, make: Callable[..., Figure], *names: str, **options: Any) -> Job:
        """The job of drawing products that were kept, in a figure named after the first."""
        return partial(self._draw_kept, partial(make, **options), names)

    def _draw_kept(self, make: Callable[..., Figure], names: tuple[str, ...]) -> None:
        self.draw(names[0], make(*(load(self.folder / f"{name}.nc") for name in names)))
