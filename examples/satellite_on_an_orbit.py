"""
A satellite on an orbit
=======================

A Fornax-like dwarf starts at the apocentre of an orbit in galpy's Milky Way. The file
is for an N-body code; as a preview, galpy moves its particles for 2 Gyr in the
host and in the dwarf's own potential, held rigid. The tides strip the dark matter
first.
"""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u
from galpy.orbit import Orbit
from galpy.potential import MovingObjectPotential, MWPotential2014

from galpy_dmdf.ics import InitialConditions, preset, satellite_orbit

dwarf = preset("fornax", n=3000)
(satellite,) = satellite_orbit(MWPotential2014, dwarf, pericenter=30, apocenter=100)
ics = InitialConditions(satellite, seed=1)
print(ics, ics.write("satellite.hdf5", overwrite=True), sep="\n")


def orbits(positions, velocities):
    """Return galpy orbits, in the host's units of 8 kpc and 220 km/s."""
    (x, y, z), (vx, vy, vz) = (
        np.transpose(positions) / 8,
        np.transpose(velocities) / 220,
    )
    R = np.hypot(x, y)
    rows = [R, (x * vx + y * vy) / R, (x * vy - y * vx) / R, z, vz, np.arctan2(y, x)]
    return Orbit(np.transpose(rows), ro=8, vo=220)


times = np.linspace(0, 2, 201) * u.Gyr
centre = orbits(satellite.position, satellite.velocity)
centre.integrate(times, MWPotential2014)
start = ics.particles()
moved = orbits(start.positions, start.velocities)
own = MovingObjectPotential(centre, pot=dwarf.potential)
moved.integrate(
    times, MWPotential2014 + own, "leapfrog_c", progressbar=False, dt=2 * u.Myr
)

figure, axis = plt.subplots(figsize=(6.5, 5.5), layout="constrained")
axis.plot(centre.x(times), centre.y(times), color="0.3", linewidth=0.8, label="orbit")
for kind, colour, label in ((1, "C0", "dark matter"), (4, "C1", "stars")):
    chosen = start.types == kind
    dots = {"color": colour, "s": 4, "linewidths": 0}
    axis.scatter(*start.positions[chosen, :2].T, alpha=0.2, **dots)
    x, y = moved.x(times[-1])[chosen], moved.y(times[-1])[chosen]
    axis.scatter(x, y, label=label, **dots)
axis.plot(0, 0, "k+", markersize=10)
axis.annotate("start", (100, 42), ha="center")
axis.set(xlabel="$x$ [kpc]", ylabel="$y$ [kpc]", aspect="equal")
axis.legend(markerscale=3)
plt.show()
