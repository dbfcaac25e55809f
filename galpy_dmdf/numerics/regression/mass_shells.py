"""The smooth, spherical mass of a set of particles of any masses.

The mass per unit of s = ln r is λ(s) = exp(Σ c_j B_j(s)), with B-splines B_j. The c_j
maximise the likelihood of the masses y_i in thin shells, less the roughness of `prior`:

    Σ_i (y_i ln μ_i − μ_i) / m_i − |D c|² / 2,    μ_i = λ(s_i) Δs.

This is Poisson's likelihood for particles of mass m_i (Eilers & Marx 1996, Statistical
Science 11, 89). It conserves mass and takes empty shells as they are. A fit to ln y
with each shell's own noise would not: it would cling to the shells that happen to hold
only light particles, and lose most of the mass of the heavy ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..tools import Array
from ..tools.spline import Spline
from .prior import roughness_matrix

#: The width of a shell in ln r, and the largest |ln r| that has one of its own.
_WIDTH, _REACH = 0.02, 100.0
_SHELLS = round(2 * _REACH / _WIDTH)
#: The spacing and the degree of the B-splines, and how far they reach past the data.
_SPACING, _DEGREE, _MARGIN = 0.1, 11, 0.2
#: So many particles at each end say too little of the slope there to be followed.
_STRAYS = 3
#: d ln λ/ds beyond the particles: ρ goes as 1/r inside and as 1/r⁵ outside.
_SLOPES = np.array([2.0, -2.0])
#: The expected rms of d² ln λ/ds², to be tried in turn; Hernquist's sphere reaches 0.75
#: and Plummer's 2.5. It is expected to last over such a range of s.
_CURVATURES, _PERSISTENCE = 0.5 * 2.0 ** np.arange(10), 0.5
#: A smooth mass within so many standard errors of the particles' is good enough.
_CLOSE = 1.5
#: Newton's steps end once they gain less than this in the log likelihood.
_LEAST_GAIN, _MOST_STEPS = 1e-3, 200


@dataclass(frozen=True)
class Departure:
    """Where a smooth enclosed mass is furthest from that of the particles."""

    #: The radii that were compared.
    r_min: float
    r_max: float
    radius: float
    #: The smooth mass over the particles', and the difference over their shot noise.
    ratio: float
    sigmas: float


class MassShells:
    """The sums of 1, m and m² over particles, in thin shells."""

    def __init__(self) -> None:
        self._sums = np.zeros((3, _SHELLS))
        self._outer_edges = _WIDTH * np.arange(1, _SHELLS + 1) - _REACH

    def add(self, r: Array, masses: Array) -> None:
        s = np.log(np.maximum(r, np.exp(-_REACH)))
        shell = np.clip(((s + _REACH) / _WIDTH).astype(int), 0, _SHELLS - 1)
        for row, weights in zip(self._sums, (None, masses, masses**2), strict=True):
            row += np.bincount(shell, weights, _SHELLS)

    @property
    def typical_mass(self) -> float:
        """The mean mass of the particles, weighted by mass; infinite for none."""
        _, mass, squares = self._sums.sum(axis=1)
        return float(squares / mass) if mass else np.inf

    def enclosed(self, r: Array) -> tuple[Array, Array]:
        """Return the mass within `r`, and its shot noise.

        The noise is √(Σm² + m̄²). The m̄ of the particles out to e times the radius
        stands for a heavy one that might as well have been inside.
        """
        s, edges = np.log(r), self._outer_edges
        _, mass, squares = (np.interp(s, edges, x) for x in self._sums.cumsum(axis=1))
        return mass, np.sqrt(squares + self._particle_mass(s) ** 2)

    def _particle_mass(self, s: Array) -> Array:
        s = np.maximum(s + 1, self._outer_edges[self._ends[0]])
        _, mass, squares = (
            np.interp(s, self._outer_edges, x) for x in self._sums.cumsum(axis=1)
        )
        return squares / mass

    @property
    def _ends(self) -> tuple[int, int]:
        """The first and the last shell, but for the strays."""
        counts = self._sums[0].cumsum()
        first, last = np.searchsorted(counts, [_STRAYS + 1, counts[-1] - _STRAYS])
        return int(first), int(last)

    def departure(self, mass: Callable[[Array], Array], point_mass: float) -> Departure:
        """Compare a `mass` within r with theirs and that of a central point."""
        first, last = self._ends
        r = np.exp(self._outer_edges[first : max(last, first + 1)])
        counted, noise = self.enclosed(r)
        smooth, counted = mass(r), counted + point_mass
        # The variance of a count is its mean, which a low count understates.
        noise *= np.sqrt(np.maximum(smooth / counted, 1))
        sigmas = np.abs(smooth - counted) / noise
        i = sigmas.argmax()
        found = r[0], r[-1], r[i], smooth[i] / counted[i], sigmas[i]
        return Departure(*map(float, found))

    def density(self) -> Callable[[Array], Array]:
        """Return the smoothest ρ(r) that keeps close to the enclosed mass."""
        first, last = self._ends
        low, high = self._outer_edges[[first, last - 1]] + [-_MARGIN, _MARGIN]
        spline = Spline(np.arange(low, high + _SPACING / 2, _SPACING), _DEGREE)
        roughness = roughness_matrix(spline, persistence=_PERSISTENCE)
        # The shells go on inward until the power law there holds no more mass. The last
        # is left out, as the particles may have been cut off within it.
        start = max(first - round(10 / _SLOPES[0] / _WIDTH), 0)
        edges, y = self._outer_edges[start:last], self._sums[1, start:last].copy()
        y[0] += self._sums[1, :start].sum()
        design = spline.mean(edges - _WIDTH / 2, spline.identity)
        offset = spline(edges - _WIDTH / 2, np.zeros(spline.size), _SLOPES)
        offset, weights = offset + np.log(_WIDTH), 1 / self._particle_mass(edges)

        def departure(c: Array) -> float:
            mass = np.exp(design @ c + offset).cumsum()
            return self.departure(lambda r: np.interp(np.log(r), edges, mass), 0).sigmas

        c = np.full(design.shape[1], np.log(y.sum() / np.exp(offset).sum()))
        fits = []
        for curvature in _CURVATURES:
            c = _maximise(c, design, offset, y, weights, roughness / curvature)
            fits.append((departure(c), c))
            if fits[-1][0] < _CLOSE:
                break
        # Where none comes close, more wiggles are not worth less than a standard error.
        best = min(sigmas for sigmas, _ in fits)
        c = next(
            c for sigmas, c in fits if sigmas < max(_CLOSE, best + (best >= _CLOSE))
        )
        return lambda r: (
            np.exp(spline(np.log(r), c, _SLOPES) - 3 * np.log(r)) / (4 * np.pi)
        )


def _maximise(
    c: Array, design: Array, offset: Array, y: Array, weights: Array, D: Array
) -> Array:
    """Return the best coefficients, by Newton's steps from `c`."""
    penalty = D.T @ D

    def likelihood(c: Array) -> float:
        logs = design @ c + offset
        with np.errstate(over="ignore"):
            return float(weights @ (y * logs - np.exp(logs)) - c @ penalty @ c / 2)

    for _ in range(_MOST_STEPS):
        mu = np.exp(design @ c + offset)
        gradient = design.T @ (weights * (y - mu)) - penalty @ c
        step = np.linalg.solve((design.T * (weights * mu)) @ design + penalty, gradient)
        if step @ gradient < _LEAST_GAIN:
            break
        while not likelihood(c + step) >= likelihood(c):
            step /= 2
        c = c + step
    return c
