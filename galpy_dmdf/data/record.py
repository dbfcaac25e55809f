"""Everything that defines a fitted model, as plain numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from ..numerics.anisotropy import Anisotropy
from ..numerics.curve import Cumulative, Curve
from ..numerics.resolve import Resolved
from ..numerics.well import Well
from .profile import Profile


class WellTable(NamedTuple):
    """A potential by its circular velocity, as functions of s = ln r."""

    s: Array
    log_vc2: Array
    #: The error of `log_vc2`, and the range of s in which it is the potential's own.
    noise: Array
    trusted: tuple[float, float]
    #: A radius near the potential's features.
    scale: float
    #: galpy's Φ at the bottom and at the top of the well.
    energy_range: tuple[float, float]

    @classmethod
    def of(cls, well: Well, energy_range: tuple[float, float]) -> "WellTable":
        """Tabulate `well` on its own nodes."""
        force, scale = well.resolved, float(np.exp(well.centre))
        values = well.log_vc2(well.nodes)
        return cls(well.nodes, values, force.noise, force.trusted, scale, energy_range)

    def well(self) -> Well:
        """Return the well that the table stands for."""
        curve = Curve.through(self.s, self.log_vc2)
        force = Resolved(curve, self.noise, self.trusted, has_edge=False)
        return Well(force, float(np.log(self.scale)))


class DensityTable(NamedTuple):
    """ln ρ as a function of s = ln r."""

    s: Array
    log_density: Array

    def function(self) -> Callable[[Array], Array]:
        """Return ρ(r), which is a power law beyond the table."""
        curve = Curve.of_logarithm(self.s, self.log_density)
        return lambda r: np.exp(curve(np.log(r)))

    def of_unit_mass(self) -> "DensityTable":
        """Return the density rescaled to a mass of one."""
        curve = Curve.of_logarithm(self.s, self.log_density + 3 * self.s)
        mass = Cumulative(lambda s: 4 * np.pi * np.exp(curve(s)), self.s, curve.slopes)
        return DensityTable(self.s, self.log_density - np.log(mass.total))


@dataclass(frozen=True)
class FitRecord:
    """A fitted model in natural units: with its anisotropy, ρ fixes the DF."""

    profile: Profile
    potential: WellTable
    density: DensityTable
    anisotropy: Anisotropy
    #: Whether the potential is that of the density.
    self_consistent: bool
    rmax: float | None
    #: The units in kpc and km/s, where they are set.
    ro: float | None
    vo: float | None
    parameter_errors: dict[str, float]
    #: The effective number of fitted parameters.
    fitted_count: float
