"""Concentric components in their joint potential, and pairs of them on an orbit."""

from __future__ import annotations

import functools
import math
import operator
import re
from dataclasses import KW_ONLY, asdict, dataclass, replace
from functools import cached_property
from typing import Any

from galpy.potential import CompositePotential, KeplerPotential

from galpy_dmdf.errors import NegativeDFError
from galpy_dmdf.ics.component import Component, complete
from galpy_dmdf.ics.equilibrium import Equilibrium
from galpy_dmdf.ics.external import FixedPotential
from galpy_dmdf.ics.halo import Halo
from galpy_dmdf.ics.stars import Stars
from galpy_dmdf.ics.units import (
    NATURAL_MASS,
    RO,
    VO,
    G,
    Value,
    as_mass,
    as_number,
    as_vector,
)

_KINDS: dict[str, type[Component]] = {"halo": Halo, "stars": Stars}


@dataclass(frozen=True, eq=False)
class Galaxy:
    """Concentric components, each in equilibrium in the potential of them all.

    Parameters
    ----------
    components : Halo, Stars, or a sequence of them
        The live components, which become particles.
    black_hole : float, Quantity or str, optional
        The mass in Msun of one particle at the centre.
    external : Halo, Stars, galpy potential, or a sequence of them, optional
        Spherical mass that the components feel but that gets no particles; the
        N-body code must supply its force. A galpy potential is read in its own
        ``ro`` and ``vo``.
    position, velocity : sequence of 3 floats or Quantity, optional
        Of the centre, in kpc and km/s.
    """

    components: Any
    _: KW_ONLY
    black_hole: Value = 0.0
    external: Any = ()
    position: Value = (0.0, 0.0, 0.0)
    velocity: Value = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        components = _flatten(self.components)
        if not components or not all(isinstance(c, Component) for c in components):
            raise ValueError(
                f"components={self.components!r} must be one or more Halo or Stars"
            )
        black_hole = as_number("black_hole", self.black_hole, "Msun", low=0)
        vars(self).update(
            components=components,
            black_hole=black_hole and as_mass("black_hole", black_hole),
            external=tuple(
                part
                if isinstance(part, Component | FixedPotential)
                else FixedPotential.of(part)
                for part in _flatten(self.external)
            ),
            position=as_vector("position", self.position, "kpc"),
            velocity=as_vector("velocity", self.velocity, "km/s"),
        )

    @cached_property
    def potential(self) -> Any:
        """The joint galpy potential, external parts included, about the centre."""
        parts = [
            part.potential if isinstance(part, Component) else part.build()
            for part in self.components + self.external
        ]
        if self.black_hole:
            amp = self.black_hole / NATURAL_MASS
            parts.append(KeplerPotential(amp=amp, ro=RO, vo=VO))
        return functools.reduce(operator.add, parts)

    @cached_property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """One `Equilibrium` for each component, in their order."""
        scales = [component.scale_radius for component in self.components]
        return tuple(
            Equilibrium(
                component,
                self._df_of(component),
                self.potential,
                min(scales[:i] + scales[i + 1 :], default=math.inf),
            )
            for i, component in enumerate(self.components)
        )

    def _df_of(self, component: Component) -> Any:
        if not component.density.has_finite_mass:
            raise ValueError(
                f"the untapered {component.profile} profile has infinite mass: "
                "keep the taper on"
            )
        alone = self.potential is component.potential
        try:
            return component.df if alone else component._df_in(self.potential)
        except NegativeDFError as error:
            # The DF names radii in galpy's units first, but `ra` here is in kpc.
            message = re.sub(r"[-+.\de]+ \(([^()]+ kpc)\)", r"\1", str(error))
            error.args = (f"{component.kind}: {message}",)
            raise

    @property
    def mass(self) -> float:
        """The mass of all the particles, in Msun."""
        return self.black_hole + sum(part.mass for part in self.equilibria)

    def _to_record(self) -> dict[str, Any]:
        return {
            "components": [part._to_record() for part in self.components],
            "black_hole": self.black_hole,
            "external": [
                part._to_record() if isinstance(part, Component) else asdict(part)
                for part in self.external
            ],
            "position": self.position,
            "velocity": self.velocity,
        }

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Galaxy:
        parts = {
            key: [
                _KINDS[part["kind"]]._from_record(part)
                if "kind" in part
                else FixedPotential(**part)
                for part in record[key]
            ]
            for key in ("components", "external")
        }
        return cls(**complete(cls, record) | parts)


def as_galaxy(model: Galaxy | Component) -> Galaxy:
    """Return `model`, or a galaxy of that one component."""
    return model if isinstance(model, Galaxy) else Galaxy(model)


def merger_orbit(
    first: Galaxy | Component,
    second: Galaxy | Component,
    *,
    separation: Value,
    pericenter: Value,
    eccentricity: Value = 1.0,
) -> tuple[Galaxy, Galaxy]:
    """Set two galaxies approaching on the Kepler orbit of their total masses.

    The orbit lies in the x-y plane with its angular momentum along +z,
    L² = G M r_p (1 + e), and its centre of mass rests at the origin. Extended
    halos leave this orbit once they overlap.

    Parameters
    ----------
    first, second : Galaxy, Halo or Stars
        Their own positions and velocities are replaced.
    separation, pericenter : float, Quantity or str
        The present and the least distance, in kpc.
    eccentricity : float, optional
        0 is circular, 1 parabolic.

    Returns
    -------
    tuple of two Galaxy
    """
    first, second = as_galaxy(first), as_galaxy(second)
    closest = as_number("pericenter", pericenter, "kpc", positive=True)
    e = as_number("eccentricity", eccentricity, low=0)
    farthest = closest * ((1 + e) / (1 - e)) if e < 1 else math.inf
    r = as_number("separation", separation, "kpc", low=closest, high=farthest)
    total = first.mass + second.mass
    tangential = math.sqrt(G * total * closest * (1 + e)) / r
    speed_squared = G * total * (2 / r - (1 - e) / closest)
    # At a turning point round-off can leave the difference just below zero.
    radial = -math.sqrt(max(speed_squared - tangential**2, 0.0))

    def placed(galaxy: Galaxy, share: float) -> Galaxy:
        velocity = (share * radial, share * tangential, 0.0)
        return replace(galaxy, position=(share * r, 0.0, 0.0), velocity=velocity)

    return placed(first, -second.mass / total), placed(second, first.mass / total)


def _flatten(parts: Any) -> tuple[Any, ...]:
    if not isinstance(parts, list | tuple | CompositePotential):
        return () if parts is None else (parts,)
    return tuple(leaf for part in parts for leaf in _flatten(part))
