"""Sample a Dehnen-McLaughlin halo, and print its profiles beside the theory."""

import numpy as np
from astropy import units as u

from galpy_dmdf import DehnenMcLaughlinPotential, dehnenmclaughlindf

pot = DehnenMcLaughlinPotential(amp=5e12 * u.Msun, a=30 * u.kpc, beta0=0.0)
df = dehnenmclaughlindf(pot=pot, beta_inf=0.5)
orbits = df.sample(n=1_000_000, rng=1)

r, vr = orbits.r(quantity=True), orbits.vr(quantity=False)
vt2 = orbits.vtheta(quantity=False) ** 2 + orbits.vT(quantity=False) ** 2
print("            M(<r) [Msun]         sigma_r [km/s]      beta")
print("r [kpc]     sample    theory     sample  theory    sample  theory")
for radius in np.geomspace(3, 3000, 7) * u.kpc:
    shell = (r > radius / 1.1) & (r < radius * 1.1)
    sigma2 = np.mean(vr[shell] ** 2)
    print(
        f"{radius.value:7.1f}  {5e12 * np.mean(r < radius):9.3e} "
        f"{df.enclosed_mass(radius, quantity=False):9.3e}    "
        f"{np.sqrt(sigma2):7.1f} {df.sigmar(radius, quantity=False):7.1f}   "
        f"{1 - np.mean(vt2[shell]) / (2 * sigma2):7.3f} {df.beta(radius):7.3f}"
    )
