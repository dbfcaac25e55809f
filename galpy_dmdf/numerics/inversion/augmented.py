"""The factor f(ψ) = ρ / g of a separable augmented density.

The density is written as a function of both the potential and the radius,

    ρ(ψ, r) = f(ψ) g(r),        β(r) = −½ d ln g / d ln r.

The anisotropy fixes g, and f then follows from the density along ψ = ψ(r).
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import reduce
from operator import add, mul
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from ...pickles import Data
from ...threads import cached_property
from ..gravity.edges import find_edge, resolve_density
from ..gravity.potential_table import PotentialTable
from ..gravity.spheres import Sphere
from ..support import Support
from ..tools import Array, log_radius
from ..tools.curve import SPLINE_DEGREE, Curve
from ..tools.resolve import RadialTable, merge_nodes
from ..tools.stretch import Stretch
from .anisotropy import Anisotropy

# The relative error of the sums that make a computed table.
_ROUND_OFF = 5e-16
# The error of its spline, as a share of that of one two degrees lower.
_GAIN = 1e-4
# The nodes over which that error is spread.
_ERROR_NODES = 5
# A density whose logarithm varies by less than this is uniform.
_UNIFORM = 1e-3
# An error in the force counts in f with this weight times the slope of f, up to this.
_FORCE_WEIGHT, _STEEPEST = 0.1, 10.0


@dataclass(frozen=True, eq=False)
class Correction:
    """The energy factor from which a density was made, at the nodes of its table."""

    order: float
    #: ln D^order f.
    log_phi: Array
    #: ln of the density over the one that was asked for; empty if none was.
    log_ratio: Array


class AugmentedDensity(Protocol):
    """What a mixture needs of f, whether it is tabulated or a fitted series."""

    @property
    def potential(self) -> PotentialTable: ...

    @property
    def anisotropy(self) -> Anisotropy: ...

    @property
    def edge(self) -> float:
        """The radius at which the density falls to zero, if it does."""

    @property
    def stretch(self) -> Stretch:
        """The coordinate that s stands for below: ln r, unless there is an edge."""

    @property
    def relative_potential(self) -> PotentialTable:
        """The potential in that coordinate, with ψ measured from the edge."""

    @property
    def nodes(self) -> Array:
        """Values of s between which f is nearly polynomial."""

    @property
    def noise(self) -> Array:
        """The relative error of f near each node."""

    @property
    def trusted(self) -> tuple[float, float]:
        """The range of s in which f stands for the model."""

    @property
    def correction(self) -> Correction | None:
        """The energy factor from which f was made, if that came first."""

    def apply(self, s: Array, shifts: Sequence[float] = ()) -> Array:
        """Return the product of (ψ d/dψ + shift) over `shifts`, applied to f."""

    def to_data(self) -> Data:
        """Return what it adds to its potential and its anisotropy."""


@dataclass(frozen=True, eq=False)
class TabulatedDensity:
    """f from a table of ln ρ, with no fit."""

    table: RadialTable
    potential: PotentialTable
    anisotropy: Anisotropy
    correction: Correction | None = None

    @classmethod
    def of(
        cls,
        tracer: Sphere,
        potential: PotentialTable,
        anisotropy: Anisotropy,
        rmax: float = np.inf,
    ) -> "TabulatedDensity":
        """Tabulate the density of `tracer` on the nodes that f needs."""
        limit = float(log_radius(max(tracer.innermost, potential.innermost)))
        edge = tracer.edge
        if edge == np.inf:
            edge = find_edge(tracer.density, np.exp(potential.centre))
        # No DF follows a jump, but one that is cut inside it has no need to.
        if rmax < edge < np.inf and find_edge(tracer.density, edge) == np.inf:
            edge = np.inf
        source = tracer.density, potential.centre, "the density"
        table = resolve_density(*source, edge, limit, anisotropy.log_g)
        if np.ptp(table.values) < _UNIFORM and anisotropy.at_infinity >= 0:
            raise ValueError(
                "the density is uniform, and ends with a jump if at all: need one that "
                "falls to zero continuously, so taper it"
            )
        return cls(table, potential, anisotropy)

    @classmethod
    def from_data(
        cls, data: Data, potential: PotentialTable, anisotropy: Anisotropy
    ) -> "TabulatedDensity":
        table, known = RadialTable.from_data(data["density"]), data.get("correction")
        correction = None
        if known:
            logs = (np.array(known[name], float) for name in ("log_phi", "log_ratio"))
            correction = Correction(known["order"], *logs)
        return cls(table, potential, anisotropy, correction)

    def to_data(self) -> Data:
        known = {"correction": asdict(self.correction)} if self.correction else {}
        return {"density": asdict(self.table)} | known

    @property
    def edge(self) -> float:
        return self.table.edge or np.inf

    @property
    def stretch(self) -> Stretch:
        return self.table.stretch

    @cached_property
    def relative_potential(self) -> PotentialTable:
        return self.potential.within(self.stretch)

    @cached_property
    def log_f(self) -> Curve:
        log_g = self.anisotropy.log_g(self.stretch.s_of(self.table.s))
        return Curve.through(self.table.s, self.table.values - log_g)

    @cached_property
    def nodes(self) -> Array:
        # Resampling computed values would take their round-off for signal.
        if not self.table.noise.size:
            return self.table.s
        own = self.relative_potential.nodes
        nodes = merge_nodes(self.table.s, own)
        return nodes[(nodes > own[0] - 1e-9) & (nodes < own[-1] + 1e-9)]

    @property
    def trusted(self) -> tuple[float, float]:
        own, force = self.table.trusted, self.relative_potential.table.trusted
        return max(own[0], force[0]), min(own[1], force[1])

    @cached_property
    def noise(self) -> Array:
        table, force, s = self.table, self.relative_potential.table, self.nodes
        if not table.noise.size:
            values, middles = self.log_f(s), (s[1:] + s[:-1]) / 2
            coarser = Curve.through(s, values, degree=SPLINE_DEGREE - 2)
            errors = np.abs(self.log_f(middles) - coarser(middles))
            errors = maximum_filter1d(np.pad(errors, (0, 1), "edge"), _ERROR_NODES)
            return _GAIN * errors + _ROUND_OFF * (1 + abs(values) + abs(table.values))
        # An error in the force shifts f only as far as f has a slope.
        slope = np.minimum(np.abs(self.log_f.taylor(s, 1)[1]), _STEEPEST)
        shift = _FORCE_WEIGHT * slope * force.noise_at(s)
        return table.noise_at(s) + shift

    def apply(self, s: ArrayLike, shifts: Sequence[float] = ()) -> Array:
        """Return the product of (ψ d/dψ + shift) over `shifts`, applied to f."""
        return apply_to(self.log_f, self.relative_potential, s, shifts)


def support_of(density: AugmentedDensity, rmax: float = np.inf) -> Support:
    """Return the support of the DF of `density`, cut at the energy Φ(`rmax`)."""
    relative = density.relative_potential
    return Support(density.potential, density.nodes, density.edge, rmax, relative)


def apply_to(
    logs: Curve, potential: PotentialTable, s: ArrayLike, shifts: Sequence[float] = ()
) -> Array:
    """Return the product of (ψ d/dψ + shift) over `shifts`, applied to e^`logs`."""
    order = len(shifts)
    f = _exponential(logs.taylor(s, order))
    if order:
        log_vc2 = potential.log_vc2.taylor(s, order - 1)
        vc2 = _exponential(log_vc2)
        psi = [
            potential.binding(s),
            *(-vc2[k] / (k + 1) for k in range(order - 1)),
        ]
        # ψ d/dψ = −(ψ / v_c²) d/ds
        lever = _product(psi, _exponential(-log_vc2))
        for shift in shifts:
            slope = [k * f[k] for k in range(1, len(f))]
            f = [shift * a - b for a, b in zip(f, _product(slope, lever), strict=False)]
    return f[0]


def _product(a: Sequence[Array], b: Sequence[Array]) -> list[Array]:
    """Multiply two Taylor series, to the length of the first."""
    return [reduce(add, map(mul, a, b[k::-1])) for k in range(len(a))]


def _exponential(series: Array) -> list[Array]:
    """Exponentiate a Taylor series."""
    out = [np.exp(series[0])]
    for k in range(1, len(series)):
        terms = (j / k * series[j] * out[k - j] for j in range(1, k + 1))
        out.append(reduce(add, terms))
    return out
