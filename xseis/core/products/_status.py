"""CF flag variables: why a value is missing."""

import enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Flags(enum.IntEnum):
    """Base of each product's reasons; 0 is always `OK`.

    The numbers are saved in files, so add new reasons at the end and never renumber.
    """

    @classmethod
    def attributes(cls) -> dict[str, Any]:
        return {
            "flag_values": np.array(list(cls), dtype=np.int8),
            "flag_meanings": " ".join(flag.name.lower() for flag in cls),
        }

    @classmethod
    def summary(cls, status: ArrayLike) -> str:
        """The count of each reason, such as "12 low_snr, 3 too_close"."""
        counts = {flag: int(np.sum(np.asarray(status) == flag)) for flag in cls if flag}
        ranked = sorted(counts.items(), key=lambda item: -item[1])
        return ", ".join(f"{count} {flag.name.lower()}" for flag, count in ranked if count)
