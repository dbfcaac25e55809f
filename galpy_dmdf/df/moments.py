"""The density, mass and velocity moments of a DF."""

import numpy as np

from ..arguments import Scalar, Values, as_number, demand
from ..docstrings import documented
from ..numerics import absolute_moment
from ..units import Option, Result
from .base import BaseDF, Call, defined

# Higher ones overflow, and hang on the last digits of the tables.
_HIGHEST_ORDER = 40


@documented
class VelocityMoments(BaseDF):
    """The moments as functions of radius."""

    def vmomentdensity(
        self, r: Values, n: float, m: float, **options: Option
    ) -> Result:
        r"""Return a velocity moment times the density.

        .. math:: \mu_{nm}(r) = \int F\, v_r^n\, v_T^m\, d^3v

        As in galpy, both velocities count as signed, so odd orders give zero;
        a fractional order is that of the absolute value.

        %(Parameters r)s
        n, m : float
            The orders, from zero up to n + m = 40.
        %(options)s

        Returns
        -------
        float, ndarray or Quantity
            The moment, in Msun / kpc³ (km/s)^(n+m) if physical units are on.

        %(Examples)s
        >>> print(f"{df.vmomentdensity(1.0, 2, 0):.4g}")
        0.002107
        """
        call = Call(self, options)
        n, m = as_number("n", n, low=0), as_number("m", m, low=0)
        demand("n + m", n + m, n + m <= _HIGHEST_ORDER, f"n + m <= {_HIGHEST_ORDER}")
        s = call.log_radius(r, fading=True)
        out = np.zeros(s.shape)
        if n % 2 == 0 and m % 2 == 0:
            with np.errstate(invalid="ignore"):
                out = defined(
                    "r", np.exp(s), self.model.moments.moment_density(s, int(n), int(m))
                )
        elif n % 2 != 1 and m % 2 != 1:
            call.domain.demand_between_nodes(s)
            out = absolute_moment(self._f_engine, s, n, m)
        return call.out(out, mass=1, length=-3, velocity=n + m)

    def dens(self, r: Values, **options: Option) -> Result:
        r"""Return the density, as galpy's ``kingdf`` does.

        .. math:: \rho = \int F\, d^3v

        %(Parameters r)s
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            ρ in natural units, even if the DF has physical ones. Only
            ``quantity=True`` or ``use_physical=True`` gives Msun / pc³.

        %(Examples)s
        >>> print(f"{df.dens(1.0):.4g}")
        0.01989
        """
        call = Call(self, options)
        density = self.vmomentdensity(call.size("r", r), 0, 0, use_physical=False)
        is_asked = options.get("quantity") or options.get("use_physical")
        return call.out_as(density, "density") if is_asked else density

    def sigmar(self, r: Values, **options: Option) -> Result:
        r"""Return the radial velocity dispersion.

        .. math:: \sigma_r^2 = \mu_{20} / \rho

        It is zero from `rmax` on.

        %(Parameters r options)s

        Returns
        -------
        float, ndarray or Quantity
            σ_r, in km/s if physical units are on.

        %(Examples)s
        >>> print(f"{df.sigmar(1.0):.4g}")
        0.3255
        """
        call = Call(self, options)
        return call.out(self.model.moments.sigma_r(call.log_radius(r)), velocity=1)

    def sigmat(self, r: Values, **options: Option) -> Result:
        r"""Return the tangential velocity dispersion, of both components together.

        .. math:: \sigma_T^2 = \sigma_\theta^2 + \sigma_\phi^2 = \mu_{02} / \rho

        %(Parameters r options)s

        Returns
        -------
        float, ndarray or Quantity
            σ_T, in km/s if physical units are on.

        %(Examples)s
        >>> print(f"{df.sigmat(1.0):.4g}")
        0.3986
        """
        call, moments = Call(self, options), self.model.moments
        s = call.log_radius(r)
        return call.out(
            moments.sigma_r(s) * np.sqrt(moments.reduced(s, 0, 2)), velocity=1
        )

    def beta(
        self,
        r: Values,
        ro: Scalar | None = None,
        vo: Scalar | None = None,
        **options: Option,
    ) -> Result:
        r"""Return the anisotropy.

        .. math:: \beta = 1 - \frac{\sigma_T^2}{2\sigma_r^2}
                  = \frac{\beta_0 + \beta_\infty (r/r_a)^{2\delta}}
                         {1 + (r/r_a)^{2\delta}}

        A cut at `rmax` changes the last form.

        %(Parameters r)s
        ro, vo : float or Quantity, optional
            The units of a Quantity `r`.
        **options
            galpy's ``use_physical`` and ``quantity``, which change nothing.

        Returns
        -------
        float or ndarray
            β.

        %(Examples)s
        >>> print(f"{df.beta(1.0):.4g}")
        0.25
        """
        call = Call(self, {"ro": ro, "vo": vo, **options})
        r = call.size("r", r)
        call.domain.demand_occupied("r", r)
        with np.errstate(divide="ignore"):
            return self.model.moments.beta(np.log(r))[()]

    def kurtosis_r(self, r: Values, **options: Option) -> Result:
        r"""Return the kurtosis of the radial velocities, which is zero for a Gaussian.

        .. math:: \kappa_r = \langle v_r^4 \rangle / \sigma_r^4 - 3

        %(Parameters r options)s

        Returns
        -------
        float or ndarray
            κ_r.

        %(Examples)s
        >>> print(f"{df.kurtosis_r(1.0):.4g}")
        -0.4494
        """
        s = Call(self, options).occupied_log_radius(r)
        return (self.model.moments.reduced(s, 4, 0) - 3)[()]

    def kurtosis_theta(self, r: Values, **options: Option) -> Result:
        r"""Return the kurtosis of one tangential component of the velocities.

        .. math:: \kappa_\theta = \langle v_\theta^4 \rangle / \sigma_\theta^4 - 3

        %(Parameters r options)s

        Returns
        -------
        float or ndarray
            κ_θ.

        %(Examples)s
        >>> print(f"{df.kurtosis_theta(1.0):.4g}")
        -0.1659
        """
        s = Call(self, options).occupied_log_radius(r)
        reduced = self.model.moments.reduced
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = reduced(s, 0, 4) / reduced(s, 0, 2) ** 2
        return defined("r", np.exp(s), 1.5 * ratio - 3)[()]

    def beta4(self, r: Values, **options: Option) -> Result:
        r"""Return the anisotropy of the fourth moments.

        .. math:: \beta_4 = 1 - \langle v_\theta^4 \rangle / \langle v_r^4 \rangle

        %(Parameters r options)s

        Returns
        -------
        float or ndarray
            β4.

        %(Examples)s
        >>> print(f"{df.beta4(1.0):.4g}")
        0.375
        """
        s = Call(self, options).occupied_log_radius(r)
        return (1 - 3 / 8 * self.model.moments.fourth_ratio(s))[()]

    def density_slope(self, r: Values, **options: Option) -> Result:
        r"""Return the logarithmic slope of the density.

        .. math:: \gamma = -d\ln\rho / d\ln r

        %(Parameters r options)s

        Returns
        -------
        float or ndarray
            γ.

        %(Examples)s
        >>> print(f"{df.density_slope(1.0):.4g}")
        2.5
        """
        s = Call(self, options).occupied_log_radius(r)
        return self.model.moments.slope(s)[()]

    def pseudo_phase_space_density(self, r: Values, **options: Option) -> Result:
        r"""Return the radial pseudo phase-space density.

        .. math:: Q_r = \rho / \sigma_r^3

        %(Parameters r options)s

        Returns
        -------
        float, ndarray or Quantity
            Q_r, in Msun / kpc³ / (km/s)³ if physical units are on.

        %(Examples)s
        >>> print(f"{df.pseudo_phase_space_density(1.0):.4g}")
        0.5771
        """
        call, moments = Call(self, options), self.model.moments
        s = call.occupied_log_radius(r)
        with np.errstate(over="ignore"):
            out = np.exp(moments.log_density(s) - 1.5 * moments.log_sigma2(s))
        return call.out(out, mass=1, length=-3, velocity=-3)

    def enclosed_mass(self, r: Values, **options: Option) -> Result:
        r"""Return the mass of the DF inside a radius.

        .. math:: M(r) = 4\pi \int_0^r \rho(r')\, r'^2\, dr'

        %(Parameters r options)s

        Returns
        -------
        float, ndarray or Quantity
            M, in Msun if physical units are on.

        %(Examples)s
        >>> print(f"{df.enclosed_mass(1.0):.4g}")
        0.25
        """
        call = Call(self, options)
        s = call.log_radius(r, fading=True)
        return call.out(self.model.moments.enclosed_mass(s), mass=1)

    def total_mass(self, **options: Option) -> Result:
        r"""Return the mass of the DF, which may be infinite.

        .. math:: M = \int F\, d^3x\, d^3v

        A cut at `rmax` makes it less than the model's mass inside `rmax`.

        %(Parameters options)s

        Returns
        -------
        float or Quantity
            M, in Msun if physical units are on.

        %(Examples)s
        >>> print(f"{df.total_mass():.4g}")
        1
        """
        return self.enclosed_mass(np.inf, **options)

    def _vmomentdensity(self, r: Values, n: int, m: int) -> Result:
        return self.vmomentdensity(r, n, m, use_physical=False)
