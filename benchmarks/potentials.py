"""Time our potentials inside galpy, and one F, as ratios of CPU time to galpy's own."""

import time
import timeit
from functools import partial

import numpy as np
from galpy import potential as gp
from galpy.actionAngle import actionAngleStaeckel
from galpy.df import constantbetaHernquistdf
from galpy.orbit import Orbit

import galpy_dmdf as dm

METHODS = "leapfrog symplec4 symplec6 rk4 rk6 dopr54 dop853 ias15"
PEER = gp.HernquistPotential(normalize=True)
OURS = {
    "Hernquist": dm.GeneralizedPlummerPotential(normalize=True),
    "Dehnen-McLaughlin": dm.DehnenMcLaughlinPotential(normalize=True),
    "Einasto": dm.DensityPotential(lambda r: 20 * np.exp(-5 * r**0.3)),
}
STARTS = np.random.default_rng(0).normal([1, 0, 0.7, 0, 0, 0], 0.15, (300, 6))


def heading(title, pots):
    print(f"\n| {title} |", *(f"{name} |" for name in pots))
    print("|---" * (1 + len(pots)) + "|")


def report(name, work, number=1, peer=PEER, ours=OURS):
    def cost(pot):
        timer = timeit.Timer(partial(work, pot), timer=time.process_time)
        return min(timer.repeat(4, number))

    unit = cost(peer)
    print(f"| {name} |", *(f"{cost(pot) / unit:.2f} |" for pot in ours.values()))


def integrate(method, end, pot):
    # A given step makes the work of the fixed-step integrators the same on both sides.
    step = None if method in ("dopr54", "dop853", "ias15") else 0.02
    times = np.linspace(0.0, end, 101)
    Orbit(STARTS[0]).integrate(times, pot, f"{method}_c", progressbar=False, dt=step)


def eccentric(method, pot):
    """Integrate sixty orbits that have e ≈ 0.8, at the default settings."""
    radii = 1 + 0.02 * np.arange(60)
    speeds = pot.vcirc(radii)[:, None] * [0.1, 0.2, 0.1]
    starts = np.insert(speeds, [0, 2, 3], np.outer(radii, [1, 0, 0]), axis=1)
    times = np.linspace(0.0, 30 / pot.vcirc(1.0), 101)
    Orbit(starts).integrate(times, pot, f"{method}_c", progressbar=False, numcores=1)


def same_starts(pot):
    """Integrate sixty eccentric orbits whose starts do not depend on the potential."""
    starts = [[1 + 0.02 * i, 0.03, 0.1, 0, 0.04, 0] for i in range(60)]
    times = np.linspace(0.0, 1000.0, 101)
    Orbit(starts).integrate(times, pot, "dop853_c", progressbar=False, numcores=1)


def unlike_speeds():
    """Compare with a peer that has half the circular speed, and so rounder orbits."""
    halo, peer = dm.DehnenMcLaughlinPotential(beta0=0.21), gp.HernquistPotential(0.07)
    speed2 = halo.vcirc(1.0) ** 2
    pots = {
        "Dehnen-McLaughlin": halo,
        "galpy's Hernquist at its speed": gp.HernquistPotential(normalize=speed2),
        "galpy's cheapest force": gp.LogarithmicHaloPotential(normalize=speed2),
    }
    heading("Work, over the time in a Hernquist sphere of half the speed", pots)
    report("60 orbits from the same starts, dop853_c", same_starts, 1, peer, pots)


def actions(pot):
    actionAngleStaeckel(pot=pot, delta=0.3, c=True)(*STARTS.T[:5])


def main():
    heading("Work, over `HernquistPotential`'s time", OURS)
    report("One force from Python", lambda pot: pot.Rforce(1.1, 0.2), 2000)
    dfs = {name: dm.variablebetadf(pot, beta_inf=0.3) for name, pot in OURS.items()}
    peer = constantbetaHernquistdf(PEER, beta=0.3)
    for name, work in (
        ("One F(E, L)", lambda df: df((-0.5, 0.3))),
        ("One F(R, vR, vT, z, vz)", lambda df: df(1.1, 0.1, 0.3, 0.2, -0.1)),
    ):
        report(f"{name}, over `constantbetaHernquistdf`'s", work, 500, peer, dfs)
    report("300 Staeckel actions in C", actions)
    # The work grows with the number of pericentres, which must be alike on both sides.
    for method in ("symplec4", "dop853"):
        report(f"60 eccentric orbits, {method}_c", partial(eccentric, method))
    for method in METHODS.split():
        for end in (10.0, 1000.0):
            report(f"{method}_c to t = {end:g}", partial(integrate, method, end))
    unlike_speeds()


if __name__ == "__main__":
    main()
