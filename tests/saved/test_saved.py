"""Files that releases wrote open in every later one. Never edit them or their descriptions."""

import json
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import netCDF4
import numpy as np
import pytest
import xarray as xr

import xseis
from xseis.core import FORMAT_VERSION, PRODUCTS, format_of, identify
from xseis.core.provenance._history import changes
from xseis.testing import assert_valid

from .description import describe

HERE = Path(__file__).parent
FILES = sorted(HERE.glob("format-*/*.nc"))
NEWEST = HERE / f"format-{FORMAT_VERSION}"

#: What the release of format 1 took each model's depths to be measured from, if it was sure.
DATUMS = {"ensemble": "ground", "fitted-layers": "ground", "model": "ground"}
DATUMS["tomography"] = "sea level"

#: A verb for each file that one accepts, and a variable of its result. The rest are plotted.
USES = {
    "windows": (lambda p: p.seis.correlate(10), "correlation"),
    "stacks": (lambda p: p.seis.stack(), "correlation"),
    "correlations": (lambda p: p.seis.symmetrize(), "correlation"),
    "autocorrelations": (lambda p: p.seis.pick_reflector(10, resamples=20), "two_way_time"),
    "stack-quality": (lambda p: p.seis.select_pairs(distance=(1, 10)), "snr"),
    "convergence": (lambda p: p.seis.select_pairs(distance=(1, 10)), "similarity"),
    "depth-section": (lambda p: p.seis.reflection_profile(), "profile_distance"),
    "reflectors": (lambda p: p.seis.reflection_profile(), "profile_distance"),
    "grid": (lambda p: p.seis.pick_dispersion(), "group_velocity"),
    "curves": (lambda p: p.seis.average(), "phase_velocity"),
    "maps": (lambda p: p.sel(wave="love", period=3).seis.checkerboard(), "recovery"),
    "model": (lambda p: p.isel(latitude=1, longitude=1).seis.depth_resolution(), "recovered"),
    "section": (lambda p: p.seis.depth_slice(2), "vs"),
    "layers": (lambda p: p.seis.predict_dispersion([5]), "phase_velocity"),
    "fitted-layers": (lambda p: p.seis.sensitivity([5]), "phase_vs"),
    "ensemble": (lambda p: p.seis.predict_dispersion([5]), "phase_velocity"),
    "profile": (lambda p: p.seis.two_way_time(10), "two_way_time"),
    "picks": (lambda p: p.seis.select_events(min_picks=8), "event_depth"),
    "tomography": (lambda p: p.seis.section((40.6, 29.4), (40.8, 29.6)), "vp_anomaly"),
    "records": (lambda p: p.seis.receiver_functions(), "waveform"),
    "receiver-functions": (lambda p: p.seis.hk_stack(bootstrap=5), "moho_depth"),
    "ccp-volume": (lambda p: p.seis.to_geographic(), "amplitude"),
    "perturbations": (lambda p: p.seis.to_geographic(), "dvs"),
}


@pytest.mark.filterwarnings("ignore:select_pairs dropped")
@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_file_opens_whole_and_can_be_used(path):
    product = xseis.load(path)
    added = ["datum"] if path.parent.name == "format-1" and path.stem in DATUMS else []
    assert describe(product.drop_vars(added)) == json.loads(path.with_suffix(".json").read_text())
    assert_valid(product)
    # The stations of the windows were placed in plain xarray.
    assert changes(product) == ({"state": "edited"} if path.stem == "windows" else {})
    if path.stem in USES:
        use, variable = USES[path.stem]
        assert np.isfinite(use(product)[variable]).any()
    else:
        ax = product.seis.plot()
        assert ax.has_data()
        plt.close(ax.figure)


@pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
@pytest.mark.parametrize("name", [*DATUMS, "layers", "profile"])
def test_a_model_of_format_1_gets_the_datum_that_its_release_took(name, tmp_path):
    path = HERE / "format-1" / f"{name}.nc"
    opened = xr.load_dataset(path)
    one = opened.isel(model=0) if name == "ensemble" else opened
    again = xseis.load(opened.seis.save(tmp_path / "again.nc"))
    for model in (xseis.load(path), xseis.load(path, lazy=True), again, one.seis.two_way_time(1)):
        assert (model.datum.values.item() if "datum" in model.coords else None) == DATUMS.get(name)


def test_every_product_has_a_file_in_its_present_format():
    found = set()
    for path in FILES:
        with xr.open_dataset(path, decode_timedelta=False) as dataset:
            found.add((identify(dataset), dataset.xseis_format_version))
    lacking = [kind.name for kind in PRODUCTS if (kind, format_of(kind)) not in found]
    assert not lacking, "run tests/saved/write.py"


@pytest.mark.filterwarnings("ignore:It was made by xseis")
def test_a_released_history_replays(tmp_path):
    kernels = xseis.load(HERE / "format-1" / "kernels.nc")
    again = xseis.run(kernels.seis.recipe(), output=tmp_path)
    xr.testing.assert_allclose(again[list(kernels)], kernels, atol=1e-5)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_newer_format_is_refused_with_the_way_out(tmp_path, lazy):
    path = shutil.copy(NEWEST / "layers.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file.xseis_format_version = FORMAT_VERSION + 1
    with pytest.raises(xseis.FileError, match=f"version {FORMAT_VERSION + 1}.*Upgrade xseis"):
        xseis.load(path, lazy=lazy)
