"""The stars of a catalogue, checked and in kpc and km/s."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units as u
from numpy.typing import NDArray

from ...arguments import Array, Values, as_quantity, refusal
from ...constants import KM_S
from ...errors import warn_user
from ...tables.columns import read_columns
from ...tables.sources import Source

#: The columns that are used, and their other names.
COLUMNS = {
    "R": ["radius", "R_proj"],
    "ra": ["RAdeg", "RAJ2000", "RA_ICRS"],
    "dec": ["DEdeg", "DEJ2000", "DE_ICRS", "decl"],
    "v": ["vlos", "rv", "hrv", "vhel", "vhelio", "velocity", "radial_velocity"],
    "v_err": ["e_v", "ev", "dv"],
    "membership": ["pmem", "p_member"],
    "feh": ["[Fe/H]", "Fe/H"],
    "feh_err": ["e_feh"],
}
# No star of the Milky Way's halo is this far, in km/s, from the others in its field.
_MOST_OFFSET = 1500.0
# An error from here on, in km/s, is a placeholder such as 99; so are these values.
_MOST_ERROR = 90.0
_PLACEHOLDERS = 999.0, 999.9, 999.99, 999.999, 9999.0
# No metallicity, in dex or as an index, reaches this; 9.99 is a placeholder.
_MOST_METALLICITY = 9.0
_LEAST_STARS, _MOST_NAMED = 5, 8


@dataclass(frozen=True, eq=False)
class Catalogue:
    """One element for each star that is fitted."""

    #: Which rows of the user's table they are.
    used: NDArray[np.bool_]
    R: Array
    v: Array
    v_err: Array
    #: A member at rest in the galaxy has the velocity `cosine` × v_sys + `perspective`.
    cosine: Array
    perspective: Array
    membership: Array | None = None
    #: NaN where there is none.
    feh: Array | None = None
    feh_err: Array | None = None


def read_catalogue(
    table: Source,
    distance: float,
    centre: Values | None,
    proper_motion: Values | None,
    given: Mapping[str, Values | None],
    ignored: list[str],
    skip_bad: bool,
    **options: Any,
) -> Catalogue:
    """Return the stars of `table`, with the `given` columns in place of its own."""
    found = read_columns(table, COLUMNS, **options)
    found |= {
        name: u.Quantity(x, dtype=float) for name, x in given.items() if x is not None
    }
    found = {name: column for name, column in found.items() if name not in ignored}
    on_sky = centre is not None or "R" not in found
    needed = ["ra", "dec"] if on_sky else ["R"]
    needed += ["v", "v_err"] + ["feh", "feh_err"] * ("feh" not in ignored)
    if missing := [name for name in needed if name not in found]:
        raise ValueError(
            f"the catalogue has no column for {' or '.join(missing)}: need v, v_err, "
            "R or ra and dec with a centre, and feh and feh_err for two populations. "
            'Name them as in columns={"v": 6} (--columns v=6)'
        )
    for name, column in found.items():
        if column.shape != found["v"].shape:
            raise ValueError(
                f"{name} has the shape {column.shape}: need one value for each of the "
                f"{found['v'].size} stars"
            )

    v, v_err = (in_unit(name, found[name], KM_S) for name in ("v", "v_err"))
    cosine, perspective = np.ones(v.size), np.zeros(v.size)
    faults = {}
    if on_sky:
        ra, dec = (in_unit(name, found[name], u.rad) for name in ("ra", "dec"))
        faults["ra"], faults["dec"] = ~(abs(ra) <= 2 * np.pi), ~(abs(dec) <= np.pi / 2)
        east, north, towards = _directions(ra, dec, centre)
        R = distance * np.hypot(east, north) * np.sign(towards)
        if proper_motion is not None:
            rates = _pair("proper_motion", proper_motion, u.rad / u.s)
            v_east, v_north = rates * distance * u.kpc.to(u.km)
            cosine, perspective = towards, v_east * east + v_north * north
    elif proper_motion is not None:
        raise ValueError("proper_motion needs the columns ra and dec, and a centre")
    else:
        R = as_length("R", found["R"], distance)
    faults["R"] = ~((R > 0) & (distance > R))
    middle = np.median(v[np.isfinite(v)]) if np.isfinite(v).any() else 0.0
    faults["v"] = ~(abs(v - middle) < _MOST_OFFSET) | np.isin(abs(v), _PLACEHOLDERS)
    # Errors of zero are exact velocities if all are, and else missing ones.
    faults["v_err"] = ~(((v_err > 0) | ~v_err.any()) & (v_err < _MOST_ERROR))
    more = {
        name: np.array(found[name].value)
        for name in ("membership", "feh", "feh_err")
        if name in found
    }
    if "membership" in more:
        more["membership"] = share = found["membership"].to_value(u.one)
        faults["membership"] = ~((share >= 0) & (share <= 1))
    used = _sound_rows(faults, found | {"R": found.get("R", R * u.kpc)}, skip_bad)
    if "feh" in more:
        lacking = ~(abs(more["feh"]) < _MOST_METALLICITY) | ~(more["feh_err"] >= 0)
        lacking |= more["feh_err"] > _MOST_METALLICITY
        if (lacking & used).any():
            rows = _named(lacking & used, found["feh"])
            warn_user(f"there is no usable feh in {rows}: only R and v are used there")
        more["feh"][lacking] = more["feh_err"][lacking] = np.nan
    columns = (x[used] for x in (R, v, v_err, cosine, perspective))
    return Catalogue(used, *columns, **{name: x[used] for name, x in more.items()})


def in_unit(name: str, value: Values, unit: u.UnitBase) -> Array:
    """Return `value` in `unit`; it must have one of that kind."""
    quantity = u.Quantity(as_quantity(name, value))
    if not quantity.unit.is_equivalent(unit):
        has = f"is in {quantity.unit}" if quantity.unit != u.one else "has no unit"
        usual = {u.rad: "deg", KM_S: "km/s", u.kpc: "kpc"}.get(unit, "mas/yr")
        advice = (
            f'State it in the heading, as in "{name} [{usual}]", or as in '
            f'units={{"{name}": "{usual}"}} (--units {name}={usual})'
            if name in COLUMNS
            else f'Write it as in 2 * u.Unit("{usual}") (2{usual} on the command line)'
        )
        raise ValueError(f"{name} {has}: need a unit of {unit.physical_type}. {advice}")
    return quantity.to_value(unit)


def as_length(name: str, value: Values, distance: float) -> Array:
    """Return in kpc a length, or an angle at the `distance`."""
    quantity = u.Quantity(as_quantity(name, value))
    if not quantity.unit.is_equivalent(u.rad):
        return in_unit(name, quantity, u.kpc)
    angle = quantity.to_value(u.rad)
    return distance * np.where(abs(angle) < np.pi / 2, np.sin(angle), np.nan)


def _pair(name: str, value: Values, unit: u.UnitBase) -> Array:
    if hasattr(value, "icrs"):
        value = value.icrs.ra, value.icrs.dec
    pair = in_unit(name, u.Quantity(value), unit)
    if pair.shape != (2,) or not np.isfinite(pair).all():
        raise refusal(
            name, value, "two Quantities, for right ascension and declination"
        )
    return pair


def _directions(ra: Array, dec: Array, centre: Values | None) -> tuple[Array, ...]:
    """Return the parts of each star's unit vector: east, north and along the centre."""
    if centre is None:
        raise ValueError(
            "the columns ra and dec need the galaxy's centre: give its right ascension "
            "and declination as centre= (--centre DEG DEG)"
        )
    ra0, dec0 = _pair("centre", centre, u.rad)
    meridian = np.cos(dec) * np.cos(ra - ra0)
    towards = np.sin(dec) * np.sin(dec0) + meridian * np.cos(dec0)
    if abs(dec0) > np.pi / 2 or (towards < 0).all():
        raise refusal(
            "centre", centre, "a right ascension, then a declination, among the stars"
        )
    north = np.sin(dec) * np.cos(dec0) - meridian * np.sin(dec0)
    return np.cos(dec) * np.sin(ra - ra0), north, towards


