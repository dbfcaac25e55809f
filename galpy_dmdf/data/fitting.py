"""Fits of a DF, and of its potential, to measured profiles."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from galpy.util import conversion

from ..df.base import BaseDF
from ..errors import warn_inaccurate
from ..numerics.anisotropy import Anisotropy
from ..numerics.curve import Curve
from ..numerics.engine import Engine
from ..numerics.positivity import negative_radii
from ..numerics.well import Well
from ..potential.density import DensityPotential
from ..potential.zhao import ZhaoPotential
from ..units import demand, to_positive, to_scalar
from .fitted import fitteddf
from .guess import starting_coefficients, starting_potential
from .inversion import FittedDensity
from .parameters import Parameters
from .profile import DISPERSIONS, Profile
from .quality import warn_about_excess_mass, warn_about_misfit
from .reading import read_profile
from .record import DensityTable, FitRecord, WellTable
from .shape import Shape
from .solver import Solver, best_solver
from .spline import Spline

# The data must lie this far, in ln r, inside the range on which a well is known.
_CLEARANCE = (10.0, 70.0)
# The change of ln v_c² at which a self-consistent fit is final.
_CONSISTENCY = 1e-4
_MOST_ROUNDS = 60


def fit_profile(
    table: Any,
    pot: Any = None,
    beta0: float = 0.0,
    beta_inf: float = 0.0,
    ra: Any = None,
    delta: float = 0.5,
    free: str | Iterable[str] = (),
    rmax: Any = None,
    ro: Any = None,
    vo: Any = None,
) -> fitteddf:
    r"""Fit a non-negative DF to measured densities and velocity dispersions.

    As in Van Hese, Baes & Dejonghe (2009, ApJ 690, 1280), F is a sum of components
    that all have the anisotropy

    .. math:: \beta(r) = \frac{\beta_0 + \beta_\infty (r/r_a)^{2\delta}}
                              {1 + (r/r_a)^{2\delta}},

    and their amplitudes solve a quadratic programme (Dejonghe 1989, ApJ 343, 113):

    .. math:: \chi^2 = \sum_m \left(\frac{d_m - \mathrm{model}_m}{\epsilon_m}\right)^2

    plus a penalty on roughness is minimised under the constraint F ≥ 0.

    Parameters
    ----------
    table : Profile, or any table that `read_profile` takes
        Any mix of density, σ_r, surface density and σ_los. Without errors, all
        values have the same relative weight. Dispersions alone do not fix the
        mass, which is then 1 in natural units.
    pot : galpy potential, or a sum of them, optional
        The spherical potential. By default it is that of the fitted density.
    beta0, beta_inf : float
        The anisotropy at the centre and far out, −3.5 ≤ β0 < 1 and −3.5 ≤ β∞ ≤ 1.
    ra : float or Quantity, optional
        The radius at which β is halfway. A plain number is in natural units.
        Unless β is constant, it must be given or be `free`.
    delta : float
        The sharpness of the transition, 0 < δ ≤ 1.
    free : sequence of str
        Those of ``"beta0"``, ``"beta_inf"``, ``"ra"`` and ``"delta"`` to fit,
        starting from the values above and from an `ra` amid the data. The table
        must have a dispersion.
    rmax : float or Quantity, optional
        After the fit, set F to zero above the energy Φ(`rmax`). This lowers the
        density, and the residuals show it, so choose it well outside the data.
    ro, vo : float or Quantity, optional
        The units of distance (kpc) and velocity (km/s); by default those of `pot`.

    Returns
    -------
    fitteddf
        The DF, with its residuals and χ². Physical units are on if the table has
        units.

    Warns
    -----
    AccuracyWarning
        If no non-negative DF with this anisotropy and potential fits the data,
        or if the data hold far more mass than a potential in physical units.
    """
    profile = read_profile(table)
    # A DF without an engine settles the units and checks the potential.
    frame = BaseDF(ZhaoPotential() if pot is None else pot, None, rmax, ro, vo)
    data = profile.in_natural_units(frame._ro, frame._vo)
    ro, vo = _scales_in_use(frame, profile.physical)
    parameters = Parameters(free, data.r_range)
    anisotropy = Anisotropy(
        to_scalar("beta0", beta0),
        to_scalar("beta_inf", beta_inf),
        1.0 if ra is None else to_positive("ra", ra, "length", frame._ro),
        to_scalar("delta", delta),
    )
    if parameters.names and not data.keys() & DISPERSIONS:
        raise ValueError(
            f"free={free!r} needs sigma_r or sigma_los in the table: densities alone "
            "say nothing about the anisotropy"
        )
    varies = parameters.names or anisotropy.beta0 != anisotropy.beta_inf
    if ra is None and varies and "ra" not in parameters.names:
        raise ValueError(
            "ra=None is not allowed where beta varies with radius: give the radius "
            "at which it is halfway, or add 'ra' to free"
        )
    cut, outermost = frame._rmax, data.r_range[1]
    if cut <= outermost:
        raise ValueError(
            f"rmax={frame._show_length(cut)} is out of range: need rmax > "
            f"{frame._show_length(outermost)}, the last radius"
        )
    if pot is None:
        frame = BaseDF(starting_potential(data), None, None, ro, vo)
    _require_within(frame._well, data)

    spline = Spline(*np.log(data.r_range))
    start = starting_coefficients(data, spline, frame._well)
    solver = best_solver(
        data, Shape(frame._well, spline, anisotropy, start), parameters
    )
    density = solver.solve()
    only_dispersions = data.keys() <= set(DISPERSIONS)
    if pot is None:
        frame, density = _self_consistent(solver, density, frame)
    elif only_dispersions:
        density = density.of_unit_mass()
    record = FitRecord(
        profile,
        WellTable.of(frame._well, frame._energy_range),
        density,
        solver.shape.anisotropy,
        pot is None,
        cut if cut < np.inf else None,
        ro,
        vo,
        solver.parameter_errors,
        solver.fitted_count,
    )
    df = fitteddf(record, frame.pot)
    if not solver.has_converged:
        warn_inaccurate(
            "the search for the best fit did not come to rest: free fewer "
            "parameters, or start from other values"
        )
    for name in parameters.at_limits(record.anisotropy):
        warn_inaccurate(
            f"{name}={getattr(df, name):g} is at the end of the range searched: the "
            "data do not determine it, so fix it"
        )
    warn_about_misfit(df)
    if ro is not None and not only_dispersions:
        warn_about_excess_mass(df)
    return df


def potential_from_density(
    table: Any, ro: Any = None, vo: Any = None
) -> DensityPotential:
    r"""Return the potential of a smooth density fitted to a table.

    .. math:: \nabla^2 \Phi = 4 \pi G \rho

    The density is that of the isotropic, self-consistent `fit_profile`, so it has
    a non-negative DF however noisy the table. Beyond the data it turns into power
    laws of finite mass, with slopes of at most 2.5 inside and at least 3.5 outside.

    Parameters
    ----------
    table : Profile, or any table that `read_profile` takes
        It must have a density or a surface density; dispersions are not used.
    ro, vo : float or Quantity, optional
        The units of distance (kpc) and velocity (km/s).

    Returns
    -------
    DensityPotential
        The potential. Physical units are on if the table has units.

    Warns
    -----
    AccuracyWarning
        If the table has a feature, such as a hole, that no such DF can follow.
    """
    profile = read_profile(table)
    densities = {name: profile[name] for name in profile if name not in DISPERSIONS}
    if not densities:
        raise ValueError(
            f"the table has only {' and '.join(profile)}: need a density or a "
            "surface_density"
        )
    return fit_profile(Profile(densities, profile.physical), ro=ro, vo=vo).pot


def _scales_in_use(frame: BaseDF, physical: bool) -> list[float | None]:
    """Return `ro` and `vo` where the table, the call or the potential sets them."""
    own = conversion.get_physical(frame, include_set=True)
    of_pot = conversion.get_physical(frame.pot, include_set=True)
    return [
        float(own[n]) if physical or own[f"{n}Set"] or of_pot[f"{n}Set"] else None
        for n in ("ro", "vo")
    ]


def _require_within(well: Well, data: Profile) -> None:
    low = np.exp(max(well.nodes[0] + _CLEARANCE[0], well.resolved.trusted[0]))
    high = np.exp(min(well.nodes[-1] - _CLEARANCE[1], well.resolved.trusted[1]))
    r = np.array(data.r_range)
    allowed = f"{low:.3g} <= r <= {high:.3g} (natural units) in this potential"
    demand("r", r, (r > low * (1 - 1e-9)) & (r < high), allowed)


def _self_consistent(
    solver: Solver, density: DensityTable, frame: BaseDF
) -> tuple[BaseDF, DensityTable]:
    """Refit in the potential of the last fit, until that no longer changes."""
    ro, vo = _scales_in_use(frame, False)
    s = solver.shape.spline.centres
    earlier, trust = np.inf, 1.0
    for _ in range(_MOST_ROUNDS):
        pot = DensityPotential(density.function(), frame._scale, ro, vo)
        frame = BaseDF(pot, None, None, ro, vo)
        old, new = solver.shape.well, frame._well
        change = np.abs(new.log_vc2(s) - old.log_vc2(s)).max()
        if change < _CONSISTENCY:
            # Where the data press F close to zero, even that change may be too much.
            engine = Engine(FittedDensity(density, new, solver.shape.anisotropy))
            if not negative_radii(engine).size:
                return frame, density
        # Where the rounds overshoot, go only part of the way.
        trust = max(0.7 * trust, 0.3) if change > 0.8 * earlier else trust
        earlier = change
        solver.shape = replace(solver.shape, well=_between(old, new, trust))
        density = solver.solve()
    raise ValueError(
        "pot=None found no self-consistent model: the data contradict the anisotropy, "
        "or each other. Give a potential, and see the residuals of that fit"
    )


def _between(old: Well, new: Well, share: float) -> Well:
    values = share * new.log_vc2(new.nodes) + (1 - share) * old.log_vc2(new.nodes)
    return Well(
        replace(new.resolved, curve=Curve.through(new.nodes, values)), new.centre
    )
