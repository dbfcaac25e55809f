"""Coordinates in which the orbits that a DF occupies fill a rectangle.

With Q = E + L²/2r_a², which is E itself if r_a is infinite, the orbits have Q below a
truncation energy Φ(r_t), and L below L_c(Q), that of the circular orbit. Then

    x = ln(r / (1 − r/r_t)) − centre,   where Φ(r) = Q,
    y = ln(u / (1 − u)),                where u = L² / L_c²,

take the whole plane. A cusp, a spike, an outer power law, a power of Φ(r_t) − Q and a
power of L all make ln F a straight line in them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ...threads import cached_property
from ..gravity.potential_table import PotentialTable
from ..tools import Array, elementary
from ..tools.curve import Curve, end_slopes
from ..tools.mesh import boundary
from ..tools.quadrature import subdivide
from ..tools.stretch import Stretch


@dataclass(frozen=True, eq=False)
class OrbitPlane:
    """The map between (x, y) and orbits, whose binding energy is measured from r_t."""

    potential: PotentialTable
    #: ln r_t.
    s_end: float = np.inf
    ra: float = np.inf

    @property
    def stretch(self) -> Stretch:
        """The radial coordinate, which is x + centre."""
        return Stretch(self.s_end)

    @cached_property
    def relative_potential(self) -> PotentialTable:
        """The potential in that coordinate, with ψ = 0 at r_t."""
        return self.potential.within(self.stretch)

    @cached_property
    def psi_edge(self) -> float:
        """ψ(r_t)."""
        return float(self.potential.binding(self.s_end)) if self.s_end < np.inf else 0.0

    def energies(self, x: Array) -> tuple[Array, Array]:
        """Return Φ(r_t) − Q and Q − Φ(0)."""
        relative, place = self.relative_potential, x + self.potential.centre
        return relative.binding(place), relative.above_centre(place)

    def orbits(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """Return the two forms of the energy, and L; `x` and `y` broadcast."""
        binding, above_centre = self.energies(x)
        l2 = np.exp(self.log_circular_l2(x)) * expit(y)
        shift = l2 / (2 * self.ra**2)
        return binding + shift, above_centre - shift, np.sqrt(l2)

    def x_of(self, binding: Array, above_centre: Array) -> Array:
        """Invert `energies`, for flat arrays."""
        return self._x_of_z(elementary.log(above_centre / binding))

    def s_of(self, x: Array) -> Array:
        """Return ln of the radius at which Φ = Q."""
        return self.stretch.s_of(x + self.potential.centre)

    def squeeze(self, s: Array) -> Array:
        """Return 1 + r²/r_a², by which v_T² counts for more in Q than in E."""
        return 1 + np.exp(2 * s) / self.ra**2

    def typical_y(self, x: Array) -> Array:
        """Return the largest y of the orbits at `x` that pass the radius at x − 1.

        It is near 0, but far below that where only radial orbits reach so far out.
        """
        s, place = self.s_of(x - 1), x - 1 + self.potential.centre
        kinetic = self.relative_potential.kinetic_energy(*self.energies(x), place)
        l2 = 2 * kinetic * np.exp(2 * s) / self.squeeze(s)
        return np.minimum(np.log(l2) - self.log_circular_l2(x), 0.0)

    @cached_property
    def log_circular_l2(self) -> Curve:
        """ln L_c² as a function of x."""
        potential, x = self.potential, self._nodes
        binding, above_centre = self.energies(x)
        outer = self.s_of(x)

        # A circular orbit has Q − Φ(r) = v_c² (1 + r²/r_a²) / 2.
        def is_inside(s: Array) -> NDArray:
            kinetic = potential.kinetic_energy(binding + self.psi_edge, above_centre, s)
            return 2 * kinetic > potential.vc2(s) * self.squeeze(s)

        s = boundary(is_inside, 0 * x + outer[0] - np.ptp(potential.nodes), outer)[0]
        logs = 2 * s + potential.log_vc2(s)
        return Curve.through_nearest(x, logs, end_slopes(x, logs))

    @cached_property
    def _nodes(self) -> Array:
        return subdivide(self.relative_potential.nodes, 2) - self.potential.centre

    @cached_property
    def _x_of_z(self) -> Curve:
        binding, above_centre = self.energies(self._nodes)
        z, x = np.log(above_centre / binding), self._nodes
        slopes = np.diff(x)[[0, -1]] / np.diff(z)[[0, -1]]
        return Curve.through_nearest(z, x, tuple(slopes))


def y_of(u: Array) -> Array:
    """Return y for a flat array of L² / L_c²; it is infinite from 1 on."""
    with np.errstate(divide="ignore"):
        return elementary.log(u / np.maximum(1 - u, 0.0))
