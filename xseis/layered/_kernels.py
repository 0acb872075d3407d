"""Roots of the Rayleigh and Love period equations, for many layered models at once.

One evaluation carries the decaying solution from the half-space to the surface. It gives the
secular function, and also the number of modes slower than the trial velocity: the negative pivots
of the stack's dynamic stiffness (Wittrick & Williams 1971), which for Love waves is Sturm's count.
The count brackets the wanted mode however close its neighbours lie, so no scan is needed, and
the secant method follows the root from one period to the next in three or four evaluations.

Models run side by side in `LANES` lanes. Each loop over lanes is free of branches and library
calls, and its rows lie at constant offsets in one array, so that it compiles to SIMD.
"""

import math

import numpy as np

from xseis.core import Array
from xseis.core._jit import inlined, kernel

LANES = 32

# Rows of one layer in the model table.
THICKNESS, P_SLOWNESS2, S_SLOWNESS2, RIGIDITY, DENSITY = (LANES * row for row in range(5))
TABLE_SIZE = 5 * LANES

# Rows of the work array. The last five are the 2 x 2 minors of two Rayleigh solutions in
# horizontal and vertical displacement (U, W) and shear and normal traction (T, S); the minor WS
# is -UT. A Love solution keeps its displacement in UW and its traction in TS.
OMEGA, VELOCITY, WAVENUMBER, SLOWNESS2, VALUE, COUNT, UW, UT, US, WT, TS = (
    LANES * row for row in range(11)
)
WORK_SIZE = 11 * LANES

# A layer with less than π of vertical S phase has no mode of its own to upset the count.
MOST_PHASE = 3.0
# Beyond this many e-foldings a layer is a half-space, to rounding.
MOST_DECAY = 40.0
DOUBLINGS = 4
COSH_SERIES = tuple(1 / math.factorial(2 * n) for n in range(9, 0, -1))
SINH_SERIES = tuple(1 / math.factorial(2 * n + 1) for n in range(8, -1, -1))


@inlined
def _hyperbolic(r2: float, depth: float) -> tuple[float, float, float]:
    """cosh(rd), sinh(rd)/r, and the growth exp(rd), which is 1 where r² is negative.

    Both are entire functions of r², so one series serves waves that travel and that decay.
    """
    r = math.sqrt(max(r2, 0.0))
    if r * depth > MOST_DECAY:
        depth = MOST_DECAY / r
    z = r2 * depth * depth * 0.25**DOUBLINGS
    excess, sinh = 0.0, 0.0
    for n in range(9):
        excess = (excess + COSH_SERIES[n]) * z
        sinh = sinh * z + SINH_SERIES[n]
    for _ in range(DOUBLINGS):
        sinh += sinh * excess
        excess *= 2 * excess + 4
    cosh, sinh = 1 + excess, sinh * depth
    return cosh, sinh, cosh + r * sinh if r2 > 0 else 1.0


@kernel
def _steps(layer: Array, work: Array, lanes: int) -> int:
    """Into how many steps a layer must be cut, in the lane that needs most."""
    steps = 1
    while True:
        limit, exceeded = (MOST_PHASE * steps) ** 2, 0
        for i in range(lanes):
            reach = work[OMEGA + i] * layer[THICKNESS + i]
            exceeded += reach * reach * (layer[S_SLOWNESS2 + i] - work[SLOWNESS2 + i]) > limit
        if exceeded == 0:
            return steps
        steps += 1 + steps // 4


@inlined
def _store_minors(
    work: Array, i: int, m: float, p: float, potentials: tuple[float, float, float, float, float]
) -> None:
    """Minors of the P and S potentials (φφ', φχ, φχ', φ'χ, φ'χ') as minors of motion and stress."""
    a, b, d, e, g = potentials
    n = m - p
    work[UW + i] = 2 * a - b + g
    work[UT + i] = (m + n) * a - n * b + m * g
    work[US + i] = -p * d
    work[WT + i] = p * e
    work[TS + i] = n * n * b - 2 * m * n * a - m * m * g


