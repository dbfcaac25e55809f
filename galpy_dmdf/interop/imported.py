"""A spherical AGAMA model as a galpy potential."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import Array
from ..numerics.curve import Curve
from ..numerics.well import Well
from ..potential.base import RadialPotential
from ..potential.density import DensityPotential
from .scales import Scales, load_agama
from .smoothing import log_density_curve

_SEARCH = np.geomspace(1e-8, 1e8, 161)
# Unit vectors on no plane of symmetry, and the z axis.
_DIRECTIONS = np.array([[2, 3, 6], [-6, 2, 3], [3, -6, -2], [0, 0, 7]]) / 7
_ROUND = 1e-8


def from_agama_potential(agama_pot: Any, ro: Any = None, vo: Any = None) -> Any:
    r"""Return a spherical AGAMA model as a galpy potential.

    The force and the density are tabulated once, so the result needs AGAMA no
    longer: it pickles, its orbits run in C, and `variablebetadf` accepts it.

    .. math:: \Phi(r) = \Phi_\mathrm{AGAMA}(r_s) + \int_{r_s}^r v_c^2\, d\ln r'

    The density of an expansion, which AGAMA's ``Spheroid`` and ``Sersic`` potentials
    are, is the second derivative of a spline. It is smoothed, and an
    `AccuracyWarning` says if that moves it by more than 1e-4. The same model as an
    ``agama.Density`` is exact.

    Parameters
    ----------
    agama_pot : agama.Potential or agama.Density
        Spherical about the origin, and static.
    ro, vo : float or Quantity, optional
        The units of distance (kpc) and velocity (km/s) of the result. If AGAMA has
        units, they default to galpy's and physical output is on. If it has none,
        its numbers are taken to be in natural units.

    Returns
    -------
    galpy potential
    """
    agama = load_agama()
    if not isinstance(agama_pot, agama.Density):
        raise TypeError(
            f"agama_pot={agama_pot!r} is not allowed: need an agama.Potential or an "
            "agama.Density"
        )
    scales, physical = Scales.chosen(ro, vo)

    def density(r: ArrayLike) -> Array:
        values = agama_pot.density(scales.on_axis(r))
        return values.reshape(np.shape(r)) / scales.density

    def vc2(r: Array) -> Array:
        points = scales.on_axis(r)
        values = -agama_pot.force(points)[:, 0] * points[:, 0]
        return values.reshape(r.shape) / scales.velocity**2

    # Where the density falls as r^-2.5, which is near the scale radius of most.
    peak = np.argmax(np.nan_to_num(density(_SEARCH)) * _SEARCH**2.5)
    scale = float(_SEARCH[peak]) if 0 < peak < _SEARCH.size - 1 else 1.0
    has_force = isinstance(agama_pot, agama.Potential)
    _require_spherical(agama_pot, has_force, scale * scales.length, scales.time)
    if not has_force:
        return DensityPotential(density, scale, **physical)
    well = Well.from_vc2(vc2, scale)
    phi = agama_pot.potential(scales.on_axis(scale))[0] / scales.velocity**2
    return ImportedPotential(well, phi, log_density_curve(density, well), **physical)


def _require_spherical(model: Any, has_force: bool, scale: float, time: float) -> None:
    radii = scale * np.geomspace(1e-3, 1e3, 25)

    def field(direction: Array, t: float) -> Array:
        points = np.outer(radii, direction)
        if has_force:
            return model.force(points, t=t) @ direction
        return model.density(points, t=t)

    x_axis = np.array([1.0, 0.0, 0.0])
    reference = field(x_axis, 0.0)
    trials = [(d, 0.0, "is not spherical about the origin") for d in _DIRECTIONS]
    trials += [(x_axis, t * time, "changes with time") for t in (-1e3, -0.7, 0.7, 1e3)]
    for direction, t, fault in trials:
        # Beyond a cutoff the density underflows, with few digits left.
        same = np.isclose(field(direction, t), reference, rtol=_ROUND, atol=1e-300)
        if not same.all():
            raise ValueError(
                f"agama_pot={model!r} {fault} (at r={radii[~same][0]:.3g}): need a "
                "static, spherical model, such as agama.Potential(type='Multipole', "
                "potential=agama_pot, lmax=0), which is its spherical average at t=0"
            )


class ImportedPotential(RadialPotential):
    """Tables of the force and the density; `phi` is Φ at the centre of the `well`.

    They are separate because a point mass has a force and no density.
    """

    def __init__(
        self, well: Well, phi: float, log_density: Curve | None, ro: Any, vo: Any
    ):
        super().__init__(1.0, ro, vo)
        self._well, self._log_density = well, log_density
        self._scale = float(np.exp(well.centre))
        self._bottom = phi - float(well.depth(well.centre))
        top = phi + float(well.binding(well.centre))
        # Round-off in the sum would swamp Φ far out.
        self._top = 0.0 if abs(top) < 1e-7 * abs(phi) else top

    def _revaluate(self, r: ArrayLike, t: float = 0.0) -> Array:
        binding, depth = self._well.binding(_log(r)), self._well.depth(_log(r))
        return np.where(depth < binding, self._bottom + depth, self._top - binding)

    def _rdens(self, r: ArrayLike, t: float = 0.0) -> Array:
        if self._log_density is None:
            return np.zeros(np.shape(r))
        return _times_power(self._log_density, r, 0)

    def _r2deriv(self, r: ArrayLike, t: float = 0.0) -> Array:
        slope = self._well.log_vc2.taylor(_log(r), 1)[1]
        return (slope - 1) * self._mass_over_power(r, 3)

    def _mass_over_power(self, r: ArrayLike, power: int) -> Array:
        return _times_power(self._well.log_vc2, r, 1 - power)

    def _density_slopes(self, r: Any) -> tuple[Any, Any]:
        if self._log_density is None:
            return 0.0, 0.0
        _, slope, half_bend = self._log_density.taylor(_log(r), 2)
        return slope, 2 * half_bend


def _times_power(log_profile: Curve, r: ArrayLike, power: int) -> Array:
    """Return a profile times r^`power`, with its limits at zero and infinity."""
    s = _log(r)
    inside = np.clip(s, *log_profile.nodes[[0, -1]])
    slopes = np.round(np.add(log_profile.slopes, power), 8)
    slope = np.where(s < inside, *slopes)
    beyond = slope * np.where(slope == 0, 0.0, s - inside)
    with np.errstate(over="ignore"):
        return np.exp(log_profile(inside) + power * inside + beyond)


def _log(r: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(r)
