"""The density, mass and velocity moments of a DF."""

from typing import Any

import numpy as np

from ..numerics import Array
from ..units import Units, demand, to_count
from .base import BaseDF, defined

# Higher ones overflow, and hang on the last digits of the tables.
_HIGHEST_ORDER = 40


class VelocityMoments(BaseDF):
    """The moments as functions of radius."""

    def vmomentdensity(self, r: Any, n: int, m: int, **options: Any) -> Any:
        r"""Return a velocity moment times the density.

        .. math:: \mu_{nm}(r) = \int F\, v_r^n\, v_T^m\, d^3v

        As in galpy, both velocities count as signed, so odd orders give zero.

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        n, m : int
            The orders, with n + m ≤ 40.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            The moment, in Msun / kpc³ (km/s)^(n+m) if physical units are on.
        """
        units, n, m = Units(self, options), to_count("n", n), to_count("m", m)
        demand("n + m", n + m, n + m <= _HIGHEST_ORDER, f"n + m <= {_HIGHEST_ORDER}")
        s = self._log_radius(r, units, fading=True)
        out = np.zeros(s.shape)
        if n % 2 == 0 and m % 2 == 0:
            with np.errstate(invalid="ignore"):
                out = defined("r", np.exp(s), self._moments.moment_density(s, n, m))
        return units.out(out, mass=1, length=-3, velocity=n + m)

    def sigmar(self, r: Any, **options: Any) -> Any:
        r"""Return the radial velocity dispersion.

        .. math:: \sigma_r^2 = \mu_{20} / \rho

        It is zero from `rmax` on.

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            σ_r, in km/s if physical units are on.
        """
        units = Units(self, options)
        return units.out(self._sigmar(self._log_radius(r, units)), velocity=1)

    def sigmat(self, r: Any, **options: Any) -> Any:
        r"""Return the tangential velocity dispersion, of both components together.

        .. math:: \sigma_T^2 = \sigma_\theta^2 + \sigma_\phi^2 = \mu_{02} / \rho

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            σ_T, in km/s if physical units are on.
        """
        units = Units(self, options)
        s = self._log_radius(r, units)
        return units.out(
            self._sigmar(s) * np.sqrt(self._moments.reduced(s, 0, 2)), velocity=1
        )

    def beta(self, r: Any, ro: Any = None, vo: Any = None, **options: Any) -> Any:
        r"""Return the anisotropy.

        .. math:: \beta = 1 - \frac{\sigma_T^2}{2\sigma_r^2}
                  = \frac{\beta_0 + \beta_\infty (r/r_a)^{2\delta}}
                         {1 + (r/r_a)^{2\delta}}

        A cut at `rmax` changes the last form.

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        ro, vo : float or Quantity, optional
            The units of a Quantity `r`.
        **options
            galpy's ``use_physical`` and ``quantity``, which change nothing.

        Returns
        -------
        float or ndarray
            β.
        """
        units = Units(self, {"ro": ro, "vo": vo, **options})
        return self._moments.beta(self._occupied_log_radius(r, units, exact=True))[()]

    def kurtosis_r(self, r: Any, **options: Any) -> Any:
        r"""Return the kurtosis of the radial velocities, which is zero for a Gaussian.

        .. math:: \kappa_r = \langle v_r^4 \rangle / \sigma_r^4 - 3

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float or ndarray
            κ_r.
        """
        s = self._occupied_log_radius(r, Units(self, options))
        return (self._moments.reduced(s, 4, 0) - 3)[()]

    def kurtosis_theta(self, r: Any, **options: Any) -> Any:
        r"""Return the kurtosis of one tangential component of the velocities.

        .. math:: \kappa_\theta = \langle v_\theta^4 \rangle / \sigma_\theta^4 - 3

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float or ndarray
            κ_θ.
        """
        s = self._occupied_log_radius(r, Units(self, options))
        reduced = self._moments.reduced
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = reduced(s, 0, 4) / reduced(s, 0, 2) ** 2
        return defined("r", np.exp(s), 1.5 * ratio - 3)[()]

    def beta4(self, r: Any, **options: Any) -> Any:
        r"""Return the anisotropy of the fourth moments.

        .. math:: \beta_4 = 1 - \langle v_\theta^4 \rangle / \langle v_r^4 \rangle

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float or ndarray
            β4.
        """
        s = self._occupied_log_radius(r, Units(self, options))
        return (1 - 3 / 8 * self._moments.fourth_ratio(s))[()]

    def density_slope(self, r: Any, **options: Any) -> Any:
        r"""Return the logarithmic slope of the density.

        .. math:: \gamma = -d\ln\rho / d\ln r

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float or ndarray
            γ.
        """
        return self._moments.slope(self._occupied_log_radius(r, Units(self, options)))[
            ()
        ]

    def pseudo_phase_space_density(self, r: Any, **options: Any) -> Any:
        r"""Return the radial pseudo phase-space density.

        .. math:: Q_r = \rho / \sigma_r^3

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            Q_r, in Msun / kpc³ / (km/s)³ if physical units are on.
        """
        units = Units(self, options)
        s = self._occupied_log_radius(r, units)
        with np.errstate(over="ignore"):
            out = np.exp(
                self._moments.log_density(s) - 1.5 * self._moments.log_sigma2(s)
            )
        return units.out(out, mass=1, length=-3, velocity=-3)

    def enclosed_mass(self, r: Any, **options: Any) -> Any:
        r"""Return the mass of the DF inside a radius.

        .. math:: M(r) = 4\pi \int_0^r \rho(r')\, r'^2\, dr'

        Parameters
        ----------
        r : array_like or Quantity
            The radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            M, in Msun if physical units are on.
        """
        units, moments = Units(self, options), self._moments
        s = self._log_radius(r, units, fading=True)
        out = moments.mass.below(moments.coordinate(s))
        return units.out(
            out if moments.mass.finite[0] else np.full_like(out, np.inf), mass=1
        )

    def total_mass(self, **options: Any) -> Any:
        r"""Return the mass of the DF, which may be infinite.

        .. math:: M = \int F\, d^3x\, d^3v

        A cut at `rmax` makes it less than the model's mass inside `rmax`.

        Parameters
        ----------
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float or Quantity
            M, in Msun if physical units are on.
        """
        return self.enclosed_mass(np.inf, **options)

    def _vmomentdensity(self, r: Any, n: int, m: int) -> Any:
        return self.vmomentdensity(r, n, m, use_physical=False)

    def _sigmar(self, s: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(self._moments.log_sigma2(s) / 2)
