"""The cycle that both inversions share: trace rays, solve, relocate."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import xarray as xr

from xseis import inverse
from xseis.core import Array, Checkpoint, PathLike, warn

from ._arrivals import Arrivals
from ._joint import ArrivalTimes, Events, Relocation
from ._spaces import Profile, Volume
from ._study import Settings, Study
from ._weights import ErrorModel, distances
from .relocation._velocities import DifferentialTimes, WithDifferences

#: The most that ln velocity changes in one iteration; rays are not linear beyond it.
_LONGEST_STEP = 0.15
_SOLVER = inverse.Solver(iterations=150, tolerance=1e-4)


def iterate(
    space: Profile | Volume,
    study: Study,
    folder: PathLike | None = None,
    differential_times: xr.Dataset | None = None,
) -> tuple[Relocation, float]:
    """The events in the improved model, and the smoothing."""
    settings, arrivals = study.settings, space.arrivals
    term = ArrivalTimes(space, study.first.of_events(study.trusted), settings.reweight)
    state = inverse.State(np.r_[np.zeros(space.size), study.corrections.ravel()], term.start)
    choice = inverse.HeldOut(arrivals.event, settings.seed, dear=isinstance(space, Volume))
    data: inverse.Term = term
    identity: list[Any] = [space, state, replace(settings, iterations=0)]
    if differential_times is not None:
        links = DifferentialTimes.of_product(
            differential_times, study.picks, space, study.points, "invert_travel_times"
        )
        data = both = WithDifferences(term, links)
        choice.groups, identity = both.events, [*identity, links.links]
    if settings.smoothing:
        choice.damping, choice.tuning = settings.smoothing**2, False
    checkpoint = Checkpoint(folder, "tomography", *identity)
    if latest := checkpoint.latest(range(1, settings.iterations + 1)):
        saved: dict[str, Any] = {name: values[()] for name, values in latest[1].items()}
        choice.damping, choice.tuning = saved.pop("damping"), saved.pop("tuning")
        events = Events._make(saved.pop(name) for name in Events._fields)
        state = inverse.State(**saved, own=events)

    def save(state: inverse.State) -> None:
        piece: dict[str, Any] = state._asdict() | {
            "damping": choice.damping,
            "tuning": choice.tuning,
        }
        checkpoint.save(state.iteration, piece.pop("own")._asdict() | piece)

    def limit(step: Array, _: Array) -> Array:
        return np.r_[step[: space.size].clip(-_LONGEST_STEP, _LONGEST_STEP), step[space.size :]]

    delays = _delay_weights(arrivals, term.start.guess, ErrorModel(*term.start.errors), settings)
    steps = inverse.Steps(settings.iterations, limit)
    result = inverse.gauss_newton(
        data, lambda fit: fit.priors(delays), choice, state, steps, _SOLVER, save
    )
    found = cast(Relocation, result.fit if data is term else result.fit.parts[0])
    if result.verdict == inverse.Verdict.WORSE:
        warn(
            f"The result fits the picks worse than its start: the mean residual rose from "
            f"{result.start_misfit:.3g} to {found.misfit:.3g} s. The smoothing may have erased the "
            "start's station corrections. Try a lower one, or keep the start."
        )
    elif result.verdict:
        warn("The solver did not converge in the last iteration. Raise smoothing or widen spacing.")
    return found, float(np.sqrt(choice.damping))


def _delay_weights(
    arrivals: Arrivals, points: Array, errors: ErrorModel, settings: Settings
) -> Array:
    """Large corrections are likelier where the first residuals are: for S, and at far stations."""
    rays = 2 * len(arrivals.stations)
    if not settings.station_corrections:
        return np.full(rays, np.inf)
    count = np.maximum(np.bincount(arrivals.ray, minlength=rays), 1)
    distance = np.bincount(arrivals.ray, distances(arrivals, points), rays) / count
    by_phase = np.tile(arrivals.phase_weights / arrivals.phase_weights.max(), rays // 2)
    return by_phase / np.hypot(1, errors.growth(distance))
