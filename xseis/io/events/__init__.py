"""Records of distant earthquakes, and receiver functions as SAC."""
