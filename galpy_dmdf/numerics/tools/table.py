"""A two-dimensional table that builds and checks each cell on first use."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ...threads import building
from . import Array
from .compiling import compiled
from .curve import chebyshev_powers

# A cell with all its logarithms below the first holds the second, whose exponential is
# 0.
_UNDERFLOW, _NOTHING = -700.0, -800.0
# The border of a region where the function is undefined is not worth following closely.
_SPLITS_IF_UNDEFINED = 4
# A pair of terms that is a smaller share of the last is so by chance; a larger is
# noise.
_RATIOS = 0.1, 0.6
# A node is unbuilt, left to the exact function, split in x or y, or a polynomial.
_UNBUILT, _EXACT, _SPLIT_X, _SPLIT_Y, _LEAF = range(5)
_KINDS = 8


class Cells(NamedTuple):
    """What the cells of a table are like; the defaults are the quickest to read."""

    #: The function is sampled on this many Chebyshev nodes in each direction.
    samples: int = 8
    #: So many terms are kept.
    terms: int = 6
    #: So many of the largest cells, twice as high as wide, lie around the origin.
    roots: tuple[int, int] = (512, 384)
    #: A cell is not built for a call that has fewer points in it.
    least_points: int = 1


@lru_cache
def _chebyshev(samples: int, terms: int) -> tuple[Array, Array, Array]:
    """Return the nodes, and the maps from values to a series and on to powers."""
    nodes = chebyshev.chebpts1(samples)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, samples - 1))
    return nodes, to_series.astype(float), chebyshev_powers(terms)


@compiled
def _find_cells(
    x: Array,
    y: Array,
    per_unit: float,
    tree: NDArray,
    roots: tuple[int, int],
    codes: NDArray,
    place: Array,
    split: NDArray,
) -> None:
    """Fill in the node of each point, and its place within it, from −1 to 1.

    The points descend a level at a time, which leaves no branch to mispredict. `split`
    lists those that have further to go.
    """
    count = 0
    for i in range(x.size):
        a = x[i] * (2.0 * per_unit) + roots[0] // 2
        b = y[i] * per_unit + roots[1] // 2
        code = _EXACT
        if 0.0 <= a < roots[0] and 0.0 <= b < roots[1]:
            row, column = np.floor(a), np.floor(b)
            place[0, i], place[1, i] = 2.0 * (a - row) - 1.0, 2.0 * (b - column) - 1.0
            code = tree[np.uint32(row * roots[1] + column)]
        codes[i], split[np.uint32(count)] = code, i
        count += code & 6 == _SPLIT_X
    while count:
        waiting, count = count, 0
        for j in range(waiting):
            point = split[j]
            axis = np.uint32(codes[point] & 1)
            upper = np.int32(place[axis, point] >= 0.0)
            place[axis, point] = 2.0 * (place[axis, point] - upper) + 1.0
            code = tree[np.uint32((codes[point] >> 3) + upper)]
            codes[point], split[np.uint32(count)] = code, point
            count += code & 6 == _SPLIT_X


@compiled
def _unbuilt_cells(
    x: Array,
    y: Array,
    height: float,
    tree: NDArray,
    roots: tuple[int, int],
    least: int,
    counts: NDArray,
    nodes: NDArray,
    boxes: Array,
) -> int:
    """List the unbuilt `nodes` that hold `least` points or more; return how many.

    A row of `boxes` has a node's centre, its half sizes, and how often it was split.
    """
    found = 0
    for i in range(x.size):
        a = x[i] * (2.0 * (1 / height)) + roots[0] // 2
        b = y[i] * (1 / height) + roots[1] // 2
        if not (0.0 <= a < roots[0] and 0.0 <= b < roots[1]):
            continue
        middle_a, middle_b, half_a, half_b = int(a) + 0.5, int(b) + 0.5, 0.5, 0.5
        node, splits = int(a) * roots[1] + int(b), 0
        while tree[node] & 6 == _SPLIT_X:
            if tree[node] & 1:
                upper, half_b = b >= middle_b, half_b / 2
                middle_b += half_b if upper else -half_b
            else:
                upper, half_a = a >= middle_a, half_a / 2
                middle_a += half_a if upper else -half_a
            node, splits = (tree[node] >> 3) + upper, splits + 1
        counts[node] += 1
        if tree[node] == _UNBUILT and counts[node] == least:
            boxes[found, 0] = (middle_a - roots[0] // 2) * height / 2
            boxes[found, 1] = (middle_b - roots[1] // 2) * height
            boxes[found, 2], boxes[found, 3] = half_a * height / 2, half_b * height
            nodes[found], boxes[found, 4], found = node, splits, found + 1
    return found


@compiled
def _sum_cells(
    codes: NDArray, place: Array, leaves: Array, terms: tuple, out: Array
) -> int:
    """Fill `out`, with NaN where there is no polynomial; count those.

    The compiler knows the length of the tuple `terms`, and so unrolls the sums.
    """
    missing, flat, n = 0, leaves.reshape(-1), len(terms)
    for i in range(codes.size):
        if codes[i] & _LEAF:
            first = np.uint64(codes[i] >> 3) * np.uint64(n * n)
            a, b, total = place[0, i], place[1, i], 0.0
            for j in range(n - 1, -1, -1):
                part = flat[first + np.uint64((n - 1) * n + j)]
                for k in range(n - 2, -1, -1):
                    part = part * a + flat[first + np.uint64(k * n + j)]
                total = total * b + part
            out[i] = total
        else:
            out[i] = np.nan
            missing += 1
    return missing


def _error(sizes: Array, terms: int) -> Array:
    """Return what a series lacks after `terms`, from the `sizes` of its first ones."""
    if terms < sizes.shape[1]:
        return sizes[:, terms:].sum(axis=1)
    # The rest is taken to fall as the last pairs of terms do, and to add up at half of
    # its greatest height.
    last, before = sizes[:, -2:].sum(axis=1), sizes[:, -4:-2].sum(axis=1)
    ratio = np.clip(last / (before + np.finfo(float).tiny), *_RATIOS)
    return last * ratio / (1 - ratio) / 2


class LazyTable:
    """Polynomial cells for the logarithm of a function of (x, y), split until accurate.

    A cell depends only on its place, so no value that it gives depends on the order of
    the calls.

    Parameters
    ----------
    on_grids : callable
        Returns values[g, i, j] at x[g, i] and y[g, j]; NaN where undefined.
    tolerance : callable
        Returns the absolute error allowed in cells centred on (x, y).
    height : float
        The size of the largest cells in y.
    deepest : int
        How often a cell may be bisected.
    cells : Cells
        Their degree and number.
    """

    def __init__(
        self,
        on_grids: Callable[[Array, Array], Array],
        tolerance: Callable[[Array, Array], Array | float],
        height: float,
        deepest: int,
        cells: Cells = Cells(),  # noqa: B008
    ):
        self._shape = cells
        self._height, self._deepest = height, deepest
        self._on_grids, self._tolerance = on_grids, tolerance
        # Replaced as one, so that a reader in another thread sees a matched pair.
        self._cells = (
            np.zeros(cells.roots[0] * cells.roots[1], dtype=np.int32),
            np.empty((0, cells.terms, cells.terms)),
        )

    def known(self, x: Array, y: Array, out: Array) -> int:
        """Fill `out` from the cells built so far; count the NaNs left in it."""
        tree, leaves = self._cells
        codes, split = np.empty(x.size, np.int32), np.empty(x.size, np.uint32)
        place, roots = np.empty((2, x.size)), self._shape.roots
        _find_cells(x, y, 1 / self._height, tree, roots, codes, place, split)
        return _sum_cells(codes, place, leaves, (0,) * self._shape.terms, out)

    def __call__(self, x: Array, y: Array) -> Array:
        """Return the function, or NaN where the caller must compute it exactly."""
        with building():
            self._build_around(x, y)
        out = np.empty_like(x)
        self.known(x, y, out)
        return out

    def refined(self, height: float, deepest: int) -> "LazyTable":
        """Return a table of smaller cells, which copies from this one where it can.

        Small cells are quick to find, and large ones are cheap to make.
        """

        def on_grids(x: Array, y: Array) -> Array:
            points = np.broadcast_arrays(x[:, :, None], y[:, None, :])
            with building():
                self._build_around(x.ravel(), y.ravel())
            values = np.empty(points[0].shape)
            self.known(points[0].ravel(), points[1].ravel(), values.ravel())
            rest = np.isnan(values).any(axis=(1, 2))
            if rest.any():
                values[rest] = self._on_grids(x[rest], y[rest])
            return values

        return LazyTable(on_grids, self._tolerance, height, deepest, self._shape)

    def _build_around(self, x: Array, y: Array) -> None:
        """Build the cells of the points, and split them until they are accurate."""
        (tree, leaves), shape = self._cells, self._shape
        while True:
            nodes, boxes = np.empty(x.size, np.int64), np.empty((x.size, 5))
            work = np.zeros(tree.size, np.int32), nodes, boxes
            found = _unbuilt_cells(
                x, y, self._height, tree, shape.roots, shape.least_points, *work
            )
            if not found:
                break
            nodes, boxes = nodes[:found], boxes[:found].T
            kinds, polynomials = self._fit(boxes[:2], boxes[2:4], boxes[4].astype(int))
            is_leaf = kinds == _LEAF
            is_split = (kinds == _SPLIT_X) | (kinds == _SPLIT_Y)
            links = is_leaf * (len(leaves) + np.cumsum(is_leaf) - 1)
            links += is_split * (tree.size + 2 * (np.cumsum(is_split) - 1))
            tree = np.concatenate((tree, np.zeros(2 * is_split.sum(), np.int32)))
            tree[nodes] = kinds + _KINDS * links
            leaves = np.concatenate((leaves, polynomials[is_leaf]))
            if not is_split.any():
                break
        self._cells = (tree, leaves)

    def _fit(
        self, centre: Array, half: Array, splits: NDArray
    ) -> tuple[NDArray, Array]:
        """Return the kind of each cell and its polynomial."""
        samples, terms = self._shape.samples, self._shape.terms
        nodes, to_series, to_powers = _chebyshev(samples, terms)
        x, y = centre[:, :, None] + half[:, :, None] * nodes
        values = self._on_grids(x, y)
        values[(values < _UNDERFLOW).all(axis=(1, 2))] = _NOTHING
        defined = np.isfinite(values).all(axis=(1, 2))
        values[~defined] = 0.0
        series = np.einsum("ai,gij->gaj", to_series, values)
        series = np.einsum("bj,gaj->gab", to_series, series)
        error_x, error_y = (_error(np.abs(series).sum(axis=k), terms) for k in (2, 1))
        kinds = np.where(error_x > error_y, _SPLIT_X, _SPLIT_Y)
        kinds[splits >= self._deepest] = _EXACT
        kinds[error_x + error_y <= self._tolerance(*centre)] = _LEAF
        may_split = splits < min(self._deepest, _SPLITS_IF_UNDEFINED)
        kinds[~defined] = np.where(may_split, _SPLIT_X + splits % 2, _EXACT)[~defined]
        powers = np.einsum("gab,ak->gkb", series[:, :terms, :terms], to_powers)
        return kinds, np.einsum("gkb,bj->gkj", powers, to_powers)
