import numpy as np
import pandas as pd
import xarray as xr

import xseis


def test_eastern_himalaya_rayleigh_and_love_together(real_data):
    folder = real_data("eastern-himalaya")
    curves = xseis.read_dispersion([folder / f"example/example.EHS/All{wave}.dat" for wave in "RL"])
    maps = curves.sel(period=[5, 6, 8, 10, 12, 15, 18, 21, 25, 30, 35, 40]).seis.invert_maps(55)
    model = maps.seis.invert_vs(min_rays=5, models=4050)
    predicted = model.seis.predict_dispersion(maps.period, velocities="phase").phase_velocity
    misfit = np.sqrt(((predicted / maps.phase_velocity - 1) ** 2).mean())

    names = ["longitude", "latitude", "depth", "vs"]
    table = np.loadtxt(folder / "utils/plot/DRadiSurfTomo.inMeasure.dat", usecols=range(4))
    theirs = pd.DataFrame(table, columns=names).set_index(names[:3]).vs.to_xarray()
    theirs = theirs.sel(depth=slice(5, 60))
    ours = model.vs.where(maps.ray_count.mean(["wave", "period"]) >= 10).interp_like(theirs)
    theirs, nodes = theirs.where(ours.notnull()), ["latitude", "longitude"]
    whole, lateral = (
        xr.corr(ours, theirs),
        xr.corr(ours - ours.mean(nodes), theirs - theirs.mean(nodes)),
    )
    print(f"misfit {misfit:.2%}; correlation {whole:.2f}, of anomalies {lateral:.2f}")
    print(xr.corr(ours, theirs, nodes).to_series().round(2).to_dict())
    assert misfit <= 0.015
    assert lateral > 0.3


def test_taipei_basin_is_slow_at_the_top(real_data):
    curves = xseis.read_dispersion(real_data("taipei") / "example_smoothing_clean/surfdataTB.dat")
    maps = curves.sel(period=slice(0.5, 2.5, 2)).seis.invert_maps()
    assert abs(maps.phase_residual).median() < 0.7 * abs(maps.phase_start_residual).median()
    model = curves.seis.average(min_paths=10).seis.invert_vs()
    assert model.misfit < 0.03
    assert model.vs.sel(depth=slice(0.2)).mean() < 1.2 < model.vs.sel(depth=slice(1, 1.5)).mean()


def test_hawaii_has_no_vs_beyond_rock(mirrored):
    table = mirrored("hawaii") / "src_rec_file_raw.csv"
    curves = xseis.read_dispersion(table, wave="rayleigh", kind="phase")
    curves = curves.isel(pair=~curves.pair.str.contains("KLUD|NAGD"), period=slice(None, None, 2))
    maps = curves.seis.invert_maps().thin(latitude=2, longitude=2)
    model = maps.seis.invert_vs(models=1050)
    assert model.misfit.count() > 40
    assert model.vs.max() < 5


def test_halves_of_taipei_agree_down_to_resolved_depth(real_data):
    curves = xseis.read_dispersion(real_data("taipei") / "example_smoothing_clean/surfdataTB.dat")
    curves = curves.thin(period=2)
    whole, *halves = (
        part.seis.invert_maps().seis.invert_vs(models=1050)
        for part in (curves, curves.seis.split("fit", 0.5), curves.seis.split("test", 0.5))
    )
    assert (whole.status.where(whole.misfit.notnull(), 0) == 0).all()
    first, second = (np.log(half.seis.interpolate(like=whole).vs) for half in halves)
    first, second = (each - each.mean(["latitude", "longitude"]) for each in (first, second))
    lowest = (whole.depth > 0.75 * whole.resolved_depth) & (whole.depth <= whole.resolved_depth)
    agreement = xr.corr(first.where(lowest), second)
    print(f"median {whole.resolved_depth.median():.2f} km; correlation {agreement:.2f}")
    assert whole.resolved_depth.median() > 1
    assert agreement > 0.5
