"""Direct rays from a buried point force to the free surface of flat layers."""

from dataclasses import dataclass

import numpy as np

from xseis.core import Array

from ._plane_waves import Medium, free_surface, transmission

_NEWTON_STEPS = 60
#: In units of the surface's critical slowness: where SV's free-surface terms begin to level off,
#: and the ranges over which those fade out and the post-critical ones fade in.
_LEVELLING, _FADE_OUT, _FADE_IN = (0.6, 0.97), (0.7, 1.4), (1.1, 1.6)


@dataclass(frozen=True)
class Rays:
    """Each is over (distance, depth). Motions are far-field, for a unit force along the wave's."""

    time: Array
    #: The horizontal Laplacian of the time.
    curvature: Array
    slowness: Array
    #: The slowness upwards, at the source.
    vertical: Array
    radial: Array
    up: Array
    transverse: Array


def rising_rays(medium: Medium, wave: str, distance: Array, depth: Array) -> Rays:
    """The "P" or "S" rays, with spreading, transmission and the free surface (Červený 2001)."""
    velocity = medium.vp if wave == "P" else medium.vs
    thickness, layer = medium.crossed(depth), medium.layer(depth)
    slowness, vertical = _shoot(velocity, thickness, distance)
    reach = np.sum(thickness / vertical, axis=-1)  # distance over slowness
    opening = np.sum(thickness / velocity**2 / vertical**3, axis=-1)  # its derivative by slowness
    at_source = vertical[:, np.arange(len(depth)), layer]
    fluxes = (medium.density * velocity**2)[[0]] * (medium.density * velocity**2)[layer]
    amplitude = 1 / (4 * np.pi * np.sqrt(fluxes * at_source * vertical[..., 0] * reach * opening))

    in_plane, across = amplitude.astype(complex), amplitude * (wave == "S")
    for below in medium.interfaces:
        deeper = layer >= below
        p, sv, sh = transmission(medium, below, slowness[:, deeper])
        in_plane[:, deeper] *= p if wave == "P" else sv
        across[:, deeper] *= sh.real
    radial, up = _ground_motion(medium, wave, slowness)
    return Rays(
        time=slowness * distance[:, None] + np.sum(thickness * vertical, axis=-1),
        curvature=1 / reach + 1 / opening,
        slowness=slowness,
        vertical=at_source,
        radial=in_plane * radial,
        up=in_plane * up,
        transverse=2 * across,
    )


def _ground_motion(medium: Medium, wave: str, slowness: Array) -> tuple[Array, Array]:
    """Radial and upward motion for a rising wave, bridged smoothly across SV's critical angle.

    The plane-wave terms have a cusp there, which a head wave cancels in the true field. Rays have
    no head wave, so the cusp would radiate arrivals as large as real ones from any flat layer.
    """
    exact = free_surface(medium, slowness)
    if wave == "P":
        return exact["p_radial"], exact["p_up"]
    angle, (knee, limit) = slowness * medium.vp[0], _LEVELLING
    levelled = np.minimum(angle, knee) + (limit - knee) * np.tanh(
        np.maximum(angle - knee, 0) / (limit - knee)
    )
    steep = free_surface(medium, levelled / medium.vp[0])
    out, back = (
        np.sin(np.interp(angle, ends, (0, np.pi / 2))) ** 2 for ends in (_FADE_OUT, _FADE_IN)
    )
    radial, up = ((1 - out) * steep[name] + back * exact[name] for name in ("s_radial", "s_up"))
    return radial, up


def _shoot(velocity: Array, thickness: Array, distance: Array) -> tuple[Array, Array]:
    """Horizontal (distance, depth) and vertical (distance, depth, layer) slowness of each ray.

    Distance is concave in the tangent of the angle in the fastest layer, so Newton's steps from
    the vertical never overshoot.
    """
    speeds = np.where(thickness > 0, velocity, 0)
    fastest = speeds.max(axis=1)
    ratio = speeds / fastest[:, None]
    tangent = np.zeros((len(distance), len(thickness)))
    for _ in range(_NEWTON_STEPS):
        stretch = 1 + tangent[..., None] ** 2 * (1 - ratio**2)
        share = thickness * ratio / np.sqrt(stretch)
        step = (distance[:, None] - tangent * share.sum(axis=-1)) / (share / stretch).sum(axis=-1)
        if np.all(step <= 1e-8 * tangent):
            break
        tangent += step
    secant = np.hypot(1, tangent)
    return tangent / secant / fastest, np.sqrt(stretch) / secant[..., None] / velocity
