"""The galpy potentials that the tables of a fitted model stand for."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import Array
from ..potential.base import RadialPotential
from ..potential.density import DensityPotential
from .record import FitRecord, WellTable


class WellPotential(RadialPotential):
    """Any spherical potential, from a table of its circular velocity."""

    def __init__(self, table: WellTable, ro: float | None, vo: float | None):
        super().__init__(1.0, ro, vo)
        self._scale, self._well = table.scale, table.well()
        self._bottom, self._top = table.energy_range

    def _revaluate(self, r: ArrayLike, t: float = 0.0) -> Array:
        with np.errstate(divide="ignore"):
            depth, binding = self._well.depth(np.log(r)), self._well.binding(np.log(r))
        return np.where(depth < binding, self._bottom + depth, self._top - binding)[()]

    def _mass_over_power(self, r: ArrayLike, power: int) -> Array:
        s = _log(r)
        with np.errstate(over="ignore"):
            return np.exp(self._well.log_vc2(s) + (1 - power) * s)

    def _rdens(self, r: ArrayLike, t: float = 0.0) -> Array:
        return self._over_r3(r, self._mass_slopes(r)[0]) / (4 * np.pi)

    def _r2deriv(self, r: ArrayLike, t: float = 0.0) -> Array:
        return self._over_r3(r, self._mass_slopes(r)[0] - 2)

    def _density_slopes(self, r: Any) -> tuple[Any, Any]:
        first, second, third = self._mass_slopes(r)
        ratio = second / first
        return first - 3 + ratio, second + third / first - ratio**2

    def _over_r3(self, r: ArrayLike, factor: Array) -> Array:
        """Return `factor` M / r³; a factor within round-off of zero gives zero."""
        return (
            np.where(np.abs(factor) < 1e-11, 0.0, self._mass_over_power(r, 3)) * factor
        )

    def _mass_slopes(self, r: ArrayLike) -> tuple[Array, Array, Array]:
        """Return the first three derivatives of ln M by ln r."""
        _, first, second, third = self._well.log_vc2.taylor(_log(r), 3)
        return first + 1, 2 * second, 6 * third


def potential_of(record: FitRecord) -> RadialPotential:
    """Return the potential of a model that is known only by its record."""
    if record.self_consistent:
        density, scale = record.density.function(), record.potential.scale
        return DensityPotential(density, scale, record.ro, record.vo)
    return WellPotential(record.potential, record.ro, record.vo)


def _log(r: ArrayLike) -> Array:
    """Return ln r, kept finite so that powers of r cancel at zero and infinity."""
    with np.errstate(divide="ignore"):
        return np.clip(np.log(r), -1e4, 1e4)
