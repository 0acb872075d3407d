"""Whether the records bear out origin times that were only assumed."""

import numpy as np

from xseis.core import Array, DataError, warn

from ..files._batch import counted

#: Seconds by which P may miss its prediction, and over which its amplitude is taken.
_SLACK, _SPAN = 5.0, 20.0
#: Noise and coda seldom grow by this factor from one such span to the next.
_RISE = 2.0
#: One program wrote all the files, so the clear earthquakes vouch for the weak ones.
_CLEAR_SHARE = 1 / 3


def confirm_origins(vertical: Array, time: Array, event: Array) -> None:
    """Refuse records (record, time after the predicted P) in which P does not arrive then."""
    before, after = (time >= -_SLACK - _SPAN) & (time < -_SLACK), (time >= -_SLACK) & (time < _SPAN)
    rise = np.full(len(vertical), np.nan)
    if min(before.sum(), after.sum()) > 2:
        # P may stand out among the microseisms, or only above them.
        for motion in (vertical, np.gradient(vertical, axis=-1)):
            with np.errstate(all="ignore"):
                rise = np.fmax(rise, motion[:, after].std(axis=-1) / motion[:, before].std(axis=-1))
    events, known = np.unique(event), ~np.isnan(rise)
    rises = [rise[known & (event == each)] for each in events]
    clear = sum(own.size > 0 and np.median(own) >= _RISE for own in rises)
    unset = f"The SAC header o is unset for {counted(events.size, 'earthquake')}"
    if clear < _CLEAR_SHARE * events.size:
        raise DataError(
            f"{unset}, and the reference time does not seem to be the origin: P arrives when that "
            f"predicts it for {clear} of them. Give catalog=, or set the SAC headers evla, evlo, "
            "evdp and o."
        )
    warn(
        f"{unset}, so the reference time is taken as the origin. P arrives clearly when that "
        f"predicts it for {clear} of them."
    )
