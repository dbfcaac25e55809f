"""The response of a DF to a slow change of the other mass (Young 1980, ApJ 242, 1232).

F stays the same function of the actions J_r and L. Its own mass M(r) is part of the
potential that defines those, so M is the fixed point of

    M → Φ → J_r(E, L) → F → ρ → M,

which is found on fixed radii, with the acceleration of Anderson (1965). The last step
is taken as a ratio to the same quadrature in the old potential, at the same angular
momentum λ = ln L_c of the circular orbit, so that most of its error cancels:

    M(λ) = M_old(λ) × quadrature(λ) / quadrature_old(λ).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import NoConvergence, anderson

from ...errors import Lengths, warn_inaccurate
from ..gravity.orbits import log_circular_l
from ..gravity.potential_table import PotentialTable
from ..gravity.spheres import PotentialSphere, Sphere
from ..models.base import Model
from ..models.mixture import Mixture
from ..models.table import TableModel
from ..sums.model import SumModel
from ..tools import Array
from ..tools.curve import Curve
from ..tools.radial_table import RadialTable
from .actions import OldOrbits, Surface
from .enclosed import log_enclosed_mass
from .gravity import Gravity, vc2_of
from .shells import Shells, shells


class _Resolution(NamedTuple):
    """The arguments of `shells`, and the number of circularities."""

    coarser: float
    finest: float
    columns: int


# These give M(r) to a few parts in 1e6 if F is smooth. An F that ends on some orbit has
# a kink there, past which the error falls only as a low power of the spacing.
_SMOOTH, _KINKED = _Resolution(3.5, 0.1, 90), _Resolution(1.5, 0.04, 270)
# The change of ln M at which the iteration ends; it takes about eight steps.
_TOLERANCE, _MOST_STEPS = 1e-6, 50
# Anderson's method combines this many steps, and damps their weights this little.
_MEMORY, _DAMPING = 8, 1e-4
# The relative error of the mass or the moments beyond which a warning is given.
_ACCURACY = 1e-3


class Adiabatic(NamedTuple):
    """A model that has responded, and the masses that make its potential."""

    model: Model
    gravity: Gravity


def adiabatic(
    model: Model, gravity: Gravity, fixed: Sphere | None, show: Lengths
) -> Adiabatic:
    """Return `model` after the fixed mass of `gravity` has slowly become `fixed`.

    A cut at `rmax` picks orbits of a whole halo, all of which responds.
    """
    whole, scale = _each_term(model, _uncut), np.exp(model.potential.centre)
    is_kinked = any(
        term.support.edge < np.inf or term.F.features.ridge for _, term in whole.terms
    )
    *spacing, columns = _KINKED if is_kinked else _SMOOTH
    after = Gravity(gravity.own, fixed)
    potential = after.potential_table(scale)
    guess = shells(whole, after, potential, *spacing)
    old = OldOrbits(model.potential, guess.s_old)
    if gravity.own is not None:
        own = _own_potential(whole, old, after, guess, columns, show)
        potential = Gravity(PotentialSphere(own), fixed).potential_table(scale)
    if model.measured:
        # The data determine the result only where the shells that they cover have gone.
        low, high = np.interp(np.log(model.measured), guess.s_old, guess.s)
        table = replace(potential.table, trusted=(low, high))
        potential = replace(potential, table=table)

    shift = old.shift_from(potential, guess.s)
    result = _each_term(model, lambda term: _table(old.moved(term, shift), potential))
    _warn_if_inaccurate(model, result, show)
    if gravity.own is not None:
        density = None if model.support.is_cut else result.density_table
        after = Gravity(PotentialSphere(own, density), fixed)
    return Adiabatic(result, after)


def _each_term(model: Model, change: Callable[[Model], Model]) -> Model:
    if not isinstance(model, SumModel):
        return change(model)
    return SumModel.of(*((weight, change(term)) for weight, term in model.terms))


def _uncut(model: Model) -> Model:
    is_cut = isinstance(model, Mixture) and model.support.is_cut
    return Mixture.of(model.density) if is_cut else model  # type: ignore[attr-defined]


def _own_potential(
    model: Model,
    old: OldOrbits,
    after: Gravity,
    guess: Shells,
    columns: int,
    show: Lengths,
) -> PotentialTable:
    """Return the potential of the DF's own mass, once that is self-consistent."""
    s, s_old, fixed = guess.s, guess.s_old, vc2_of(after.fixed, guess.s)
    unmoved = old.moved(model, lambda log_l, eta: np.zeros(1))
    quadrature = log_enclosed_mass(unmoved, model.potential, s_old, columns)
    log_ratio = Curve.through(
        log_circular_l(model.potential, s_old),
        np.log(vc2_of(after.own, s_old)) + s_old - quadrature,
        slopes=(0.0, 0.0),
        degree=3,
    )
    changes = []

    def table(log_vc2: Array) -> PotentialTable:
        return PotentialTable(RadialTable.computed(s, log_vc2), model.potential.centre)

    def change(log_mass: Array) -> Array:
        trial = table(np.log(np.exp(log_mass - s) + fixed))
        F = old.moved(model, old.shift_from(trial, s))
        found = log_enclosed_mass(F, trial, s, columns)
        changes.append(found + log_ratio(log_circular_l(trial, s)) - log_mass)
        return changes[-1]

    try:
        # A trial potential that no mass could make gives NaN, and so a ValueError.
        with np.errstate(all="ignore"):
            log_mass = anderson(
                change,
                guess.log_mass,
                alpha=1.0,
                w0=_DAMPING,
                M=_MEMORY,
                f_tol=_TOLERANCE,
                maxiter=_MOST_STEPS,
                line_search=None,
            )
    except (NoConvergence, ValueError) as error:
        last = np.nan_to_num(np.abs(changes[-1] if changes else s + np.nan), nan=np.inf)
        raise RuntimeError(
            f"the response did not converge: after {len(changes)} steps, ln M still "
            f"changes by {last.max():.1e} near r={show(np.exp(s[last.argmax()]))}. "
            "Make the change in several smaller ones, or start from a smoother DF"
        ) from error
    return table(log_mass - s)


def _table(F: Surface, potential: PotentialTable) -> TableModel:
    def of_orbits(binding: Array, above_centre: Array, L: Array) -> Array:
        s = potential.circular_s_of_energy(binding, above_centre)
        log_l = log_circular_l(potential, s)
        return F(log_l, np.minimum(L * np.exp(-log_l), 1.0))

    return TableModel.of_function(of_orbits, potential)


def _warn_if_inaccurate(before: Model, after: Model, show: Lengths) -> None:
    old, new = before.moments.mass, after.moments.mass
    lost = abs(new.total / old.total - 1) if all(old.finite + new.finite) else 0.0
    tables = [term for _, term in after.terms if isinstance(term, TableModel)]
    error, s = max(table.bulk_error for table in tables)
    if not max(lost, error) < _ACCURACY:
        warn_inaccurate(
            f"the mass is kept to {lost:.0e}, and the moments are good only to about "
            f"{error:.0e} near r={show(np.exp(s))}. A table of F cannot follow an "
            "abrupt end, as with rmax or beta_inf=1, nor mass beyond 1e12 scale radii: "
            "lower the DF, or taper its density"
        )
