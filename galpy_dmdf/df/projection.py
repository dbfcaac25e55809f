"""What an observer sees of a DF: its moments along the line of sight."""

from typing import Any

import numpy as np

from ..numerics import Array
from ..numerics.projection import projected_moments
from ..units import Units, demand, elementwise
from .base import BaseDF, defined


class Projection(BaseDF):
    """The projected profiles."""

    def surface_density(self, R: Any, **options: Any) -> Any:
        r"""Return the projected density.

        .. math:: \Sigma(R) = \int \rho\, dz

        Parameters
        ----------
        R : array_like or Quantity
            The projected radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            Σ, in Msun / pc² if physical units are on.
        """
        units = Units(self, options)
        R = np.exp(self._log_radius(R, units, "R", fading=True))
        return units.out_as(self._projected(R, 0)[0], "surfacedensity")

    def sigma_los(self, R: Any, **options: Any) -> Any:
        r"""Return the line-of-sight velocity dispersion.

        .. math:: \sigma_\mathrm{los}^2 = \frac{1}{\Sigma} \int
                  \left(1 - \beta \frac{R^2}{r^2}\right) \rho\,\sigma_r^2\, dz

        Parameters
        ----------
        R : array_like or Quantity
            The projected radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            σ_los, in km/s if physical units are on.
        """
        units = Units(self, options)
        _, means = self._means(R, units, 2)
        return units.out(np.sqrt(means[1]), velocity=1)

    def kurtosis_los(self, R: Any, **options: Any) -> Any:
        r"""Return the line-of-sight kurtosis, which is zero for a Gaussian.

        .. math:: \kappa_\mathrm{los} =
                  \langle v_\mathrm{los}^4 \rangle / \sigma_\mathrm{los}^4 - 3

        Parameters
        ----------
        R : array_like or Quantity
            The projected radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float or ndarray
            κ_los.
        """
        R, means = self._means(R, Units(self, options), 4)
        with np.errstate(invalid="ignore"):
            return defined("R", R, means[2] / means[1] ** 2 - 3)[()]

    def _projected(self, R: Array, order: int) -> Array:
        """Return the even projected moments up to `order`, along axis 0."""
        sums = elementwise(
            lambda x: projected_moments(self._moments, x, order), np.ravel(R)
        )
        return sums.T.reshape((order // 2 + 1, *np.shape(R)))

    def _means(self, R: Any, units: Units, order: int) -> tuple[Array, Array]:
        """Return the radii in natural units, and ⟨v_losᵏ⟩ for k = 0, 2 … `order`."""
        R = np.exp(self._occupied_log_radius(R, units, "R"))
        sums = self._projected(R, order)
        demand(
            "R",
            R,
            (sums[0] > 0) & (sums[0] < np.inf),
            "a finite, non-zero surface density",
        )
        return R, sums / sums[0]
