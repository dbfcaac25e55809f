"""The value of a DF at an energy and angular momentum, or a point in phase space."""

from typing import Any

import numpy as np
from galpy.orbit import Orbit

from ..numerics import Array
from ..numerics.mixture import normalisation
from ..units import Units, broadcast, demand
from .base import BaseDF

_COORDINATES = {
    "R": "length",
    "vR": "velocity",
    "vT": "velocity",
    "z": "length",
    "vz": "velocity",
}


class Evaluation(BaseDF):
    """The calls that return F."""

    def __call__(self, *args: Any, **options: Any) -> Any:
        r"""Return the mass per phase-space volume, :math:`F(E, L)`.

        It is zero for unbound orbits. At L = 0 it is infinite if β0 > 0 and zero
        if β0 < 0, since :math:`F \propto L^{-2\beta_0}` there.

        Parameters
        ----------
        *args
            One tuple ``(E, L)`` or ``(E, L, Lz)``; or ``R, vR, vT, z, vz`` with
            an optional ``phi``; or an ``Orbit``. Arrays broadcast. E is galpy's
            :math:`\Phi + v^2/2`. An isotropic DF also takes ``(E,)``.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        float, ndarray or Quantity
            F, in Msun / kpc³ / (km/s)³ if physical units are on.
        """
        units = Units(self, options)
        if len(args) == 1 and isinstance(args[0], Orbit):
            values = self._at_points(*self._coordinates_of(args[0]))
        elif len(args) == 1 and isinstance(args[0], tuple) and 1 <= len(args[0]) <= 3:
            E, L = (*args[0], None)[:2]
            if L is None and (self.beta0 or self.beta_inf):
                raise ValueError("L is missing: an anisotropic DF needs df((E, L))")
            L = units.size("L", 0.0 if L is None else L, "angular momentum")
            values = self._call_internal(units.parse("E", E, "energy"), L)
        elif len(args) in (5, 6):
            named = zip(_COORDINATES.items(), args, strict=False)
            points = {
                name: units.parse(name, value, kind) for (name, kind), value in named
            }
            values = self._at_points(*broadcast(**points))
        else:
            raise TypeError(
                f"these {len(args)} argument(s) are not allowed: call df((E, L)) with "
                "one tuple, df(R, vR, vT, z, vz) or df(orbit)"
            )
        return units.out(values, mass=1, length=-3, velocity=-3)

    def fE(self, E: Any, **options: Any) -> Any:
        r"""Return the energy part of F on nearly radial orbits.

        .. math:: f(E) = \lim_{L \to 0} L^{2\beta_0} F(E, L)

        For a constant anisotropy this is galpy's ``fE``.

        Parameters
        ----------
        E : array_like or Quantity
            The energy.
        **options
            galpy's ``ro`` and ``vo``, for a Quantity `E`.

        Returns
        -------
        float or ndarray
            f(E), always in natural units as in galpy.
        """
        binding, depth = self._energies(E, Units(self, options))
        self._warn_about_energies(binding, depth)
        engine, out = self._f_engine, np.zeros(binding.shape)
        live = ~engine.is_empty(binding, depth)
        with np.errstate(divide="ignore"):
            out[live] = engine.radial_phi(np.log(depth[live] / binding[live]))
        return (out * normalisation(self.beta0) * (2 * self.ra**2) ** self.beta0)[()]

    def _call_internal(self, E: Array, L: Array, Lz: Any = None) -> Array:
        E, L = broadcast(E=E, L=L)
        demand("L", np.inf, L.max(initial=0.0) < np.inf, "a finite L")
        bottom, top = self._energy_range
        if self._has_gaps or not (self._well.has_bottom and self._well.has_top):
            self._warn_about_energies(*self._energies(E, Units(self, {})))
        values = self._f_engine.evaluate_between(bottom, top, np.ravel(E), np.ravel(L))
        return values.reshape(E.shape)

    def _coordinates_of(self, orbit: Orbit) -> list[Array]:
        if orbit.phasedim() < 5:
            raise ValueError(
                f"the Orbit has {orbit.phasedim()} coordinates: need 5 or 6"
            )
        if (
            orbit._roSet
            and self._roSet
            and not np.allclose(
                (orbit._ro, orbit._vo), (self._ro, self._vo), rtol=1e-10, atol=0
            )
        ):
            raise ValueError(
                f"the Orbit has ro={orbit._ro:g} and vo={orbit._vo:g}: need those of "
                f"the DF, ro={self._ro:g} and vo={self._vo:g}"
            )
        return [
            np.asarray(getattr(orbit, name)(use_physical=False))
            for name in _COORDINATES
        ]

    def _at_points(self, R: Array, vR: Array, vT: Array, z: Array, vz: Array) -> Array:
        for name, values in zip(_COORDINATES, (R, vR, vT, z, vz), strict=True):
            demand(name, values, np.isfinite(values), f"a finite {name}")
        r2, kinetic = R * R + z * z, (vR * vR + vT * vT + vz * vz) / 2
        with np.errstate(divide="ignore"):
            s = np.log(r2) / 2
        if not self._well.has_bottom:
            least = np.exp(self._well.nodes[0])
            demand(
                "r", np.exp(s), r2 > least**2, f"r > {least:.3g} in a bottomless well"
            )
        binding, depth = self._well.binding(s) - kinetic, self._well.depth(s) + kinetic
        self._warn_about_energies(binding, depth)
        L = np.sqrt(r2 * vT * vT + (z * vR - R * vz) ** 2)
        return self._f_engine.evaluate(binding, depth, L)
