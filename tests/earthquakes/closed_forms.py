"""Travel times that owe nothing to the eikonal solver, on a sphere of radius 6,371 km."""

import numpy as np
from scipy.optimize import brentq

RADIUS = 6371.0


def cartesian(depth, latitude, longitude):
    north, east = np.radians(latitude), np.radians(longitude)
    unit = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.stack([(RADIUS - depth) * part for part in unit], axis=-1)


def chord(one, other):
    """km between points (depth, latitude, longitude)."""
    return np.linalg.norm(cartesian(*one) - cartesian(*other), axis=-1)


def arc(one, other):
    """km along the surface."""
    return 2 * RADIUS * np.arcsin(chord((0, *one[1:]), (0, *other[1:])) / (2 * RADIUS))


def flat_depth(depth):
    """The Earth-flattening transformation, which is exact for rays."""
    return RADIUS * np.log(RADIUS / (RADIUS - np.asarray(depth, dtype=float)))


def gradient_velocity(depth, top, gradient):
    """The spherical profile whose flattened form is top + gradient·z."""
    return (top + gradient * flat_depth(depth)) * (RADIUS - depth) / RADIUS


def gradient_time(one, other, top, gradient):
    """Rays in a constant gradient are circles."""
    z1, z2 = flat_depth(one[0]), flat_depth(other[0])
    squared = arc(one, other) ** 2 + (z1 - z2) ** 2
    speeds = (top + gradient * z1) * (top + gradient * z2)
    return np.arccosh(1 + gradient**2 * squared / (2 * speeds)) / gradient


def layered_time(distance, source_depth, station_depth, tops, velocity):
    """The direct wave or the first head wave in uniform shells, where rays are straight."""
    tops, velocity = np.r_[-100, tops[1:]], np.asarray(velocity, dtype=float)
    bottoms = np.r_[tops[1:], RADIUS - 1]
    shallow, deep = sorted((source_depth, station_depth))
    angle = distance / RADIUS

    def leg(parameter, start, end):
        """Angle and time from one depth down to another, or to where the ray turns."""
        upper, lower = (RADIUS - np.clip(edge, start, end) for edge in (tops, bottoms))
        nearest = parameter * velocity
        upper, lower = np.maximum(upper, nearest), np.maximum(lower, nearest)
        swept = np.arccos(nearest / upper) - np.arccos(nearest / lower)
        length = np.sqrt(upper**2 - nearest**2) - np.sqrt(lower**2 - nearest**2)
        return np.array([swept.sum(), (length / velocity).sum()])

    def grazing(end):
        crossed = (bottoms > shallow) & (tops < end)
        return ((RADIUS - np.minimum(bottoms, end)) / velocity)[crossed].min(initial=np.inf)

    def solve(path, low, high):
        if low < high and (path(low)[0] - angle) * (path(high)[0] - angle) <= 0:
            return path(brentq(lambda p: path(p)[0] - angle, low, high, xtol=1e-13))[1]
        return np.inf

    times = [solve(lambda p: leg(p, shallow, deep), 0, min(grazing(deep), 1e5))]
    for top, bottom, speed in zip(tops, np.minimum(bottoms, 1000), velocity, strict=True):
        if bottom > deep:
            entry = max(top, deep)
            steepest, flattest = (RADIUS - bottom) / speed, (RADIUS - entry) / speed

            def turning(p, bottom=bottom):
                return leg(p, shallow, bottom) + leg(p, deep, bottom)

            times.append(solve(turning, steepest, min(flattest, grazing(entry))))
    return min(times)
