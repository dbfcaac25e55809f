"""A dark matter halo, stated as simulators state it."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from astropy import cosmology as cosmologies

import galpy_dmdf
from galpy_dmdf.errors import warn_inaccurate
from galpy_dmdf.ics.component import Component
from galpy_dmdf.ics.particles import HALO
from galpy_dmdf.ics.profiles import Density, EinastoShape, ZhaoShape
from galpy_dmdf.ics.tabulated import TabulatedProfile
from galpy_dmdf.ics.units import RO, VO, Value, as_choice, as_mass, as_number

PROFILES = ("dm", "nfw", "einasto", "hernquist", "zhao")
_M200 = 1e12
_CONCENTRATION = 10.0
#: The last bin of a table that runs to r200 has its centre within this factor of it.
_TABLE_MARGIN = 1.25


@dataclass(frozen=True)
class _Background:
    """All that a halo takes from a cosmology, so that a record needs no astropy."""

    name: str
    redshift: float
    critical_density: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Halo(Component):
    """A spherical dark matter halo with a radially varying anisotropy.

    .. math::

        \\rho(r) = \\rho_\\mathrm{profile}(r)\\, e^{-(r/r_t)^p}, \\qquad
        \\beta(r) = \\frac{\\beta_0 + \\beta_\\infty (r/r_a)^{2\\delta}}
                         {1 + (r/r_a)^{2\\delta}}

    The potential and the DF are those of the tapered density, and `m200` and
    `concentration` hold for it exactly. A value with a unit may be a number in the
    unit named below, a Quantity, or a string such as ``"0.03 Mpc"``.

    Parameters
    ----------
    profile : str, path or table, optional
        ``"dm"`` (Dehnen & McLaughlin 2005, the default), ``"nfw"``, ``"einasto"``,
        ``"hernquist"``, ``"zhao"``, or a table of radius and density, with units,
        which `galpy_dmdf.data.potential_from_density` smooths and continues. A table
        fixes the mass and the concentration itself.
    m200 : float, optional
        The mass in Msun inside r200, where the mean density is 200 times the
        critical density. The default is 1e12.
    concentration : float, optional
        r200/r_−2, with r_−2 the radius where dlnρ/dlnr = −2. The default is 10.
    redshift : float, optional
        Sets the critical density.
    cosmology : str or astropy.cosmology.FLRW, optional
        A cosmology, or the name of one built into astropy.
    shape : float or tuple, optional
        Einasto's index α (default 0.17), or (α, β, γ) for ``"zhao"``.
    beta0, beta_inf : float, optional
        The anisotropy at the centre and far out. `beta0` also sets the slopes of
        the ``"dm"`` profile.
    ra : float, optional
        The anisotropy radius in kpc; the default is the scale radius.
    delta : float, optional
        The sharpness of the transition, in (0, 1]. The default is η/2 for
        ``"dm"``, which gives the linear β-γ relation, and 0.5 otherwise.
    taper : bool, optional
        False leaves the profile untapered.
    taper_radius : float, optional
        r_t in kpc, at least r200; the default is 2 r200.
    taper_power : float, optional
        p, from 1 to 8. With the default, 6, the taper takes 1.6% off the density
        at r200.
    n : int, optional
        The number of particles.
    grading : bool or Grading, optional
        Grade the particle masses by pericentre.
    rotation : float, optional
        The fraction of retrograde orbits that are reversed (Lynden-Bell 1960),
        from −1 to 1; a negative one reverses prograde orbits.
    spin_axis : sequence of 3 floats, optional
        The direction of the net angular momentum.
    """

    kind = "halo"
    particle_type = HALO

    profile: Value = "dm"
    m200: Value = None
    concentration: Value = None
    redshift: Value = 0.0
    cosmology: Any = "Planck18"
    beta_inf: Value = 0.5

    def __post_init__(self) -> None:
        if not (isinstance(self.profile, str) and self.profile in PROFILES):
            vars(self).update(profile=TabulatedProfile.of(self.profile, PROFILES))
        super().__post_init__()
        self._parse_positive(concentration="")
        if self.m200 is not None:
            vars(self).update(m200=as_mass("m200", self.m200))
        vars(self).update(
            redshift=as_number("redshift", self.redshift, low=0, high=1e4)
        )
        if isinstance(self.profile, str):
            vars(self).update(
                m200=self.m200 or _M200,
                concentration=self.concentration or _CONCENTRATION,
            )
        else:
            self._measure_table()
        self.density  # noqa: B018 (a bad shape or taper is reported now)

    def _measure_table(self) -> None:
        for name in ("m200", "concentration"):
            if (value := getattr(self, name)) is not None:
                raise ValueError(f"{name}={value:g} cannot be set: the table fixes it")
        r200 = self.profile.radius_of_mean_density(200 * self.critical_density)
        first, last = self.profile.r_range
        if not first / _TABLE_MARGIN < r200 < last * _TABLE_MARGIN:
            warn_inaccurate(
                f"r200 = {r200:.4g} kpc lies outside {self.profile}, so m200 and the "
                "density there are extrapolated"
            )
        peak = self.profile.isothermal_radius
        vars(self).update(
            m200=800 / 3 * math.pi * self.critical_density * r200**3,
            concentration=peak and r200 / peak,
        )

    @cached_property
    def _background(self) -> _Background:
        cosmology = self.cosmology
        if isinstance(cosmology, _Background):
            if cosmology.redshift == self.redshift:
                return cosmology
            raise ValueError(
                f"redshift={self.redshift:g} needs a cosmology: this halo's was "
                f"recorded only at z = {cosmology.redshift:g}"
            )
        if not isinstance(cosmology, cosmologies.FLRW):
            name = as_choice("cosmology", cosmology, cosmologies.realizations.available)
            cosmology = getattr(cosmologies, name)
        density = cosmology.critical_density(self.redshift).to_value("Msun/kpc3")
        label = cosmology.name or repr(cosmology)
        return _Background(label, self.redshift, float(density))

    @property
    def critical_density(self) -> float:
        """The critical density at the halo's redshift, in Msun/kpc³."""
        return self._background.critical_density

    @property
    def r200(self) -> float:
        """The radius in kpc that holds `m200`."""
        return (3 * self.m200 / (800 * math.pi * self.critical_density)) ** (1 / 3)

    def _analytic_shape(self) -> ZhaoShape | EinastoShape:
        if self.profile != "dm":
            return super()._analytic_shape()
        model = galpy_dmdf.DehnenMcLaughlinPotential(beta0=self.beta0)
        return ZhaoShape(model.eta, model.gamma_inf, model.gamma0)

    def _default_delta(self) -> float:
        if self.profile == "dm":
            return self._analytic_shape().alpha / 2
        return super()._default_delta()

    @cached_property
    def density(self) -> Density:
        """The density in Msun/kpc³, as a function of the radius in kpc."""
        taper_radius = (self.taper_radius or 2 * self.r200) if self.taper else None
        if taper_radius is not None and taper_radius < self.r200:
            raise ValueError(
                f"taper_radius={taper_radius:g} kpc must be at least "
                f"r200 = {self.r200:.4g} kpc"
            )
        if isinstance(self.profile, str):
            shape, scale = self._analytic_shape(), self._analytic_scale(taper_radius)
        else:
            shape, scale = self.profile, self.profile.scale
        density = Density(shape, scale, taper_radius, self.taper_power)
        return density.with_mass(self.m200, self.r200)

    def _analytic_scale(self, taper_radius: float | None) -> float:
        """Return the r_s that puts the tapered profile's r_−2 at r200/c."""
        isothermal_radius = self.r200 / self.concentration
        slope = 2.0
        if taper_radius is not None:
            depth = (isothermal_radius / taper_radius) ** self.taper_power
            slope -= self.taper_power * depth
        x = self._analytic_shape().radius_of_slope(slope)
        if x is None:
            raise ValueError(
                f"concentration={self.concentration:g} cannot be met: the "
                f"{self.profile} profile, with any taper, is steeper than r^-2 at "
                "r200/c; raise the concentration or choose a shallower cusp"
            )
        return isothermal_radius / x

    @property
    def _is_papers_model(self) -> bool:
        return self.profile == "dm" and not self.taper

    @cached_property
    def potential(self) -> Any:
        """The galpy potential of this halo alone (ro = 8 kpc, vo = 220 km/s)."""
        if self._is_papers_model:
            family = galpy_dmdf.DehnenMcLaughlinPotential
            return self.density.matched(family, beta0=self.beta0)
        return self.density.potential()

    @cached_property
    def df(self) -> Any:
        """The DF of this halo alone in its own potential."""
        if not self._is_papers_model:
            return self._df_in(self.potential)
        anisotropy = self.anisotropy
        return galpy_dmdf.dehnenmclaughlindf(
            self.potential,
            beta_inf=self.beta_inf,
            ra=anisotropy["ra"] / RO,
            delta=anisotropy["delta"],
            ro=RO,
            vo=VO,
        )

    def _to_record(self) -> dict[str, Any]:
        record = super()._to_record() | {"cosmology": asdict(self._background)}
        if not isinstance(self.profile, str):
            record.update(profile=asdict(self.profile), m200=None, concentration=None)
        return record

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Component:
        record = record | {"cosmology": _Background(**record["cosmology"])}
        if isinstance(record["profile"], dict):
            record["profile"] = TabulatedProfile(**record["profile"])
        else:
            as_choice("profile", record["profile"], PROFILES)
        return super()._from_record(record)
