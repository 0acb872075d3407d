"""How much of an apparent anisotropy uneven sources of noise could explain.

Under noise of intensity B(θ), a path kr radians long has its phase velocity raised by the fraction
B″ / (2 B (kr)²), and its group velocity lowered by about as much (Weaver, Froment & Campillo 2009,
J. Acoust. Soc. Am. 126, 1817). B is the sum of both ways along the path, as its sides are folded.
"""

import numpy as np
import xarray as xr

from xseis.core import BEAMS, Array, BeamStatus, ProductError, check, conform, require, warn

_ORDERS = np.array([2, 4, 6])
#: A term that the curves show counts if it is this many standard errors.
_SURE = 3.5
_FEWEST_PATHS = 20
#: The estimates run low, so sources could explain a term if they give this share of it.
_SHARE = 0.4
#: A term is no result below this share of the larger one, or this fraction of the velocity.
_MINOR, _NEGLIGIBLE = 1 / 3, 0.001
#: A beam's side lobes hide any intensity below this share of the mean.
_FAINTEST = 0.05
#: A beam serves the periods within this factor of its own.
_PERIOD_REACH = 1.25
#: Its velocity must be within this fraction of the curves'; groups may be much slower.
_VELOCITY_REACH = 0.15


def with_source_bias(fit: xr.Dataset, curves: xr.Dataset, beam: xr.Dataset | None) -> xr.Dataset:
    """The fit with `source_bias_2` and `source_bias_4`, and a warning where they rival it."""
    lit = {} if beam is None else _intensities(beam, fit)
    if beam is not None:
        require(curves, "anisotropy with a beam", "distance")
    bias = np.full((2, *fit.status.shape), np.nan)
    angle = np.radians(fit.path_direction.values)
    for wave, period in np.argwhere(fit.status.values == 0) if "distance" in curves.coords else ():
        at, distance = {"wave": wave, "period": period}, curves.distance.values
        speed, velocity = fit.isotropic_velocity[at].item(), fit.path_velocity[at].values
        used = np.isfinite(velocity) & (distance > 0)
        if not used.any():
            continue
        # Half of 1 / (kr)², for each path.
        nearness = (speed * fit.period.values[period] / (2 * np.pi * distance[used])) ** 2 / 2
        patterns = [lit.get((wave, period))]
        if "snr" in curves and curves.snr[at].shape == angle.shape:
            patterns.append(_snr_pattern(curves.snr[at].values, angle, distance))
        guesses = [
            speed * nearness * _curvature(pattern, angle[used])
            for pattern in patterns
            if pattern is not None
        ]
        if used.sum() >= _FEWEST_PATHS:
            guesses.append(_fading_part(velocity[used], angle[used], nearness))
        if guesses:
            terms = np.linalg.lstsq(_harmonics(angle[used])[:, :5], np.transpose(guesses))[0]
            bias[:, wave, period] = np.hypot(terms[1::2], terms[2::2]).max(axis=1)
    dims = fit.status.dims
    fit = fit.assign(source_bias_2=(dims, bias[0]), source_bias_4=(dims, bias[1]))
    _warn_if_explained(fit, beam is not None)
    return fit


def _warn_if_explained(fit: xr.Dataset, has_beam: bool) -> None:
    least = np.maximum(
        _MINOR * np.maximum(fit.amplitude_2, fit.amplitude_4), _NEGLIGIBLE * fit.isotropic_velocity
    )
    places = []
    for order in (2, 4):
        size, error = fit[f"amplitude_{order}"], fit[f"amplitude_{order}_error"]
        doubtful = (size > np.maximum(2 * error, least)) & (
            fit[f"source_bias_{order}"] > _SHARE * size
        )
        places += [
            f"the {order}θ term of {wave} at "
            f"{check.listing(f'{each:.3g}' for each in fit.period.values[row])} s"
            for wave, row in zip(fit.wave.values, doubtful.values, strict=True)
            if row.any()
        ]
    if places:
        warn(
            f"Uneven sources of noise could explain {'; '.join(places)}: compare source_bias_2 and "
            "source_bias_4 with the amplitudes. Their bias falls with the square of distance, so "
            "see whether the longer pairs alone agree"
            + ("." if has_beam else ", and pass beam=correlations.seis.beamform(periods).")
        )


