"""F(E, L) as values on a grid of the coordinates of `plane`:

    F = L^(−2β0) exp G(x, y).

Beyond the grid G is a straight line in x at each y, and constant in y.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from ...pickles import Data
from ...threads import cached_property
from ..gravity.potential_table import PotentialTable
from ..tools import Array, elementary, plain
from ..tools.mesh import middles
from ..tools.table import LazyTable
from .grid import EMPTY, Grid
from .plane import OrbitPlane, y_of

# The error that the quick polynomial cells may add to G.
_CELL_TOLERANCE = 3e-7
# The height in y of the largest of them, and how often one may be bisected.
_CELL_HEIGHT, _BISECTIONS = 8.0, 8
# An end slope is taken over one unit of x, or over five e-folds of a steeper F, but
# over no less than 1/32. The steepness is first probed over 1/8.
_SLOPE_EFOLDS, _SHORTEST, _PROBE = 5, 1 / 32, 1 / 8
# A slope of G below this is round-off, and would spoil the limit in a core.
_FLAT = 1e-6
# Orbits with e^−12 of the mass at their energy count for nothing.
_NEGLIGIBLE = 12.0
# Only a kink or a jump makes an interval of x narrower than this.
_GRADED = 2.0**-7
# Below this, exp(G) underflows.
_LEAST_LOG = -700.0


@dataclass(frozen=True, eq=False)
class FTable:
    """The table of G; `logs` has a row for each `x` and a column for each `y`."""

    plane: OrbitPlane
    x: Array
    #: A single node, if G does not depend on it.
    y: Array
    #: G, or `EMPTY` where F = 0.
    logs: Array
    beta0: float = 0.0
    #: The relative error of F, averaged over the orbits near each `x`.
    errors: Array | None = None

    def to_data(self) -> Data:
        """Return all but the potential, as lists and numbers."""
        ends = {"s_end": self.plane.s_end, "ra": self.plane.ra}
        names = "x", "y", "logs", "beta0", "errors"
        return plain(
            {name: value if value < np.inf else None for name, value in ends.items()}
            | {name: getattr(self, name) for name in names}
        )

    @classmethod
    def from_data(cls, data: Data, potential: PotentialTable) -> "FTable":
        """Return the table that `to_data` gave `data` for."""
        s_end, ra = (np.inf if data[k] is None else data[k] for k in ("s_end", "ra"))
        x, y, logs = (np.array(data[name], float) for name in ("x", "y", "logs"))
        errors = None if data["errors"] is None else np.array(data["errors"], float)
        return cls(OrbitPlane(potential, s_end, ra), x, y, logs, data["beta0"], errors)

    def rescaled(
        self, potential: PotentialTable, length: float, speed: float
    ) -> "FTable":
        """Return the table for radii times `length` and speeds times `speed`."""
        old = self.plane
        plane = OrbitPlane(potential, old.s_end + np.log(length), old.ra * length)
        # With G = 1, F is 1 / (length² speed).
        shift = 2 * self.beta0 * np.log(length * speed) - np.log(length**2 * speed)
        logs = np.where(self.logs > EMPTY, self.logs + shift, EMPTY)
        return replace(self, plane=plane, logs=logs)

    @cached_property
    def log_shares(self) -> Array:
        """ln of each node's part in ∫ exp(G) u^−β0 du, the sum over its energy."""
        if self.y.size == 1:
            return self.logs - np.log(1 - self.beta0)
        log_u, log_rest = -np.logaddexp(0.0, [-self.y, self.y])
        measure = (1 - self.beta0) * log_u + log_rest + np.log(np.gradient(self.y))
        return self.logs + measure

    @cached_property
    def log_row_sums(self) -> Array:
        """ln ∫ exp(G) u^−β0 du at each `x`."""
        return np.logaddexp.reduce(self.log_shares, axis=1)

    @property
    def slopes(self) -> tuple[float, float]:
        """dG/dx inside and outside the grid, where G falls most slowly."""
        (inner, _), (outer, _) = self._ends
        return float(inner.min()), float(outer.max())

    def error(self, x: Array) -> Array:
        """Return the relative error of F, which grows beyond the grid."""
        inside = np.clip(x, *self.x[[0, -1]])
        drift = np.where(x < inside, *(drift for _, drift in self._ends))
        own = 0.0 if self.errors is None else np.interp(x, self.x, self.errors)
        return np.minimum(own + drift * np.abs(x - inside), 1.0)

    @cached_property
    def _ends(self) -> list[tuple[Array, float]]:
        """At each end, dG/dx at every y, and how fast it still changes with x."""
        return [self._end(self.x[0], -1.0), self._end(self.x[-1], 1.0)]

    def _end(self, end: float, outward: float) -> tuple[Array, float]:
        probes = [end, end - outward * _PROBE]
        steepness = np.ptp(np.interp(probes, self.x, self.log_row_sums)) / _PROBE
        step = np.clip(_SLOPE_EFOLDS / (steepness + 1e-9), _SHORTEST, 1.0)
        x = end - outward * step * np.arange(3)
        rows = self.grid(x[:, None], self.y)
        is_occupied = (rows > EMPTY).all(axis=0)
        if not is_occupied.any():
            return np.zeros(self.y.size), 0.0
        # The orbits that count are those of the density there, and of the mass.
        occupied = replace(self, logs=np.where(is_occupied, rows, EMPTY))
        log_shares = occupied.log_shares[0]
        is_local = self.y <= max(self.plane.typical_y(x).max() + 2, self.y[0])
        log_shares = np.array([log_shares, np.where(is_local, log_shares, 2 * EMPTY)])
        shares = softmax(log_shares, axis=1) * is_occupied
        rises = -np.diff(rows, axis=0) / step
        # No other orbits may come to outweigh them further on.
        most = rises[0, shares.max(axis=0) > np.exp(-_NEGLIGIBLE)].max()
        if shares[0] @ (rises[1] - rises[0]) > _FLAT:
            # No sum of power laws curves down. Here a feature moves across y, as the
            # ridge of β∞ = 1 does, and will reach the orbits that still rise.
            most = min(most, (shares @ rises[0]).max())
        rise = np.where(is_occupied, np.minimum(rises[0], most), most)
        drift = (shares @ np.abs(rises[0] - rises[1])).max() / step
        return outward * rise * (np.abs(rise) > _FLAT), float(drift)

    @cached_property
    def has_curved_end(self) -> bool:
        """Whether F drops to zero between two nodes in y, from a value that counts."""
        counts = self.log_shares > self.log_row_sums[:, None] - _NEGLIGIBLE
        counts &= self.logs > EMPTY
        is_empty = self.logs == EMPTY
        falls = counts[:, :-1] & is_empty[:, 1:]
        rises = counts[:, 1:] & is_empty[:, :-1]
        return bool((falls | rises).any())

    @cached_property
    def kinks(self) -> Array:
        """The x at which the grid was graded towards a kink or a jump in F."""
        widths, found = np.diff(self.x), []
        narrow = np.flatnonzero(widths < _GRADED)
        for run in np.split(narrow, np.flatnonzero(np.diff(narrow) > 1) + 1):
            if run.size:
                run = run[widths[run] == widths[run].min()]
                jumps = run[self.jumps[run]]
                found.append(jumps[0] if jumps.size else run[run.size // 2])
        return middles(self.x)[found]

    @cached_property
    def jumps(self) -> NDArray:
        """Between which rows F jumps, by a fair share of its size within 1/2 in x."""
        sums, is_narrow = self.log_row_sums, np.diff(self.x) < _GRADED
        near = np.where(np.abs(middles(self.x)[:, None] - self.x) < 0.5, sums, EMPTY)
        size = np.maximum(near.max(axis=1), np.maximum(sums[1:], sums[:-1]))
        changes = np.abs(np.exp(sums[1:] - size) - np.exp(sums[:-1] - size))
        # A smooth F would change far less over so narrow an interval.
        return is_narrow & (changes > np.sqrt(np.diff(self.x)))

    def evaluate(self, binding: Array, above_centre: Array, L: Array) -> Array:
        """Return F for flat arrays; the binding energy is measured from r_t."""
        plane, l2 = self.plane, L * L
        shift = l2 / (2 * plane.ra**2)
        live = np.flatnonzero((binding > shift) & (above_centre >= 0))
        out, l2, shift = np.zeros(L.size), l2[live], shift[live]
        x = plane.x_of(binding[live] - shift, above_centre[live] + shift)
        logs = self.g_at(x, l2)
        if self.beta0:
            is_empty = logs < _LEAST_LOG
            logs = np.where(is_empty, EMPTY, logs - self.beta0 * elementary.log(l2))
        out[live] = elementary.exp(logs)
        return out

    def g_at(self, x: Array, l2: Array) -> Array:
        """Return G for flat arrays of x and L²."""
        if self.y.size == 1:
            return self.g(x, np.zeros(x.size))
        with np.errstate(invalid="ignore"):
            u = l2 * elementary.exp(-self.plane.log_circular_l2(x))
        return self.g(x, y_of(np.where(l2 > 0, u, 0.0)))

    def g(self, x: Array, y: Array) -> Array:
        """Return G for flat arrays of x and y."""
        inside, y = np.clip(x, *self.x[[0, -1]]), np.clip(y, *self.y[[0, -1]])
        out = np.empty(x.size)
        if self._cells.known(inside, y, out):
            missing = np.flatnonzero(np.isnan(out))
            out[missing] = self._cells(inside[missing], y[missing])
            rest = missing[np.isnan(out[missing])]
            out[rest] = self.grid(inside[rest], y[rest])
        for beyond, (slopes, _) in zip(
            (x < inside, x > inside), self._ends, strict=True
        ):
            i = np.flatnonzero(beyond & (out > _LEAST_LOG))
            out[i] += np.interp(y[i], self.y, slopes) * (x[i] - inside[i])
        return out

    @cached_property
    def grid(self) -> Grid:
        """G between the nodes."""
        return Grid(self.x, self.y, self.logs)

    @cached_property
    def _cells(self) -> LazyTable:
        """The same, as polynomials that are quick to evaluate."""

        def on_grids(x: Array, y: Array) -> Array:
            x, y = np.clip(x, *self.x[[0, -1]]), np.clip(y, *self.y[[0, -1]])
            logs = self.grid(x[:, :, None], y[:, None, :])
            # No polynomial will do for a cell in which F ends.
            is_empty = (logs == EMPTY).reshape(len(logs), -1)
            logs[is_empty.any(axis=1) & ~is_empty.all(axis=1)] = np.nan
            return logs

        def tolerance(x: Array, y: Array) -> Array:
            return _CELL_TOLERANCE + 0 * x

        return LazyTable(on_grids, tolerance, _CELL_HEIGHT, _BISECTIONS)
