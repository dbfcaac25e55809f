"""Read snapshots, ours or an N-body code's, in any of the formats."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..arguments import Typed, as_count, refusal
from ..docstrings import documented
from ..errors import warn_user
from ..files import as_path, decode, parse_json, read_bytes
from ..memory import require_memory
from .centre import joined
from .contents import QUANTITIES, Contents, Types
from .conversion import ColumnsOption, Told, UnitsOption
from .formats import FORMATS
from .formats.base import MOST_FILES, MOST_RECORD_BYTES, Format
from .layout import RECORD_NAME, Layout
from .particles import Particles, concatenate
from .readers import reader_for, simsnap, text

#: One file of several: the snapshot's name, a number, and any ending.
_PIECE = re.compile(r"(.+)\.(0|[1-9]\d*)(\.hdf5|\.h5|)")
#: The particles are in memory twice while they are put in order.
_BYTES_TO_READ = 140


@dataclass(frozen=True)
class StoredSnapshot:
    """The files of a snapshot on disk."""

    path: Path
    #: Of all its files together, with any record that lies beside them.
    contents: Contents

    @classmethod
    def open(
        cls, name: str | os.PathLike[str], told: Told | None = None
    ) -> StoredSnapshot:
        """Find a snapshot by its name, or by the name of one of its files.

        The caller issues its ``contents.notes``, through `tell`.
        """
        first, told = first_file(name), told or Told()
        if (reader := reader_for(first)) is None:
            return cls(first, simsnap.contents(simsnap.load(first), told, {}))
        if told.columns is not None and reader is not text:
            raise ValueError(f"columns is for text, which {str(first)!r} is not")
        match = _PIECE.fullmatch(first.name)
        whole = first.with_name(match[1] + match[3]) if match else first
        record = _side_record(first)
        piece = reader.contents(first, _with_record(told, record))
        if piece.files == 1:
            return cls(first, replace(piece, record=piece.record or record))
        if not 1 < piece.files <= MOST_FILES:
            raise ValueError(
                f"{piece.name} is one of {piece.files} files: need 1 to {MOST_FILES}"
            )
        if not match:
            note = (
                f"{piece.name} is one of {piece.files} files by its header, but not by "
                "its name, so it is read alone"
            )
            return cls(first, replace(piece, notes=(*piece.notes, note)))
        record, pieces = _side_record(whole), []
        for index in range(piece.files):
            file = first.with_name(f"{match[1]}.{index}{match[3]}")
            if not file.is_file():
                raise FileNotFoundError(
                    f"{str(file)!r}, one of {piece.files} files, is missing"
                )
            if reader_for(file) is not reader:
                raise ValueError(f"{str(file)!r} is not a whole snapshot")
            pieces.append(reader.contents(file, _with_record(told, record)))
        contents = _of_pieces(pieces, repr(str(whole)))
        return cls(whole, replace(contents, record=contents.record or record))

    @property
    def format(self) -> Format:
        return FORMATS[self.contents.format]

    def record_text(self) -> str | None:
        """Return the record that galpy_dmdf left in the snapshot or beside it."""
        return self.contents.record

    def blocks(self) -> Iterator[Particles]:
        """Yield the particles as stored, in kpc, km/s and Msun."""
        return self.contents.blocks(needs=(*QUANTITIES, "ids"))

    def as_made(self) -> Contents:
        """Return the contents, with our own particles as they were before writing."""
        contents = self.contents
        if contents.record is None:
            return contents
        layout = Layout.from_record(contents.record, str(self.path))
        read = partial(layout.restored, contents)
        if contents.counts and contents.particles != layout.particle_count:
            raise layout.mismatch(contents.name, contents.particles)
        counts = contents.counts or layout.counts
        return replace(contents, read=read, counts=counts, box=None)


def first_file(name: str | os.PathLike[str]) -> Path:
    """Return the file or the folder of this name, or the first of its pieces."""
    path = as_path(name)
    stem = path.name.removesuffix(".hdf5")
    pieces = [path.parent / f"{stem}.0.hdf5", path.parent / f"{path.name}.0"]
    # A folder may hold the pieces, as snapdir_099 does, or be a snapshot for pynbody.
    if path.is_dir() and len(inside := list(path.glob("*.0.hdf5"))) == 1:
        pieces += inside
    found = [x for x in (path, *pieces) if x.is_file()] or [path] * path.is_dir()
    if not found:
        raise FileNotFoundError(f"there is no snapshot {str(path)!r}")
    return found[0]


def read_side_record(path: Path) -> str:
    return decode(read_bytes(path, MOST_RECORD_BYTES), path)


def _side_record(snapshot: Path) -> str | None:
    """Return our record beside a snapshot; other tools leave JSON files there too."""
    path = snapshot.with_name(snapshot.name + ".json")
    if not path.is_file():
        return None
    record = read_side_record(path)
    # One that is damaged may be ours, and is refused where it is used.
    with suppress(ValueError):
        parse_json(record)
        return record if RECORD_NAME in record else None
    return record


def _with_record(told: Told, record: str | None) -> Told:
    return replace(told, has_our_units=True) if record else told


def _of_pieces(pieces: Sequence[Contents], name: str) -> Contents:
    """Return the contents of a snapshot that is split over several files."""
    # A file without particles has no units, and so no time and no box.
    first, *others = [piece for piece in pieces if piece.counts] or pieces
    for piece in others:
        for entry in ("time", "scale_factor", "files", "record"):
            if getattr(piece, entry) != getattr(first, entry):
                raise ValueError(
                    f"{piece.name} and {first.name} are of different snapshots"
                )
    counts: Counter[int] = Counter()
    lacks: dict[int | None, set[str]] = {}
    for piece in pieces:
        counts.update(piece.counts)
        for kind, missing in piece.lacks.items():
            lacks.setdefault(kind, set()).update(missing)

    def read(types: Types) -> Iterator[Particles]:
        for piece in pieces:
            yield from piece.read(types)

    notes = (x.replace(piece.name, name, 1) for piece in pieces for x in piece.notes)
    return replace(
        first,
        name=name,
        read=read,
        counts=dict(sorted(counts.items())),
        lacks=lacks,
        notes=tuple(dict.fromkeys(notes)),
    )


def tell(contents: Contents) -> Contents:
    """Warn of all that had to be assumed, and return `contents`."""
    for note in contents.notes:
        warn_user(note)
    return contents


def as_types(types: int | Sequence[int]) -> tuple[int, ...]:
    """Return one or more particle types, each once."""
    if not (given := np.ravel(types).tolist()):
        raise refusal("types", types, "one or more particle types")
    return tuple(dict.fromkeys(as_count("types", kind) for kind in given))


def in_memory(contents: Contents, types: Types, needs: Sequence[str]) -> Particles:
    """Return the particles of these `types`, in order of ID."""
    counts = contents.counts or {}
    count = sum(counts.get(kind, 0) for kind in types or counts)
    require_memory(count, _BYTES_TO_READ, "check_snapshot reads it in blocks")
    blocks = list(contents.blocks(types, needs))
    if not blocks:
        of_types = f" of the types {list(types)}" if types else ""
        raise ValueError(f"{contents.name} holds no particles{of_types}")
    particles = concatenate(blocks)
    del blocks
    particles = replace(particles, positions=joined(particles.positions, contents.box))
    if contents.lacking("ids", types):
        return replace(particles, ids=np.arange(1, len(particles) + 1))
    if (particles.ids[1:] < particles.ids[:-1]).any():
        particles = particles[particles.ids.argsort(kind="stable")]
    if contents.record and (particles.ids[1:] == particles.ids[:-1]).any():
        raise ValueError(f"{contents.name} has some IDs twice: it was edited")
    return particles


@documented
def read_particles(
    path: str | os.PathLike[str],
    *,
    types: int | Sequence[int] | None = None,
    units: UnitsOption | None = None,
    columns: ColumnsOption | None = None,
    h: Typed | None = None,
) -> Particles:
    """Load a snapshot's particles in order of ID, in kpc, km/s and Msun.

    A cosmological snapshot gives physical lengths and peculiar velocities, with no h.
    A single system that lies across a face of its periodic box is joined together.
    Particles without IDs are numbered in their order.

    Parameters
    ----------
    path : str or path
        A snapshot of GADGET, AREPO, GIZMO or SWIFT, a Tipsy file, or text; with pynbody
        installed, also any other that it reads. It is recognised by its contents.
    types : int or sequence of int, optional
        Read only these particle types.
    %(snapshot_options)s

    Returns
    -------
    Particles

    Raises
    ------
    ValueError
        If the file is damaged, lacks masses or velocities, has other than the particles
        that it records, or would fill the memory.

    Warns
    -----
    UserWarning
        If the file does not state its units or its columns, and some are assumed.

    %(Examples)s
    >>> len(ics.read_particles(ics.InitialConditions(halo).write("halo.hdf5").path))
    10000
    """
    snapshot = StoredSnapshot.open(path, Told.of(units, columns, h))
    chosen = None if types is None else as_types(types)
    return in_memory(tell(snapshot.as_made()), chosen, QUANTITIES)
