"""F(E, L) by direct quadrature of the mixture of Cuddeford models.

With λ = L² / 2r_a², b ≤ min(β0, β∞) and c = 1 − b,

    F = λ^−b / ((2π)^(3/2) Γ(c)) ∫ K(u) φ(E − uλ) du.

The arguments are the energy coordinate z and t = ln(λ / E). The integral runs
over y = logit(uλ / E), in which φ has the same width at every energy.
"""

import math

import numpy as np
from scipy.special import expit

from . import Array
from .kernel import Kernel
from .phi import EnergyFactor
from .quadrature import panels, transfer

_POINTS = 10
_PANEL = 2.0
# e^−28 from either end, φ or K is constant and the rest is lumped.
_REACH = 28.0
_MOST_VALUES = 1 << 19


def normalisation(beta: float) -> float:
    """Return the constant in F = const λ^−β D^(3/2 − β) f."""
    return 1 / ((2 * math.pi) ** 1.5 * math.gamma(1 - beta))


def shifted(z: Array, y: Array) -> Array:
    """Return the z of an energy that is less bound by the fraction expit(y)."""
    with np.errstate(over="ignore"):
        return np.log(np.exp(z) * (1 + np.exp(y)) + np.exp(y))


def logit_of_shift(z: Array, target: Array | float) -> Array:
    """Invert `shifted` for y; −∞ where `target` is not above `z`."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.log(np.maximum(np.expm1(target - z), 0.0) * expit(z))


class Mixture:
    """The DF that a kernel and an energy factor define."""

    def __init__(self, kernel: Kernel, phi: EnergyFactor):
        self.kernel, self.phi = kernel, phi
        self.well = phi.density.well
        self._beta = phi.density.anisotropy.least_beta

    def __call__(self, z: Array, t: Array) -> Array:
        """Return F for flat arrays of equal length."""
        return self.on_grids(z[:, None], t[:, None])[:, 0, 0]

    def on_grids(self, z: Array, t: Array) -> Array:
        """Return F[g, i, j] at ``z[g, i]`` and ``t[g, j]``, for a batch of grids."""
        if self.kernel.atom is not None:
            sums = self._single_model(z[:, :, None], t[:, None, :])
        else:
            sums = np.empty((*z.shape, t.shape[1]))
            # The rule depends on the grid alone, so a value never depends on its batch.
            lowest = 8 * np.floor(np.minimum(z.min(axis=1), 0.0) / 8) - _REACH
            for start in np.unique(lowest):
                edges = np.arange(start, _REACH + 1, _PANEL)
                size = z.shape[1] * t.shape[1] * (edges.size + 40) * _POINTS
                size //= t.shape[1] ** 2 if self._separates(t) else 1
                group = np.flatnonzero(lowest == start)
                for part in np.array_split(
                    group, 1 + group.size * size // _MOST_VALUES
                ):
                    sums[part] = self._integrate(z[part], t[part], edges)
        if self._beta:
            binding = self.well.energies(z)[0]
            sums *= (
                binding[:, :, None] ** -self._beta * np.exp(-self._beta * t)[:, None]
            )
        return normalisation(self._beta) * sums

    def _single_model(self, z: Array, t: Array) -> Array:
        if self.kernel.atom == 0.0:
            return self.phi(z) + np.zeros_like(t)
        y = _logit_of_exp(t)
        return np.where(t < 0, self.phi(shifted(z, np.minimum(y, 40.0))), 0.0)

    def _separates(self, t: Array) -> bool:
        """Whether a grid is best summed as a product of two matrices."""
        features = self.kernel.sharp + bool(self.phi.peaks)
        return features == 0 or (features == 1 and t.shape[1] > 1)

    def _as_product(self, z: Array, t: Array, edges: Array) -> Array:
        """Sum on nodes that serve all z and t, onto which a sharp factor is moved."""
        factors = [
            lambda z, y, weights: weights * self.phi(shifted(z, y)),
            lambda t, y, weights: self._weights(y, weights, t),
        ]
        cuts = [self._phi_cuts, self._kernel_cuts]
        sharp = [bool(self.phi.peaks), self.kernel.sharp]
        # Interpolating takes twice the nodes that integrating does.
        points = 2 * _POINTS if any(sharp) else _POINTS
        y, weights = panels(edges, points)
        matrices = []
        for side, grid in enumerate((z, t)):
            each, index = np.unique(grid, return_inverse=True)
            each = each[:, None]
            if sharp[side]:
                own = _graded(edges, cuts[side](each))
                values = factors[side](each, *panels(own, _POINTS))
                values = transfer(own, values, edges, points)
            else:
                weighs = side == 1 and not any(sharp)
                values = factors[side](each, y, weights if weighs else 1.0)
            matrices.append(values[index.reshape(grid.shape)])
        return np.einsum("gik,gjk->gij", *matrices)

    def _integrate(self, z: Array, t: Array, edges: Array) -> Array:
        kernel, phi = self.kernel, self.phi
        if self._separates(t):
            sums = self._as_product(z, t, edges)
            z, t = z[:, :, None], t[:, None, :]
        else:
            z, t = z[:, :, None], t[:, None, :]
            cuts = self._phi_cuts(z[..., None]) + self._kernel_cuts(t[..., None])
            y, weights = panels(_graded(edges, cuts), _POINTS)
            weights = self._weights(y, weights, t[..., None])
            sums = (phi(shifted(z[..., None], y)) * weights).sum(axis=-1)

        first, last = edges[0], edges[-1]
        sums += phi(z) * kernel.cumulative(_log_expit(first) - t)
        binding = self.well.energies(z)[0]
        sums += phi.integral(shifted(z, last)) / binding * kernel.density(-t)
        if kernel.lumped:
            at_one = _logit_of_exp(t)
            inside = (at_one > first) & (at_one < last)
            sums += kernel.lumped * inside * phi(shifted(z, np.minimum(at_one, last)))
        return sums

    def _weights(self, y: Array, weights: Array, t: Array) -> Array:
        return weights * expit(-y) * self.kernel.density(_log_expit(y) - t)

    def _kernel_cuts(self, t: Array) -> list[Array]:
        """Return values of y that close in on the sharp feature of K, if any."""
        finest = self.kernel.lump or self.kernel.width / 2
        return [_logit_of_exp(t + _both_sides(finest))] if self.kernel.sharp else []

    def _phi_cuts(self, z: Array) -> list[Array]:
        """Return values of y that close in on each peak of φ."""
        peaks = self.phi.peaks
        return [logit_of_shift(z, at + _both_sides(width / 3)) for at, width in peaks]


def _graded(edges: Array, cuts: list[Array]) -> Array:
    """Add `cuts` to `edges`, along the last axis."""
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in cuts))
    parts = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in (edges, *cuts)]
    return np.sort(np.clip(np.concatenate(parts, -1), edges[0], edges[-1]), -1)


def _both_sides(finest: float) -> Array:
    steps = finest * 3.0 ** np.arange(math.ceil(math.log(2.5 / finest, 3)) + 1)
    return np.concatenate((-steps, steps))


def _log_expit(y: Array) -> Array:
    return np.minimum(y, 0.0) - np.log1p(np.exp(-np.abs(y)))


def _logit_of_exp(t: Array) -> Array:
    """Return logit(e^t), or +∞ for t ≥ 0."""
    below = np.minimum(t, 0.0)
    with np.errstate(divide="ignore"):
        return below - np.log(np.abs(np.expm1(below)))
