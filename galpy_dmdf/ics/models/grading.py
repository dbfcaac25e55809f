"""Particle masses graded by pericentre."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ...arguments import Array, as_number
from ...docstrings import documented
from ...numerics import FlattenedModel, Model, Orbits, gather
from ...pickles import Stored
from ..units import RO
from .rules import checked, rule

#: The most candidates that are held in memory at once.
_MAX_CANDIDATES = 2**18
_RADIUS = rule(as_number, "kpc", positive=True, name="grading radius")
_SLOPE = rule(as_number, low=0.1, high=10, name="grading slope")
_RATIO = rule(as_number, low=1, high=1e4, name="grading ratio")


@documented
@checked
@dataclass(frozen=True, kw_only=True)
class Grading(Stored):
    """Lighter particles on the orbits that come near the centre.

    A particle's mass is proportional to

    .. math:: w = \\min(\\max(r_\\mathrm{peri}/r_\\mathrm{g}, 1)^s, w_\\mathrm{max})

    and its orbit is drawn from F/w. As w is an integral of motion, the mass
    distribution and the equilibrium are those of F (Sigurdsson, Hernquist &
    Quinlan 1995; Zhang & Magorrian 2008).

    Parameters
    ----------
    radius : float, Quantity or str, optional
        r_g in kpc; only the lightest particles come inside it. The default is
        0.03 times the component's scale radius.
    slope : float, optional
        The exponent s.
    ratio : float, optional
        The heaviest mass over the lightest, at most 1e4.

    %(Examples)s
    >>> ics.Halo(grading=ics.Grading(ratio=30)).grading
    Grading(radius=None, slope=2.0, ratio=30.0)
    """

    radius: Annotated[float | None, _RADIUS] = None
    slope: Annotated[float, _SLOPE] = 2.0
    ratio: Annotated[float, _RATIO] = 100.0


def draw_graded(
    grading: Grading, source: Model | FlattenedModel, n: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return positions, velocities (natural units) and weights w, drawn from F/w."""
    assert grading.radius is not None
    model = source if isinstance(source, Model) else source.spherical
    potential, inner = model.potential, grading.radius / RO
    outer = inner * grading.ratio ** (1 / grading.slope)

    def propose(batch: int) -> tuple[list[Array], Array]:
        x, v = source.sampler.cartesian(batch, rng)
        r, binding, above_centre, L = spherical_integrals(source, x, v)
        # An orbit is kept with probability 1/w if it must come inside this radius,
        # which is far cheaper to test than its pericentre is to find.
        reach = inner * (1 - rng.random(batch)) ** (-1 / grading.slope)
        kinetic = potential.kinetic_energy(binding, above_centre, np.log(reach))
        passes = 2 * reach**2 * kinetic > L**2
        keep = (reach >= outer) | (r < reach) | passes
        return [x, v, binding, above_centre, L], keep

    x, v, *integrals = gather(propose, n, batch_size)
    return x, v, graded_weights(grading, model, *integrals)


def batch_size(n: int, found: int = 0, tried: int = 0) -> int:
    """Return how many candidates to draw next for `n` particles, with some to spare."""
    rate = (found + 1) / (tried + 1)
    return min(_MAX_CANDIDATES, int(1.1 * (n - found) / rate) + 100)


def spherical_integrals(
    source: Model | FlattenedModel, x: Array, v: Array
) -> tuple[Array, ...]:
    """Return r, the binding energy, ψ0 minus it, and L of an orbit in a sphere.

    Around a disc, it starts on the same ray with the same velocity and energy.
    """
    if isinstance(source, FlattenedModel):
        return spherical_integrals(source.spherical, source.at_energy_radii(x), v)
    return np.linalg.norm(x, axis=1), *source.potential.integrals(x, v)


def graded_weights(grading: Grading, model: Model, *integrals: Array) -> Array:
    """Return w for the energies and L that `spherical_integrals` gives."""
    assert grading.radius is not None
    x = Orbits(model.potential, *integrals).pericentre * RO / grading.radius
    return np.clip(x, 1, grading.ratio ** (1 / grading.slope)) ** grading.slope
