"""Damage that long campaigns have found, in the targets' own samples."""

import pytest
from fuzz.targets import TARGETS

import xseis


@pytest.mark.parametrize(
    ("old", "new"), [(b"CDF\1\0\0\0\2", b"CDF\1\xff\xff\xff\xff"), (b"title", b"tit\xcd\x81")]
)
def test_a_netcdf_header_that_the_library_stumbles_over_is_refused(tmp_path, old, new):
    path = TARGETS["model-emc"].write(tmp_path)
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(xseis.FileError, match="not a whole netCDF file"):
        xseis.read_model(path)


def test_a_delay_beyond_any_travel_time_is_left_out(tmp_path):
    (path := tmp_path / "dt.cc").write_text("# 1 2 0.0\nA 0.125 0.8 P\nB -1e308 0.5 S\n")
    with pytest.warns(xseis.XseisWarning, match="1 no_delay"):
        assert xseis.read_differential_times(path).status.values.tolist() == [0, 1]


@pytest.mark.parametrize("new", ["9" * 400, "9" * 5000, "[" * 100_000], ids=len)
def test_geojson_beyond_what_numbers_and_the_stack_hold_is_refused(tmp_path, new):
    target = TARGETS["faults-geojson"]
    (path := tmp_path / target.file).write_text(target.sample.replace("30.25", new))
    with pytest.raises(xseis.XseisError, match=r"faults\.json"):
        target.read(path)
