"""Arguments and results in galpy's manner: natural units, or physical ones."""

import warnings
from collections.abc import Mapping
from typing import Protocol, TypeAlias

import numpy as np
from astropy import constants
from astropy import units as u
from galpy.util import config, conversion
from numpy.typing import ArrayLike

from .arguments import (
    Array,
    Scalar,
    Values,
    as_array,
    as_quantity,
    demand,
    refusal,
    unit_of,
)
from .constants import KM_S
from .errors import Lengths, warn_user

#: galpy's ``ro``, ``vo``, ``use_physical`` or ``quantity``.
Option: TypeAlias = float | bool | u.Quantity | None
#: A float, an array or a Quantity, as the arguments and galpy's settings decide.
Result: TypeAlias = u.Quantity

# The unit of each kind of argument, and its powers of ro and of vo.
_KINDS = {
    "number": (u.one, 0, 0),
    "angle": (u.rad, 0, 0),
    "length": (u.kpc, 1, 0),
    "velocity": (KM_S, 0, 1),
    "energy": (KM_S**2, 0, 2),
    "angular momentum": (u.kpc * KM_S, 1, 1),
    "mass": (u.kpc * KM_S**2, 1, 2),
    "density": (KM_S**2 / u.kpc**2, -2, 2),
}
_OPTIONS = ("ro", "vo", "use_physical", "quantity")


def to_natural(
    name: str, value: Values, kind: str, ro: float = 1.0, vo: float = 1.0
) -> Array:
    """Return `value` in natural units; plain numbers are in them already."""
    if isinstance(value, float) and value == value:
        return np.array(value)
    unit, ro_power, vo_power = _KINDS[kind]
    if isinstance(given := as_quantity(name, value), u.Quantity):
        value = given
        # With G = 1 a mass may come as M or as GM, as it may in galpy.
        if kind in ("mass", "density") and not given.unit.is_equivalent(unit):
            given = given * constants.G
        if not given.unit.is_equivalent(unit):
            shown = f", in {value.unit}," if value.ndim else f"={value!s}"
            raise u.UnitConversionError(
                f"{name}{shown} has the wrong kind of unit: need {kind}"
                + (", or a plain number in natural units" if kind != "number" else "")
            )
        given = given.to_value(unit) / (ro**ro_power * vo**vo_power)
    return as_array(name, given)


def to_scalar(
    name: str, value: Scalar, kind: str = "number", ro: float = 1.0, vo: float = 1.0
) -> float:
    """Return the single number `value` in natural units."""
    array = to_natural(name, value, kind, ro, vo)
    if array.ndim:
        raise refusal(name, value, "a single value")
    return float(array)


def to_positive(
    name: str, value: Scalar, kind: str = "number", ro: float = 1.0, vo: float = 1.0
) -> float:
    """Return the single, positive and finite `value` in natural units."""
    number = to_scalar(name, value, kind, ro, vo)
    demand(name, number, 0 < number < np.inf, f"0 < {name} < inf")
    return number


def parse_scales(
    ro: Scalar | None, vo: Scalar | None
) -> tuple[float | None, float | None]:
    """Return `ro` in kpc and `vo` in km/s, where they are given."""
    return (
        None if ro is None else to_positive("ro", ro, "length"),
        None if vo is None else to_positive("vo", vo, "velocity"),
    )


def shared_scales(
    ro: Scalar | None, vo: Scalar | None, **potentials: object
) -> tuple[float | None, float | None]:
    """Return the `ro` and `vo` that are set anywhere, which must agree."""
    given = zip(("ro", "vo"), parse_scales(ro, vo), strict=True)
    scales = {name: (value, "the DF") for name, value in given if value}
    for owner, pot in potentials.items():
        physical = conversion.get_physical(pot, include_set=True)
        for name in ("ro", "vo"):
            if physical[f"{name}Set"]:
                value, first = scales.setdefault(name, (physical[name], owner))
                if abs(value / physical[name] - 1) > 1e-10:
                    # galpy's DFs raise this type here.
                    raise RuntimeError(
                        f"{first} has {name}={value:g} but {owner} has "
                        f"{name}={physical[name]:g}: they must be the same"
                    )
    found = {name: float(value) for name, (value, _) in scales.items()}
    return found.get("ro"), found.get("vo")


