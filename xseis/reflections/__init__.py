"""From autocorrelations to the reflectors beneath each station."""

from ._depth import to_depth, two_way_time
from ._pick import pick_reflector
from ._profile import reflection_profile
from ._traces import sub_stacks

__all__ = ["pick_reflector", "reflection_profile", "sub_stacks", "to_depth", "two_way_time"]
