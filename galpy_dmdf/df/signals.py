"""What an experiment sees of dark matter: annihilation, decay and nuclear recoils."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np
from astropy import constants
from astropy import units as u
from galpy.util import conversion

from ..arguments import Array, Values, broadcast, demand, refusal
from ..constants import GEV_D, GEV_J, KM_S
from ..docstrings import documented
from ..errors import warn_inaccurate
from ..numerics import inverse_speed_density, over_cone, pair_density
from ..units import Option, Result, warn_if_mixed
from .base import BaseDF, Call

_POWERS = (-1, 0, 2, 4)
# The share of J or D that may come from extrapolated radii without a warning.
_UNRELIABLE = 1e-4


@documented
class DirectDetection(BaseDF):
    """The velocities as a moving detector meets them."""

    def mean_inverse_speed(
        self, r: Values, v_min: Values, v_lab: Values, **options: Option
    ) -> Result:
        r"""Return the mean inverse speed of the particles that can cause a recoil.

        .. math:: \eta(v_\mathrm{min}) = \frac{1}{\rho} \int_{w > v_\mathrm{min}}
                  \frac{F}{w}\, d^3v, \qquad w = |\mathbf{v} - \mathbf{v}_\mathrm{lab}|

        Parameters
        ----------
        r : array_like or Quantity
            The radius; for a `flatteneddf`, that in the plane z = 0.
        v_min : array_like or Quantity
            The least speed relative to the detector.
        v_lab : float, array_like or Quantity
            The detector's velocity: one tangential speed, or galpy's (vR, vT, vz) along
            a last axis. The other axes broadcast with `r` and `v_min`.
        %(options)s

        Returns
        -------
        float, ndarray or Quantity
            η, in 1 / (km/s) if physical units are on.

        %(Examples)s
        >>> print(f"{df.mean_inverse_speed(1.0, v_min=0.8, v_lab=0.5):.4g}")
        0.3244
        """
        call = Call(self, options)
        warn_if_mixed(r=r, v_min=v_min, v_lab=v_lab)
        lab = call.parse("v_lab", v_lab, "velocity")
        if lab.shape[-1:] not in ((), (3,)):
            raise refusal("v_lab", v_lab, "one speed, or (vR, vT, vz) on a last axis")
        demand("v_lab", lab, np.isfinite(lab), "a finite velocity")
        lab = lab if lab.ndim else np.array([0.0, lab, 0.0])
        r, v_min, radial, tangential = broadcast(
            r=call.size("r", r),
            v_min=call.size("v_min", v_min, "velocity"),
            v_lab=np.abs(lab[..., 0]),
            its_tangential_part=np.hypot(lab[..., 1], lab[..., 2]),
        )
        settings = np.column_stack([x.ravel() for x in (r, radial, tangential)])
        settings, which = np.unique(settings, axis=0, return_inverse=True)
        out = np.empty(r.size)
        for k, (radius, *velocity) in enumerate(settings.tolist()):
            s, s_energy, density = self._in_the_plane(call, radius)
            part = which.ravel() == k
            arguments = s, v_min.ravel()[part], (velocity[0], velocity[1]), s_energy
            out[part] = inverse_speed_density(self.model, *arguments) / density
        return call.out(out.reshape(r.shape), velocity=-1)

    def _in_the_plane(self, call: Call, r: float) -> tuple[float, float, float]:
        """Return ln r, the ln r at which the model has the potential there, and ρ."""
        s = call.occupied_log_radius(r)
        call.domain.demand_between_nodes(s)
        return float(s), float(s), float(np.exp(self.model.moments.log_density(s)))


@documented
class IndirectDetection(BaseDF):
    """The integrals over the sky that set the flux from annihilation and decay."""

    def j_factor(
        self, distance: Values, angle: Values, power: int = 0, **options: Option
    ) -> u.Quantity:
        r"""Return the J-factor, which sets the flux from annihilation.

        .. math:: J = \int d\Omega \int \rho^2
                  \left\langle (v_\mathrm{rel}/c)^n \right\rangle dl

        Parameters
        ----------
        distance : array_like or Quantity
            From the observer, who may be inside the halo, to its centre.
        angle : array_like or Quantity
            The radius on the sky, up to 180°; a plain number is in radians.
        power : {0, 2, 4, -1}
            n: the s, p or d wave, or Sommerfeld's enhancement in the Coulomb limit.
        **options
            galpy's ``ro`` and ``vo``, which are needed if the DF has none.

        Returns
        -------
        Quantity
            J, in GeV² / cm⁵. One that diverges is refused.

        %(Examples)s
        >>> J = df.j_factor(80 * u.kpc, 0.5 * u.deg, ro=1.0, vo=40.0)
        >>> print(f"{J:.3e}")
        5.844e+18 GeV2 / cm5
        """
        if isinstance(power, bool) or np.ndim(power) or power not in _POWERS:
            raise refusal("power", power, "-1, 0, 2 or 4")
        call = Call(self, options)
        cone = _cone(call, "j_factor", distance, angle)
        values = self._over(call, "J", pair_density(self.model, int(power)), *cone)
        speed = call.vo / constants.c.to_value(KM_S)
        return values * _density(call) ** 2 * call.ro * speed**power * GEV_J

    def d_factor(
        self, distance: Values, angle: Values, **options: Option
    ) -> u.Quantity:
        r"""Return the D-factor, which sets the flux from decay.

        .. math:: D = \int d\Omega \int \rho\, dl

        It takes `distance`, `angle` and the options as `j_factor` does.

        Returns
        -------
        Quantity
            D, in GeV / cm². One that diverges is refused.

        %(Examples)s
        >>> D = df.d_factor(80 * u.kpc, 0.5 * u.deg, ro=1.0, vo=40.0)
        >>> print(f"{D:.3e}")
        1.658e+18 GeV / cm2
        """
        call, moments = Call(self, options), self.model.moments
        cone = _cone(call, "d_factor", distance, angle)
        values = self._over(call, "D", lambda s: np.exp(moments.log_density(s)), *cone)
        return values * _density(call) * call.ro * GEV_D

    def _over(
        self,
        call: Call,
        name: str,
        profile: Callable[[Array], Array],
        distance: Array,
        angle: Array,
    ) -> Array:
        """Return the integrals of a `profile` in ln r, unless they diverge."""
        model, show = self.model, call.domain.show
        reliable = np.exp(model.reliable if model.coverage.has_gaps else [])
        ends = np.minimum([np.inf, *reliable], model.support.end)
        ends = ends.reshape(-1, *(1,) * angle.ndim)
        whole, *parts = over_cone(
            lambda i, r: profile(np.log(r)), distance, angle, ends
        )
        if not np.isfinite(whole).all():
            self._refuse(name, profile)
        if parts and (share := np.max(1 - (parts[1] - parts[0]) / whole)) > _UNRELIABLE:
            warn_inaccurate(
                f"{share:.2%} of {name} comes from an extrapolation, beyond the radii "
                f"from r={show(reliable[0])} to {show(reliable[1])}"
            )
        return whole

    def _refuse(self, name: str, profile: Callable[[Array], Array]) -> NoReturn:
        s = self.model.potential.centre + np.array([-40.0, -39.0])
        with np.errstate(divide="ignore", invalid="ignore"):
            power = np.diff(np.log(profile(s)))[0]
        if power < -2.99:
            raise ValueError(
                f"{name} diverges at the centre, where the density rises as "
                f"r^{-float(self.model.moments.slope(s[0])):.3g} and the integrand as "
                f"r^{power:.3g}: need a power above -3, and so a shallower cusp"
            )
        raise ValueError(
            f"{name} diverges far out, where the density falls too slowly: give the DF "
            "an rmax"
        )


def _cone(call: Call, name: str, distance: Values, angle: Values) -> tuple[Array, ...]:
    """Return the distance in natural units and the angle in radians."""
    if not (call.has_ro and call.has_vo):
        raise ValueError(
            f"{name} is in GeV and cm, but this DF has no physical units: give ro and "
            "vo, here or to the DF"
        )
    d = call.parse("distance", distance, "length")
    demand("distance", d, (d > 0) & (d < np.inf), "0 < distance < inf")
    angle = call.parse("angle", angle, "angle")
    allowed = "0 < angle <= pi; a plain number is in radians"
    demand("angle", angle, (angle > 0) & (angle <= np.pi), allowed)
    return broadcast(distance=d, angle=angle)


def _density(call: Call) -> float:
    """Return the natural unit of density in Msun / kpc³."""
    return conversion.mass_in_msol(call.vo, call.ro) / call.ro**3
