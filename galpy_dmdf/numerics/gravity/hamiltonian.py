"""The energy of an orbit as a function of its actions."""

import numpy as np
from numpy.typing import NDArray

from ..tools import Array
from ..tools.quadrature import subdivide
from ..tools.refinement import refine
from ..tools.table import LazyTable
from .orbits import Orbits, circular_z
from .potential_table import PotentialTable

# The error in z that the table may add; the height of its largest cells in ln(L / J_r),
# and how often they may be bisected.
_TOLERANCE, _CELL_HEIGHT, _BISECTIONS = 1e-6, 4.0, 10
# The degree of the spline through the circular orbits.
_DEGREE = 5
# Newton's method ends at a step this small, as the error left is a small fraction of
# the step's square; it fails after so many.
_LAST_STEP, _MOST_STEPS = 5e-4, 12
# Beyond L / J_r = e^±24 an orbit's energy is that of a circular or a radial one.
_WIDEST_RATIO = 24.0
# The span of ln r at either end of a potential in which its closure is felt.
_MARGIN = 20.0


class Hamiltonian:
    """The energy coordinate z = ln((ψ0 − E) / E) of given J_r and L.

    It is that of the circular orbit with angular momentum J_r + L, plus a small
    term that is tabulated where it is asked for. That term is constant in the
    power-law ends of the potential.
    """

    def __init__(self, potential: PotentialTable):
        self._potential = potential
        s = subdivide(potential.nodes, 2)
        s = s[s < potential.nodes[-1] - _MARGIN]
        if not potential.finite_at_centre:
            s = s[s > potential.nodes[0] + _MARGIN]
        self._circular = circular_z(potential, s, _DEGREE)
        self._table = LazyTable(
            self._excess_on_grids,
            lambda x, y: _TOLERANCE + 0 * x,
            height=_CELL_HEIGHT,
            deepest=_BISECTIONS,
        )

    def __call__(self, radial_action: Array, L: Array) -> Array:
        """Return z for flat arrays of actions with a positive, finite sum."""
        log_sum = np.log(radial_action + L)
        with np.errstate(divide="ignore"):
            log_ratio = np.log(L) - np.log(radial_action)
        x = np.clip(log_sum, *self._circular.nodes[[0, -1]])
        y = np.clip(log_ratio, -_WIDEST_RATIO, _WIDEST_RATIO)
        excess = np.empty(x.size)
        if self._table.known(x, y, excess):
            missing = np.isnan(excess)
            excess[missing] = self._table(x[missing], y[missing])
            # No cell follows a kink in the force.
            if (missing := np.isnan(excess)).any():
                excess[missing] = self._excess(x[missing], y[missing])
        return self._circular(log_sum) + excess

    def _excess_on_grids(self, x: Array, y: Array) -> Array:
        x, y = np.broadcast_arrays(x[:, :, None], y[:, None, :])
        return self._excess(x.ravel(), y.ravel()).reshape(x.shape)

    def _excess(self, log_sum: Array, log_ratio: Array) -> Array:
        """Solve J_r(z, L) = J_r by Newton's method, with dJ_r/dE = T_r / 2π."""
        total, ratio = np.exp(log_sum), np.exp(log_ratio)
        L = total * ratio / (1 + ratio)
        start = self._circular(log_sum)
        z = start.copy()

        def improve(_: int, todo: NDArray) -> NDArray:
            binding, above_centre = self._potential.energies(z[todo])
            orbits = Orbits(self._potential, binding, above_centre, L[todo])
            reached = orbits.radial_action + L[todo]
            rate = orbits.radial_period / (2 * np.pi) / (1 / binding + 1 / above_centre)
            step = np.log(total[todo] / reached) * reached / rate
            z[todo] += step
            return ~(np.abs(step) > _LAST_STEP)

        if (left := refine(improve, np.arange(z.size), range(_MOST_STEPS))).size:
            raise ArithmeticError(f"no energy found for J_r + L = {total[left[0]]:g}")
        return z - start
