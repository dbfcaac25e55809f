"""The greatest line-of-sight velocity of the orbits inside L² = 2 r_a² E.

Where β → 1 as in Osipkov and Merritt's model there are no others, and a line profile
ends below the escape speed. For δ near 1 it falls sharply there.
"""

import numpy as np

from ..distribution import DistributionFunction
from ..tools import Array
from ..tools.quadrature import subdivide

_SCAN = np.linspace(0.0, 9.0, 19)
_ZOOM = np.linspace(-1.0, 1.0, 9)
# Distances in t from the fastest orbit, between which a slower one is first sought,
_OFFSETS = np.append(0.0, np.geomspace(1e-3, 40.0, 24))
# and the steps of false position that then find it, each with two more digits.
_STEPS = 2
# A line between nodes this much finer than the model's finds a radius to 1e-3.
_FINER = 2


def fastest_radial(
    F: DistributionFunction, R: Array, scans: int = 7
) -> tuple[Array, Array]:
    """Return that velocity at each `R` > 0, and the z at which it is reached.

    Each of the `scans` is four times finer; seven leave the velocity good to 1e-8.
    """
    t, width = np.tile(_SCAN, (R.size, 1)), _SCAN[1]
    for _ in range(scans):
        speeds = _local(F, R[:, None], t)
        best = np.take_along_axis(t, speeds.argmax(axis=1)[:, None], axis=1)
        t, width = np.abs(best + width * _ZOOM), width / 4
    return speeds.max(axis=1, initial=0.0), R * np.sinh(best[:, 0])


def kinks_of_fastest(F: DistributionFunction) -> Array:
    """Return the ln R at which `fastest_radial` is not smooth, in rising order.

    With x = R²/r_a², the fastest orbit leaves z = 0 where v_c²/2ψ = x²/(1 + x). And a
    cut at the binding energy E_c starts to limit it where ψ x/(1 + x) = E_c.
    """
    support = F.support
    s = support.stretch.s_of(subdivide(support.nodes[1:-1], _FINER))
    log_x, log_psi = 2 * (s - np.log(F.features.radius)), np.log(support.binding(s))
    log_share = log_psi - np.logaddexp(0.0, -log_x)
    sides = [log_share + log_x + np.log(2) - support.potential.log_vc2(s)]
    if support.is_cut:
        sides.append(log_share - np.log(support.cut_binding))
    excess = np.array(sides)
    row, i = np.nonzero(np.diff(excess < 0))
    share = excess[row, i] / (excess[row, i] - excess[row, i + 1])
    return np.sort(s[i] + (s[i + 1] - s[i]) * share)


def depths_that_reach(
    F: DistributionFunction, R: Array, v: Array, scans: int
) -> tuple[Array, Array]:
    """Return the least and the greatest z at which those orbits reach `v`.

    Where none does, both are the z of the fastest.
    """
    R, line = np.unique(R, return_inverse=True)
    fastest, z = fastest_radial(F, R, scans)

    def deficit(speed: Array, fastest: Array) -> Array:
        # It is about linear in t, although the speed has a parabolic maximum.
        return np.sqrt(np.maximum(1 - speed / fastest, 0.0))

    t = np.arcsinh(z / R)[:, None] + np.array([-1, 1])[:, None, None] * _OFFSETS
    t = np.maximum(t, 0.0)
    deficits = deficit(_local(F, R[:, None], t), fastest[:, None])
    deficits = np.maximum.accumulate(deficits, axis=2)
    R, fastest, side = R[line], fastest[line], np.arange(2)[:, None]
    wanted = deficit(v, fastest)
    far = np.sum(deficits[:, line, 1:-1] < wanted[:, None], axis=2) + 1
    t0, t1, d0, d1 = (a[side, line, i] for a in (t, deficits) for i in (far - 1, far))
    for step in range(_STEPS + 1):
        share = (wanted - d0) / np.maximum(d1 - d0, np.finfo(float).eps)
        t = t0 + (t1 - t0) * np.clip(share, 0.0, 1.0)
        if step < _STEPS:
            d = deficit(_local(F, R, t), fastest)
            t0, d0, t1, d1 = np.where(d < wanted, [t, d, t1, d1], [t0, d0, t, d])
    near, far = R * np.sinh(t)
    return near, far


def _local(F: DistributionFunction, R: Array, t: Array) -> Array:
    """Return the reach of an ellipsoid, within the cut's sphere, at r = R cosh t."""
    sin2 = np.cosh(t) ** -2
    x, s = (R / F.features.radius) ** 2 / sin2, np.log(R) - np.log(sin2) / 2
    cos2, binding = 1 - sin2, F.support.binding(s)
    reach = binding * (1 + x * cos2) / (1 + x)
    if F.support.is_cut:
        # v_T²/2 where the two surfaces meet.
        room, rim = F.support.kinetic_limit(s), F.support.cut_binding / x
        on_rim = np.sqrt(np.maximum(room - rim, 0.0) * cos2) + np.sqrt(rim * sin2)
        is_inside = binding * sin2 > rim * (1 + x) * (1 + x * cos2)
        reach = np.where(
            room * sin2 <= rim, room, np.where(is_inside, reach, on_rim**2)
        )
    return np.sqrt(2 * np.maximum(reach, 0.0))
