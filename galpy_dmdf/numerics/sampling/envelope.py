"""Exact draws from a one-dimensional density that depends on a parameter.

This is rejection sampling under a piecewise-constant envelope. Each narrow range of
the parameter has its own steps, built on first use. Most draws fall beneath the
lowest value on their step and are accepted without evaluating the density, so the
tables set the speed and not the accuracy.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...threads import building
from ..tools import Array
from ..tools.compiling import compiled
from ..tools.curve import Intervals

# The steps of an envelope, and the points at which the density is surveyed for them.
_STEPS, _SURVEY = 128, 384
# The share of the steps that is spread evenly, so that the tails have some.
_EVEN_SHARE = 0.15
# ln of the factor by which a step clears the density at its corners, beside a term for
# the curvature. If the density still passes it by `_PIERCED`, the envelope is raised.
_CLEARANCE, _PIERCED = 0.005, 0.02
# An envelope that is raised by more than this logarithm would reject without end.
_MOST_RAISED = 8.0


@compiled
def _fill_slots(shares: Array, steps: NDArray, slots: NDArray) -> None:
    """Pair the steps for Walker's (1977) alias method.

    A slot holds its own step, then its alias: the start, the end and the squeeze
    of each. The last fields are the chance of the first, and the alias's number.
    At 32 bytes, a draw reads a single cache line.
    """
    order = np.empty(_STEPS, np.int64)
    for row in range(shares.shape[0]):
        share = shares[row]
        small, large = 0, _STEPS
        for k in range(_STEPS):
            for field in range(3):
                slots[row, k, 0, field] = slots[row, k, 1, field] = steps[row, k, field]
            slots[row, k, 0, 3], slots[row, k, 1, 3] = 1.0, k
            if share[k] < 1.0:
                order[small] = k
                small += 1
            else:
                large -= 1
                order[large] = k
        taker = 0
        while taker < large < _STEPS:
            poor, rich = order[taker], order[large]
            for field in range(3):
                slots[row, poor, 1, field] = steps[row, rich, field]
            slots[row, poor, 0, 3], slots[row, poor, 1, 3] = share[poor], rich
            share[rich] -= 1.0 - share[poor]
            taker += 1
            if share[rich] < 1.0:
                large += 1


def _propose(
    rows: NDArray, uniforms: Array, slots: NDArray
) -> tuple[Array, NDArray, NDArray]:
    """Return the draws, whether the squeeze left each in doubt, and their steps."""
    out = np.empty(rows.size)
    unsure, steps = np.empty(rows.size, np.bool_), np.empty(rows.size, np.uint8)
    picked = np.empty((rows.size, 2, 4), np.float32)
    words = [a.reshape(-1).view(np.uint64) for a in (slots, picked)]
    _fetch_slots(rows, uniforms[0], *words)
    _read_slots(picked, uniforms[0], uniforms[1], out, unsure, steps)
    return out, unsure, steps


@compiled
def _fetch_slots(rows: NDArray, uniform: Array, slots: NDArray, out: NDArray) -> None:
    # A loop that only copies lets the processor wait for many cache lines at once.
    for i in range(rows.size):
        slot = 4 * (rows[i] * _STEPS + np.int64(uniform[i] * _STEPS))
        for word in range(4):
            out[np.uint64(4 * i + word)] = slots[np.uint64(slot + word)]


@compiled
def _read_slots(
    picked: NDArray,
    uniform: Array,
    height: Array,
    out: Array,
    unsure: NDArray,
    steps: NDArray,
) -> None:
    for i in range(out.size):
        scaled = uniform[i] * _STEPS
        k, chance = np.floor(scaled), picked[i, 0, 3]
        # Arithmetic instead of a branch, which would often be mispredicted.
        side = np.uint64(scaled - k >= chance)
        fraction = (scaled - k - side * chance) / abs(side - chance)
        start = np.float64(picked[i, side, 0])
        out[i] = start + fraction * (picked[i, side, 1] - start)
        unsure[i] = height[i] >= picked[i, side, 2]
        steps[i] = np.int32(k + side * (picked[i, 1, 3] - k))


class Envelope:
    """A sampler of x from exp(log_density(parameter, x)).

    Parameters
    ----------
    edges : ndarray
        The ranges of the parameter; the density should vary little within each.
    log_density : callable
        Broadcasts its arguments, and need not be normalised.
    bounds : callable
        Returns the range of x that holds all the weight, for each parameter.
    rows_at_once : int
        How many ranges `log_density` may be handed together.
    """

    def __init__(
        self,
        edges: Array,
        log_density: Callable[[Array, Array], Array],
        bounds: Callable[[Array], tuple[Array, Array]],
        rows_at_once: int = 32,
    ):
        self._edges, self._inner_edges = edges, Intervals(edges[1:-1])
        self._log_density, self._bounds = log_density, bounds
        self._rows_at_once = rows_at_once
        self._built = np.zeros(edges.size - 1, dtype=bool)
        self._slots = np.empty((edges.size - 1, _STEPS, 2, 4), np.float32)
        self._log_tops = np.empty((edges.size - 1, _STEPS))
        # The slope of the log of the normalisation within each row.
        self._tilts = np.empty(edges.size - 1)

    def draw(self, parameter: Array, rng: np.random.Generator) -> Array:
        """Return one draw for each `parameter`, which must lie within the edges."""
        rows = self._inner_edges.locate(parameter)
        if not self._built[rows].all():
            with building():
                needed = np.unique(rows[~self._built[rows]])
                for start in range(0, needed.size, self._rows_at_once):
                    self._build(needed[start : start + self._rows_at_once])
        return self._draw_built(parameter, rows, rng, 0.0)

    def _draw_built(
        self,
        parameter: Array,
        rows: NDArray,
        rng: np.random.Generator,
        log_raise: float,
    ) -> Array:
        """Draw under an envelope that is raised by the factor e^`log_raise`."""
        out, todo = np.empty(0), np.empty(0, dtype=int)
        own, row = parameter, rows
        while own.size:
            uniforms = rng.random((2, own.size))
            if log_raise:
                uniforms[1] *= np.exp(log_raise)
            x, unsure, steps = _propose(row, uniforms, self._slots)
            unsure = np.flatnonzero(unsure)
            if out.size:
                out[todo], todo = x, todo[unsure]
            else:
                out, todo = x, unsure
            own, row = own[unsure], row[unsure]
            excess = (
                self._log_density(own, x[unsure]) - self._log_tops[row, steps[unsure]]
            )
            excess -= self._tilts[row] * (own - self._edges[row])
            rejected = np.exp(np.minimum(excess, _MOST_RAISED)) <= uniforms[1, unsure]
            if (poking := row[excess > log_raise + _PIERCED]).size:
                if excess.max() > _MOST_RAISED:
                    raise ValueError(
                        "the DF has a spike that cannot be sampled: need a density "
                        "and a force without jumps"
                    )
                # The density pokes through the envelope: raise it, and redo those rows.
                again, higher = np.isin(rows, poking), excess.max() + 0.5
                out[again] = self._draw_built(
                    parameter[again], rows[again], rng, higher
                )
                rejected &= ~np.isin(row, poking)
            todo, own, row = todo[rejected], own[rejected], row[rejected]
        return out

    def _build(self, rows: NDArray) -> None:
        sides = self._edges[rows[:, None] + np.arange(2)][:, :, None]
        low, high = self._bounds(sides)
        low, high = low.min(axis=1), high.max(axis=1)
        survey = low + (high - low) * np.linspace(0.0, 1.0, _SURVEY)
        logs = self._log_density(sides, survey[:, None])
        peak = logs.max(axis=2, keepdims=True)
        values = np.exp(logs - peak)
        totals = values.sum(axis=2, keepdims=True)
        norms = peak + np.log(totals)
        if not np.isfinite(norms).all():
            raise FloatingPointError(
                "the distribution of velocities could not be tabulated"
            )

        # Steps that are even in √density waste the fewest draws.
        weights = np.sqrt((values / totals).sum(axis=1))
        weights = weights[:, 1:] + weights[:, :-1]
        weights += _EVEN_SHARE * weights.mean(axis=1, keepdims=True)
        marks = np.cumsum(np.pad(weights, ((0, 0), (1, 0))), axis=1)
        even = np.linspace(0.0, 1.0, _STEPS + 1)
        x = np.empty((rows.size, 2 * _STEPS + 1))
        x[:, ::2] = [
            np.interp(even * m[-1], m, grid)
            for m, grid in zip(marks, survey, strict=True)
        ]
        x[:, ::2] = x[:, ::2].astype(np.float32)
        x[:, 1::2] = (x[:, :-1:2] + x[:, 2::2]) / 2

        logs = np.maximum(self._log_density(sides, x[:, None]) - norms, -700.0)
        corners = np.stack((logs[..., :-1:2], logs[..., 1::2], logs[..., 2::2]))
        curvature = np.abs(corners[0] - 2 * corners[1] + corners[2]).max(axis=1)
        margin = _CLEARANCE + np.minimum(curvature / 6, 1.0)
        top = corners.max(axis=(0, 2)) + margin
        squeeze = np.exp(corners.min(axis=(0, 2)) - margin - top)
        steps = np.stack((x[:, :-1:2], x[:, 2::2], squeeze), axis=-1, dtype=np.float32)
        shares = np.exp(top) * np.diff(x[:, ::2])
        slots = np.empty((rows.size, *self._slots.shape[1:]), np.float32)
        _fill_slots(shares / shares.mean(axis=1, keepdims=True), steps, slots)
        self._slots[rows], self._log_tops[rows] = slots, top + norms[:, 0]
        self._tilts[rows] = (np.diff(norms, axis=1) / np.diff(sides, axis=1))[:, 0, 0]
        self._built[rows] = True
