"""How galpy's C code, which knows only its own classes, runs our potentials.

It picks a formula by ``isinstance``, so ours pose as one of its two tables:

`interpSphericalPotential`
    A cubic spline of the force. It is twice as quick as the other for a force, but
    integrates from the centre for each Φ. So it serves long integrations of orbits.
`DiskMultipoleExpansionPotential`, from galpy 1.12 on
    With no disc and only a monopole, piecewise polynomials of Φ. It serves all else,
    such as actions.

They pose only to the function that hands a potential to C. To the rest of galpy they
are plain spherical potentials, since it refuses a spline in `constantbetadf`, and warns
about the grid of only the first one in a sum.
"""

import functools
import sys
from dataclasses import dataclass
from types import FrameType

import numpy as np
from galpy import potential as gp
from galpy.orbit import integrateFullOrbit, integratePlanarOrbit
from galpy.potential.SphericalPotential import SphericalPotential
from scipy.interpolate import CubicSpline

from ..arguments import Array
from ..numerics import SmoothSphere, ZhaoProfile, ZhaoSphere
from ..threads import cached_property

# In ln(r / scale), from 1e-12 to 1e24. The steps grow from 0.004 at the scale radius,
# where the force is then smooth to round-off, as the integrator ias15 needs.
_LOG_RADII = 2.0 * np.sinh(2e-3 * np.arange(-1660, 2008))
# Chebyshev-Lobatto points include the ends, which makes the force continuous.
_POINTS = 0.5 - 0.5 * np.cos(np.pi * np.arange(5) / 4)
_POWERS = np.arange(5, 0, -1)
# The spline has the same range. Its degree is lower, so its steps run from 0.002 at the
# scale radius, where its force is good to 1e-11, to 0.008 and 1e-9 far from there.
_KNOTS = np.arange(-4204, 7658)
_SPLINE_LOG_RADII = 0.008 * _KNOTS - 6.0 * np.tanh(_KNOTS / 1000)
# galpy takes 2 ms longer to read the spline, which its quicker forces earn back in so
# many units of time, summed over the orbits.
_BREAK_EVEN = 300.0
# The most that v_c² may grow towards the centre before Φ loses six of its digits.
_STEEPEST_CUSP = 1e6
_EXPANSION = getattr(gp, "DiskMultipoleExpansionPotential", None)


@dataclass(frozen=True, eq=False)
class _Monopole:
    """Φ = inner(r) / r + outer(r), both quintic between the radii."""

    sphere: SmoothSphere
    scale: float

    def _serialize_for_c(self) -> Array:
        return self._numbers

    @cached_property
    def _numbers(self) -> Array:
        sphere, r = self.sphere, self.scale * np.exp(_LOG_RADII)
        widths = np.diff(r)[:, None]
        # outer' = g = M/r² is the quartic through five points of each interval.
        g = sphere.mass_over_power(r[:-1, None] + widths * _POINTS, 2)
        # Differences from the first point keep round-off out of the high powers.
        quartic = np.linalg.solve(np.vander(_POINTS), (g - g[:, :1]).T).T
        quartic[:, -1] = g[:, 0]
        phi, mass = sphere.potential(r), sphere.mass_over_power(r[-1], 0)
        inner, outer = np.zeros((2, r.size + 1, 6))
        outer[1:-1, :5] = quartic / _POWERS / widths ** (_POWERS - 1)
        outer[1:-1, 5] = phi[:-1]
        # The centre is a uniform sphere, and the whole a point mass from afar.
        outer[0, [3, 5]] = g[0, 0] / (2 * r[0]), phi[0] - g[0, 0] * r[0] / 2
        inner[-1, 5], outer[-1, 5] = -mass, phi[-1] + mass / r[-1]
        density = np.pad(sphere.density(r), 1, "edge")
        # Beyond its last radius galpy goes on with inner / r, so one more will do.
        r = np.concatenate(([0.0], r, [1.05 * r[-1]]))
        # The radii, degrees, orders and asymmetry; the amplitude and the times.
        parts = [r.size, 1, 1, 0], r, [1.0, 0], inner.ravel(), outer.ravel(), density
        return np.concatenate(parts)


