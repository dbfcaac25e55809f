"""Orbits in a spherical potential: turning points, periods and actions.

With v_r² = 2 (E − Φ) − L²/r², which vanishes at the two turning points,

    T_r = ∮ dr / v_r,    J_r = ∮ v_r dr / 2π,    Δφ = ∮ L dr / (r² v_r).

On a nearly circular orbit v_r² is lost to round-off. There each integral is
interpolated in energy, between its epicyclic limit and a slightly eccentric orbit.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...threads import cached_property
from ..tools import Array
from ..tools.curve import SPLINE_DEGREE, Curve
from ..tools.refinement import refine
from .potential_table import PotentialTable

# Below this radial energy, in units of v_c², round-off would swamp v_r².
_NEARLY_CIRCULAR = 1e-4
# A radial orbit is the limit of ones that miss the centre by this little L / r v_c.
_NEARLY_RADIAL = 1e-60
# Away from the turning point that dominates it, the period's integrand falls at
# least as r. Those of the action and the angle fall only as √r round a point mass.
_SHORT_SPAN, _LONG_SPAN = 24, 56
_NODES_PER_SPAN = 4
_AT_ONCE = 512
# An epicycle this small in ln r is right to its square, which round-off would exceed.
_SMALL_EPICYCLE = 1e-5
# Newton's method leaves about the square of its last step, and takes some six steps.
_LAST_STEP, _MOST_STEPS = 1e-9, 40


def circular_energies(potential: PotentialTable, s: Array) -> tuple[Array, Array]:
    """Return the binding energy, and that above the centre, of circular orbits."""
    kinetic = potential.vc2(s) / 2
    return potential.binding(s) - kinetic, potential.above_centre(s) + kinetic


def log_circular_l(potential: PotentialTable, s: Array) -> Array:
    """Return ln L of the circular orbits at s = ln r."""
    return s + potential.log_vc2(s) / 2


def circular_z(
    potential: PotentialTable, s: Array, degree: int = SPLINE_DEGREE
) -> Curve:
    """Return the energy coordinate z against ln L, through those at `s`."""
    binding, above_centre = circular_energies(potential, s)
    z = np.log(above_centre / binding)
    return Curve.through(log_circular_l(potential, s), z, degree=degree)


class Orbits:
    """Bound orbits, from flat arrays of energy and angular momentum."""

    def __init__(
        self, potential: PotentialTable, binding: Array, above_centre: Array, L: Array
    ):
        self.potential = potential
        self.binding, self.above_centre = binding, above_centre
        self._s_rest = potential.s_at(np.log(above_centre / binding))
        #: Orbits with a smaller L are taken to be radial.
        self.least_l = _NEARLY_RADIAL * potential.circular_l(self._s_rest)
        self._radial, self.L = self.least_l > L, np.maximum(L, self.least_l)
        self._s_guide = potential.circular_s_of_l(self.L)
        self._vc2 = potential.vc2(self._s_guide)
        #: The energy above that of the circular orbit with the same L.
        self._radial_energy = self._vr2(self._s_guide) / 2
        round_off = 1e-9 * self._vc2 + 1e-14 * binding * potential.finite_at_infinity
        #: Whether L is at most that of the circular orbit, to within round-off.
        self.exists = self._radial_energy > -round_off

    @cached_property
    def s_pericentre(self) -> Array:
        """ln r at pericentre, of the near miss for a radial orbit."""
        return self._turning_point(self._s_guide - np.minimum(self._epicycle, 1.0))

    @cached_property
    def s_apocentre(self) -> Array:
        """ln r at apocentre."""
        return self._turning_point(
            np.minimum(self._s_guide + self._epicycle, self._s_rest)
        )

    @property
    def pericentre(self) -> Array:
        """The smallest radius."""
        return np.where(self._radial, 0.0, np.exp(self.s_pericentre))

    @property
    def apocentre(self) -> Array:
        """The largest radius."""
        return np.exp(self.s_apocentre)

    @cached_property
    def radial_period(self) -> Array:
        """The time from one pericentre to the next."""
        period = self._eccentric._integrate(
            lambda r, vr, L: r / vr, _SHORT_SPAN, _NODES_PER_SPAN * _SHORT_SPAN
        )
        return self._towards_circular(2 * np.pi / self._kappa, period)

    @property
    def radial_action(self) -> Array:
        """J_r = ∮ v_r dr / 2π."""
        return self.radial_action_on(_NODES_PER_SPAN * _LONG_SPAN)

    def radial_action_on(self, nodes: int) -> Array:
        """Return J_r by a rule of so many `nodes`."""
        action = self._eccentric._integrate(lambda r, vr, L: r * vr, _LONG_SPAN, nodes)
        action /= 2 * np.pi
        if self._eccentric is self:
            return action
        # dJ_r/dE = T_r / 2π, which is linear in E over so short a range.
        mean_rate = (1 / self._kappa + self.radial_period / (2 * np.pi)) / 2
        small = np.maximum(self._radial_energy, 0.0) * mean_rate
        return np.where(self._share < 1, small, action)

    @property
    def azimuthal_advance(self) -> Array:
        """The angle swept in one radial period."""
        swept = self._eccentric._integrate(
            lambda r, vr, L: L / (r * vr),
            _LONG_SPAN,
            _NODES_PER_SPAN * _LONG_SPAN,
            from_apocentre=False,
        )
        # The limit L → 0 is π in a finite potential and 2π round a point mass.
        radial = 2 * np.pi / (2 + min(self.potential.log_vc2.slopes[0], 0.0))
        swept = self._towards_circular(2 * np.pi / np.sqrt(self._kappa2), swept)
        return np.where(self._radial, radial, swept)

    @cached_property
    def _kappa2(self) -> Array:
        """(κ / Ω)² at the guiding radius."""
        return 2 + self.potential.log_vc2.taylor(self._s_guide, 1)[1]

    @property
    def _kappa(self) -> Array:
        """The epicyclic frequency."""
        return np.sqrt(self._vc2 * self._kappa2) * np.exp(-self._s_guide)

    @cached_property
    def _epicycle(self) -> Array:
        """The amplitude in ln r of the radial oscillation, if that were harmonic."""
        energy = np.maximum(self._radial_energy, 0.0)
        return np.sqrt(2 * energy / (self._vc2 * self._kappa2))

    @cached_property
    def _least_energy(self) -> Array:
        """The least radial energy at which an orbit is integrated."""
        return _NEARLY_CIRCULAR * np.minimum(self._vc2, self.binding)

    @cached_property
    def _share(self) -> Array:
        return np.clip(self._radial_energy / self._least_energy, 0.0, 1.0)

    @cached_property
    def _eccentric(self) -> "Orbits":
        """These orbits, with the nearly circular ones made eccentric enough."""
        if (self._share == 1).all():
            return self
        added = np.maximum(self._least_energy - self._radial_energy, 0.0)
        return Orbits(
            self.potential, self.binding - added, self.above_centre + added, self.L
        )

    def _towards_circular(self, circular: Array, eccentric: Array) -> Array:
        between = circular + self._share * (eccentric - circular)
        return np.where(self._share < 1, between, eccentric)

    def _vr2(self, s: Array, part: slice | NDArray = slice(None)) -> Array:
        energy = self.binding[part], self.above_centre[part]
        kinetic = self.potential.kinetic_energy(*energy, s)
        return 2 * kinetic - (self.L[part] * np.exp(-s)) ** 2

    def _turning_point(self, s: Array) -> Array:
        """Return the root of v_r² on the same side of the guiding radius as `s`.

        v_r² is concave in u = 1/r², with u dv_r²/du = v_c² − L²/r². So after its first
        step, Newton's method in u closes in on either root from outside the orbit.
        """

        def step(_: int, todo: NDArray) -> NDArray:
            here = s[todo]
            slope = self.potential.vc2(here) - (self.L[todo] * np.exp(-here)) ** 2
            # The ratio of the new u to the old; no orbit passes the radius of rest.
            ratio = np.maximum(1 - self._vr2(here, todo) / slope, np.finfo(float).tiny)
            s[todo] = np.minimum(here - np.log(ratio) / 2, self._s_rest[todo])
            return ~(np.abs(s[todo] - here) > _LAST_STEP)

        refine(
            step, np.flatnonzero(self._epicycle > _SMALL_EPICYCLE), range(_MOST_STEPS)
        )
        return s

    def _integrate(
        self,
        integrand: Callable[[Array, Array, Array], Array],
        span: int,
        count: int,
        from_apocentre: bool = True,
    ) -> Array:
        """Return ∮ integrand(r, v_r, L) d ln r; the cosine absorbs both ends."""
        low, high = self.s_pericentre, self.s_apocentre
        half = np.minimum(high - low, span) / 2
        angles = np.pi * (np.arange(count)[:, None] + 0.5) / count
        middle = high - half if from_apocentre else low + half
        out = np.empty_like(half)
        for start in range(0, out.size, _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            s = middle[part] + half[part] * np.cos(angles)
            values = integrand(np.exp(s), np.sqrt(self._vr2(s, part)), self.L[part])
            out[part] = (np.sin(angles) * values).sum(axis=0)
        return out * half * 2 * np.pi / count
