"""How the mass of a DF is shared among orbits and among velocities."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..numerics import distributions, velocities
from ..numerics.engine import Engine
from ..units import Units, broadcast, demand, elementwise
from .orbits import OrbitalQuantities


class Distributions(OrbitalQuantities):
    """The distributions of E, of L, and of velocity at one radius."""

    def d2MdEdL(self, E: Any, L: Any, **options: Any) -> Any:
        r"""Return the mass per energy and angular momentum.

        .. math:: N(E, L) = F(E, L)\, g(E, L)

        Parameters
        ----------
        E : array_like or Quantity
            The energy, with galpy's sign.
        L : array_like or Quantity
            The size of the angular momentum.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            N(E, L), in Msun / kpc / (km/s)³ if physical units are on.
        """
        units = Units(self, options)
        binding, depth, L = self._integrals(E, L, units)
        self._demand_regular(L)
        self._warn_about_energies(binding, depth)
        out = distributions.orbital_distribution(self._f_engine, binding, depth, L)
        return units.out(out, mass=1, length=-1, velocity=-3)

    def dMdE(self, E: Any, **options: Any) -> Any:
        r"""Return the mass per energy.

        .. math:: N(E) = \int_0^{L_c(E)} N(E, L)\, dL

        Parameters
        ----------
        E : array_like or Quantity
            The energy, with galpy's sign.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            N(E), in Msun / (km/s)² if physical units are on.
        """
        units = Units(self, options)
        energies = self._orbit_energies(E, units)
        self._warn_about_energies(*energies)
        out = distributions.mass_per_energy(self._f_engine, *energies)
        return units.out(out, mass=1, velocity=-2)

    def dMdL(self, L: Any, **options: Any) -> Any:
        r"""Return the mass per angular momentum.

        .. math:: N(L) = \int_{E_c(L)}^{0} N(E, L)\, dE

        Parameters
        ----------
        L : array_like or Quantity
            The size of the angular momentum, above zero.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            N(L), in Msun / kpc / (km/s) if physical units are on.
        """
        units = Units(self, options)
        L = units.parse("L", L, "angular momentum")
        demand("L", L, (L > 0) & (np.inf > L), "0 < L < inf")
        s = self._guiding_log_radius(L)
        self._demand_tabulated("L", L, self._well.binding(s), self._well.depth(s))
        self._warn_if_extrapolated(s, fading=True)
        out = distributions.mass_per_angular_momentum(self._f_engine, L)
        return units.out(out, mass=1, length=-1, velocity=-1)

    def vr_distribution(self, r: Any, v: Any, **options: Any) -> Any:
        r"""Return the probability density of the radial velocity at a radius.

        .. math:: p(v_r) = \frac{1}{\rho} \iint F\, dv_\theta\, dv_\phi

        Parameters
        ----------
        r : array_like or Quantity
            The radius, above zero.
        v : array_like or Quantity
            The velocity; it broadcasts with `r`.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            p, in 1 / (km/s) if physical units are on.
        """
        return self._velocity_distribution(velocities.density_in_vr, r, v, options)

    def vtheta_distribution(self, r: Any, v: Any, **options: Any) -> Any:
        r"""Return the probability density of one tangential velocity at a radius.

        .. math:: p(v_\theta) = \frac{1}{\rho} \iint F\, dv_r\, dv_\phi

        Parameters
        ----------
        r : array_like or Quantity
            The radius, above zero.
        v : array_like or Quantity
            The velocity; it broadcasts with `r`.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            p, in 1 / (km/s) if physical units are on.
        """
        return self._velocity_distribution(velocities.density_in_vtheta, r, v, options)

    def speed_distribution(self, r: Any, v: Any, **options: Any) -> Any:
        r"""Return the probability density of the speed at a radius.

        .. math:: p(v) = \frac{v^2}{\rho} \int F\, d\Omega

        Parameters
        ----------
        r : array_like or Quantity
            The radius, above zero.
        v : array_like or Quantity
            The velocity; it broadcasts with `r`.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            p, in 1 / (km/s) if physical units are on.
        """
        return self._velocity_distribution(velocities.density_in_speed, r, v, options)

    def _dMdE(self, E: Any) -> Any:
        return self.dMdE(E, use_physical=False)

    def _demand_regular(self, L: Any) -> None:
        if self.beta0 >= 0.5:
            demand("L", L, L > 0, "L > 0, since N(E, L) goes as L^(1 - 2 beta0)")

    def _velocity_distribution(
        self,
        density_in: Callable[[Engine, float, float], float],
        r: Any,
        v: Any,
        options: Any,
    ) -> Any:
        units, engine = Units(self, options), self._f_engine
        s = self._occupied_log_radius(r, units)
        low, high = engine.density.nodes[[0, -1]]
        allowed = f"{np.exp(low):.3g} < r < {np.exp(high):.3g} in natural units"
        demand("r", np.exp(s), (s > low) & (s < high), allowed)
        s, v = broadcast(r=s, v=units.parse("v", v, "velocity"))
        out, bound = np.zeros(s.shape), v * v < 2 * engine.kinetic_limit(s)
        out[bound] = elementwise(partial(density_in, engine), s[bound], v[bound])
        return units.out(out / np.exp(self._moments.log_density(s)), velocity=-1)
