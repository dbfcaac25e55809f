"""Spherical masses as functions of r: by formula, by table, and in sums."""

import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ...errors import warn_inaccurate
from ...pickles import Stored
from ...threads import cached_property
from ..tools import Array, log_radius
from ..tools.curve import Cumulative
from ..tools.resolve import RadialTable
from .edges import find_edge, resolve_density
from .potential_table import PotentialTable
from .zhao import ZhaoProfile

# The error of ln v_c² above which a potential may have a kink.
_SMOOTH = 1e-10
# And that above which it has a jump, if within so many e-folds of the scale radius.
_JUMP, _NEAR_SCALE = 3e-3, 7
# The error of ln ρ above which a density is reported as not smooth.
_ROUGH_DENSITY = 1e-6
# Slopes are taken no nearer to an edge than e^−40, and at no x whose e^x overflows.
_NEAREST_EDGE, _LARGEST_X = 40, 700.0
# A power of r is rounded to so many decimals, so that zero has a finite limit.
_POWER_DECIMALS = 9
# The round-off in d ln M / d ln r.
_SLOPE_ROUND_OFF = 1e-11


class Sphere:
    """All that a model needs of a mass: its density and its pull."""

    #: The radius inside which it is not defined.
    innermost = 0.0
    #: The radius at which the density falls to zero, as a power of the distance to it.
    edge = np.inf

    def density(self, r: Array) -> Array:
        """Return ρ."""
        raise NotImplementedError

    def vc2(self, r: Array) -> Array:
        """Return the squared circular velocity."""
        raise NotImplementedError

    def potential(self, r: Array) -> Array:
        """Return Φ, which only sets the zero of energy; NaN if it is not known."""
        return r * np.nan

    def density_error(self, s: Array) -> Array:
        """Return how far ρ may be from what was meant, relatively; 1 for a guess."""
        return np.zeros_like(s)

    def edges(self, scale: float) -> list[float]:
        """Return the radii at which it, or a part of it, ends."""
        if self.edge < np.inf:
            return [self.edge]
        # Not every potential can give its density.
        with suppress(NotImplementedError, ValueError):
            if (edge := find_edge(self.density, scale)) < np.inf:
                return [edge]
        return []

    def potential_table(
        self, scale: float, name: str = "pot", is_cut: bool = False
    ) -> PotentialTable:
        """Tabulate the potential, with its nodes laid out around `scale`."""
        source = self.vc2, scale, self.innermost, self.potential
        potential = PotentialTable.from_vc2(*source)
        if potential.table.noise.max() > _SMOOTH and (edges := self.edges(scale)):
            potential = PotentialTable.from_vc2(*source, kinks=np.log(edges).tolist())
        is_near = np.abs(potential.nodes - potential.centre) < _NEAR_SCALE
        noise = potential.table.noise * is_near
        if noise.max() > _JUMP:
            radius = np.exp(potential.nodes[noise.argmax()])
            raise ValueError(
                f"the force of {name} jumps near r={radius:.3g} (natural units), as at "
                "a thin shell: need a continuous force, so give the shell a width"
            )
        if not (is_cut or potential.is_resolved):
            raise ValueError(
                f"{name} diverges as a power of r both at the centre and far out, so "
                "no energy can be measured from either end: give the DF an rmax, or "
                "use a model whose density falls faster than r^-2"
            )
        return potential


class SphereSum(Sphere):
    """Concentric masses together, times `factor`."""

    def __init__(self, *parts: Sphere, factor: float = 1.0):
        self._parts, self._factor = parts, factor
        self.innermost = max(part.innermost for part in parts)
        self.edge = max(part.edge for part in parts)

    def density(self, r: Array) -> Array:
        return self._total([part.density(r) for part in self._parts])

    def vc2(self, r: Array) -> Array:
        return self._total([part.vc2(r) for part in self._parts])

    def potential(self, r: Array) -> Array:
        return self._total([part.potential(r) for part in self._parts])

    def density_error(self, s: Array) -> Array:
        return np.max([part.density_error(s) for part in self._parts], axis=0)

    def edges(self, scale: float) -> list[float]:
        return [edge for part in self._parts for edge in part.edges(scale)]

    def _total(self, terms: list[Array]) -> Array:
        return self._factor * reduce(operator.add, terms)


