"""The smooth, axisymmetric potential of a set of particles.

A DF takes derivatives of the potential, so the particles' noise must not reach it. The
mass profile is a sum of smooth positive terms, fitted to the particles' own. It has
exactly their mass, unlike that of `MassShells`, which goes on past a cut. The way in
which the mass of each shell is spread over μ = |z|/r is theirs, averaged over nearby
shells.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls
from scipy.special import gammainc, gammaln

from ...errors import warn_inaccurate
from ..gravity.potential_table import PotentialTable
from ..gravity.spheres import Sphere
from ..tools import Array, log_radius
from .asphericity import Asphericity, radial_nodes
from .poisson import Poisson

# No term is centred within this many particles, and a shell of fewer counts as round.
_FEWEST = 30
# The index of Gaussians, then of ever thinner shells, which are added only if needed.
_INDICES = (1.5, 6.0, 30.0)
# The width in ln r over which the shape is averaged, and that of the bins beneath it.
_WIDTH, _BIN = 0.15, 0.05
# The widths at which that Gaussian is cut off, where it has fallen to 1e-14.
_TRUNCATE = 8.0
# However few the particles, the first term lies within this share of the mass, and the
# first thin shell within that one.
_FIRST_TERM, _FIRST_SHELL = 0.1, 0.3
# M(r) is fitted at so many radii, from no less than this share of the median radius to
# just past the outermost particle.
_RADII, _INNERMOST, _OUTERMOST = 300, 1e-6, 1.01
# One more point, this many times further out and heavier than any other, holds the
# total mass.
_FAR, _FAR_WEIGHT = 1e3, 30
# The terms of index k are this far apart in ln r, over √k; their own width is 0.5/√k.
_SPACING = 0.3
# The misfit allowed in M(r)/M: 1.4/√N, which the noise of N particles stays below 19
# times in 20 (Kolmogorov), plus a constant. It takes 2% or more to raise a warning.
_KOLMOGOROV, _LEAST_MISFIT, _NOTABLE_MISFIT = 1.4, 5e-4, 0.02
_MOST_ITERATIONS = 10_000


@dataclass(frozen=True, eq=False)
class GammaSphere(Sphere):
    """M(r) = Σ m P(k, k r²/a²), with P the incomplete gamma function."""

    masses: Array
    indices: Array
    radii: Array

    def terms(self, r: Array) -> Array:
        """Return each term's share of its mass within `r`, along a last axis."""
        return gammainc(self.indices, self._argument(r))

    def density(self, r: Array) -> Array:
        x, k = self._argument(r), self.indices
        rates = 2 * np.exp(k * np.log(x) - x - gammaln(k))
        return (rates * self.masses).sum(axis=-1) / (4 * np.pi * r**3)

    def vc2(self, r: Array) -> Array:
        return (self.terms(r) * self.masses).sum(axis=-1) / r

    def _argument(self, r: Array) -> Array:
        return self.indices * (np.asarray(r)[..., None] / self.radii) ** 2


def smooth_potential(x: Array, masses: Array) -> tuple[PotentialTable, Asphericity]:
    """Return the spherical average and the rest, for particles about the z axis."""
    r = np.linalg.norm(x, axis=1)
    # The number of equal particles that would have the same noise.
    count = masses.sum() ** 2 / (masses**2).sum()
    sphere, scale = _fit_mass(r, masses, count), float(np.median(r))
    poisson = Poisson(radial_nodes(scale))
    edges = np.arange(poisson.s[0] - _BIN, poisson.s[-1] + 2 * _BIN, _BIN)
    cells = np.append(0.0, np.cumsum(poisson.mu_weights))
    mu = np.minimum(np.abs(x[:, 2]) / np.where(r > 0, r, 1.0), cells[-1])
    s = np.maximum(log_radius(r), edges[0])
    binned = np.histogram2d(s, mu, (edges, cells), weights=masses)[0]
    binned = gaussian_filter1d(binned, _WIDTH / _BIN, axis=0, truncate=_TRUNCATE)
    # The mass that `_FEWEST` particles would leave in a smoothed bin.
    prior = _FEWEST * masses.sum() / count * _BIN / (np.sqrt(2 * np.pi) * _WIDTH)
    shares = binned / (binned.sum(axis=1, keepdims=True) + prior)
    middles = edges[:-1] + _BIN / 2
    shares = np.transpose([np.interp(poisson.s, middles, each) for each in shares.T])
    density = sphere.density(np.exp(poisson.s))[:, None] * shares / poisson.mu_weights
    return PotentialTable.from_vc2(sphere.vc2, scale), poisson.of_density(density)


def _fit_mass(r: Array, masses: Array, count: float) -> GammaSphere:
    order = np.argsort(r)
    r, total = r[order], masses.sum()
    enclosed = (np.cumsum(masses[order]) - masses[order] / 2) / total
    least = min(_FEWEST / count, _FIRST_TERM)
    inner, outer = np.interp([least, 1 - 0.5 / count], enclosed, r)
    inner = max(inner, _INNERMOST * np.median(r))
    grid = np.geomspace(inner, _OUTERMOST * outer, _RADII)
    wanted = np.interp(grid, r, enclosed)
    weights = 1 / np.sqrt(wanted * (1 - wanted) + least)
    grid, wanted = np.append(grid, _FAR * outer), np.append(wanted, 1.0)
    weights = np.append(weights, _FAR_WEIGHT * weights.max())
    allowed = _KOLMOGOROV / np.sqrt(count) + _LEAST_MISFIT
    indices: list[float] = []
    radii: list[float] = []
    for index in _INDICES:
        # A thin shell of few particles would be made of their noise.
        first = np.interp(min(least * (index / 1.5) ** 1.5, _FIRST_SHELL), enclosed, r)
        low, high = np.log([max(first, inner), 1.5 * outer])
        radii += np.exp(np.arange(low, high, _SPACING / np.sqrt(index))).tolist()
        indices += [index] * (len(radii) - len(indices))
        family = GammaSphere(np.empty(0), np.array(indices), np.array(radii))
        terms = family.terms(grid)
        design = terms * weights[:, None]
        shares = nnls(design, wanted * weights, maxiter=_MOST_ITERATIONS)[0]
        if (misfit := np.abs(terms @ shares - wanted).max()) < allowed:
            break
    if misfit > max(2 * allowed, _NOTABLE_MISFIT):
        warn_inaccurate(
            f"the smooth mass profile of the particles is off by up to {misfit:.1%} of "
            "their mass: they have a sharp ring, shell or edge"
        )
    used = shares > 0
    masses = total * shares[used] / shares.sum()
    return GammaSphere(masses, family.indices[used], family.radii[used])
