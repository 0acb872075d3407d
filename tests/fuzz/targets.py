from fuzz import differences, remarks, tables, waveforms

TARGETS = {
    **tables.TARGETS,
    **waveforms.TARGETS,
    **differences.TARGETS,
    **remarks.TARGETS,
}
