"""The kind of model that holds any F(E, L), as a table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...errors import warn_inaccurate
from ...pickles import Data
from ...threads import cached_property, map_blocks
from ..distribution import DistributionFunction, Features, Ridge
from ..gravity.potential_table import PotentialTable
from ..integrals.moments import Moments
from ..integrals.table_moments import RadialGrid, TableMoments
from ..integrals.tabulated import features_in_y
from ..lines.profiles import LineProfiles
from ..sampling.sampler import Sampler
from ..sampling.table_sampler import TableSampler
from ..support import Support
from ..tabulation.f_table import FTable
from ..tabulation.survey import OrbitFunction
from ..tabulation.tabulate import TOLERANCE, tabulate
from ..tools import Array
from ..tools.mesh import run_around
from ..tools.quadrature import COARSEST_STEP
from .coverage import Coverage
from .general import GeneralModel

#: The relative error of the moments at reliable radii, unless `bulk_error` is more.
ACCURACY = 1e-5
# The share of the mass at either end that the bulk leaves out; and, if the mass is
# infinite, the e-folds of radius on either side of the scale radius that it takes.
_OUTSKIRTS, _BULK_REACH = 1e-3, 5.0
# An end that is reliable to e^±7 scale radii has shown its power law, and so its limit.
_POWER_LAW = 7.0
# The width in z that stands for a kink.
_KINK_WIDTH = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class TableModel(GeneralModel):
    """F on a grid of the energy and of L / L_c, with power laws beyond it."""

    kind = "table"

    table: FTable

    @classmethod
    def of_function(
        cls,
        function: OrbitFunction,
        potential: PotentialTable,
        tolerance: float = TOLERANCE,
        resolution: tuple[float, float] = (0.0, 0.0),
        like: "TableModel | None" = None,
    ) -> "TableModel":
        """Return the model of a function, with the arguments of `tabulate`."""
        grid = like.table if like else None
        return cls(tabulate(function, potential, tolerance, resolution, grid))

    @property
    def potential(self) -> PotentialTable:
        return self.table.plane.potential

    @cached_property
    def support(self) -> Support:
        plane, nodes = self.table.plane, self._radii.x + self.potential.centre
        edge = float(np.exp(plane.s_end))
        return Support(self.potential, nodes, edge, np.inf, plane.relative_potential)

    @cached_property
    def F(self) -> DistributionFunction:
        return TableDF(self.table, self.support)

    @cached_property
    def moments(self) -> Moments:
        return TableMoments(self.F, self.table, self._radii)

    @cached_property
    def sampler(self) -> Sampler:
        return TableSampler(self.table, self.moments)

    @cached_property
    def line_profiles(self) -> LineProfiles:
        if self.table.jumps.any():
            warn_inaccurate(
                "line profiles, and what follows from them, are good only to about "
                "1e-3 for an F that jumps anywhere but at its highest energy: smooth "
                "the jump, or add up DFs that end at different energies"
            )
        return super().line_profiles

    def density_error(self, s: ArrayLike) -> Array:
        """Return how far the moments at ln r = `s` may be from the function's own."""
        return np.interp(
            self.moments.coordinate(s), self.support.nodes, self._radii.errors
        )

    @cached_property
    def bulk_error(self) -> tuple[float, float]:
        """The largest error at the radii that hold the mass, and its ln r."""
        errors = np.where(self._is_bulk, self._radii.errors, 0.0)
        return errors.max(), float(
            self.table.plane.s_of(self._radii.x[errors.argmax()])
        )

    @cached_property
    def reliable(self) -> tuple[float, float]:
        x, bulk = self._radii.x, np.flatnonzero(self._is_bulk)
        is_good = ~(self._radii.errors > max(ACCURACY, self.bulk_error[0]))
        run, plane = run_around(is_good, bulk[0], bulk[-1]), self.table.plane
        low, high = plane.s_of(x[run][[0, -1]]).tolist()
        # Towards an edge, the last nodes have reached the power laws.
        is_whole = run.stop == x.size and high > plane.s_end - 1e-6
        first, last = self.potential.table.trusted
        return max(low, first), plane.s_end if is_whole else min(high, last)

    @cached_property
    def coverage(self) -> Coverage:
        mass, nodes = self.moments.mass, self.support.nodes
        low, high = np.subtract(self.reliable, self.potential.centre)
        # The limit far out includes the whole mass.
        error = np.diff(mass.below(nodes)) @ self._radii.errors[1:]
        mean = (error + mass.above(nodes[-1])) / mass.total
        is_known = not mass.finite[1] or mean <= max(ACCURACY, self.bulk_error[0])
        limits = bool(low < -_POWER_LAW), bool(high > _POWER_LAW and is_known)
        return Coverage(self.potential, self.reliable, lambda: self.moments, limits)

    def rescaled(self, length: float, speed: float) -> "TableModel":
        potential = self.potential.rescaled(length, speed)
        return TableModel(self.table.rescaled(potential, length, speed))

    def _to_data(self) -> Data:
        return {"table": self.table.to_data()}

    @classmethod
    def _from_data(cls, data: Data, potential: PotentialTable) -> "TableModel":
        return cls(FTable.from_data(data["table"], potential))

    @cached_property
    def _radii(self) -> RadialGrid:
        return RadialGrid(self.table)

    @cached_property
    def _is_bulk(self) -> np.ndarray:
        mass, nodes = self.moments.mass, self.support.nodes
        if not all(mass.finite):
            return (
                np.abs(self._radii.x - np.clip(0, *self._radii.x[[0, -1]]))
                <= _BULK_REACH
            )
        return (
            np.minimum(mass.below(nodes), mass.above(nodes)) > _OUTSKIRTS * mass.total
        )


