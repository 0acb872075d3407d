"""One evenly sampled trace of a product, on its way to a SAC file or an ObsPy Stream."""

import math
from typing import Any, NamedTuple

import numpy as np

from xseis.core import Array

#: The headers of SAC's reference time.
DATE = ("nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec")


class Series(NamedTuple):
    """Samples every 1/`rate` s, from `start` s after the instant `zero`, which may be NaT."""

    #: A file's name without its component, made by `file_stem`.
    stem: str
    station: str
    #: Location and channel codes, such as "00.BH?"; blank if unknown.
    sensor: str
    component: str
    zero: np.datetime64
    start: float
    rate: float
    values: Array
    #: SAC headers other than the codes and times above. NaN and "" are unset.
    extra: dict[str, Any]

    @property
    def codes(self) -> tuple[str, str, str, str]:
        """Network, station, location and channel."""
        network, _, station = self.station.rpartition(".")
        location, _, channel = self.sensor.rpartition(".")
        return network, station, location, channel[:-1] + self.component

    def runs(self) -> list[tuple[float, Array]]:
        """The start and the samples of each stretch that has no NaN."""
        parts = np.ma.clump_unmasked(np.ma.masked_invalid(self.values))
        return [(self.start + part.start / self.rate, self.values[part]) for part in parts]

    def header(self, start: float) -> dict[str, Any]:
        """The SAC header of the run that begins at `start`."""
        header = dict(zip(("knetwk", "kstnm", "khole", "kcmpnm"), self.codes, strict=True))
        every: dict[str, Any] = {**header, **self.extra, "b": start, "delta": 1 / self.rate}
        if not np.isnat(self.zero):
            date: Any = reference_time(self.zero).item()
            clock = (date.year, date.timetuple().tm_yday, date.hour, date.minute, date.second)
            every |= dict(zip(DATE, (*clock, date.microsecond // 1000), strict=True))
        return {
            key: fit_header(value, key) if isinstance(value, str) else value
            for key, value in every.items()
            if (value if isinstance(value, str) else not math.isnan(value))
        }


def reference_time(zero: np.datetime64) -> np.datetime64:
    """The nearest time that SAC's header can hold."""
    return (zero + np.timedelta64(500, "us")).astype("M8[ms]")


def fit_header(text: str, key: str) -> str:
    """As much of a label as that header holds."""
    return text.encode("ascii", "replace").decode()[: 16 if key == "kevnm" else 8]
