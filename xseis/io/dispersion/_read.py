"""Dispersion curves that other programs measured."""

from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core import (
    DISPERSION,
    KINDS,
    WAVES,
    Array,
    DataError,
    DispersionStatus,
    ParameterError,
    PathLike,
    Source,
    check,
    check_velocity,
    origin,
    uncollected,
    warn,
)

from .. import _formats
from ..files._batch import counted, read_each, some
from ..files._marks import are_marks
from ..files._paths import find_files
from ..files._text import Text
from ..pairs._ends import identify_stations, known, path_coordinates
from ..pairs._records import Measurement, Measurements
from ..tables._survey import framed

_CELL = ["mode", "pair", "wave", "kind", "period"]
_TYPES = (
    dict.fromkeys(Measurement._fields, float)
    | dict.fromkeys(("path", "wave", "kind", "ends"), object)
    | {"line": int, "timed": bool}
)
_STATUS = {"phase": "status", "group": "group_status"}
#: Periods that agree this closely, as a fraction, differ only by how they were printed.
_SAME_PERIOD = 1e-4
_MOST_CELLS = 10**8
#: No surface wave is faster, in km/s.
_FASTEST = 15


@origin
@framed
def read_dispersion(
    source: Source,
    periods: ArrayLike | None = None,
    *,
    wave: str | None = None,
    kind: str | None = None,
    columns: Sequence[str] | None = None,
    stations: PathLike | None = None,
    crs: Any = None,
    overtones: bool = False,
) -> xr.Dataset:
    """Read dispersion from SURF96, DSurfTomo, EGFAnalysis or CSV files.

    Parameters
    ----------
    source
        A path, a glob, a folder or a list. Files that hold no dispersion are named in a warning.
    periods
        s. The periods that a DSurfTomo table's indices count, from 1; by default those of the
        `.in` file beside it. From the other formats, only these periods are kept.
    wave
        "rayleigh" or "love", for files that do not say. By default Rayleigh, with a warning.
    kind
        "phase" or "group", for files that do not say. By default phase, with a warning.
    columns
        The names of a table's columns if it has no header, such as
        `["period", "phase_velocity (m/s)"]`; "_" passes over a column. A column of one period is
        named as `"5 s"`, `"group 5 s"`, `"slowness 5 s"` or `"time 5 s"`.
    stations
        A station table, for the positions that the files lack.
    crs
        As in `open_waveforms`.
    overtones
        Whether to read every mode, along a dimension `mode`, as `sample_profile` takes them. By
        default only the fundamental is read.

    Returns
    -------
    Dispersion in km/s over (pair, wave, period), or one curve over (wave, period) if the files name
    no stations. Values given more than once for a path, in either direction, are averaged, with a
    warning. A station known only by its position is named after it, as in "29.041N92.226E".

    Notes
    -----
    - SURF96: `SURF96 R|L C|U flag mode period velocity error`. Attenuation rows are left out.
    - DSurfTomo: `# latitude longitude index wave kind`, then `latitude longitude velocity` for each
      receiver. DAzimSurfTomo's file has one list of periods, for Rayleigh phase velocities. A
      station of `stations` at exactly a file's position lends it its code.
    - EGFAnalysis: CDisp… (phase) or GDisp… (group) files, with two lines `longitude latitude`, then
      `period velocity [error [valid]]`.
    - Tables: a row for each period, or a column for each, headed `5`, `5 s`, `T=5` or `c_5s`.

    A table's columns, with some of their other headings:

    - `period` (T) or `frequency` (f).
    - `phase_velocity` (c), `group_velocity` (U) or `velocity` (v), also with a wave, as in
      `love_phase`. Or `slowness` in s/km or `time` (tt), also as in `group_time`; a time is
      converted with the pair's distance.
    - Any of those with `_error` (std, sigma), in the same units unless it declares others.
    - `wave` (rayleigh, R, love, L), `kind` (phase, C, group, U), `snr`, and `mode`, of which 0 is
      the fundamental.
    - `source` and `receiver` (sta1, sta2; SurfATT's evtname, staname), or `pair` as A-B.
    - `source_latitude` and so on (lat1, lon2, evla, stlo). `distance` is used only without them.

    Periods within 0.01% are one, and nothing is interpolated. Repeats are weighted by 1/error² if
    all have errors. Velocities of 0 or less, and paths from a station to itself, are left out.
    """
    wanted = None if periods is None else check.periods(periods).tolist()
    for name, value, options in (("wave", wave, WAVES), ("kind", kind, KINDS)):
        if value is not None:
            check.choice(name, value, options)
    with uncollected():
        files = read_each(
            find_files(source), lambda f: _read(f, wanted, columns), "dispersion curves"
        )
    frame = pd.DataFrame({name: np.concatenate([each[name] for each in files]) for name in _TYPES})
    frame = _usable(frame, overtones)
    frame = _assume(_assume(frame, "wave", wave, "rayleigh"), "kind", kind, "phase")
    frame, axis = _on_periods(frame, wanted)
    frame, geometry = _on_pairs(frame, stations)
    curves = _assemble(_merge_repeats(_over_distance(frame, geometry)), axis, geometry)
    return curves if overtones else curves.isel(mode=0, drop=True)


