"""The mass within given radii, of a DF that is known as a function of λ and η.

This is the inner loop of the adiabatic iteration, so it has fixed nodes. With ϑ the
angle of the velocity from the radius, and η_max = r v / L_c(E),

    ρ(r) = 4π ∫ v A(E, η_max) dE,    A(E, η_max) = ∫ F(E, η_max sin ϑ) sin ϑ dϑ.

F is taken on one grid of energies and circularities, for all radii. Then A is a fixed
linear map of each row, and only has to be interpolated to the η_max of each radius.
"""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, make_interp_spline

from ..gravity.orbits import log_circular_l
from ..gravity.potential_table import PotentialTable
from ..tools import Array
from ..tools.curve import Curve
from ..tools.quadrature import gauss, panels
from .actions import Surface

# The least ln η, for orbits that pass from the scale radius through the innermost one.
# The steps in ln η grow from the other end, in proportion to its size beyond this.
_LEAST_LOG_ETA, _EVEN_LOG_ETA = -34.0, 1.8
_DEGREE = 5
# The nodes between two radii, for the integrals over energy and over radius.
_POINTS = 6
# ln of the mass per ln r is interpolated until that has fallen so far below its peak.
# Beyond, where it may vanish, only absolute errors count.
_FADED = 0.05


def log_enclosed_mass(
    F: Surface, potential: PotentialTable, s: Array, columns: int
) -> Array:
    """Return ln M at the rising s = ln r, from F at so many `columns` of η.

    Only the orbits that stay inside the last radius are counted.
    """
    rate = (
        4 * np.pi * np.exp(3 * s) * np.append(_density(F, potential, s, columns), 0.0)
    )
    peak = rate.argmax()
    stop = peak + np.argmax(rate[peak:] < _FADED * rate[peak])
    x, weights = panels(s, _POINTS)
    logs = Curve.through(s[:stop], np.log(rate[:stop]), degree=_DEGREE)
    inner = x < s[max(peak, stop - _DEGREE)]
    values = make_interp_spline(s, rate, _DEGREE)(x)
    values[inner] = np.exp(logs(x[inner]))
    shells = (values * weights).reshape(-1, _POINTS).sum(axis=1)
    return np.log(np.cumsum(np.append(rate[0] / logs.slopes[0], shells)))


def _density(F: Surface, potential: PotentialTable, s: Array, columns: int) -> Array:
    """Return ρ at all `s` but the last."""
    # An energy is named by the radius at which it is that of rest. The square absorbs
    # the root with which v rises from the start of the first interval.
    (u, weights), widths = gauss(_POINTS), np.diff(s)[:, None]
    rest = np.ravel(s[:-1, None] + widths * u**2)
    steps = np.ravel(2 * widths * u * weights) * potential.vc2(rest)
    binding, above_centre = potential.binding(rest), potential.above_centre(rest)
    log_l = log_circular_l(
        potential, potential.circular_s_of_energy(binding, above_centre)
    )
    nodes, knots, to_angular_mean = _angular_map(columns)
    values = F(log_l[:, None], np.exp(nodes))
    coefficients = np.einsum("ej,jk->ek", values, to_angular_mean)

    kinetic = potential.kinetic_energy(binding, above_centre, s[:-1, None])
    radius, energy = np.nonzero(rest > s[:-1, None])
    v = np.sqrt(2 * kinetic[radius, energy])
    log_eta = np.clip(s[radius] + np.log(v) - log_l[energy], nodes[0], 0.0)
    basis = BSpline.design_matrix(log_eta, knots, _DEGREE)
    terms = basis.data * coefficients[energy.repeat(_DEGREE + 1), basis.indices]
    A = terms.reshape(-1, _DEGREE + 1).sum(axis=1)
    return 4 * np.pi * np.bincount(radius, v * A * steps[energy]).astype(float)


@cache
def _angular_map(columns: int) -> tuple[Array, Array, Array]:
    """Return nodes and knots in ln η, and the spline of A for F = 1 at each node."""
    reach = np.arcsinh(_LEAST_LOG_ETA / _EVEN_LOG_ETA)
    nodes = _EVEN_LOG_ETA * np.sinh(np.linspace(reach, 0.0, columns))
    unit = make_interp_spline(nodes, np.eye(columns), _DEGREE)
    # With sin ϑ = sech t the integrand is even in t, as the midpoint rule wants it.
    step = nodes[-1] - nodes[-2]
    t = np.arange(step / 2, -_LEAST_LOG_ETA, step)
    log_eta = np.maximum(nodes[:, None] - np.log(np.cosh(t)), nodes[0])
    basis = BSpline.design_matrix(log_eta.ravel(), unit.t, _DEGREE)
    means = sparse.kron(sparse.eye(columns), [step / np.cosh(t) ** 2]) @ basis @ unit.c
    return nodes, unit.t, np.einsum("ki,ij->jk", unit.c, means)
