"""The state that every DF has, and the conversion of its arguments."""

from functools import cached_property
from typing import Any

import numpy as np
from galpy.df.sphericaldf import anisotropicsphericaldf
from galpy.util import conversion

from ..errors import warn_inaccurate
from ..numerics import Array
from ..numerics.engine import Engine
from ..numerics.moments import Moments, moments_of
from ..numerics.positivity import uncancelled_range
from ..potential.radial import RadialModel
from ..units import Units, demand, parse_scales, to_scalar


class BaseDF(anisotropicsphericaldf):
    """A potential well, in which a subclass sets `_engine`.

    Moments come from `_engine`. F and samples come from `_f_engine`, which is
    the same unless a subclass builds a costlier one on first use.
    """

    _engine: Engine
    _ro: float
    _vo: float

    def __init__(self, pot: Any, denspot: Any, rmax: Any, ro: Any, vo: Any):
        self._host = RadialModel(pot, "pot")
        self._tracer = (
            self._host if denspot is None else RadialModel(denspot, "denspot")
        )
        ro, vo = parse_scales(ro, vo)
        scales = _shared_scales(ro, vo, self._host.potential, self._tracer.potential)
        # With rmax=0 galpy does not take our exact potentials for short tables.
        super().__init__(
            self._host.potential, self._tracer.potential, 0.0, ro=ro, vo=vo
        )
        self._ro, self._vo = scales.get("ro", self._ro), scales.get("vo", self._vo)
        self._rmax = (
            np.inf if rmax is None else to_scalar("rmax", rmax, "length", self._ro)
        )
        self._scale = self._tracer.scale
        least = max(
            1e-12 * self._scale, 2 * self._host.innermost, 2 * self._tracer.innermost
        )
        demand("rmax", self._rmax, self._rmax > least, f"rmax > {least:.3g}, or None")
        self._well = self._host.well(self._scale)
        self._energy_range = self._host.energy_range(self._well)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_sampler"}

    @property
    def beta0(self) -> float:
        """The anisotropy at the centre."""
        return self._engine.anisotropy.beta0

    @property
    def beta_inf(self) -> float:
        """The anisotropy far out."""
        return self._engine.anisotropy.beta_inf

    @property
    def ra(self) -> float:
        """The anisotropy radius, in natural units."""
        return self._engine.anisotropy.ra

    @property
    def delta(self) -> float:
        """The sharpness of the transition from `beta0` to `beta_inf`."""
        return self._engine.anisotropy.delta

    @property
    def pot(self) -> Any:
        """The galpy potential in which the orbits move."""
        return self._pot

    @property
    def _f_engine(self) -> Engine:
        return self._engine

    @cached_property
    def _moments(self) -> Moments:
        return moments_of(self._engine)

    @property
    def _reliable(self) -> tuple[float, float]:
        """The range of ln r in which results are computed, not extrapolated."""
        low, high = self._engine.density.trusted
        inner, outer = self._uncancelled
        return max(low, inner), min(high, outer, self._engine.phi.s[-1])

    @cached_property
    def _uncancelled(self) -> tuple[float, float]:
        return uncancelled_range(self._engine)

    @cached_property
    def _fades_out(self) -> bool:
        """Whether nothing that counts lies beyond the reliable radii."""
        mass = Moments(self._engine.density).mass
        return mass.finite[1] and bool(
            mass.above(self._reliable[1]) < 1e-30 * mass.total
        )

    def _show_length(self, r: float) -> str:
        return f"{r:.3g} ({r * self._ro:.3g} kpc)" if self._roSet else f"{r:.3g}"

    def _energies(self, E: Any, units: Units) -> tuple[Array, Array]:
        """Return galpy's energy as binding energy and depth."""
        energy = units.parse("E", E, "energy")
        bottom, top = self._energy_range
        self._demand_tabulated("E", energy, top - energy, energy - bottom)
        return top - energy, energy - bottom

    def _demand_tabulated(
        self, name: str, value: Array, binding: Array, depth: Array
    ) -> None:
        """Refuse energies at which a well of infinite depth has been closed."""
        well = self._well
        inner, outer = well.nodes[0] + 2, well.nodes[-1] - 2
        if not well.has_bottom:
            allowed = (
                f"an orbit that reaches beyond r={self._show_length(np.exp(inner))}"
            )
            demand(name, value, depth > well.depth(inner), allowed)
        if not (well.has_top or self._engine.is_cut):
            allowed = f"an orbit that stays inside r={self._show_length(np.exp(outer))}"
            demand(name, value, binding > well.binding(outer), allowed)

    def _log_radius(
        self, r: Any, units: Units, name: str = "r", fading: bool = False
    ) -> Array:
        """Return ln r; a `fading` result vanishes where the density has faded out."""
        with np.errstate(divide="ignore"):
            s = np.log(units.size(name, r))
        self._warn_if_extrapolated(s, fading)
        return s

    def _occupied_log_radius(
        self, r: Any, units: Units, name: str = "r", exact: bool = False
    ) -> Array:
        """Return ln r for a result that has a meaning only where there is mass.

        An `exact` result is a formula, which is never extrapolated.
        """
        with np.errstate(divide="ignore"):
            s = (
                np.log(units.size(name, r))
                if exact
                else self._log_radius(r, units, name)
            )
        if self._engine.is_cut:
            demand(
                name,
                np.exp(s),
                s < self._engine.s_cut,
                f"{name} < rmax = {self._rmax:g}",
            )
        return s

    def _warn_if_extrapolated(self, s: Array, fading: bool) -> None:
        low, high = self._reliable
        beyond = s[((s < low) | (s > high)) & (s <= self._engine.s_cut)]
        # Only an end that was followed for many decades is known to have a limit.
        settled = np.abs(np.subtract((low, high), self._well.centre)) > 45
        beyond = beyond[~np.isin(beyond, np.array([-np.inf, np.inf])[settled])]
        if beyond.size and fading and self._fades_out:
            beyond = beyond[beyond < low]
        if beyond.size:
            radius = self._show_length(np.exp(beyond[0]))
            warn_inaccurate(
                f"the result at r={radius} is extrapolated: {self._show_reliable()}"
            )

    @property
    def _has_gaps(self) -> bool:
        """Whether an energy of any consequence lies outside the reliable range."""
        low, high = np.subtract(self._reliable, self._well.centre)
        return low > -40 or (high < 40 and not self._fades_out)

    def _warn_about_energies(self, binding: Array, depth: Array) -> None:
        if not self._has_gaps:
            return
        live = (depth > 0) & ~self._engine.is_empty(binding, depth)
        if live.any():
            ratios = depth[live] / binding[live]
            ends = self._well.s_at(np.log([ratios.min(), ratios.max()]))
            self._warn_if_extrapolated(ends, fading=True)

    def _show_reliable(self) -> str:
        low, high = (self._show_length(np.exp(s)) for s in self._reliable)
        return f"this model is accurate from r={low} to {high}"


def defined(name: str, r: Array, values: Array) -> Array:
    """Return `values`, or blame the radius at which one has no limit."""
    demand(name, r, ~np.isnan(values), "a radius at which the result has a limit")
    return values


def _shared_scales(
    ro: float | None, vo: float | None, pot: Any, denspot: Any
) -> dict[str, float]:
    """Return the `ro` and `vo` that are set anywhere, which must agree."""
    scales = {
        name: (value, "the DF") for name, value in (("ro", ro), ("vo", vo)) if value
    }
    for owner, model in (("pot", pot), ("denspot", denspot)):
        physical = conversion.get_physical(model, include_set=True)
        for name in ("ro", "vo"):
            if physical[f"{name}Set"]:
                value, first = scales.setdefault(name, (physical[name], owner))
                if abs(value / physical[name] - 1) > 1e-10:
                    # galpy's DFs raise this type here.
                    raise RuntimeError(
                        f"{first} has {name}={value:g} but {owner} has "
                        f"{name}={physical[name]:g}: they must be the same"
                    )
    return {name: value for name, (value, _) in scales.items()}
