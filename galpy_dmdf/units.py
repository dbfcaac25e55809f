"""Arguments and results in galpy's manner: natural units, or physical ones."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from astropy import constants
from astropy import units as u
from galpy.util import conversion
from numpy.typing import ArrayLike

from .numerics import Array

KM_S = u.km / u.s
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


def demand(name: str, value: ArrayLike, holds: ArrayLike, allowed: str) -> None:
    """Raise a ValueError that names the first `value` for which `holds` fails."""
    if not np.all(holds):
        values, good = np.broadcast_arrays(value, holds)
        raise ValueError(
            f"{name}={values[~good][0]:.8g} is out of range: need {allowed}"
        )


def to_natural(
    name: str, value: Any, kind: str, ro: float = 1.0, vo: float = 1.0
) -> Array:
    """Return `value` in natural units; plain numbers are in them already."""
    unit, ro_power, vo_power = _KINDS[kind]
    if isinstance(value, list | tuple) and any(
        isinstance(x, u.Quantity) for x in value
    ):
        value = u.Quantity(value)
    if hasattr(value, "unit") and value.unit is not None:
        given = u.Quantity(value)
        # With G = 1 a mass may come as M or as GM, as it may in galpy.
        if kind in ("mass", "density") and not given.unit.is_equivalent(unit):
            given = given * constants.G
        if not given.unit.is_equivalent(unit):
            raise u.UnitConversionError(
                f"{name}={value} has the wrong kind of unit: need {kind}"
                + (", or a plain number in natural units" if kind != "number" else "")
            )
        value = given.to_value(unit) / (ro**ro_power * vo**vo_power)
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or np.ma.is_masked(value):
        raise TypeError(
            f"{name}={value!r} is not allowed: need real numbers or a Quantity"
        )
    array = array.astype(float, copy=False)
    if np.isnan(array.min(initial=0.0)):
        raise ValueError(f"{name}=nan is not allowed: need a number")
    return array


def to_scalar(
    name: str, value: Any, kind: str = "number", ro: float = 1.0, vo: float = 1.0
) -> float:
    """Return the single number `value` in natural units."""
    array = to_natural(name, value, kind, ro, vo)
    if array.ndim:
        raise ValueError(f"{name}={value} is not allowed: need a single value")
    return float(array)


def to_positive(
    name: str, value: Any, kind: str = "number", ro: float = 1.0, vo: float = 1.0
) -> float:
    """Return the single, positive and finite `value` in natural units."""
    number = to_scalar(name, value, kind, ro, vo)
    if not 0 < number < np.inf:
        raise ValueError(f"{name}={value} is out of range: need 0 < {name} < inf")
    return number


def parse_scales(ro: Any, vo: Any) -> tuple[float | None, float | None]:
    """Return `ro` in kpc and `vo` in km/s, where they are given."""
    return (
        None if ro is None else to_positive("ro", ro, "length"),
        None if vo is None else to_positive("vo", vo, "velocity"),
    )


def broadcast(**arrays: ArrayLike) -> tuple[Array, ...]:
    """Broadcast the arguments, or name those whose shapes do not fit."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has {np.shape(x)}" for name, x in arrays.items())
        raise ValueError(f"the shapes do not broadcast together: {shapes}") from None


def to_count(name: str, value: Any) -> int:
    """Return a whole number that is not negative; 1e6 is one."""
    number = to_scalar(name, value)
    if not (0 <= number < np.inf and number.is_integer()):
        raise ValueError(f"{name}={value} is out of range: need a whole number >= 0")
    return int(number)


def elementwise(function: Callable[..., Any], *arrays: ArrayLike) -> Array:
    """Apply a function of single numbers to arrays that broadcast."""
    together = np.broadcast(*arrays)
    values = [function(*(float(x) for x in point)) for point in together]
    return np.array(values, dtype=float).reshape(together.shape + np.shape(values)[1:])


class Units:
    """The units of one call: its owner's, unless its options say otherwise."""

    def __init__(self, owner: Any, options: Mapping[str, Any]):
        for name in options:
            if name not in _OPTIONS:
                raise TypeError(
                    f"unexpected keyword argument {name!r}: "
                    f"the options are {', '.join(_OPTIONS)}"
                )
        ro, vo = parse_scales(options.get("ro"), options.get("vo"))
        self.ro, self.vo = ro or owner._ro, vo or owner._vo
        self._has_ro, self._has_vo = bool(ro or owner._roSet), bool(vo or owner._voSet)
        self._use_physical = options.get("use_physical")
        self.quantity = bool(options.get("quantity", conversion._APY_UNITS))

    def parse(self, name: str, value: Any, kind: str) -> Array:
        """Return an argument in natural units."""
        return to_natural(name, value, kind, self.ro, self.vo)

    def size(self, name: str, value: Any, kind: str = "length") -> Array:
        """Return an argument that cannot be negative, in natural units."""
        array = self.parse(name, value, kind)
        if array.min(initial=0.0) < 0:
            demand(name, array, array >= 0, f"{name} >= 0")
        return array

    def out(
        self, value: ArrayLike, mass: int = 0, length: int = 0, velocity: int = 0
    ) -> Any:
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

    def out_as(self, value: ArrayLike, kind: str) -> Any:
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
        possible = (self._has_ro or not needs_ro) and (self._has_vo or not needs_vo)
        if self._use_physical and not possible:
            warnings.warn(
                "use_physical=True needs ro and vo: the result is in natural units",
                stacklevel=4,
            )
        return possible and (self._use_physical is None or bool(self._use_physical))
