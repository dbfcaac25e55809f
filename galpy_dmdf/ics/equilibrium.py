"""One component's DF in its galaxy's potential, in physical units."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from galpy.potential import evaluateRforces
from scipy.optimize import brentq

from galpy_dmdf.ics.component import Component
from galpy_dmdf.ics.grading import draw_graded
from galpy_dmdf.ics.units import NATURAL_MASS, RO, TIME_IN_GYR, VO, as_number

_PILOT_PARTICLES = 10_000
_PILOT_CANDIDATES = 2_000_000
#: How far out from the scale radius a DF is accurate.
_MOST_E_FOLDS = 110
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The profiles that a component's particles follow, in kpc, km/s and Msun.

    Get it from `Galaxy.equilibria`.

    Attributes
    ----------
    component : Halo or Stars
    df : galpy DF
        The component's DF in `potential`.
    potential : galpy potential
        The joint potential of the galaxy.
    """

    component: Component
    df: Any
    potential: Any
    #: The scale radius in kpc of the most compact other component.
    _least_other_scale: float

    @cached_property
    def mass(self) -> float:
        """The total mass in Msun."""
        return float(self.df.total_mass(use_physical=False)) * NATURAL_MASS

    def enclosed_mass(self, r: Any) -> Any:
        """Return the component's mass in Msun inside `r` kpc."""
        return self.df.enclosed_mass(_natural(r), use_physical=False) * NATURAL_MASS

    def sigma_r(self, r: Any) -> Any:
        """Return the radial velocity dispersion in km/s at `r` kpc."""
        return self.df.sigmar(_natural(r), use_physical=False) * VO

    def beta(self, r: Any) -> Any:
        """Return the anisotropy 1 − σ_t²/(2σ_r²) at `r` kpc."""
        return self.df.beta(_natural(r))

    def circular_velocity(self, r: Any) -> Any:
        """Return the circular velocity of the joint potential in km/s at `r` kpc."""
        r = _natural(r)
        force = evaluateRforces(self.potential, r, 0 * r, use_physical=False)
        return np.sqrt(-r * force) * VO

    def mass_radius(self, fraction: float) -> float:
        """Return the radius in kpc that holds `fraction` of the component's mass."""
        fraction = as_number("fraction", fraction)
        if not 0 < fraction < 1:
            raise ValueError(f"fraction={fraction:g} must lie between 0 and 1")

        def excess(log_r: float) -> float:
            return float(self.enclosed_mass(math.exp(log_r))) / self.mass - fraction

        low = high = math.log(self.component.scale_radius)
        while excess(low) >= 0:
            low -= 1
        while excess(high) < 0:
            high += 1
            if high - low > _MOST_E_FOLDS:
                raise ValueError(
                    f"the {self.component.kind} falls off too slowly: "
                    f"{1 - fraction:.1g} of its mass lies beyond {math.exp(high):.0e} "
                    "kpc; keep the taper on"
                )
        return math.exp(brentq(excess, low, high, rtol=1e-12))

    @cached_property
    def half_mass_radius(self) -> float:
        """The radius in kpc that holds half of the mass."""
        return self.mass_radius(0.5)

    @property
    def crossing_time(self) -> float:
        """r/v_c at the half-mass radius, in Gyr."""
        r = self.half_mass_radius
        return float(r / self.circular_velocity(r)) * TIME_IN_GYR

    @cached_property
    def _pilot(self) -> tuple[np.ndarray, np.ndarray]:
        """The radii (kpc) and relative masses of a trial draw of graded particles."""
        grading = self.component._filled_grading()
        assert grading is not None
        # A particle can cost as many candidates as the ratio of the masses.
        n = min(_PILOT_PARTICLES, int(_PILOT_CANDIDATES / grading.ratio))
        x, _, weights = draw_graded(grading, self.df, n, np.random.default_rng(0))
        return RO * np.linalg.norm(x, axis=1), weights / weights.mean()

    @property
    def particle_masses(self) -> tuple[float, float]:
        """The lightest and heaviest particle mass in Msun; estimates if graded."""
        mean = self.mass / self.component.n
        if self.component.grading is None:
            return mean, mean
        return float(mean * self._pilot[1].min()), float(mean * self._pilot[1].max())

    @property
    def cusp_gain(self) -> float:
        """How many times more particles grading puts inside 0.1 r_s; an estimate."""
        if self.component.grading is None:
            return 1.0
        r = 0.1 * self.component.scale_radius
        return float(np.mean(self._pilot[0] < r) * self.mass / self.enclosed_mass(r))

    @cached_property
    def softening(self) -> float:
        """A suggested Plummer-equivalent softening in kpc, 2 r √(m/M(r)).

        Here m is the lightest particle's mass, and r the half-mass radius or r200
        if that is smaller. It is twice the length below which one particle's pull
        exceeds the mean field at r (Power et al. 2003). It is at most a fifth of any
        other component's scale radius, or that one would feel too weak a pull.
        """
        r = min(self.half_mass_radius, getattr(self.component, "r200", math.inf))
        own = 2 * r * math.sqrt(self.particle_masses[0] / self.enclosed_mass(r))
        return min(own, self._least_other_scale / 5)

    @cached_property
    def kinetic_ratio(self) -> float:
        """2T_r/T_t: 1 if isotropic, and higher the more radial the orbits are."""
        span = self.mass_radius(1e-6), self.mass_radius(1 - 1e-6)
        _, radial, tangential = self._shell_moments(np.geomspace(*span, 25))
        return float(2 * radial.sum() / tangential.sum())

    def profiles(self, r: Any = None) -> QTable:
        """Tabulate the density, mass, circular velocity, σ_r and β.

        Parameters
        ----------
        r : array_like or Quantity, optional
            Radii in kpc. The default is 13 radii that span the mass from a fraction
            of 1e-5 to one of 0.999.

        Returns
        -------
        astropy.table.QTable
        """
        if r is None:
            r = np.geomspace(self.mass_radius(1e-5), self.mass_radius(0.999), 13)
        r = np.atleast_1d(u.Quantity(r, u.kpc).value)
        if not np.all(np.isfinite(r) & (r > 0)):
            raise ValueError(f"r={r} must be positive and finite")
        return QTable(
            {
                "r": r * u.kpc,
                "density": self.component.density(r) * u.Msun / u.kpc**3,
                "mass": self.enclosed_mass(r) * u.Msun,
                "v_circ": self.circular_velocity(r) * u.km / u.s,
                "sigma_r": self.sigma_r(r) * u.km / u.s,
                "beta": self.beta(r),
            }
        )

    def _shell_moments(self, edges: np.ndarray) -> np.ndarray:
        """Return Σm, Σm v_r² and Σm v_t² for the shells between `edges`."""
        half_width = np.diff(np.log(edges))[:, None] / 2
        r = (edges[:-1, None] * np.exp(half_width * (1 + _NODES))).ravel()
        mass = 4 * np.pi * r**3 * self.component.density(r)
        radial = mass * self.sigma_r(r) ** 2
        integrands = np.array([mass, radial, 2 * (1 - self.beta(r)) * radial])
        shells = integrands.reshape(3, len(half_width), -1)
        return (shells * half_width * _WEIGHTS).sum(axis=2)

    @cached_property
    def _outer_radius(self) -> float:
        """A radius with about one chance in 1e7 of a particle beyond it."""
        r = self.half_mass_radius * np.geomspace(1, 1e80, 8001)
        mass_per_log_radius = 4 * np.pi * r**3 * self.component.density(r)
        empty = mass_per_log_radius < 1e-7 * self.particle_masses[0]
        return float(r[np.argmax(empty)]) if empty.any() else math.inf


def _natural(r: Any) -> Any:
    return u.Quantity(r, u.kpc).value / RO
