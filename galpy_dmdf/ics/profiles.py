"""Density profiles in kpc and Msun, with an optional taper."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import galpy_dmdf
from galpy_dmdf.ics.units import NATURAL_MASS, RO, VO
from galpy_dmdf.numerics.zhao import ZhaoProfile


class ZhaoShape(ZhaoProfile):
    """x^−γ (1 + x^α)^((γ−β)/α) / 4π, the family of Zhao (1996)."""

    __call__ = ZhaoProfile.density

    def radius_of_slope(self, slope: float) -> float | None:
        """Return x where −dlnρ/dlnx = `slope`, if there is one."""
        if not self.gamma < slope < self.beta:
            return None
        return ((slope - self.gamma) / (self.beta - slope)) ** (1 / self.alpha)


@dataclass(frozen=True)
class EinastoShape:
    """exp(−(2/α)(x^α − 1)), the profile of Einasto (1965)."""

    alpha: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.exp(-2 / self.alpha * (x**self.alpha - 1))

    def radius_of_slope(self, slope: float) -> float | None:
        """Return x where −dlnρ/dlnx = `slope`, if there is one."""
        return (slope / 2) ** (1 / self.alpha) if slope > 0 else None


NAMED_SHAPES = {
    "nfw": ZhaoShape(1.0, 3.0, 1.0),
    "hernquist": ZhaoShape(1.0, 4.0, 1.0),
    "jaffe": ZhaoShape(1.0, 4.0, 2.0),
    "plummer": ZhaoShape(2.0, 5.0, 0.0),
}


@dataclass(frozen=True)
class Density:
    """ρ(r) = amplitude · shape(r/scale) · exp(−(r/taper_radius)^taper_power)."""

    shape: Callable[[np.ndarray], np.ndarray]
    scale: float
    taper_radius: float | None
    taper_power: float
    amplitude: float = 1.0

    def __call__(self, r: Any) -> np.ndarray:
        """Return the density in Msun/kpc³ at `r` kpc."""
        r = np.asarray(r, dtype=float)
        # Overflow and underflow far out both give the right limit, zero.
        with np.errstate(over="ignore", under="ignore", divide="ignore"):
            density = self.amplitude * self.shape(r / self.scale)
            if self.taper_radius is None:
                return density
            return density * np.exp(-((r / self.taper_radius) ** self.taper_power))

    def natural(self, r: Any) -> np.ndarray:
        """Return the density in galpy's natural units."""
        return self(np.multiply(r, RO)) * (RO**3 / NATURAL_MASS)

    @property
    def has_finite_mass(self) -> bool:
        steep = not isinstance(self.shape, ZhaoShape) or self.shape.beta > 3
        return steep or self.taper_radius is not None

    def with_mass(self, mass: float, inside: float) -> Density:
        """Return this profile scaled to hold `mass` within `inside` kpc, or in all."""
        held = self.potential().mass(inside / RO, use_physical=False) * NATURAL_MASS
        return replace(self, amplitude=self.amplitude * mass / float(held))

    def potential(self) -> Any:
        """Return the galpy potential that this density generates."""
        if self.taper_radius is None and isinstance(self.shape, ZhaoShape):
            return self.matched(galpy_dmdf.ZhaoPotential, **vars(self.shape))
        return galpy_dmdf.DensityPotential(
            self.natural, scale=self.scale / RO, ro=RO, vo=VO
        )

    def matched(self, family: type, **shape: float) -> Any:
        """Return the closed-form potential of `family` with this scale and density."""
        a = self.scale / RO
        unit_density = family(amp=1.0, a=a, **shape).dens(a, 0.0, use_physical=False)
        amp = float(self.natural(a) / unit_density)
        return family(amp=amp, a=a, ro=RO, vo=VO, **shape)
