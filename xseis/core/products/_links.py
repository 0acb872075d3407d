"""Differential times: one event's travel time less another's, to the same station."""

from ._schema import Field
from ._status import Flags

#: How a difference was measured: by correlation, or from two picks.
WAVEFORM, CATALOGUE = LINK_KINDS = ("waveform", "catalogue")


class LinkStatus(Flags):
    OK = 0
    NO_DELAY = 1
    OTHER_PHASE = 2
    ZERO_WEIGHT = 3
    SAME_EVENT = 4
    DUPLICATE = 5
    UNKNOWN_CORRECTION = 6
    NO_WAVEFORM = 7
    LOW_CORRELATION = 8
    AMBIGUOUS = 9
    UNKNOWN_EVENT = 10
    UNKNOWN_STATION = 11
    EVENT_LEFT_OUT = 12
    PHASE_NOT_USED = 13
    OUTLIER = 14


_LINK = ("link",)
LINK_LABELS = {
    "link": Field(_LINK, "1", "link number"),
    "first_event": Field(_LINK, "1", "the link's first event"),
    "second_event": Field(_LINK, "1", "the link's second event"),
    "link_station": Field(_LINK, "1", "the link's station"),
    "link_kind": Field(_LINK, "1", "how the delay was measured: waveform or catalogue"),
}
LINK_VALUES = {
    "delay": Field(_LINK, "s", "the first event's travel time minus the second's"),
    "phase": Field(_LINK, "1", "phase: P or S"),
    "weight": Field(_LINK, "1", "factor on the residual; inversely as the delay's error"),
    "residual": Field(_LINK, "s", "observed minus predicted delay"),
    "status": Field.status(_LINK, "why a link is left out", LinkStatus),
}
#: As relocated picks hold them, beside a phase, a weight and so on of their own.
HELD_LINKS = LINK_LABELS | {f"link_{name}": field for name, field in LINK_VALUES.items()}
