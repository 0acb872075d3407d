from fuzz import differences, tables, waveforms

TARGETS = {
    **tables.TARGETS,
    **waveforms.TARGETS,
    **differences.TARGETS,
}
