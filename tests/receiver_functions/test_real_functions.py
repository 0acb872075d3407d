"""Other people's recordings and results."""

import numpy as np
import obspy
import pytest
import xarray as xr

import xseis
from xseis.core import RecordStatus, to_local


def test_ligorria_and_ammon(real_data):
    folder = real_data("ligorria-ammon-lac")
    theirs = xseis.read_receiver_functions(folder / "lac.i.eqr", unit_area=True)
    traces = [obspy.read(folder / f"lac_sp.{letter}")[0].data for letter in "zr"]
    records = xr.Dataset(
        {"waveform": (("component", "time"), traces)},
        {"component": ["Z", "R"], "time": theirs.time},
    )
    two = records.seis.receiver_functions(max_spikes=2).waveform.sel(component="R")
    np.testing.assert_allclose(two.sel(time=[0.2, 3.6]), [0.4267, 0.1662], atol=1e-4)
    ours = records.seis.receiver_functions(2.5)
    radial = ours.waveform.sel(component="R")
    assert np.corrcoef(radial, theirs.waveform[0, 0])[0, 1] >= 0.99
    assert radial.max() == pytest.approx(float(theirs.waveform.max()), rel=0.03)
    assert (ours.status, theirs.gauss) == (0, 2.5)


def test_zhu_and_kanamori(real_data):
    folder = real_data("zhu-hk-kul")
    functions = xseis.read_receiver_functions(folder / "*.ri")
    found = functions.seis.hk_stack(6.3).sel(station="KUL")
    assert found.moho_depth == pytest.approx(31, abs=1)
    assert found.vp_vs == pytest.approx(1.74, abs=0.03)
    depth, ratio, negated = np.loadtxt(folder / "zhu_example_out.xyz").T
    grid = functions.seis.hk_stack(6.3, depth=np.unique(depth), vp_vs=np.unique(ratio))
    assert np.corrcoef(grid.hk_amplitude[0, ::-1].values.ravel(), -negated)[0, 1] > 0.97


@pytest.mark.filterwarnings("ignore:These channels have a sensitivity")
def test_chile_from_miniseed_quakeml_and_stationxml(real_data):
    folder = real_data("rf-pb01-chile")
    names = ("data.mseed", "inventory.xml", "events.xml")
    records = xseis.open_events(*(folder / f"example_{name}" for name in names))
    assert RecordStatus.summary(records.status) == "6 out_of_distance"
    assert records.time[1] - records.time[0] == pytest.approx(0.2)
    for method in ("iterative", "water_level"):
        found = records.seis.receiver_functions(method=method).dropna("record", subset=["waveform"])
        radial = found.waveform.sel(component="R")
        assert (radial.sel(time=0) > 0.2).sum() == 7
        assert abs(radial.mean("record").idxmax()) <= 0.2
        assert (found.status == 0).sum() >= 5


@pytest.mark.filterwarnings("ignore:Used what is readable")
def test_qaidam_from_raw_sac_to_a_moho(mirrored):
    folder = mirrored("qaidam-nodal-profile")
    records = xseis.open_events(folder)
    assert (records.sizes["record"], int(records.status.sum())) == (906, 0)
    west = records.isel(record=records.station <= "QB.QB68")
    sites = west.isel(record=np.unique(west.station, return_index=True)[1])
    for source in ("station", "array"):
        functions = west.seis.receiver_functions(source=source, highpass=0.1)
        volume = functions.seis.ccp_stack(xseis.layers([], [6.1], [3.5]))
        origin = float(volume.origin_latitude), float(volume.origin_longitude)
        east = to_local(sites.latitude, sites.longitude, origin)[0]
        deep = volume.sel(depth=slice(40, 80)).sel(x=east, method="nearest")
        moho = deep.amplitude.weighted(deep["count"]).mean("y").idxmax("depth")
        # Ps at 7 to 8.5 s puts it between 55 and 67 km.
        assert ((moho > 53) & (moho < 69)).mean() > 0.9
        assert np.median(np.abs(np.diff(moho))) <= 1
