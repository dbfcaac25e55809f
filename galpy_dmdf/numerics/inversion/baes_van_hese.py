"""The four-parameter anisotropy profile of Baes & Van Hese (2007).

Its g = r^−2b h(r²) has h(x) = x^(b − β0) (1 + x^δ)^−m, with m = (β∞ − β0)/δ. The weight
K(u) of `kernel` follows from h as a contour integral, with c = 1 − b:

    u K(u) = (1/π) Re ∫ (1 + e^iθ)^(c−1) [−x h′(x)] dθ,      x = e^iθ / u,    0 < θ < π.

With h in place of −x h′, this is the weight below u. Far from u = 1 a series in u^±δ
serves instead. For δ = 1 and b = β0 < β∞, K is the density of Beta(m, 1 − β∞).
"""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.special import expit

from ...arguments import demand
from ...pickles import Data
from ...threads import cached_property
from ..tools import Array
from ..tools.curve import Curve
from ..tools.quadrature import gauss, panels
from .anisotropy import LEAST_BETA, Anisotropy
from .kernel import Kernel, stretch, unstretch

# For δ = 1, K is singular at u = 1; within this distance it is a delta function.
_NARROWEST = 1e-9
# The series in u^±δ serve where their terms fall by 3 or more each: 3^−40 = 1e-19.
_SERIES_TERMS = 40
# Above this δ, the feature of K at u = 1 is narrow enough to count as sharp.
_SHARP_DELTA = 0.6
# With δ = 1 and b = β∞ = 0, the weights would vanish for all u < 1. So for a δ above
# this and a |β∞| below this, b is lowered by this much.
_DEGENERATE_DELTA, _DEGENERATE_BETA, _LOWERING = 0.999, 1e-3, 0.1
# A bound on |ln r| that keeps ln g finite at r = 0 and ∞.
_LARGEST_S = 1e6
# SciPy's ₂F₁ loses digits where its power of 1 − u is this close to a whole number.
_NEARLY_WHOLE = 1e-4
# The panels in π − θ: their Gauss points, the first as a share of the scale on which
# the integrand changes, and the edges beyond 1, where it is smooth.
_POINTS, _FIRST_PANEL, _LAST_EDGES = 10, 0.2, (1.7, 2.4, np.pi)


@dataclass(frozen=True)
class BaesVanHese(Anisotropy):
    """β(r) = (β0 + β∞ x) / (1 + x) with x = (r / r_a)^2δ."""

    kind = "four-parameter"

    beta0: float
    beta_inf: float
    ra: float
    delta: float

    def __post_init__(self) -> None:
        beta0, beta_inf, least = self.beta0, self.beta_inf, LEAST_BETA
        demand("beta0", beta0, least <= beta0 < 1, f"{least} <= beta0 < 1")
        demand(
            "beta_inf", beta_inf, least <= beta_inf <= 1, f"{least} <= beta_inf <= 1"
        )
        demand("ra", self.ra, 0 < self.ra < np.inf, "0 < ra < inf")
        demand("delta", self.delta, 0 < self.delta <= 1, "0 < delta <= 1")

    @property
    def b(self) -> float:
        """The constant anisotropy b of the Cuddeford models that are mixed.

        It is min(β0, β∞), or less where that would not give positive weights.
        """
        if self.beta_inf >= self.beta0:
            return self.beta0
        if self.delta > _DEGENERATE_DELTA and abs(self.beta_inf) < _DEGENERATE_BETA:
            return min(self.beta_inf, 0.0) - _LOWERING
        return float(min(self.beta_inf, 0.0))

    @property
    def whole_b(self) -> int:
        return math.floor(min(self.beta0, self.beta_inf))

    @property
    def at_centre(self) -> float:
        return self.beta0

    @property
    def at_infinity(self) -> float:
        return self.beta_inf

    @property
    def radius(self) -> float:
        return self.ra

    def kernel(self, b: float | None = None) -> Kernel:
        return BaesVanHeseKernel(self, self.b if b is None else b)

    def rescaled(self, length: float) -> "BaesVanHese":
        return replace(self, ra=self.ra * length)

    def rounded(self, tolerance: float) -> "BaesVanHese":
        beta0, beta_inf = (
            round(beta) if abs(beta - round(beta)) < tolerance else beta
            for beta in (self.beta0, self.beta_inf)
        )
        return replace(
            self, beta0=beta0 if beta0 < 1 else self.beta0, beta_inf=beta_inf
        )

    def describe(self) -> str:
        return ", ".join(f"{name}={value:g}" for name, value in asdict(self).items())

    def _to_data(self) -> Data:
        return asdict(self)

    @classmethod
    def _from_data(cls, data: Data) -> "BaesVanHese":
        return cls(**data)

    def shares(self, s: ArrayLike) -> tuple[Array, Array]:
        """Return the weights of β0 and of β∞ in β."""
        log_x = 2 * self.delta * (np.asarray(s) - np.log(self.ra))
        return expit(-log_x), expit(log_x)

    def beta(self, s: ArrayLike) -> Array:
        return self.beta0 + (self.beta_inf - self.beta0) * self.shares(s)[1]

    def log_g(self, s: ArrayLike) -> Array:
        log_r = np.clip(s, -_LARGEST_S, _LARGEST_S) - np.log(self.ra)
        transition = np.log1p(np.exp(-2 * self.delta * np.abs(log_r))) / self.delta
        slope = np.where(log_r < 0, self.beta0, self.beta_inf)
        return -2 * slope * log_r + (self.beta0 - self.beta_inf) * transition

    def tangential_factor(self, s: ArrayLike, order: int) -> Array:
        """Return dᵐ(r²ᵐ g)/d(r²)ᵐ / g for m = `order`.

        It is a homogeneous polynomial in the two shares, in which form it
        keeps its precision where β → 1.
        """
        weights = np.ones(1)
        for j in range(1, order + 1):
            k = np.arange(j)
            weights = np.append(weights * (j - self.beta0 + self.delta * k), 0.0) + (
                np.append(0.0, weights * (j - self.beta_inf - self.delta * k[::-1]))
            )
        inner, outer = self.shares(s)
        terms = [w * outer**k * inner ** (order - k) for k, w in enumerate(weights)]
        return np.sum(terms, axis=0)


