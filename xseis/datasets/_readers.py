"""The readers that samples.toml may name: the public ones, and one for each format left over."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xseis import io
from xseis.core import (
    CORRELATIONS,
    DISPERSION,
    GROUND,
    HK_STACKS,
    MODEL,
    RECORDS,
    SEA_LEVEL,
    from_local,
    pair_coordinates,
    with_datum,
)
from xseis.io import open_sac


def andp_curve(source: Path) -> xr.Dataset:
    """Three lines of heading, then `period group phase`."""
    period, group, phase = np.loadtxt(source, skiprows=3, usecols=(0, 1, 2)).T
    return DISPERSION.build(
        {
            "phase_velocity": (("wave", "period"), [phase]),
            "group_velocity": (("wave", "period"), [group]),
        },
        {"wave": ["rayleigh"], "period": period},
    )


def dradisurftomo_model(source: Path) -> xr.Dataset:
    """Rows of `longitude latitude depth Vsv Vsh/Vsv`."""
    columns = ["longitude", "latitude", "depth", "vs", "vsh_vsv"]
    table = pd.DataFrame(np.loadtxt(source), columns=columns)
    model = table.set_index(list(MODEL.dims)).sort_index().to_xarray()
    model.vsh_vsv.attrs.update(units="1", long_name="Vsh/Vsv")
    return with_datum(MODEL.annotate(model.assign(vsh=model.vs * model.vsh_vsv)), GROUND)


def lotos_model(source: list[Path], centre: list[float]) -> xr.Dataset:
    """The grids of P and S anomalies in km/s, added to the profile in the third file."""
    *grids, profile = source
    start, velocities = io.read_model(profile), {}
    for name, grid in zip(("vp", "vs"), grids, strict=True):
        content = grid.read_bytes()
        axes = np.frombuffer(content, [("first", "<f4"), ("count", "<i4"), ("step", "<f4")], 3)
        x, y, z = (float(first) + float(step) * np.arange(count) for first, count, step in axes)
        change = np.frombuffer(content, "<f4", offset=axes.nbytes).reshape(z.size, y.size, x.size)
        reference = np.interp(z, start.depth, start[name])[:, None, None]
        velocities[name] = np.where(change == 0, np.nan, reference + change)
    # The axes through the centre stand for all rows and columns.
    origin = centre[0], centre[1]
    latitude, longitude = from_local(0 * y, y, origin)[0], from_local(x, 0 * x, origin)[1]
    model = MODEL.build(velocities, {"depth": z, "latitude": latitude, "longitude": longitude})
    return with_datum(model, SEA_LEVEL)


def ocloc_stacks(source: Path, stations: Path) -> xr.Dataset:
    """Files `A_B_middle_days.sac`, with the middle in Unix seconds and zero lag at the centre."""
    table = pd.read_csv(stations, sep=r"\s+", index_col=1).iloc[:, 2:5]
    paths = sorted(source.glob("*.sac"))
    fields = np.array([path.stem.split("_") for path in paths])
    ends = np.unique(fields[:, :2], axis=0)
    headers, traces = zip(*map(open_sac, paths), strict=True)
    values = np.reshape(traces, (len(ends), -1, 1, len(traces[0]))).swapaxes(0, 1)
    # The pairs' stacks of one season differ in time by an hour at most.
    starts = fields[:, 2].astype(int) - 43200 * fields[:, 3].astype(int)
    window = pd.to_datetime(np.median(starts.reshape(len(ends), -1), axis=0), unit="s").round("h")
    count = fields[:, 3].astype(np.int32).reshape(len(ends), -1, 1).swapaxes(0, 1)
    samples = np.arange(values.shape[-1]) - values.shape[-1] // 2
    return CORRELATIONS.build(
        {"correlation": values, "count": count, "status": np.zeros(count.shape, np.int8)},
        {
            "window": window.to_numpy("datetime64[ns]"),
            **pair_coordinates(*ends.T, *(table.loc[names] for names in ends.T)),
            "component": ["ZZ"],
            "lag": (samples * round(float(headers[0].numbers["delta"]), 6)).round(6),
        },
    )


def sac_record(source: list[Path], onset: float) -> xr.Dataset:
    """Z and R, whose headers give no slowness and do not mark P. It is `onset` seconds in."""
    (header, vertical), (_, radial) = map(open_sac, source)
    number = header.numbers
    geometry = {"latitude": "stla", "longitude": "stlo", "elevation": "stel", "back_azimuth": "baz"}
    return RECORDS.build(
        {"waveform": np.array([[vertical, radial]]), "status": np.zeros(1, np.int8)},
        {
            "record": [0],
            "component": ["Z", "R"],
            "time": (np.arange(vertical.size) * np.array(number["delta"]) - onset).round(6),
            "station": [header.words["kstnm"]],
            **{name: [number[key]] for name, key in geometry.items()},
        },
    )


def zhu_grid(source: Path, station: str, vp: float) -> xr.Dataset:
    """Rows of `depth Vp/Vs amplitude`, with the amplitude negated."""
    table = pd.DataFrame(np.loadtxt(source), columns=["trial_depth", "trial_vp_vs", "negated"])
    amplitude = -table.set_index(["trial_vp_vs", "trial_depth"]).sort_index().negated
    ratio, depth = amplitude.idxmax()
    grid = amplitude.to_xarray()
    return HK_STACKS.build(
        {"moho_depth": [depth], "vp_vs": [ratio], "hk_amplitude": grid.values[None]},
        {
            "station": [station],
            "crustal_vp": [vp],
            **{str(dim): grid[dim].values for dim in grid.dims},
        },
    )


def _by_name(*readers: Callable[..., xr.Dataset]) -> dict[str, Callable[..., xr.Dataset]]:
    return {reader.__name__: reader for reader in readers}


PUBLIC = _by_name(
    io.open_events,
    io.open_waveforms,
    io.read_correlations,
    io.read_differential_times,
    io.read_dispersion,
    io.read_model,
    io.read_picks,
    io.read_receiver_functions,
)
OWN = _by_name(
    andp_curve,
    dradisurftomo_model,
    lotos_model,
    ocloc_stacks,
    sac_record,
    zhu_grid,
)
