"""Damage that long campaigns have found, in the targets' own samples."""

import pytest
from fuzz.targets import TARGETS
from fuzz.waveforms import sac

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


@pytest.mark.parametrize(("old", "new"), [("0 1 1", "0 -1e308 -1e308"), ("1.5 0", "1e308 0")])
def test_a_stack_in_text_beyond_what_arithmetic_holds_is_refused(tmp_path, old, new):
    target = TARGETS["stacks-text"]
    (path := tmp_path / target.file).write_text(target.sample.replace(old, new))
    with pytest.raises(xseis.FileError, match=r"line \d: a number is too large"):
        target.read(path)


def test_an_earthquake_a_hair_below_the_surface_is_at_the_surface(tmp_path):
    def slowness(depth):
        sac(b=-10, o=-500, kcmpnm="BHR", evdp=depth)(path := tmp_path / "a.sac")
        return xseis.read_receiver_functions(path).slowness.item()

    assert slowness(1e-30) == slowness(0) > 0


def test_curves_only_from_a_station_to_itself_are_refused(tmp_path):
    (path := tmp_path / "wide.csv").write_text("sta1,sta2,dist,c 5 s\nA,B,90,\nA,A,50,3\n")
    with pytest.raises(xseis.DataError, match=r"to itself, as in .* line 3"):
        xseis.read_dispersion(path, wave="love")


@pytest.mark.parametrize("word", ["İnf", "ınf"])
def test_infinity_with_a_turkish_i_is_no_number(tmp_path, word):
    (path := tmp_path / "layers.csv").write_text(f"thickness,vs\n1,3\n{word},4\n0,5", "utf-8")
    with pytest.raises(xseis.FileError, match=r"line 3: .* is not a decimal number"):
        xseis.read_model(path)


def test_numbers_in_a_remark_alone_make_no_table(tmp_path):
    (path := tmp_path / "layers.txt").write_text("# layers\n| # 1 5 3\n")
    with pytest.raises(xseis.FileError, match="no rows of numbers"):
        xseis.read_model(path)
