import os
import warnings
from functools import partial

import numpy as np
import pytest
import xarray as xr

import xseis
from xseis.cli import _noise, main
from xseis.cli._assistant import assistant
from xseis.synthetic import crust_at

pytestmark = pytest.mark.slow

NODES = ["latitude", "longitude"]
STAGES = ["correlations", "stations", "ftan", "dispersion", "maps", "vs"]


def test_the_simulated_demo_recovers_its_crust(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    report = capsys.readouterr().out
    assert "simulated" in report
    assert len(list(tmp_path.glob("waveforms/*.mseed"))) == 62
    for stage in ["windows", *STAGES]:
        assert (tmp_path / f"{stage}.png").stat().st_size > 20_000
        with xseis.load(tmp_path / f"{stage}.nc", lazy=True) as product:
            assert product.attrs["source"] == "Simulated data"
            if stage == "windows":
                reasons = np.array(product.status.flag_meanings.split())[np.unique(product.status)]
                assert {"transient", "gaps"} <= set(reasons)

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("XX.S18", "These data were left out", "Simulated data"))
    assert "could not be" not in page

    checks = xseis.load(tmp_path / "stations.nc")
    faulty = checks.isel(station=checks.status != 0)
    assert faulty.station.values.tolist() == ["XX.S18", "XX.S31", "XX.S45", "XX.S53"]
    assert faulty.polarity.values.tolist() == [-1, 1, 1, 1]
    np.testing.assert_allclose(faulty.clock_offset, [0, 0.7, 0, -1.5], atol=0.1)
    np.testing.assert_allclose(faulty.rotation, [0, 0, 40, 0], atol=5)

    maps, model = xseis.load(tmp_path / "maps.nc"), xseis.load(tmp_path / "vs.nc")
    inside = (abs(maps.latitude - 40.7) < 35 / 111.2) & (abs(maps.longitude - 30.2) < 17.5 / 84.3)
    true_maps = crust_at(
        np.arange(0, 50, 0.1), maps.latitude, maps.longitude
    ).seis.predict_dispersion(maps.period)
    for name in ("phase_velocity", "group_velocity"):
        assert xr.corr(maps[name].where(inside), true_maps[name], NODES).min() >= 0.85

    assert model.vs.notnull().where(inside).min() == 1
    assert model.resolved_depth.where(inside).median() > 7
    error = model.vs / crust_at(model.depth, model.latitude, model.longitude).vs - 1
    error = float(
        np.sqrt((error.where(inside & (model.depth <= model.resolved_depth)) ** 2).mean())
    )
    assert error <= 0.05
    assert float(report.split("Vs: error ")[1].split("%")[0]) == pytest.approx(100 * error, abs=0.5)


def test_feidong_shows_the_hefei_basin_west_of_the_tan_lu_fault(real_data, tmp_path, capsys):
    real_data("feidong")
    assert main(["demo", "feidong", "--out", str(tmp_path)]) == 0
    assert "Yang, Zhang, Yao" in capsys.readouterr().out
    assert all(
        (tmp_path / f"{stage}.{kind}").exists() for stage in STAGES for kind in ("nc", "png")
    )
    vs = xseis.load(tmp_path / "vs.nc").vs.sel(depth=slice(0.5, 1.5), latitude=slice(31.8, 32))
    assert vs.sel(longitude=slice(117.6)).mean() < 2.2
    assert 2.7 < vs.sel(longitude=slice(117.7, None)).mean() < 3.5


@pytest.mark.parametrize(("threads", "broken"), [(1, False), (2, False), (2, True)])
def test_jobs_set_aside_are_done_whatever_becomes_of_the_assistant(
    tmp_path, monkeypatch, threads, broken
):
    monkeypatch.setenv("XSEIS_NUM_THREADS", str(threads))
    with assistant(partial(os._exit, 1) if broken else (tmp_path / "spare").touch) as aside:
        aside((tmp_path / "job").touch)
    assert (tmp_path / "job").exists()
    assert (tmp_path / "spare").exists() == (threads == 2 and not broken)
    with pytest.raises(FileNotFoundError), assistant() as aside:
        aside((tmp_path / "no" / "folder").touch)


def test_the_rehearsal_runs_through():
    """Its failure would only show as a slower demo."""
    with warnings.catch_warnings(action="ignore"):
        assert _noise._rehearse().vs.notnull().all()


def test_a_folder_that_cannot_be_made_is_reported(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["demo", "--out", str(tmp_path / "file" / "folder")]) == 1
    assert "file" in capsys.readouterr().err


def test_the_anisotropy_demo_finds_its_truth_under_the_basin(tmp_path, capsys):
    assert main(["demo", "anisotropy", "--out", str(tmp_path)]) == 0
    assert "simulated" in capsys.readouterr().out
    assert all(
        (tmp_path / f"{name}.png").exists() for name in ("azimuths", "anisotropy", "resolution")
    )
    fit = xseis.load(tmp_path / "anisotropy.nc").squeeze()
    np.testing.assert_allclose(
        fit.amplitude_2 / fit.isotropic_velocity, np.linspace(0.01, 0.03, 18), atol=0.003
    )
    np.testing.assert_allclose(fit.fast_axis_2, np.linspace(90, 55, 18), atol=5)
