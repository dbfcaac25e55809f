"""The units of this subpackage (kpc, km/s, Msun) and the parsing of users' values."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from astropy import constants
from astropy import units as u

#: A number in the default unit, a Quantity, or a string such as ``"30 kpc"``.
Value = Any

G = float(constants.G.to_value(u.kpc * (u.km / u.s) ** 2 / u.Msun))
KPC_IN_CM = float(u.kpc.to(u.cm))
MSUN_IN_G = float(u.Msun.to(u.g))
KMS_IN_CMS = 1e5
#: The unit of time, kpc/(km/s), in Gyr.
TIME_IN_GYR = float((u.kpc * u.s / u.km).to(u.Gyr))

#: galpy's natural units of length (kpc), velocity (km/s) and mass (Msun).
RO = 8.0
VO = 220.0
NATURAL_MASS = RO * VO**2 / G
#: Wider than any astronomical use, and safe in every format's single precision.
_LEAST_MASS, _MOST_MASS = 1e-12, 1e20


def as_number(
    name: str,
    value: Value,
    unit: str = "",
    *,
    low: float = -math.inf,
    high: float = math.inf,
    positive: bool = False,
) -> float:
    """Return `value` in `unit`, or raise a ValueError that names the argument."""
    try:
        if isinstance(value, bool):
            raise TypeError
        quantity = u.Quantity(value)
        bare = quantity.unit == u.dimensionless_unscaled
        if not quantity.isscalar:
            raise TypeError
        number = float(quantity.value if bare else quantity.to_value(unit))
    except (TypeError, ValueError):
        kind = f" in {unit}, or one with a unit that converts to it" if unit else ""
        raise ValueError(f"{name}={value!r} must be a number{kind}") from None
    if not math.isfinite(number):
        raise ValueError(f"{name}={value!r} must be finite")
    if positive and number <= 0:
        raise ValueError(f"{name}={value!r} must be positive")
    if not low <= number <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"{low:g} to {high:g}"
        raise ValueError(f"{name}={value!r} must be {allowed} {unit}".rstrip())
    return number


def as_mass(name: str, value: Value) -> float:
    """Return a mass in Msun that is neither zero nor beyond what a file can hold."""
    return as_number(name, value, "Msun", low=_LEAST_MASS, high=_MOST_MASS)


def as_count(name: str, value: Value, *, low: int) -> int:
    """Return a whole number of at least `low`; ``1e6`` and ``"1e6"`` are accepted."""
    exact = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if exact or (isinstance(value, str) and value.isdecimal()):
        number: float = int(value)
    else:
        number = as_number(name, value)
    if number != int(number) or number < low:
        raise ValueError(f"{name}={value!r} must be a whole number of at least {low}")
    return int(number)


def as_vector(name: str, value: Value, unit: str = "") -> tuple[float, ...]:
    """Return three numbers in `unit`."""
    if isinstance(value, str) or not np.iterable(value) or len(list(value)) != 3:
        raise ValueError(f"{name}={value!r} must have three components")
    return tuple(as_number(name, part, unit) for part in value)


def as_choice(name: str, value: Value, allowed: Collection[str]) -> str:
    """Return `value`, which must be one of `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name}={value!r} must be one of {', '.join(allowed)}")
    return value
