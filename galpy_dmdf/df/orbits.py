"""The orbits of a given energy and angular momentum."""

from typing import Any

import numpy as np

from ..numerics import Array
from ..numerics.distributions import density_of_states
from ..numerics.orbits import Orbits, circular_s_of_energy, circular_s_of_l
from ..units import Units, broadcast, demand
from .base import BaseDF


class OrbitalQuantities(BaseDF):
    """What depends on the potential alone."""

    def Ec(self, L: Any, **options: Any) -> Any:
        r"""Return the energy of the circular orbit with a given angular momentum.

        .. math:: E_c = \Phi(r_c) + v_c^2/2, \qquad L = r_c v_c

        Parameters
        ----------
        L : array_like or Quantity
            The size of the angular momentum.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            E_c, in (km/s)² if physical units are on.
        """
        units, well = Units(self, options), self._well
        L = units.size("L", L, "angular momentum")
        bottom, top = self._energy_range
        regular = (L > 0) & (np.inf > L)
        s = circular_s_of_l(well, np.where(regular, L, 1.0))
        binding, depth = well.binding(s), well.depth(s)
        out = np.where(depth < binding, bottom + depth, top - binding) + well.vc2(s) / 2
        ends = (bottom if well.has_bottom else -np.inf, top if well.has_top else np.inf)
        return units.out(np.where(regular, out, np.where(L == 0, *ends)), velocity=2)

    def Lc(self, E: Any, **options: Any) -> Any:
        r"""Return the angular momentum of the circular orbit with a given energy.

        .. math:: L_c^2 = r_c^3\, d\Phi/dr

        Parameters
        ----------
        E : array_like or Quantity
            The energy, with galpy's sign.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            L_c, in kpc km/s if physical units are on.
        """
        units = Units(self, options)
        return units.out(
            self._circular_l(*self._bound_energies(E, units)), length=1, velocity=1
        )

    def pericenter(self, E: Any, L: Any, **options: Any) -> Any:
        r"""Return the smallest radius of an orbit.

        .. math:: v_r^2 = 2[E - \Phi(r)] - L^2/r^2 = 0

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
            The radius, in kpc if physical units are on.
        """
        units = Units(self, options)
        orbits, shape = self._orbits(E, L, units)
        return units.out(orbits.pericentre.reshape(shape), length=1)

    def apocenter(self, E: Any, L: Any, **options: Any) -> Any:
        r"""Return the largest radius of an orbit.

        .. math:: v_r^2 = 2[E - \Phi(r)] - L^2/r^2 = 0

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
            The radius, in kpc if physical units are on.
        """
        units = Units(self, options)
        orbits, shape = self._orbits(E, L, units)
        return units.out(orbits.apocentre.reshape(shape), length=1)

    def radial_period(self, E: Any, L: Any, **options: Any) -> Any:
        r"""Return the time from one pericentre to the next.

        .. math:: T_r = \oint dr / v_r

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
            T_r, in Gyr if physical units are on.
        """
        units = Units(self, options)
        orbits, shape = self._orbits(E, L, units)
        return units.out_as(orbits.radial_period.reshape(shape), "time")

    def azimuthal_period(self, E: Any, L: Any, **options: Any) -> Any:
        r"""Return the mean time of one turn in the plane of the orbit.

        .. math:: T_\phi = 2\pi\, T_r \Big/ \oint \frac{L\, dr}{r^2 v_r}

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
            T_φ, in Gyr if physical units are on.
        """
        units = Units(self, options)
        orbits, shape = self._orbits(E, L, units)
        period = 2 * np.pi * orbits.radial_period / orbits.azimuthal_advance
        return units.out_as(period.reshape(shape), "time")

    def radial_action(self, E: Any, L: Any, **options: Any) -> Any:
        r"""Return the radial action.

        .. math:: J_r = \frac{1}{2\pi} \oint v_r\, dr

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
            J_r, in kpc km/s if physical units are on.
        """
        units = Units(self, options)
        orbits, shape = self._orbits(E, L, units)
        return units.out(orbits.radial_action.reshape(shape), length=1, velocity=1)

    def density_of_states(self, E: Any, L: Any, **options: Any) -> Any:
        r"""Return the phase-space volume per energy and angular momentum.

        .. math:: g(E, L) = 8\pi^2 L\, T_r

        It is zero where there is no bound orbit.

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
            g, in kpc² if physical units are on.
        """
        units = Units(self, options)
        return units.out(
            density_of_states(self._well, *self._integrals(E, L, units)), length=2
        )

    def _integrals(self, E: Any, L: Any, units: Units) -> tuple[Array, Array, Array]:
        """Return the binding energy, the depth and L, with one shape."""
        E, L = broadcast(
            E=units.parse("E", E, "energy"), L=units.size("L", L, "angular momentum")
        )
        demand("L", L, np.inf > L, "a finite L")
        return *self._energies(E, units), L

    def _bound_energies(self, E: Any, units: Units) -> tuple[Array, Array]:
        E = units.parse("E", E, "energy")
        bottom, top = self._energy_range
        allowed = f"a bound orbit, {bottom:.8g} < E < {top:.8g} in natural units"
        demand("E", E, (bottom < E) & (top > E), allowed)
        return self._energies(E, units)

    def _circular_l(self, binding: Array, depth: Array) -> Array:
        s = circular_s_of_energy(self._well, binding, depth)
        return np.exp(s) * np.sqrt(self._well.vc2(s))

    def _orbits(self, E: Any, L: Any, units: Units) -> tuple[Orbits, tuple[int, ...]]:
        self._bound_energies(E, units)
        binding, depth, L = self._integrals(E, L, units)
        orbits = Orbits(self._well, np.ravel(binding), np.ravel(depth), np.ravel(L))
        if not orbits.exists.all():
            bad = ~orbits.exists
            largest = self._circular_l(orbits.binding[bad], orbits.depth[bad])[0]
            demand(
                "L", np.ravel(L), ~bad, f"L <= Lc(E) = {largest:.8g} in natural units"
            )
        return orbits, L.shape