def _sound_rows(
    faults: Mapping[str, NDArray], found: Mapping[str, u.Quantity], skip_bad: bool
) -> NDArray[np.bool_]:
    """Return which stars have no fault, and name the others."""
    used = ~np.any(list(faults.values()), axis=0)
    if not used.all():
        parts = (
            f"{x} in {_named(bad, found[x])}" for x, bad in faults.items() if bad.any()
        )
        text = f"the catalogue has a missing or absurd {'; '.join(parts)}"
        if not skip_bad:
            raise ValueError(
                f"{text}. Correct them, or leave those stars out with skip_bad=True "
                "(--skip-bad)"
            )
        warn_user(f"{text}. Those stars are left out")
    if used.sum() < _LEAST_STARS:
        raise ValueError(
            f"the catalogue has {used.sum()} stars: need {_LEAST_STARS} or more"
        )
    return used


def _named(bad: NDArray, column: u.Quantity) -> str:
    rows = np.flatnonzero(bad)
    shown = ", ".join(f"{i} ({column[i]:g})" for i in rows[:_MOST_NAMED])
    more = f" and {rows.size - _MOST_NAMED} more" if rows.size > _MOST_NAMED else ""
    return f"row{'s' * (rows.size > 1)} {shown}{more}, counting from 0"
