"""The weight K(u) of Cuddeford models with b = −k, split into its smooth parts.

K is smooth in ln u, unless it is singular or sharply peaked at u = 1. Then it is split
there. Each part is written in a variable η that runs from 0 to ∞, and in which the
weight is a power law at both ends:

    u = η  on (0, ∞),       u = η / (1 + η)  on (0, 1),       u = 1 + η  on (1, ∞).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from ..inversion.anisotropy import Anisotropy
from ..tools import Array
from ..tools.curve import Curve, Pieces

# The spacing in ln η near the features of a weight that makes its spline good to 1e-6.
# Further out each gap is wider by the factor _WIDENING.
_SPACING, _WIDENING = 0.5, 1.1
# A weight is followed until it is within e^−15 of its power law, or out to e^±220.
_EFOLDS, _FARTHEST = 15.0, 220.0
# It is followed towards u = 1 until this share is left, and at least to this distance,
_LEFT, _NEAR = 1e-6, 1e-4
# but not into the kernel's own delta function.
_NEAREST = 1e-8


class Branch(NamedTuple):
    """A range of u = (`start` + η) / (1 + `bounded` η); both are 0 or 1."""

    start: float
    bounded: float
    #: ln(K du/d ln η) against ln η; less (1 + k) ln(1 + η) if u has no bound.
    log_weight: Pieces
    #: The powers of η and of 1/η with which it vanishes; 0 for a delta function.
    rise: float = 0.0
    fall: float = 0.0
    #: The least and the greatest ln η at which it has a feature.
    low: float = 0.0
    high: float = 0.0
    #: The largest step in ln η that resolves it.
    step: float = 1.0


def branches(anisotropy: Anisotropy, k: int) -> list[Branch]:
    """Return the parts of K."""
    kernel = anisotropy.kernel(-k)
    beta0, beta_inf = anisotropy.at_centre, anisotropy.at_infinity
    # uK goes as u^outer at small u, which sets β far out, and as u^inner at large u.
    inner, outer, next_power = beta0 + k, beta_inf + k, kernel.tail_power
    parts = []
    if kernel.atom is not None or not outer:
        unit = Curve(np.array([0.0, 1.0]), np.zeros((1, 2)))
        parts.append(Branch(kernel.atom or 0.0, 0.0, unit.pieces))
    if kernel.atom is not None:
        return parts
    # Where the leading power of u drops out, the next one leads.
    rise, fall = outer or next_power, 1 - beta0 + (0.0 if inner else next_power)
    gaps = np.minimum(_SPACING * _WIDENING ** np.arange(400), 1 / next_power)
    far = np.cumsum(gaps)
    far = far[far < min(_EFOLDS / next_power, _FARTHEST)]
    narrow = 0.0 if kernel.singular else -np.log(kernel.width)

    def branch(
        start: float, bounded: float, log_eta: Array, rise: float, fall: float
    ) -> Branch:
        log_1p = -log_expit(-log_eta)
        log_u = log_expit(log_eta) if bounded else log_1p if start else log_eta
        logs = kernel.exact_log_density(log_u) - (1 if bounded else 1 + k) * log_1p
        logs += log_expit(log_eta) if start else 0.0
        weight = Curve.through(log_eta, logs, (rise, -fall)).pieces
        features = kernel.span[0] - narrow * start, kernel.span[1] + narrow * bounded
        return Branch(
            start, bounded, weight, float(rise), float(fall), *features, kernel.step
        )

    if not kernel.sharp:
        everywhere = kernel.nodes_for(1.0)
        everywhere = everywhere[np.abs(everywhere) < _FARTHEST]
        return [*parts, branch(0.0, 0.0, everywhere, rise, fall)]
    # K du vanishes as this power of |u − 1|.
    power, closest = 1.0, _NEAR * kernel.width
    if kernel.singular:
        power = min(1 - beta_inf + inner, 1.0)
        closest = min(max(_LEFT ** (1 / (1 - beta_inf + inner)), _NEAREST), _NEAR)
    near = np.arange(0, _SPACING - np.log(closest), _SPACING)
    below_one = np.concatenate((-far[::-1], near))
    # For δ = 1, K may vanish on one side of u = 1.
    if not (kernel.singular and (beta_inf == 1 or beta_inf == k == 0)):
        parts.append(branch(0.0, 1.0, below_one, rise, power))
    if not (kernel.singular and inner == 0):
        parts.append(branch(1.0, 0.0, -below_one[::-1], power, fall))
    return parts
