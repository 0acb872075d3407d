"""The one Earth: read from any model product, sampled anywhere, and written back."""

from ._build import layers, profile
from ._datum import hangs_from_ground
from ._images import to_geographic
from ._layering import layer_stacks, staircase, top_down, under_water
from ._named import named_model
from ._sample import depth_slice, interpolate, section
