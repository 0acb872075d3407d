"""One crust in every form that a model can take, and every verb that takes one."""

import functools
import tempfile
import warnings
from pathlib import Path

import analytic
import numpy as np
import surveys
import xarray as xr
from earthquakes import networks
from hypothesis import strategies as st
from inputs import tiny

import xseis

NODES = {"latitude": np.linspace(39, 42, 4), "longitude": np.linspace(28, 32, 3)}
PERIODS = [3.0, 6.0]


@st.composite
def crusts(draw):
    """Layers whose velocities rise with depth."""
    count = draw(st.integers(1, 3))
    thickness = [draw(st.floats(low, 3 * low)) for low in (3.2, 5, 6)[:count]]
    vs = np.cumsum([draw(st.floats(2.2, 3)), *(draw(st.floats(0.2, 0.5)) for _ in thickness)])
    return xseis.layers(thickness, draw(st.floats(1.7, 1.8)) * vs, vs)


def as_profile(layers, top=0.0):
    tops = top + np.r_[0, np.cumsum(layers.thickness.values[:-1])]
    rows = (np.repeat(layers[name].values, 2) for name in ("vp", "vs", "density"))
    found = xseis.profile(np.r_[np.repeat(tops, 2)[1:], tops[-1] + 10], *rows)
    return found.assign_coords({n: layers[n] for n in ("datum", "elevation") if n in layers.coords})


def as_volume(layers):
    return as_profile(layers).expand_dims(NODES)


def through(name, form):
    def reread(layers):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            path = Path(folder, name)
            if name == "saved":
                return xseis.load(form(layers).seis.save(path))
            return xseis.read_model(form(layers).seis.write_model(path))

    return reread


def with_extras(model):
    """Variables that are the marks of other products, or once were of a datum."""
    stations = {"moho_depth": ("site", [30.0, 31.0]), "misfit": 0.01, "vs_anomaly": 0 * model.vs}
    return model.assign(stations).assign_coords(shortest_wavelength=3.0)


SHAPES = {"layers": lambda layers: layers, "profile": as_profile, "volume": as_volume}
FORMS = {
    **SHAPES,
    "one column": lambda layers: as_volume(layers).isel(latitude=1, longitude=2),
    "turned volume": lambda layers: as_volume(layers).isel(latitude=[2, 0, 3, 1]).transpose(),
    "upside down": lambda layers: as_profile(layers).isel(depth=slice(None, None, -1)),
    "layers at nodes": lambda layers: layers.expand_dims(NODES),
    "scaled by one": lambda layers: 1.0 * as_volume(layers).drop_attrs(),
    **{f"{name} with extras": lambda x, f=form: with_extras(f(x)) for name, form in SHAPES.items()},
    **{
        f"{name} as {file}": through(file, form)
        for name, form in SHAPES.items()
        for file in ("saved", "m.nc", "m.csv", "m.txt", "m.mod")
        if (name, file) != ("volume", "m.mod")
    },
}


def _heights(count, relief):
    return relief[0] + (relief[1] - relief[0]) * np.linspace(0, 1, count) ** 2


@functools.cache
def picks(relief):
    stations = networks.scattered(6, 25, (0, 0), 2)
    stations[0] = -_heights(6, relief)
    found = networks.picks(tiny.EVENTS, stations, networks.uniform(5.2, 3.0))
    return networks.placed(found.isel(pick=found.phase.values == "P"), tiny.EVENTS)


@functools.cache
def functions(relief):
    records = tiny.functions()
    site = np.unique(records.latitude + 1j * records.longitude, return_inverse=True)[1]
    return records.assign_coords(elevation=("record", 1000 * _heights(4, relief)[site]))


@functools.cache
def echoes(relief):
    place = {"latitude": 40.5, "longitude": 30.0, "elevation": 1000 * relief[1]}
    return tiny.echoes().assign_coords({name: ("station", [at]) for name, at in place.items()})


@functools.cache
def paths(relief):
    curves = surveys.curves(surveys.pairs(*surveys.scattered(4, 50)), 3.0)
    names = np.unique([curves.source, curves.receiver])
    heights = dict(zip(names, 1000 * _heights(4, relief), strict=True))
    return curves.assign_coords(
        {
            f"{end}_elevation": ("pair", [heights[name] for name in curves[end].values])
            for end in ("source", "receiver")
        }
    )


@functools.cache
def _grid():
    return analytic.correlations(analytic.CRUST, [80], (0.05, 1), max_lag=80).seis.ftan([3, 5, 8])


def _first(values):
    """Of a result for each column, that of one."""
    return values.isel(dict.fromkeys(NODES, 0), missing_dims="ignore")


def _fitted_layers(model, _):
    curve = xseis.layers(*analytic.CRUST).seis.predict_dispersion([5, 10, 20], "rayleigh", "phase")
    return curve.seis.invert_layers(model).predicted_phase_velocity


_ONCE = {"phases": "P", **tiny.ONCE}
_IMAGE = {"max_depth": 30, "margin": 10, "damping": 0.1, "iterations": 2}
_OTHER = xseis.profile([1.1, 7.3, 18.9], 6, 3.5, datum="sea level").assign_coords(elevation=300)
#: Each verb's main result, of a model and the (lowest, highest) km at which the stations stand.
QUICK = {
    "predict_dispersion": lambda m, _: _first(m.seis.predict_dispersion(PERIODS).group_velocity),
    "sensitivity": lambda m, _: _first(m.seis.sensitivity([6]).phase_vs.sum("layer")),
    "pick_dispersion": lambda m, _: _grid().seis.pick_dispersion(m).phase_velocity,
    "invert_layers": _fitted_layers,
    "to_depth": lambda m, r: echoes(r).seis.stack().seis.to_depth(m, spacing=1).correlation,
    "pick_reflector": lambda m, r: echoes(r).seis.pick_reflector(10, model=m, resamples=20).depth,
    "moveout": lambda m, r: functions(r).seis.moveout(m).waveform,
    "ccp_stack": lambda m, r: functions(r).seis.ccp_stack(m, (10, 1), max_depth=30).amplitude,
    "predict paths": lambda m, r: m.seis.predict(paths(r)).phase_velocity,
    "predict functions": lambda m, r: m.seis.predict(functions(r)).waveform,
    "interpolate": lambda m, _: _first(m.seis.interpolate(like=_OTHER).vs),
}
SLOW = {
    "predict picks": lambda m, r: m.seis.predict(picks(r)).travel_time,
    "locate": lambda m, r: picks(r).seis.locate(m, phases="P").event_depth,
    "invert_1d": lambda m, r: picks(r).seis.invert_1d(m, **_ONCE).event_depth,
    "invert_travel_times": lambda m, r: (
        picks(r).seis.invert_travel_times(m, (15, 6), angles=[0], **_ONCE).event_depth
    ),
    "predict_scattering": lambda m, r: (
        tiny.scatterer().seis.predict_scattering(functions(r), m, include="background").waveform
    ),
    "invert_scattering": lambda m, r: functions(r).seis.invert_scattering(m, (15, 4), **_IMAGE).dvs,
}
VERBS = QUICK | SLOW


def assert_agree(found: xr.DataArray, expected: xr.DataArray, share):
    """Within a share of the largest value."""
    found, expected = found.squeeze(), expected.squeeze()
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * float(abs(expected).max()))
