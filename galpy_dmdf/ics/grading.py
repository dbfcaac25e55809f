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
        r_g in kpc; only the lightest particles come inside it. The default is a
        tenth of the component's scale radius.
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
    grading: Grading, df: Any, potential: Any, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return positions, velocities (natural units) and weights w, drawn from F/w."""
    kept: list[tuple[np.ndarray, ...]] = []
    found = tried = 0
    while found < n:
        expected_rate = (found + 1) / (tried + 1)
        batch = min(_MAX_CANDIDATES, int(1.1 * (n - found) / expected_rate) + 100)
        positions, velocities = df.sample_cartesian(batch, rng=rng, use_physical=False)
        weights = _weights(grading, df, potential, positions, velocities)
        keep = rng.random(batch) * weights < 1
        kept.append((positions[keep], velocities[keep], weights[keep]))
        found += int(keep.sum())
        tried += batch
    positions, velocities, weights = (
        np.concatenate(column)[:n] for column in zip(*kept, strict=True)
    )
    return positions, velocities, weights


def _weights(
    grading: Grading, df: Any, potential: Any, x: np.ndarray, v: np.ndarray
) -> np.ndarray:
    def phi(r: Any) -> Any:
        return evaluatePotentials(potential, r, 0 * r, use_physical=False)

    r = np.linalg.norm(x, axis=1)
    energy = 0.5 * np.einsum("ij,ij->i", v, v) + phi(r)
    momentum = np.linalg.norm(np.cross(x, v), axis=1)
    inner = grading.radius / RO
    outer = inner * grading.ratio ** (1 / grading.slope)
    # Most orbits never come inside `outer`, and need no pericentre.
    enters = (r < outer) | (momentum**2 < 2 * outer**2 * (energy - phi(outer)))
    pericentre = df.pericenter(energy[enters], momentum[enters], use_physical=False)
    weights = np.full(len(r), grading.ratio)
    weights[enters] = (np.clip(pericentre, inner, outer) / inner) ** grading.slope
    return weights
