"""Particles from a DF, as galpy orbits or as plain arrays."""

from functools import cached_property
from typing import Any

import numpy as np
from astropy import units as u
from galpy.orbit import Orbit
from numpy.typing import NDArray

from ..errors import warn_inaccurate
from ..numerics import Array
from ..numerics.sampler import Sampler
from ..units import KM_S, Units, broadcast, demand, to_count, to_scalar
from .base import BaseDF

# The share of a sample that may come from extrapolated radii without a warning.
_MOST_UNRELIABLE = 1e-3


class Sampling(BaseDF):
    """The draws."""

    def sample(
        self,
        R: Any = None,
        z: Any = None,
        phi: Any = None,
        n: int = 1,
        return_orbit: bool = True,
        rmin: Any = 0.0,
        rng: Any = None,
    ) -> Any:
        r"""Draw particles of equal mass from :math:`F\,d^3x\,d^3v`.

        Parameters
        ----------
        R, z : array_like or Quantity, optional
            Draw only velocities, at these places. Arrays set the number.
        phi : array_like or Quantity, optional
            The azimuths that go with `R` and `z`; random by default.
        n : int
            The number of particles.
        return_orbit : bool
            Return an ``Orbit`` instead of arrays.
        rmin : float or Quantity
            Draw no position inside this radius.
        rng : int or numpy.random.Generator, optional
            The seed. Without it, ``numpy.random.seed`` governs. The particles
            do not depend on the number of threads.

        Returns
        -------
        Orbit or tuple
            The particles, or ``(R, vR, vT, z, vz, phi)``. As in galpy, these are
            in natural units, or Quantities if ``astropy-units`` is on.
        """
        units = Units(self, {})
        if R is None and z is None and phi is None:
            s_min = self._checked_log_rmin(rmin)
            phase = self._sampler.cylindrical(to_count("n", n), _entropy(rng), s_min)
        elif R is None or z is None:
            raise ValueError("R and z must be given together, and phi only with them")
        else:
            phase = self._sample_at(units, R, z, phi, to_count("n", n), rng)
        physical = self._roSet and self._voSet
        if return_orbit:
            orbits = Orbit(phase.T)
            if physical:
                orbits.turn_physical_on(ro=self._ro, vo=self._vo)
            return orbits
        if not (physical and units.quantity):
            return tuple(phase)
        length, speed = self._ro * u.kpc, self._vo * KM_S
        scales = (length, speed, speed, length, speed, u.rad)
        return tuple(
            values * scale for values, scale in zip(phase, scales, strict=True)
        )

    def sample_cartesian(
        self, n: int, rng: Any = None, rmin: Any = 0.0, **options: Any
    ) -> tuple[Any, Any]:
        """Draw particles as `sample` does, as Cartesian arrays.

        Parameters
        ----------
        n : int
            The number of particles.
        rng : int or numpy.random.Generator, optional
            The seed. Without it, ``numpy.random.seed`` governs.
        rmin : float or Quantity
            Draw no position inside this radius.
        **options
            galpy's ``ro``, ``vo``, ``use_physical`` and ``quantity``.

        Returns
        -------
        positions, velocities : ndarray or Quantity, shape (n, 3)
            In kpc and km/s if physical units are on.
        """
        units = Units(self, options)
        s_min = self._checked_log_rmin(units.parse("rmin", rmin, "length"))
        x, v = self._sampler.cartesian(to_count("n", n), _entropy(rng), s_min)
        return units.out(x, length=1), units.out(v, velocity=1)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self._f_engine, self._moments)

    def _checked_log_rmin(self, rmin: Any) -> float:
        rmin = 0.0 if rmin is None else to_scalar("rmin", rmin, "length", self._ro)
        demand(
            "rmin", rmin, 0 <= rmin < self._rmax, f"0 <= rmin < rmax = {self._rmax:g}"
        )
        s_min = np.log(rmin) if rmin else -np.inf
        if self._has_gaps:
            self._warn_about_unreliable_share(s_min)
        return s_min

    def _warn_about_unreliable_share(self, s_min: float) -> None:
        s = np.maximum([s_min, *self._reliable, np.inf], s_min)
        below = self._moments.mass.below(self._moments.coordinate(s))
        if np.isfinite(below).all() and below[3] > below[0]:
            share = 1 - (below[2] - below[1]) / (below[3] - below[0])
            if share > _MOST_UNRELIABLE:
                warn_inaccurate(
                    f"{share:.1%} of the particles come from an extrapolation: "
                    f"{self._show_reliable()}; keep only the particles at those radii"
                )

    def _sample_at(
        self, units: Units, R: Any, z: Any, phi: Any, n: int, rng: Any
    ) -> Array:
        places = {"R": units.size("R", R), "z": units.parse("z", z, "length")}
        if phi is not None:
            places["phi"] = units.parse("phi", phi, "angle")
        columns = [
            np.ravel(x) if x.ndim else np.full(n, x) for x in broadcast(**places)
        ]
        r = np.hypot(columns[0], columns[1])
        s = self._occupied_log_radius(r, units)
        low, high = self._sampler.range
        allowed = f"{np.exp(low):.3g} < r < {np.exp(high):.3g} in natural units"
        # In a core the velocities have a limit at the centre.
        has_limit = np.ptp(self._moments.log_sigma2([-np.inf, low])) < 1e-9
        demand("r", r, ((s > low) | has_limit) & (s < high), allowed)
        vR, vT, vz, azimuth = self._sampler.velocities(
            columns[0], columns[1], _entropy(rng)
        )
        return np.array(
            [columns[0], vR, vT, columns[1], vz, azimuth if phi is None else columns[2]]
        )


def _entropy(rng: Any) -> NDArray:
    """Return the seed from which every block of particles derives its stream."""
    if rng is None:
        return np.random.randint(1 << 32, size=4, dtype=np.uint32)
    if isinstance(rng, np.random.RandomState):
        return rng.randint(1 << 32, size=4, dtype=np.uint32)
    seeds = (np.random.Generator, np.random.SeedSequence, np.random.BitGenerator)
    if not (isinstance(rng, seeds) or (isinstance(rng, int | np.integer) and rng >= 0)):
        raise ValueError(
            f"rng={rng!r} is not allowed: need an integer >= 0 or a Generator"
        )
    return np.random.default_rng(rng).integers(1 << 32, size=4, dtype=np.uint32)