def _read(path: Path, periods: list[float] | None, columns: Sequence[str] | None) -> Measurements:
    rows = _formats.DISPERSION.read(path, periods=periods, columns=columns)[1]
    if isinstance(rows, list):
        rows = {
            name: np.fromiter(map(itemgetter(at), rows), object, len(rows)).astype(kind)
            for at, (name, kind) in enumerate(_TYPES.items())
        }
    text = Text(path, [])  # for its messages
    line, period, velocity = rows["line"], rows["period"], rows["velocity"]
    for row in np.flatnonzero(~((period > 0) & (period < np.inf)))[:1]:
        raise text.error(line[row], f"the period must be positive, not {period[row]:g} s.")
    if (marked := ~rows["timed"] & are_marks(velocity, (-np.inf, 9))).any():
        warn(
            f"{path}: took {counted(marked.sum(), 'velocity value')} as missing, marked "
            f"{velocity[marked][0]:g}; the first is on line {line[marked][0]}."
        )
        velocity[np.isin(line, line[marked])] = np.nan
    if (measured := (velocity > 0) & ~rows["timed"]).any():
        fastest = np.where(measured, velocity, 0).argmax()
        with text.blaming(line[fastest]):
            check_velocity("The velocity", velocity[fastest])
    return rows


def _where(frame: pd.DataFrame) -> str:
    return f"{frame.path.iloc[0]}, line {frame.line.iloc[0]}"


def _usable(frame: pd.DataFrame, overtones: bool) -> pd.DataFrame:
    if overtones and (odd := (frame["mode"] < 0) | (frame["mode"] % 1 != 0)).any():
        raise DataError(f"{_where(frame[odd])}: the mode must be 0 for the fundamental, 1, 2, ...")
    if not overtones and (higher := frame["mode"] != 0).any():
        warn(
            f"Left out {counted(higher.sum(), 'value')} not of the fundamental mode, which is "
            f"mode 0; the first is in {_where(frame[higher])}. overtones=True reads them."
        )
        frame = frame[~higher]
    if (marked := frame.velocity <= 0).any():
        warn(
            f"Took {counted(marked.sum(), 'velocity value')} of zero or less as missing; "
            f"the first is in {_where(frame[marked])}."
        )
    if not (frame.velocity > 0).any():
        raise DataError("The files hold no phase or group velocity of the fundamental mode.")
    return frame.assign(
        velocity=frame.velocity.where(frame.velocity > 0),
        error=frame.error.where((frame.error > 0) & np.isfinite(frame.error)),
    )


