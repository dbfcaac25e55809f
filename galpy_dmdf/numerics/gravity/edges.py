"""Densities that end at a radius: where they do, and their tables."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..tools import Array
from ..tools.radial_table import RadialTable
from ..tools.resolve import resolve
from ..tools.stretch import Stretch

Density = Callable[[Array], Array]

# The radii at which an edge is sought, in scale radii.
_SEARCH = np.exp(0.8 * np.arange(-20, 30))
# Each round narrows its bracket 32 times, so eleven reach round-off.
_ROUNDS, _POINTS = 11, 33
# The power of the distance to it is measured over two decades of that distance. It must
# exceed this least one, and be the same in both to this share.
_DISTANCES, _LEAST_POWER, _SAME_POWER = np.logspace(-5, -3, 3), 0.05, 0.1
# A density this faint in ρ r³ crosses zero by round-off, or by an expansion's error.
_FAINTEST = 1e-9
# Within e^-9 of an edge, round-off in r spoils a formula, and a power law takes over.
_CLOSEST = 9.0
# A table that came within e^-5 of its edge has found that power law.
_CLOSE = 5.0


def find_edge(density: Density, scale: float) -> float:
    """Return where ρ vanishes as a power of the distance to that radius, or inf."""
    r = scale * _SEARCH
    with np.errstate(all="ignore"):
        rate = density(r) * r**3
        present = rate > 0
        ends = np.flatnonzero(present[:-1] & ~present[1:])
        if not ends.size or rate[max(ends[0] - 1, 0)] < _FAINTEST * np.nanmax(rate):
            return np.inf
        outside = end_between(lambda r: density(r) > 0, *r[ends[0] : ends[0] + 2])
        near, far = np.diff(np.log10(density(outside * (1 - _DISTANCES))))
    is_power = near > _LEAST_POWER and abs(far / near - 1) < _SAME_POWER
    return float(outside) if is_power else np.inf


def end_between(
    is_present: Callable[[Array], NDArray], inside: float, outside: float
) -> float:
    """Return the first radius that has no density, in few calls of many radii each."""
    for _ in range(_ROUNDS):
        trial = np.linspace(inside, outside, _POINTS)
        gone = np.append(~is_present(trial[1:-1]), True)
        inside, outside = trial[np.argmax(gone) :][:2]
    return outside


def resolve_density(
    density: Density,
    centre: float,
    name: str,
    edge: float = np.inf,
    innermost: float = -np.inf,
    log_factor: Callable[[Array], Array] = np.zeros_like,
) -> RadialTable:
    """Tabulate ln ρ on the nodes that ln ρ − `log_factor` needs, as `resolve` does."""
    stretch = Stretch(float(np.log(edge)))

    def logs(x: Array) -> Array:
        s = stretch.s_of(x)
        return np.log(density(np.exp(s))) - log_factor(s)

    first, last = float(stretch.coordinate(innermost)), stretch.s_end + _CLOSEST
    table = resolve(logs, centre, name, first, outermost=last)
    table = replace(table, values=table.values + log_factor(stretch.s_of(table.s)))
    if edge == np.inf:
        return table
    low, high = table.trusted
    high = table.s[-1] if high > stretch.s_end + _CLOSE else high
    return replace(table, trusted=(low, high), has_edge=False, edge=edge)
