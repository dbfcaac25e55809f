"""The radii on which an adiabatic response is solved, and a first guess at it.

The guess is the rule of Blumenthal et al. (1986, ApJ 301, 27). It takes all orbits for
circles, so that each shell keeps the mass M within it, and r (M + M_fixed(r)).
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from ..gravity.orbits import log_circular_l
from ..gravity.potential_table import PotentialTable
from ..models.base import Model
from ..tools import Array
from .gravity import Gravity, vc2_of

# The radii reach this far in ln r on either side of the scale, past any table of F.
_REACH = 32.0
# The step in ln r on which the guess is made and the radii are laid out.
_GRID_STEP = 0.05
# Each step of Blumenthal's rule leaves at most 3/4 of the error.
_STEPS = 30
# The widest spacing in ln r, where all is a power law.
_WIDEST = 2.4
# Features of the density count until the mass per ln r is e^−12 of its peak.
_FADED = 12.0


class Shells(NamedTuple):
    """Their ln r in the new potential and in the old, and the guess at ln M."""

    s: Array
    s_old: Array
    log_mass: Array


def shells(
    model: Model, after: Gravity, start: PotentialTable, coarser: float, finest: float
) -> Shells:
    """Return the shells of `model`, whose masses have become those of `after`.

    `start` is the potential of `after`, whose own mass has not yet moved. The shells
    are `coarser` times as far apart as the nodes of the tables of that, of the old
    potential and of the old density, but no closer than `finest`.
    """
    potential, table = model.potential, model.density_table
    grid = np.arange(potential.nodes[3], potential.nodes[-4], _GRID_STEP)
    log_l, own = log_circular_l(potential, grid), vc2_of(after.own, grid)
    s = s_old = potential.centre + np.arange(-_REACH, _REACH, _GRID_STEP)
    fixed = vc2_of(after.fixed, s)
    for _ in range(_STEPS):
        mean_density = np.interp(s_old, grid, own) * np.exp(s_old - 3 * s)
        # Where a black hole has gone, the rule would leave a hole in place of a core.
        mass = np.maximum.accumulate(mean_density[::-1])[::-1] * np.exp(3 * s)
        s_old = np.interp(s + np.log(fixed + mass / np.exp(s)) / 2, log_l, grid)
    within = (s_old > grid[0]) & (s_old < grid[-1])
    s, s_old, log_mass = s[within], s_old[within], np.log(mass[within] + 1e-300)

    log_rate = table.curve(table.stretch.coordinate(s_old)) + 3 * s_old
    counts = log_rate > np.maximum.accumulate(log_rate) - _FADED
    old = np.where(counts, _spacing(table.stretch.s_of(table.s), s_old), np.inf)
    old = np.minimum(old, _spacing(potential.nodes, s_old))
    steps = np.minimum(old / np.gradient(s_old, s), _spacing(start.nodes, s))
    steps = np.clip(coarser * steps, finest, _WIDEST)
    # The guess may misplace a feature by an e-fold, and a spline needs even nodes.
    e_fold = round(1 / _GRID_STEP)
    logs = gaussian_filter1d(minimum_filter1d(np.log(steps), 2 * e_fold), e_fold)
    count = cumulative_trapezoid(np.exp(-logs), s, initial=0)
    places = np.linspace(0, count[-1], round(count[-1]) + 1)
    return Shells(*(np.interp(places, count, x) for x in (s, s_old, log_mass)))


def _spacing(nodes: Array, s: Array) -> Array:
    return np.interp(s, nodes, np.gradient(nodes), np.inf, np.inf)
