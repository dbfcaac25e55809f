"""The radial profiles of any spherical galpy potential, or sum of them."""

import operator
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from galpy import potential as gp
from galpy.potential.SphericalPotential import SphericalPotential

from ..numerics import Array
from ..numerics.mass_table import FEWEST_ROWS, MassTable
from ..numerics.well import Well
from .base import RadialPotential
from .known import ZhaoModel, as_zhao, density_of, scale_of, vc2_of

Profile = Callable[[Array], Array]
Kind = TypeVar("Kind")

_NOT_IMPLEMENTED = (gp.PotentialError, AttributeError, NotImplementedError)


def single(pot: Any, kind: type[Kind]) -> Kind:
    """Return the one potential of the class `kind` that `pot` must be."""
    parts = _flatten(pot)
    if len(parts) != 1 or not isinstance(parts[0], kind):
        given = " + ".join(type(part).__name__ for part in parts)
        raise TypeError(
            f"pot is a {given}: need a {kind.__name__}, or use variablebetadf, "
            "which takes any spherical potential"
        )
    return parts[0]


def vectorised(function: Callable[[Any], Any], scale: float) -> Profile:
    """Wrap a function of r that may take only scalars, or fail far from `scale`."""

    def singly(r: float) -> float:
        try:
            return float(np.squeeze(function(r)))
        except (ArithmeticError, ValueError):
            return np.nan

    probe = scale * np.array([0.5, 1.0, 2.0])
    expected = [float(np.squeeze(function(r))) for r in probe]
    try:
        takes_arrays = np.allclose(function(probe), expected, rtol=1e-10, atol=0.0)
    except (TypeError, ValueError, IndexError):
        takes_arrays = False

    def profile(r: Array) -> Array:
        # The scan reaches radii at which formulas overflow and integrals complain.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if takes_arrays:
                try:
                    return (function(np.ravel(r)) + np.zeros(np.size(r))).reshape(
                        np.shape(r)
                    )
                except (ArithmeticError, ValueError):
                    pass
            return np.reshape([singly(x) for x in np.ravel(r)], np.shape(r))

    return profile