def _assume(frame: pd.DataFrame, name: str, given: str | None, usual: str) -> pd.DataFrame:
    unstated = frame[name] == ""
    if unstated.any() and given is None:
        files = [path.name for path in frame.path[unstated].unique()]
        warn(
            f"No {name} is stated in {some(files)}; {usual!r} is assumed. "
            f"Confirm or change that with {name}=."
        )
    return frame.assign(**{name: frame[name].mask(unstated, given or usual)})


def _on_periods(frame: pd.DataFrame, wanted: list[float] | None) -> tuple[pd.DataFrame, Array]:
    """The period axis, and the rows with their index on it in place of their period."""
    periods = frame.period.to_numpy()
    if wanted is None:
        axis = np.unique(periods)
        kept = [axis[0]]
        for period in axis:
            if period > kept[-1] * (1 + _SAME_PERIOD):
                kept.append(period)
        axis = np.array(kept)
    else:
        axis = np.sort(wanted)
    index = np.searchsorted((axis[1:] + axis[:-1]) / 2, periods)
    on_axis = np.abs(periods - axis[index]) <= _SAME_PERIOD * periods
    if not frame.velocity[on_axis].notna().any():
        raise ParameterError(
            f"The files have no velocity at the periods asked for; theirs run from "
            f"{periods.min():g} to {periods.max():g} s. Leave `periods` out to read them all."
        )
    return frame.assign(period=index)[on_axis], axis


def _on_pairs(frame: pd.DataFrame, table: PathLike | None) -> tuple[pd.DataFrame, dict[str, Array]]:
    """The coordinates of the pairs, and the rows with the index of theirs."""
    if (lone := frame.ends.isna()).all():
        return frame.assign(pair=0), {}
    if lone.any():
        raise DataError(
            f"{frame.path[lone].iloc[0]} holds one curve with no stations, but "
            f"{frame.path[~lone].iloc[0]} holds pairs. Read them separately."
        )
    # Rows that share their ends are common, and tuples are slow to hash.
    given = frame.ends.to_numpy()
    shared = pd.factorize(np.fromiter(map(id, given), np.uint64))[0]
    path, distinct = pd.factorize(given[np.unique(shared, return_index=True)[1]])
    path = path[shared]
    stated = np.empty(len(distinct))
    stated[path] = frame.distance
    distances = dict(zip(distinct, map(known, stated.tolist()), strict=True))
    stations = identify_stations((end for ends in distances for end in ends), table)
    codes = {ends: (stations[ends[0]].code, stations[ends[1]].code) for ends in distances}
    directed = {codes[e]: (stations[e[0]], stations[e[1]], distances[e]) for e in distances}
    # A path that comes both ways takes the direction that `correlate` would give it.
    pairs = sorted((a, b) for a, b in directed if a < b or (b, a) not in directed)
    index = {key: row for row, pair in enumerate(pairs) for key in (pair, pair[::-1])}
    frame = frame.assign(pair=np.array([index.get(pair, -1) for pair in codes.values()])[path])
    if (looped := frame.pair < 0).any():
        if frame.velocity[~looped].isna().all():
            raise DataError(
                f"Every path joins a station to itself, as in {_where(frame[looped])}, or is blank."
            )
        warn(
            f"Left out {counted(looped.sum(), 'value')} from a station to itself; the first is "
            f"in {_where(frame[looped])}."
        )
    return frame[~looped], path_coordinates(*zip(*(directed[pair] for pair in pairs), strict=True))


