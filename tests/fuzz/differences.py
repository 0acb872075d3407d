"""Small simulated files of differential times and relocations, and those of Hypoinverse."""

from fuzz.harness import Target
from fuzz.tables import events, picks, stations
from relocation import files

import xseis

TARGETS = {
    "delays-cc": Target("dt.cc", files.DT_CC, xseis.read_differential_times),
    "delays-ct": Target("dt.ct", files.DT_CT, xseis.read_differential_times),
    "delays-table": Target("delays.csv", files.TABLE, xseis.read_differential_times),
    "picks-reloc": events("hypoDD.reloc", files.RELOC, files.PHASES),
    "picks-hypoinverse": picks("picks.arc", files.ARCHIVE),
    "picks-hypoinverse-old": picks("picks.arc", files.OLD_ARCHIVE),
    "stations-hypoinverse": stations("all.sta", files.SITES),
}
