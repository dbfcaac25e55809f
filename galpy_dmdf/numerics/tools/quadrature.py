"""Quadrature rules shared by the integrals."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import roots_jacobi

from . import Array
from .compiling import compiled, compiled_where_called
from .elementary import exp, log

# The step in a logit that integrates an ordinary DF to 1e-9.
COARSEST_STEP = 0.4
# So far past its even steps a double-exponential rule stands still, lest e^s overflow.
_FARTHEST = 150.0
# A steeper power than this sets in later than the features suggest.
_STEEPEST_TAIL = 2.0
# Halvings may close in on a singular end, down to the round-off of the nodes.
_MOST_HALVINGS = 40
# More rough panels than this in one integral are chasing noise.
_MOST_PANELS = 256
# With so many points one panel holds a Gaussian, out to where it has fallen that far.
_POINTS_PER_EFOLD = 1.7


@lru_cache(maxsize=256)
def gauss(points: int, power: float = 0.0) -> tuple[Array, Array]:
    """Return nodes and weights on (0, 1) for the weight function x^`power`."""
    nodes, weights = roots_jacobi(points, 0.0, power)
    return (nodes + 1) / 2, weights / 2 ** (power + 1)


def efolds_for(tolerance: float) -> float:
    """Return −ln of the error that each of up to ten parts of a result may have."""
    return math.log(10 / tolerance)


def subdivide(nodes: Array, parts: ArrayLike) -> Array:
    """Cut each interval between `nodes` into `parts` equal ones."""
    counts = np.cumsum(np.append(0, np.broadcast_to(parts, nodes.size - 1)))
    return np.interp(np.arange(counts[-1] + 1), counts, nodes)


def panels(edges: Array, points: int) -> tuple[Array, Array]:
    """Return the composite Gauss rule between `edges`, along the last axis."""
    nodes, weights = gauss(points)
    widths = np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    return (
        (edges[..., :-1, None] + widths * nodes).reshape(shape),
        (widths * weights).reshape(shape),
    )


def running_sums(terms: Array, points: int) -> tuple[Array, Array]:
    """Return the integrals up to each node of `panels`, and the whole.

    `terms` are the values times the weights, along the last axis.
    """
    nodes, legendre = 2 * gauss(points)[0] - 1, np.polynomial.legendre
    series = (legendre.legvander(nodes, points - 1) * (np.arange(points) + 0.5)).T
    shares = legendre.legval(nodes, legendre.legint(series, lbnd=-1))
    by_panel = terms.reshape(*terms.shape[:-1], -1, points)
    ends = np.cumsum(by_panel.sum(axis=-1), axis=-1)
    sums = np.einsum("...j,jk->...k", by_panel, shares)
    sums[..., 1:, :] += ends[..., :-1, None]
    return sums.reshape(terms.shape), ends[..., -1:]


def transfer(own: Array, weights: Array, edges: Array, points: int) -> Array:
    """Move the rules ``panels(own, ...)``, row by row, onto ``panels(edges, points)``.

    The new weights integrate polynomials between the even `edges` as the given
    `weights` do. Each row of `own` must contain `edges`.
    """
    x = panels(own, weights.shape[1] // (own.shape[1] - 1))[0]
    moments = np.zeros((own.shape[0], edges.size - 1, points))
    _add_legendre_moments((x - edges[0]) / (edges[1] - edges[0]), weights, moments)
    nodes, node_weights = gauss(points)
    basis = np.polynomial.legendre.legvander(2 * nodes - 1, points - 1)
    basis *= node_weights[:, None] * (2 * np.arange(points) + 1)
    return np.einsum("rpk,nk->rpn", moments, basis).reshape(own.shape[0], -1)


@compiled
def _add_legendre_moments(place: Array, weights: Array, moments: Array) -> None:
    ratios = np.arange(moments.shape[2]) / np.arange(1, moments.shape[2] + 1)
    for row in range(place.shape[0]):
        for i in range(place.shape[1]):
            panel = min(int(place[row, i]), moments.shape[1] - 1)
            x = 2 * (place[row, i] - panel) - 1
            previous, current = 0.0, weights[row, i]
            for k in range(moments.shape[2]):
                moments[row, panel, k] += current
                previous, current = (
                    current,
                    (1 + ratios[k]) * x * current - ratios[k] * previous,
                )


def gaps(edges: Array) -> tuple[NDArray, Array, Array]:
    """Return the row and both ends of each gap between the sorted rows of `edges`."""
    rows, columns = np.nonzero(edges[:, 1:] > edges[:, :-1])
    return rows, edges[rows, columns], edges[rows, columns + 1]


def in_parts(function: Callable[..., Array], size: int, *arrays: NDArray) -> Array:
    """Apply `function` to flat `arrays`, `size` elements at a time."""
    out = np.empty(arrays[0].size)
    for i in range(0, out.size, size):
        out[i : i + size] = function(*(array[i : i + size] for array in arrays))
    return out


@lru_cache(maxsize=32)
def _last_legendre_terms(points: int) -> Array:
    """Return the weights that give the two highest Legendre coefficients."""
    nodes, weights = gauss(points)
    legendre = np.polynomial.legendre.legvander(2 * nodes - 1, points - 1).T
    return (points - 1) * weights * legendre[-2:]


def adaptive(
    integrand: Callable[[NDArray, Array], Array],
    edges: Array,
    roughness: float,
    extra: int = 0,
    points: int = 11,
) -> tuple[Array, NDArray]:
    """Return the integral across each row of `edges`, and whether it has converged.

    A Gauss panel is halved until its last two Legendre terms are below `roughness`
    times the whole integral. The rule is exact to twice that degree, so its error is
    far less.

    `integrand` takes the row and the place of each node, panel after panel. It may
    return `extra` rows, which are integrated along with its first; all are along axis
    0.
    """
    size, (row, start, stop) = len(edges), gaps(edges)
    totals, converged = np.zeros((1 + extra, size)), np.ones(size, dtype=bool)
    width, (nodes, weights) = stop - start, gauss(points)
    for halvings in range(_MOST_HALVINGS + 1):
        if not row.size:
            break
        x = start[:, None] + width[:, None] * nodes
        values = integrand(row.repeat(points), x.ravel()).reshape(-1, *x.shape)
        sums = np.einsum("rik,k->ri", values, weights) * width
        last = np.abs(np.einsum("ik,nk->ni", values[0], _last_legendre_terms(points)))
        whole = np.abs(totals[0] + np.bincount(row, sums[0], size))
        rough = (last[0] + last[1]) * width > roughness * whole[row] + 1e-300
        most = _MOST_PANELS if halvings < _MOST_HALVINGS else 0
        converged &= np.bincount(row, rough, size) <= most
        rough &= converged[row]
        totals += [np.bincount(row, np.where(rough, 0.0, part), size) for part in sums]
        row, width = row[rough].repeat(2), width[rough].repeat(2) / 2
        start = start[rough].repeat(2)
        start[1::2] += width[1::2]
    return totals, converged


def to_tolerance(
    integrand: Callable[[NDArray, Array], Array],
    edges: Array,
    tolerance: float,
    gain: float,
) -> tuple[Array, NDArray]:
    """Return what `adaptive` does, with its panels chosen for a relative `tolerance`.

    `integrand` takes the row of each panel, and its nodes along a second axis. The
    error of a panel is taken to be `gain` times below its roughness.
    """
    points = math.ceil(_POINTS_PER_EFOLD * efolds_for(tolerance))
    (sums,), converged = adaptive(
        lambda row, x: integrand(row[::points], x.reshape(-1, points)),
        edges,
        gain * tolerance,
        points=points,
    )
    return sums, converged


@compiled
def double_exponential(rules: Array, row: NDArray, t: Array) -> tuple[Array, Array]:
    """Return s = t − e^(low − t) + e^(t − high), and ds/dt, for flat `row` and `t`.

    A row of `rules` is (low, high, rise, fall), for an integrand over the whole line
    that has its features between low and high, and goes as e^(rise s) before them and
    as e^(−fall s) after. In t it then falls double-exponentially, and the trapezoid
    rule converges exponentially (Takahasi & Mori 1974). Far out s stands still, and
    ds/dt takes on the factor by which the integrand would have fallen.
    """
    before, after = np.empty(t.size), np.empty(t.size)
    for j in range(t.size):
        before[j] = rules[np.uint64(row[j]), 0] - t[j]
        after[j] = t[j] - rules[np.uint64(row[j]), 1]
    return _mapped(rules, row, t, exp(before), exp(after))


@compiled_where_called
def _mapped(
    rules: Array, row: NDArray, t: Array, before: Array, after: Array
) -> tuple[Array, Array]:
    """Return s and ds/dt, from `before` = e^(low − t) and `after` = e^(t − high)."""
    s, rate = np.empty(t.size), np.empty(t.size)
    for j in range(t.size):
        s[j], rate[j] = t[j] - before[j] + after[j], 1 + before[j] + after[j]
    for j in range(t.size):
        if rate[j] > _FARTHEST:
            low, high, rise, fall = rules[row[j]]
            still = min(max(s[j], low - _FARTHEST), high + _FARTHEST)
            rate[j] *= np.exp((rise if s[j] < still else -fall) * (s[j] - still))
            s[j] = still
    return s, rate


@compiled
def line_nodes(
    rules: Array, step: float, efolds: float
) -> tuple[NDArray, Array, Array]:
    """Return the row, s and the weight of each node of `double_exponential` rules.

    Each has as many nodes as it needs, until its tails have fallen by e^−`efolds`.
    """
    # How far s is from t at the first node, and at least at the last.
    inward, outward = np.empty(len(rules)), np.empty(len(rules))
    for i in range(len(rules)):
        inward[i] = efolds / min(rules[i, 2], _STEEPEST_TAIL)
        outward[i] = efolds / min(rules[i, 3], _STEEPEST_TAIL)
    first, past, counts = log(inward), log(outward), np.empty(len(rules), np.int64)
    total = longest = 0
    for i in range(len(rules)):
        first[i] = rules[i, 0] - first[i]
        counts[i] = int((rules[i, 1] + past[i] - first[i]) / step + 1.5)
        past[i] = first[i] + (counts[i] - 1) * step - rules[i, 1]
        total, longest = total + counts[i], max(longest, counts[i])
    # On even steps both exponentials are geometric series.
    outward, decay = exp(past), exp(np.arange(0.0, longest) * -step)
    row, t, at = np.empty(total, np.int64), np.empty(total), np.uint64(0)
    before, after = np.empty(total), np.empty(total)
    for i in range(len(rules)):
        for j in range(counts[i]):
            row[at], t[at] = i, first[i] + j * step
            before[at] = inward[i] * decay[np.uint64(j)]
            after[at] = outward[i] * decay[np.uint64(counts[i] - 1 - j)]
            at += np.uint64(1)
    s, weights = _mapped(rules, row, t, before, after)
    for j in range(t.size):
        weights[j] *= step
    return row, s, weights


def logistic(logit: Array) -> tuple[Array, Array]:
    """Return the x of this `logit`, and 1 − x; their product is dx/d logit."""
    odds = exp(logit.ravel()).reshape(logit.shape)
    rest = 1 / (1 + odds)
    return odds * rest, rest


class UnitRule:
    """A rule on (0, 1) for integrands with power-law ends and known kinks.

    Between `breaks` (last axis) it is the `double_exponential` rule in the logit, with
    one number of nodes for all. It sees every scale alike, down to e^−`reach` from zero
    and e^−`top_reach` from the other ends. Its tails serve an integral that vanishes as
    x^`slowest`, and as (1 − x)^`top_slowest`.
    """

    def __init__(
        self,
        breaks: Array,
        reach: ArrayLike,
        top_reach: float,
        slowest: float,
        step: float,
        top_slowest: float = 1.0,
    ):
        # A break outside the range would only waste a piece; halve the range instead.
        breaks = np.sort(np.where((breaks > 0) & (breaks < 1), breaks, 0.5), axis=-1)
        zero = np.zeros((*breaks.shape[:-1], 1))
        edges = np.concatenate((zero, breaks, zero + 1), axis=-1)
        self._start, self._stop = edges[..., :-1, None], edges[..., 1:, None]
        near = np.maximum(np.log(self._stop) + np.asarray(reach)[..., None, None], 0.0)
        with np.errstate(divide="ignore"):
            span = np.log(self._stop / self._start)
        low = -np.where(self._start > 0, span + top_reach, near + 4.0)
        # A power that diverges can hold only down to some scale within the reach.
        slowest = slowest if slowest > 0 else 0.3
        tail = np.log(20 / slowest)
        top_tail = max(min(tail, 5.0), np.log(20 / top_slowest))
        self._first, self._length = low - tail, top_reach + top_tail - (low - tail)
        self._rules = np.tile([0.0, top_reach, slowest, top_slowest], (low.size, 1))
        self._rules[:, 0] = low.ravel()
        self.count = int(np.ceil(self._length.max(initial=1.0) / step)) + 1

    def points(self, position: Array | None = None) -> tuple[Array, Array, Array]:
        """Return x, 1 − x and the weights, piece after piece on the last axis.

        `position` picks points between the nodes 0 … count − 1 of each piece.
        """
        step, width = self._length / (self.count - 1), self._stop - self._start
        t = (
            self._first
            + (np.arange(self.count) if position is None else position) * step
        )
        row = np.broadcast_to(np.arange(step.size).reshape(step.shape), t.shape)
        logit, rate = double_exponential(self._rules, row.flatten(), t.ravel())
        up, down = logistic(logit.reshape(t.shape))
        weights = rate.reshape(t.shape) * (width * step) * up * down
        x, rest = self._start + width * up, (1 - self._stop) + width * down
        shape = (*x.shape[:-2], x.shape[-2] * x.shape[-1])
        return x.reshape(shape), rest.reshape(shape), weights.reshape(shape)
