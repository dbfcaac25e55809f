"""Orbits in a spherical well: turning points, periods and actions."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from . import Array
from .quadrature import subdivide
from .well import Well

# Below this radial energy, in units of v_c², round-off would swamp v_r².
_NEARLY_CIRCULAR = 1e-4
# An integral weighted towards one turning point has died e^−24 away from it.
_SPAN = 24.0
_ANGLES = np.pi * (np.arange(96) + 0.5) / 96
_AT_ONCE = 512


def circular_s_of_l(well: Well, L: Array) -> Array:
    """Return ln r of the circular orbits with angular momentum `L` > 0."""

    def log_l2(s: Array) -> tuple[Array, Array]:
        value, slope = well.log_vc2.taylor(s, 1)
        return value + 2 * s, slope + 2

    return _invert(well, log_l2, 2 * np.log(L))


def circular_s_of_energy(well: Well, binding: Array, depth: Array) -> Array:
    """Return ln r of the circular orbits with the given energy."""

    def coordinate(s: Array) -> tuple[Array, Array]:
        log_vc2, slope = well.log_vc2.taylor(s, 1)
        vc2 = np.exp(log_vc2)
        above = well.depth(s) + vc2 / 2
        below = np.maximum(well.binding(s) - vc2 / 2, 1e-3 * vc2)
        return np.log(above / below), vc2 * (1 + slope / 2) * (1 / above + 1 / below)

    return _invert(well, coordinate, np.log(depth / binding))


def _invert(
    well: Well, rising: Callable[[Array], tuple[Array, Array]], target: Array
) -> Array:
    grid = subdivide(well.nodes, 4)
    s = np.interp(target, rising(grid)[0], grid)
    for _ in range(4):
        value, slope = rising(s)
        s = s - (value - target) / slope
    return s


class Orbits:
    """Bound orbits, from flat arrays of energy and angular momentum."""

    def __init__(self, well: Well, binding: Array, depth: Array, L: Array):
        self.well, self.binding, self.depth = well, binding, depth
        self._s_rest = well.s_at(np.log(depth / binding))
        # A radial orbit is the limit of ones that just miss the centre.
        self.L = np.maximum(
            L, 1e-15 * np.exp(self._s_rest) * np.sqrt(well.vc2(self._s_rest))
        )
        self._true_l = L
        self._s_guide = circular_s_of_l(well, self.L)
        self._vc2 = well.vc2(self._s_guide)
        excess = self._vr2(self._s_guide) / 2
        #: Whether L is at most that of the circular orbit, to within round-off.
        self.exists = excess > -1e-9 * self._vc2 - 1e-14 * binding * well.has_top
        self._excess = np.maximum(excess, 0.0)

    @cached_property
    def s_pericentre(self) -> Array:
        """ln r at pericentre, of the near miss for a radial orbit."""
        return self._turning_point(np.log(self.L / np.sqrt(2 * self.depth)) - 1)

    @cached_property
    def s_apocentre(self) -> Array:
        """ln r at apocentre."""
        return self._turning_point(self._s_rest + 1e-6)

    @property
    def pericentre(self) -> Array:
        """The smallest radius."""
        return np.exp(self.s_pericentre) * (self._true_l / self.L)

    @property
    def apocentre(self) -> Array:
        """The largest radius."""
        return np.exp(self.s_apocentre)

    @cached_property
    def radial_period(self) -> Array:
        """The time from one pericentre to the next."""
        epicyclic = (
            2 * np.pi * np.exp(self._s_guide) / np.sqrt(self._vc2 * self._kappa2)
        )
        return self._blend(epicyclic, self._wider._integrate(lambda r, vr, L: r / vr))

    @property
    def radial_action(self) -> Array:
        """J_r = ∮ v_r dr / 2π."""
        action = self._wider._integrate(lambda r, vr, L: r * vr) / (2 * np.pi)
        epicyclic = np.exp(self._s_guide) / np.sqrt(self._vc2 * self._kappa2)
        # dJ_r/dE = T_r / 2π, which is linear in E over so short a range.
        small = self._excess * (epicyclic + self.radial_period / (2 * np.pi)) / 2
        return np.where(self._share < 1, small, action)

    @property
    def azimuthal_advance(self) -> Array:
        """The angle swept in one radial period."""
        swept = self._wider._integrate(
            lambda r, vr, L: L / (r * vr), from_apocentre=False
        )
        return self._blend(2 * np.pi / np.sqrt(self._kappa2), swept)

    @cached_property
    def _kappa2(self) -> Array:
        """(κ / Ω)² at the guiding radius."""
        return 2 + self.well.log_vc2.taylor(self._s_guide, 1)[1]

    @cached_property
    def _share(self) -> Array:
        scale = np.minimum(self._vc2, self.binding)
        return np.minimum(self._excess / (_NEARLY_CIRCULAR * scale), 1.0)

    @cached_property
    def _wider(self) -> "Orbits":
        """These orbits, with the nearly circular ones made eccentric enough."""
        if (self._share == 1).all():
            return self
        added = (
            (1 - self._share) * _NEARLY_CIRCULAR * np.minimum(self._vc2, self.binding)
        )
        return Orbits(self.well, self.binding - added, self.depth + added, self.L)

    def _blend(self, circular: Array, wider: Array) -> Array:
        return np.where(
            self._share < 1, circular + self._share * (wider - circular), wider
        )

    def _vr2(self, s: Array, part: slice = slice(None)) -> Array:
        room = self.well.headroom(self.binding[part], self.depth[part], s)
        return 2 * room - (self.L[part] * np.exp(-s)) ** 2

    def _turning_point(self, outside: Array) -> Array:
        inside = self._s_guide
        for _ in range(32):
            middle = (inside + outside) / 2
            allowed = self._vr2(middle) > 0
            inside = np.where(allowed, middle, inside)
            outside = np.where(allowed, outside, middle)
        near, far = self._vr2(inside), self._vr2(outside)
        crosses = (near > 0) & (far <= 0)
        return inside + crosses * (outside - inside) * near / np.where(
            crosses, near - far, 1.0
        )

    def _integrate(
        self,
        integrand: Callable[[Array, Array, Array], Array],
        from_apocentre: bool = True,
    ) -> Array:
        """Return ∮ integrand(r, v_r, L) d ln r; the cosine absorbs both ends."""
        low, high = self.s_pericentre, self.s_apocentre
        half = np.minimum(high - low, _SPAN) / 2
        middle = high - half if from_apocentre else low + half
        out = np.empty_like(half)
        for start in range(0, out.size, _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            s = middle[part] + half[part] * np.cos(_ANGLES)[:, None]
            values = integrand(np.exp(s), np.sqrt(self._vr2(s, part)), self.L[part])
            out[part] = (np.sin(_ANGLES)[:, None] * values).sum(axis=0)
        return out * half * 2 * np.pi / _ANGLES.size
