"""A target for each parser that xseis wrote itself."""

from fuzz import tables, waveforms

TARGETS = {
    **tables.TARGETS,
    **waveforms.TARGETS,
}
