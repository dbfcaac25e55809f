"""Set a dwarf on an orbit around a Milky-Way-like galaxy, in one GADGET file."""

from galpy_dmdf.ics import (
    Galaxy,
    Halo,
    InitialConditions,
    Stars,
    check_snapshot,
    merger_orbit,
)

host = Galaxy(
    [Halo(n=100_000), Stars(mass=2e10, scale="1 kpc", n=10_000)], black_hole=4e6
)
dwarf = Halo(profile="nfw", m200=1e11, concentration=13, rotation=0.3, n=10_000)
pair = merger_orbit(host, dwarf, separation=900, pericenter=50, eccentricity=0.95)

ics = InitialConditions(*pair, seed=1)
snapshot = ics.write("merger.hdf5")
print(ics, snapshot, snapshot.parameter_lines(), sep="\n")
print(check_snapshot(snapshot.path))
