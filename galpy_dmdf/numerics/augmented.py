"""The factor f(ψ) = ρ / g of a separable augmented density."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from . import Array
from .anisotropy import Anisotropy
from .resolve import merge_nodes, resolve
from .well import Well


class AugmentedDensity(Protocol):
    """What the engine needs of f, whether it is tabulated or a fitted series."""

    well: Well
    anisotropy: Anisotropy
    #: Values of s between which f is nearly polynomial.
    nodes: Array
    #: The relative error of f near each node.
    noise: Array
    #: The range of s in which f stands for the model.
    trusted: tuple[float, float]

    def apply(self, s: Array, shifts: Sequence[float] = ()) -> Array:
        """Return the product of (ψ d/dψ + shift) over `shifts`, applied to f."""


class TabulatedDensity:
    """f from the values of a density, with no fit."""

    def __init__(
        self,
        density: Callable[[Array], Array],
        well: Well,
        anisotropy: Anisotropy,
        innermost: float = 0.0,
        known_error: Callable[[Array], Array] = np.zeros_like,
    ):
        def log_f(s: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.log(density(np.exp(s))) - anisotropy.log_g(s)

        limit = np.log(innermost) if innermost else -np.inf
        resolved = resolve(log_f, well.centre, "the density", limit)
        self.well, self.anisotropy = well, anisotropy
        self.log_f = resolved.curve
        self.has_edge = resolved.has_edge
        nodes = merge_nodes(self.log_f.nodes, well.nodes)
        self.nodes = nodes[
            (nodes > well.nodes[0] - 1e-9) & (nodes < well.nodes[-1] + 1e-9)
        ]
        force = well.resolved
        self.trusted = (
            max(resolved.trusted[0], force.trusted[0]),
            min(resolved.trusted[1], force.trusted[1]),
        )
        # An error in the force shifts f only as far as f has a slope.
        slope = np.abs(self.log_f.taylor(self.nodes, 1)[1])
        self.noise = np.interp(self.nodes, self.log_f.nodes, resolved.noise) + (
            0.1
            * np.minimum(slope, 10.0)
            * np.interp(self.nodes, well.nodes, force.noise)
        )
        self.noise += known_error(self.nodes)

    def apply(self, s: ArrayLike, shifts: Sequence[float] = ()) -> Array:
        """Return the product of (ψ d/dψ + shift) over `shifts`, applied to f."""
        order = len(shifts)
        f = _exponential(self.log_f.taylor(s, order))
        if order:
            log_vc2 = self.well.log_vc2.taylor(s, order - 1)
            vc2 = _exponential(log_vc2)
            psi = [self.well.binding(s), *(-vc2[k] / (k + 1) for k in range(order - 1))]
            # ψ d/dψ = −(ψ / v_c²) d/ds
            lever = _product(psi, _exponential(-log_vc2))
            for shift in shifts:
                slope = [k * f[k] for k in range(1, len(f))]
                f = [
                    shift * a - b
                    for a, b in zip(f, _product(slope, lever), strict=False)
                ]
        return f[0]


def _product(a: Sequence[Array], b: Sequence[Array]) -> list[Array]:
    """Multiply two Taylor series, to the length of the first."""
    return [np.sum([a[j] * b[k - j] for j in range(k + 1)], 0) for k in range(len(a))]


def _exponential(series: Array) -> list[Array]:
    """Exponentiate a Taylor series."""
    out = [np.exp(series[0])]
    for k in range(1, len(series)):
        out.append(np.sum([j * series[j] * out[k - j] for j in range(1, k + 1)], 0) / k)
    return out
