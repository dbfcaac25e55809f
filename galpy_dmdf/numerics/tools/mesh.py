"""Nodes that are bisected until they resolve a function."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from . import Array
from .curve import Curve
from .quadrature import subdivide

# So many halvings narrow even the whole range of ln r to round-off.
_BISECTIONS = 56


def middles(nodes: Array) -> Array:
    """Return the midpoints between `nodes`."""
    return subdivide(nodes, 2)[1::2]


def run_around(is_good: NDArray, first: int, last: int | None = None) -> slice:
    """Return the run that goes on from the index `first`, or from `first` to `last`."""
    bad = np.flatnonzero(~is_good)
    stop = bad[bad > (first if last is None else last)].min(initial=is_good.size)
    return slice(bad[bad < first].max(initial=-1) + 1, stop)


def boundary(
    is_inside: Callable[[Array], NDArray], inside: Array, outside: Array
) -> tuple[Array, Array]:
    """Bisect each bracket, from `inside` to `outside`, until only round-off is left."""
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        inside, outside = np.where(
            is_inside(middle), [middle, outside], [inside, middle]
        )
    return inside, outside


def bisected(
    nodes: Array,
    is_rough: Callable[[Array], NDArray],
    finest: float,
    most: float = np.inf,
) -> Array:
    """Halve the intervals that are rough, down to `finest` or up to `most` nodes."""
    while True:
        widths = np.diff(nodes)
        split = is_rough(nodes) & (widths > finest)
        if not split.any() or nodes.size + split.sum() > most:
            return nodes
        nodes = subdivide(nodes, 1 + balanced(widths, split))


def balanced(widths: Array, split: NDArray) -> NDArray:
    """Split more intervals, so that neighbours differ by at most a factor 2.

    A polynomial through nodes of very unlike spacing would swing between them.
    """
    while True:
        after = widths / (1 + split)
        padded = np.concatenate((after[:1], after, after[-1:]))
        more = (after > 2 * np.minimum(padded[:-2], padded[2:])) & ~split
        if not more.any():
            return split
        split = split | more


def resolved(
    function: Callable[[Array], Array], nodes: Array, finest: float, most: int
) -> tuple[Array, Array]:
    """Return nodes that resolve a costly `function`, and its rows of values on them.

    Its last row is the absolute error that is allowed in interpolating the others from
    every other node.
    """
    known: dict[float, Array] = {}

    def at(x: Array) -> Array:
        if new := [each for each in x.tolist() if each not in known]:
            known.update(zip(new, function(np.array(new)).T, strict=True))
        return np.transpose([known[each] for each in x.tolist()])

    def is_rough(x: Array) -> NDArray:
        true = at(middles(x))
        found = [
            Curve.through_nearest(x, row, (0, 0))(middles(x)) for row in at(x)[:-1]
        ]
        return (np.abs(found - true[:-1]) > true[-1]).any(axis=0)

    nodes = subdivide(bisected(nodes, is_rough, finest, most), 2)
    return nodes, at(nodes)
