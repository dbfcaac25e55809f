"""Let an anisotropic halo adjust to a disc, in AGAMA's SelfConsistentModel.

The halo keeps its distribution of actions, as it would if the disc grew slowly
inside it. It contracts and flattens, and its anisotropy hardly changes. Three
steps leave the density within about 1% of where more would take it.
"""

import sys

import numpy as np
from astropy import units as u

from galpy_dmdf.ics import Halo
from galpy_dmdf.interop import to_agama_df, to_agama_potential

try:
    import agama
except ImportError:
    print("This example needs AGAMA, which is not installed.")
    sys.exit()

agama.setUnits(length=1, velocity=1, mass=1)  # kpc, km/s and Msun

halo = Halo(m200=1e12, concentration=10, beta_inf=0.5, taper_power=2)
alone, df = to_agama_potential(halo.potential), to_agama_df(halo.df)
disc = agama.Potential(type="MiyamotoNagai", mass=5e10, scaleRadius=3, scaleHeight=0.3)

model = agama.SelfConsistentModel(
    rminSph=0.05, rmaxSph=1000, sizeRadialSph=25, lmaxAngularSph=2, verbose=False
)
live = agama.Component(
    df=df,
    density=alone,
    disklike=False,
    rminSph=0.5,
    rmaxSph=700,
    sizeRadialSph=10,
    lmaxAngularSph=2,
)
model.components = [live, agama.Component(potential=disc)]

radii = np.array([2.0, 8.0, 30.0])
in_plane, on_axis = np.outer(radii, [1, 0, 0]), np.outer(radii, [0, 0, 1])
density = alone.density(in_plane)
for step in range(1, 4):
    model.iterate()
    density, before = live.density.density(in_plane), density
    print(f"step {step}: the density changed by {abs(density / before - 1).max():.1%}")

print("\n r [kpc]  contraction  rho(axis)/rho(plane)  beta before  beta after")
galaxy = agama.GalaxyModel(model.potential, df)
for r, point, pole in zip(radii, in_plane, on_axis, strict=True):
    rho, squares = galaxy.moments(point)
    flattening = galaxy.moments(pole, vel2=False) / rho
    beta = 1 - (squares[1] + squares[2]) / (2 * squares[0])
    print(
        f"{r:8.0f} {rho / alone.density(point):12.2f} {flattening:21.2f} "
        f"{halo.df.beta(r * u.kpc):12.2f} {beta:11.2f}"
    )
