"""The line profile p(v | R), and its convolution with a star's Gaussian error ε:

    L = ∫ p(v′ | R) N(v − v′; ε) dv′.

One `Resolution` sets the nodes of every integral and of the table from which many stars
share their p, so a chain and a single exact value run through the same code.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..distribution import DistributionFunction
from ..integrals.moments import Moments
from ..tools import Array, log_radius
from ..tools.quadrature import efolds_for, in_parts, subdivide, to_tolerance
from ..tools.table import Cells, LazyTable
from .sight import LineOfSight, LocalProfile, warn_unless

# The table has room for so many cells in ln R and in y, on both sides of zero.
_ROOTS = 64, 16
_MOST_SPLITS = 8
# The width of the largest cells in ln R, at one e-fold of accuracy.
_CELL_WIDTH = 45.0
# Their height in y. The first ends at 6σ, just past the stars and their errors; beyond
# that ln p falls as e^3y, which would cost terms.
_CELL_HEIGHT = 1.9
# The cells reach this far past the stars, so that a single radius has one too.
_OVERHANG = np.array([0.0, 1e-6])
# The most by which the error of a panel of the convolution is below its roughness.
_MOST_GAIN = 60.0
# The multiples of a scale of speed at which a much wider window is cut.
_CUTS = 3.0, 10.0
# An error below this share of v is lost in round-off.
_NO_ERROR = 1e-12
# ln p stands still here, where p underflows.
_NOTHING = -750.0
_STARS_AT_ONCE = 1 << 14

#: Returns ln p for the index of a star, and for its speeds along the second axis. With
#: the ln of their weights in a sum, a p that does not count there is an upper bound.
_LogProfile = Callable[[NDArray, Array, Array], Array]


class Resolution(NamedTuple):
    """How closely a result is computed."""

    #: The error of each integral, relative; it sets all the nodes.
    tolerance: float
    #: A bound on the error of the table, which adds up the sizes of all its lost terms.
    #: A star has a quarter of it at worst.
    table: float
    #: The nodes of its cells in each direction.
    samples: int = 16
    #: A σ p that is below this is only an upper bound.
    negligible: float = 0.0


#: ln p is good to 1e-4, and a star's ln L to 5e-4.
PROFILES, STARS = Resolution(3e-5, 2e-5), Resolution(4e-4, 1e-3)
#: Inside a chain, 2e-3 rms; a profile is not followed far below the foreground.
CHAINS = Resolution(1e-2, 0.03, 12, 1e-5)


class LineProfiles:
    """The distribution of line-of-sight velocities, for flat arrays of R and v."""

    def __init__(self, F: DistributionFunction, moments: Moments, local: LocalProfile):
        self._moments, self.local = moments, local
        self.sight = LineOfSight(F, moments, local)
        #: The range of ln r that is integrated over.
        self.range = self.sight.range

    @property
    def is_regular(self) -> bool:
        """Whether the profile is finite at R = 0, and owes little to the centre."""
        s = self.range[0] + np.array([0.0, 1.0])
        logs = s + self._moments.log_density(s)
        # The integrals of ρ and of ρ/σ converge as these powers of r.
        powers = np.diff([logs, logs - self._moments.log_sigma2(s) / 2])
        return bool(powers.min() > 0.25)

    def log_density(
        self, R: Array, v: Array, resolution: Resolution = PROFILES
    ) -> Array:
        """Return ln p(v | R)."""
        s = log_radius(R)
        log_profile = self._tabulated(s, *self._scales(s), resolution)
        speeds = np.abs(v)[:, None]
        return log_profile(np.arange(s.size), speeds, np.zeros(speeds.shape))[:, 0]

    def log_likelihood(
        self, R: Array, v: Array, error: Array, resolution: Resolution = STARS
    ) -> Array:
        """Return ln L."""
        out, wide = np.empty(R.size), error > _NO_ERROR * np.abs(v)
        if not wide.all():
            exact = PROFILES if resolution is STARS else resolution
            out[~wide] = self.log_density(R[~wide], v[~wide], exact)
        s = log_radius(R[wide])
        sigma, fastest = self._scales(s)
        log_profile = self._tabulated(s, sigma, fastest, resolution)
        speeds = sigma, self.sight.cusp_share(s) * sigma, fastest, np.abs(v[wide])
        stars = np.arange(s.size), s, *speeds, error[wide]
        # The cusp of p is at the end of a panel, where a Gauss rule converges twice as
        # fast.
        gain = min(self.sight.gain**2, _MOST_GAIN)
        out[wide] = in_parts(
            lambda *part: _convolved(log_profile, resolution.tolerance, gain, *part),
            _STARS_AT_ONCE,
            *stars,
        )
        return out

    def _scales(self, s: Array) -> tuple[Array, Array]:
        return self.sight.typical_speed(s), self.sight.greatest_speed(s)

    def _integrated(
        self, s: Array, fastest: Array, v: Array, tolerance: float
    ) -> Array:
        """Return ln p by an integral for each point."""
        each, places = np.unique(s, return_inverse=True)
        surface = self.sight.surface_density(each, tolerance / 10)[places]
        out, live = np.zeros(s.size), (v < fastest) & (surface > 0)
        out[live] = self.sight.surface_density_per_speed(s[live], v[live], tolerance)
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(out, 0.0) / np.where(live, surface, 1.0))

    def _edges_of_cells(self, x: Array, tolerance: float) -> Array:
        """Return the edges of cells that just cover the coordinates `x` of radii."""
        ends = np.array([x.min(), x.max()] if x.size else [0.0, 0.0]) + _OVERHANG
        kinks = self._moments.coordinate(self.sight.kinks_of_greatest_speed)
        ends = np.insert(ends, 1, kinks[(ends[0] < kinks) & (kinks < ends[1])])
        counts = np.ceil(np.diff(ends) * efolds_for(tolerance) / _CELL_WIDTH)
        return subdivide(ends, counts.astype(int))

    def _tabulated(
        self, s: Array, sigma: Array, fastest: Array, resolution: Resolution
    ) -> _LogProfile:
        """Return ln p of the stars at ln R = `s`, from a table wherever that pays.

        The table holds ln(σ p).
        """
        x, (tolerance, allowed, n, negligible) = self._moments.coordinate(s), resolution
        edges = self._edges_of_cells(x[np.isfinite(x)], tolerance)
        # The table's cells are half as wide as they are high.
        places = np.arange(edges.size) * _CELL_HEIGHT / 2
        columns = np.interp(x, edges, places, left=np.nan)

        def on_grids(columns: Array, y: Array) -> Array:
            s = self._moments.s_of(np.interp(columns, places, edges))
            sigma, fastest = (a.reshape(*s.shape, 1) for a in self._scales(s.ravel()))
            v = _speed_at(y[:, None], sigma, fastest)
            s, fastest = s.repeat(y.shape[1]), fastest.repeat(y.shape[1])
            logs = self._integrated(s, fastest, v.ravel(), tolerance).reshape(v.shape)
            return np.maximum(logs + np.log(sigma), _NOTHING)

        # A cell pays once it serves as many points as it has samples.
        cells = Cells(samples=n, terms=n, roots=_ROOTS, least_points=n * n)
        table = LazyTable(
            on_grids, lambda *_: allowed, _CELL_HEIGHT, _MOST_SPLITS, cells
        )

        first_top = _CELL_HEIGHT * (1 - 1e-9)

        def log_profile(star: NDArray, v: Array, log_weights: Array) -> Array:
            y = _coordinate_of(v, sigma[star, None], fastest[star, None])
            x, in_tail = columns[star].repeat(v.shape[1]), y > first_top
            # p falls with speed, so its value at the top of the first cells bounds the
            # rest.
            logs = table(x, np.minimum(y, first_top).ravel()).reshape(v.shape)
            if in_tail.any():
                terms = logs + log_weights
                largest = terms.max(axis=1, where=~in_tail, initial=-np.inf)
                in_tail &= ~(terms < largest[:, None] - efolds_for(tolerance))
                in_tail &= ~(logs < log_radius(negligible))
                logs[in_tail] = table(x[in_tail.ravel()], y[in_tail])
            logs -= np.log(sigma[star, None])
            if (rest := np.isnan(logs)).any():
                i = star[np.nonzero(rest)[0]]
                logs[rest] = self._integrated(s[i], fastest[i], v[rest], tolerance)
            return logs

        return log_profile


def _coordinate_of(v: Array, sigma: Array, fastest: Array) -> Array:
    """Return the table's y, which is off the table from the `fastest` speed on.

    With q = (v/σ) / √(1 − v²/v_max²) it is arcsinh q^⅔. The root softens the cusp that
    radial orbits give p at v = 0, and a power of v_max − v is a straight line.
    """
    with np.errstate(all="ignore"):
        below_end = np.maximum(1 - (v / fastest) ** 2, 0.0)
        return np.arcsinh(np.cbrt((v / sigma) ** 2 / below_end))


def _speed_at(y: Array, sigma: Array, fastest: Array) -> Array:
    """Invert `_coordinate_of`."""
    return 1 / np.hypot(1 / (sigma * np.sinh(y) ** 1.5), 1 / fastest)


def _convolved(
    log_profile: _LogProfile,
    tolerance: float,
    gain: float,
    star: NDArray,
    s: Array,
    sigma: Array,
    cusp: Array,
    fastest: Array,
    v: Array,
    error: Array,
) -> Array:
    """Return ln L, from a window of v′ ≥ 0 around each star's `v`.

    p falls with speed, so the window's upper end is set by the Gaussian alone. Below
    its lower end v₁ lies at most N(v − v₁; ε)/2, since p has unit area. So v₁ follows
    from L: first from a guess, and for the stars where that was too high, from the
    result.
    """
    efolds = efolds_for(tolerance)
    # The Gaussian is taken relative to its value at `nearest`, lest it underflow.
    nearest = np.minimum(v, fastest)
    excess = (v - nearest) / error
    top = np.minimum(nearest + math.sqrt(2 * efolds) * error, fastest)

    def lower_end(log_sum: Array) -> Array:
        fall = 2 * np.maximum(efolds - np.log(10) - log_sum, efolds)
        reach = fall / (np.hypot(np.sqrt(fall), excess) + excess)
        return np.maximum(nearest - reach * error, 0.0)

    def integrate(chosen: NDArray, low: Array, high: Array) -> Array:
        def integrand(row: NDArray, speeds: Array) -> Array:
            i = chosen[row, None]
            gap = (nearest[i] - speeds) / error[i]
            log_gaussian = -gap * (gap / 2 + excess[i])
            logs = log_profile(star[i[:, 0]], speeds, log_gaussian) + log_gaussian
            # The second term is from −v′.
            return np.exp(logs) * (
                1 + np.exp(speeds / error[i] * (-2 * v[i] / error[i]))
            )

        # A window much wider than the profile, or than its cusp, could miss it.
        cuts = np.outer(sigma[chosen], _CUTS) * (error > sigma)[chosen, None]
        peak = _CUTS[0] * cusp[chosen]
        cuts = np.column_stack((peak * (high > _CUTS[1] * peak), cuts))
        cuts = np.maximum.accumulate(cuts, axis=1)
        edges = np.column_stack((low, np.clip(cuts, low[:, None], high[:, None]), high))
        sums, converged = to_tolerance(integrand, edges, tolerance, gain)
        warn_unless(converged, s[chosen])
        return sums

    # A Gaussian profile, which the guess takes for no narrower than 1/5 of the speed.
    spread = np.maximum(np.hypot(sigma, error), nearest / 5)
    low = lower_end(np.log(error / spread) - (nearest / spread) ** 2 - 0.5)
    sums = integrate(np.arange(v.size), low, top)
    with np.errstate(divide="ignore"):
        needed = lower_end(np.maximum(np.log(sums), _NOTHING))
    if (again := np.flatnonzero(needed < low)).size:
        sums[again] += integrate(again, needed[again], low[again])
    with np.errstate(divide="ignore"):
        return np.log(sums) - np.log(np.sqrt(2 * np.pi) * error) - excess**2 / 2
