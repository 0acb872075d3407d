"""A demonstration's folder of products and figures."""

import time
from pathlib import Path

import xarray as xr

from xseis.io import replacing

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
