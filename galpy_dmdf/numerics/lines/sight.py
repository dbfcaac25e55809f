"""Integrals along the line of sight, and the scales of a line profile.

    Σ p(v | R) = 2 ∫ (dρ/dv)(r, α, v) dz,        r² = R² + z²,        cos α = z / r.

The variable is t, with 1/z = 1/(z0 sinh t) − 1/z_far. It is linear within z0 of the
plane of the sky, logarithmic from there to the depth at which the stars lie, and like
1/z beyond z_far, so that the whole line is a finite range.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...errors import warn_inaccurate
from ...threads import cached_property
from ..distribution import DistributionFunction
from ..integrals.moments import Moments
from ..tools import Array
from ..tools.compiling import compiled
from ..tools.curve import Curve
from ..tools.quadrature import efolds_for, in_parts, to_tolerance
from .fastest import depths_that_reach, fastest_radial, kinks_of_fastest

# z_far is at least this many times R, and at most this share of the stars is beyond it.
_FAR, _BEYOND_FAR = 6.0, 0.02
# A first Gauss panel spans at most this much of t.
_PANEL = 6.0
# The least and the most by which the error of a panel is below its roughness.
_GAINS = 2.0, 12.0
# A kink with less gain than this takes several halvings. Above this outer β so few
# orbits lie beyond the ridge that those inside make a peak, which nodes could miss.
_STRONG_KINK, _NEARLY_RADIAL = 4.0, 0.99
# The spacing of the radii from which the typical speed and depth are estimated.
_SCALE_STEP = 0.4
# Those radii stop e^−16 short of an edge.
_SHORT_OF_EDGE = 16.0
# A speed of zero counts as this share of the typical one.
_SLOWEST = 1e-60
# Each scan for the fastest radial orbit gains a factor 16, or over this many e-folds.
_EFOLDS_PER_SCAN = 2.5
_AT_ONCE = 1024
_EPS = np.finfo(float).eps


class LocalProfile(Protocol):
    """The distribution of one component of the velocity, times the density."""

    def __call__(
        self,
        s: Array,
        cos2: Array,
        sin2: Array,
        v: Array,
        s_energy: Array | None = None,
        *,
        tolerance: float = 1e-5,
    ) -> Array:
        """Return dρ/dv at ln r = `s`, along a line at the angle α to the radius.

        All are flat arrays, and `tolerance` is the relative error that is allowed. The
        potential is taken at `s_energy` if that is given, as a flattened model needs.
        """


class LineOfSight:
    """The integrals, for flat arrays of s = ln R."""

    def __init__(self, F: DistributionFunction, moments: Moments, local: LocalProfile):
        self._F, self._moments, self._local = F, moments, local
        #: The range of ln r that is integrated over.
        self.range = F.support.stretch.s_of(F.support.nodes[[1, -2]])
        # dρ/dv has kinks where a radial orbit with this v is just bound, and they are
        # as weak as F is there. At a kink of power p a series loses a factor 2^p
        # between its last terms and twice their degree, which a Gauss rule reaches.
        #: By how much the error of a series is below its last terms.
        self.gain = float(np.clip(2 ** (F.features.outer_power - 0.5), *_GAINS))

    def typical_speed(self, s: Array) -> Array:
        """Return a smooth function that is roughly σ_los."""
        x, curve = self._moments.coordinate(s), self._means[0]
        return np.exp(curve(np.minimum(np.maximum(x, curve.nodes[0]), curve.nodes[-1])))

    def cusp_share(self, s: Array) -> Array:
        """Return the width over σ of the peak of radial orbits at v = 0, or 1."""
        x = np.exp(2 * s) / self._F.features.radius**2
        return np.where(self._moments.beta(s) > 0.5, 1 / np.sqrt(1 + x), 1.0)

    def greatest_speed(self, s: Array) -> Array:
        """Return the velocity at which the line profile ends."""
        F, s = self._F, np.maximum(s, self.range[0])
        if (ridge := F.features.ridge) and ridge.is_boundary:
            return fastest_radial(F, np.exp(s))[0]
        return np.sqrt(2 * F.support.kinetic_limit(s))

    @cached_property
    def kinks_of_greatest_speed(self) -> Array:
        """The ln R at which `greatest_speed` is not smooth."""
        ridge = self._F.features.ridge
        return kinks_of_fastest(self._F) if ridge and ridge.is_boundary else np.empty(0)

    def surface_density(self, s: Array, tolerance: float) -> Array:
        """Return Σ."""

        def density(row: NDArray, log_r: Array, cos2: Array, sin2: Array) -> Array:
            return np.exp(self._moments.log_density(log_r))

        last = np.full(s.size, min(self.range[1], np.log(self._F.support.end)))
        return self._integrate(density, s, np.exp(s), last, tolerance)

    def surface_density_per_speed(self, s: Array, v: Array, tolerance: float) -> Array:
        """Return Σ p(v | R), for 0 ≤ `v` < `greatest_speed`."""
        return in_parts(lambda s, v: self._per_speed(s, v, tolerance), _AT_ONCE, s, v)

    def _per_speed(self, s: Array, v: Array, tolerance: float) -> Array:
        support, features = self._F.support, self._F.features
        R, sigma = np.exp(s), self.typical_speed(s)
        v = np.maximum(v, _SLOWEST * sigma)
        # Radial orbits that cross the line of sight near z = 0 make a peak at small v.
        z0 = np.minimum(v / sigma, 1.0) * R
        if features.central_beta <= 0:
            z0 = np.clip(features.radius if features.turns_radial else R, z0, R)
        # The line ends where v is the greatest speed that there is.
        potential = support.relative_potential
        above_centre = min(support.cut_above_centre, potential.psi0) - v * v / 2
        with np.errstate(divide="ignore"):
            z = np.log(
                np.maximum(above_centre, 0.0) / (support.cut_binding + v * v / 2)
            )
        last = np.minimum(support.stretch.s_of(potential.s_at(z)), self.range[1])

        def local(row: NDArray, log_r: Array, cos2: Array, sin2: Array) -> Array:
            point = log_r.ravel(), cos2.ravel(), sin2.ravel()
            speeds = v[row].repeat(log_r.shape[1])
            return self._local(*point, speeds, tolerance=tolerance).reshape(log_r.shape)

        if not self._has_strong_kinks:
            return self._integrate(local, s, z0, last, tolerance)
        scans = int(efolds_for(tolerance) / _EFOLDS_PER_SCAN)
        kinks = depths_that_reach(
            self._F, np.maximum(R, np.exp(self.range[0])), v, scans
        )
        return self._integrate(local, s, z0, last, tolerance, np.transpose(kinks))

    def _integrate(
        self,
        local: Callable[[NDArray, Array, Array, Array], Array],
        s: Array,
        z0: Array,
        last: Array,
        tolerance: float,
        kinks: Array | None = None,
    ) -> Array:
        """Integrate from the plane of the sky to ln r = `last`.

        `kinks` are the two z of each line between which it has orbits inside the ridge.
        """
        R, last = np.exp(s), np.maximum(last, s)
        z0 = np.where(R > 0, z0, np.exp(self.range[0]))
        _, x, log_far = self._means
        far = np.exp(np.interp(self._moments.coordinate(s), x, log_far))
        far = np.maximum(far, _FAR * R)

        def t_of(z: Array) -> Array:
            return np.arcsinh(z / (1 + z / far[:, None]) / z0[:, None])

        end = t_of((np.exp(last) * np.sqrt(-np.expm1(2 * (s - last))))[:, None])
        counts = np.maximum(np.ceil(end / _PANEL), 1)
        edges = end * np.minimum(np.arange(counts.max(initial=1) + 1) / counts, 1.0)
        if kinks is not None:
            cuts = np.minimum(t_of(kinks), end)
            edges = np.sort(np.hstack((edges, cuts)))
            if (ridge := self._F.features.ridge) and ridge.is_boundary:
                edges = np.clip(edges, cuts[:, :1], cuts[:, 1:])

        def integrand(row: NDArray, t: Array) -> Array:
            out = np.empty((4, *t.shape))
            _fill_places(np.sinh(t), z0[row], far[row], R[row], *out)
            r2, cos2, sin2, rate = out
            log_r = np.maximum(np.log(r2) / 2, self.range[0])
            return rate * local(row, log_r, cos2, sin2)

        # A kink at the end of a panel costs a Gauss rule little.
        gain = self.gain if kinks is None else _GAINS[1]
        sums, converged = to_tolerance(integrand, edges, tolerance, gain)
        warn_unless(converged, s)
        return sums

    @cached_property
    def _has_strong_kinks(self) -> bool:
        """Whether it is quicker or safer to find the kinks than to halve the panels."""
        if not (ridge := self._F.features.ridge):
            return False
        ends = ridge.is_boundary or self._moments.beta(self.range[1]) > _NEARLY_RADIAL
        return bool(ends or self.gain < _STRONG_KINK)

    @cached_property
    def _means(self) -> tuple[Curve, Array, Array]:
        """A curve of the mean ln σ beyond each radius; and x and ln z_far."""
        moments, support = self._moments, self._F.support
        first, last = moments.coordinate(self.range)
        last = min(last, moments.stretch.s_end + _SHORT_OF_EDGE)
        x = np.arange(first, last, _SCALE_STEP)[::-1]
        s = moments.s_of(x)
        weights = moments.log_density(s) + s + moments.stretch.log_rate(x)
        # This stands in for σ², which would cost one more Abel integral: v_c²/2 in an
        # isothermal sphere, less where ρ is steep, and below the kinetic limit.
        inverse = 2 / support.potential.vc2(s) + 2 / support.kinetic_limit(s)
        log_sigma2 = -np.log(inverse * np.sqrt(np.hypot(1, moments.slope(s) / 3)))
        log_column, log_sum = np.logaddexp.accumulate(
            [weights, weights + log_sigma2], axis=1
        )
        log_far = np.interp(log_column + np.log(_BEYOND_FAR), log_column, s)
        x = x[::-1].copy()
        return Curve.through(x, (log_sum - log_column)[::-1] / 2), x, log_far[::-1]


@compiled
def _fill_places(
    sinh: Array,
    z0: Array,
    far: Array,
    R: Array,
    r2: Array,
    cos2: Array,
    sin2: Array,
    rate: Array,
) -> None:
    """Find r², cos²α, sin²α and 2 dz/dt from sinh t, which has a row for each line."""
    for i in range(len(sinh)):
        R2, over_far = R[i] ** 2, 1 / far[i]
        for j in range(sinh.shape[1]):
            near = z0[i] * sinh[i, j]
            gain = 1 / max(1 - near * over_far, _EPS)
            z2 = (near * gain) ** 2
            r2[i, j] = z2 + R2
            cos2[i, j], sin2[i, j] = z2 / (z2 + R2), R2 / (z2 + R2)
            rate[i, j] = 2 * np.sqrt(z0[i] ** 2 + near**2) * gain**2


def warn_unless(converged: NDArray, s: Array) -> None:
    """Warn of the first ln R = `s` at which an integral has not `converged`."""
    if not converged.all():
        warn_inaccurate(
            f"the line profile at R={np.exp(s[~converged][0]):.8g} (natural units) has "
            "not converged: it is singular, or lost in round-off"
        )