@kernel
def _rayleigh_step(layer: Array, work: Array, lanes: int, fraction: float) -> None:
    for i in range(lanes):
        velocity2 = work[VELOCITY + i] ** 2
        depth = work[WAVENUMBER + i] * layer[THICKNESS + i] * fraction
        rp2 = 1 - velocity2 * layer[P_SLOWNESS2 + i]
        rs2 = 1 - velocity2 * layer[S_SLOWNESS2 + i]
        cp, sp, p_growth = _hyperbolic(rp2, depth)
        cs, ss, s_growth = _hyperbolic(rs2, depth)
        tp, ts = rp2 * sp, rs2 * ss

        # Tractions are in units of kc², which leaves twice the rigidity over c², and the density.
        m, p = 2 * layer[RIGIDITY + i] * work[SLOWNESS2 + i], layer[DENSITY + i]
        n = m - p
        scale = 1 / (p * p * p_growth * s_growth)
        uw, ut, wt, stress = work[UW + i], work[UT + i], work[WT + i], work[TS + i]
        a = scale * ((m + n) * ut - m * n * uw + stress)
        b = scale * (2 * m * ut - m * m * uw + stress)
        d = scale * -p * work[US + i]
        e = scale * p * wt
        g = scale * (n * n * uw - 2 * n * ut - stress)

        b, d, e, g = cs * b - ss * d, cs * d - ts * b, cs * e - ss * g, cs * g - ts * e
        b, d, e, g = cp * b - sp * e, cp * d - sp * g, cp * e - tp * b, cp * g - tp * d
        _store_minors(work, i, m, p, (a, b, d, e, g))

        # The pivot joins what lies below to this layer with its top clamped. Its determinant has
        # the sign of the change in UW; if that is positive, its diagonal tells 0 from 2.
        clamped_uw = 2 - 2 * cp * cs + sp * ss + tp * ts
        diagonal = (p * (cp * ss - tp * cs) * uw + clamped_uw * wt) * uw
        crossed = (work[UW + i] < 0) != (uw < 0)
        work[COUNT + i] += 1.0 if crossed else (2.0 if diagonal < 0 else 0.0)


@inlined
def _rayleigh_surface(work: Array, i: int, water: Array) -> None:
    """The free surface, or the load of the water and the modes that the water itself holds."""
    cosh, sinh = 1.0, 0.0
    thickness, vp, density = water[i, 0], water[i, 1], water[i, 2]
    if thickness > 0:
        r2, depth = 1 - (work[VELOCITY + i] / vp) ** 2, work[WAVENUMBER + i] * thickness
        phase = math.sqrt(abs(r2)) * depth
        if r2 < 0:
            cosh, sinh = math.cos(phase), depth * math.sin(phase) / phase
            work[COUNT + i] += math.floor(phase / math.pi + 0.5)
        else:
            sinh = depth * math.tanh(phase) / phase if phase > 0 else depth
    value = cosh * work[TS + i] - density * sinh * work[WT + i]
    work[VALUE + i] = value
    if value * cosh * work[UW + i] < 0:
        work[COUNT + i] += 1
    elif work[WT + i] * work[UW + i] < 0:
        work[COUNT + i] += 2


@kernel
def _love_step(layer: Array, work: Array, lanes: int, fraction: float) -> None:
    for i in range(lanes):
        r2 = 1 - work[VELOCITY + i] ** 2 * layer[S_SLOWNESS2 + i]
        cosh, sinh, growth = _hyperbolic(r2, work[WAVENUMBER + i] * layer[THICKNESS + i] * fraction)
        rigidity, motion, traction = layer[RIGIDITY + i], work[UW + i], work[TS + i]
        scale = 1 / (growth * rigidity)
        work[UW + i] = scale * (cosh * rigidity * motion - sinh * traction)
        work[TS + i] = scale * rigidity * (cosh * traction - rigidity * r2 * sinh * motion)
        work[COUNT + i] += 1.0 if (work[UW + i] < 0) != (motion < 0) else 0.0


