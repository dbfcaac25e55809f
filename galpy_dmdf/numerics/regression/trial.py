"""A trial model of a fit: a positive energy factor φ, an anisotropy and a potential.

φ is a function of the radius s = ln r at which ψ equals its argument:

    ln φ = c(s) − ν ln v_c² − ln g,    ν = 3/2 − b.

In this form the spline c is ln ρ plus a constant wherever the model is a power
law, whatever the potential and the anisotropy, so one prior serves them all.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...threads import cached_property
from ..gravity.potential_table import PotentialTable
from ..inversion.anisotropy import Anisotropy
from ..inversion.augmented import TabulatedDensity
from ..inversion.synthesis import density_of, scaled_integral
from ..tools import Array
from ..tools.mesh import run_around
from ..tools.spline import Spline, lay_nodes

#: The limits of the density slope far from the data. They keep the mass finite.
STEEPEST_CUSP, SHALLOWEST_FALL, STEEPEST_FALL = 2.5, 3.5, 12.0
#: Integrals over the least bound orbits converge at least as r to this power.
CONVERGENCE = -0.75
#: The step in s of the even grids across which nodes are laid.
FINE = 0.02
# The DF is to have a few continuous derivatives, which a cubic would not give it.
_DEGREE = 5
# Knots are this far apart in s, or further if there would be more than so many.
_STEP, _MOST_STEPS = 0.2, 80
# How far in s the knots reach inside and outside the data. Moments depend on all less
# bound orbits, so they reach further outside.
_MARGINS = (1.0, 2.0)
# The range of s in which a slope turns to its limit.
_TURN = 0.4
# How far ln φ may stray from its value amid the data, clear of overflow.
_DYNAMIC_RANGE = 450.0
# In the finished table, ln φ changes by at most this from node to node.
_LARGEST_CHANGE = 3.0
_LEAST_NODES = 30


def spline_over(low: float, high: float) -> Spline:
    """Return the basis of c, on even knots a little beyond `low` ≤ s ≤ `high`."""
    step = max(_STEP, (high - low) / _MOST_STEPS)
    inner, outer = np.maximum(_MARGINS, 4 * step)
    size = int(np.ceil((high - low + inner + outer) / step)) + 1
    return Spline(low - inner + step * np.arange(size), _DEGREE)


@dataclass(frozen=True)
class Trial:
    """φ for given coefficients of the spline."""

    potential: PotentialTable
    spline: Spline
    anisotropy: Anisotropy
    coefficients: Array
    #: The factor on the potential. The density does not depend on it.
    mass: float = 1.0
    #: Those of the components φ B_i, where they are not all 1.
    amplitudes: Array | None = None

    @property
    def order(self) -> float:
        """ν, for which f = I^ν φ."""
        return 1.5 - self.anisotropy.b

    def log_phi(self, s: Array) -> Array:
        """Return ln φ."""
        out = self.spline(s, self.coefficients) + self._ramps(s) @ self.slope_changes
        if self.amplitudes is not None:
            out += np.log(self.spline.mean(s, self.amplitudes))
        return out - self.order * self.potential.log_vc2(s) - self.anisotropy.log_g(s)

    def gradient(self, s: Array) -> Array:
        """Return the derivatives of ln φ by the coefficients, along the last axis."""
        held = (self.slope_changes != 0)[:, None] * self.spline.end_slopes
        return self.spline(s, self.spline.identity) - self._ramps(s) @ held

    def log_density(
        self, nodes: Array, factors: Callable[[Array], Array] | None = None
    ) -> tuple[Array, Array]:
        """Return ln ρ at all `nodes` but the last, and how it follows φ.

        That is its change as φ gains a little of itself times each of `factors`.
        """

        def rows(s: Array) -> Array:
            others = list(np.moveaxis(factors(s), -1, 0)) if factors else []
            return np.array([np.ones_like(s), *others])

        s, potential = nodes[:-1], self.potential
        scaled = scaled_integral(self.log_phi, rows, potential, nodes, self.order)
        log_f = np.log(scaled[0]) + self.order * np.log(potential.binding(s))
        return log_f + self.anisotropy.log_g(s), (scaled[1:] / scaled[0]).T

    def density(self) -> TabulatedDensity:
        """Return the density throughout the potential, with the φ that makes it."""
        potential, centres = self.potential, self.spline.centres
        s = np.arange(potential.nodes[0], potential.nodes[-1], FINE)
        logs, middle = self.log_phi(s), centres[centres.size // 2]
        extreme = np.abs(logs - np.interp(middle, s, logs)) > _DYNAMIC_RANGE
        kept = run_around(~extreme, int(np.searchsorted(s, middle)))
        s, logs = s[kept], logs[kept]
        # The nodes follow the spline, the potential, and any steep fall of φ.
        spacings = (
            graded_spacing(s, centres[[0, -1]] + [-1, 1], self.spline.step / 2, 0.05),
            np.interp(s, potential.nodes, np.gradient(potential.nodes)),
            1 / np.hypot(np.gradient(logs, s) / _LARGEST_CHANGE, 1.0),
        )
        nodes = lay_nodes(s, np.sum(np.power(spacings, -4.0), axis=0) ** -0.25)
        if nodes.size >= _LEAST_NODES:
            density = density_of(self.log_phi(nodes), nodes, potential, self.anisotropy)
            values = density.table.values
            if values.size >= _LEAST_NODES and np.isfinite(values).all():
                return density
        raise ValueError(
            "the fit ran away: no DF in this potential comes near the data, so "
            "check their units and the anisotropy"
        )

    @cached_property
    def slope_changes(self) -> Array:
        """What the slopes of c must gain beyond its ends to stay within limits."""
        inner, outer = self.potential.log_vc2.slopes
        # φ may fall towards the centre only as far as the orbits there keep pace.
        flattest = self.order * inner + max(-inner / 2, 0)
        flattest -= 2 * self.anisotropy.at_centre
        # The fourth moments must converge too, even if Φ grows without bound.
        shallowest = CONVERGENCE - 2 * self.anisotropy.at_infinity
        shallowest += min((self.order - 1) * outer, -2 * outer)
        slopes = self.spline.end_slopes @ self.coefficients
        allowed = (
            max(min(slopes[0], flattest), -STEEPEST_CUSP),
            min(max(slopes[1], -STEEPEST_FALL), -SHALLOWEST_FALL, shallowest),
        )
        return np.array(allowed) - slopes

    def _ramps(self, s: Array) -> Array:
        """Return two functions that are zero within the spline, and s beyond an end."""
        past = np.subtract.outer(s, self.spline.centres[[0, -1]]) * [-1, 1]
        return np.logaddexp(0.0, past / _TURN) * [-_TURN, _TURN]


def graded_spacing(s: Array, ends: Array, finest: float, growth: float) -> Array:
    """Return a spacing that is `finest` between `ends` and grows away from them."""
    return finest + growth * np.abs(s - np.clip(s, *ends))
