"""Small simulated files of waveforms, their metadata, stacks and recipes."""

import io
import json
import tarfile

import numpy as np
import obspy
import pymseed
from fuzz.harness import Target
from obspy.io.sac import SACTrace

import xseis
from xseis.recipe import checked

START = obspy.UTCDateTime(2021, 3, 1)
COUNTS = np.random.default_rng(0).integers(-999, 999, 401, dtype=np.int32)
TRACE = obspy.Trace(COUNTS, {"sampling_rate": 10, "starttime": START})
TRACE.id = "XX.A..BHZ"
SITES = {"kstnm": "A", "knetwk": "XX", "stla": 40, "stlo": 30, "evla": 0, "evlo": 60, "evdp": 33}
POLE_ZERO = """* NETWORK : XX
* STATION : A
* LOCATION :
* CHANNEL : BHZ
* START : 2010-12-04T16:00:00
* END : 2599,365,23:59:59
* LATITUDE : 40.0
* LONGITUDE : 30.0
* DIP : 0.0
* AZIMUTH : 0.0
* INPUT UNIT : M
* SENSITIVITY : 1.0e+09 (M/S)
ZEROS 3
0.0 0.0
POLES 2
-3.7e-02 +3.7e-02
-3.7e-02 -3.7e-02
CONSTANT 1.0e+09
"""
FDSN_TEXT = (
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|"
    "SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n"
    "XX|A||BHZ|39.5|30.0|100|0|0|-90|STS-2|6e8|1|M/S|10|2010-01-01T00:00:00|2020-01-01T00:00:00\n"
    "XX|A||BHZ|40.0|30.0|100|0|0|-90|STS-2|6e8|1|M/S|10|2020-01-01T00:00:00|\n"
)
CATALOGUE = "time,latitude,longitude,depth,mag\n2021-02-28T23:51:33.5,0.0,60.0,33.0,6.1\n"
RECIPE = """description = "a study"
output = "results"
[inputs]
model = "model.csv"
[[step]]
verb = "read_model"
source = "@model"
as = "crust"
[[step]]
verb = "predict_dispersion"
periods = [5, 10.5]
waves = ["love"]
save = "curve.nc"
[[step]]
verb = "sel"
period = { start = 5, stop = 8 }
plot = true
[checksums]
model = "0a1b2c3d"
"""


def sac(**header):
    def write(path):
        own = SACTrace(data=COUNTS.astype("f4"), delta=0.1, **SITES | header)
        own.reftime = START
        own.b = header.get("b", 0)
        own.write(str(path))

    return write


def sac_7(path):
    sac(kcmpnm="BHZ", cmpaz=0, cmpinc=0, idep="ivel")(path)
    content = bytearray(path.read_bytes() + np.r_[0.1, 0, 40, [-12345.0] * 19].tobytes())
    content[304] = 7
    path.write_bytes(content)


def miniseed(encoding, station="A"):
    def write(path):
        trace = TRACE.copy()
        trace.stats.station = station
        trace.write(str(path), "MSEED", reclen=256, encoding=encoding)

    return write


def miniseed_3(path):
    traces = pymseed.MS3TraceList()
    traces.add_data("FDSN:XX_A__B_H_Z", COUNTS, "i", 10.0, starttime=START.ns)
    traces.to_file(path, max_record_length=512, overwrite=True)
    content = bytearray(path.read_bytes())
    content[28:32] = bytes(4)  # without a checksum, damage reaches the decoder
    path.write_bytes(content)


def own_stack(path):
    sac(b=-20, kevnm="XX.B", kcmpnm="ZZ", kinst="xseis", kuser0="window", user0=3, o=0)(path)


def noisepy(path):
    """The notes are what is damaged, and are packed with an array as NoisePy packs them."""
    np.save(array := io.BytesIO(), [COUNTS.astype("f4")])
    (packed := path.parent / "XX.A/XX.B/span.tar.gz").parent.mkdir(parents=True, exist_ok=True)
    with tarfile.open(packed, "w:gz") as file:
        for name, content in (("array.npy", array.getvalue()), ("params.json", path.read_bytes())):
            (info := tarfile.TarInfo(name)).size = len(content)
            file.addfile(info, io.BytesIO(content))
    return xseis.read_correlations(packed)


def first_window(source, inventory=None):
    return xseis.open_waveforms(source, inventory, window=20).isel(window=[0]).compute()


def metadata(file, sample):
    return Target(file, sample, lambda path: first_window(TRACE, path))


def binary(file, sample, read=first_window):
    return Target(file, sample, read, binary=True)


def events(path):
    stream = obspy.Stream([TRACE.copy() for _ in "ZNE"])
    for trace, letter in zip(stream, "ZNE", strict=True):
        trace.stats.update({"channel": f"BH{letter}", "sac": SITES})
    return xseis.open_events(stream, catalog=path)


def recipe(path):
    """Checked, and not run."""
    return checked(path, None, path.with_name("out"), None)


NOTES = {"dt": 0.1, "ngood": 48, "latS": 40.0, "lonS": 30.0, "latR": 40.3, "lonR": 30.1}
LABELS = {"user0": 85, "kuser0": "% match", "user2": 400, "kuser2": "rayparam", "user1": 2.5}
stacks, functions = xseis.read_correlations, xseis.read_receiver_functions
TARGETS = {
    "waveforms-sac": binary("a.sac", sac_7),
    "waveforms-steim": binary("a.mseed", miniseed("STEIM2")),
    "waveforms-integers": binary("a.mseed", miniseed("INT32")),
    "waveforms-miniseed3": binary("a.mseed3", miniseed_3),
    "inventory-pole-zero": metadata("a.pz", POLE_ZERO),
    "inventory-fdsn-text": metadata("a.txt", FDSN_TEXT),
    "events-table": Target("catalog.csv", CATALOGUE, events),
    "functions-sac": binary("a.sac", sac(b=-10, o=-500, kcmpnm="BHR", **LABELS), functions),
    "stacks-sac": binary("B_A.sac", sac(b=-20, kevnm="B", kcmpnm="ZZ"), stacks),
    "stacks-own": binary("a.sac", own_stack, stacks),
    "stacks-msnoise": binary("XX_AAA_XX_BBB.MSEED", miniseed("STEIM2", "XX.AA"), stacks),
    "stacks-noisepy": Target(
        "params.json", json.dumps({"metadata": [["ZZ", "Allstack_linear", NOTES]]}), noisepy
    ),
    "stacks-text": Target(
        "ZZ_A_B.dat", "30.0 40.0 10\n30.1 40.3 20\n0 1 1\n0.5 2 -1\n1.0 0.5 3\n1.5 0 1\n", stacks
    ),
    "recipe": Target(
        "study.toml", RECIPE, recipe, beside={"model.csv": "thickness,vp,vs\n9,6,3.5\n0,8,4.5\n"}
    ),
}
