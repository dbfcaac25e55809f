"""The distributions of mass over energy and angular momentum."""

from collections.abc import Callable

import numpy as np

from . import Array
from .engine import Engine
from .orbits import Orbits, circular_l, circular_s_of_energy, circular_s_of_l
from .velocities import angular_momentum_rule, energy_rule
from .well import Well

#: The binding energy, the depth, L and the weight at the nodes of one integral.
Rule = tuple[Array, Array, Array, Array]

_RULES_AT_ONCE = 64


def density_of_states(well: Well, binding: Array, depth: Array, L: Array) -> Array:
    """Return g = 8π² L T_r, which is zero where there is no such orbit."""
    out = np.zeros(L.shape)
    live = np.array((binding > 0) & (depth > 0) & (L > 0))
    live[live] = Orbits(well, binding[live], depth[live], L[live]).exists
    out[live] = Orbits(well, binding[live], depth[live], L[live]).radial_period
    return 8 * np.pi**2 * L * out


def orbital_distribution(
    engine: Engine, binding: Array, depth: Array, L: Array
) -> Array:
    """Return N(E, L) = F g."""
    out = np.array(density_of_states(engine.well, binding, depth, L))
    live = out > 0
    out[live] *= engine.evaluate(binding[live], depth[live], L[live])
    return out


def mass_per_energy(engine: Engine, binding: Array, depth: Array) -> Array:
    """Return N(E) = ∫ N(E, L) dL."""
    out = np.zeros(np.shape(binding))
    live = (depth > 0) & ~engine.is_empty(binding, depth)
    binding, depth = binding[live], depth[live]
    largest = circular_l(engine.well, circular_s_of_energy(engine.well, binding, depth))

    def rule(i: int) -> Rule:
        span = largest[i] ** 2
        x, _, weights = angular_momentum_rule(
            engine, binding[i], depth[i], span
        ).points()
        root = np.sqrt(x)
        return binding[i], depth[i], largest[i] * root, largest[i] * weights / root / 2

    out[live] = _integrate(engine, rule, largest.size)
    return out


def mass_per_angular_momentum(engine: Engine, L: Array) -> Array:
    """Return N(L) = ∫ N(E, L) dE for `L` > 0."""
    well, ra, out = engine.well, engine.anisotropy.ra, np.zeros(L.shape)
    s = circular_s_of_l(well, L)
    live = engine.kinetic_limit(s) > well.vc2(s) / 2
    L, s = L[live], s[live]
    spent, at_rest = well.vc2(s) / 2, well.binding(s)
    kink = at_rest - spent - L**2 / (2 * ra**2)
    # Barely bound orbits hold much of the mass, out to well beyond r_a.
    farthest = max(np.log(ra), well.centre) + 8
    top_reach = np.maximum(np.log(at_rest / well.binding(farthest)), 0.0)
    # Orbits less bound than this hold no mass that counts, and their periods overflow.
    least = well.binding(np.maximum(well.nodes[-1], (s + 70) * well.has_top))

    def rule(i: int) -> Rule:
        _, binding, depth, weights = energy_rule(
            engine, s[i], spent[i], kink[i], top_reach[i]
        )
        kept = binding > least[i]
        return binding[kept], depth[kept], L[i], weights[kept]

    out[live] = _integrate(engine, rule, L.size)
    return out


def _integrate(engine: Engine, rule: Callable[[int], Rule], count: int) -> Array:
    """Sum N(E, L) over each of `count` rules, with many orbits to a call."""
    out = np.empty(count)
    for start in range(0, count, _RULES_AT_ONCE):
        indices = range(start, min(start + _RULES_AT_ONCE, count))
        rules = [np.stack(np.broadcast_arrays(*rule(i))) for i in indices]
        binding, depth, L, weights = np.concatenate(rules, axis=1)
        terms = density_of_states(engine.well, binding, depth, L)
        live = terms > 0
        # A line of nodes would build many cells of the table and use each once.
        terms[live] *= engine.evaluate_directly(binding[live], depth[live], L[live])
        owners = np.repeat(np.arange(len(rules)), [nodes.shape[1] for nodes in rules])
        out[indices] = np.bincount(owners, terms * weights, len(rules))
    return out
