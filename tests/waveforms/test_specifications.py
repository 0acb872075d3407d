"""The corners of miniSEED 2 and 3 and of SAC, and files that change once opened."""

import io
import os
import struct

import numpy as np
import obspy
import pymseed
import pytest
from obspy.io.sac import SACTrace
from waveforms.recordings import (
    T0,
    epoch,
    error,
    inventory,
    noise,
    opened,
    record,
    trace,
    wavefield,
)

import xseis

COUNTS = noise().round().astype(np.int32)
pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning")


def version_2(data=COUNTS, **options):
    trace(data).write(file := io.BytesIO(), "MSEED", reclen=512, **options)
    return file.getvalue()


def version_3(path, encoding="STEIM2", kind="i", name="FDSN:XX_A__B_H_Z"):
    traces = pymseed.MS3TraceList()
    traces.add_data(name, COUNTS.astype(kind), kind, 20.0, starttime=T0.ns)
    traces.to_file(path, max_record_length=512, encoding=pymseed.DataEncoding[encoding])
    return path


def assert_whole(path):
    assert opened(path).waveform.equals(opened(trace(COUNTS)).waveform)


@pytest.mark.parametrize(
    ("encoding", "kind"), [("STEIM1", "i"), ("STEIM2", "i"), ("INT32", "i"), ("FLOAT64", "d")]
)
def test_miniseed_3(tmp_path, encoding, kind):
    assert_whole(version_3(tmp_path / "a", encoding, kind))


def test_miniseed_3_with_long_codes_and_a_failed_checksum(tmp_path):
    path = version_3(tmp_path / "a", "INT32", name="FDSN:XX2020_LONGNAME_00_B_H_Z")
    content = bytearray(path.read_bytes())
    content[300] ^= 1
    path.write_bytes(content)
    with pytest.warns(xseis.XseisWarning, match="damaged record at 2020-03-01T00:00:00"):
        windows = opened(path)
    assert (windows.station.item(), windows.sensor.item()) == ("XX2020.LONGNAME", "00.BH?")
    assert 100 < windows.filled.sum() < 128


def test_blockettes_may_lie_anywhere_before_the_samples(tmp_path):
    records = []
    for first in range(0, COUNTS.size, 60):
        plain = version_2(COUNTS[first : first + 60], encoding="INT32")
        header, seconds = bytearray(plain[:48]), first // 20
        struct.pack_into(">BB", header, 25, *divmod(seconds, 60))
        struct.pack_into(">B4xHH", header, 39, 2, 256, 48)
        opaque = struct.pack(">HHHH", 2000, 200, 152, 15).ljust(152, b"\0")
        length = struct.pack(">HHBBBx", 1000, 0, 3, 1, 9).ljust(56, b"\0")
        samples = COUNTS[first : first + 60].astype(">i4").tobytes()
        records.append((header + opaque + length + samples).ljust(512, b"\0"))
    (path := tmp_path / "a").write_bytes(b"".join(records))
    assert np.array_equal(obspy.read(path)[0].data, COUNTS)
    assert_whole(path)


@pytest.mark.parametrize("blank", [b"000007".ljust(512), b" " * 512, b" " * 128])
def test_padding_is_no_damage(tmp_path, blank):
    content = version_2()
    (path := tmp_path / "a").write_bytes(
        content[:1024] + blank + content[1024:] + blank + bytes(700)
    )
    assert_whole(path)


def test_a_fault_of_the_program_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    (path := tmp_path / "a").write_bytes(version_2(encoding="INT32"))
    inventory(A=[epoch()]).write(str(tmp_path / "a.xml"), "STATIONXML")
    monkeypatch.setattr("obspy.io.mseed.core._read_mseed", lambda source: source.no_such_method())
    monkeypatch.setattr("obspy.read_inventory", lambda: None)
    with pytest.raises(AttributeError, match="no_such_method"):
        opened(path)
    with pytest.raises(TypeError, match="argument"):
        opened(path, tmp_path / "a.xml")


@pytest.mark.parametrize("order", ["little", "big"])
def test_sac_7_keeps_the_fraction_of_a_late_start_and_sac_6_says_that_it_cannot(tmp_path, order):
    field, late, path = wavefield(), 20 * 86_400 + 0.03, tmp_path / "a.sac"
    sac = SACTrace.from_obspy_trace(record(field, start=0.03))
    sac.reftime = T0 - 20 * 86_400
    sac.b, sac.stla, sac.stlo = late, 40.123456789, 30.0
    sac.write(str(path), byteorder=order)
    with pytest.warns(xseis.XseisWarning, match="may move them by 0.062 s"):
        assert error(opened(path), field) > 0.1
    footer = np.full(22, -12345.0, f"{'<>'[order == 'big']}f8")
    footer[[0, 1, 18, 19]] = 0.05, late, 30, 40.123456789
    content = bytearray(path.read_bytes() + footer.tobytes())
    content[304:308] = (7).to_bytes(4, order)
    path.write_bytes(content)
    assert error(windows := opened(path), field) < 0.02
    assert windows.latitude.item() == 40.123456789


@pytest.mark.parametrize("format", ["MSEED", "SAC"])
def test_a_file_that_changes_once_opened_is_named(tmp_path, format):
    trace(COUNTS).write(path := str(tmp_path / "day"), format)
    windows, size = xseis.open_waveforms(path, window=200), (tmp_path / "day").stat().st_size
    os.utime(path, ns=(0, 0))
    with pytest.warns(xseis.XseisWarning, match="day was written to after"):
        windows.compute()
    trace(COUNTS, start=86_400).write(path, format)
    for length, fate in ((size, "changed"), (size // 2, "changed"), (0, "emptied")):
        os.truncate(path, length)
        with pytest.raises(xseis.FileError, match=f"day has been {fate}.*Open them again"):
            windows.compute()


def test_a_file_may_grow_once_opened(tmp_path):
    (path := tmp_path / "today").write_bytes(version_2())
    windows = xseis.open_waveforms(path, window=200)
    with path.open("ab") as file:
        trace(COUNTS, start=7200).write(file, "MSEED", reclen=512)
    assert not windows.status.any()
