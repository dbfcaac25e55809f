"""The orbits of a given energy and angular momentum."""

from typing import Any

import numpy as np

from ..errors import warn_inaccurate
from ..numerics import Array
from ..numerics.distributions import density_of_states
from ..numerics.orbits import Orbits, circular_l, circular_s_of_energy, circular_s_of_l
from ..units import Units, broadcast, demand
from .base import BaseDF

# ln of the largest ratio of an orbit's size to the model's; periods overflow beyond.
_REACH = np.log(1e80)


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
        s = np.full(L.shape, well.centre)
        s[regular] = self._guiding_log_radius(L[regular])
        self._warn_about_the_well(s)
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
        self._demand_bound(E, units)
        s = circular_s_of_energy(self._well, *self._orbit_energies(E, units))
        return units.out(circular_l(self._well, s), length=1, velocity=1)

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
        self._warn_about_the_well(orbits.s_pericentre[orbits.pericentre > 0])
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

        At L = 0 it is the limit of nearly radial orbits.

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
        self._warn_about_the_well(orbits.s_pericentre[orbits.pericentre > 0])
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
        return *self._orbit_energies(E, units), L

    def _orbit_energies(self, E: Any, units: Units) -> tuple[Array, Array]:
        """Return the binding energy and the depth, for integrals along orbits."""
        E = units.parse("E", E, "energy")
        binding, depth = self._energies(E, units)
        bound = (binding > 0) & (depth > 0)
        s = self._well.s_at(np.log(depth[bound]) - np.log(binding[bound]))
        self._demand_within_reach("E", E[bound], s)
        self._warn_about_the_well(s)
        return binding, depth

    def _guiding_log_radius(self, L: Array) -> Array:
        ends = circular_l(self._well, self._well.centre + _REACH * np.array([-2, 2]))
        s = circular_s_of_l(self._well, np.clip(L, *ends))
        self._demand_within_reach("L", L, s)
        return s

    def _demand_within_reach(self, name: str, value: Array, s: Array) -> None:
        near = np.abs(s - self._well.centre) < _REACH
        demand(name, value, near, "an orbit between 1e-80 and 1e80 scale radii")

    def _warn_about_the_well(self, s: Array) -> None:
        low, high = self._well.resolved.trusted
        beyond = s[(s < low) | (s > high)]
        if beyond.size:
            r, start, stop = map(self._show_length, np.exp([beyond[0], low, high]))
            warn_inaccurate(
                f"an orbit reaches r={r}, where the potential is extrapolated: "
                f"it is accurate from r={start} to {stop}"
            )

    def _demand_bound(self, E: Any, units: Units) -> None:
        E = units.parse("E", E, "energy")
        bottom, top = self._energy_range
        allowed = f"a bound orbit, {bottom:.8g} < E < {top:.8g} in natural units"
        demand("E", E, (bottom < E) & (top > E), allowed)

    def _orbits(self, E: Any, L: Any, units: Units) -> tuple[Orbits, tuple[int, ...]]:
        self._demand_bound(E, units)
        binding, depth, L = self._integrals(E, L, units)
        shape, L = L.shape, np.ravel(L)
        orbits = Orbits(self._well, np.ravel(binding), np.ravel(depth), L)
        if not orbits.exists.all():
            bad = np.argmin(orbits.exists)
            s = circular_s_of_energy(self._well, orbits.binding[bad], orbits.depth[bad])
            allowed = f"L <= Lc(E) = {circular_l(self._well, s):.8g} in natural units"
            demand("L", L, orbits.exists, allowed)
        resolved = (L == 0) | (orbits.least_l <= L)
        demand("L", L, resolved, "L = 0, or L above about 1e-60 Lc(E)")
        return orbits, shape
