"""A spherical stellar component."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from galpy_dmdf.ics.component import Component
from galpy_dmdf.ics.particles import STARS
from galpy_dmdf.ics.profiles import Density
from galpy_dmdf.ics.units import Value, as_choice, as_mass, as_number

PROFILES = ("hernquist", "jaffe", "plummer", "einasto", "zhao")


@dataclass(frozen=True, kw_only=True, eq=False)
class Stars(Component):
    """A spherical bulge, stellar halo or cluster.

    It takes the anisotropy, taper, grading and rotation arguments of `Halo`. The
    defaults differ in that it is isotropic and tapered at 50 scale radii.

    Parameters
    ----------
    mass : float, Quantity or str
        The total mass in Msun, taper included.
    scale : float, Quantity or str
        The profile's scale radius in kpc.
    profile : str, optional
        ``"hernquist"``, ``"jaffe"``, ``"plummer"``, ``"einasto"`` or ``"zhao"``.
    n : int, optional
        The number of particles.
    """

    kind = "stars"
    particle_type = STARS

    mass: Value
    scale: Value
    profile: Value = "hernquist"
    n: Value = 100_000

    def __post_init__(self) -> None:
        vars(self).update(
            profile=as_choice("stars' profile", self.profile, PROFILES),
            mass=as_mass("stars' mass", self.mass),
            scale=as_number("stars' scale", self.scale, "kpc", low=1e-9, high=1e6),
        )
        super().__post_init__()
        self.density  # noqa: B018 (a bad shape is reported now)

    @cached_property
    def density(self) -> Density:
        """The density in Msun/kpc³, as a function of the radius in kpc."""
        taper_radius = (self.taper_radius or 50 * self.scale) if self.taper else None
        shape = self._analytic_shape()
        density = Density(shape, self.scale, taper_radius, self.taper_power)
        if not density.has_finite_mass:
            raise ValueError(f"shape={self.shape} has infinite mass without the taper")
        return density.with_mass(self.mass, math.inf)
