"""Snapshot formats, one module each."""

from galpy_dmdf.ics.formats.base import Format
from galpy_dmdf.ics.formats.gadget2 import Gadget2
from galpy_dmdf.ics.formats.gadget_hdf5 import GadgetHDF5
from galpy_dmdf.ics.formats.swift import Swift
from galpy_dmdf.ics.formats.text import Text
from galpy_dmdf.ics.formats.tipsy import Tipsy
from galpy_dmdf.ics.units import as_choice

DEFAULT_FORMAT = GadgetHDF5.name
FORMATS: dict[str, Format] = {
    storage.name: storage
    for storage in (GadgetHDF5(), Swift(), Gadget2(), Tipsy(), Text())
}


def format_named(name: str) -> Format:
    """Return a format, or raise a ValueError that lists them."""
    return FORMATS[as_choice("format", name, FORMATS)]
