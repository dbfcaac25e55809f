"""Where, if anywhere, a distribution function is negative."""

import numpy as np

from . import Array
from .engine import Engine

_CIRCULARITIES = np.append(np.geomspace(1e-4, 0.1, 4), np.linspace(0.2, 1.0, 9))


def negative_radii(engine: Engine) -> Array:
    """Return the s for which F is negative on some orbit of energy Φ(s)."""
    if not engine.phi.signed:
        return np.empty(0)
    radial = engine.radial_phi.negative
    radial = radial[radial < engine.s_cut]
    if radial.size:
        return radial
    # A negative φ may be outweighed in the mixture, so F itself must decide.
    well, phi = engine.well, engine.phi
    vc2 = well.vc2(phi.s)
    binding, depth = well.binding(phi.s) - vc2 / 2, well.depth(phi.s) + vc2 / 2
    low, high = engine.density.trusted
    kept = ~engine.is_empty(binding, depth) & (phi.s >= low) & (phi.s <= high)
    z = np.log(depth[kept] / binding[kept])
    circular = 2 * phi.s[kept] + np.log(vc2[kept] / binding[kept] / 2)
    t = circular[:, None] + 2 * np.log(_CIRCULARITIES / engine.anisotropy.ra)
    values = engine.mixture.on_grids(z[:, None], t)[:, 0]
    noise = 1e-6 + 10 * np.interp(z, phi.z, phi.relative_noise)
    floor = np.minimum(noise, 1e-2) * np.abs(values).max(axis=1)
    return well.s_at(z[values.min(axis=1) < -floor])
