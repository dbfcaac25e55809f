"""Particles in space, from r, v_r, v_T and uniform numbers that pick directions.

θ is the polar angle and φ the azimuth. The angle η points v_T within the sphere:
v_θ = v_T cos η and v_φ = v_T sin η.
"""

import math
from typing import TypeVar

import numpy as np

from ..tools import Array
from ..tools.compiling import compiled, compiled_where_called
from ..tools.elementary import circle, exp

Real = TypeVar("Real", float, Array)


@compiled_where_called
def _rotated(a: Real, b: Real, sin: Real, cos: Real) -> tuple[Real, Real]:
    """Return the vector (a, b), turned from its first axis towards its second."""
    return a * cos - b * sin, a * sin + b * cos


def orient(
    vr: Array, vt: Array, sin: Array, cos: Array, turns: Array
) -> tuple[Array, Array, Array]:
    """Point v_T by `turns` at the polar angles θ; return v_R, v_φ and v_z."""
    sin_eta, cos_eta = circle(turns)
    vz, vR = _rotated(vr, vt * cos_eta, sin, cos)
    return vR, vt * sin_eta, vz


def cylindrical(
    s: Array, vr: Array, vt: Array, uniforms: Array, out: Array, start: int
) -> None:
    """Write R, v_R, v_φ, z, v_z and φ into the rows of `out`, from column `start`."""
    _fill_meridian(exp(s), vr, vt, uniforms[0], *circle(uniforms[1]), out, start)
    np.multiply(2 * np.pi, uniforms[2], out=out[5, start : start + s.size])


def cartesian(
    s: Array, vr: Array, vt: Array, uniforms: Array, out: Array, start: int
) -> None:
    """Write positions and velocities into the halves of `out`, from row `start`."""
    meridian, block = np.empty((5, s.size)), slice(start, start + s.size)
    _fill_meridian(exp(s), vr, vt, uniforms[0], *circle(uniforms[1]), meridian, 0)
    _fill_cartesian(meridian, *circle(uniforms[2]), out[0, block], out[1, block])


@compiled
def _fill_meridian(
    r: Array,
    vr: Array,
    vt: Array,
    shares: Array,
    sin_eta: Array,
    cos_eta: Array,
    out: Array,
    start: int,
) -> None:
    """Write R, v_R, v_φ, z and v_z, where `shares` = (1 − cos θ)/2."""
    for i in range(r.size):
        share, j = shares[i], np.uint64(start + i)
        sin, cos = 2 * math.sqrt(share * (1 - share)), 1 - 2 * share
        out[0, j], out[3, j] = r[i] * sin, r[i] * cos
        out[4, j], out[1, j] = _rotated(vr[i], vt[i] * cos_eta[i], sin, cos)
        out[2, j] = vt[i] * sin_eta[i]


@compiled
def _fill_cartesian(
    meridian: Array, sin: Array, cos: Array, x: Array, v: Array
) -> None:
    """Turn the rows of `meridian` to the azimuths φ."""
    for i in range(sin.size):
        R = meridian[0, i]
        x[i, 0], x[i, 1], x[i, 2] = R * cos[i], R * sin[i], meridian[3, i]
        v[i, 0], v[i, 1] = _rotated(meridian[1, i], meridian[2, i], sin[i], cos[i])
        v[i, 2] = meridian[4, i]
