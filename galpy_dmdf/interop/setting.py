"""What the comparisons share: AGAMA's side of a model, and a sample of orbits."""

from typing import Any

import numpy as np

from ..df.mixture import mixturedf
from ..numerics import Array
from ..numerics.orbits import Orbits
from ..units import demand, to_count, to_scalar
from .multipole import to_agama_potential
from .particles import cartesian
from .scales import load_agama


def agama_side(df: mixturedf, agama_pot: Any) -> Any:
    """Return the potential that AGAMA is to use: `agama_pot`, or that of `df`."""
    if agama_pot is None:
        return to_agama_potential(df.pot, ro=df._ro, vo=df._vo)
    if not isinstance(agama_pot, load_agama().Potential):
        raise TypeError(
            f"agama_pot={agama_pot!r} is not allowed: need an agama.Potential, or None"
        )
    return agama_pot


def checked_df(agama_df: Any) -> Any:
    """Return `agama_df`, which must be a DF to AGAMA."""
    if not callable(agama_df):
        raise TypeError(
            f"agama_df={agama_df!r} is not allowed: need an "
            "agama.DistributionFunction, or None"
        )
    return load_agama().DistributionFunction(agama_df)


def count(name: str, value: Any, least: int) -> int:
    """Return a whole number of at least `least`."""
    number = to_count(name, value)
    demand(name, number, number >= least, f"{name} >= {least}")
    return number


def integrals_of(df: mixturedf, phase: Array) -> tuple[Array, Array, Array]:
    """Return the binding energy, the depth and L of Cartesian rows."""
    x, v = phase[:, :3], phase[:, 3:]
    s, kinetic = np.log(np.linalg.norm(x, axis=1)), (v * v).sum(axis=1) / 2
    L = np.linalg.norm(np.cross(x, v), axis=1)
    return df._well.binding(s) - kinetic, df._well.depth(s) + kinetic, L


class OrbitSample:
    """Particles drawn from a DF, without the plunging ones, in natural units."""

    def __init__(self, df: mixturedf, n: Any, rng: Any, least_pericentre: Any):
        least = to_scalar("least_pericentre", least_pericentre)
        demand("least_pericentre", least, 0 <= least < 1, "0 <= least_pericentre < 1")
        drawn = df.sample(n=count("n", n, 1), rng=rng)
        orbits = Orbits(df._well, *integrals_of(df, cartesian(drawn)))
        kept = orbits.pericentre >= least * orbits.apocentre
        if not kept.any():
            raise ValueError(
                f"least_pericentre={least:g} leaves none of the {kept.size} orbits: "
                "lower it, or raise n"
            )
        self.particles = drawn[kept]
        self.phase = cartesian(self.particles)
        self.radii = np.linalg.norm(self.phase[:, :3], axis=1)
        self.momenta = np.cross(self.phase[:, :3], self.phase[:, 3:])
        self.orbits = Orbits(df._well, *integrals_of(df, self.phase))
        note = (
            f"left out {(~kept).sum()} of {kept.size} orbits with a pericentre below "
            f"{least:g} of the apocentre, which galpy and AGAMA do not resolve."
        )
        self.notes = () if kept.all() else (note,)
