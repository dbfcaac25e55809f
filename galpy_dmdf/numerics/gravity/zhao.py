"""Closed forms of the Zhao (1996) profiles, for G = r_s = 1.

With x = r/r_s and y = x^α / (1 + x^α), they are incomplete beta functions B(a, b; y):

    α M = B((3 − γ)/α, (β − 3)/α; y),     α (ψ − M/x) = B((β − 2)/α, (2 − γ)/α; 1 − y).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...arguments import demand
from ...pickles import Stored
from ..tools import Array

# Round-off must not put the ends of a range outside it.
_SLACK = 1e-12
# The largest exponent ε of the pseudo phase-space density that is allowed.
_LARGEST_EPSILON = 10
# Below this y, an integral is its leading power of x to round-off.
_POWER_LAW = 1e-20
# A b this close to 1 is 1. SciPy's function needs b > 0, and is used above this b.
_ROUND_OFF, _LEAST_B = 1e-14, 0.05
# The terms of the binomial series fall about as 2^−k: 2^−60 = 1e-18.
_SERIES_TERMS = 60


@dataclass(frozen=True)
class ZhaoProfile(Stored):
    """4πρ = x^−γ (1 + x^α)^−(β − γ)/α."""

    alpha: float
    beta: float
    gamma: float

    @classmethod
    def dehnen_mclaughlin(cls, beta0: float, epsilon: float = 3.0) -> "ZhaoProfile":
        """Return the profile in which ρ/σ_r^ε is a power law."""
        most = _LARGEST_EPSILON
        demand("epsilon", epsilon, 2 < epsilon <= most, f"2 < epsilon <= {most}")
        k = (epsilon - 2) / (6 + epsilon)
        low, high = (2 * k - 1) / (1 + k), (1 - 2 * k) / (1 - k)
        allowed = f"{low:.6g} <= beta0 <= {high:.6g} for epsilon={epsilon:g}"
        demand("beta0", beta0, low - _SLACK <= beta0 <= high + _SLACK, allowed)
        eta = 2 * k * (2 - beta0)
        gamma0 = 1 - eta / 2 + beta0
        return cls(eta, 3 + eta, gamma0 if gamma0 > _SLACK else 0.0)

    def density(self, x: ArrayLike) -> Array:
        """Return ρ."""
        x = np.asarray(x, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            small = np.minimum(x, 1 / x) ** self.alpha
            power = x ** -np.where(x < 1, self.gamma, self.beta)
        turnover = np.exp((self.gamma - self.beta) / self.alpha * np.log1p(small))
        return power * turnover / (4 * np.pi)

    def shares(self, x: ArrayLike) -> tuple[Array, Array]:
        """Return y = x^α / (1 + x^α) and 1 − y."""
        with np.errstate(divide="ignore", over="ignore"):
            power = np.asarray(x, dtype=float) ** self.alpha
            return 1 / (1 + 1 / power), 1 / (1 + power)

    def mass(self, x: ArrayLike, power: int = 0) -> Array:
        """Return the mass inside `x`, over x^`power`."""
        return self._integral(x, 3 - self.gamma, self.beta - 3, power)

    def psi(self, x: ArrayLike) -> Array:
        """Return the binding potential."""
        with np.errstate(divide="ignore"):
            inverse = 1 / np.asarray(x, dtype=float)
        return self.mass(x, 1) + self._integral(
            inverse, self.beta - 2, 2 - self.gamma, 0
        )

    def curvature(self, x: ArrayLike) -> Array:
        """Return d²Φ/dx², in a form that does not cancel in a cusp of slope 1."""
        inner, outer = 3 - self.gamma, self.beta - 3
        turnover = (self.gamma - self.beta) * self._integral(
            x, inner + self.alpha, outer, 3
        )
        if self.gamma == 1:
            return turnover
        cusp = (1 - self.gamma) * self.mass(x, 3)
        return cusp + np.where(np.isinf(cusp), 0.0, turnover)

    def _integral(self, x: ArrayLike, inner: float, outer: float, power: int) -> Array:
        """Integrate over ln x what rises as x^`inner` and falls as x^−`outer`.

        The result is divided by x^`power`.
        """
        x = np.asarray(x, dtype=float)
        y, rest = self.shares(np.ravel(x))
        values = incomplete_beta(inner / self.alpha, outer / self.alpha, y, rest)
        with np.errstate(all="ignore"):
            values = values.reshape(x.shape) / (self.alpha * x**power)
            if y.min(initial=1.0) < _POWER_LAW:
                values = np.where(
                    y.reshape(x.shape) < _POWER_LAW,
                    x ** (inner - power) / inner,
                    values,
                )
        return np.where(x == np.inf, 0.0, values)[()] if power else values[()]


def incomplete_beta(a: float, b: float, y: Array, rest: Array) -> Array:
    """Return ∫ t^(a−1) (1 − t)^(b−1) dt from 0 to `y` = 1 − `rest`, for any b."""
    if abs(b - 1) < _ROUND_OFF:
        return y**a / a
    switch = min(0.5, 1 / a)
    near_one = rest < switch
    out = np.empty_like(y)
    y, rest = y[~near_one], rest[near_one]
    if b > _LEAST_B:
        out[~near_one] = special.betainc(a, b, y)
        out[near_one] = 1 - special.betainc(b, a, rest)
        return out * special.beta(a, b)
    y = np.append(y, 1 - switch)
    start = y**a * (1 - y) ** b / a * special.hyp2f1(a + b, 1, a + 1, y)
    out[~near_one] = start[:-1]
    # From the switch on, integrate the binomial series of t^(a−1) term by term.
    k = np.arange(_SERIES_TERMS)
    terms = np.cumprod(np.append(1.0, (k[1:] - a) / k[1:])) * switch ** (b + k)
    span = np.log(switch / np.maximum(rest, 1e-300))[:, None]
    # Each gives (1 − (rest/switch)^p) / p with p = b + k, which cancels for a small p.
    small = np.count_nonzero(b + k < 0.5)
    with np.errstate(over="ignore", invalid="ignore"):
        tail = (span * special.exprel(-(b + k[:small]) * span)) @ terms[:small]
    powers = b + k[small:]
    tail += (1 - np.exp(-powers * span)) @ (terms[small:] / powers)
    out[near_one] = np.where(
        rest > 0, start[-1] + tail, special.beta(a, b) if b > 0 else np.inf
    )
    return out
