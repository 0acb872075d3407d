"""What the Born operator needs to know of the records and of the background."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xseis.core import (
    Array,
    DataError,
    ProductError,
    check,
    check_positions,
    geodesic,
    require,
    to_local,
)

from ._sites import Sites, has_elevations, surface_of
from ._traces import slowness_of

if TYPE_CHECKING:
    from xseis.layered import Medium

COMPONENTS = ("Z", "R", "T")
SOURCES = ("station", "array", "known")
_GEOMETRY = ("latitude", "longitude", "slowness", "back_azimuth")
#: The coordinates that mark what a verb has filtered.
_RESHAPED = {"fmin": "bandpass", "reverberation_time": "remove_reverberations"}
#: Gradients are cut as for surface waves of this period times `gauss`: steps of about 1%.
STAIRCASE_PERIOD = 150.0


@dataclass(frozen=True)
class Survey:
    """Records whose geometry is known. `surface` is each station's depth below sea level in km."""

    latitude: Array
    longitude: Array
    slowness: Array
    back_azimuth: Array
    surface: Array
    #: Records with the same number were divided by the same source.
    event: Array
    #: Whether a record's Z went into that source.
    stacked: Array
    time: Array
    gauss: float
    source: str
    #: The background under each station, where it is more than one profile cut to their heights.
    columns: tuple["Medium", ...] = ()
    #: Each record's column, and a number that is the same for columns that differ only in height.
    site: Array | None = None
    kind: Array | int = 0

    @classmethod
    def of(cls, records: xr.Dataset, gauss: float, source: str, user: str) -> "Survey":
        """From conformed records that are all `located`, in order of time."""
        latitude, longitude, _, back_azimuth = (_each(records, name) for name in _GEOMETRY)
        slowness = slowness_of(records, user)
        check_positions(latitude, longitude)
        count, time = len(latitude), records.time.values.astype(float)
        if not (np.isfinite(time).all() and np.all(np.diff(time) > 0)):
            raise DataError("time must be seconds after P, with none missing or repeated.")
        event, stacked = np.arange(count), np.full(count, source != "known")
        if source == "array":
            require(records, f'{user} with source="array"', "event")
            event = np.unique(_each(records, "event", str), return_inverse=True)[1]
            stacked = accepted(records)
        surface = surface_of(records)
        return cls(
            latitude,
            longitude,
            slowness,
            back_azimuth,
            surface,
            event,
            stacked,
            time,
            gauss,
            source,
        )

    def under(self, medium: "Medium", record: int) -> "Medium":
        """The background under a record's station, if `medium` is that of the array as a whole."""
        own = medium if self.site is None else self.columns[self.site[record]]
        return own.between(self.surface[record])

    def placed(self, origin: tuple[float, float]) -> tuple[Array, Array, Array]:
        """Each station's km east and north, and its wave's heading in radians from the y axis."""
        _, outward, homeward = geodesic(*origin, self.latitude, self.longitude)
        heading = self.back_azimuth + outward - homeward  # meridians converge; the grid's do not
        return *to_local(self.latitude, self.longitude, origin), np.radians(heading)

    def event_groups(self, count: int) -> list[Array]:
        """The records in up to `count` groups of about one size, with no event divided."""
        sizes = np.bincount(self.event)
        group = ((np.cumsum(sizes) - sizes) * count // len(self.event))[self.event]
        return [np.flatnonzero(group == each) for each in np.unique(group)]

    def divisor(self, records: Array) -> Any:
        """The operator that makes, from these records' Z, what each was divided by."""
        from scipy import sparse
        from scipy.sparse.linalg import aslinearoperator

        event = np.unique(self.event[records], return_inverse=True)[1]
        places = event, np.arange(len(records))
        members, stacked = sparse.csr_array((np.ones(len(event)), places)), self.stacked[records]
        shares = stacked / np.maximum(np.bincount(event, stacked), 1)[event]
        return aslinearoperator(members.T) @ aslinearoperator(sparse.csr_array((shares, places)))

    def check_slowness(self, medium: "Medium", bottom: float = np.inf) -> None:
        media = self.columns or (medium.between(self.surface.min()),)
        fastest = max(each.between(each.top[0], bottom).vp.max() for each in media)
        if self.slowness.max() * fastest >= 1:
            raise DataError(
                f"slowness reaches {self.slowness.max():g}, but P rises through Vp = {fastest:g} "
                f"km/s only below {1 / fastest:.3f} s/km. Leave out the nearest events, or cut "
                "the background's deepest layers."
            )


def located(records: xr.Dataset, user: str) -> Array:
    """Which records have a position and a direction."""
    require(records, user, *_GEOMETRY)
    require_true_times(records, user)
    known = np.isfinite(np.sum([_each(records, name) for name in _GEOMETRY], axis=0))
    if not known.any():
        raise DataError(f"No record has all of {', '.join(_GEOMETRY)}; add what is NaN.")
    return known


def require_true_times(records: xr.Dataset, user: str) -> None:
    if {"moveout_phase", "recorded_slowness"} & {*records.variables}:
        raise ProductError(f"{user} needs true times; give it receiver functions before moveout.")
    if changed := [verb for name, verb in _RESHAPED.items() if name in records.variables]:
        raise ProductError(
            f"{user} cannot model what {changed[0]} does to a waveform. Give it the receiver "
            "functions from before that step."
        )
    if records.time.dtype.kind not in "iuf":
        raise ProductError(f"time must be in seconds after P; got {records.time.dtype} values.")


def accepted(records: xr.Dataset) -> Array:
    if "status" not in records:
        return np.ones(records.sizes["record"], bool)
    return np.broadcast_to(records.status.values == 0, records.sizes["record"])


def component_rows(records: xr.Dataset, user: str) -> list[int]:
    """Where each of the records' components lies in (Z, R, T)."""
    names = [str(name)[-1:].upper() for name in records.component.values]
    if not set(names) <= set(COMPONENTS) or len(set(names)) < len(names):
        raise ProductError(
            f"{user} needs components among Z, R and T, each once; got {', '.join(names)}. "
            "Rotate them, select those, or deconvolve with components='ZRT'."
        )
    return [COMPONENTS.index(name) for name in names]


def stated(records: xr.Dataset, gauss: float | None, source: str | None) -> tuple[Any, Any]:
    """The `gauss` and `source` that were given, or else that the records carry, or else None."""
    if gauss is None and "gauss" in records.variables:
        gauss = _only(records.gauss)
    if source is None and "source" in records.variables:
        source = _only(records.source)
    return (
        None if gauss is None else check.positive("gauss", gauss),
        None if source is None else check.choice("source", source, SOURCES),
    )


def with_background(
    survey: Survey, records: xr.Dataset, background: xr.Dataset, user: str
) -> tuple[Survey, "Medium"]:
    """The survey with the layers under each station, and the layers that stand for them all."""
    from xseis.layered import Medium

    surveyed = records.assign_coords(elevation=("record", -1000 * survey.surface))
    sites = Sites.of(surveyed if has_elevations(records) else records, background, user)
    earth, period = sites.earth, STAIRCASE_PERIOD / survey.gauss
    survey = replace(survey, surface=sites.points[sites.index, 0])
    sites.report_gaps()
    columns = tuple(Medium(*layers) for layers in sites.layers(period))
    if earth.uniform and not earth.on_ground:
        return survey, columns[np.argmin(sites.points[:, 0])]
    alike = earth.uniform and earth.ground is None
    survey = replace(survey, columns=columns, site=sites.index, kind=0 if alike else sites.index)
    return survey, _typical(columns, np.bincount(sites.index))


def _typical(columns: tuple["Medium", ...], records: Array) -> "Medium":
    """The column that is most like the others, going by Vs at their depths."""
    depth = np.quantile(np.concatenate([each.top for each in columns]), np.linspace(0, 1, 100))
    slowness = np.array([1 / each.vs[each.layer(depth + 1e-6)] for each in columns])
    middle = np.median(np.repeat(slowness, records, axis=0), axis=0)
    return columns[np.argmin(np.abs(slowness - middle).sum(axis=1))]


def unperturbed(survey: Survey, medium: "Medium", *, multiples: bool) -> Array:
    """The (record, [Z, R, T], time) of the background: its direct P, or its whole response."""
    traces = np.zeros((len(survey.event), 3, len(survey.time)))
    if multiples:
        survey.check_slowness(medium)
        for records in survey.event_groups(len(survey.event)):
            traces[records, :2] = _reverberations(survey, records, medium)
        return traces
    traces[:, :2] = np.exp(-((survey.gauss * survey.time) ** 2))
    traces[:, 1] *= direct_ratios(survey, medium)[:, None]
    return traces


def direct_ratios(survey: Survey, medium: "Medium") -> Array:
    """R over Z of each record's direct P."""
    from xseis.layered import direct_ratio

    ratio = np.empty(len(survey.event))
    places = np.c_[survey.surface, np.broadcast_to(survey.kind, len(ratio))]
    _, firsts, place = np.unique(places, axis=0, return_index=True, return_inverse=True)
    for index, first in enumerate(firsts):
        here = place == index
        ratio[here] = direct_ratio(survey.under(medium, first), survey.slowness[here])
    return ratio


def _reverberations(survey: Survey, records: Array, medium: "Medium") -> Array:
    """The exact (record, [Z, R], time) of the layers, for records that share a source."""
    from scipy import fft
    from scipy.interpolate import CubicSpline

    from xseis.layered import surface_response

    step, lead = 0.2 / survey.gauss, max(-survey.time[0], 0) + 6 / survey.gauss
    size = fft.next_fast_len(int(2 * (lead + max(survey.time[-1], 0)) / step), real=True)
    decay = 8 / (size * step)  # complex frequencies keep late multiples from wrapping round
    omega = 2 * np.pi * fft.rfftfreq(size, step)
    omega = omega[omega < 9 * survey.gauss] - 1j * decay
    spectra = np.array(
        [
            np.broadcast_arrays(
                *surface_response(survey.under(medium, i), survey.slowness[i], omega),
                omega,
            )[:2]
            for i in records
        ]
    )
    if survey.stacked[records].any():
        spectra /= spectra[survey.stacked[records], 0].mean(axis=0)
    pulse = np.exp(-((omega / 2 / survey.gauss) ** 2) - 1j * omega * lead)
    elapsed = step * np.arange(size)
    traces = fft.irfft(spectra * pulse, size) * np.exp(decay * elapsed)
    traces *= np.sqrt(np.pi) / (survey.gauss * step)
    return CubicSpline(elapsed - lead, traces, axis=-1)(survey.time)


def _each(records: xr.Dataset, name: str, kind: type = float) -> Array:
    return records[name].values.astype(kind)


def _only(values: xr.DataArray) -> Any:
    distinct = np.unique(values.values[values.notnull().values])
    if len(distinct) > 1:
        raise DataError(
            f"These records mix {values.name} = {check.listing(distinct)}. Select one kind."
        )
    return distinct.tolist()[0] if len(distinct) else None
