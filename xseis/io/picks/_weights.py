"""One scale of weights, from factors, quality codes and stated errors."""

import numpy as np

from xseis.core import Array, DataError, warn

from ._records import Bulletin

#: HYPO71's quality codes. 9 marks a time that is good only for S minus P.
QUALITY: dict[float, float] = {0: 1.0, 1: 0.75, 2: 0.5, 3: 0.25, 4: 0.0, 9: 0.0}


def stated_weights(bulletin: Bulletin, codes: bool | None) -> Array:
    """A file's own weights, at most 1. They are NaN throughout an event that has none."""
    counts = [len(event.picks) for event in bulletin.events]
    weight = np.array([pick.weight for event in bulletin.events for pick in event.picks], float)
    given = np.isfinite(weight)
    if bulletin.may_hold_codes and _are_codes(bulletin.name, weight[given], codes):
        weight[given] = [QUALITY[code] for code in weight[given]]
    event = np.repeat(np.arange(len(counts)), counts)
    weight[~given] = np.where(np.isin(event[~given], event[given]), 1, np.nan)
    return weight / weight[given].max(initial=1)


def _are_codes(name: str, values: Array, codes: bool | None) -> bool:
    possible = np.isin(values, list(QUALITY))
    if codes and not possible.all():
        raise DataError(
            f"{name} has the weight {values[~possible][0]:g}, which is no quality code from 0 to "
            "4. Leave weight_codes out."
        )
    if codes is None and possible.all() and np.any(values > 1):
        warn(
            f"The weights in {name} are read as quality codes: 0 is best and 4 is unused. "
            "Confirm that with weight_codes=True, or pass False if they are factors."
        )
        return True
    return bool(codes)


def weights_from_errors(error: Array, model_error: float | None) -> Array:
    """Inversely as each pick's error and the model's together, the best being 1.

    Without the model's share, one pick stated to a millisecond would outweigh all the others.
    """
    known = np.isfinite(error)
    if not known.any():
        return np.ones(len(error))
    usual = np.median(error[known])
    total = np.hypot(np.where(known, error, usual), usual if model_error is None else model_error)
    return total.min() / total
