"""The integral of F around a ring of velocities about the line of sight.

A velocity has the component v along that line, which is at the angle α to the radius,
and w across it. With its azimuth ϕ, and ζ = sin²(ϕ/2),

    v_r = v cos α + (1 − 2ζ) w sin α,
    v_T² = (m − 2ζ w cos α)² + 4ζ(1 − ζ) w²,        m = w cos α − v sin α.

F is even and periodic in ϕ, so the midpoint rule converges exponentially, at a rate
that is set by how near the ring comes to L = 0. If that is slow, or the ring crosses
the ridge L² = 2 r_a² E, a double-exponential rule in the logit of ζ serves instead.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..distribution import DistributionFunction
from ..tools import Array
from ..tools.compiling import compiled, compiled_where_called
from ..tools.elementary import exp, log
from ..tools.quadrature import line_nodes

#: How far even steps reach past the outermost feature, in a logit. That takes the tails
#: two e-folds further down.
MARGIN, MARGIN_EFOLDS = 1.0, 2.0
# The step in the logit of ζ that gives one e-fold of accuracy.
_STEP = 8.5
# The midpoint rule serves up to so many nodes for each e-fold, as the other rule has.
_NODES_PER_EFOLD = 1.2
# The tail of a rule at the ridge allows for no lower power than this.
_LEAST_POWER = 0.2
# A singularity at ζ = ½ + iy is 4y from the real logit, and leaves the error
# e^(−8πy/step). Below this y that is too much, and the range is split there.
_NEAR_MISS = _STEP / (8 * np.pi)
# A ring that is a point has this size.
_TINY = 1e-300


class Rings(NamedTuple):
    """One element for each ring."""

    r: Array
    #: Of α.
    cos: Array
    sin: Array
    v: Array
    w: Array
    #: Given, since it cancels beside the radial direction.
    m: Array
    #: E and ψ0 − E.
    binding: Array
    above_centre: Array
    #: The least and the greatest v_T²/2 over which F changes.
    narrowest: Array
    widest: Array


class _Shape(NamedTuple):
    """How F depends on L."""

    is_isotropic: bool
    #: The factor by which its features are narrower than usual.
    fineness: float
    #: The r_a of the ridge, or zero; and the rest of a `Ridge`.
    radius: float = 0.0
    is_boundary: bool = False
    narrowness: float = 0.0
    power: float = 1.0


class _Ranges(NamedTuple):
    """Ranges of ζ on which F is smooth, each with its `double_exponential` rule."""

    ring: NDArray
    start: Array
    stop: Array
    rules: Array


class Azimuths:
    """The integral of F over 0 < ϕ < π."""

    def __init__(self, F: DistributionFunction, fineness: float):
        self._F, features = F, F.features
        plain = bool(features.is_isotropic), float(fineness)
        self._shape = _Shape(*plain)
        if ridge := features.ridge:
            power = float(np.clip(ridge.power, _LEAST_POWER, 1))
            where = float(features.radius), bool(ridge.is_boundary)
            self._shape = _Shape(*plain, *where, ridge.narrowness, power)

    def integrals(self, rings: Rings, efolds: float) -> Array:
        """Return it for each ring, to e^−`efolds`."""
        ring, weights, *orbits = _orbits(rings, self._shape, efolds)
        weights *= self._F.evaluate(*orbits)
        return np.bincount(ring, weights, rings.r.size).astype(float)


@compiled
def _orbits(
    rings: Rings, shape: _Shape, efolds: float
) -> tuple[NDArray, Array, Array, Array, Array]:
    """Return the ring, the weight, E, ψ0 − E and L of each node."""
    counts, ranges = _rules(rings, shape, efolds)
    row, logit, steps = line_nodes(
        ranges.rules, _STEP * shape.fineness / efolds, efolds - MARGIN_EFOLDS
    )
    size, odds = row.size + counts.sum(), exp(logit)
    ring, weights = np.empty(size, np.int64), np.empty(size)
    # ζ and 1 − ζ.
    zeta, rest = np.empty(size), np.empty(size)
    for n, k in enumerate(row):
        start, stop, down = ranges.start[k], ranges.stop[k], 1 / (1 + odds[n])
        to_stop = (stop - start) * down
        ring[n], weights[n] = ranges.ring[k], steps[n] * to_stop * odds[n] * down
        zeta[n], rest[n] = start + to_stop * odds[n], (1 - stop) + to_stop
    for n in range(row.size):
        weights[n] /= np.sqrt(zeta[n] * rest[n])

    midpoints, n = _midpoints(counts.max()), row.size
    for i, count in enumerate(counts):
        for j in range(count):
            ring[n], weights[n], zeta[n] = i, np.pi / count, midpoints[count, j]
            rest[n], n = 1 - zeta[n], n + 1

    binding, above_centre, L2 = np.empty(size), np.empty(size), np.empty(size)
    for n in range(size):
        own = np.uint64(ring[n])
        binding[n], above_centre[n] = rings.binding[own], rings.above_centre[own]
        in_plane = rings.m[own] - 2 * zeta[n] * rings.w[own] * rings.cos[own]
        across2 = 4 * zeta[n] * rest[n] * rings.w[own] ** 2
        L2[n] = rings.r[own] ** 2 * (in_plane**2 + across2)
    return ring, weights, binding, above_centre, np.sqrt(L2)


@compiled_where_called
def _midpoints(most: int) -> Array:
    """Return in row n the ζ of the midpoint rule with n nodes."""
    zeta = np.empty((most + 1, most))
    for count in range(most + 1):
        for j in range(count):
            zeta[count, j] = np.sin((j + 0.5) * np.pi / (2 * count)) ** 2
    return zeta


@compiled_where_called
def _rules(rings: Rings, shape: _Shape, efolds: float) -> tuple[NDArray, _Ranges]:
    """Return the midpoints that each ring needs, and the ranges of those with none."""
    size, most = rings.r.size, int(_NODES_PER_EFOLD * efolds / shape.fineness)
    counts, ring = np.zeros(size, np.int64), np.empty(3 * size, np.int64)
    start, stop, found = np.empty(3 * size), np.empty(3 * size), 0
    rules, in_scales = np.empty((3 * size, 4)), np.empty((3 * size, 2))
    for i in range(size):
        v, w, cos, sin = rings.v[i], rings.w[i], rings.cos[i], rings.sin[i]
        # v_r falls from `outward` at ζ = 0 by `span`, and v_T² = speed² − v_r².
        speed, span = np.sqrt(v * v + w * w), max(2 * w * sin, _TINY)
        outward = v * cos + span / 2
        # So at each end v_T² has these values, and its zero is v_T²/`rate` away.
        first, last = rings.m[i] ** 2, (w * cos + v * sin) ** 2
        above_foot = (w * w + (v * sin) ** 2) / (speed + v * cos)
        rates = span * (speed + outward), span * (above_foot + span / 2)
        least, greatest = 2 * rings.narrowest[i], 2 * rings.widest[i]
        distance = min(min(first, greatest) / rates[0], min(last, greatest) / rates[1])
        enters = leaves = np.inf
        if shape.radius:
            on_ridge = 2 * rings.binding[i] * (shape.radius / rings.r[i]) ** 2
            enters, leaves, gap = _crossings(on_ridge, first, speed, outward, span)
            distance = min(distance, gap)
        # A singularity at this distance in ζ is 2 arsinh √distance from the real ϕ,
        # and each node gains twice that many e-folds.
        gain = 4 * np.arcsinh(np.sqrt(distance)) * shape.fineness
        if shape.is_isotropic or gain * most > efolds:
            counts[i] = 1 if shape.is_isotropic else int(efolds / gain) + 1
            continue
        # The range of ζ over which F changes, at each end.
        first = min(max(first, least), greatest) / rates[0]
        last = min(max(last, least), greatest) / rates[1]
        edges = 0.0, min(max(enters, 0.0), 1.0), min(leaves, 1.0), 1.0
        for part in range(3):
            low, high = edges[part], edges[part + 1]
            if high <= low or (part == 1 and shape.is_boundary):
                continue
            ring[found], start[found], stop[found] = i, low, high
            in_scales[found, 0] = 1 + (high - low) / (low if low > 0 else first)
            in_scales[found, 1] = 1 + (high - low) / (1 - high if high < 1 else last)
            # dϕ = dζ / √(ζ(1 − ζ)) leaves the power ½ at the ends of the ring.
            rules[found, 2] = shape.power if low > 0 else 0.5
            rules[found, 3] = shape.power if high < 1 else 0.5
            found += 1
    gradings = log(in_scales[:found].ravel())
    for k in range(found):
        rules[k, 0] = -gradings[2 * k] - shape.narrowness * (start[k] > 0) - MARGIN
        rules[k, 1] = gradings[2 * k + 1] + shape.narrowness * (stop[k] < 1) + MARGIN
    return counts, _Ranges(ring, start, stop, rules[:found])


@compiled_where_called
def _crossings(
    on_ridge: float, first: float, speed: float, outward: float, span: float
) -> tuple[float, float, float]:
    """Return the ζ between which v_T² is above `on_ridge`, and their distance.

    That is from the ring, 0 ≤ ζ ≤ 1, on which v_T² starts at `first`.
    """
    v_r = np.sqrt(abs(speed**2 - on_ridge))
    if speed**2 <= on_ridge:
        # The ridge is at an imaginary v_r, so the ring comes nearest at v_r = 0.
        nearest = outward / span if v_r < _NEAR_MISS * span else np.inf
        return nearest, nearest, (v_r**2 + max(outward - span, 0.0) ** 2) / span**2
    enters = (on_ridge - first) / (span * (outward + v_r))
    leaves = (outward + v_r) / span
    gap = min(max(-enters, enters - 1), leaves - 1)
    return enters, leaves, max(gap, 0.0)