class RadialModel:
    """A spherical galpy potential as functions of radius, in natural units.

    Parameters
    ----------
    pot : galpy potential, or a sum or list of them
    name : str
        The argument to blame in an error.
    """

    def __init__(self, pot: Any, name: str = "pot"):
        self._name = name
        self.parts = _flatten(pot)
        for part in self.parts or [pot]:
            if not isinstance(part, gp.Potential):
                raise TypeError(
                    f"{name}={part!r} is not allowed: need a three-dimensional galpy "
                    "potential, or a sum of them"
                )
        #: The potential as a single galpy object.
        self.potential = (
            pot if isinstance(pot, gp.Potential) else reduce(operator.add, self.parts)
        )
        scales = [scale_of(part) for part in self.parts]
        #: A radius near which the model has its features.
        self.scale = next((float(x) for x in scales if x and 0 < x < np.inf), 1.0)
        self._tables = [self._table_of(part) for part in self.parts]
        ranges = [table.range for table in self._tables if table]
        #: The radius inside which the potential is not defined.
        self.innermost = max((low for low, _ in ranges), default=0.0)
        if ranges and not any(scales):
            outermost = min(high for _, high in ranges)
            self.scale = float(
                np.sqrt(max(self.innermost, 1e-4 * outermost) * outermost)
            )
        for part in self.parts:
            self._require_spherical(part)

    @property
    def zhao(self) -> ZhaoModel | None:
        """The Zhao form, if the model is a single potential that has one."""
        return as_zhao(self.parts[0]) if len(self.parts) == 1 else None

    def vc2(self) -> Profile:
        """Return the squared circular velocity as a function of r."""
        return self._sum(
            lambda m, r: m.mass / m.a * m.profile.mass(r / m.a, 1),
            lambda table, r: table.mass(r) / r,
            vc2_of,
            "force",
        )

    def density(self) -> Profile:
        """Return the density as a function of r."""
        return self._sum(
            lambda m, r: m.mass / m.a**3 * m.profile.density(r / m.a),
            MassTable.density,
            density_of,
            "density",
        )

    def density_error(self, s: Array) -> Array:
        """Return the relative error that interpolated parts leave in the density."""
        errors = [table.error(s) for table in self._tables if table]
        return np.max([np.zeros_like(s), *errors], axis=0)

    def well(self, scale: float) -> Well:
        """Tabulate the potential, with its nodes laid out around `scale`."""
        well = Well.from_vc2(self.vc2(), scale, self.innermost)
        nearer_end = min(well.binding(well.centre), well.depth(well.centre))
        if well.vc2(well.centre) < 1e-5 * nearer_end:
            raise ValueError(
                f"{self._name} diverges as a power of r both at the centre and far "
                "out, so no energy can be measured from either end: use a model "
                "whose density falls faster than r^-2, or leave out the point mass"
            )
        return well

    def energy_range(self, well: Well) -> tuple[float, float]:
        """Return galpy's Φ at the bottom and at the top of `well`."""
        binding, depth = (
            float(well.binding(well.centre)),
            float(well.depth(well.centre)),
        )
        here = self._potential_at(np.exp(well.centre))
        here = here if np.isfinite(here) else -binding
        # The tables are good to 1e-12, but energies near either end need better.
        top = 0.0 if abs(here + binding) < 1e-7 * binding else here + binding
        centre = self._potential_at(0.0)
        return centre if abs(
            centre - here + depth
        ) < 1e-7 * depth else here - depth, top

    def _potential_at(self, r: float) -> float:
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                values = [
                    part(np.float64(r), 0.0, use_physical=False) for part in self.parts
                ]
        except (*_NOT_IMPLEMENTED, ArithmeticError, ValueError):
            return np.nan
        return float(np.sum(values))

    def _sum(
        self, closed_form: Callable, tabulated: Callable, general: Callable, what: str
    ) -> Profile:
        def of(part: Any, table: MassTable | None) -> Profile:
            if table:
                return lambda r: tabulated(table, r)
            # galpy's formulas for these cancel at small radii.
            if model := as_zhao(part):
                return lambda r: closed_form(model, r)
            try:
                return vectorised(lambda r: general(part, r), self.scale)
            except _NOT_IMPLEMENTED as error:
                raise ValueError(
                    f"{self._name} holds a {type(part).__name__}, whose {what} galpy "
                    f"cannot evaluate: {error}"
                ) from error

        profiles = list(map(of, self.parts, self._tables))
        return lambda r: reduce(operator.add, (profile(r) for profile in profiles))

    def _table_of(self, part: Any) -> MassTable | None:
        if not isinstance(part, gp.interpSphericalPotential) or isinstance(
            part, RadialPotential
        ):
            return None
        r = np.asarray(part._rgrid, dtype=float)
        mass = -part._amp * r**2 * np.ravel(part._rforce_grid)
        r, mass = r[r > 0], mass[r > 0]
        try:
            if r.size < FEWEST_ROWS or not (mass > 0).all():
                raise ValueError(
                    f"it needs an inward force at {FEWEST_ROWS} radii or more"
                )
            return MassTable(r, mass)
        except ValueError as error:
            raise ValueError(
                f"{self._name} holds a {type(part).__name__} that cannot be used: "
                f"{error}. For a noisy table, use potential_from_density"
            ) from error

    def _require_spherical(self, part: Any) -> None:
        if isinstance(part, SphericalPotential) or as_zhao(part):
            return
        if part.isNonAxi or not _is_round(part, self.scale):
            raise ValueError(
                f"{self._name} holds a {type(part).__name__}, which is not spherical: "
                "leave it out, or replace it by a spherical potential with the same "
                "enclosed mass, such as a DensityPotential of its averaged density"
            )


def _is_round(part: Any, scale: float) -> bool:
    for r in scale * np.array([0.1, 1.0, 10.0]):
        try:
            in_plane = part.Rforce(r, 0.0, use_physical=False)
            above = part.Rforce(0.6 * r, 0.8 * r, use_physical=False) / 0.6
        except _NOT_IMPLEMENTED:
            # A missing force gets its own error where it is needed.
            return True
        if abs(above - in_plane) > 1e-7 * abs(in_plane):
            return False
    return True


def _flatten(pot: Any) -> list[Any]:
    if isinstance(pot, list | tuple | gp.CompositePotential):
        return [part for member in pot for part in _flatten(member)]
    return [pot]
