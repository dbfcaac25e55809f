"""Initial conditions for N-body codes, in kpc, km/s and Msun."""

from galpy_dmdf.ics.check import SnapshotCheck, check_snapshot
from galpy_dmdf.ics.equilibrium import Equilibrium
from galpy_dmdf.ics.galaxy import Galaxy, merger_orbit
from galpy_dmdf.ics.grading import Grading
from galpy_dmdf.ics.halo import Halo
from galpy_dmdf.ics.initial_conditions import InitialConditions, RadialOrbitWarning
from galpy_dmdf.ics.particles import Particles
from galpy_dmdf.ics.plots import plot_profiles
from galpy_dmdf.ics.reading import read_particles
from galpy_dmdf.ics.stars import Stars
from galpy_dmdf.ics.writing import WrittenSnapshot

__all__ = [
    "Equilibrium",
    "Galaxy",
    "Grading",
    "Halo",
    "InitialConditions",
    "Particles",
    "RadialOrbitWarning",
    "SnapshotCheck",
    "Stars",
    "WrittenSnapshot",
    "check_snapshot",
    "merger_orbit",
    "plot_profiles",
    "read_particles",
]
