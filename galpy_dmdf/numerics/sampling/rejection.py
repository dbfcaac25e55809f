"""The loops that propose draws until enough are accepted."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..tools import Array
from ..tools.refinement import refine

# A batch is this much larger than the acceptance so far calls for, so that one more
# batch is nearly always the last.
_SPARE_SHARE, _SPARE_DRAWS = 1.05, 8
# A batch may always be this large: below it, the calls cost more than the draws.
_LEAST_BATCH = 1024
# After this many proposals, a smaller share of acceptances will never be enough.
_PATIENCE, _LEAST_ACCEPTED = 100_000, 1e-3


def _batch(size: int, found: int, tried: int) -> int:
    """Return how many draws to propose next, unless they would never be enough."""
    if tried > _PATIENCE and found < _LEAST_ACCEPTED * tried:
        raise ValueError(
            f"rmin and rmax keep less than {_LEAST_ACCEPTED:g} of the orbits that "
            "are drawn: move them apart, or taper the density"
        )
    wanted = _SPARE_SHARE * (size - found) * (tried + 1) / (found + 1) + _SPARE_DRAWS
    return min(int(wanted), max(size, _LEAST_BATCH))


def gather(
    propose: Callable[[int], tuple[Sequence[Array], NDArray]],
    size: int,
    batch: Callable[[int, int, int], int] = _batch,
) -> list[Array]:
    """Return each variable of the first `size` accepted draws.

    ``propose(count)`` returns the variables of `count` draws, and which are accepted.
    ``batch(size, found, tried)`` sets that count, and so is part of what a seed means.
    """
    found, tried, parts = 0, 0, []
    while found < size:
        drawn, accepted = propose(batch(size, found, tried))
        parts.append([variable[accepted] for variable in drawn])
        found, tried = found + accepted.sum(), tried + accepted.size
    return [np.concatenate(variable)[:size] for variable in zip(*parts, strict=True)]


def redraw(
    propose: Callable[[NDArray], tuple[Sequence[Array], NDArray]],
    out: Array,
    tries: int | None = None,
) -> NDArray:
    """Fill each column of `out` with a draw of its own distribution.

    ``propose(columns)`` returns the rows for those columns, and which are accepted.
    The result is the columns that still have no accepted draw after `tries`.
    """

    def attempt(_: int, columns: NDArray) -> NDArray:
        out[:, columns], accepted = propose(columns)
        return accepted

    rounds = itertools.count() if tries is None else range(tries)
    return refine(attempt, np.arange(out.shape[1]), rounds)