class BaesVanHeseKernel(Kernel):
    """The K(u) of a four-parameter profile, for b = `beta`."""

    def __init__(self, anisotropy: BaesVanHese, beta: float):
        beta0, beta_inf = anisotropy.beta0, anisotropy.beta_inf
        self.singular = anisotropy.delta > 1 - _NARROWEST
        self.tail_power = self.delta = 1.0 if self.singular else anisotropy.delta
        self.c = 1 - beta
        # h(x) = x^−inner (1 + x^δ)^−m, which tends to x^−outer.
        self._inner = beta0 - beta
        self._outer = beta_inf - beta
        self._gaps = (1 - beta_inf, 1 - beta0)
        self._m = (beta_inf - beta0) / self.delta
        if beta0 == beta_inf == beta:
            self.atom = 0.0
        elif self.singular and beta_inf == 1 and beta0 == beta:
            self.atom = 1.0
        self.sharp = self.delta > _SHARP_DELTA and beta0 != beta_inf
        self.width = max(2 * (1 - self.delta), _NARROWEST) if self.sharp else 1.0
        self.dirac_width = _NARROWEST if self.singular else 0.0
        self._is_beta = self.singular and self._m > 0 and beta0 == beta

    def log_density(self, ell: Array) -> Array:
        if self._is_beta:
            m, rest = self._m, self._gaps[0]
            below = np.minimum(ell, -self.dirac_width)
            out = m * below + (rest - 1) * np.log(-np.expm1(below))
            return np.where(
                ell < -self.dirac_width, out - special.betaln(m, rest), -np.inf
            )
        out = self._log_density(stretch(ell, self.width))
        return (
            np.where(np.abs(ell) > self.dirac_width, out, -np.inf)
            if self.dirac_width
            else out
        )

    def exact_log_density(self, ell: Array) -> Array:
        if self._is_beta:
            return self.log_density(ell)
        off_whole = abs(math.remainder(self._inner + self._gaps[0], 1))
        is_plain = self._inner > 0 and self._outer > 0
        if not (self.singular and is_plain) or 0 < off_whole < _NEARLY_WHOLE:
            return self._exact(ell, 1)
        # For δ = 1 the two series of `_series` are Gauss's, which is ten times quicker.
        above = ell > 0
        power = np.where(above, self._inner, self._outer)
        gap = np.take(self._gaps, above)
        second, third = np.where(above, (1 - power, gap), (1 - gap, power))
        series = _hypergeometric(self._m, second, third, -np.abs(ell))
        factor = special.gamma(self.c) * special.rgamma(power) * special.rgamma(gap)
        return power * ell + np.log(factor * series)

    def log_cumulative(self, ell: Array) -> Array:
        if self._is_beta:
            m, rest = self._m, self._gaps[0]
            below = np.minimum(ell, 0.0)
            weight = np.where(
                below < -0.5,
                special.betainc(m, rest, np.exp(below)),
                special.betaincc(rest, m, -np.expm1(below)),
            )
            return np.log(np.maximum(weight, 1e-300))
        return self._log_cumulative(stretch(ell, self.width))

    @cached_property
    def dirac_weight(self) -> float:
        if not self.singular:
            return 0.0
        ends = np.array([-self.dirac_width, self.dirac_width])
        below = np.exp(
            self.log_cumulative(ends) if self._is_beta else self._exact(ends, 0)
        )
        return max(float(below[1] - below[0]), 0.0)

    @cached_property
    def _log_density(self) -> Curve:
        nodes = self.nodes_for(self.width)
        return Curve.through(nodes, self._exact(unstretch(nodes, self.width), 1))

    @cached_property
    def _log_cumulative(self) -> Curve:
        nodes = self.nodes_for(self.width)
        return Curve.through(nodes, self._exact(unstretch(nodes, self.width), 0))

    def _exact(self, ell: Array, order: int) -> Array:
        """Return the log of the cumulative (`order` 0) or the density (1)."""
        # The series do not cancel where u^±δ is below about 1/m.
        far = self.delta * np.abs(ell) > np.log(3 + abs(self._m))
        out = np.empty_like(ell)
        out[far & (ell < 0)] = self._series(ell[far & (ell < 0)], order, 0)
        out[far & (ell > 0)] = self._series(ell[far & (ell > 0)], order, 1)
        out[~far] = self._contour(ell[~far], order)
        return out

    def _series(self, ell: Array, order: int, side: int) -> Array:
        """Sum the powers of h: x^−a stands for u^a Γ(c) / Γ(1 + a) Γ(c − a)."""
        k = np.arange(_SERIES_TERMS)
        shift = k * self.delta * (-1 if side else 1)
        powers = (self._inner if side else self._outer) + shift
        binomials = np.cumprod(np.append(1.0, (-self._m - k[:-1]) / k[1:]))
        terms = binomials * special.gamma(self.c) * powers**order
        terms *= special.rgamma(1 + powers) * special.rgamma(self._gaps[side] - shift)
        lead = np.argmax(terms != 0)
        scaled = np.exp(np.outer(ell, powers[lead:] - powers[lead])) @ terms[lead:]
        return powers[lead] * ell + np.log(scaled)

    def _contour(self, ell: Array, order: int) -> Array:
        """Integrate (1 + e^iθ)^(c−1) h(e^iθ / u) over θ = π − a in (0, π)."""
        # The integrand changes within the larger of the peak's width and |ℓ| of a = 0.
        finest = _FIRST_PANEL * self.width * (_FIRST_PANEL if self.singular else 1.0)
        finest = max(finest, _FIRST_PANEL * np.abs(ell).min(initial=1.0))
        edges = np.geomspace(finest, 1.0, int(np.ceil(-np.log2(finest))) + 1)
        a, weights = panels(np.concatenate((edges, _LAST_EDGES)), _POINTS)
        first, first_weights = gauss(_POINTS, self.c - 1)
        a = np.concatenate((finest * first, a))
        weights = np.concatenate(
            (finest * first_weights / first ** (self.c - 1), weights)
        )
        weights = weights * (2 * np.sin(a / 2)) ** (self.c - 1)
        log_x = 1j * (np.pi - a) - ell[:, None]
        turned = -self.delta * (ell[:, None] + 1j * a) - 1j * np.pi * (1 - self.delta)
        one_plus = -np.expm1(turned)
        phase = 0.5j * (np.pi - a) * (self.c - 1)
        h = np.exp(phase - self._inner * log_x - self._m * np.log(one_plus))
        if order:
            h *= (self._inner - self._outer * np.exp(turned)) / one_plus
        return np.log((h.real * weights).sum(axis=1) / np.pi)


def _hypergeometric(a: float, b: Array, c: Array, log_x: Array) -> Array:
    """Return ₂F₁(a, b; c; x) for 0 < x < 1.

    Near x = 1 SciPy sums thousands of terms, so there the series in 1 − x are used
    (DLMF 15.8.4). They exist unless p = c − a − b is whole.
    """
    p, rest, out = c - a - b, -np.expm1(log_x), np.empty(log_x.size)
    near = (rest < 0.5) & (np.abs(p - np.round(p)) > _NEARLY_WHOLE)
    out[~near] = special.hyp2f1(a, b[~near], c[~near], np.exp(log_x[~near]))
    b, c, p, rest = b[near], c[near], p[near], rest[near]
    regular = special.gamma(p) * special.rgamma(c - a) * special.rgamma(c - b)
    regular *= special.hyp2f1(a, b, 1 - p, rest)
    singular = special.gamma(-p) * special.rgamma(a) * special.rgamma(b) * rest**p
    singular *= special.hyp2f1(c - a, c - b, 1 + p, rest)
    out[near] = special.gamma(c) * (regular + singular)
    return out
