"""The cycle that both inversions share: trace rays, solve, relocate."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from xseis.core import KM_PER_DEGREE, Array, thread_map

from ._catalogue import event_verdicts
from ._joint import JointProblem, Step
from ._search import Solution, corrected, search
from ._spaces import Profile, Volume
from ._study import Settings
from ._tables import TimeTables

#: The most that ln velocity changes in one iteration; rays are not linear beyond it.
_LONGEST_STEP = 0.15


@dataclass(frozen=True)
class Outcome:
    """The final model and locations, and the `fits` (iteration, [mean |residual|, picks], wave)."""

    step: Step
    solution: Solution
    tables: TimeTables
    fits: Array
    smoothing: float


def iterate(
    space: Profile | Volume, points: Array, corrections: Array, settings: Settings
) -> Outcome:
    """Improve the model and the locations, which start at `points`."""

    def relocate(step: Step, guess: Array) -> tuple[TimeTables, Solution]:
        tables, arrivals = space.tables(step.anomaly), corrected(space.arrivals, step.corrections)
        return tables, Solution.at(tables, arrivals, search(tables, arrivals, space.box, guess))

    step = Step(np.zeros(space.size), corrections.ravel())
    tables, solution = relocate(step, points)
    fits, smoothing, tuning = [_fit(solution)], settings.smoothing, settings.smoothing is None
    for _ in range(settings.iterations):
        points = solution.events.points
        derivatives = space.derivatives(tables, step.anomaly, points)
        del tables  # the next ones need the room
        problem = JointProblem(solution, derivatives, step, settings.station_corrections)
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
        tables, solution = relocate(step, points + moves)
        fits.append(_fit(solution))
    return Outcome(step, solution, tables, np.array(fits), smoothing or np.nan)


def in_use(solution: Solution) -> Array:
    """The picks that are no outliers, of events that can be trusted."""
    return (solution.trust > 0) & (event_verdicts(solution) == 0)[solution.arrivals.event]


def _fit(solution: Solution) -> Array:
    used = in_use(solution)
    phase, size = solution.arrivals.phase[used], np.abs(solution.residual[used])
    count = np.bincount(phase, minlength=2)
    return np.array([np.bincount(phase, size, 2) / np.where(count, count, np.nan), count])
