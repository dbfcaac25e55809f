"""The distribution of one component of the velocity, for a mixture with no cut.

The density is ρ = f(ψ) g(r), and F is a mixture of Cuddeford models with the weights
K(u) (see `mixture_integral`). Their constant anisotropy b may be any that is below
β(r). With b = −k, a whole number, each is a polynomial in the velocities times a
function of Q = ψ − [v_r² + (1 + ux) v_T²]/2, where x = r²/r_a². Q is constant on
ellipsoids, and the integral over a plane is closed. For the component v along a line at
the angle α to the radius, and with D^½ the half derivative in ψ,

    dρ/dv = ∫ du K(u) x^k (1 + ux)^(−1−k) / (√(2π) A)
            × Σ_i a_i(cos²α′) (T sin²α′)^i χ^(i)(ψ − T),        χ = D^½ f,

    A² = (1 + ux cos²α) / (1 + ux),       T = v² / 2A²,       cos α′ = cos α / A.

A is the ellipsoid's extent along the line, over that along the radius, and T is the
least ψ − Q on the plane. The polynomial a_i is the coefficient of λ^k in
λ^i (1 − λ)^−½ (1 − λ cos²α′)^(−i−½) / i!, for i = 0 … k. Carollo, de Zeeuw & van der
Marel (1995) treat k = 0 with one u, which is an Osipkov-Merritt model.

The range of u is split into `branches` on which K is smooth. On each, η runs from 0 to
∞ in u = (start + η) / (1 + bounded η), where start and bounded are 0 or 1.

The derivatives of χ span hundreds of decades and may change sign. So they are held as
the ratios q_i = S^i χ^(i) / χ against z = ln((ψ0 − ψ)/ψ), with the scale S = −dψ/dz.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import binom

from ..inversion.mixture_df import MixtureDF
from ..inversion.phi import EnergyFactor
from ..tools import Array
from ..tools.compiling import compiled, compiled_where_called
from ..tools.curve import Curve, Pieces, curve_at, curves_at
from ..tools.elementary import exp, log
from ..tools.quadrature import COARSEST_STEP, efolds_for, line_nodes
from .branches import Branch, branches

# The trapezoid rule with a branch's own `step` errs by e^−18.4 = 1e-8, and that
# exponent is inversely proportional to the step.
_KERNEL_EFOLDS = 18.4
# How far the even steps reach past the outermost feature, in ln η.
_MARGIN = 1.0
# An end of the range of u that lies further than this in ln η past the last feature is
# reached by the rule's tail, since little weight is left there.
_DISTANT = 5.0
# A β this close to a whole number is one: the weight between is lost in round-off.
_WHOLE = 1e-6
# An integral that vanishes more slowly than this power would need too many nodes.
_LEAST_POWER = 1e-3
# A delta function is one node, at an η that is as good as zero.
_LOG_ZERO = -200.0
# The nodes of this many points stay in the processor's cache.
_AT_ONCE = 64


class _Points(NamedTuple):
    """The places and the velocities at which dρ/dv is wanted."""

    x: Array
    cos2: Array
    sin2: Array
    #: v²/2, ψ and ψ0 − ψ.
    kinetic: Array
    psi: Array
    above_centre: Array


class _Bound(NamedTuple):
    """The points whose planes hold bound orbits of a branch.

    (ψ − T)(1 + ux cos²α)(1 + bounded η) is the line `intercept` + η × `slope`.
    """

    point: NDArray
    intercept: Array
    slope: Array


class Ellipsoids:
    """dρ/dv from the augmented density."""

    def __init__(self, F: MixtureDF):
        self._F, anisotropy = F, F.anisotropy.rounded(_WHOLE)
        k = -anisotropy.whole_b
        self._branches, self._polynomials = branches(anisotropy, k), _polynomials(k)
        self._chi = chi = EnergyFactor(F.density, 0.5)
        curves = [chi.log, *_derivative_ratios(chi.log, k)]
        #: ln χ and the ratios, which share their nodes.
        self._curves = *chi.log.pieces[:2], np.array([c.pieces[2] for c in curves])
        #: The integral over u vanishes as this power where ψ − T does.
        self._end_power = max(chi.outer_power - k, _LEAST_POWER)

    def __call__(
        self,
        s: Array,
        cos2: Array,
        sin2: Array,
        v: Array,
        s_energy: Array | None = None,
        *,
        tolerance: float = 1e-5,
    ) -> Array:
        """Return dρ/dv at s = ln r, for flat arrays of cos²α, sin²α and v.

        If the potential is flattened, it has the spherical one's value at `s_energy`.
        """
        F, kinetic, efolds = self._F, v * v / 2, efolds_for(tolerance)
        x = np.exp(2 * s) / F.anisotropy.radius**2
        s = s if s_energy is None else s_energy
        psi, above_centre = F.support.binding(s), F.support.above_centre(s)
        points = _Points(x, cos2.copy(), sin2.copy(), kinetic, psi, above_centre)
        # χ falls like e^−T, which is analytic within π/2 of the real ln u. The
        # trapezoid rule then errs by a few e^(−π²/step). A taper falls faster, and
        # needs finer steps.
        step, span = np.inf, np.empty((2, 0))
        if any(branch.rise for branch in self._branches):
            step = np.pi**2 * math.sqrt(F.phi.logit_step / COARSEST_STEP)
            # The ln u at which T has grown enough to change χ, and at which A stops
            # changing.
            steepness = 1 + kinetic / self._chi.scale(psi, above_centre, kinetic)
            span = np.array([-log(x * steepness), -log(x * cos2)])
        out = np.zeros(s.size)
        for branch in self._branches:
            _add_integrals(
                points,
                span,
                min(step, _KERNEL_EFOLDS * branch.step) / (efolds + 1),
                -math.log(tolerance),
                branch,
                self._end_power,
                self._curves,
                self._polynomials,
                out,
            )
        return out / math.sqrt(2 * math.pi)


@lru_cache
def _polynomials(k: int) -> Array:
    """Return a_i in row i, by rising powers of cos²α′."""
    rows = np.zeros((k + 1, k + 1))
    for i, row in enumerate(rows):
        j = np.arange(k - i + 1)
        row[j] = binom(j - 0.5, j)[::-1] * binom(i + j - 0.5, j) / math.factorial(i)
    return rows


def _derivative_ratios(log_chi: Curve, k: int) -> list[Curve]:
    """Return q_i = S^i χ^(i) / χ as functions of z, for i = 1 … k.

    Since d/dψ = −(1/S) d/dz and d ln S/dz = −tanh(z/2),

        q_(i+1) = −q_i′ − q_i [(ln χ)′ + i tanh(z/2)].
    """
    ratios: list[Curve] = []

    def following(z: Array) -> Array:
        q, slope = ratios[-1].taylor(z, 1) if ratios else (1.0, 0.0)
        return -slope - q * (log_chi.taylor(z, 1)[1] + len(ratios) * np.tanh(z / 2))

    for _ in range(k):
        ratios.append(Curve.piecewise(following, log_chi.nodes, (0.0, 0.0)))
    return ratios


@compiled
def _add_integrals(
    points: _Points,
    span: Array,
    step: float,
    efolds: float,
    branch: Branch,
    end_power: float,
    curves: Pieces,
    polynomials: Array,
    out: Array,
) -> None:
    """Add √(2π) times the part of dρ/dv that `branch` holds, at each point."""
    for first in range(0, out.size, _AT_ONCE):
        bound = _bound(points, first, min(first + _AT_ONCE, out.size), branch)
        if branch.rise:
            rules = _rules(bound, span, branch, end_power)
            row, t, weights = line_nodes(rules, step, efolds)
        else:
            row, weights = np.arange(bound.point.size), np.ones(bound.point.size)
            t = np.full(row.size, _LOG_ZERO)
        values = _integrand(points, bound, row, t, branch, curves, polynomials)
        for j in range(t.size):
            out[np.uint64(bound.point[np.uint64(row[j])])] += weights[j] * values[j]


@compiled_where_called
def _bound(points: _Points, first: int, stop: int, branch: Branch) -> _Bound:
    index, count = np.empty(stop - first, np.int64), 0
    intercept, slope = np.empty(index.size), np.empty(index.size)
    for i in range(first, stop):
        # (ψ − T)(1 + ux cos²α) = constant + u × linear.
        constant = points.psi[i] - points.kinetic[i]
        linear = points.x[i] * (points.psi[i] * points.cos2[i] - points.kinetic[i])
        index[count], intercept[count] = i, constant + branch.start * linear
        slope[count] = linear + branch.bounded * constant
        count += intercept[count] > 0
    return _Bound(index[:count], intercept[:count], slope[:count])


@compiled_where_called
def _rules(bound: _Bound, span: Array, branch: Branch, end_power: float) -> Array:
    """Return the `double_exponential` rule of each point.

    Its even steps cover the `span` from where χ starts to fall to where A has become
    constant, or to the end at which ψ − T vanishes.
    """
    rules, ends = np.empty((bound.point.size, 4)), log(bound.intercept / -bound.slope)
    for n, i in enumerate(bound.point):
        low, fall = min(span[0, i], branch.low), branch.fall
        high = branch.high if branch.bounded else min(max(span[1, i], 0.0), -_LOG_ZERO)
        if bound.slope[n] < 0:
            low, fall = min(low, ends[n]), min(fall, end_power)
            if ends[n] < high + _DISTANT:
                high, fall = ends[n], end_power
        rules[n, 0], rules[n, 1] = low - _MARGIN, high + _MARGIN
        rules[n, 2], rules[n, 3] = branch.rise, fall
    return rules


@compiled_where_called
def _integrand(
    points: _Points,
    bound: _Bound,
    row: NDArray,
    t: Array,
    branch: Branch,
    curves: Pieces,
    polynomials: Array,
) -> Array:
    """Return the integrand over t, where 1/η = e^−t + 1/η_end.

    η_end is where ψ − T vanishes, if it does. So t runs over the whole line, and the
    integrand is a power of e^t at both ends.
    """
    k, eta, exp_z = len(polynomials) - 1, exp(t), np.empty(t.size)
    factor, cos2_prime, argument = np.empty(t.size), np.empty(t.size), np.empty(t.size)
    x_share = np.empty(t.size)
    for j in range(t.size):
        n = np.uint64(row[j])
        p = np.uint64(bound.point[n])
        intercept, slope = bound.intercept[n], bound.slope[n]
        x, cos2 = points.x[p], points.cos2[p]
        # 1 − η/η_end, which is also d ln η/dt.
        rest = intercept / (intercept - min(slope, 0.0) * eta[j])
        eta[j] *= rest
        # Each times the denominator of u: `one` is 1, `across` is 1 + ux, `along` is
        # 1 + ux cos²α, and `below_escape` is (ψ − T)(1 + ux cos²α).
        one, ux = 1 + branch.bounded * eta[j], (branch.start + eta[j]) * x
        across, along = one + ux, one + ux * cos2
        below_escape = intercept * rest + max(slope, 0.0) * eta[j]
        over_along = 1 / along
        over_a2 = across * over_along
        kinetic = points.kinetic[p] * over_a2
        inverse_q, above_centre = along / below_escape, points.above_centre[p] + kinetic
        exp_z[j] = above_centre * inverse_q
        cos2_prime[j] = cos2 * over_a2
        # T sin²α′ / S, the variable of the series.
        argument[j] = kinetic * points.sin2[p] * one * over_along
        argument[j] *= inverse_q + 1 / above_centre
        # x^k (1 + ux)^(−1−k) / A × d ln η/dt is `factor` × `x_share`^k. If u has no
        # bound, that also restores the (1 + η)^(1+k) by which `log_weight` was divided.
        share = (1 + eta[j]) / across
        factor[j], x_share[j] = rest * share * np.sqrt(over_a2), x * share

    log_chi_and_ratios, series = curves_at(curves, log(exp_z)), np.zeros(t.size)
    # Σ a_i argument^i q_i by Horner's rule, in which q_0 = 1.
    for i in range(k, -1, -1):
        a, q = np.zeros(t.size), log_chi_and_ratios[i]
        for coefficient in polynomials[i, k - i :: -1]:
            for j in range(t.size):
                a[j] = a[j] * cos2_prime[j] + coefficient
        for j in range(t.size):
            series[j] = series[j] * argument[j] + a[j] * (q[j] if i else 1.0)
            factor[j] *= x_share[j] if i else 1.0
    logs = log_chi_and_ratios[0]
    if branch.rise:
        logs += curve_at(branch.log_weight, log(eta))
    values = exp(logs)
    for j in range(t.size):
        # Where χ has underflowed, the series may have overflowed.
        values[j] = values[j] * factor[j] * series[j] if values[j] else 0.0
    return values
