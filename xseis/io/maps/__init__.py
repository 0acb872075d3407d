"""Maps and depth slices for GIS programs."""
