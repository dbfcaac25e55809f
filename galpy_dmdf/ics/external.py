"""galpy potentials as plain data, so that a record can hold a fixed potential."""

from __future__ import annotations

import inspect
import numbers
from dataclasses import dataclass, replace
from typing import Any

import galpy.potential
import numpy as np
from galpy.util.conversion import get_physical

import galpy_dmdf
from galpy_dmdf.ics.units import RO, VO

_LENGTHS = ("a", "b", "h", "R", "rc", "core")
_SHAPES = ("alpha", "beta", "gamma", "n", "beta0", "epsilon")
_TEST_RADII_KPC = np.geomspace(1e-2, 1e3, 16)


@dataclass(frozen=True)
class FixedPotential:
    """A galpy class's name and its arguments, for ro = 8 kpc and vo = 220 km/s."""

    family: str
    arguments: dict[str, float]

    @classmethod
    def of(cls, potential: Any) -> FixedPotential:
        """Describe one galpy potential, and verify that the description is exact."""
        name = type(potential).__name__
        refusal = ValueError(
            f"external={name} cannot be recorded: give spherical closed-form "
            "potentials of galpy or galpy_dmdf, or a Halo or Stars (a Halo takes a "
            "table of any density)"
        )
        if _family(name) is not type(potential):
            raise refusal
        units = get_physical(potential)
        arguments = {"amp": 1.0}
        for key in inspect.signature(type(potential)).parameters:
            value: Any = getattr(potential, key, getattr(potential, f"_{key}", None))
            if key in _LENGTHS + _SHAPES and isinstance(value, numbers.Real):
                stretch = units["ro"] / RO if key in _LENGTHS else 1.0
                arguments[key] = float(value) * stretch
        unit = cls(name, arguments)
        try:
            wanted = _squared_speeds(potential, tilt=0.0)
            tilted = _squared_speeds(potential, tilt=1.0)
            unit_speeds = _squared_speeds(unit.build(), tilt=0.0)
        except (TypeError, ValueError, galpy.potential.PotentialError):
            raise refusal from None
        amp = float(wanted.sum() / unit_speeds.sum())
        if not np.allclose([tilted, amp * unit_speeds], wanted, rtol=1e-8, atol=0):
            raise refusal
        return replace(unit, arguments=arguments | {"amp": amp})

    def build(self) -> Any:
        """Return the galpy potential."""
        family = _family(self.family)
        if family is None or not set(self.arguments) <= {"amp", *_LENGTHS, *_SHAPES}:
            raise ValueError(f"external={self} is not a known potential")
        return family(**self.arguments, ro=RO, vo=VO)


def _family(name: str) -> type | None:
    for module in (galpy.potential, galpy_dmdf):
        found = getattr(module, name, None)
        if isinstance(found, type) and issubclass(found, galpy.potential.Potential):
            return found
    return None


def _squared_speeds(potential: Any, tilt: float) -> np.ndarray:
    """Return r dΦ/dr in (km/s)² along a ray `tilt` radians above the plane."""
    units = get_physical(potential)
    return units["vo"] ** 2 * np.array(
        [
            -r
            * potential.rforce(r * np.cos(tilt), r * np.sin(tilt), use_physical=False)
            for r in _TEST_RADII_KPC / units["ro"]
        ]
    )
