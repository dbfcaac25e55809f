"""Piecewise polynomials that are quick to evaluate in any order."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from . import Array
from .compiling import compiled, compiled_where_called
from .interpolation import spline_pieces


def chebyshev_powers(terms: int, start: float = -1.0) -> Array:
    """Return in row j the powers of Chebyshev's polynomial T_j on (`start`, 1)."""
    powers = np.eye(terms)
    powers[1, :2] = (start + 1) / (start - 1), 2 / (1 - start)
    for j in range(2, terms):
        powers[j] = 2 * np.convolve(powers[1], powers[j - 1])[:terms] - powers[j - 2]
    return powers


# A DF takes up to five derivatives of what is interpolated.
SPLINE_DEGREE = 9
_BUCKETS_PER_PIECE = 8
# Offsets are kept below this, so that a flat end stays flat out to infinity.
_FARTHEST = 1e6

_CHEBYSHEV_POINTS = (1 + chebyshev.chebpts1(SPLINE_DEGREE + 1)) / 2
_TO_CHEBYSHEV = np.linalg.inv(
    chebyshev.chebvander(2 * _CHEBYSHEV_POINTS - 1, SPLINE_DEGREE)
)
_TO_POWERS = chebyshev_powers(SPLINE_DEGREE + 1, start=0.0)

#: A `Curve` as compiled loops take it: its edges, their buckets, and the coefficients.
Pieces = tuple[Array, NDArray, Array]


def _index(nodes: Array) -> tuple[Array, NDArray]:
    """Return the edges, and how many lie below each of many even buckets."""
    edges = np.empty(nodes.size + 1)
    # Nothing is at or above NaN, so a search stops there.
    edges[:-1], edges[-1] = nodes, np.nan
    buckets = np.empty(_BUCKETS_PER_PIECE * nodes.size, np.int64)
    _fill_buckets(edges, buckets)
    return edges, buckets


@compiled
def _fill_buckets(edges: Array, buckets: NDArray) -> None:
    first, below = edges[0], 0
    width = (edges[-2] - first) / (buckets.size - 1)
    for i in range(buckets.size):
        # A little early, so that round-off in the bucket number cannot overshoot.
        while edges[below] < first + (i - 1e-3) * width:
            below += 1
        buckets[i] = below


@compiled
def _locate(x: Array, edges: Array, buckets: NDArray, out: NDArray) -> None:
    last = buckets.size - 1.0
    per_unit = last / (edges[-2] - edges[0])
    for i in range(x.size):
        point = x[i]
        position = (point - edges[0]) * per_unit
        piece = buckets[np.uint64(min(position, last))] if position > 0.0 else 0
        # The first step has no branch, which would often be mispredicted.
        piece += edges[np.uint64(piece)] <= point
        while edges[np.uint64(piece)] <= point:
            piece += 1
        out[i] = piece


@compiled
def _horner(x: Array, rows: NDArray, edges: Array, table: Array, out: Array) -> None:
    last = table.shape[1] - 1
    for i in range(x.size):
        row = rows[i]
        offset = x[i] - edges[np.uint64(row - (row > 0))]
        offset, total = min(max(offset, -_FARTHEST), _FARTHEST), 0.0
        # The compiler unrolls the first, whose length it knows.
        if last == SPLINE_DEGREE:
            for k in range(SPLINE_DEGREE, -1, -1):
                total = total * offset + table[np.uint64(row), np.uint64(k)]
        else:
            for k in range(last + 1):
                total = total * offset + table[np.uint64(row), np.uint64(last - k)]
        out[i] = total


@compiled_where_called
def curve_at(pieces: Pieces, x: Array) -> Array:
    """Return the values of a curve at the flat `x`."""
    edges, buckets, table = pieces
    rows, out = np.empty(x.size, np.int64), np.empty(x.size)
    _locate(x, edges, buckets, rows)
    _horner(x, rows, edges, table, out)
    return out


@compiled_where_called
def curves_at(pieces: Pieces, x: Array) -> Array:
    """Return those of curves that share their nodes, and whose tables are stacked."""
    edges, buckets, tables = pieces
    rows, out = np.empty(x.size, np.int64), np.empty((len(tables), x.size))
    _locate(x, edges, buckets, rows)
    for i in range(len(tables)):
        _horner(x, rows, edges, tables[i], out[i])
    return out


@compiled
def _at_one(edges: Array, buckets: NDArray, table: Array, x: float) -> float:
    points = np.empty(1)
    points[0] = x
    return curve_at((edges, buckets, table), points)[0]


def _with_ends(coefficients: Array, last_width: float) -> Array:
    """Add a row before and after the `coefficients`, for the tangents at the ends."""
    table = np.zeros((len(coefficients) + 2, coefficients.shape[1]))
    table[1:-1] = coefficients
    value = slope = 0.0
    for coefficient in coefficients[-1, ::-1].tolist():
        value, slope = value * last_width + coefficient, slope * last_width + value
    table[0, 0], table[0, 1] = table[1, 0], table[1, 1]
    table[-1, 0], table[-1, 1] = value, slope
    return table


