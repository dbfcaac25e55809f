"""What an observer sees of a DF: projected moments, line profiles, single stars."""

import numpy as np

from ..arguments import Array, Values, broadcast, demand
from ..docstrings import documented
from ..numerics import projected
from ..units import Option, Result, warn_if_mixed
from .base import BaseDF, Call, defined


@documented
class Projection(BaseDF):
    """The projected profiles."""

    def surface_density(self, R: Values, **options: Option) -> Result:
        r"""Return the projected density.

        .. math:: \Sigma(R) = \int \rho\, dz

        %(Parameters R options)s

        Returns
        -------
        float, ndarray or Quantity
            Σ, in Msun / pc² if physical units are on.

        %(Examples)s
        >>> print(f"{df.surface_density(1.0):.4g}")
        0.04244
        """
        call = Call(self, options)
        R = np.exp(call.log_radius(R, "R", fading=True))
        return call.out_as(projected(self.model, R)[0], "surfacedensity")

    def sigma_los(self, R: Values, **options: Option) -> Result:
        r"""Return the line-of-sight velocity dispersion.

        .. math:: \sigma_\mathrm{los}^2 = \frac{1}{\Sigma} \int
                  \left(1 - \beta \frac{R^2}{r^2}\right) \rho\,\sigma_r^2\, dz

        %(Parameters R options)s

        Returns
        -------
        float, ndarray or Quantity
            σ_los, in km/s if physical units are on.

        %(Examples)s
        >>> print(f"{df.sigma_los(1.0):.4g}")
        0.2753
        """
        return self._dispersion("los", R, options)

    def sigma_pmr(self, R: Values, **options: Option) -> Result:
        r"""Return the dispersion of proper motions along the radius on the sky.

        .. math:: \sigma_\mathrm{pmr}^2 = \frac{1}{\Sigma} \int
                  \left(1 - \beta \frac{z^2}{r^2}\right) \rho\,\sigma_r^2\, dz

        %(Parameters R options)s

        Returns
        -------
        float, ndarray or Quantity
            σ_pmr as a velocity, in km/s if physical units are on.

        %(Examples)s
        >>> print(f"{df.sigma_pmr(1.0):.4g}")
        0.2911
        """
        return self._dispersion("pmr", R, options)

    def sigma_pmt(self, R: Values, **options: Option) -> Result:
        r"""Return the dispersion of proper motions across the radius on the sky.

        .. math:: \sigma_\mathrm{pmt}^2 = \frac{1}{\Sigma} \int
                  (1 - \beta)\, \rho\,\sigma_r^2\, dz

        %(Parameters R options)s

        Returns
        -------
        float, ndarray or Quantity
            σ_pmt as a velocity, in km/s if physical units are on.

        %(Examples)s
        >>> print(f"{df.sigma_pmt(1.0):.4g}")
        0.2593
        """
        return self._dispersion("pmt", R, options)

    def kurtosis_los(self, R: Values, **options: Option) -> Result:
        r"""Return the line-of-sight kurtosis, which is zero for a Gaussian.

        .. math:: \kappa_\mathrm{los} =
                  \langle v_\mathrm{los}^4 \rangle / \sigma_\mathrm{los}^4 - 3

        %(Parameters R options)s

        Returns
        -------
        float or ndarray
            κ_los.

        %(Examples)s
        >>> print(f"{df.kurtosis_los(1.0):.4g}")
        -0.2854
        """
        R, means = self._means(R, Call(self, options), "los", "los4")
        with np.errstate(invalid="ignore"):
            return defined("R", R, means[2] / means[1] ** 2 - 3)[()]

    def los_distribution(self, R: Values, v: Values, **options: Option) -> Result:
        r"""Return the probability density of the line-of-sight velocity.

        .. math:: p(v | R) = \frac{1}{\Sigma} \iiint F\, dv_x\, dv_y\, dz

        Parameters
        ----------
        R : array_like or Quantity
            The projected radius.
        v : array_like or Quantity
            The velocity, less the systemic one; it broadcasts with `R`.
        %(options)s

        Returns
        -------
        float, ndarray or Quantity
            p, in 1 / (km/s) if physical units are on.

        %(Examples)s
        >>> print(f"{df.los_distribution(1.0, 0.3):.4g}")
        0.8187
        """
        call = Call(self, options)
        warn_if_mixed(R=R, v=v)
        R, v = broadcast(R=call.size("R", R), v=call.parse("v", v, "velocity"))
        self._demand_a_profile(call, R)
        logs = self.model.line_profiles.log_density(R.ravel(), v.ravel())
        return call.out(np.exp(logs).reshape(R.shape), velocity=-1)

    def log_likelihood(
        self, R: Values, v: Values, error: Values = 0.0, **options: Option
    ) -> Result:
        r"""Return the log-likelihood of each star's line-of-sight velocity.

        .. math:: \ln \int p(v' | R)\, \frac{e^{-(v - v')^2 / 2\epsilon^2}}
                  {\sqrt{2\pi}\,\epsilon}\, dv'

        A star faster than escape gives a finite value if it has an error, and −inf
        if it has none. So does a star beyond the end of the density. The result is
        never NaN; one below −700 may come out as −inf.

        Parameters
        ----------
        R : array_like or Quantity
            The projected radius.
        v : array_like or Quantity
            The velocity, less the systemic one.
        error : array_like or Quantity
            The Gaussian error ε of `v`. The three broadcast.
        %(options)s

        Returns
        -------
        float or ndarray
            The logarithm of a density in the unit of `los_distribution`: per km/s
            if physical units are on.

        %(Examples)s
        >>> print(df.log_likelihood([0.5, 2.0], [0.3, -1.0], error=0.1).round(3))
        [ -0.222 -10.623]
        """
        call = Call(self, options)
        R, v, error = self._stars(call, R, v, error)
        end, profiles = self.model.support.end, self.model.line_profiles
        last = np.exp(self.model.reliable[1])
        if (last < R).any() and self.model.coverage.fades_out:
            end = min(end, last)
        logs, inside = np.full(R.shape, -np.inf), end > R
        self._demand_a_profile(call, R[inside])
        logs[inside] = profiles.log_likelihood(R[inside], v[inside], error[inside])
        return (logs + np.log(np.asarray(call.out(1.0, velocity=-1))))[()]

    def _stars(
        self, call: Call, R: Values, v: Values, error: Values
    ) -> tuple[Array, Array, Array]:
        """Return R, v and the error in natural units, with one shape."""
        warn_if_mixed(R=R, v=v, error=error)
        R, v, error = broadcast(
            R=call.size("R", R),
            v=call.parse("v", v, "velocity"),
            error=call.size("error", error, "velocity"),
        )
        demand("R", R, np.inf > R, "a finite R")
        demand("error", error, error < np.inf, "a finite error")
        return R, v, error

    def _demand_a_profile(self, call: Call, R: Array) -> None:
        """Refuse a radius, in natural units, at which there is no line profile."""
        call.domain.demand_occupied("R", R)
        call.domain.log_radius(R)
        profiles = self.model.line_profiles
        low, high = np.exp(profiles.range)
        inside = (low < R) & (high > R)
        if not R.all() and profiles.is_regular:
            inside |= R == 0
        allowed = f"{low:.3g} < R < {high:.3g} in natural units, or 0 in a core"
        demand("R", R, inside, allowed)

    def _dispersion(self, axis: str, R: Values, options: dict[str, Option]) -> Result:
        call = Call(self, options)
        return call.out(np.sqrt(self._means(R, call, axis)[1][1]), velocity=1)

    def _means(self, R: Values, call: Call, *means: str) -> tuple[Array, Array]:
        """Return the radii in natural units, and 1 and the `means` along axis 0."""
        R = np.exp(call.occupied_log_radius(R, "R"))
        sums = projected(self.model, R, *means)
        finite = (sums[0] > 0) & (sums[0] < np.inf)
        demand("R", R, finite, "a finite, non-zero surface density")
        return R, sums / sums[0]