@kernel
def _evaluate(table: Array, water: Array, love: bool, work: Array, lanes: int) -> None:
    """Fill VALUE and COUNT for each lane's OMEGA and VELOCITY."""
    base = table[-1]
    for i in range(lanes):
        slowness = 1 / work[VELOCITY + i]
        work[WAVENUMBER + i], work[SLOWNESS2 + i] = work[OMEGA + i] * slowness, slowness**2
        work[COUNT + i] = 0.0
        rs = math.sqrt(max(1 - work[VELOCITY + i] ** 2 * base[S_SLOWNESS2 + i], 0.0))
        if love:
            work[UW + i], work[TS + i] = 1.0, -base[RIGIDITY + i] * rs
        else:
            rp = math.sqrt(1 - work[VELOCITY + i] ** 2 * base[P_SLOWNESS2 + i])
            m = 2 * base[RIGIDITY + i] * slowness**2
            _store_minors(work, i, m, base[DENSITY + i], (0.0, 1.0, -rs, -rp, rp * rs))
    for index in range(len(table) - 2, -1, -1):
        layer = table[index]
        steps = _steps(layer, work, lanes)
        for _ in range(steps):
            if love:
                _love_step(layer, work, lanes, 1 / steps)
            else:
                _rayleigh_step(layer, work, lanes, 1 / steps)
    for i in range(lanes):
        if love:
            work[VALUE + i] = work[TS + i]
            work[COUNT + i] += work[TS + i] * work[UW + i] > 0
        else:
            _rayleigh_surface(work, i, water)


# The state of one lane's search for one root.
SEARCH = np.dtype(
    [(name, np.int64) for name in ("period", "tries")]
    + [(name, np.float64) for name in ("floor", "ceiling", "low", "high", "stride")]
    + [(name, np.float64) for name in ("last_velocity", "last_value", "slope")]
)
SEARCHING = -1.0
NEAR = 0.02


@inlined
def _advance(search: np.void, work: Array, i: int, mode: int, tolerance: float) -> float:
    """Use an evaluation: return the root, NaN if there is none, or SEARCHING with a new trial."""
    velocity, value, count = work[VELOCITY + i], work[VALUE + i], work[COUNT + i]
    below = count <= mode
    if (below and velocity >= search["ceiling"]) or not math.isfinite(value):
        return np.nan
    if below:
        search["low"] = velocity
    else:
        search["high"] = velocity
    low, high = search["low"], search["high"]
    if high - low < tolerance * velocity:
        return 0.5 * (low + high) if low > search["floor"] else np.nan

    moved = velocity - search["last_velocity"]
    if search["tries"] > 0:
        search["slope"] = (value - search["last_value"]) / moved
    trial = velocity - value / search["slope"]
    stalled = search["tries"] > 8 and search["tries"] % 2 == 0
    if mode <= count <= mode + 1 and low <= trial <= min(high, search["ceiling"]) and not stalled:
        if abs(trial - velocity) < tolerance * velocity:
            if search["tries"] > 0 and abs(moved) < NEAR * velocity:
                return trial
            trial = velocity * (1 + (0.5 if below else -0.5) * tolerance)
    else:
        stride = search["stride"] * velocity
        search["stride"] *= 3
        middle = 0.5 * (low + high)
        trial = min(velocity + stride, middle) if below else max(velocity - stride, middle)
    search["last_velocity"], search["last_value"] = velocity, value
    search["tries"] += 1
    work[VELOCITY + i] = min(trial, search["ceiling"])
    return SEARCHING


@inlined
def _extrapolate(log_omega: Array, roots: Array, index: int) -> float:
    """The next root, from the last three or as many as there are."""
    guess = roots[index - 1]
    if index < 2 or math.isnan(roots[index - 2]):
        return guess
    x = log_omega
    slope = (guess - roots[index - 2]) / (x[index - 1] - x[index - 2])
    if index > 2 and not math.isnan(roots[index - 3]):
        earlier = (roots[index - 2] - roots[index - 3]) / (x[index - 2] - x[index - 3])
        slope += (slope - earlier) * (x[index] - x[index - 2]) / (x[index - 1] - x[index - 3])
    return min(max(guess + slope * (x[index] - x[index - 1]), 0.8 * guess), 1.5 * guess)


@inlined
def _begin(search: np.void, work: Array, i: int, omega: float, guess: float) -> None:
    search["low"], search["high"] = search["floor"], np.inf
    search["tries"], search["stride"] = 0, NEAR / 2
    work[OMEGA + i] = omega
    work[VELOCITY + i] = guess if search["floor"] < guess < search["ceiling"] else search["ceiling"]


