"""Exact draws from a one-dimensional density that depends on a parameter.

This is rejection sampling under a staircase. Each narrow range of the parameter
has its own stairs, built on first use. Most draws fall beneath the lowest
value on their step and are accepted without evaluating the density, so the
tables set the speed and not the accuracy.
"""

import threading
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import NDArray

from . import Array
from .curve import Intervals

_STEPS = 128
_SURVEY = 384
# The fields of a step, for Walker's (1977) alias method and the squeeze.
_THRESHOLD, _ALIAS, _START, _WIDTH, _SQUEEZE, _LOG_TOP = range(6)
_LOCK = threading.Lock()


@numba.njit(cache=True, nogil=True)
def _fill_aliases(shares: Array, steps: Array) -> None:
    order = np.empty(_STEPS, np.int64)
    for row in range(shares.shape[0]):
        share = shares[row]
        small, large = 0, _STEPS
        for k in range(_STEPS):
            steps[row, k, _THRESHOLD], steps[row, k, _ALIAS] = 1.0, k
            if share[k] < 1.0:
                order[small] = k
                small += 1
            else:
                large -= 1
                order[large] = k
        taker = 0
        while taker < large < _STEPS:
            poor, rich = order[taker], order[large]
            steps[row, poor, _THRESHOLD], steps[row, poor, _ALIAS] = share[poor], rich
            share[rich] -= 1.0 - share[poor]
            taker += 1
            if share[rich] < 1.0:
                large += 1


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _propose(
    todo: NDArray, rows: NDArray, uniforms: Array, steps: Array, out: Array, bars: Array
) -> int:
    """Draw `out` at `todo`; move those not yet accepted to the front of `todo`."""
    count = 0
    for j in range(todo.size):
        i = todo[j]
        row = np.uint64(rows[i])
        scaled = uniforms[0, j] * _STEPS
        k = np.uint64(scaled)
        fraction = scaled - k
        threshold = steps[row, k, _THRESHOLD]
        # Arithmetic instead of a branch, which would be mispredicted half the time.
        moved = fraction >= threshold
        fraction = (fraction - moved * threshold) / abs(moved - threshold)
        k = np.uint64(k + moved * (steps[row, k, _ALIAS] - k))
        out[i] = steps[row, k, _START] + fraction * steps[row, k, _WIDTH]
        todo[count] = i
        bars[0, count], bars[1, count] = uniforms[1, j], steps[row, k, _LOG_TOP]
        count += uniforms[1, j] >= steps[row, k, _SQUEEZE]
    return count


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
        self._steps = np.empty((edges.size - 1, _STEPS, 6))
        # The slope of the log of the normalisation within each row.
        self._tilts = np.empty(edges.size - 1)

    def draw(self, parameter: Array, rng: np.random.Generator) -> Array:
        """Return one draw for each `parameter`, which must lie within the edges."""
        rows = self._inner_edges.locate(parameter)
        if not self._built[rows].all():
            with _LOCK:
                needed = np.unique(rows[~self._built[rows]])
                for start in range(0, needed.size, self._rows_at_once):
                    self._build(needed[start : start + self._rows_at_once])
        out, headroom = np.empty(parameter.size), 0.0
        bars, todo = np.empty((2, parameter.size)), np.arange(parameter.size)
        while todo.size:
            uniforms = rng.random((2, todo.size))
            if headroom:
                uniforms[1] *= np.exp(headroom)
            count = _propose(todo, rows, uniforms, self._steps, out, bars)
            todo = todo[:count]
            own, row = parameter[todo], rows[todo]
            excess = self._log_density(own, out[todo]) - bars[1, :count]
            excess -= self._tilts[row] * (own - self._edges[row])
            if excess.max(initial=0.0) > headroom + 0.02:
                # The density pokes through the stairs: raise them and start again.
                headroom, todo = excess.max() + 0.5, np.arange(parameter.size)
            else:
                todo = todo[np.exp(excess) <= bars[0, :count]]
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
        weights += 0.15 * weights.mean(axis=1, keepdims=True)
        marks = np.cumsum(np.pad(weights, ((0, 0), (1, 0))), axis=1)
        even = np.linspace(0.0, 1.0, _STEPS + 1)
        x = np.empty((rows.size, 2 * _STEPS + 1))
        x[:, ::2] = [
            np.interp(even * m[-1], m, grid)
            for m, grid in zip(marks, survey, strict=True)
        ]
        x[:, 1::2] = (x[:, :-1:2] + x[:, 2::2]) / 2

        logs = np.maximum(self._log_density(sides, x[:, None]) - norms, -700.0)
        corners = np.stack((logs[..., :-1:2], logs[..., 1::2], logs[..., 2::2]))
        curvature = np.abs(corners[0] - 2 * corners[1] + corners[2]).max(axis=1)
        margin = 0.005 + np.minimum(curvature / 6, 1.0)
        top = corners.max(axis=(0, 2)) + margin
        steps = np.empty((rows.size, _STEPS, 6))
        steps[..., _START], steps[..., _WIDTH] = x[:, :-1:2], np.diff(x[:, ::2])
        steps[..., _SQUEEZE] = np.exp(corners.min(axis=(0, 2)) - margin - top)
        steps[..., _LOG_TOP] = top + norms[:, 0]
        shares = np.exp(top) * steps[..., _WIDTH]
        _fill_aliases(shares / shares.mean(axis=1, keepdims=True), steps)
        self._steps[rows] = steps
        self._tilts[rows] = (np.diff(norms, axis=1) / np.diff(sides, axis=1))[:, 0, 0]
        self._built[rows] = True
