"""Products as netCDF files."""