def with_defaults(ro: float | None, vo: float | None) -> tuple[float, float]:
    """Return `ro` and `vo`, from galpy's settings where they are not given."""
    setting = config.__config__.getfloat
    return ro or setting("normalization", "ro"), vo or setting("normalization", "vo")


def lengths_in(ro: float | None) -> Lengths:
    """Return how to show a radius in natural units, and in kpc if `ro` is set."""
    return Lengths("{0:.3g} ({1:.3g} kpc)", ro) if ro else Lengths()


class GalpyObject(Protocol):
    """A potential, a DF or an orbit."""

    _ro: float
    _vo: float
    _roSet: bool
    _voSet: bool


class Units:
    """The units of one call: its owner's, unless its options say otherwise."""

    def __init__(self, owner: "GalpyObject", options: Mapping[str, Option] = {}):
        for name in options:
            if name not in _OPTIONS:
                raise TypeError(
                    f"unexpected keyword argument {name!r}: "
                    f"the options are {', '.join(_OPTIONS)}"
                )
        ro, vo = parse_scales(options.get("ro"), options.get("vo"))
        self.ro, self.vo = ro or owner._ro, vo or owner._vo
        self.has_ro, self.has_vo = bool(ro or owner._roSet), bool(vo or owner._voSet)
        self._use_physical = options.get("use_physical")
        self.quantity = bool(options.get("quantity", conversion._APY_UNITS))

    def parse(self, name: str, value: Values, kind: str) -> Array:
        """Return an argument in natural units."""
        return to_natural(name, value, kind, self.ro, self.vo)

    def size(self, name: str, value: Scalar, kind: str = "length") -> Array:
        """Return an argument that cannot be negative, in natural units."""
        array = self.parse(name, value, kind)
        if (array.min(initial=0.0) if array.ndim else float(array)) < 0:
            demand(name, array, array >= 0, f"{name} >= 0")
        return array

    def out(
        self, value: ArrayLike, mass: int = 0, length: int = 0, velocity: float = 0
    ) -> Result:
        """Return a result with these powers of Msun, kpc and km/s."""
        if not self._is_physical(bool(mass or length), bool(mass or velocity)):
            return np.asarray(value)[()]
        factor = conversion.mass_in_msol(self.vo, self.ro) ** mass
        scaled = np.multiply(value, factor * self.ro**length * self.vo**velocity)
        return (
            scaled * (u.Msun**mass * u.kpc**length * KM_S**velocity)
            if self.quantity
            else scaled
        )

    def out_as(self, value: ArrayLike, kind: str) -> Result:
        """Return a time, density or surfacedensity in galpy's unit for it."""
        if not self._is_physical(True, True):
            return np.asarray(value)[()]
        factor, unit = {
            "time": (conversion.time_in_Gyr, u.Gyr),
            "density": (conversion.dens_in_msolpc3, u.Msun / u.pc**3),
            "surfacedensity": (conversion.surfdens_in_msolpc2, u.Msun / u.pc**2),
        }[kind]
        scaled = np.multiply(value, factor(self.vo, self.ro))
        return scaled * unit if self.quantity else scaled

    def _is_physical(self, needs_ro: bool, needs_vo: bool) -> bool:
        possible = (self.has_ro or not needs_ro) and (self.has_vo or not needs_vo)
        if self._use_physical and not possible:
            warnings.warn(
                "use_physical=True needs ro and vo: the result is in natural units",
                stacklevel=4,
            )
        return possible and (self._use_physical is None or bool(self._use_physical))


def warn_if_mixed(**columns: Values) -> None:
    """Warn of plain numbers beside Quantities: they seldom mean natural units."""
    with_unit = [name for name, x in columns.items() if unit_of(name, x) is not None]
    for name, values in columns.items():
        if with_unit and name not in with_unit and np.any(values):
            warn_user(
                f"{with_unit[0]} has a unit but {name} has none, so {name} is taken to "
                "be in galpy's natural units, of ro or vo: give it as a Quantity"
            )
