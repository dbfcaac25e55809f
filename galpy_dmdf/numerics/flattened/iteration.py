"""The densities to invert, so that the flattened models have the masses asked for.

Let s = ln r, and let s′ be where the spherical average of the potential has the value
that the true one has at a point. Given the true energy, a model with ρ = f(s) g(s) has

    ρ = f(s′) g(s),

whose average on a sphere is off at second order in s′ − s. Each round multiplies f by
the factor that the average lacks. Live components also feel their own flattening, which
each round adds to the potential; their spherical average stays the one asked for.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from ...errors import warn_inaccurate
from ..gravity.spheres import Sphere
from ..models.mixture import Mixture
from ..tools import Array, log_radius
from ..tools.spline import Spline
from .asphericity import MEAN_MU, MEAN_WEIGHTS, Asphericity
from .flattening import Flattening
from .poisson import Poisson

# The later rounds run only for a mass that is off by half the promise or more.
_ROUNDS, _MOST_ROUNDS = 40, 120
# The relative error of M(r) that is aimed at, and the one that is promised.
_AIM, _PROMISE = 2e-4, 5e-3
# The change of the potential, over v_c², at which it has converged.
_CONVERGED = 2e-5
# The factor is a B-spline of this degree, on rows this far apart in s. They reach so
# many e-folds past rmax.
_STEP, _DEGREE, _PAST_RMAX = 0.05, 9, 30
# The width in rows over which a correction is spread, and the widths at which it ends.
_BLUR, _TRUNCATE = 3.5, 7
# A row that feeds the spheres with less than this weight is corrected that much less.
_LEAST_WEIGHT = 1e-3
# Bounds that keep all finite: on |ln f(s′)/f(s)|, on ln of a shell's share of the mass,
# and on ln f past an edge.
_LARGEST_CHANGE, _LEAST_LOG_MASS, _LEAST_LOG_F = 50, -700, -1e4
# The slope of f past which it is taken for a taper or an edge.
_STEEP = 7.0
# With β < 0 the density rises towards the plane even in a core, and adds to its cause.
_RUNAWAY = (
    "the live mass flattens itself without limit there, as a core with beta < 0 does. "
    "Use beta0=0, or the disc's spherical_average"
)


class Corrected(Sphere):
    """The density of `tracer` times the factor that `improve` finds."""

    def __init__(self, tracer: Sphere, asked: Mixture):
        self._tracer, self._moments = tracer, asked.uncut_moments
        self.innermost, self.edge = tracer.innermost, tracer.edge
        self._log_g = asked.anisotropy.log_g
        low, high = self._moments.s_of(self._moments.mass.nodes[[0, -1]])
        high = min(high, np.log(asked.rmax) + _PAST_RMAX)
        self._s = np.arange(low, high - _STEP, _STEP)
        self._spline, self._logs = Spline(self._s, _DEGREE), np.zeros(self._s.size)
        self.error = 0.0

    def density(self, r: Array) -> Array:
        return self._tracer.density(r) * np.exp(self._log_factor(log_radius(r)))

    def density_error(self, s: Array) -> Array:
        return self._tracer.density_error(s)

    def flattened_density(self, s: Array, s_energy: Array) -> Array:
        """Return ρ = f(s′) g(s), with `s` along axis 0."""
        logs = self._log_f(s_energy) + self._log_factor(s_energy)
        return np.exp(logs + self._log_g(s)[:, None])

    def improve(self, flattening: Flattening) -> bool:
        """Correct the factor once, if it needs that; return whether it did."""
        s, s_energy = self._s, flattening.energy_radii(self._s, MEAN_MU)
        steps = self._log_f(s_energy) - self._log_f(s)[:, None]
        steps = np.clip(steps, -_LARGEST_CHANGE, _LARGEST_CHANGE)
        terms = np.exp(steps + self._log_factor(s_energy)) * MEAN_WEIGHTS
        ratio = terms.sum(axis=1)
        log_mass = self._moments.log_density(s) + 3 * s
        mass = np.exp(np.maximum(log_mass - log_mass.max(), _LEAST_LOG_MASS))
        self.error = np.abs(np.cumsum(mass * ratio) / np.cumsum(mass) - 1).max()
        if self.error < _AIM:
            return False
        # Where f falls by many e-folds around one sphere, as it does far down a taper
        # or at an edge, no factor would do, and there is no mass to speak of.
        steep = expit(2 * (-np.gradient(self._log_f(s), s) - _STEEP))
        trust = np.exp(-((steep * (steps**2 @ MEAN_WEIGHTS) / 2) ** 2))
        # Each s′ answers for the spheres to which it gives mass, as in Lucy (1974).
        # To correct it for its own sphere alone diverges where a disc prevails.
        shares, places = terms / ratio[:, None], (s_energy - s[0]) / _STEP
        wanted = _deposit(places, shares * (trust * np.log(ratio))[:, None])
        self._logs -= wanted / np.maximum(_deposit(places, shares), _LEAST_WEIGHT)
        return True

    def _log_f(self, s: Array) -> Array:
        return np.maximum(self._moments.log_density(s) - self._log_g(s), _LEAST_LOG_F)

    def _log_factor(self, s: Array) -> Array:
        # As coefficients the values are smoothed a little, and so nothing can ring.
        return self._spline.mean(s, self._logs)


def _deposit(places: Array, values: Array) -> Array:
    """Spread `values` over the rows around their `places`.

    F has two or three derivatives of the result, in which the grain of the rows
    would stand as ripples of tens of percent.
    """
    rows = len(places)
    places = np.clip(places.ravel(), 0, rows - 1.000001)
    first = places.astype(int)
    upper = values.ravel() * (places - first)
    lower = values.ravel() - upper
    sums = np.bincount(first, lower, rows) + np.bincount(first + 1, upper, rows)
    return gaussian_filter1d(sums, _BLUR, truncate=_TRUNCATE)


def iterate_flattening(
    tracers: Sequence[Sphere],
    asked: Sequence[Mixture],
    fixed: Asphericity,
    live: bool = False,
) -> tuple[list[Corrected], Asphericity]:
    """Return the densities to invert for the models `asked`, and the potential.

    They share one spherical average. If they are `live`, their own flattening is added
    to `fixed`.
    """
    potential, total = asked[0].potential, fixed
    parts = [Corrected(*pair) for pair in zip(tracers, asked, strict=True)]
    poisson, change = Poisson(fixed.s) if live else None, 0.0
    for done in range(1, _MOST_ROUNDS + 1):
        flattening = Flattening(potential, total, _RUNAWAY if done > 1 else "")
        improved = [part.improve(flattening) for part in parts]
        if poisson:
            s_energy = flattening.energy_radii(poisson.s, poisson.mu)
            density = sum(part.flattened_density(poisson.s, s_energy) for part in parts)
            before, total = total, fixed + poisson.of_density(np.asarray(density))
            steps = np.abs(total.values - before.values).max(axis=1)
            change = (steps / potential.vc2(fixed.s)).max()
        error = max(part.error for part in parts)
        converged = not any(improved) and change < _CONVERGED
        if converged or (done >= _ROUNDS and error < _PROMISE / 2):
            break
    if not error < _PROMISE:
        warn_inaccurate(
            f"the mass within some radii is off by {error:.1%}: the density is too "
            "steep for a potential this flat"
        )
    if not change < _PROMISE:
        warn_inaccurate(
            f"the flattening of the live components has converged only to {change:.1%} "
            "of the squared circular velocity"
        )
    return parts, total
