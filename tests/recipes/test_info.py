"""`xseis info`."""

import tracemalloc

import numpy as np
import xarray as xr

import xseis
from xseis.cli import main


def info(capsys, path):
    assert main(["info", str(path)]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_contents_status_counts_and_history(windows, capsys):
    (windows.seis.save("windows.nc").parent / "waveforms/CN.mseed").unlink()
    assert "status 27 ok" in info(capsys, "windows.nc")
    windows = xseis.open_waveforms("waveforms", "stations.csv", window=600)
    product = windows.sel(station=["XX.A", "XX.C"]).seis.correlate(20)
    said = info(capsys, product.seis.save("a.nc"))
    good = int((product.status == 0).sum())
    assert 0 < good < 9
    for part in (
        "a.nc: correlations",
        "lag 41 -20 to 20 s",
        "correlation (pair, component, lag)",
        f"{good} ok",
        'sel(station=["XX.A", "XX.C"]) 2. correlate(max_lag=20, method="amplitude"',
        "xseis info --recipe a.nc",
    ):
        assert part in said
    assert "edited in plain xarray" in info(capsys, product.fillna(0).seis.save("b.nc"))


def test_large_arrays_are_not_read(windows, capsys):
    large = (
        windows.compute().isel(time=np.zeros(400_000, int)).assign_coords(time=np.arange(400_000.0))
    )
    large.seis.save("large.nc")
    tracemalloc.start()
    said = info(capsys, "large.nc")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "time 400,000" in said
    assert peak < large.waveform.nbytes / 2


def test_other_files(here, capsys):
    xr.Dataset({"rain": ("day", [1.0])}, attrs={"history": "ncks -O"}).to_netcdf("rain.nc")
    said = info(capsys, "rain.nc")
    assert "no product of xseis" in said
    assert "1. ncks -O" in said
    (here / "notes.txt").write_text("notes")
    assert main(["info", "notes.txt"]) == 1
    assert "not a whole netCDF file" in capsys.readouterr().err
