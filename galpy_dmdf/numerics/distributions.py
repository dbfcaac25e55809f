"""The distributions of mass over energy and angular momentum."""

import numpy as np

from . import Array
from .engine import Engine
from .orbits import Orbits, circular_s_of_energy, circular_s_of_l
from .velocities import angular_momentum_rule, energy_rule
from .well import Well


def density_of_states(well: Well, binding: Array, depth: Array, L: Array) -> Array:
    """Return g = 8π² L T_r, which is zero where there is no such orbit."""
    binding, depth, L = np.broadcast_arrays(binding, depth, L)
    out = np.zeros(L.shape)
    live = np.array((binding > 0) & (depth > 0) & (L > 0))
    live[live] = Orbits(well, binding[live], depth[live], L[live]).exists
    out[live] = Orbits(well, binding[live], depth[live], L[live]).radial_period
    return 8 * np.pi**2 * L * out


def orbital_distribution(
    engine: Engine, binding: Array, depth: Array, L: Array
) -> Array:
    """Return N(E, L) = F g."""
    binding, depth, L = np.broadcast_arrays(binding, depth, L)
    out = np.array(density_of_states(engine.well, binding, depth, L))
    live = out > 0
    out[live] *= engine.evaluate(binding[live], depth[live], L[live])
    return out


def mass_per_energy(engine: Engine, binding: float, depth: float) -> float:
    """Return N(E) = ∫ N(E, L) dL."""
    if (
        binding <= 0
        or depth <= 0
        or engine.is_empty(np.array(binding), np.array(depth))
    ):
        return 0.0
    energy = np.array(binding), np.array(depth)
    s = circular_s_of_energy(engine.well, *energy)
    largest = np.exp(2 * s) * engine.well.vc2(s)
    x, _, weights = angular_momentum_rule(engine, *energy, largest).points()
    L = np.sqrt(largest * x)
    return np.sum(
        orbital_distribution(engine, *energy, L) * weights * largest / (2 * L)
    )


def mass_per_angular_momentum(engine: Engine, L: float) -> float:
    """Return N(L) = ∫ N(E, L) dE for `L` > 0."""
    well, ra = engine.well, engine.anisotropy.ra
    s = float(circular_s_of_l(well, np.array(L)))
    spent = well.vc2(s) / 2
    if engine.kinetic_limit(s) <= spent:
        return 0.0
    kink = well.binding(s) - spent - L**2 / (2 * ra**2)
    # Barely bound orbits hold much of the mass, out to well beyond r_a.
    farthest = max(np.log(ra), well.centre) + 8
    top_reach = max(float(np.log(well.binding(s) / well.binding(farthest))), 0.0)
    _, binding, depth, weights = energy_rule(engine, s, spent, kink, top_reach)
    # Orbits that leave the tabulated radii hold no mass that counts.
    kept = binding > well.binding(well.nodes[-1])
    values = orbital_distribution(engine, binding[kept], depth[kept], np.array(L))
    return np.sum(values * weights[kept])