def _over_distance(frame: pd.DataFrame, geometry: dict[str, Array]) -> pd.DataFrame:
    """Velocities from travel times, over the distance that the product gives its pairs."""
    if not (timed := frame.timed & frame.velocity.notna()).any():
        return frame
    distance = geometry["distance"][frame.pair] if geometry else frame.distance.to_numpy(float)
    if (unknown := timed & ~(distance > 0)).any():
        raise DataError(
            f"{_where(frame[unknown])}: a travel time needs the length of its path. Add the "
            "stations' positions or a column `distance`, or pass `stations`."
        )
    length = np.where(timed, distance, 1)
    frame = frame.assign(velocity=frame.velocity * length, error=frame.error * length)
    fastest = frame.loc[frame.velocity.idxmax()]
    if fastest.velocity > _FASTEST:
        raise DataError(
            f"{fastest.path}, line {fastest.line}: the travel time gives {fastest.velocity:g} "
            "km/s. Times are in s and distances in km, unless their headings say otherwise."
        )
    return frame


def _merge_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    """One row a cell. Copies count once, and the rest are weighted if all have errors."""
    frame = frame.dropna(subset="velocity")
    if (repeated := frame.duplicated(_CELL)).any():
        frame = frame.drop_duplicates([*_CELL, "velocity", "error"])
        repeated = frame.duplicated(_CELL, keep=False)
    if not repeated.any():
        return frame
    repeats = frame[repeated]
    weighted = repeats.assign(stated=repeats.error.notna()).groupby(_CELL).stated.transform("all")
    weight = (repeats.error**-2).where(weighted, 1.0)
    cells = repeats.assign(weight=weight, moment=weight * repeats.velocity, weighted=weighted)
    groups = cells.groupby(_CELL)
    total = groups.weight.sum()
    merged = pd.DataFrame(
        {
            "velocity": groups.moment.sum() / total,
            "error": (total**-0.5).where(groups.weighted.all()),
            "snr": groups.snr.mean(),
        }
    )
    spread = groups.velocity.transform("max") / groups.velocity.transform("min") - 1
    warn(
        f"Averaged {len(repeats):,} repeated or reversed measurements into {len(merged):,}. They "
        f"differ by up to {spread.max():.1%}, in {_where(repeats[spread == spread.max()])}."
    )
    return pd.concat([frame[~repeated], merged.reset_index()])


def _assemble(frame: pd.DataFrame, periods: Array, geometry: dict[str, Array]) -> xr.Dataset:
    waves = [wave for wave in WAVES if (frame.wave == wave).any()]
    modes = np.unique(frame["mode"]).astype(int)
    shape = (len(modes), len(geometry.get("pair", [0])), len(waves), periods.size)
    if np.prod(shape) > _MOST_CELLS:
        raise DataError(
            f"The {shape[1]:,} pairs have {periods.size:,} different periods between them, too "
            "many for one table. Interpolate the curves to common periods, or pass `periods`."
        )

    def gridded(rows: pd.DataFrame, name: str) -> Array:
        rows = rows.dropna(subset=name)
        values = np.full(shape, np.nan)
        mode, wave = np.searchsorted(modes, rows["mode"]), pd.Index(waves).get_indexer(rows.wave)
        values[mode, rows.pair, wave, rows.period] = rows[name]
        return values if geometry else values[:, 0]

    variables = {}
    for kind in KINDS:
        if len(rows := frame[frame.kind == kind]):
            variables[f"{kind}_velocity"] = velocity = gridded(rows, "velocity")
            if rows.error.notna().any():
                variables[f"{kind}_velocity_error"] = gridded(rows, "error")
            status = np.where(np.isnan(velocity), DispersionStatus.NO_DATA, DispersionStatus.OK)
            variables[_STATUS[kind]] = status.astype(np.int8)
    if frame.snr.notna().any():
        variables["snr"] = gridded(frame, "snr")
    # Rounded, so that the 0.7999999999999999 of a range can be selected as 0.8.
    axis = [float(f"{period:.12g}") for period in periods]
    dims = ("mode", *DISPERSION.dims[not geometry :])
    return DISPERSION.build(
        {name: (dims, values) for name, values in variables.items()},
        {**geometry, "mode": ("mode", modes), "wave": waves, "period": axis},
    )
