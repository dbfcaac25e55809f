"""Turn a radial profile known only by its values into a differentiable curve.

Users' profiles overflow, underflow, end at an edge or drown in round-off far
from their scale. The profile is therefore trusted only out to where that
starts, continued smoothly from there, and sampled as finely as its own
smoothness warrants.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from . import Array
from .curve import Curve
from .mesh import balanced, bisected, run_around
from .quadrature import subdivide
from .radial_table import RadialTable as RadialTable

LogProfile = Callable[[Array], Array]

# Nodes lie on an integer lattice in ln r, so that two grids merge cleanly.
_COARSE = 4096
_TICK = 0.8 / _COARSE
# From 1e-20 to 1e55 scale radii: the outermost of 1e6 particles is near 1e15.
_SCAN = _COARSE * np.arange(-58, 160)
# How far the logarithm may stray from its central value, clear of overflow.
_FALL, _RISE = 520.0, 200.0
# A profile that stops within this share of `_FALL` has broken off, and not faded.
_BREAK = 0.2
# The step in ln r of the second difference that shows round-off and nothing else.
_TINY_STEP = 1e-7
# A formula has failed where its round-off passes both this size and this multiple of
# what it is at the scale radius.
_NOISY, _NOISIER = 1e-9, 100
# Within this ln r of the scale radius, a steep fall may be real.
_NEAR_SCALE = 7
# A profile that vanishes has a singular logarithm, so its table stops this far before.
_STAND_BACK = 2e-3
# The change of the logarithm between the nodes from which the refinement starts.
_STEEPEST_STEP = 3.0
# An interval is done when its error is within so many times the round-off, plus this
# share of the profile's slope: in a core the DF hangs on how little the profile varies.
_ROUND_OFFS, _TOLERANCE = 8, 2e-12
# Below a width of 0.1 in ln r, chasing roughness would only spoil the derivatives. An
# interval is then halved only if that gained `_GAIN` last time, as on a smooth profile,
# if its error is gross, or if it is within `_AROUND_KINK` widths of a known kink.
_FINE, _GAIN, _GROSS, _AROUND_KINK = _COARSE / 8, 30, 1e-6, 20
# The points of the scan over which its round-off is spread.
_SCATTER_POINTS = 5
# The parts into which each of three rounds cuts the bracket of a profile's end.
_END_PARTS = 16
# A continuation is fitted to so many points: over this range of ln r at the inner end,
# and over this share of its `length` at the outer.
_FITTED_POINTS, _INNER_SPAN, _OUTER_SPAN = 9, 0.6, 0.2
_MOST_NODES = 3000
_EPS = np.finfo(float).eps


def resolve(
    log_profile: LogProfile,
    centre: float,
    name: str,
    innermost: float = -np.inf,
    least_slope: float = -np.inf,
    outermost: float = np.inf,
    kinks: Sequence[float] = (),
) -> RadialTable:
    """Interpolate `log_profile`, whose features lie around s = `centre`.

    The profile is trusted only for `innermost` < s < `outermost`, and not far from
    `centre` where it falls faster than `least_slope`. The mesh is graded towards the
    `kinks`, values of s at which it is not smooth.
    """
    # The scan reaches radii at which formulas overflow.
    log_profile = _quiet(log_profile)
    scan = centre + _TICK * _SCAN
    values, scatter = _scan(log_profile, scan)
    values[(scan < innermost) | (scan > outermost)] = np.nan
    usable = np.flatnonzero(np.isfinite(values) & np.isfinite(scatter))
    if usable.size < 2:
        raise ValueError(f"{name} must be positive and finite over a range of radii")
    middle = usable[np.argmin(np.abs(scan[usable] - centre))]
    least = values[middle] - _FALL
    present = (values > least) & (values < values[middle] + _RISE)
    with np.errstate(invalid="ignore"):
        falling = np.diff(values, prepend=np.nan) < least_slope * _TICK * _COARSE
    typical = np.median(scatter[usable[np.abs(usable - middle) <= 2]])
    clean = scatter < max(_NOISY, _NOISIER * typical)
    clean &= ~(falling & (abs(scan - centre) > _NEAR_SCALE))
    clean[middle] = True
    run = run_around(present & clean, middle)
    first, last = run.start, run.stop - 1
    inner, outer, has_edge = scan[first], scan[last], False
    if first and scan[first - 1] < innermost:
        inner = innermost
    if last + 1 < scan.size and not present[last + 1] and scan[last + 1] <= outermost:
        outer = _find_end(log_profile, outer, scan[last + 1], least)
        has_edge = bool(
            log_profile(np.array([outer]))[0] > least + (1 - _BREAK) * _FALL
        )
    extended = _extend(log_profile, inner, outer)
    scatter = np.where(present & clean, scatter, 0.0)
    ticks, values, errors = _refine(
        lambda ticks: extended(centre + _TICK * ticks),
        _starting_ticks(extended, centre, least, values[middle] + _RISE),
        maximum_filter1d(scatter, _SCATTER_POINTS),
        (np.array(kinks) - centre) / _TICK,
    )
    nodes = centre + _TICK * ticks
    noise = np.append(errors, errors[-1])
    return RadialTable(nodes, values, noise, (inner, outer), None, has_edge)


def merge_nodes(nodes: Array, others: Array) -> Array:
    """Add to `nodes` those of `others` within their range (same `centre`)."""
    inside = others[(others > nodes[0]) & (others < nodes[-1])]
    ticks = np.rint((np.concatenate((nodes, inside)) - nodes[0]) / _TICK)
    return nodes[0] + _TICK * np.unique(ticks)


def _quiet(log_profile: LogProfile) -> LogProfile:
    def quietly(s: Array) -> Array:
        with np.errstate(all="ignore"):
            return log_profile(s)

    return quietly


def _scan(log_profile: LogProfile, scan: Array) -> tuple[Array, Array]:
    """Return the profile and its round-off, from a tiny second difference."""
    left, values, right = log_profile(scan + _TINY_STEP * np.array([[-1], [0], [1]]))
    with np.errstate(invalid="ignore"):
        return values, np.abs(left + right - 2 * values)


def _find_end(log_profile: LogProfile, good: float, bad: float, least: float) -> float:
    """Return where the profile falls to `least`, to 1/16³ of the coarse spacing."""
    for _ in range(3):
        trial = np.linspace(good, bad, _END_PARTS + 1)
        gone = ~(log_profile(trial) > least)
        gone[0], gone[-1] = False, True
        good, bad = trial[np.argmax(gone) - 1], trial[np.argmax(gone)]
    return good - _STAND_BACK


def _extend(log_profile: LogProfile, inner: float, outer: float) -> LogProfile:
    """Continue the profile smoothly towards power laws beyond `inner` and `outer`.

    Inward it is a power law times a series in r, fitted just outside `inner`. Outward,
    with x = s − `outer`, it keeps its slope and lets its curvature c die out,

        y = y0 + y′ x + c ℓ (x + ℓ (e^(−x/ℓ) − 1)),

    over a `length` ℓ of one, or of four e-folds of the profile if that is shorter.
    """
    ahead = np.linspace(0.0, min(_INNER_SPAN, (outer - inner) / 4), _FITTED_POINTS)
    step = _STAND_BACK / 2
    ends = log_profile(np.append(inner + ahead, [outer - step, outer]))
    series = np.linalg.lstsq(inner_terms(ahead), ends[:-2] - ends[0], rcond=None)[0]
    length = 1.0 / max(1.0, abs(ends[-1] - ends[-2]) / (4 * step))
    back = np.linspace(-_OUTER_SPAN * length, 0.0, _FITTED_POINTS)
    fit = np.polynomial.polynomial.polyfit(
        back, log_profile(outer + back) - ends[-1], 4
    )
    # The curvature may steepen the fall, but never undo half of it.
    turn = min(2 * fit[2] * length, 0.5 * abs(fit[1]))

    def extended(s: Array) -> Array:
        past = np.maximum(s - outer, 0.0)
        out = (
            ends[-1] + fit[1] * past + turn * (past + length * np.expm1(-past / length))
        )
        out[s < inner] = ends[0] + inner_terms(s[s < inner] - inner) @ series
        inside = (s >= inner) & (s <= outer)
        if inside.any():
            out[inside] = log_profile(s[inside])
        if not np.isfinite(out).all():
            radius = np.exp(s[~np.isfinite(out)][0])
            raise ValueError(
                f"the density or force is zero, negative or not finite at "
                f"r={radius:.4g} (natural units); it must be positive throughout"
            )
        return out

    return extended


def inner_terms(x: Array) -> Array:
    """Return the terms of a power law times a series in r, for x = ln(r / r_inner)."""
    return np.stack([x, *(np.expm1(k * x) for k in (1, 2, 3))], axis=-1)


def _starting_ticks(
    extended: LogProfile, centre: float, least: float, most: float
) -> NDArray:
    """Return the coarse nodes, split until no step is steep."""
    ticks = _SCAN
    values = extended(centre + _TICK * ticks)
    while True:
        kept = np.flatnonzero((values > least) & (values < most))
        span = slice(kept[0], kept[-1] + 2)
        ticks, values = ticks[span], values[span]
        split = (np.abs(np.diff(values)) > _STEEPEST_STEP) & (np.diff(ticks) > 1)
        if not split.any():
            return ticks
        where = np.flatnonzero(balanced(np.diff(ticks), split)) + 1
        added = (ticks[where - 1] + ticks[where]) // 2
        ticks = np.insert(ticks, where, added)
        values = np.insert(values, where, extended(centre + _TICK * added))


def _refine(
    profile: Callable[[Array], Array], ticks: NDArray, scatter: Array, kinks: Array
) -> tuple[Array, Array, Array]:
    """Bisect until a spline predicts the midpoints; return nodes, values and errors."""
    # What the last round found: its nodes and midpoints, the profile on them, and the
    # error of each interval. The next round's nodes are among those points.
    seen, known, errors = ticks, profile(ticks), np.full(ticks.size, np.inf)

    def is_rough(ticks: Array) -> NDArray:
        nonlocal seen, known, errors
        place, widths = np.searchsorted(seen, ticks), np.diff(ticks)
        values, earlier = known[place], errors[place[:-1] // 2]
        # An interval that was not split has the same midpoint as before.
        is_new, actual = np.diff(place) < 2, known[place[:-1] + 1]
        seen, known = subdivide(ticks, 2), values.repeat(2)[:-1]
        middles = seen[1::2]
        actual[is_new] = profile(middles[is_new])
        known[1::2] = actual
        misses = np.abs(Curve.through(ticks, values)(middles) - actual)
        errors = maximum_filter1d(misses, 3)
        round_off = np.interp(middles, _SCAN, scatter) + 2 * _EPS * (1 + np.abs(actual))
        slope = np.minimum(np.abs(np.diff(values)) / (_TICK * widths), 1.0)
        to_kink = np.abs(middles[:, None] - kinks).min(axis=1, initial=np.inf)
        pays = (widths > _FINE) | (errors < earlier / _GAIN) | (errors > _GROSS)
        pays |= to_kink < _AROUND_KINK * widths
        return pays & (errors > _ROUND_OFFS * round_off + _TOLERANCE * slope)

    nodes = bisected(ticks, is_rough, 2, _MOST_NODES)
    errors = np.maximum(errors, _EPS * (1 + np.abs(known[1::2])))
    return nodes, known[::2].copy(), errors
