"""The anisotropy that a number, a function of r or a table asks for."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyfit
from numpy.typing import ArrayLike
from scipy.ndimage import binary_dilation
from scipy.optimize import least_squares
from scipy.special import expit, logit

from ..arguments import ArgumentTypeError, as_array, as_choice, demand, refusal
from ..errors import NEAREST_REMEDY, Lengths, NegativeDFError, warn_inaccurate
from .gravity.spheres import Sphere
from .inversion.anisotropy import LEAST_BETA, Anisotropy, Samples
from .inversion.baes_van_hese import BaesVanHese
from .inversion.kernel_fit import (
    CONVERGED,
    TOLERANCE,
    Wanted,
    matching,
    nearest,
    steepest_rise,
    steepness,
)
from .tools import Array
from .tools.mesh import run_around

#: A number, a function of r, or the radii and the values of a table.
Beta: TypeAlias = float | Callable[[Array], ArrayLike] | tuple[ArrayLike, ArrayLike]
# β at r = 0 and at ∞, where the user has stated them.
_Limits: TypeAlias = tuple[float | None, float | None]

# A function is asked from 1e-20 to 1e20 scale radii, in steps that see any feature
# that a mixture could have.
_GRID_STEP = 1 / 16
_GRID = np.arange(-46, 46, _GRID_STEP)
# Further than 1e6 scale radii either way, a value that is not finite is an overflow.
_OVERFLOW = np.log(1e6)
# A spline needs b, and so LEAST_BETA, to lie below β, and F needs β < 1 at the centre.
_LOWEST, _HIGHEST_CENTRAL = LEAST_BETA + 0.1, 0.99
# Four parameters are worth refining if their first guess is this close.
_CLOSE = 0.01
# A table with no more decimals than this is meant as it stands, and not as rounded.
_EXACT_DECIMALS = 2
# How far in ln r from a feature that is too sharp the miss may be largest.
_RINGING = 3.0
# A limit is extrapolated from so many rows, this far apart in ln r, and by at most so
# many times as much as they differ.
_MOST_ROWS, _ROW_STEP, _FARTHEST = 7, 0.25, 2.0
_PLAIN = Lengths()


def anisotropy_of(
    beta: Beta,
    tracer: Sphere | None = None,
    rmax: float = np.inf,
    show: Lengths = _PLAIN,
    negative: str = "refuse",
    label: str = "",
) -> Anisotropy:
    """Return the anisotropy that meets `beta` to 1e-6, in the caller's unit of length.

    Beyond a table, β goes on smoothly to a limit. So does a function that leaves the
    allowed range beyond `rmax` or the edge of `tracer`. If no mixture has
    this β(r), raise `NegativeDFError`, or for `negative` = "nearest" warn.
    """
    as_choice("negative", negative, ("refuse", "nearest"))
    limits: _Limits
    if callable(beta):
        asked = _sampled(beta, tracer, rmax, show)
        limits = (None, None)
        tolerance = TOLERANCE
    elif isinstance(beta, str) or not np.iterable(beta):
        return _constant(beta)
    else:
        asked, limits, tolerance = _tabulated(beta)
    s, values = asked
    outside = (values < LEAST_BETA - CONVERGED) | (values > 1 + CONVERGED)
    if outside.any() and negative == "refuse":
        # Name the radius at which β leaves its range, not an end of the grid.
        turns = np.flatnonzero(outside & binary_dilation(~outside))
        i = turns[0] if turns.size else s.size // 2
        raise ValueError(
            f"{label}beta={values[i]:.8g} at r={show(np.exp(s[i]))} is out of range: "
            f"need {LEAST_BETA} <= beta <= 1 at all radii"
        )
    if not outside.any() and (known := _four_parameters(asked, limits)):
        return known
    samples = Samples(s, np.clip(values, _LOWEST, 1.0))
    has_end = min(rmax, tracer.edge if tracer else np.inf) < np.inf
    wanted = Wanted(samples, _limits(samples, limits, tracer), tolerance, has_end)
    if tracer and negative == "nearest":
        # A small change of β is nearer than the change of ρ that a low b may need.
        wanted = Wanted(*wanted[:4], _least_b(tracer, wanted.limits[1]))
    is_changed = np.abs(samples.beta - values).max() > CONVERGED
    if not is_changed and (found := matching(wanted)):
        return found
    found = nearest(wanted, asked)
    if negative == "refuse":
        cause = _cause(asked, found.beta(s), show)
        raise NegativeDFError(
            f"{label}No mixture with F >= 0 has this beta(r): {cause}. "
            f"{NEAREST_REMEDY} In it, {found.describe_miss(show)}."
        )
    warn_inaccurate(
        f"{label}this is the nearest beta(r) that a mixture can have: "
        f"{found.describe_miss(show)}"
    )
    return found


def of_four_parameters(
    beta0: float,
    beta_inf: float,
    ra: float,
    delta: float,
    show: Lengths = _PLAIN,
    negative: str = "refuse",
    label: str = "",
    tracer: Sphere | None = None,
) -> Anisotropy:
    """Return the anisotropy of Baes & Van Hese, for any δ > 0.

    Above δ = 1 it has no exact K, and is met as any other function is.
    """
    demand("delta", delta, 0 < delta < np.inf, "0 < delta < inf")
    checked = BaesVanHese(beta0, beta_inf, ra, min(delta, 1.0))
    if delta <= 1 or beta0 == beta_inf:
        return checked

    def beta(r: Array) -> Array:
        return beta0 + (beta_inf - beta0) * expit(2 * delta * np.log(r / ra))

    label += f"delta={delta:g} is above 1. "
    return anisotropy_of(beta, tracer, show=show, negative=negative, label=label)


def _constant(beta: object) -> BaesVanHese:
    try:
        value = float(as_array("beta", beta))  # type: ignore[arg-type]
    except ArgumentTypeError:
        raise _wrong_kind(beta) from None
    demand("beta", value, LEAST_BETA <= value < 1, f"{LEAST_BETA} <= beta < 1")
    return BaesVanHese(value, value, 1.0, 0.5)


def _wrong_kind(beta: object) -> ValueError:
    allowed = "a number, a function of r, or a pair of arrays (r, beta) of equal length"
    return refusal("beta", beta, allowed, ArgumentTypeError)


def _sampled(
    function: Callable[[Array], ArrayLike],
    tracer: Sphere | None,
    rmax: float,
    show: Lengths,
) -> Samples:
    """Return the values of a user's function at all radii that count."""
    centre = np.log(getattr(tracer, "scale", 1.0))
    s = centre + _GRID
    values = _values_at(function, np.exp(s))
    is_allowed = (values >= LEAST_BETA) & (values <= 1 + CONVERGED)
    beyond = s > np.log(min(rmax, tracer.edge if tracer else np.inf)) + _GRID_STEP
    kept = ~beyond | is_allowed[beyond].all()
    overflows = ~np.isfinite(values) & (np.abs(s - centre) > _OVERFLOW)
    run = run_around(~overflows, s.size // 2)
    s, values, kept = s[run], values[run], kept[run]
    if (missing := s[kept & ~np.isfinite(values)]).size:
        radius = np.exp(missing[np.abs(missing - centre).argmin()])
        raise ValueError(
            f"beta(r) is not finite at r={show(radius)}: "
            "need a value at every radius, or a pair of arrays (r, beta)"
        )
    return Samples(s[kept], values[kept])


def _values_at(function: Callable[[Array], ArrayLike], r: Array) -> Array:
    """Call a function that may take only one radius at a time, and may overflow."""

    def at_one(radius: float) -> ArrayLike:
        try:
            return function(radius)  # type: ignore[arg-type]
        except ArithmeticError:
            return np.nan

    values: Any
    with np.errstate(all="ignore"):
        try:
            values = function(r.copy())
        except (TypeError, ValueError):
            try:
                values = [at_one(radius) for radius in r]
            except (TypeError, ValueError) as error:
                raise ArgumentTypeError(
                    f"beta(r) raised {error!r}: need a function that takes any plain "
                    "number r > 0, in the unit of other plain lengths, or a pair of "
                    "arrays (r, beta)"
                ) from error
    try:
        # A Quantity must have no unit; NaN is dealt with by the caller.
        plain = np.asarray(values.to_value("") if hasattr(values, "unit") else values)
        return np.broadcast_to(plain.astype(float, casting="same_kind"), r.shape)
    except (TypeError, ValueError):
        raise ArgumentTypeError(
            "beta(r) must return one real number without a unit for each radius, but "
            f"gave {np.ravel(values)[:1]} in the shape {np.shape(values)} for {r.shape}"
        ) from None


def _tabulated(
    table: tuple[ArrayLike, ArrayLike],
) -> tuple[Samples, _Limits, float]:
    """Return the rows, the values at r = 0 and ∞ if it has them, and their rounding."""
    if len(table) != 2:
        raise _wrong_kind(table)
    r, beta = as_array("the r of beta", table[0]), as_array("beta", table[1])
    if r.ndim != 1 or r.shape != beta.shape:
        raise _wrong_kind(table)
    demand("the r of beta", r, r >= 0, "r >= 0")
    demand("beta", beta, np.isfinite(beta), "finite values")
    order = np.argsort(r)
    r, beta = r[order], beta[order]
    demand("the r of beta", r[1:], r[1:] > r[:-1], "each radius only once")
    rows = (r > 0) & (r < np.inf)
    if rows.sum() < 2:
        raise refusal("beta", table, "a table with at least two radii, 0 < r < inf")
    ends = [None if rows[i] else float(beta[i]) for i in (0, -1)]
    # The last decimal is twice the error of rounding, which no smooth curve follows.
    decimals = next((n for n in range(7) if np.array_equal(beta.round(n), beta)), 6)
    tolerance = 10.0**-decimals if decimals > _EXACT_DECIMALS else TOLERANCE
    return Samples(np.log(r[rows]), beta[rows]), (ends[0], ends[1]), tolerance


def _limits(
    samples: Samples, known: _Limits, tracer: Sphere | None
) -> tuple[float, float]:
    """Return β at 0 and at ∞, which are ours to choose where they are not `known`."""
    s, beta = samples
    central, outer = known
    if central is None:
        central = _extrapolated(s, beta)
        if tracer and abs(central - beta[0]) > CONVERGED:
            # Our choice must not break γ ≥ 2β at the centre (An & Evans 2006).
            r = max(np.exp(s[0] - 10), 2 * tracer.innermost) * np.exp([0, 1])
            slope = -float(np.diff(np.log(tracer.density(r)))[0])
            central = min(central, round(slope / 2, 3))
    if outer is None:
        outer = _extrapolated(-s[::-1], beta[::-1])
    return float(np.clip(central, _LOWEST, _HIGHEST_CENTRAL)), float(
        np.clip(outer, _LOWEST, 1.0)
    )


def _least_b(tracer: Sphere, outer: float) -> float:
    """Return a b for which ρ surely falls steeply enough far out.

    Around a finite mass that needs a slope of 2 β(∞) + 1/2 − b.
    """
    if tracer.edge < np.inf:
        return np.inf
    with np.errstate(all="ignore"):
        r = getattr(tracer, "scale", 1.0) * np.exp(_OVERFLOW + np.array([0, 1]))
        slope = -np.diff(np.log(tracer.density(r)))[0]
    return float(2 * outer + 0.5 - slope) if np.isfinite(slope) else LEAST_BETA


def _extrapolated(s: Array, beta: Array) -> float:
    """Return β at r = 0, from the polynomial in r or in r² that has converged best."""
    count = np.arange(_MOST_ROWS)
    rows = np.searchsorted(s, s[0] + _ROW_STEP * count)
    rows = np.maximum.accumulate(rows - count) + count
    rows = rows[rows < s.size]
    change = np.abs(beta[rows] - beta[0]).max()
    if change < CONVERGED:
        return round(float(beta[0]), 7) + 0.0
    # Where the rows are few or noisy, the first is as good as any extrapolation.
    value, error = beta[0], change
    for power in (1, 2):
        x = np.exp(power * (s[rows] - s[0]))
        values = [_at_zero(x[:n], beta[rows[:n]]) for n in range(2, rows.size + 1)]
        for before, after in pairwise(values):
            if (
                abs(after - before) < error
                and abs(after - beta[0]) < _FARTHEST * change
            ):
                value, error = after, abs(after - before)
    # The roundest number within the error, and well short of 1.
    value = min(
        round(value, max(int(-np.log10(error + CONVERGED)), 2)), (1 + beta[0]) / 2
    )
    return float(value) + 0.0


def _at_zero(x: Array, y: Array) -> float:
    """Return the polynomial through the points at x = 0, by Lagrange's formula."""
    same = np.eye(x.size, dtype=bool)
    factors = np.where(same, 1.0, x / (x - x[:, None] + same))
    return float(factors.prod(axis=1) @ y)


def _four_parameters(samples: Samples, limits: _Limits) -> BaesVanHese | None:
    """Return the four parameters that give these very values, if there are any.

    Their K is known exactly, even where it is singular and no spline could follow it.
    """
    s, beta = samples
    ends = _limits(samples, limits, None)
    with np.errstate(all="ignore"):
        logits = logit((beta - ends[0]) / (ends[1] - ends[0]))
    amid = np.abs(logits) < 3
    if np.ptp(np.append(beta, ends)) < CONVERGED:
        return _constant(round(float(beta[0]), 9) + 0.0)
    if amid.sum() < 2:
        return None
    offset, slope = polyfit(s[amid], logits[amid], 1)

    def misses(x: Array) -> Array:
        return x[0] + (x[1] - x[0]) * expit(2 * x[3] * (s - x[2])) - beta

    if not slope > 0:
        return None
    x = np.array([*ends, -offset / slope, slope / 2])
    if CONVERGED / 100 < np.abs(misses(x)).max() < _CLOSE and s.size > x.size:
        x = least_squares(misses, x, method="lm").x
    # So that a limit or a δ that was meant to be 0 or 1 comes out as that.
    x[[0, 1, 3]] = np.round(x[[0, 1, 3]], 7) + 0.0
    is_allowed = x[:2].min() >= LEAST_BETA and x[0] < 1 and x[1] <= 1 and 0 < x[3] <= 1
    stated = [abs(end - x[i]) for i, end in enumerate(limits) if end is not None]
    if not is_allowed or max([np.abs(misses(x)).max(), *stated]) > TOLERANCE / 2:
        return None
    return BaesVanHese(float(x[0]), float(x[1]), float(np.exp(x[2])), float(x[3]))


def _cause(asked: Samples, closest: Array, show: Lengths) -> str:
    """Say where and why no positive K gives the values `asked`."""
    s, beta = asked
    if beta.min() < _LOWEST:
        radius = show(np.exp(s[np.argmin(np.abs(beta - _LOWEST))]))
        return f"at r={radius} it passes {_LOWEST:g}, the least that is allowed"
    rises, middles = np.diff(beta) / np.diff(s), (s[1:] + s[:-1]) / 2
    if (steepness(asked, LEAST_BETA) > 1).any():
        most = steepest_rise((beta[1:] + beta[:-1]) / 2, LEAST_BETA)
        i = int(np.argmax(rises - most))
        text = (
            f"near r={show(np.exp(middles[i]))} it rises too sharply, by "
            f"{rises[i]:.3g} per unit of ln r, and no mixture exceeds {most[i]:.3g}"
        )
    else:
        # The miss rings on both sides of its cause, at which β curves most.
        curvature = np.abs(np.gradient(np.gradient(beta, s), s))
        nearby = np.abs(s - s[np.argmax(np.abs(closest - beta))]) < _RINGING
        i = int(np.argmax(curvature * nearby))
        near = rises[np.abs(middles - s[i]) <= max(0.5, np.abs(middles - s[i]).min())]
        verb = "rises" if near.min() >= 0 else "falls" if near.max() <= 0 else "turns"
        text = (
            f"near r={show(np.exp(s[i]))} it {verb} too sharply, since orbits that "
            "meet at one radius range over a factor of several in r"
        )
    turns = np.count_nonzero(np.diff(np.sign(rises[np.abs(rises) > TOLERANCE])))
    if turns > s.size / 5:
        text += '. The values are noisy: fit_profile(..., free="beta") smooths them'
    return text
