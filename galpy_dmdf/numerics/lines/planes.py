"""The distribution of one component of the velocity, by integrating F over a plane.

A cut in energy is a sphere among the velocities, which spoils the closed forms of
`ellipsoids`. In the plane of all velocities that have the component v, let w be the
distance from the foot of v. The energy is constant on each ring κ = w²/2, and

    dρ/dv = 2 ∫ dκ ∫ F dϕ,        0 < κ < ψ − E_c − v²/2,        0 < ϕ < π.

The integral over ϕ is that of `rings`. That over κ is split where a ring passes through
the radial direction, touches the ridge of F, or holds the peak of the distribution.
"""

import numpy as np
from numpy.typing import NDArray

from ..distribution import DistributionFunction
from ..integrals.moments import Moments
from ..tools import Array
from ..tools.quadrature import COARSEST_STEP, gaps, line_nodes, logistic
from .rings import MARGIN, MARGIN_EFOLDS, Azimuths, Rings

# The step in the logit of κ that gives one e-fold of accuracy. An exponential would
# allow 8.5, but beside its peak the integrand can be a Gaussian, which allows 4.9.
_STEP = 6.5
# Where F diverges as L → 0, orbits are followed until e^−12 of the mass is left, but
# not into underflow.
_RADIAL_EFOLDS, _MOST_EFOLDS = 12.0, 300.0
# The orbits on so many ranges of κ stay in the processor's cache.
_AT_ONCE = 256


class Planes:
    """dρ/dv from F itself."""

    def __init__(self, F: DistributionFunction, moments: Moments):
        self._F, self._moments = F, moments
        self._fineness = F.features.logit_step / COARSEST_STEP
        self._fineness /= 2 if F.features.peaks else 1
        # A high power of L gathers the orbits into a narrow range of speed.
        self._fineness /= max(np.sqrt((1 - F.features.central_beta) / 2), 1.0)
        self._azimuths = Azimuths(F, self._fineness)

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
        """Return dρ/dv, as `LocalProfile` says."""
        support, efolds, out = self._F.support, -np.log(tolerance), np.zeros(s.size)
        r, s = np.exp(s), s if s_energy is None else s_energy
        cos, sin, kinetic = np.sqrt(cos2), np.sqrt(sin2), v * v / 2
        top = np.maximum(support.kinetic_limit(s) - kinetic, 0.0)
        above_centre = support.above_centre(s) + kinetic
        # The ring that passes through L = 0.
        radial = kinetic * sin2 / cos2
        *scales, plane, start, stop, rules = self._ranges(
            r, cos2, sin2, v, s, top, radial
        )
        step = _STEP * self._fineness / efolds
        for first in range(0, plane.size, _AT_ONCE):
            part = rules[first : first + _AT_ONCE]
            k, logit, weights = line_nodes(part, step, efolds - MARGIN_EFOLDS)
            k += first
            (up, down), i, length = logistic(logit), plane[k], stop[k] - start[k]
            # Each is measured from the nearer end, at which it may vanish.
            end = np.where(up < down, start[k], stop[k])
            offset = length * np.where(up < down, up, -down)
            w, w_radial = np.sqrt(2 * (end + offset)), np.sqrt(2 * radial[i])
            rings = Rings(
                r[i],
                cos[i],
                sin[i],
                v[i],
                w,
                2 * cos[i] * ((end - radial[i]) + offset) / (w + w_radial),
                support.cut_binding + ((top[i] - end) - offset),
                above_centre[i] + (end + offset),
                *(scale[i] for scale in scales),
            )
            weights *= 2 * length * up * down * self._azimuths.integrals(rings, efolds)
            out[i[0] : i[-1] + 1] += np.bincount(i - i[0], weights)
        return out

    def _ranges(
        self,
        r: Array,
        cos2: Array,
        sin2: Array,
        v: Array,
        s: Array,
        top: Array,
        radial: Array,
    ) -> tuple[Array, Array, NDArray, Array, Array, Array]:
        """Return two scales of each plane, and the ranges of κ on which F is smooth.

        The scales are the least and the greatest v_T²/2 over which F changes. A range
        has its plane, its two ends, and its `double_exponential` rule.
        """
        F, features, beta0 = self._F, self._F.features, self._F.features.central_beta
        binding, kinetic = F.support.binding(s), v * v / 2
        x, across = (r / features.radius) ** 2, 1 - self._moments.beta(s)
        own = F.energy_scale(binding, F.support.above_centre(s), kinetic)
        sigma2 = np.minimum(np.exp(self._moments.log_sigma2(s)), 4 * own)
        narrowest = widest = sigma2 * np.minimum(across, 1.0)
        if beta0 > 0:
            efolds = min(_RADIAL_EFOLDS / (1 - beta0), _MOST_EFOLDS)
            narrowest = widest * np.exp(-efolds)
        if features.turns_radial and not features.is_isotropic:
            # F rises towards small L, down to L² = 2 r_a² E.
            narrowest = np.minimum(narrowest, sigma2 / (1 + x))

        # Where a Gaussian with these dispersions would peak.
        peak = kinetic * cos2 * sin2 * ((1 - across) / (cos2 + across * sin2)) ** 2
        breaks, ridge = [0 * top, top, peak * (peak > widest)], features.ridge
        if not (features.is_isotropic or (ridge and ridge.is_boundary and not beta0)):
            breaks.append(radial)
        if ridge:
            # A ring touches the ridge at ϕ = 0 or π, or where v_r = 0.
            spare, middle = binding - kinetic, np.sqrt(cos2 * sin2) * v
            roots = _roots(1 + x * cos2, x * middle, x * sin2 * v * v - 2 * spare)
            equator = (spare - x * kinetic) / (1 + x)
            equator *= equator * sin2 > kinetic * cos2
            breaks += [*np.square(roots) / 2, equator]
        plane, start, stop = gaps(np.sort(np.fmin(np.maximum(breaks, 0.0), top).T))

        # A change of √widest in w is one of √(κ widest) in κ. Nothing peaks at the top.
        near_foot = np.clip(kinetic * sin2, narrowest, widest)[plane]
        margin = MARGIN + (ridge.narrowness if ridge else 0.0)
        low = np.log1p((stop - start) / (near_foot + np.sqrt(start * widest[plane])))
        high = np.log1p((stop - start) / (widest + np.sqrt(top * widest))[plane])
        high *= stop < top[plane]
        # F ∝ L^−2β0 leaves a power of the distance from the radial ring.
        at_radial = np.array([start, stop]) == radial[plane]
        powers = np.where(at_radial, min(2 - 2 * beta0, 1.0), 1.0)
        rules = np.column_stack((-low - margin, high + margin, *powers))
        return narrowest, widest, plane, start, stop, rules


def _roots(a: Array, b: Array, c: Array) -> list[Array]:
    """Return both roots of a x² − 2 b x + c, or NaN."""
    with np.errstate(invalid="ignore", divide="ignore"):
        larger = b + np.copysign(np.sqrt(b * b - a * c), b)
        return [larger / a, c / larger]
