"""Zero total momentum by turning groups of particles about the centre.

Subtracting the mean velocity would change every particle's energy, and could unbind
the outermost. A spherical model has no preferred direction, so three groups of
particles are instead turned rigidly until their momenta close a triangle. No
particle's radius, energy or |L| changes, and no symmetry is imposed.
"""

from __future__ import annotations

import itertools

import numpy as np

from ..tools import Array
from ..tools.compiling import compiled

_SEGMENTS = 12


def balance(x: Array, v: Array, masses: Array, length: float, speed: float) -> bool:
    """Turn the particles in place, and rescale them; False if no turns will do."""
    turns = balancing_turns(v, masses)
    for group, rotation in turns or ():
        _transform(x[group], length * rotation)
        _transform(v[group], speed * rotation)
    return turns is not None


def balancing_turns(
    velocities: Array, masses: Array
) -> list[tuple[slice, Array]] | None:
    """Return three groups with a rotation matrix each, or None if there are none."""
    n = len(masses)
    cuts = np.linspace(0, n, min(n, _SEGMENTS) + 1).astype(np.int64)
    momenta = np.array(
        [_momentum(velocities[a:b], masses[a:b]) for a, b in itertools.pairwise(cuts)]
    )
    for i, j in itertools.combinations(range(1, len(momenta)), 2):
        sides = [part.sum(axis=0) for part in np.split(momenta, [i, j])]
        a, b, c = (float(np.linalg.norm(side)) for side in sides)
        cosine = (c**2 - a**2 - b**2) / (2 * a * b)
        if abs(cosine) >= 1:
            continue
        along = sides[0] / a
        across = sides[1] - along * (sides[1] @ along)
        across /= np.linalg.norm(across)
        second = b * (cosine * along + np.sqrt(1 - cosine**2) * across)
        return [
            (slice(0, cuts[i]), np.eye(3)),
            (slice(cuts[i], cuts[j]), _turn(sides[1], second)),
            (slice(cuts[j], n), _turn(sides[2], -sides[0] - second)),
        ]
    return None


def _turn(start: Array, end: Array) -> Array:
    """Return the rotation that points `start` along `end`, by Rodrigues's formula."""
    axis = np.cross(start, end)
    size = np.linalg.norm(axis)
    angle, cross = np.arctan2(size, start @ end), np.cross(np.eye(3), axis / size)
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


# These two loops replace BLAS calls, whose sums depend on the number of threads.
@compiled
def _momentum(v: Array, masses: Array) -> tuple[float, float, float]:
    x = y = z = 0.0
    for i in range(masses.size):
        x += masses[i] * v[i, 0]
        y += masses[i] * v[i, 1]
        z += masses[i] * v[i, 2]
    return x, y, z


@compiled
def _transform(vectors: Array, matrix: Array) -> None:
    """Multiply each row of `vectors` by `matrix`, in place."""
    for i in range(len(vectors)):
        x, y, z = vectors[i, 0], vectors[i, 1], vectors[i, 2]
        for k in range(3):
            vectors[i, k] = matrix[k, 0] * x + matrix[k, 1] * y + matrix[k, 2] * z