@dataclass(frozen=True)
class PointMass(Sphere):
    """A black hole."""

    mass: float

    def vc2(self, r: Array) -> Array:
        return self.mass / r

    def potential(self, r: Array) -> Array:
        return -self.mass / r


class SmoothSphere(Sphere):
    """A mass with all the derivatives that galpy asks of a potential."""

    def mass_over_power(self, r: ArrayLike, power: int) -> Array:
        """Return M(r) / r^`power`, with its limits at zero and infinity."""
        raise NotImplementedError

    def curvature(self, r: ArrayLike) -> Array:
        """Return d²Φ/dr²."""
        raise NotImplementedError

    def density_slopes(self, r: Array) -> tuple[Array, Array]:
        """Return the first two derivatives of ln ρ by ln r."""
        raise NotImplementedError

    def vc2(self, r: Array) -> Array:
        return self.mass_over_power(r, 1)


@dataclass(frozen=True)
class ZhaoSphere(SmoothSphere):
    """A Zhao profile with its scales: ρ = mass / a³ × profile(r / a)."""

    mass: float
    a: float
    profile: ZhaoProfile

    def density(self, r: ArrayLike) -> Array:
        return self.mass / self.a**3 * self.profile.density(np.divide(r, self.a))

    def potential(self, r: ArrayLike) -> Array:
        return -self.mass / self.a * self.profile.psi(np.divide(r, self.a))

    def curvature(self, r: ArrayLike) -> Array:
        return self.mass / self.a**3 * self.profile.curvature(np.divide(r, self.a))

    def mass_over_power(self, r: ArrayLike, power: int) -> Array:
        mass = self.profile.mass(np.divide(r, self.a), power)
        return self.mass / self.a**power * mass

    def density_slopes(self, r: Array) -> tuple[Array, Array]:
        shape = self.profile
        rest, span = 1 / (1 + (r / self.a) ** shape.alpha), shape.beta - shape.gamma
        return span * rest - shape.beta, -span * shape.alpha * rest * (1 - rest)


