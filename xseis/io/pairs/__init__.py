"""What the formats of correlations and of dispersion share: paths between two stations."""
