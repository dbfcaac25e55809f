"""The density of one of AGAMA's splines, made smooth enough to differentiate."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.polynomial import polynomial
from scipy.interpolate import BSpline, make_lsq_spline
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtr

from ...errors import warn_inaccurate
from ..gravity.edges import find_edge, resolve_density
from ..gravity.potential_table import PotentialTable
from ..tools import Array
from ..tools.curve import Curve
from ..tools.mesh import run_around
from ..tools.quadrature import subdivide
from ..tools.resolve import RadialTable
from .uncertain import Errors

_STEP = 0.01
# In ln(r / scale), from 1e-12 to 1e20.
_GRID = _STEP * np.arange(-2800, 4600)
# A second difference of Φ is round-off below this share of Φ or of the mean density.
_LEAST_SHARE = 1e-6
# A density is used as it is if its table is this good, and smoothed without a warning
# if that moves it, or leaves out of its mass, less than this.
_EXACT, _QUIET = 1e-8, 1e-4
# It is trusted where it is this many times its noise, over at least so much ln r.
_CLEAR, _LEAST_RANGE = 100.0, 3.0
# The degree of the spline, and its two spacings of knots along the curve, on which a
# fall of ln ρ by _FALL counts as much as 1 in ln r.
_DEGREE, _WIDE, _CLOSE, _FALL = 7, 0.6, 0.3, 6.0
# Close knots are taken if wide ones miss by more than this, and by so many times more.
_GOOD, _GAIN = 1e-6, 30.0
# The fit follows a part of the roughness, so it is this many times further off than it
# has moved anywhere within so many steps. One in _THINNING of those errors is kept.
_CAUTION, _WINDOW, _THINNING = 3.0, 150, 10
# A central slope below this is a core, which reaches to where ln ρ has fallen so far.
_CORE_SLOPE, _CORE_FALL = 0.05, 0.3
# The core's series takes over this far inside that in ln r, and over this width.
_HANDOVER, _HANDOVER_WIDTH = 1.2, 0.25
# The core's nodes are this far apart in ln r, and reach this far inside the data.
_CORE_STEP, _CORE_REACH = 0.15, 40.0
# The powers of r in the series of a harmonic core, and of any other. The first is taken
# if its squared residuals are within this factor of the second's, or below this each.
_EVEN_POWERS, _ALL_POWERS = range(0, 12, 2), range(7)
_EVEN_GAIN, _EVEN_RESIDUAL = 10, 1e-10
# The least power of r with which the mass beyond the data is taken to converge.
_SLOWEST = 1e-3


def _exact(density: Callable[[Array], Array], scale: float) -> RadialTable | None:
    """Return ln ρ against ln r, if ρ is positive and smooth as it is."""
    with suppress(ValueError):
        edge = find_edge(density, scale)
        table = resolve_density(density, np.log(scale), "agama_pot", edge)
        is_smooth = table.relevant_noise.max() < _EXACT and not table.has_edge
        if is_smooth and (density(scale * np.exp(_GRID)) >= 0).all():
            return table
    return None


def smoothed_density(
    density: Callable[[Array], Array],
    scale: float,
    potential: PotentialTable | None = None,
) -> tuple[RadialTable | None, Errors | None]:
    """Return ln ρ against ln r and its error; nothing if there is no density.

    `potential` is that from which the density was derived, if it was.
    """
    centre = np.log(scale)
    s = centre + _GRID
    rho = density(np.exp(s))
    rate = 4 * np.pi * rho * np.exp(3 * s)
    mass = (
        potential.vc2(s) * np.exp(s) if potential else np.cumsum(np.abs(rate)) * _STEP
    )
    # d ln M / d ln r, in which an expansion's error is much the same at all radii.
    share = rate / np.maximum(mass, 1e-300)
    if not (share > _LEAST_SHARE).any():
        return None, None
    if exact := _exact(density, scale):
        return exact, None

    force_share = (
        potential.vc2(s) / potential.binding(s)
        if potential and potential.finite_at_infinity
        else np.inf
    )
    kept = _trusted(share, force_share)
    curve = _fit(s[kept], np.log(rho[kept]), centre)
    if abs(curve.slopes[0]) < _CORE_SLOPE:
        curve = _with_core(curve, s[kept], np.log(rho[kept]))
    end = curve.nodes[-1]
    kept = slice(kept.start, np.searchsorted(s, end))
    moved = np.abs(np.expm1(curve(s[kept]) - np.log(rho[kept])))
    # The share of the mass in the power law beyond, unless that is beyond all use.
    beyond = share[kept][-1] / max(-curve.slopes[1] - 3, _SLOWEST) * (end < s[-1] - 1)
    if max(moved.max(), beyond) > _QUIET:
        warn_inaccurate(
            "the density of agama_pot is rough, as an expansion's is. Smoothing moves "
            f"it by up to {moved.max():.0e} (at r={np.exp(s[kept][moved.argmax()]):.3g}"
            f" in natural units), and beyond r={np.exp(end):.3g} it is a power law "
            f"with {beyond:.0e} of the mass. A formula passed as an agama.Density "
            "is exact"
        )
    sizes = np.minimum(_CAUTION * maximum_filter1d(moved, _WINDOW), 1.0)
    errors = s[kept][::_THINNING], sizes[::_THINNING]
    s, ends = curve.nodes, (curve.nodes[0], end)
    return RadialTable(s, curve(s), np.zeros(s.size), ends, curve.slopes), errors


def _trusted(share: Array, force_share: Array | float) -> slice:
    """Return the stretch around the scale radius that stands clear of the noise."""
    middle = int(np.argmin(np.abs(_GRID)))
    # Where a positive density comes out negative, the noise shows its size.
    noise = max(-share[middle:].min(), 0.0)
    good = (share > max(_LEAST_SHARE, _CLEAR * noise)) & (force_share > _LEAST_SHARE)
    run = run_around(good, middle)
    if not good[middle] or (run.stop - run.start) * _STEP < _LEAST_RANGE:
        raise ValueError(
            "agama_pot has no range of radii in which its density is positive and "
            "stands clear of its noise: use a finer expansion, or an agama.Density"
        )
    return run


def _fit(s: Array, log_rho: Array, centre: float) -> Curve:
    """Fit a spline whose knots are closer where the density falls steeply."""
    length = np.append(0.0, np.cumsum(np.hypot(_STEP, np.diff(log_rho) / _FALL)))

    def attempt(spacing: float) -> tuple[float, Array, BSpline]:
        marks = np.linspace(0.0, length[-1], int(length[-1] / spacing) + 2)
        knots = np.interp(marks, length, s)
        spline = make_lsq_spline(s, log_rho, np.pad(knots, _DEGREE, "edge"), _DEGREE)
        return np.abs(spline(s) - log_rho)[np.abs(s - centre) < 1].max(), knots, spline

    # Closer knots that gain little near the scale radius would only follow noise.
    wide, close = attempt(_WIDE), attempt(_CLOSE)
    _, knots, spline = close if wide[0] > max(_GOOD, _GAIN * close[0]) else wide
    # The outermost pieces are too loosely held to set the slopes of the power laws.
    nodes = subdivide(knots[1:-1], 4)
    return Curve.through(nodes, spline(nodes))


def _with_core(curve: Curve, s: Array, log_rho: Array) -> Curve:
    """Make a core a power series in r: its DF hangs on changes below the noise."""
    size = int(np.argmax(log_rho < log_rho[0] - _CORE_FALL)) or s.size
    edge, x = s[size - 1], np.exp(s[:size] - s[size - 1])
    (even, misfit), (general, least) = (
        polynomial.polyfit(x, log_rho[:size], powers, full=True)
        for powers in (_EVEN_POWERS, _ALL_POWERS)
    )
    is_even = misfit[0].sum() < _EVEN_GAIN * least[0].sum() + _EVEN_RESIDUAL * size
    inner = np.arange(s[0] - _CORE_REACH, curve.nodes[0] - _CORE_STEP / 2, _CORE_STEP)
    nodes = np.append(inner, curve.nodes)
    core = polynomial.polyval(
        np.exp(np.minimum(nodes - edge, 0.0)), even if is_even else general
    )
    weight = ndtr((nodes - edge + _HANDOVER) / _HANDOVER_WIDTH)
    values = (1 - weight) * core + weight * curve(nodes)
    return Curve.through(nodes, values, (0.0, curve.slopes[1]))
