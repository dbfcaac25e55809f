"""Plain columns x y z vx vy vz m, for AGAMA and NEMO."""

from __future__ import annotations

import itertools
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from galpy_dmdf.ics.formats.base import (
    READ_BLOCK,
    Contents,
    Format,
    Header,
    Writer,
    first_bytes,
)
from galpy_dmdf.ics.particles import Particles
from galpy_dmdf.ics.units import G

_TITLE = "# x y z [kpc], vx vy vz [km/s], m [Msun]; the record of galpy_dmdf follows\n"
#: Significant digits that give a binary number back exactly.
_DIGITS = {"single": 9, "double": 17}


@dataclass
class _TextWriter:
    stream: BinaryIO
    digits: int

    def write(self, block: Particles) -> None:
        rows = np.column_stack([block.positions, block.velocities, block.masses])
        np.savetxt(self.stream, rows, fmt=f"%.{self.digits}g")

    def finish(self) -> None:
        self.stream.seek(0)
        self.stream.write(_TITLE.encode())


class Text(Format):
    """One particle a line, in order of ID, after the record as comments."""

    name = "text"
    units = "kpc, km/s, Msun"
    codes = ("agama", "nemo")
    precisions = ("double", "single")

    def size(self, header: Header) -> int:
        line = 7 * (_DIGITS[header.precision] + 7)
        return sum(header.counts) * line + 3 * len(header.record)

    def start(self, stream: BinaryIO, header: Header) -> Writer:
        stream.write(bytes(len(_TITLE)))
        stream.writelines(f"# {line}\n".encode() for line in header.record.splitlines())
        return _TextWriter(stream, _DIGITS[header.precision])

    def parameter_lines(self, path: Path, header: Header, code: str) -> list[str]:
        if code == "agama":
            return [
                "agama.setUnits(mass=1, length=1, velocity=1)",
                f"posvel, mass = agama.readSnapshot({str(path)!r})",
            ]
        softening = min(header.softenings.values())
        return [
            f"tabtos {shlex.quote(f'in={path}')} out=ics.nemo block1=pos,vel,mass "
            f"nbody={sum(header.totals)} options=comment",
            f"gyrfalcON in=ics.nemo out=run.nemo Grav={G:.9g} eps={softening:.3g}",
        ]

    def recognises(self, path: Path) -> bool:
        if b"\0" in first_bytes(path, min(64, path.stat().st_size) or 1):
            return False
        with open(path, errors="replace") as stream:
            first = next(_data_lines(iter(lambda: stream.readline(4096), "")), "")
        return len(first.split()) == 7

    def inspect(self, path: Path) -> Contents:
        with open(path, errors="replace") as stream:
            if stream.readline() != _TITLE:
                return Contents(time=None)
            comments = itertools.takewhile(lambda line: line.startswith("#"), stream)
            return Contents(time=0.0, record="".join(line[1:] for line in comments))

    def read(self, path: Path) -> Iterator[Particles]:
        next_id = 1
        with open(path, errors="replace") as stream:
            lines = _data_lines(stream)
            while block := list(itertools.islice(lines, READ_BLOCK)):
                try:
                    rows = np.loadtxt(block, ndmin=2, usecols=range(7))
                except ValueError as error:
                    raise ValueError(f"{str(path)!r} is damaged: {error}") from error
                ids = np.arange(next_id, next_id + len(rows))
                types = np.zeros(len(rows), np.int8)
                yield Particles(rows[:, :3], rows[:, 3:6], rows[:, 6], ids, types)
                next_id += len(rows)


def _data_lines(lines: Iterator[str]) -> Iterator[str]:
    return (line for line in lines if line.strip() and not line.startswith("#"))