class RunsInC(SphericalPotential):
    """Hands `_sphere`, whose features are near `_scale`, to galpy's C code."""

    _sphere: SmoothSphere
    _scale: float

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """The class that ``isinstance`` tries after the true one."""
        caller = sys._getframe(1)
        if caller.f_code.co_name != "_parse_pot":
            return type(self)
        if _EXPANSION is None or (_wants_spline(caller) and self._rgrid[0] == 0):
            return gp.interpSphericalPotential
        return _EXPANSION

    # What galpy reads of the expansion.

    _Sigma_dict = _hz_dict = ()

    @cached_property
    def _me(self) -> _Monopole:
        return _Monopole(self._sphere, self._scale)

    # What it reads of the spline. Lists, because it takes them a number at a time.

    @cached_property
    def _rgrid(self) -> list[float]:
        r = self._scale * np.exp(_SPLINE_LOG_RADII)
        # Φ is integrated from the first radius, so its value there must not swamp the
        # rest. Only galpy 1.11 is given a spline that stops short of the centre.
        most = _STEEPEST_CUSP * self._sphere.vc2(np.array(self._scale))
        deep = (self._sphere.vc2(r) > most) & (r < self._scale)
        return r[~deep].tolist() if deep.any() else [0.0, *r.tolist()]

    @cached_property
    def _rforce_grid(self) -> list[float]:
        r = np.array(self._rgrid)
        return np.where(r > 0, -self._sphere.mass_over_power(r, 2), 0.0).tolist()

    @cached_property
    def _Phi0(self) -> float:
        # Matched at the scale radius, since the table cannot follow a cusp to zero.
        spline = CubicSpline(self._rgrid, self._rforce_grid, bc_type="natural")
        here = self._sphere.potential(np.array(self._scale))
        return float(here + spline.integrate(self._rmin, self._scale))

    @property
    def _rmin(self) -> float:
        return self._rgrid[0]

    @property
    def _rmax(self) -> float:
        return self._rgrid[-1]

    @cached_property
    def _total_mass(self) -> float:
        return float(self._sphere.mass_over_power(self._rmax, 0))

    @cached_property
    def _Phimax(self) -> float:
        far = self._sphere.potential(np.array(self._rmax))
        return float(far) + self._total_mass / self._rmax


def _wants_spline(parser: FrameType) -> bool:
    """Return whether the caller of galpy's `parser` integrates orbits for long."""
    job = parser.f_back.f_locals if parser.f_back else {}
    # ias15 shortens its steps at each knot of a mere cubic.
    if "yo" not in job or "t" not in job or "ias15" in job.get("int_method", "ias15"):
        return False
    # Plain arithmetic, since galpy asks once for each class that it knows.
    starts, times = np.asarray(job["yo"]), np.asarray(job["t"])
    orbits = len(starts) if starts.ndim > 1 else 1
    return orbits * abs(times.item(-1) - times.item(0)) > _BREAK_EVEN


@functools.cache
def galpy_takes_the_pose() -> bool:
    """Return whether galpy's parsers see a table in a `RunsInC`.

    One that saw none would leave the potential out in silence. If a later galpy parses
    in another way, our potentials say that they have no C code, and run in Python.
    """
    probe = RunsInC(amp=1.0)
    probe._sphere, probe._scale = ZhaoSphere(1.0, 1.0, ZhaoProfile(1.0, 4.0, 1.0)), 1.0
    pairs = (integrateFullOrbit, probe), (integratePlanarOrbit, probe.toPlanar())
    try:
        parsed = [module._parse_pot([pot]) for module, pot in pairs]
    except AttributeError:
        return False
    return all(count == len(types) == 1 for count, types, *_ in parsed)
