"""Fit a DF and its anisotropy to the stars of a dwarf galaxy, and save it."""

import tempfile
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import Table
from galpy.potential import HernquistPotential, NFWPotential

from galpy_dmdf import variablebetadf
from galpy_dmdf.data import fit_profile, load_fit

halo = NFWPotential(amp=2e9 * u.Msun, a=2 * u.kpc)
stars = HernquistPotential(amp=2e7 * u.Msun, a=0.4 * u.kpc)

# Mock observations with 5% noise; a file of your own goes in their place.
true = variablebetadf(halo, stars, beta0=-0.2, beta_inf=0.5, ra=0.5 * u.kpc)
R = np.geomspace(0.03, 10, 30) * u.kpc
table, rng = Table({"R": R}), np.random.default_rng(1)
for name in ("surface_density", "sigma_los"):
    exact = getattr(true, name)(R, quantity=True)
    table[name] = exact * rng.normal(1, 0.05, R.size)
    table[f"{name}_err"] = 0.05 * exact

df = fit_profile(table, halo, ra=0.5 * u.kpc, free=("beta0", "beta_inf"))
print(f"chi2 = {df.chi2:.1f} for {df.dof:.1f} degrees of freedom")
for name, error in df.parameter_errors.items():
    print(
        f"{name} = {getattr(df, name):.2f} +- {error:.2f} (true {getattr(true, name)})"
    )
print(f"{df.extrapolated_mass_fraction:.0%} of the mass lies outside the data")

with tempfile.TemporaryDirectory() as folder:
    df.save(Path(folder, "dwarf.json"))
    loaded = load_fit(Path(folder, "dwarf.json"))
print(f"sigma_r at 1 kpc, after loading: {loaded.sigmar(1 * u.kpc):.1f} km/s")
