"""A halo as data: what was stated of it, and nothing that follows from that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from ...arguments import Given, as_number, refusal
from ..units import as_mass
from .background import DEFAULT_COSMOLOGY, Cosmology, as_cosmology, as_overdensity
from .component import Beta, Component, Default, Parameters
from .computed import ComputedProfile
from .rules import Length, Rule, Switch, as_length, checked, rule, twice_over

PROFILES = ("dm", "nfw", "einasto", "hernquist", "zhao", "burkert", "corenfw")
PERICENTER = "pericenter"


def _as_concentration(name: str, value: Any) -> float | str:
    is_relation = isinstance(value, str) and value[:1].isalpha()
    return value if is_relation else as_number(name, value, low=1e-3, high=1e7)


#: One amount and one size state a halo. These seven are its measures.
AMOUNTS: dict[str, Rule] = {
    "m200": as_mass,
    "mass": as_mass,
    "vmax": rule(as_number, "km/s", low=1e-6, high=3e4),
    "scale_density": rule(as_number, "Msun/kpc3", low=1e-6, high=1e30),
}
SIZES: dict[str, Rule] = {
    "concentration": _as_concentration,
    "r_vmax": as_length,
    "scale": as_length,
}
MEASURES = AMOUNTS | SIZES


def restated(old: Mapping[str, Any], new: Mapping[str, Any]) -> Given:
    """Return `old` updated by `new`, whose amount and size replace those of `old`."""
    groups = [x for x in (AMOUNTS, SIZES) if any(new.get(k) is not None for k in x)]
    kept = {k: x for k, x in old.items() if not any(k in group for group in groups)}
    return kept | {**new}


def _as_measures(_: str, given: Mapping[str, Any]) -> dict[str, float | str]:
    stated = {name: given[name] for name in MEASURES if given.get(name) is not None}
    for group in (AMOUNTS, SIZES):
        if len(pairs := [(k, x) for k, x in stated.items() if k in group]) > 1:
            raise twice_over(*pairs[0], *pairs[1])
    if "scale_density" in stated and not stated.keys() & {"scale", "r_vmax"}:
        density = "scale_density", stated["scale_density"]
        if "concentration" in stated:
            raise twice_over(*density, "concentration", stated["concentration"])
        raise refusal(*density, "a scale with it")
    return {name: MEASURES[name](name, value) for name, value in stated.items()}


def _as_profile(_: str, profile: Any) -> str | ComputedProfile:
    if isinstance(profile, ComputedProfile) or (
        isinstance(profile, str) and profile in PROFILES
    ):
        return profile
    parts = profile if isinstance(profile, list | tuple) else [profile]
    if any(hasattr(part, "Rforce") for part in parts):
        return ComputedProfile.of_potential(profile)
    return ComputedProfile.of_table(profile, PROFILES)


def _as_tidal_radius(name: str, value: Any) -> float | str:
    is_word = isinstance(value, str) and value in (PERICENTER, "pericentre")
    return PERICENTER if is_word else as_length(name, value)


_RADIAL = Default(0.5)


@checked
@dataclass(frozen=True, kw_only=True, eq=False)
class HaloStatement(Component):
    """The arguments of `Halo`, checked and in kpc, km/s and Msun."""

    kind = "halo"

    profile: Annotated[str | ComputedProfile, _as_profile] = "dm"
    shape: Parameters | None = None
    core_radius: Length | None = None
    #: Those of the `MEASURES` that were given. They are no fields of their own, or
    #: ``dataclasses.replace`` would hand the derived ones back as if they were stated.
    stated: Annotated[dict[str, Any], _as_measures]
    overdensity: Annotated[str, as_overdensity] = "200c"
    redshift: Annotated[float, rule(as_number, low=0, high=1e4)] = 0.0
    cosmology: Annotated[Cosmology, as_cosmology] = DEFAULT_COSMOLOGY
    beta_inf: Beta = _RADIAL
    tidal_radius: Annotated[float | str | None, _as_tidal_radius] = None
    contract: Switch = False

    def __post_init__(self) -> None:
        if self.core_radius and self.profile != "corenfw":
            raise refusal("core_radius", self.core_radius, "the corenfw profile")
        if self.stated and not isinstance(self.profile, str):
            name, value = next(iter(self.stated.items()))
            shown = repr(value).removesuffix(".0")
            raise ValueError(
                f"{name}={shown} cannot be set: the potential or the table fixes it"
            )
        if "m200" in self.stated and self.overdensity != "200c":
            raise ValueError(
                f"m200={self.stated['m200']!r} is at 200c, but overdensity="
                f"{self.overdensity!r}: give the mass at that overdensity as mass"
            )
        super().__post_init__()

    @property
    def responds(self) -> bool:
        return bool(self.tidal_radius or self.contract)

    @property
    def central_beta(self) -> float:
        """The β0 that sets the slopes of the ``"dm"`` profile."""
        return self.beta if isinstance(self.beta, float) else self.beta0
