"""Small simulated files of what people add to a study: fault lines, and edits to picks."""

import functools
import json
import tempfile
from pathlib import Path

from fuzz.harness import Target

import xseis
from xseis.plot._faults import fault_lines

LINES = [[[29.0, 40.5], [30.25, 40.75]], [[30.0, 40.0], [31.5, 40.5, 0]]]
FEATURE = {"type": "Feature", "geometry": {"type": "MultiLineString", "coordinates": LINES}}


@functools.cache
def curves():
    rows = "A-B,90,2,2.5\nA-B,90,4,2.8\nA-B,90,8,3\nA-C,50,4,3\n"
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "curves.csv")).write_text(f"pair,distance,period,love_phase\n{rows}")
        return xseis.read_dispersion(path)


TARGETS = {
    "faults-gmt": Target(
        "faults.txt", "lon,lat\n29.0,40.5\n30:15E,40.75\n> south\n30,40\n31.5,40.5\n", fault_lines
    ),
    "faults-geojson": Target(
        "faults.json", json.dumps({"type": "FeatureCollection", "features": [FEATURE]}), fault_lines
    ),
    "dispersion-edits": Target(
        "edits.csv",
        "action,pair,station,wave,Tmin,Tmax,cycles,note\n"
        "drop,,C,love,,,,noisy\nshift,A-B,,,3.5,8,1,skipped\n",
        lambda path: curves().seis.edit_picks(path),
    ),
}
