"""From autocorrelations to the reflectors beneath each station."""

from ._depth import to_depth, two_way_time
from ._pick import pick_reflector
from ._profile import reflection_profile

__all__ = ["pick_reflector", "reflection_profile", "to_depth", "two_way_time"]
