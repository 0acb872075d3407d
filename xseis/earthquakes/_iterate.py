"""The cycle that both inversions share: trace rays, solve, relocate."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from xseis.core import KM_PER_DEGREE, Array, thread_map

from ._arrivals import Arrivals
from ._catalogue import event_verdicts
from ._joint import JointProblem, Step
from ._search import corrected, search
from ._solution import Solution
from ._spaces import Profile, Volume
from ._study import Settings
from ._tables import TimeTables
from ._weights import ErrorModel, distances, likeliest_errors

#: The most that ln velocity changes in one iteration; rays are not linear beyond it.
_LONGEST_STEP = 0.15
#: Outliers are judged by an event's own scatter, up to this many times that of a typical event.
_NOISIEST = 1.5


@dataclass(frozen=True)
class Outcome:
    """The final model and locations, and the `fits` (iteration, [mean |residual|, picks], wave)."""

    step: Step
    solution: Solution
    tables: TimeTables
    fits: Array
    smoothing: float


def iterate(
    space: Profile | Volume, start: Solution, corrections: Array, settings: Settings
) -> Outcome:
    """Improve the model and the locations, from a first solution."""

    def relocate(
        step: Step, guess: Array, last: Solution
    ) -> tuple[TimeTables, Solution, ErrorModel]:
        errors = likeliest_errors(last) if settings.reweight else ErrorModel()
        most_scatter = _NOISIEST * float(np.median(last.events.scatter))
        tables = space.tables(step.anomaly)
        arrivals = errors.applied(corrected(space.arrivals, step.corrections), guess)
        events = search(tables, arrivals, space.box, guess, most_scatter)
        return tables, Solution.at(tables, arrivals, events), errors

    step, points = Step(np.zeros(space.size), corrections.ravel()), start.events.points
    tables, solution, errors = relocate(step, points, start)
    delay_weight = _delay_weights(space.arrivals, points, errors)
    if not settings.station_corrections:
        delay_weight[:] = np.inf
    fits, smoothing, tuning = [_fit(solution)], settings.smoothing, settings.smoothing is None
    for _ in range(settings.iterations):
        points = solution.events.points
        derivatives = space.derivatives(tables, step.anomaly, points)
        del tables  # the next ones need the room
        problem = JointProblem(solution, derivatives, step, delay_weight)
        bases = space.bases(derivatives)
        if tuning:
            before, smoothing = (
                smoothing,
                problem.best_smoothing(bases[0], smoothing, settings.seed),
            )
            tuning = smoothing != before or isinstance(space, Profile)
        solved = thread_map(partial(problem.solve, smoothing=smoothing), bases, "Solving", "mesh")
        anomaly, delays = (np.mean(parts, axis=0) for parts in zip(*solved, strict=True))
        step = Step(
            anomaly.clip(step.anomaly - _LONGEST_STEP, step.anomaly + _LONGEST_STEP), delays
        )
        moves = problem.moves(step) / [1, KM_PER_DEGREE, KM_PER_DEGREE]
        moves[:, 2] /= np.cos(np.radians(points[:, 1]))
        del problem, derivatives
        tables, solution, _ = relocate(step, points + moves, solution)
        fits.append(_fit(solution))
    return Outcome(step, solution, tables, np.array(fits), smoothing or np.nan)


def _delay_weights(arrivals: Arrivals, points: Array, errors: ErrorModel) -> Array:
    """Large corrections are likelier where the first residuals are: for S, and at far stations."""
    rays = 2 * len(arrivals.stations)
    count = np.maximum(np.bincount(arrivals.ray, minlength=rays), 1)
    distance = np.bincount(arrivals.ray, distances(arrivals, points), rays) / count
    by_phase = np.tile(arrivals.phase_weights / arrivals.phase_weights.max(), rays // 2)
    return by_phase / np.hypot(1, errors.growth(distance))


def in_use(solution: Solution) -> Array:
    """The picks that are no outliers, of events that can be trusted."""
    return (solution.trust > 0) & (event_verdicts(solution) == 0)[solution.arrivals.event]


def _fit(solution: Solution) -> Array:
    used = in_use(solution)
    phase, size = solution.arrivals.phase[used], np.abs(solution.residual[used])
    count = np.bincount(phase, minlength=2)
    return np.array([np.bincount(phase, size, 2) / np.where(count, count, np.nan), count])
