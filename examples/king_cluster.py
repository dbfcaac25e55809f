"""
A King cluster
==============

The globular cluster M13 as a King model, ready for an N-body code. The same density
can also have radial orbits outside the core: that cluster looks the same, and its stars
move differently.
"""

import matplotlib.pyplot as plt
import numpy as np

from galpy_dmdf.ics import InitialConditions, check_snapshot, preset

radial = {"beta_inf": 0.6, "ra": "6 pc", "delta": 1}
clusters = {
    "isotropic": preset("cluster"),
    "radial outside 6 pc": preset("cluster", stars=radial),
}
ics = InitialConditions(clusters["isotropic"], seed=1)
print(ics)
written = ics.write("m13.hdf5", overwrite=True)
print("The file agrees:", check_snapshot(written.path).agrees)

figure, (sky, speeds) = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")
x, y, _ = 1e3 * ics.particles().positions[:20_000].T
sky.plot(x, y, ".", color="k", markersize=1, alpha=0.4, markeredgewidth=0)
sky.set(xlabel="$x$ [pc]", ylabel="$y$ [pc]", xlim=(-30, 30), ylim=(-30, 30))
sky.set(aspect="equal", title="20,000 of the stars")

edges = np.geomspace(0.4, 30, 15)
for colour, (label, cluster) in enumerate(clusters.items()):
    stars = InitialConditions(cluster, seed=1).particles()
    shell = np.digitize(1e3 * np.linalg.norm(stars.positions, axis=1), edges)
    r = np.linalg.norm(stars.positions, axis=1)
    v_r = np.sum(stars.positions * stars.velocities, axis=1) / r
    points = [(1e3 * r[shell == i].mean(), v_r[shell == i].std()) for i in range(1, 15)]
    speeds.plot(*np.transpose(points), "o", color=f"C{colour}", markersize=4)
    radii = np.geomspace(0.3, 36, 200)
    sigma_r = cluster.equilibria[0].sigma_r(radii / 1e3)
    speeds.plot(radii, sigma_r, color=f"C{colour}", label=label)
speeds.set(xscale="log", xlabel="$r$ [pc]", ylabel=r"$\sigma_r$ [km/s]", ylim=0)
speeds.set_title("The models (lines) and their particles")
speeds.legend()
plt.show()
