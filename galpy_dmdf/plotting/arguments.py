"""The checked arguments of the plots, and their defaults."""

from typing import Any

import numpy as np

from ..df.mixture import mixturedf
from ..numerics import Array
from ..units import Units, demand

POINTS = 100


def units_of(df: Any) -> Units:
    if not isinstance(df, mixturedf):
        raise TypeError(f"df={df!r} is not allowed: need a DF of galpy_dmdf")
    return Units(df, {"quantity": True})


def choice(name: str, value: str, allowed: dict[str, Any]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(
            f"{name}={value!r} is not allowed: need one of {', '.join(allowed)}"
        )
    return value


def sequence(name: str, values: Array) -> Array:
    if values.ndim != 1 or values.size < 2:
        raise ValueError(
            f"{name} has the shape {values.shape}: need a sequence of two or more"
        )
    return values


def radii(df: mixturedf, r: Any) -> Array:
    """Return `r` in natural units, or else radii at which the model has its mass."""
    units = units_of(df)
    if r is not None:
        r = sequence("r", units.parse("r", r, "length"))
        demand("r", r, (r > 0) & (r < np.inf), "0 < r < inf on a logarithmic axis")
        return r
    least, most = np.exp(df._reliable)
    outer = min(1e3 * df._scale, 0.99 * most, 0.99 * df._rmax)
    inner = max(1e-3 * min(df._scale, outer), 1.01 * least)
    r = np.geomspace(inner, outer, POINTS)
    mass = df.enclosed_mass(r, use_physical=False)
    return np.geomspace(inner, r[np.argmax(mass >= (1 - 1e-6) * mass[-1])], POINTS)


def energies(df: mixturedf, E: Any) -> Array:
    """Return `E` in natural units, or else the energies that the default radii span."""
    units = units_of(df)
    if E is not None:
        return sequence("E", units.parse("E", E, "energy"))
    s, (bottom, top) = np.log(radii(df, None)[[0, -1]]), df._energy_range
    well = df._well
    ends = top - well.binding(s) if well.has_top else bottom + well.depth(s)
    return np.linspace(ends[0], ends[1], POINTS)