class TableDF(DistributionFunction):
    """The F of a table, with the features that its grid shows."""

    def __init__(self, table: FTable, support: Support):
        self._table, self.support = table, support

    def evaluate(
        self, binding: ArrayLike, above_centre: ArrayLike, L: ArrayLike
    ) -> Array:
        arrays = np.broadcast_arrays(binding, above_centre, L)
        flat = [np.ravel(array).astype(float, copy=False) for array in arrays]
        blocks = map_blocks(
            lambda block: self._table.evaluate(*(a[block] for a in flat)), flat[0].size
        )
        return np.concatenate([np.empty(0), *blocks]).reshape(arrays[0].shape)

    def evaluate_between(self, bottom: float, top: float, E: Array, L: Array) -> Array:
        F, table = super().evaluate_between(bottom, top, E, L), self._table
        # With one column, the power of L holds for any L.
        if table.y.size > 1 and (i := np.flatnonzero(F)).size:
            shift = L[i] ** 2 / (2 * table.plane.ra**2)
            binding = top - self.support.psi_edge - E[i] - shift
            x = table.plane.x_of(binding, E[i] - bottom + shift)
            largest = np.exp(table.plane.log_circular_l2(x) / 2) * (1 + ACCURACY)
            if (beyond := i[L[i] > largest]).size:
                warn_inaccurate(
                    f"no orbit has E={E[beyond[0]]:.8g} and L={L[beyond[0]]:.8g} "
                    "(natural units), since a circular one has less L. A table of F "
                    "holds only orbits that exist, so this value is extrapolated"
                )
        return F

    def radial_limit(self, binding: Array, above_centre: Array) -> Array:
        x = self._table.plane.x_of(binding, above_centre)
        with np.errstate(over="ignore"):
            return np.exp(self._table.g(x, np.full(x.size, -np.inf)))

    @cached_property
    def features(self) -> Features:
        table, plane = self._table, self._table.plane
        x = table.x[-1] + np.array([-1.0, 0.0])
        fall = np.diff(np.log(plane.energies(x)[0]))[0]
        power = float(np.clip(1 + table.slopes[1] / fall, 0.05, 20.0))
        binding, above_centre = plane.energies(table.kinks)
        is_bounded = plane.ra < np.inf
        return Features(
            central_beta=table.beta0,
            outer_power=power,
            radius=plane.ra if is_bounded else self._anisotropy_radius(),
            is_isotropic=table.y.size == 1 and not (table.beta0 or is_bounded),
            logit_step=self._logit_step(),
            peaks=[(z, _KINK_WIDTH) for z in np.log(above_centre / binding).tolist()],
            ridge=Ridge(0.0, True, min(power, 1.0)) if is_bounded else None,
        )

    def _anisotropy_radius(self) -> float:
        """Return the least r_a such that F depends on L at about L² = 2 r_a² E."""
        table, plane = self._table, self._table.plane
        outer = table.x >= min(0.0, table.x[-1])
        x, y = table.x[outer], features_in_y(table)[0][outer]
        # The rules reach 4 e-folds below this scale, to where G has only begun to vary.
        log_l2 = plane.log_circular_l2(x) + np.minimum(y + 4, 0.0)
        return float(
            np.sqrt(np.exp(log_l2) / (2 * np.minimum(*plane.energies(x)))).min()
        )

    def _logit_step(self) -> float:
        """Return a step that resolves the narrowest peak of the mass in energy."""
        table = self._table
        z = np.log(np.divide(*table.plane.energies(table.x)[::-1]))
        logs = table.log_row_sums
        counts = (logs > logs[np.abs(table.x).argmin()] - 12) & (
            np.gradient(table.x) > 0.02
        )
        curvature = -np.gradient(np.gradient(np.maximum(logs, -700), z), z)[counts]
        width = max(curvature.max(initial=0.0), 1e-3) ** -0.5
        return float(
            np.clip(
                width, COARSEST_STEP / 16, min(COARSEST_STEP, features_in_y(table)[2])
            )
        )
