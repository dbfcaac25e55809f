"""Moments projected along the line of sight."""

import numpy as np
from scipy.special import expit

from . import Array
from .moments import Moments

_STEP = 0.15


def projected_moments(moments: Moments, R: float, order: int) -> Array:
    """Return ∫ ρ ⟨v_losᵏ⟩ dz at the projected radius `R`, for k = 0, 2 … `order`."""
    nodes = moments.s_of(moments.mass.nodes)
    # Beyond the tables the density is a power law, or nothing.
    faded = moments.log_density(nodes[-1] + 1.0) < moments.log_density(nodes[-1]) - 50
    end = np.exp(nodes[-1]) if faded else max(np.exp(nodes[-1]), 1e12 * R)
    if end <= R:
        return np.zeros(order // 2 + 1)
    length = np.sqrt((end - R) * (end + R))
    closest = np.log(R) if R else nodes[0] + 20
    logit = np.arange(min(closest - np.log(length), 0.0) - 20, 16, _STEP)
    z = length * expit(logit)
    r = np.hypot(R, z)
    s, cos2, sin2 = np.log(r), (z / r) ** 2, (R / r) ** 2
    terms = [2 * _STEP * z * expit(-logit) * np.exp(moments.log_density(s))]
    if order >= 2:
        sigma2 = np.exp(moments.log_sigma2(s))
        terms.append(terms[0] * sigma2 * (cos2 + sin2 * moments.reduced(s, 0, 2) / 2))
    if order >= 4:
        fourth = cos2**2 * moments.reduced(s, 4, 0)
        fourth += 3 * cos2 * sin2 * moments.reduced(s, 2, 2)
        fourth += 3 / 8 * sin2**2 * moments.reduced(s, 0, 4)
        terms.append(terms[0] * sigma2**2 * fourth)
    return np.array([term.sum() + _inner_tail(term[0], term[1]) for term in terms])


def _inner_tail(first: float, second: float) -> float:
    """Sum the geometric series that continues the terms inward."""
    if first == 0:
        return 0.0
    return first**2 / (second - first) if second > first * (1 + 1e-6) else np.inf
