"""The moments of a table of F as functions of radius."""

import numpy as np
from numpy.typing import NDArray

from ..distribution import DistributionFunction
from ..tabulation.f_table import FTable
from ..tabulation.tabulate import SLOWEST
from ..tools import Array
from ..tools.curve import SPLINE_DEGREE
from ..tools.mesh import resolved, run_around
from ..tools.stretch import NEAREST_TO_END
from .quadrature_moments import USUAL_ORDERS, Orders, QuadratureMoments
from .tabulated import moment_densities

# The error of a spline through every other node; the final one is far better.
_TOLERANCE = 1e-5
_FINEST, _MOST_NODES = 2.0**-9, 400
# Beyond e^7 scale radii, a density has shown its outer slope.
_FAR = 7.0
# A smaller moment is about to underflow.
_LEAST = 1e-250
# The relative error of a moment from which its own power law is the better guess.
_LOST = 1e-3


class RadialGrid:
    """The usual moments on radii that resolve them, wherever there is mass."""

    def __init__(self, table: FTable):
        plane, centre = table.plane, table.plane.potential.centre
        first, last = plane.relative_potential.nodes[[0, -1]] - centre
        last = min(plane.s_end - centre + NEAREST_TO_END - 0.5, last)

        def at(x: Array) -> Array:
            moments, errors = moment_densities(table, x, USUAL_ORDERS)
            logs = np.log(np.clip(moments, _LEAST, 1 / _LEAST))
            # Radii with no mass are dropped, so nothing is asked of them.
            errors = np.where(_is_occupied(logs), errors, np.inf)
            return np.vstack((logs, _TOLERANCE + errors))

        # Far beyond the table's own range, the moments are all but power laws.
        x = np.arange(np.ceil(first), np.floor(last) + 1)
        distance = np.abs(x - np.clip(x, *table.x[[0, -1]]))
        x = x[(x % np.where(distance < 8, 2, 4) == 0) | np.isin(x, x[[0, -1]])]
        x, rows = resolved(at, x, _FINEST, _MOST_NODES)
        is_occupied = _is_occupied(rows[:-1])
        nearest = int(np.where(is_occupied, np.abs(x), np.inf).argmin())
        kept = np.zeros(x.size, dtype=bool)
        kept[run_around(is_occupied, nearest)] = is_occupied[nearest]
        kept &= x <= _end_if_infinite(table, x[kept], rows[0, kept], rows[-1, kept])
        kept &= x <= _end_if_flattening(table, x[kept], rows[0, kept], rows[-1, kept])
        if kept.sum() <= SPLINE_DEGREE:
            raise ValueError("F is too small or too narrow to give a density")
        #: The radii, in the table's coordinate.
        self.x = x[kept]
        #: ln of each moment, and the largest relative error of any.
        self.logs, self.errors = rows[:-1, kept], rows[-1, kept] - _TOLERANCE


def _end_if_infinite(
    table: FTable, x: Array, log_density: Array, errors: Array
) -> float:
    """Return the last x that the table determines, if the mass does not converge there.

    The density must then go on with its own slope. F's power law would give an NFW
    halo, whose F has logarithms in it, a finite mass.
    """
    own = np.flatnonzero(
        (x <= table.x[-1]) & (errors <= 2 * errors[x <= 0].min(initial=1))
    )
    if table.plane.s_end < np.inf or own.size < 2:
        return np.inf
    last = own[-2:]
    slope = np.diff(log_density[last])[0] / np.diff(x[last])[0]
    return x[last[1]] if 3 + slope > -SLOWEST and x[last[1]] > _FAR else np.inf


def _end_if_flattening(
    table: FTable, x: Array, log_density: Array, errors: Array
) -> float:
    """Return the last accurate x, if errors beyond would make the mass infinite."""
    lost = np.flatnonzero((x > table.x[-1]) & (errors > _LOST))
    if not lost.size or lost[0] < 2:
        return np.inf
    converges = 3 + np.diff(log_density) / np.diff(x) < -SLOWEST
    return x[lost[0] - 1] if converges[lost[0] - 2] > converges[-1] else np.inf


def _is_occupied(logs: Array) -> NDArray:
    return np.abs(logs).max(axis=0) < -np.log(_LEAST) - 1


class TableMoments(QuadratureMoments):
    """Splines through the moments of a `RadialGrid`, and others on its radii."""

    _is_graded = True

    def __init__(self, F: DistributionFunction, table: FTable, grid: RadialGrid):
        super().__init__(F)
        self._table, self._grid = table, grid

    def mean_tangential_speed(self, s: Array) -> Array:
        x = np.clip(self.coordinate(s), *self._nodes[[0, -1]])
        x = x - self._table.plane.potential.centre
        density, flux = moment_densities(self._table, x, [(0, 0), (0, 1)])[0]
        return flux / density

    def _integrate(self, orders: Orders) -> Array:
        if orders == USUAL_ORDERS:
            return self._grid.logs
        moments = moment_densities(self._table, self._grid.x, orders)[0]
        return np.log(np.clip(moments, 1e-300, 1e300))