def _intensities(beam: xr.Dataset, fit: xr.Dataset) -> dict[tuple[int, int], Array]:
    """The harmonics of ln B that the beam gives, by index of the fit's wave and period."""
    beam = conform(beam, (BEAMS,), "beam of anisotropy")
    require(beam, "beam of anisotropy", "intensity", "intensity_velocity", "status")
    direction = beam.back_azimuth.values
    if np.diff(np.sort(direction % 360), append=(direction % 360).min() + 360).max() > 20:
        raise ProductError("The beam lacks some back azimuths. Give anisotropy the whole circle.")
    found, waves = {}, list(beam.wave.values)
    for wave, period in np.ndindex(fit.status.shape):
        apart = np.abs(np.log(beam.period.values / fit.period.values[period]))
        if fit.wave.values[wave] not in waves or apart.min() > np.log(_PERIOD_REACH):
            continue
        one = beam.isel(wave=waves.index(fit.wave.values[wave]), period=apart.argmin())
        # An aliased beam may have followed some other velocity than the wave's.
        faster = np.log(one.intensity_velocity / fit.isotropic_velocity.values[wave, period]).item()
        is_wave = -_VELOCITY_REACH < faster < _VELOCITY_REACH * (1 if fit.kind == "phase" else 4)
        if is_wave and one.intensity.notnull().all() and one.status != BeamStatus.UNRESOLVED:
            ahead = one.intensity.values
            folded = (ahead + np.interp(direction + 180, direction, ahead, period=360)) / 2
            logarithm = np.log(np.maximum(folded, _FAINTEST))
            found[wave, period] = np.linalg.lstsq(_harmonics(np.radians(direction)), logarithm)[0][
                1:
            ]
    if missed := sum(tuple(at) not in found for at in np.argwhere(fit.status.values == 0)):
        warn(
            f"The beam is missing, unresolved or aliased for {missed} of the {fit.status.size} "
            "waves and periods, where the curves alone judge the sources. Beamform all the pairs, "
            "at the curves' periods."
        )
    return found


def _snr_pattern(snr: Array, angle: Array, distance: Array) -> Array | None:
    """The harmonics of ln B. An arrival's amplitude is B along its path, times a power of r."""
    known = np.isfinite(snr + angle) & (snr > 0) & (distance > 0)
    if known.sum() < _FEWEST_PATHS:
        return None
    matrix = np.column_stack([np.log(distance[known]), _harmonics(angle[known])])
    return _sure_terms(matrix, np.log(snr[known]), 2)


def _fading_part(velocity: Array, angle: Array, nearness: Array) -> Array:
    """The variation with azimuth that fades as 1 / r², which that of the rock does not."""
    steady = _harmonics(angle)[:, :5]
    fading = steady * (nearness / nearness.mean())[:, None]
    return fading[:, 1:] @ _sure_terms(np.hstack([steady, fading]), velocity, 6)


def _sure_terms(matrix: Array, data: Array, first: int) -> Array:
    """The fitted pairs of cosine and sine terms from `first` on; 0 if within their errors."""
    inverse = np.linalg.pinv(matrix, 1e-8)
    values = inverse @ data
    # Each residual stands for its own path's error, enlarged by how far it drew the fit to itself.
    leverage = np.einsum("ij,ji->i", matrix, inverse)
    errors = inverse[first:] * (data - matrix @ values) / np.maximum(1 - leverage, 0.01)
    pairs, errors = values[first:].reshape(-1, 2), errors.reshape(-1, 2, data.size)
    squares = np.sum(pairs**2, axis=1)
    spread = np.linalg.norm(np.einsum("oi,oip->op", pairs, errors), axis=1)
    return np.ravel(pairs * (squares > _SURE * spread)[:, None])


def _harmonics(angle: Array) -> Array:
    """Columns of 1, cos 2θ, sin 2θ, cos 4θ and so on."""
    waves = [function(order * angle) for order in _ORDERS for function in (np.cos, np.sin)]
    return np.column_stack([np.ones_like(angle), *waves])


def _curvature(pattern: Array, angle: Array) -> Array:
    """B″ / B, from the harmonics of ln B."""
    terms = (pattern[::2] - 1j * pattern[1::2]) * np.exp(1j * np.outer(angle, _ORDERS))
    return (terms @ -(_ORDERS**2)).real + (terms @ (1j * _ORDERS)).real ** 2
