"""Models shared by the tests of initial conditions; each DF is built once.

The fixtures import the package late, once the filter on galpy's warnings is set.
"""

import importlib.util
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def small():
    """The default halo with few particles."""
    from galpy_dmdf.ics import Halo, InitialConditions

    return InitialConditions(Halo(n=3000), seed=5)


@pytest.fixture(scope="session")
def mixed():
    """A moving galaxy with all three particle types."""
    from galpy_dmdf.ics import Galaxy, Halo, InitialConditions, Stars

    components = [Halo(n=3000), Stars(mass=5e10, scale=2, n=1000)]
    galaxy = Galaxy(
        components, black_hole=1e8, position=(30, -20, 10), velocity=(-50, 0, 25)
    )
    return InitialConditions(galaxy, seed=7)


@pytest.fixture(scope="session")
def proof():
    """The script that evolves halos and measures their departures from the model."""
    path = Path(__file__).parents[2] / "benchmarks" / "equilibrium.py"
    spec = importlib.util.spec_from_file_location("equilibrium_proof", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def name_for(tmp_path):
    """Give a fitting path for a snapshot in a format."""

    def path(format):
        hdf5 = format in ("gadget-hdf5", "swift")
        return tmp_path / ("halo.hdf5" if hdf5 else "halo")

    return path
