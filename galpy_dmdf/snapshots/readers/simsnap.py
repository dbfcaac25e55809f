"""Snapshots of pynbody, through which we read the formats that have no reader here."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u

from ...arguments import as_quantity
from ...errors import require
from ..contents import QUANTITIES, Contents, Types, numbered, slices
from ..conversion import Conversion, Told, Unit, spelt_unit
from ..particles import BLACK_HOLE, GAS, HALO, STARS, Particles
from .conventions import box_of

if TYPE_CHECKING:
    from pynbody.snapshot import SimSnap

_ARRAYS = dict(zip(QUANTITIES, ("pos", "vel", "mass"), strict=True))
_FAMILIES = {"gas": GAS, "dm": HALO, "star": STARS, "bh": BLACK_HOLE}
#: The sections of pynbody's configuration that merge GADGET's types into families.
_MERGING = {
    "GadgetHDFSnap": "gadgethdf-type-mapping",
    "GadgetSnap": "gadget-type-mapping",
}


def load(path: Path) -> "SimSnap":
    """Return pynbody's snapshot of a file that none of our readers recognises."""
    fault = (
        f"{str(path)!r} is not a complete snapshot in the HDF5 or binary formats of "
        "GADGET and SWIFT, in Tipsy's, or in text of six columns or more"
    )
    try:
        pynbody = require("pynbody", "pynbody")
    except ImportError:
        raise ValueError(
            f'{fault}; for other formats, pip install "galpy_dmdf[pynbody]"'
        ) from None
    try:
        return pynbody.load(str(path))
    # Each of its many readers fails in its own way on a file that is not for it.
    except Exception as error:
        raise ValueError(f"{fault}; nor can pynbody read it") from error


def merges_types(snapshot: "SimSnap") -> str | None:
    """Return the section that maps its types to families, if it is one of GADGET's."""
    classes = {kind.__name__ for kind in type(snapshot.ancestor).__mro__}
    return next((_MERGING[name] for name in _MERGING if name in classes), None)


def _types(
    snapshot: "SimSnap", counts: Mapping[int, int], conversion: Conversion
) -> np.ndarray:
    """Return each particle's type, or −1 for a tracer; its file has these `counts`."""
    whole, section = snapshot.ancestor, merges_types(snapshot)
    mapping = require("pynbody", "pynbody").config_parser[section] if section else {}
    types = np.empty(len(whole), np.int8)
    for family in whole.families():
        rows, name = whole[family].get_index_list(whole), family.name
        types[rows] = -1 if "tracer" in name else _FAMILIES.get(name, GAS)
        # Within a family the particles are in order of type.
        kinds = [int(word.strip()[-1]) for word in mapping.get(name, "0").split(",")]
        sizes = [counts.get(kind, 0) for kind in kinds]
        if kinds[1:] and sum(sizes) == len(rows):
            types[rows] = np.repeat(kinds, sizes)
        elif kinds[1:] and sum(map(bool, sizes)) != 1:
            conversion.note(
                f"may have merged the types {kinds} in its family {name}, which all "
                "count as one: to tell them apart, give the file's name instead"
            )
    return types[snapshot.get_index_list(whole)]


def _unit(quantity: str, array: np.ndarray) -> Unit:
    """Return the unit of one of pynbody's arrays, with its own a and h put in."""
    found = as_quantity(quantity, array[:1])
    if not isinstance(found, u.Quantity):
        return Unit(1.0, is_stated=False)
    try:
        kind, unit = spelt_unit(found.unit)
    except ValueError:
        kind = ""
    if kind != quantity:
        raise u.UnitConversionError(f"the snapshot has its {quantity} in {found.unit}")
    return unit


def contents(snapshot: "SimSnap", told: Told, counts: Mapping[int, int]) -> Contents:
    """Describe a snapshot, or a part of one, whose file has these `counts` by type."""
    if not len(snapshot):
        raise ValueError("the snapshot holds no particles")
    conversion = Conversion("the snapshot of pynbody", told)
    types, parts = _types(snapshot, counts, conversion), []
    lacks: dict[int | None, set[str]] = {}
    for family in snapshot.families():
        part = snapshot[family]
        whole_rows = part.get_index_list(snapshot.ancestor)
        kinds = types[np.isin(snapshot.get_index_list(snapshot.ancestor), whole_rows)]
        if kinds[0] < 0:
            continue
        keys = {*part.keys(), *part.loadable_keys(), *snapshot.keys()}
        arrays = {name: part[key] for name, key in _ARRAYS.items() if key in keys}
        factors = {k: conversion.factor(k, _unit(k, x)) for k, x in arrays.items()}
        parts.append((arrays, factors, kinds, part["iord"] if "iord" in keys else None))
        for kind in np.unique(kinds).tolist():
            lacks[kind] = {*lacks.get(kind, ()), *(_ARRAYS.keys() - arrays.keys())}

    def read(_: Types) -> Iterator[Particles]:
        first_id = 1
        for arrays, factors, kinds, own_ids in parts:
            for rows in slices(len(kinds)):
                n = rows.stop - rows.start
                x, v, m = (
                    np.asarray(arrays[name][rows], float) * factors[name]
                    if name in arrays
                    else np.full((n,) if name == "masses" else (n, 3), np.nan)
                    for name in QUANTITIES
                )
                ids = numbered(rows, first_id) if own_ids is None else own_ids[rows]
                yield Particles(x, v, m, np.array(ids, np.int64), kinds[rows])
            first_id += len(kinds)

    found = np.bincount(types[types >= 0])
    present = {kind: n for kind, n in enumerate(found.tolist()) if n}
    return Contents(
        conversion.name, read, present, lacks, _box(snapshot), conversion.notes()
    )


def _box(snapshot: "SimSnap") -> np.ndarray | None:
    try:
        side = snapshot.properties["boxsize"]
        return box_of(side.in_units("kpc", **snapshot.conversion_context()), 1.0)
    except (
        AttributeError,
        KeyError,
        require("pynbody", "pynbody").units.UnitsException,
    ):
        return None
