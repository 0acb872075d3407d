"""A target for each parser that xseis wrote itself."""

from fuzz import tables

TARGETS = {
    **tables.TARGETS,
}
