"""The adapters with and without ``agama.setUnits``, which is process-wide."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from galpy.potential import HernquistPotential
from numpy.testing import assert_allclose

from galpy_dmdf.interop import from_agama_potential, to_agama_potential


@pytest.mark.parametrize(
    "setting",
    [
        {"length": 1, "velocity": 1, "mass": 1},
        {"length": 0.001, "time": 40, "mass": 1e10},
    ],
)
def test_with_units(agama, setting):
    script = Path(__file__).with_name("with_units.py")
    command = [sys.executable, str(script), json.dumps(setting)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_without_units_agama_has_natural_ones(agama):
    converted = to_agama_potential(HernquistPotential(6.0, 2.0, ro=7.0, vo=190.0))
    assert_allclose(converted.potential(1, 0, 0), -1, rtol=1e-9)
    assert_allclose(from_agama_potential(converted)(1.0, 0.0), -1, rtol=1e-9)
    physical = from_agama_potential(converted, ro=7.0, vo=190.0)
    assert_allclose(physical(1.0, 0.0), -(190.0**2), rtol=1e-9)
    assert (agama.getUnits(), agama.G) == ({}, 1)
