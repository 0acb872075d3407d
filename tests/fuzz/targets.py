"""A target for each parser that xseis wrote itself."""

from fuzz import differences, tables

TARGETS = {
    **tables.TARGETS,
    **differences.TARGETS,
}
