"""Plane body waves in flat layers, by the coefficients of Aki & Richards (2002), chapter 5.

Depth is down and `radial` is the direction of travel. With horizontal and vertical slowness p and
q, P moves the ground along its ray, rising SV along (q, p) and sinking SV along (q, -p).
Complex values hold at positive frequencies of NumPy's transform, which builds from exp(+iωt).
"""

from dataclasses import dataclass

import numpy as np

from xseis.core import Array

#: A smaller relative step is part of a gradient, which reflects nothing.
_WEAK = 0.02


@dataclass(frozen=True)
class Medium:
    """Solid layers. The first has its top at the free surface, and the last has no bottom."""

    top: Array
    vp: Array
    vs: Array
    density: Array

    def between(self, surface: float, bottom: float = np.inf) -> "Medium":
        """The layers down to `bottom`, with the top cut away or extended to `surface`."""
        first = max(int(np.searchsorted(self.top, surface, "right")) - 1, 0)
        kept = slice(first, max(first, int(self.layer(bottom))) + 1)
        top = np.r_[surface, self.top[kept][1:]]
        return Medium(top, self.vp[kept], self.vs[kept], self.density[kept])

    def layer(self, depth: Array | float) -> Array:
        """The layer that holds each depth; at an interface, the upper one."""
        return np.maximum(np.searchsorted(self.top, depth) - 1, 0)

    def crossed(self, depth: Array) -> Array:
        """The thickness (depth, layer) of each layer above each depth."""
        return np.maximum(np.minimum(depth[:, None], np.r_[self.top[1:], np.inf]) - self.top, 0)

    @property
    def interfaces(self) -> Array:
        """The layers whose top is a discontinuity."""
        steps = np.abs(np.diff(np.log([self.vp, self.vs, self.density])))
        return 1 + np.flatnonzero(steps.max(axis=0) > _WEAK)


def vertical_slowness(velocity: Array | float, slowness: Array) -> Array:
    """Past the critical angle it is imaginary, with the sign that makes the wave decay."""
    return np.conj(np.sqrt(velocity**-2.0 - slowness**2 + 0j))


def transmission(medium: Medium, layer: int, slowness: Array) -> tuple[Array, Array, Array]:
    """P, SV and SH through the top of a layer, scaled by energy flux: the same up as down."""
    sides = [layer - 1, layer]
    (rho1, rho2), (mu1, mu2) = medium.density[sides], (medium.density * medium.vs**2)[sides]
    xi1, xi2 = (vertical_slowness(each, slowness) for each in medium.vp[sides])
    eta1, eta2 = (vertical_slowness(each, slowness) for each in medium.vs[sides])
    d = 2 * (mu2 - mu1)
    shear = d * slowness**2
    a, b, c = rho2 - rho1 - shear, rho2 - shear, rho1 + shear
    e, f = b * xi1 + c * xi2, b * eta1 + c * eta2
    determinant = e * f + (a - d * xi1 * eta2) * (a - d * xi2 * eta1) * slowness**2
    return (
        2 * np.sqrt(rho1 * rho2 * xi1 * xi2) * f / determinant,
        2 * np.sqrt(rho1 * rho2 * eta1 * eta2) * e / determinant,
        2 * np.sqrt(mu1 * mu2 * eta1 * eta2) / (mu1 * eta1 + mu2 * eta2),
    )


def free_surface(medium: Medium, slowness: Array) -> dict[str, Array]:
    """For rising P or SV of unit amplitude: the ground's motion, and the reflections of P."""
    vp, vs = medium.vp[0], medium.vs[0]
    xi, eta = vertical_slowness(vp, slowness), vertical_slowness(vs, slowness)
    bend, coupling = vs**-2 - 2 * slowness**2, 4 * slowness * xi * eta
    rayleigh = bend**2 + slowness * coupling
    terms = {
        "p_radial": vp / vs**2 * coupling,
        "p_up": 2 * vp / vs**2 * xi * bend,
        "s_radial": 2 / vs * eta * bend,
        "s_up": -coupling / vs,
        "p_to_p": slowness * coupling - bend**2,
        "p_to_s": 4 * vp / vs * slowness * xi * bend,
    }
    return {name: value / rayleigh for name, value in terms.items()}