def _flat(x: ArrayLike) -> Array:
    flat = np.asarray(x, dtype=float).ravel()
    # A read-only array would make numba compile a second version.
    return flat if flat.flags.writeable else flat.copy()


class Intervals:
    """Sorted edges with ``searchsorted(edges, x, "right")`` in constant time."""

    def __init__(self, edges: Array):
        self._index = _index(edges)

    def locate(self, x: Array) -> NDArray:
        """Return how many edges lie at or below each element of the flat `x`."""
        out = np.empty(x.size, np.int64)
        _locate(x, *self._index, out)
        return out


class Curve:
    """A piecewise polynomial, continued beyond its nodes as straight lines.

    Row j of `coefficients` holds the powers of ``x - nodes[j]``, lowest first.
    `slopes` are those of the two continuations; the default is tangential.
    """

    def __init__(
        self,
        nodes: Array,
        coefficients: Array,
        slopes: tuple[float, float] | None = None,
    ):
        self.nodes = nodes
        self.coefficients = coefficients
        table = _with_ends(coefficients, float(nodes[-1] - nodes[-2]))
        if slopes:
            table[0, 1], table[-1, 1] = slopes
        self.slopes = table[0, 1], table[-1, 1]
        self.pieces: Pieces = (*_index(nodes), table)

    @classmethod
    def through(
        cls,
        nodes: Array,
        values: Array,
        slopes: tuple[float, float] | None = None,
        degree: int = SPLINE_DEGREE,
    ) -> "Curve":
        """Interpolate `values` with a spline of odd `degree`."""
        x, y = _flat(nodes), _flat(values)
        if not (degree < x.size == y.size and degree % 2) or (x[1:] <= x[:-1]).any():
            raise ValueError(
                f"a spline of degree {degree} needs more than that many rising nodes, "
                f"with a value at each: there are {x.size} nodes and {y.size} values"
            )
        return cls(nodes, spline_pieces(x, y, degree), slopes)

    @classmethod
    def of_logarithm(cls, nodes: Array, values: Array, flat: float = 1e-7) -> "Curve":
        """Interpolate the logarithm of a quantity with power-law ends."""
        return cls.through(nodes, values, end_slopes(nodes, values, flat))

    @classmethod
    def through_nearest(
        cls, nodes: Array, values: Array, slopes: tuple[float, float]
    ) -> "Curve":
        """Give each piece the polynomial through the nodes nearest to it.

        On a mesh that is graded towards a kink, a spline would ring ever wider.
        """
        powers, pieces = np.arange(SPLINE_DEGREE + 1), np.arange(nodes.size - 1)
        near = np.clip(pieces - SPLINE_DEGREE // 2, 0, nodes.size - powers.size)
        near = near[:, None] + powers
        spans = np.ptp(nodes[near], axis=1)[:, None]
        places = (nodes[near] - nodes[:-1, None]) / spans
        unit = np.linalg.solve(places[..., None] ** powers, values[near][..., None])
        return cls(nodes, unit[..., 0] / spans**powers, slopes)

    @classmethod
    def piecewise(
        cls,
        function: Callable[[Array], Array],
        nodes: Array,
        slopes: tuple[float, float] | None = None,
    ) -> "Curve":
        """Interpolate a `function` that is smooth between the `nodes`, in each gap."""
        widths = np.diff(nodes)[:, None]
        values = function(nodes[:-1, None] + widths * _CHEBYSHEV_POINTS)
        series = np.einsum("pk,jk->pj", values, _TO_CHEBYSHEV)
        unit = np.einsum("pj,jk->pk", series, _TO_POWERS)
        return cls(nodes, unit / widths ** np.arange(SPLINE_DEGREE + 1), slopes)

    def against(
        self, variable: Callable[[Array], Array], slopes: tuple[float, float]
    ) -> "Curve":
        """Return the same function of a rising `variable`, fitted piece by piece.

        A spline would ring where the variable crowds the nodes together.
        """
        ends = np.sort(np.append(self.nodes, (self.nodes[1:] + self.nodes[:-1]) / 2))
        powers = np.arange(SPLINE_DEGREE + 1)
        points = (1 + np.polynomial.chebyshev.chebpts2(powers.size)) / 2
        x = ends[:-1, None] + np.diff(ends)[:, None] * points
        nodes = variable(ends)
        widths = np.diff(nodes)[:, None]
        places = (variable(x) - nodes[:-1, None]) / widths
        unit = np.linalg.solve(places[..., None] ** powers, self(x)[..., None])[..., 0]
        return Curve(nodes, unit / widths**powers, slopes)

    def __call__(self, x: ArrayLike) -> Array:
        x = np.asarray(x)
        return curve_at(self.pieces, _flat(x)).reshape(x.shape)[()]

    def at(self, x: float) -> float:
        """Return the value at one point, without the overhead of arrays."""
        return _at_one(*self.pieces, x)

    def taylor(self, x: ArrayLike, order: int) -> Array:
        """Return the Taylor coefficients 0…`order` about `x`, along axis 0."""
        (edges, buckets, table), flat = self.pieces, _flat(x)
        rows, out = np.empty(flat.size, np.int64), np.empty((order + 1, flat.size))
        _locate(flat, edges, buckets, rows)
        for k in range(order + 1):
            if k:
                # Each coefficient is the derivative of the one before, over k.
                table = table[:, 1:] * (np.arange(1.0, table.shape[1]) / k)
            _horner(flat, rows, edges, table, out[k])
        return out.reshape(order + 1, *np.shape(x))


def end_slopes(nodes: Array, values: Array, flat: float = 1e-7) -> tuple[float, float]:
    """Return the slopes over the first and the last unit of `nodes`.

    One below `flat` is taken to be zero, which makes the limit at infinity finite.
    """
    ends = np.interp([nodes[0] + 1.0, nodes[-1] - 1.0], nodes, np.arange(nodes.size))
    within = [max(int(ends[0]), 1), min(int(ends[1]), nodes.size - 2)]
    slopes = (values[within] - values[[0, -1]]) / (nodes[within] - nodes[[0, -1]])
    slopes[np.abs(slopes) < flat] = 0.0
    return slopes[0], slopes[1]


class Cumulative:
    """The integrals of a positive rate from −∞ up to x and from x up to +∞.

    The rate is a power law in e^x beyond the nodes, with the exponents
    `slopes`. Where its integral diverges, `finite` says so and the integral
    starts just outside the nodes.
    """

    _POINTS = 0.5 - 0.5 * np.cos(np.pi * (np.arange(13) + 0.5) / 13)
    # A tail that falls more slowly than this cannot be told from a logarithm.
    _SLOWEST = 1e-3

    def __init__(
        self, rate: Callable[[Array], Array], nodes: Array, slopes: tuple[float, float]
    ):
        self.nodes = nodes
        self._slopes = slopes
        self.finite = (slopes[0] > self._SLOWEST, slopes[1] < -self._SLOWEST)
        widths = np.diff(nodes)[:, None]
        rates = rate(nodes[:-1, None] + widths * self._POINTS)
        powers = np.arange(self._POINTS.size)
        vandermonde = self._POINTS[:, None] ** powers
        unit = np.linalg.solve(vandermonde, rates.T).T / (powers + 1)
        means = unit / widths**powers
        pieces = unit.sum(axis=1) * widths[:, 0]
        ends = rate(nodes[[0, -1]]) / np.where(self.finite, np.abs(slopes), 1.0)
        below = np.cumsum(np.concatenate((ends[:1], pieces)))
        above = np.cumsum(np.concatenate((ends[1:], pieces[::-1])))[::-1]
        self.total = float(below[-1] + ends[1])
        self._ends = ends
        self._below = Curve(nodes, np.column_stack((below[:-1], means)), (0, 0))
        self._above = Curve(nodes, np.column_stack((above[:-1], -means)), (0, 0))

    def below(self, x: ArrayLike) -> Array:
        """Return the integral up to `x`."""
        return self._continued(self._below(x), np.asarray(x), 0)

    def above(self, x: ArrayLike) -> Array:
        """Return the integral from `x` on."""
        return self._continued(self._above(x), np.asarray(x), 1)

    def both_at(self, x: float) -> tuple[float, float] | None:
        """Return `above` and `below` at one point, if it lies between the nodes."""
        inside = self.nodes[0] < x < self.nodes[-1]
        return (self._above.at(x), self._below.at(x)) if inside else None

    def _continued(self, inside: Array, x: Array, start: int) -> Array:
        if x.size == 0 or (self.nodes[0] <= x.min() and x.max() <= self.nodes[-1]):
            return inside
        for end, past in enumerate((self.nodes[0] - x, x - self.nodes[-1])):
            decay = self._slopes[end] * (1 if end else -1)
            distance = np.clip(past, 0.0, _FARTHEST)
            with np.errstate(over="ignore"):
                if self.finite[end] and end == start:
                    inside = inside * np.exp(decay * distance)
                    continue
                rate = self._ends[end] * (abs(decay) if self.finite[end] else 1.0)
                gain = np.expm1(decay * distance) / decay if decay else distance
            if not self.finite[end]:
                gain = np.where(np.isposinf(past), np.inf, gain)
            inside = inside + (-rate if end == start else rate) * gain
        return inside