@dataclass(frozen=True, eq=False)
class DensitySphere(SmoothSphere, Stored):
    """A table of ln ρ, and the gravity that it generates."""

    table: RadialTable
    #: If it was fitted to data: their least and largest radius, and its error there.
    accuracy: tuple[float, float, float] | None = None

    @classmethod
    def of(
        cls, density: Callable[[Array], Array], scale: float, edge: float | None = None
    ) -> "DensitySphere":
        """Tabulate ρ(r), which has its features near `scale`, and ends at `edge`."""
        edge = edge or find_edge(density, scale)
        table = resolve_density(density, np.log(scale), "dens", edge)
        if table.has_edge:
            raise ValueError(
                f"dens ends abruptly at r={np.exp(table.trusted[1]):.4g} (natural "
                "units): need a density that falls to zero continuously, so taper it"
            )
        noise = table.relevant_noise
        if noise.max() > _ROUGH_DENSITY:
            radius = np.exp(table.stretch.s_of(table.s[noise.argmax()]))
            warn_inaccurate(
                f"dens is not smooth near r={radius:.4g} "
                f"(natural units), where it is followed only to {noise.max():.0e}"
            )
        sphere, (inner, outer) = cls(table), table.curve.slopes
        if not (sphere._enclosed.finite[0] and sphere._outside.finite[1]):
            raise ValueError(
                f"dens goes as r^{inner:.3g} at the centre and r^{outer:.3g} far out: "
                "need a cusp shallower than r^-3 and a fall steeper than r^-2"
            )
        return sphere

    @property
    def edge(self) -> float:  # type: ignore[override]
        return self.table.edge or np.inf

    def density(self, r: ArrayLike) -> Array:
        return self.table.times_power(r, 0)

    def density_error(self, s: Array) -> Array:
        if self.accuracy is None:
            return np.zeros_like(s)
        *ends, error = self.accuracy
        return np.minimum(error + 2 * np.abs(s - np.clip(s, *np.log(ends))), 1.0)

    def vc2(self, r: Array) -> Array:
        return r * self.mass_over_power(r, 2)

    def potential(self, r: ArrayLike) -> Array:
        return -self.mass_over_power(r, 1) - self._outside.above(self._x(r))

    def curvature(self, r: ArrayLike) -> Array:
        edge = np.maximum(r, np.exp(self.table.s[0]))
        value = 4 * np.pi * self.density(edge) - 2 * self.mass_over_power(edge, 3)
        return np.where(value == 0, 0.0, self._towards_centre(r, 0)) * value

    def mass_over_power(self, r: ArrayLike, power: int) -> Array:
        s = np.maximum(log_radius(r), self.table.s[0])
        mass = self._enclosed.below(self.table.stretch.coordinate(s))
        if power:
            mass = np.where(s == np.inf, 0.0, mass) * np.exp(-power * s)
        return mass * self._towards_centre(r, 3 - power)

    def density_slopes(self, r: Array) -> tuple[Array, Array]:
        last = min(self.table.stretch.s_end + _NEAREST_EDGE, _LARGEST_X)
        x = np.minimum(self._x(r), last)
        _, slope, half_curvature = self.table.curve.taylor(x, 2)
        rate = np.exp(-self.table.stretch.log_rate(x))
        return slope * rate, rate * (2 * half_curvature * rate + slope * (rate - 1))

    def _x(self, r: ArrayLike) -> Array:
        return self.table.stretch.coordinate(log_radius(r))

    @cached_property
    def _enclosed(self) -> Cumulative:
        return self.table.moment(3)

    @cached_property
    def _outside(self) -> Cumulative:
        return self.table.moment(2)

    def _towards_centre(self, r: ArrayLike, power: int) -> Array:
        """Return how ρ r^`power` changes from the innermost node in to `r`."""
        exponent = round(self.table.curve.slopes[0] + power, _POWER_DECIMALS)
        with np.errstate(divide="ignore", over="ignore"):
            return np.minimum(np.divide(r, np.exp(self.table.s[0])), 1.0) ** exponent


@dataclass(frozen=True, eq=False)
class PotentialSphere(SmoothSphere, Stored):
    """The mass behind a potential; with no table of ln ρ, the force gives that."""

    gravity: PotentialTable
    table: RadialTable | None = None

    @property
    def edge(self) -> float:  # type: ignore[override]
        return DensitySphere(self.table).edge if self.table else np.inf

    def density(self, r: ArrayLike) -> Array:
        if self.table:
            return self.table.times_power(r, 0)
        return self._over_r3(r, self._mass_slopes(r)[0]) / (4 * np.pi)

    def potential(self, r: ArrayLike) -> Array:
        return self.gravity.Phi(log_radius(r))

    def curvature(self, r: ArrayLike) -> Array:
        return self._over_r3(r, self._mass_slopes(r)[0] - 2)

    def mass_over_power(self, r: ArrayLike, power: int) -> Array:
        return self.gravity.table.times_power(r, 1 - power)

    def density_slopes(self, r: Array) -> tuple[Array, Array]:
        if self.table:
            return DensitySphere(self.table).density_slopes(r)
        first, second, third = self._mass_slopes(r)
        # A point mass has no density, and so no slope of it.
        first = np.where(first == 0, np.finfo(float).eps, first)
        ratio = second / first
        return first - 3 + ratio, second + third / first - ratio**2

    def _over_r3(self, r: ArrayLike, factor: Array) -> Array:
        """Return `factor` M / r³; a factor within round-off of zero gives zero."""
        is_zero = np.abs(factor) < _SLOPE_ROUND_OFF
        return np.where(is_zero, 0.0, self.mass_over_power(r, 3)) * factor

    def _mass_slopes(self, r: ArrayLike) -> tuple[Array, Array, Array]:
        """Return the first three derivatives of ln M by ln r."""
        _, first, second, third = self.gravity.log_vc2.taylor(log_radius(r), 3)
        return first + 1, 2 * second, 6 * third