def direct_ratio(medium: Medium, slowness: Array) -> Array:
    """Radial over upward motion of the direct P."""
    surface = free_surface(medium, slowness)
    return (surface["p_radial"] / surface["p_up"]).real


def incident_waves(medium: Medium, slowness: Array, depth: Array) -> Array:
    """Rising P and its reflections Pp and Ps, for a direct P that lifts the ground by 1 at time 0.

    The result is (slowness, wave, 4, depth): the time beneath the station, the slowness downwards,
    and the displacement radially and downwards.
    """
    p, layer = slowness[:, None], medium.layer(depth)
    xi, eta = (vertical_slowness(each, p).real for each in (medium.vp, medium.vs))
    passed = np.ones((2, *xi.shape))
    for below in medium.interfaces:
        passed[:, :, below] = np.real(transmission(medium, below, slowness)[:2])
    p_passed, s_passed = np.cumprod(passed, axis=-1)[..., layer]

    def along_ray(velocity: Array, vertical: Array) -> tuple[Array, Array, Array]:
        flux = medium.density * velocity**2 * vertical
        gain = np.sqrt(flux[:, :1] / flux) * velocity  # the velocity turns slowness into direction
        return vertical @ medium.crossed(depth).T, vertical[:, layer], gain[:, layer]

    (p_time, xi, p_gain), (s_time, eta, s_gain) = (
        along_ray(medium.vp, xi),
        along_ray(medium.vs, eta),
    )
    surface = {name: value.real for name, value in free_surface(medium, p).items()}
    rising = p_gain / p_passed / surface["p_up"]
    pp = p_gain * p_passed * surface["p_to_p"] / surface["p_up"]
    ps = s_gain * s_passed * surface["p_to_s"] / surface["p_up"]
    waves = [
        [-p_time, -xi, rising * p, -rising * xi],
        [p_time, xi, pp * p, pp * xi],
        [s_time, eta, ps * eta, -ps * p],
    ]
    return np.transpose(waves, (2, 0, 1, 3))


def surface_response(medium: Medium, slowness: float, omega: Array) -> tuple[Array, Array]:
    """Spectra of upward and radial motion with every conversion and multiple (Kennett 1983).

    The direct P arrives at time 0 and lifts the ground by 1.
    """
    vertical = np.array([vertical_slowness(v, np.array(slowness)) for v in (medium.vp, medium.vs)])
    waves = [_wave_matrix(medium, i, slowness, *vertical[:, i]) for i in range(len(medium.top))]
    # From the top down: the sinking waves, and the ground's motion, for each rising wave.
    sinking = -np.linalg.solve(waves[0][2:, 2:], waves[0][2:, :2])
    ground = waves[0][:2, :2] + waves[0][:2, 2:] @ sinking
    direct, delay = -ground[1, 0], 0.0
    for i, thickness in enumerate(np.diff(medium.top)):
        phase = np.exp(-1j * omega[:, None] * vertical[:, i] * thickness)
        sinking = phase[:, :, None] * sinking * phase[:, None, :]
        across = np.linalg.solve(waves[i + 1], waves[i])
        below = across[:, :2] + across[:, 2:] @ sinking
        rising = np.linalg.inv(below[:, :2])
        sinking, ground = below[:, 2:] @ rising, (ground * phase[:, None, :]) @ rising
        direct *= np.linalg.inv(across[:2, :2])[0, 0]
        delay += vertical[0, i] * thickness
    scale = np.exp(1j * omega * delay) / direct
    return -ground[..., 1, 0] * scale, ground[..., 0, 0] * scale


def _wave_matrix(medium: Medium, layer: int, p: float, xi: complex, eta: complex) -> Array:
    """Displacement and traction (rows) of rising P and SV, then sinking P and SV (columns)."""
    mu = medium.density[layer] * medium.vs[layer] ** 2
    lame = medium.density[layer] * medium.vp[layer] ** 2 - 2 * mu
    q = np.array([-xi, -eta, xi, eta])
    radial, down = np.array([p, eta, p, eta]), np.array([-xi, p, xi, -p])
    shear, normal = mu * (q * radial + p * down), lame * (p * radial + q * down) + 2 * mu * q * down
    return np.array([radial, down, shear, normal])
