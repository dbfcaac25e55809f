"""The lowered isothermal spheres of King (1966) and Gomez-Leyton & Velazquez (2014).

With W = ψ/σ² measured from the edge, r in King radii and P the regularised
incomplete gamma function,

    ρ ∝ e^W P(g + 3/2, W),    ∇²W = −9 ρ/ρ0.

The truncation g is 0 for Woolley's models, 1 for King's and 2 for Wilson's.

Other codes hand these models over as tables that are too rough to differentiate.
`king_behind` recognises one by fitting W0, g and the King radius to its M(r).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_simpson, solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares
from scipy.special import gammainc

from ...arguments import demand
from ..gravity.edges import end_between, resolve_density
from ..gravity.spheres import DensitySphere
from ..tools import Array, log_radius

Profile = Callable[[Array], Array]

# The range of ln r in which an edge is looked for.
_FIRST, _LAST = -22.0, 110.0
# The largest W0, and the g from which a model has no edge; a fit stays just below it.
_LARGEST_W0, _ENDLESS_G, _LARGEST_FITTED_G = 200, 3.5, 3.499
# The relative error of Poisson's equation, for a model and for a trial in the fit.
_TOLERANCE, _TRIAL_TOLERANCE = 3e-14, 1e-9
# The radii at which a table's edge is sought, and (over that edge) its core.
_OUTWARD, _INWARD = np.geomspace(1.0, 1e12, 121), np.geomspace(1e-12, 1.0, 121)
# A ρ r³ that is this far below its peak just before it vanishes has only underflowed.
_FADED = 1e-20
# The ln(r / edge) on which a density is integrated, if the table has no force.
_MASS_NODES = np.linspace(-40.0, 0.0, 4001)
# The mean density of a harmonic core falls by 1% within a tenth of the radius at which
# it has halved. A table in which it changes by more than 3% there has no such core.
_INTO_CORE, _CORE_CHANGE = 10, 0.03
# The radii that are fitted, the least ln W0, and the bounds on the fit's differences
# and evaluations.
_FITTED_RADII, _LEAST_LOG_W0 = 40, -5.0
_FIT_OPTIONS = {"diff_step": 1e-6, "max_nfev": 40}
# AGAMA's own tables of these models have the enclosed mass to about 2e-4.
_RECOGNISED = 1e-3
# The weight of W at the edge, and the misfit allowed: for the mass alone, then both.
_STAGES = (0.0, 10 * _RECOGNISED), (0.1, _RECOGNISED)


class _Solution:
    """Poisson's equation in s = ln r, for two variables that are constant in the core.

    y = ((W0 − W) / r², |dW/dr| / r),    dy/ds = (y₁ − 2y₀, 9 ρ/ρ0 − 3y₁).
    """

    def __init__(self, W0: float, g: float, tolerance: float):
        self._W0, self._order = W0, g + 1.5
        self._central = gammainc(self._order, W0)

        def rates(s: float, y: Array) -> tuple[float, float]:
            density = self._density_at(y[0] * math.exp(2 * s))
            return y[1] - 2 * y[0], 9 * density - 3 * y[1]

        def ends(s: float, y: Array) -> float:
            return W0 - y[0] * math.exp(2 * s)

        ends.terminal = True  # type: ignore[attr-defined]
        options = {"rtol": tolerance, "atol": 0.0, "max_step": 1.0, "events": ends}
        found = solve_ivp(
            rates, (_FIRST, _LAST), (1.5, 3.0), "DOP853", dense_output=True, **options
        )
        self._values, self._last = found.sol, found.t[-1]
        self.has_edge, self.edge = found.status == 1, math.exp(self._last)

    def density(self, r: Array) -> Array:
        """Return ρ/ρ0."""
        return self._density_at(self._times_power(r, 0, 2)) * (r < self.edge)

    def mass(self, r: Array) -> Array:
        """Return M(r) in units of σ² times the King radius."""
        return self._times_power(r, 1, 3)

    def binding(self, r: Array) -> Array:
        """Return W, which is that of a point mass beyond the edge."""
        fall = self.mass(r) * np.maximum(1 / self.edge - 1 / r, 0.0)
        return self._W0 - self._times_power(r, 0, 2) - fall

    def _density_at(self, above_centre: Array) -> Array:
        W = np.maximum(self._W0 - above_centre, 0.0)
        return np.exp(W - self._W0) * gammainc(self._order, W) / self._central

    def _times_power(self, r: Array, row: int, power: int) -> Array:
        values = self._values(np.clip(log_radius(np.ravel(r)), _FIRST, self._last))
        return values[row].reshape(np.shape(r)) * np.minimum(r, self.edge) ** power


def king_sphere(
    W0: float, mass: float, edge: float, truncation: float = 1.0
) -> tuple[DensitySphere, float]:
    """Return the model that has `mass` and ends at `edge`, and its King radius."""
    demand("W0", W0, 0 < W0 <= _LARGEST_W0, f"0 < W0 <= {_LARGEST_W0}")
    allowed = f"0 <= truncation < {_ENDLESS_G}"
    demand("truncation", truncation, 0 <= truncation < _ENDLESS_G, allowed)
    model = _Solution(W0, truncation, _TOLERANCE)
    demand("W0", W0, model.has_edge, f"a W0 that ends with truncation={truncation:g}")
    core = edge / model.edge
    central = 9 / (4 * np.pi) * mass / model.mass(np.array(model.edge)) / core**3
    table = resolve_density(
        lambda r: central * model.density(r / core), np.log(min(core, edge)), "W0", edge
    )
    return DensitySphere(table), core


def king_behind(
    density: Profile, vc2: Profile | None, scale: float
) -> DensitySphere | None:
    """Return the model of this family that a rough table stands for, if any."""
    r = scale * _OUTWARD
    rate = density(r) * r**3
    last = np.flatnonzero(rate).max(initial=0)
    if last == r.size - 1 or abs(rate[max(last - 3, 0)]) <= _FADED * rate.max():
        return None
    edge = end_between(lambda r: density(r) != 0, *r[last : last + 2])
    if vc2:
        return _fitted(lambda r: r * vc2(r), edge)
    s = np.log(edge) + _MASS_NODES
    mass = cumulative_simpson(4 * np.pi * density(np.exp(s)) * np.exp(3 * s), x=s)
    logs = CubicSpline(s[1:], np.log(np.maximum(mass, 1e-300)))
    return _fitted(lambda r: np.exp(logs(np.log(r))), edge)


def _fitted(mass: Profile, edge: float) -> DensitySphere | None:
    """Return the model that has this M(r) and `edge`, if there is one."""
    r = edge * _INWARD
    mean = mass(r) / r**3
    if not (mean > 0).all() or not 0.5 * mean[0] > mean[-1]:
        return None
    half = r[np.argmax(mean < 0.5 * mean[0])]
    r = np.geomspace(half / _INTO_CORE, edge, _FITTED_RADII)
    logs = np.log(mass(r))
    if not abs(logs[0] - np.log(mean[0] * r[0] ** 3)) < _CORE_CHANGE:
        return None

    def misses(x: Array, weight: float) -> Array:
        """Return the residuals for x = (ln W0, g, ln of the King radius)."""
        model = _Solution(np.exp(x[0]), x[1], _TRIAL_TOLERANCE)
        scaled = r / np.exp(x[2])
        shape = np.log(model.mass(scaled))
        # The mass hardly tells where a faint model ends, but W there does.
        beyond = model.binding(scaled[-1:]) * scaled[-1] / np.exp(shape[-1])
        return np.append(shape - shape[-1] - logs + logs[-1], weight * beyond)

    lower = [_LEAST_LOG_W0, 0.0, -np.inf]
    upper = [np.log(_LARGEST_W0), _LARGEST_FITTED_G, np.inf]
    # A first guess: King's g, and a W0 that grows with the concentration.
    start = np.log(np.clip(1.2 * np.log(edge / half) + 1, 1, 12)), 1.0, np.log(half)
    for weight, allowed in _STAGES:
        found = least_squares(
            misses, start, bounds=(lower, upper), args=(weight,), **_FIT_OPTIONS
        )
        start = found.x
        if not np.abs(found.fun).max() < allowed:
            return None
    W0, g = np.exp(found.x[0]), found.x[1]
    return king_sphere(W0, float(np.exp(logs[-1])), edge, g)[0]
