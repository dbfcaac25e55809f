"""The potential of any smooth spherical density."""

from collections.abc import Callable
from typing import Any

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from ..errors import warn_inaccurate
from ..numerics import Array
from ..numerics.curve import Cumulative
from ..numerics.resolve import resolve
from ..units import to_natural, to_positive
from .base import RadialPotential
from .radial import vectorised


class DensityPotential(RadialPotential):
    r"""The potential that a spherical density generates.

    .. math:: \Phi(r) = -\frac{GM(r)}{r} - 4\pi G \int_r^\infty \rho(r')\,r'\,dr'

    The density is tabulated once, to about 1e-12, so the potential pickles even
    if `dens` does not. Orbits run in C.

    Parameters
    ----------
    dens : callable
        ρ(r), positive and smooth. It takes radii in natural units or as a
        Quantity, and returns natural units or a Quantity.
    scale : float or Quantity
        A radius near which the density has its features.
    ro, vo : float or Quantity, optional
        The units of distance (kpc) and velocity (km/s).
    """

    def __init__(
        self,
        dens: Callable[[Any], Any],
        scale: Any = 1.0,
        ro: Any = None,
        vo: Any = None,
    ):
        super().__init__(1.0, ro, vo)
        if not callable(dens):
            raise TypeError(
                f"dens={dens!r} is not allowed: need a function of the radius"
            )
        self._scale = to_positive("scale", scale, "length", self._ro)
        density = vectorised(self._in_natural_units(dens), self._scale)

        def log_density(s: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.log(density(np.exp(s)))

        resolved = resolve(log_density, np.log(self._scale), "dens")
        if resolved.has_edge:
            raise ValueError(
                f"dens ends abruptly at r={np.exp(resolved.trusted[1]):.4g} (natural "
                "units): need a positive density that fades out, so taper it smoothly"
            )
        logs = resolved.curve(resolved.curve.nodes) + 3 * resolved.curve.nodes
        noise = resolved.noise * (logs > logs.max() - 200)
        if noise.max() > 1e-6:
            radius = np.exp(resolved.curve.nodes[noise.argmax()])
            warn_inaccurate(
                f"dens is not smooth near r={radius:.4g} (natural units), where it is "
                f"followed only to {noise.max():.0e}"
            )
        self._log_density = curve = resolved.curve
        inner, outer = curve.slopes

        def moment(power: int) -> Cumulative:
            slopes = (inner + power, outer + power)
            return Cumulative(
                lambda s: 4 * np.pi * np.exp(curve(s) + power * s), curve.nodes, slopes
            )

        self._enclosed, self._outside = moment(3), moment(2)
        if not (self._enclosed.finite[0] and self._outside.finite[1]):
            raise ValueError(
                f"dens goes as r^{inner:.3g} at the centre and r^{outer:.3g} far out: "
                "need a cusp shallower than r^-3 and a fall steeper than r^-2"
            )

    def _in_natural_units(self, dens: Callable[[Any], Any]) -> Callable[[Any], Any]:
        try:
            value = dens(self._scale)
            takes_quantity = hasattr(value, "unit") and not _is_density(value)
        except (u.UnitsError, TypeError, AttributeError):
            takes_quantity = True
        unit = self._ro * u.kpc if takes_quantity else 1.0
        value = dens(self._scale * unit)
        to_natural("dens(scale)", value, "density")
        if not hasattr(value, "unit"):
            return lambda r: dens(r * unit)
        self._roSet = self._voSet = True
        factor = to_natural("dens", 1 * value.unit, "density", self._ro, self._vo)
        return lambda r: dens(r * unit).to_value(value.unit) * factor

    def _revaluate(self, r: ArrayLike, t: float = 0.0) -> Array:
        return -self._mass_over_power(r, 1) - self._outside.above(_log(r))

    def _rdens(self, r: ArrayLike, t: float = 0.0) -> Array:
        start = self._log_density.nodes[0]
        inside = np.exp(self._log_density(np.maximum(_log(r), start)))
        return inside * self._towards_centre(r, 0)

    def _r2deriv(self, r: ArrayLike, t: float = 0.0) -> Array:
        edge = np.maximum(r, np.exp(self._log_density.nodes[0]))
        value = 4 * np.pi * self._rdens(edge) - 2 * self._mass_over_power(edge, 3)
        return np.where(value == 0, 0.0, self._towards_centre(r, 0)) * value

    def _mass_over_power(self, r: ArrayLike, power: int) -> Array:
        s = np.maximum(_log(r), self._log_density.nodes[0])
        mass = self._enclosed.below(s)
        if power:
            mass = np.where(s == np.inf, 0.0, mass) * np.exp(-power * s)
        return mass * self._towards_centre(r, 3 - power)

    def _density_slopes(self, r: Any) -> tuple[Any, Any]:
        _, slope, half_bend = self._log_density.taylor(_log(r), 2)
        return slope, 2 * half_bend

    def _towards_centre(self, r: ArrayLike, power: int) -> Array:
        """Return how ρ r^`power` changes from the innermost node in to `r`."""
        exponent = round(self._log_density.slopes[0] + power, 9)
        with np.errstate(divide="ignore", over="ignore"):
            return (
                np.minimum(np.divide(r, np.exp(self._log_density.nodes[0])), 1.0)
                ** exponent
            )


def _is_density(value: u.Quantity) -> bool:
    return value.unit.is_equivalent((u.kg / u.m**3, u.s**-2))


def _log(r: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(r)
