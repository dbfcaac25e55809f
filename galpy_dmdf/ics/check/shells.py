"""Measure one population in spherical shells, block by block, with the noise."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import expit, logit

from ...snapshots.centre import distances
from ...snapshots.particles import Particles
from ..models.equilibrium import Equilibrium, shell_fourth_moments, shell_moments
from .measurement import Measurement

#: Particles left out at either end; the shells then have about twice as many or more.
_EDGE_PARTICLES = 100
_MOST_SHELLS = 12
#: Each shell has about this many times the particles of its neighbour towards an end.
_SHELL_GROWTH = 3
#: The step in enclosed mass by which the first trusted radius is sought.
_SEARCH_STEP = 1.2


def shell_edges(model: Equilibrium, age: float | None) -> np.ndarray:
    """Return the radii of well-filled shells; none if there are too few particles.

    `age` is how long the snapshot has been evolved, in kpc/(km/s), or None if it is
    fresh. In an evolved one the shells begin outside three softenings and where
    the two-body relaxation time N/(8 ln N) r/v_c exceeds the age (Power et al. 2003).
    """
    lightest, heaviest = model.particle_masses
    first = _EDGE_PARTICLES * lightest / model.mass
    last = 1 - _EDGE_PARTICLES * heaviest / model.mass
    while age is not None and first < last:
        r, n = model.mass_radius(first), first * model.mass / lightest
        relaxation_time = n / (8 * math.log(n)) * r / model.circular_velocity(r)
        if r > 3 * model.softening and relaxation_time > age:
            break
        first *= _SEARCH_STEP
    span = logit(last) - logit(first) if first < last else 0.0
    count = min(int(span / math.log(_SHELL_GROWTH)), _MOST_SHELLS)
    if count == 0:
        return np.empty(0)
    fractions = expit(np.linspace(logit(first), logit(last), count + 1))
    return np.array([model.mass_radius(fraction) for fraction in fractions])


class ShellSums:
    """Running sums of m q and m² q q′ for q = 1, v_r², v_t², v_c² in each shell."""

    def __init__(
        self,
        model: Equilibrium,
        edges: np.ndarray,
        position: np.ndarray,
        velocity: np.ndarray,
    ) -> None:
        self._model, self._edges = model, edges
        self._position, self._velocity = position, velocity
        self._sums = np.zeros((len(edges) + 1, 4))
        self._products = np.zeros((len(edges) + 1, 4, 4))

    def add(self, particles: Particles) -> None:
        x = particles.positions - self._position
        v = particles.velocities - self._velocity
        masses, r = particles.masses, distances(x)
        # A particle exactly at the centre has no radial direction, and is in no shell.
        if not r.all():
            x, v, masses, r = (array[r > 0] for array in (x, v, masses, r))
        if not len(r):
            return
        radial = (np.einsum("ij,ij->i", x, v) / r) ** 2
        tangential = np.einsum("ij,ij->i", v, v) - radial
        terms = [masses * q for q in (1.0, radial, tangential, self._model.virial(x))]
        shells = np.searchsorted(self._edges, r)
        in_shells = partial(np.bincount, shells, minlength=len(self._sums))
        for i, term in enumerate(terms):
            self._sums[:, i] += in_shells(term)
            for j in range(i + 1):
                self._products[:, i, j] += in_shells(term * terms[j])
                self._products[:, j, i] = self._products[:, i, j]

    def measurements(self) -> Iterator[Measurement]:
        expected = shell_moments(self._model, self._edges).T
        fourth = shell_fourth_moments(self._model, self._edges).T
        for shell, (mass, radial, tangential) in enumerate(expected, start=1):
            sums, products = self._sums[shell], self._products[shell]
            radii = self._edges[shell - 1 : shell + 1]
            volume = 4 / 3 * math.pi * (radii[1] ** 3 - radii[0] ** 3)
            # Poisson noise of the model's mass, so that an empty shell stands out.
            particle_mass = (
                products[0, 0] / sums[0] if sums[0] else self._model.particle_masses[0]
            )
            values = np.array([sums[0], mass, math.sqrt(mass * particle_mass)]) / volume
            yield Measurement("density", *values, *radii)
            if not sums[1]:
                continue
            wanted = radial / mass
            square, noise = _ratio(sums, products, (0, 1, 0, 0), (1, 0, 0, 0), wanted)
            # A sample that lacks the rare fast particles also understates its noise.
            variance = particle_mass * (fourth[shell - 1, 0] - radial * wanted)
            noise = max(noise, math.sqrt(variance) / mass)
            found, sigma = math.sqrt(square), math.sqrt(wanted)
            yield Measurement("sigma_r", found, sigma, noise / (found + sigma), *radii)
            wanted = tangential / (2 * radial)
            ratio, noise = _ratio(sums, products, (0, 0, 1, 0), (0, 2, 0, 0), wanted)
            # Near β = 1, v_t² lies in rare particles, which a sample may well lack.
            variance = particle_mass * fourth[shell - 1] @ (wanted**2, -wanted, 1 / 4)
            noise = max(noise, math.sqrt(variance) / radial)
            yield Measurement("beta", 1 - ratio, 1 - wanted, noise, *radii)
        if self._sums.any():
            sums, products = self._sums.sum(axis=0), self._products.sum(axis=0)
            ratio, noise = _ratio(sums, products, (0, 1, 1, 0), (0, 0, 0, 1), 1.0)
            yield Measurement("virial ratio", ratio, 1.0, noise)


def _ratio(
    sums: np.ndarray,
    products: np.ndarray,
    top: tuple[int, ...],
    bottom: tuple[int, ...],
    wanted: float,
) -> tuple[float, float]:
    """Return the ratio of two combinations of the sums, and its standard error."""
    ratio = float((sums @ top) / (sums @ bottom))
    if ratio <= 0:
        return ratio, 0.0
    residual = np.subtract(top, ratio * np.array(bottom))
    # One particle alone has a variance of zero, but for round-off.
    variance = abs(residual @ products @ residual)
    # A ratio that is low by chance also has too low a variance, and would raise false
    # alarms. The error is therefore taken halfway, in the logarithm, to `wanted`.
    return ratio, float(math.sqrt(variance * wanted / ratio) / (sums @ bottom))
