"""F(E, L) by direct quadrature of the mixture of Cuddeford models.

With λ = L² / 2r_a², b = min(β0, β∞) and c = 1 − b,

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
from .quadrature import panels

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
                size //= 1 if self.kernel.sharp or self.phi.peaks else t.shape[1]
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

    def _integrate(self, z: Array, t: Array, edges: Array) -> Array:
        kernel, phi = self.kernel, self.phi
        if not (kernel.sharp or phi.peaks):
            # The nodes serve all z and t, so each grid is a product of matrices.
            y, weights = panels(edges, _POINTS)
            each_z, z_index = np.unique(z, return_inverse=True)
            each_t, t_index = np.unique(t, return_inverse=True)
            values = phi(shifted(each_z[:, None], y))[z_index.reshape(z.shape)]
            weights = self._weights(y, weights, each_t[:, None])[
                t_index.reshape(t.shape)
            ]
            sums = np.einsum("gik,gjk->gij", values, weights)
            z, t = z[:, :, None], t[:, None, :]
        else:
            z, t = z[:, :, None], t[:, None, :]
            y, weights = panels(
                self._graded(z[..., None], t[..., None], edges), _POINTS
            )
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

    def _graded(self, z: Array, t: Array, edges: Array) -> Array:
        """Add edges that close in on the sharp features of K and φ."""
        parts = [edges[None, None, None, :]]
        if self.kernel.sharp:
            finest = self.kernel.lump or self.kernel.width / 2
            parts.append(_logit_of_exp(t + _both_sides(finest)))
        for centre, width in self.phi.peaks:
            parts.append(logit_of_shift(z, centre + _both_sides(width / 3)))
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        parts = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts]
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
