"""Particle masses graded by pericentre."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from galpy.potential import evaluatePotentials

from galpy_dmdf.ics.units import RO, Value, as_number

_MAX_CANDIDATES = 2**18


@dataclass(frozen=True, kw_only=True)
class Grading:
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
    """

    radius: Value = None
    slope: Value = 2.0
    ratio: Value = 100.0

    def __post_init__(self) -> None:
        vars(self).update(
            slope=as_number("grading slope", self.slope, low=0.1, high=10),
            ratio=as_number("grading ratio", self.ratio, low=1, high=1e4),
        )
        if self.radius is not None:
            radius = as_number("grading radius", self.radius, "kpc", positive=True)
            vars(self).update(radius=radius)


def draw_graded(
    grading: Grading, df: Any, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return positions, velocities (natural units) and weights w, drawn from F/w."""
    inner = grading.radius / RO
    outer = inner * grading.ratio ** (1 / grading.slope)

    def phi(r: np.ndarray) -> np.ndarray:
        return evaluatePotentials(df.pot, r, 0 * r, use_physical=False)

    kept: list[tuple[np.ndarray, ...]] = []
    found = tried = 0
    while found < n:
        expected_rate = (found + 1) / (tried + 1)
        batch = min(_MAX_CANDIDATES, int(1.1 * (n - found) / expected_rate) + 100)
        x, v = df.sample_cartesian(batch, rng=rng, use_physical=False)
        r = np.sqrt(np.einsum("ij,ij->i", x, x))
        energy = 0.5 * np.einsum("ij,ij->i", v, v) + phi(r)
        momentum = np.linalg.norm(np.cross(x, v), axis=1)
        # An orbit is kept with probability 1/w if it must come inside this radius,
        # which is far cheaper to test than its pericentre is to find.
        reach = inner * (1 - rng.random(batch)) ** (-1 / grading.slope)
        passes = momentum**2 < 2 * reach**2 * (energy - phi(reach))
        keep = (reach >= outer) | (r < reach) | passes
        kept.append((x[keep], v[keep], energy[keep], momentum[keep]))
        found += int(keep.sum())
        tried += batch
    x, v, energy, momentum = (
        np.concatenate(column)[:n] for column in zip(*kept, strict=True)
    )
    pericentre = df.pericenter(energy, momentum, use_physical=False)
    return x, v, (np.clip(pericentre, inner, outer) / inner) ** grading.slope
