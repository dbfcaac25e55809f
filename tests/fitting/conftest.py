"""Models with known answers, and profiles measured on their particles."""

import numpy as np
import pytest
from galpy.potential import HernquistPotential

import galpy_dmdf

EDGES = np.geomspace(0.05, 50.0, 36)
NOISE = 0.05


@pytest.fixture(scope="session")
def hernquist():
    """The potential with G = M = a = 1."""
    return HernquistPotential(amp=2.0, a=1.0)


@pytest.fixture(scope="session")
def rho():
    """Its density."""
    return lambda r: 1 / (2 * np.pi * r * (1 + r) ** 3)


@pytest.fixture(scope="session")
def anisotropy():
    return {"beta0": -0.2, "beta_inf": 0.6, "ra": 1.5, "delta": 0.7}


@pytest.fixture(scope="session")
def truth(hernquist, anisotropy):
    return galpy_dmdf.variablebetadf(hernquist, **anisotropy)


@pytest.fixture(scope="session")
def measure(truth):
    """Return a function that bins 1e5 particles and adds 5% of noise."""

    def measured(seed, names=("density", "sigma_r", "surface_density", "sigma_los")):
        rng = np.random.default_rng(seed)
        x, v = truth.sample_cartesian(100_000, rng=rng)
        r, R = np.linalg.norm(x, axis=1), np.hypot(x[:, 0], x[:, 1])
        centres, width = np.sqrt(EDGES[1:] * EDGES[:-1]), np.log(EDGES[1] / EDGES[0])
        found = {}
        for density, dispersion, radii, speeds, shell in (
            ("density", "sigma_r", r, (x * v).sum(axis=1) / r, 4 * np.pi * centres**3),
            ("surface_density", "sigma_los", R, v[:, 2], 2 * np.pi * centres**2),
        ):
            counts = np.histogram(radii, EDGES)[0]
            squares = np.histogram(radii, EDGES, weights=speeds**2)[0]
            found[density] = counts / r.size / (shell * width), 1 / counts
            found[dispersion] = np.sqrt(squares / counts), 0.5 / counts
        table = {"r": centres}
        for name in names:
            values, variance = found[name]
            table[name] = values * (1 + NOISE * rng.standard_normal(values.size))
            table[f"{name}_err"] = values * np.sqrt(NOISE**2 + variance)
        return table

    return measured