@kernel
def _follow_roots(
    table: Array,
    water: Array,
    love: bool,
    work: Array,
    omega: Array,
    mode: int,
    tolerance: float,
    roots: Array,
) -> None:
    """Each lane walks through the periods at its own pace."""
    lanes, log_omega = len(roots), np.log(omega)
    searches = np.empty(lanes, SEARCH)
    for i in range(lanes):
        largest = 1 / water[i, 1] ** 2 if water[i, 0] > 0 and not love else 0.0
        for layer in table:
            largest = max(largest, layer[S_SLOWNESS2 + i])
        search, slowest = searches[i], 1 / math.sqrt(largest)
        search["floor"] = 0.2 * slowest
        search["ceiling"] = 1 / math.sqrt(table[-1, S_SLOWNESS2 + i])
        search["period"], search["slope"] = 0, np.nan
        _begin(search, work, i, omega[0], 1.05 * slowest)
    while lanes > 0:
        _evaluate(table, water, love, work, lanes)
        for i in range(lanes):
            search = searches[i]
            index = search["period"]
            if index == len(omega):
                continue
            root = _advance(search, work, i, mode, tolerance)
            if root == SEARCHING:
                continue
            roots[i, index] = root
            search["period"] = index = index + 1
            if index < len(omega):
                _begin(search, work, i, omega[index], _extrapolate(log_omega, roots[i], index))
        while lanes > 0 and searches[lanes - 1]["period"] == len(omega):
            lanes -= 1


@kernel
def _group_velocities(
    table: Array, water: Array, love: bool, work: Array, omega: Array, roots: Array, group: Array
) -> None:
    """Group velocity from the slopes of the secular function at each root."""
    lanes = len(roots)
    slopes, nudge = np.empty((2, lanes)), np.empty(lanes)
    for index in range(len(omega)):
        slopes[:] = 0.0
        for i in range(lanes):
            # Stay well clear of the branch point at the half-space's velocity.
            room = 1 - roots[i, index] * math.sqrt(table[-1, S_SLOWNESS2 + i])
            nudge[i] = min(max(0.01 * room, 1e-12), 1e-6)
        for axis in range(2):
            for sign in (-1.0, 1.0):
                for i in range(lanes):
                    work[VELOCITY + i], work[OMEGA + i] = roots[i, index], omega[index]
                    work[(VELOCITY, OMEGA)[axis] + i] *= 1 + sign * nudge[i]
                _evaluate(table, water, love, work, lanes)
                for i in range(lanes):
                    slopes[axis, i] += sign * work[VALUE + i]
        for i in range(lanes):
            group[i, index] = roots[i, index] / (1 + slopes[1, i] / slopes[0, i])


@kernel
def solve(
    models: Array,
    water: Array,
    omega: Array,
    love: bool,
    mode: int,
    tolerance: float,
    with_group: bool,
) -> Array:
    """Phase and group velocity, shaped (2, model, period), for falling `omega`.

    `models` is (4, model, layer): thickness, vp, vs, density. `water` is (model, 3): its
    thickness, vp and density.
    """
    thickness, vp, vs, density = models[0], models[1], models[2], models[3]
    count, layers = vs.shape
    velocities = np.full((2, count, len(omega)), np.nan)
    table, work = np.empty((layers, TABLE_SIZE)), np.empty(WORK_SIZE)
    for start in range(0, count, LANES):
        stop = min(start + LANES, count)
        for model in range(start, stop):
            i = model - start
            for layer in range(layers):
                table[layer, THICKNESS + i] = thickness[model, layer]
                table[layer, P_SLOWNESS2 + i] = 1 / vp[model, layer] ** 2
                table[layer, S_SLOWNESS2 + i] = 1 / vs[model, layer] ** 2
                table[layer, RIGIDITY + i] = density[model, layer] * vs[model, layer] ** 2
                table[layer, DENSITY + i] = density[model, layer]
        roots, above = velocities[0, start:stop], water[start:stop]
        _follow_roots(table, above, love, work, omega, mode, tolerance, roots)
        if with_group:
            _group_velocities(table, above, love, work, omega, roots, velocities[1, start:stop])
    return velocities
