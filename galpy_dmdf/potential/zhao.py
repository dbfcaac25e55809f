"""The double power laws of Zhao (1996)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import Array
from ..numerics.zhao import ZhaoProfile
from ..units import demand, to_positive, to_scalar
from .base import RadialPotential


class ZhaoPotential(RadialPotential):
    r"""The αβγ density of Zhao (1996, MNRAS 278, 488).

    .. math:: \rho(r) = \frac{\mathrm{amp}}{4\pi a^3}\,
              x^{-\gamma}\,(1 + x^\alpha)^{-(\beta - \gamma)/\alpha},
              \qquad x = r/a

    The defaults give galpy's ``NFWPotential`` of the same `amp` and `a`.

    Parameters
    ----------
    amp : float or Quantity
        The amplitude, a mass or G times a mass.
    a : float or Quantity
        The scale radius.
    alpha : float
        The sharpness of the transition, above 0.
    beta : float
        The outer slope, above 2 and at least `gamma`.
    gamma : float
        The inner slope, 0 ≤ γ < 3.
    normalize : bool or float
        Rescale `amp` so that the force at r = 1 is 1, or this fraction of 1.
    ro, vo : float or Quantity, optional
        The units of distance (kpc) and velocity (km/s).
    """

    #: The factor on the density of `profile` at unit amplitude.
    _normalisation = 1.0

    def __init__(
        self,
        amp: Any = 1.0,
        a: Any = 1.0,
        alpha: float = 1.0,
        beta: float = 3.0,
        gamma: float = 1.0,
        normalize: bool | float = False,
        ro: Any = None,
        vo: Any = None,
    ):
        super().__init__(amp, ro, vo)
        self.a = self._scale = to_positive("a", a, "length", self._ro)
        self.alpha = to_positive("alpha", alpha)
        self.beta, self.gamma = to_positive("beta", beta), to_scalar("gamma", gamma)
        demand("gamma", self.gamma, 0 <= self.gamma < 3, "0 <= gamma < 3")
        steep = self.beta > 2 and self.beta >= self.gamma
        demand("beta", self.beta, steep, "beta > 2 and beta >= gamma")
        self._profile = ZhaoProfile(self.alpha, self.beta, self.gamma)
        self._apply_normalize(normalize)

    def _revaluate(self, r: ArrayLike, t: float = 0.0) -> Array:
        return -self._normalisation / self.a * self._profile.psi(np.divide(r, self.a))

    def _rdens(self, r: ArrayLike, t: float = 0.0) -> Array:
        return (
            self._normalisation
            / self.a**3
            * self._profile.density(np.divide(r, self.a))
        )

    def _r2deriv(self, r: ArrayLike, t: float = 0.0) -> Array:
        return (
            self._normalisation
            / self.a**3
            * self._profile.curvature(np.divide(r, self.a))
        )

    def _mass_over_power(self, r: ArrayLike, power: int) -> Array:
        mass = self._profile.mass(np.divide(r, self.a), power)
        return self._normalisation / self.a**power * mass

    def _density_slopes(self, r: Any) -> tuple[Any, Any]:
        rest = 1 / (1 + (r / self.a) ** self.alpha)
        span = self.beta - self.gamma
        return span * rest - self.beta, -span * self.alpha * rest * (1 - rest)

    def _ddenstwobetadr(self, r: Any, beta: float = 0.0) -> Any:
        # Plain operators only, because galpy's constantbetadf traces this with JAX.
        x = r / self.a
        bend = (1 + x**self.alpha) ** ((self.gamma - self.beta) / self.alpha)
        factor = (
            self._amp * self._normalisation / (4 * np.pi * self.a ** (4 - 2 * beta))
        )
        slope = self._density_slopes(r)[0] + 2 * beta
        return factor * x ** (2 * beta - self.gamma - 1) * bend * slope
