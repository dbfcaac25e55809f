"""Where a function F(E, L) is not zero, and where it can be trusted.

Formulas lose their digits close to either end of the potential, where they may come out
as zero, negative or NaN. So F is followed inward and outward from the scale radius, up
to where its round-off shows or it underflows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ..gravity.potential_table import PotentialTable
from ..tools import Array
from ..tools.mesh import boundary, run_around
from ..tools.quadrature import subdivide
from .plane import OrbitPlane

#: F for flat arrays of the binding energy, the energy above the centre and L.
OrbitFunction = Callable[[Array, Array, Array], Array]

# From 1e-13 to 1e12 scale radii.
_SCAN = np.arange(-30.0, 28.5, 0.5)
# Nearly radial to nearly circular orbits, along which the end of F is looked for.
_COLUMNS = np.array([-70.0, -40.0, -20.0, -8.0, -2.0, 0.0, 2.0, 14.0])
# A fourth difference over so short a step shows nothing but round-off, 8 times over.
_STEPS, _FOURTH = 1e-4 * np.arange(5), np.array([1, -4, 6, -4, 1]) / 8
_MOST_ROUND_OFF = 3e-7
# An energy that is the difference of two is known to 1e-7 down to this share of them.
LEAST_DIFFERENCE = 1e-9
# Beyond 1e±6 scale radii, a value that is not allowed only ends the table.
_STRICT = 14.0
# F is followed over this ratio either way, clear of underflow and overflow.
_WIDEST_RATIO = 1e100
# One step of the scan may take a taper from radii that count to beyond that ratio. So a
# step in which ln F falls by more than this is cut into so many parts.
_STEEP, _PARTS = 50.0, 4
# The share of the energies to which the end of F must be a straight line in E and L².
_STRAIGHT = 1e-6
# A curved end is traced along these y. It is taken for nearly straight if its L²/E
# varies by less than this factor.
_TRACED, _NEARLY_STRAIGHT = np.append(np.arange(-70.0, 6.0, 0.5), 14.0), 4.0
# An F that grows by this factor in the last step is infinite at its end. The mass past
# the table then matters more than round-off, so F is followed so many times closer.
_DIVERGING, _CLOSER = 1.02, 100.0
# So many nodes of the scan show the slopes at both of its ends.
_FEWEST_NODES = 5


class BadFunction(ValueError):
    """F is not a DF; `reason` has {place} where the orbit is to be named."""

    def __init__(self, reason: str, E: float = np.nan, L: float = np.nan):
        place = f"E={E:.8g}, L={L:.8g} (natural units)"
        super().__init__(reason.format(place=place))


@dataclass(frozen=True)
class Source:
    """A function, and the plane in whose coordinates it is asked."""

    function: OrbitFunction
    plane: OrbitPlane
    #: The least binding energy and energy above the centre that it can tell from zero.
    resolution: tuple[float, float]

    def __call__(self, x: Array, y: Array) -> Array:
        """Return F, whatever it is, where `x` and `y` broadcast."""
        binding, above_centre, L = np.broadcast_arrays(*self.plane.orbits(x, y))
        orbits = binding + self.plane.psi_edge, above_centre, L
        with np.errstate(all="ignore"):
            return self.function(*map(np.ravel, orbits)).reshape(L.shape)

    def refusal(self, reason: str, x: float, y: float) -> BadFunction:
        """Return the error that names the orbit at `x` and `y`."""
        binding, above_centre, L = self.plane.orbits(np.array(x), np.array(y))
        bottom, top = self.plane.potential.energy_range
        binding = binding + self.plane.psi_edge
        E = bottom + above_centre if above_centre < binding else top - binding
        return BadFunction(reason, float(E), float(L))


def surveyed(
    function: OrbitFunction, potential: PotentialTable, resolution: tuple[float, float]
) -> tuple[Source, Array, Array]:
    """Return the function in the plane that it fills, trusted x, and its round-off."""
    source = Source(function, OrbitPlane(potential), resolution)
    x, _, noise = _trusted(source)
    s_end, ra = _truncation(source, x)
    if s_end < np.inf or ra < np.inf:
        source = replace(source, plane=OrbitPlane(potential, s_end, ra))
        x, values, noise = _trusted(source)
        if values[-1].max() > _DIVERGING * values[-2].max():
            x, _, noise = _trusted(source, _CLOSER)
    return source, x, noise


def _askable(source: Source, closer: float) -> Array:
    """Return the x of the scan at which the potential and the energies are precise."""
    plane, potential = source.plane, source.plane.potential
    binding, above_centre = plane.energies(_SCAN)
    shift = np.exp(plane.log_circular_l2(_SCAN)) / (2 * plane.ra**2)
    # The truncation energy is known as well as the better of its two forms.
    forms = np.array([plane.psi_edge, plane.relative_potential.psi0])
    least = source.resolution + LEAST_DIFFERENCE * forms
    least = least[: 2 if plane.psi_edge else 1].min() + LEAST_DIFFERENCE * shift
    s = plane.s_of(_SCAN)
    return _SCAN[
        (binding > least / closer)
        & (above_centre > source.resolution[1])
        & (s > np.log(potential.innermost or 1e-300))
        & (s < potential.nodes[-1])
    ]


def _trusted(source: Source, closer: float = 1.0) -> tuple[Array, Array, Array]:
    """Return the x over which F is trusted, F on the `_COLUMNS`, and its round-off."""
    x = _askable(source, closer)
    with np.errstate(all="ignore"):
        falls = np.abs(np.diff(np.log(source(x[:, None], _COLUMNS).max(axis=1))))
    x = subdivide(x, np.where((falls > _STEEP) & (falls < np.inf), _PARTS, 1))
    values = source(x[:, None], _COLUMNS)
    is_allowed = ((values >= 0) & (values < np.inf)).all(axis=1)
    # Each energy is judged by the orbits that hold most of its mass.
    column = np.nan_to_num(values * expit(_COLUMNS)).argmax(axis=1)
    close = source(x[:, None] + _STEPS, _COLUMNS[column, None])
    with np.errstate(all="ignore"):
        size = np.abs(close).max(axis=1)
        # Down a taper F itself has a large fourth difference, but ln F has none.
        noise = np.fmin(np.abs(close @ _FOURTH) / size, np.abs(np.log(close) @ _FOURTH))
        noise = np.nan_to_num(noise, posinf=0.0)
    occupied = np.flatnonzero((values != 0).any(axis=1))
    if not occupied.size:
        raise BadFunction(
            "F is zero for every bound orbit: need F > 0 somewhere. E is Φ + v²/2, "
            f"which here lies between {_energy_range(source.plane.potential)}"
        )
    start = min(0.0, source.plane.s_end - source.plane.potential.centre)
    sizeable = occupied[~(size[occupied] < np.nanmax(size, initial=0) / _WIDEST_RATIO)]
    sizeable = sizeable if sizeable.size else occupied
    middle = sizeable[np.abs(x[sizeable] - start).argmin()]
    typical = np.median(noise[np.abs(x - x[middle]) <= 2])
    allowed = max(_MOST_ROUND_OFF, 30 * typical) * np.where(x > x[middle], closer, 1.0)
    is_noisy = noise > allowed
    # A kink on a node shows at that node alone; round-off goes on.
    is_noisy &= np.convolve(is_noisy | ~is_allowed, np.ones(5), "same") > 1
    with np.errstate(all="ignore"):
        is_extreme = np.abs(np.log(size / size[middle])) > np.log(_WIDEST_RATIO)
    is_end = is_noisy | (is_extreme & (size > 0)) | (~is_allowed & (abs(x) > _STRICT))
    kept = run_around(~is_end, middle)
    if x[kept].size < _FEWEST_NODES:
        reason = (
            "F is lost in round-off, or too narrow in energy, near {place}: need a "
            "smoother function"
        )
        raise source.refusal(reason, x[middle], 0.0)
    return x[kept], values[kept], noise[kept]


def _energy_range(potential: PotentialTable) -> str:
    bottom, top = potential.energy_range
    bottom = bottom if potential.finite_at_centre else -np.inf
    return f"{bottom:.8g} and {top if potential.finite_at_infinity else np.inf:.8g}"


def _truncation(source: Source, x: Array) -> tuple[float, float]:
    """Return ln r_t and r_a, such that F is zero above E + L²/2r_a² = Φ(r_t)."""
    plane = source.plane
    y, last, is_abrupt = _last_orbits(source, x, _COLUMNS)
    orbits = plane.orbits(last[is_abrupt], y[is_abrupt])
    if is_abrupt.sum() > 2 and (line := _straight_end(plane.potential, *orbits)):
        return line
    if is_abrupt.any() and (last < x[-1]).all():
        return float(plane.s_of(last.max())), np.inf
    return np.inf, _enclosing_line(source, x) if is_abrupt.sum() > 2 else np.inf


def _last_orbits(source: Source, x: Array, y: Array) -> tuple[Array, Array, NDArray]:
    """Return the `y` that have orbits, the last x of each, and whether F ends there."""
    values = source(x[:, None], y)
    has_orbits = (values > 0).any(axis=0)
    y, values = y[has_orbits], values[:, has_orbits]
    # A negative value or NaN is no end, but a fault that is yet to be reported.
    ends = values[-1] == 0
    last = x.size - 1 - ends * (values[::-1] > 0).argmax(axis=0)
    inside = x[last]
    if ends.any():
        inside = boundary(lambda x: source(x, y) > 0, inside, x[last + ends])[0]
    # A function that merely underflows has no end.
    return y, inside, ends & (source(inside - 1e-3, y) > _WIDEST_RATIO**-2)


def _enclosing_line(source: Source, x: Array) -> float:
    """Return the least r_a for which F is zero above E + L²/2r_a² = 0; or infinity.

    An Osipkov-Merritt model that has contracted ends just inside such a line. Measured
    from it, x magnifies that end, and leaves little mass next to it.
    """
    y, last, is_abrupt = _last_orbits(source, x, _TRACED)
    binding, _, L = source.plane.orbits(last, y)
    squares = L * L / (2 * binding)
    found = squares[is_abrupt]
    # Between two points, a curve passes them by less than its second difference.
    largest = max(squares.max(), (found + abs(np.gradient(np.gradient(found)))).max())
    return (
        float(np.sqrt(largest)) if largest < _NEARLY_STRAIGHT * found.min() else np.inf
    )


def _straight_end(
    potential: PotentialTable, binding: Array, above_centre: Array, L: Array
) -> tuple[float, float] | None:
    """Return ln r_t and r_a, if these orbits lie on a line E + L²/2r_a² = Φ(r_t)."""
    # E is measured from the nearer end of the potential.
    from_top = binding.max() < above_centre.max()
    E, l2 = -binding if from_top else above_centre, (L / L.max()) ** 2 / 2
    if np.ptp(l2) < _STRAIGHT:
        return None
    (rate, highest), allowed = np.polyfit(l2, E, 1), _STRAIGHT * np.ptp(E)
    is_line = np.abs(highest + rate * l2 - E).max() < allowed
    if not (is_line and rate < -_STRAIGHT * np.abs(E).max()):
        return None
    ra, psi = float(L.max() / np.sqrt(-rate)), potential.psi0 * (not from_top) - highest
    if abs(psi) <= allowed:
        return np.inf, ra
    above = potential.psi0 * from_top + highest
    return (float(potential.s_at(np.log(above / psi))), ra) if psi > 0 else None
