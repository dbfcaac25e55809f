"""Measure a snapshot against its recorded model."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from astropy.table import Table

from ...arguments import Typed, as_number
from ...docstrings import documented
from ...pickles import Stored
from ...snapshots.conversion import ColumnsOption, Told, UnitsOption
from ...snapshots.reading import StoredSnapshot, tell
from ..io.reading import read_record, record_of
from ..plots import plot_check
from ..units import TIME_IN_GYR
from .census import SPREAD
from .measurement import SIGMAS, Measurement
from .measuring import measure
from .motion import DRIFT, OFFSET, ROTATION, TILT
from .report import COUNTS, component_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EVOLVED_TOLERANCE = 0.05
#: Codes differ in their solar mass by 3e-4, and none changes a particle's mass.
_FIXED_TOLERANCES = {"mass": 1e-3, SPREAD: 1e-3}
_ABSOLUTE = ("beta", ROTATION, TILT, OFFSET, DRIFT)


@documented
@dataclass(frozen=True, eq=False)
class SnapshotCheck(Stored):
    """The result of `check_snapshot`; ``print`` shows it as a table.

    Attributes
    ----------
    table : astropy.table.Table
        One row a measurement, with the columns ``component``, ``quantity``,
        ``measured``, ``model``, ``noise``, ``r_inner``, ``r_outer``, ``tested`` and
        ``agrees``, in kpc, km/s and Msun. A row that is not ``tested``, such as a
        satellite's ``bound mass``, is only reported, and always agrees.
    time : float or None
        The snapshot's time in Gyr, if it states one.
    tolerance : float
        What was allowed beyond the noise.

    %(Examples)s
    >>> path = ics.InitialConditions(halo).write("halo.hdf5").path
    >>> ics.check_snapshot(path).tolerance
    0.0
    """

    table: Table
    time: float | None
    tolerance: float

    @property
    def agrees(self) -> bool:
        """Whether every measurement agrees with the model."""
        return bool(self.table["agrees"].all())

    def plot(self) -> Figure:
        """Return a matplotlib figure of the measured profiles and the model's."""
        return plot_check(self.table)

    def __str__(self) -> str:
        lines = []
        for name in dict.fromkeys(self.table["component"]):
            lines += [
                name,
                *component_lines(self.table[self.table["component"] == name]),
            ]
        failures = int((~self.table["agrees"]).sum())
        verdict = f"DISAGREES in {failures} (marked !)" if failures else "agrees in all"
        when = "" if self.time is None else f" at t = {self.time:.4g} Gyr"
        lines.append(
            f"The snapshot{when} {verdict} of {len(self.table)} measurements "
            f"(allowed: {SIGMAS} sigma + {self.tolerance:g})."
        )
        return "\n".join(lines)


@documented
def check_snapshot(
    path: str | os.PathLike[str],
    model: str | os.PathLike[str] | None = None,
    *,
    tolerance: Typed | None = None,
    units: UnitsOption | None = None,
    columns: ColumnsOption | None = None,
    h: Typed | None = None,
) -> SnapshotCheck:
    """Measure a snapshot against all that its record states.

    Each component has its count, IDs, types, masses, density, σ_r, β, virial ratio,
    rotation and axis ratios measured; at time 0 also its centre and its momentum. A
    fresh file must also have the seed and the layout of its own record. For a
    satellite, the mass that is still bound to it is reported.

    A measurement agrees if it is within 4.5 times its noise plus `tolerance`. The
    virial ratio is Σ m v²/Σ m v_c²(r), with the model's circular velocity. The axis
    ratios, b/a and c/a, come from the reduced inertia tensor, so a bar fails along
    any axis. Around a disc ⟨cos²θ⟩ is measured too, and x·∇Φ replaces v_c². In an
    evolved snapshot each component is centred anew, and the part that softening and
    two-body relaxation have reached is left out. A periodic box that holds all the
    particles is unwrapped about each centre. The file is read in blocks.

    Parameters
    ----------
    path : str or path
        Any snapshot that `read_particles` reads. Components are told apart by
        particle ID, or by order in Tipsy and text files.
    model : str or path, optional
        The initial conditions (or their JSON side file), for a snapshot that has no
        record of its own, as an N-body code's has not.
    tolerance : float, optional
        Relative, but absolute for β, rotation and the centre's offset and drift.
        The default is 0 at time 0, else 0.05.
    %(snapshot_options)s

    Returns
    -------
    SnapshotCheck

    %(Examples)s
    >>> ics.check_snapshot(ics.InitialConditions(halo).write("halo.hdf5").path).agrees
    True
    """
    snapshot = StoredSnapshot.open(path, Told.of(units, columns, h))
    own = record_of(snapshot)
    record = own if model is None else read_record(model)
    if record is None:
        raise ValueError(
            f"{os.fspath(path)!r} records no model; name the initial conditions "
            "that it came from with --model (model=)"
        )
    time = snapshot.contents.time
    age = None if time == 0 else time or 0.0
    if tolerance is None:
        tolerance = 0.0 if age is None else _EVOLVED_TOLERANCE
    tolerance = as_number("tolerance", tolerance, low=0, high=1)

    rows = [
        (label, *value, _agrees(value, tolerance))
        for label, value in measure(snapshot, record, own, age, tolerance)
    ]
    table = Table(rows=rows, names=("component", *Measurement._fields, "agrees"))
    # Agreement confirms whatever had to be assumed of the file.
    if not table["agrees"].all():
        tell(snapshot.contents)
    return SnapshotCheck(table, time and time * TIME_IN_GYR, tolerance)


def _agrees(value: Measurement, tolerance: float) -> bool:
    if not value.tested:
        return True
    if value.quantity in COUNTS:
        return value.measured == value.model
    tolerance = _FIXED_TOLERANCES.get(value.quantity, tolerance)
    scale = 1.0 if value.quantity in _ABSOLUTE else value.model
    return abs(value.measured - value.model) <= SIGMAS * value.noise + tolerance * scale
