"""Records of distant earthquakes, and receiver functions as SAC."""

from ._open import open_events
from ._read_sac import read_receiver_functions
from ._write_sac import write_sac

__all__ = ["open_events", "read_receiver_functions", "write_sac"]
