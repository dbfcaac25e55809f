"""What a halo takes from a cosmology: its overdensities, and its concentration."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, Union

from ...arguments import as_choice, as_number, refusal
from ...constants import G
from ...errors import require
from ...pickles import Stored
from ...threads import building, ignoring
from .rules import Switch, checked, from_table, rule

if TYPE_CHECKING:
    from astropy.cosmology import FLRW

DEFAULT_COSMOLOGY = "Planck18"
#: Its H0 in km/s/kpc and its Ω_m, as in astropy. They spare a halo at z = 0 the import
#: of ``astropy.cosmology``, which would be a fifth of a default run.
_DEFAULT_H0, _DEFAULT_MATTER = 0.06766, 0.30966


def as_overdensity(name: str, value: object) -> str:
    """Return the name of an overdensity."""
    found = re.fullmatch(r"vir|([1-9]\d{1,4})[cm]", str(value))
    if not isinstance(value, str) or not found:
        allowed = (
            "'vir', or a whole multiple from 10 to 99999 of the critical or the mean "
            "density, as in '500c' and '200m'"
        )
        raise refusal(name, value, allowed)
    return value


def _cosmology(value: "str | FLRW") -> "FLRW":
    from astropy import cosmology

    if isinstance(value, cosmology.FLRW):
        return value
    name = as_choice("cosmology", value, cosmology.realizations.available)
    return getattr(cosmology, name)


def _is_default(value: object) -> bool:
    return isinstance(value, str) and value == DEFAULT_COSMOLOGY


@checked
@dataclass(frozen=True)
class Background(Stored):
    """A cosmology at one redshift, so that a record needs no astropy."""

    name: str
    redshift: Annotated[float, as_number]
    critical_density: Annotated[float, rule(as_number, positive=True)]
    #: Ω_m(z); the oldest records lack it.
    matter_fraction: Annotated[float | None, rule(as_number, low=0)] = None
    is_flat: Switch = True

    @classmethod
    def of(cls, cosmology: "Cosmology", z: float) -> "Background":
        """Return the state of `cosmology` at the redshift `z`."""
        if isinstance(cosmology, Background):
            if cosmology.redshift == z:
                return cosmology
            raise ValueError(
                f"redshift={z:g} needs a cosmology: this halo's was "
                f"recorded only at z = {cosmology.redshift:g}"
            )
        if _is_default(cosmology) and z == 0:
            critical = 3 * _DEFAULT_H0**2 / (8 * math.pi * G)
            return cls(DEFAULT_COSMOLOGY, z, critical, _DEFAULT_MATTER)
        cosmology = _cosmology(cosmology)
        density = cosmology.critical_density(z).to_value("Msun/kpc3")
        name, flat = cosmology.name or repr(cosmology), abs(cosmology.Ok0) < 1e-3
        return cls(name, z, float(density), float(cosmology.Om(z)), bool(flat))

    def threshold(self, overdensity: str) -> float:
        """Return the mean density in Msun/kpc³ that `overdensity` names."""
        if overdensity.endswith("c"):
            return int(overdensity[:-1]) * self.critical_density
        if not self.matter_fraction:
            allowed = f"a cosmology that states its matter, unlike {self.name!a}"
            raise refusal("overdensity", overdensity, allowed)
        if overdensity.endswith("m"):
            return int(overdensity[:-1]) * self.matter_fraction * self.critical_density
        if not self.is_flat:
            raise refusal("overdensity", overdensity, "a flat cosmology")
        # Bryan & Norman (1998).
        x = self.matter_fraction - 1
        return (18 * math.pi**2 + 82 * x - 39 * x * x) * self.critical_density


Cosmology: TypeAlias = Union[str, "FLRW", Background]


def as_cosmology(name: str, value: Any) -> Cosmology:
    """Return one of astropy's, its name, or the `Background` that a record holds."""
    if isinstance(value, Mapping):
        return from_table(Background, name, value)
    if not (isinstance(value, Background) or _is_default(value)):
        _cosmology(value)
    return value


def concentration_relation(
    name: str, cosmology: Cosmology, z: float, delta: str
) -> Callable[[float, bool], float]:
    """Return Colossus' c(M) at the overdensity `delta`, for masses in Msun.

    Its second argument says whether a mass outside the relation's range is an error.
    """
    relations = require("colossus.halo.concentration", "colossus")
    universes = require("colossus.cosmology.cosmology", "colossus")
    if name not in relations.models:
        allowed = f"a number, or one of {', '.join(relations.models)}"
        raise refusal("concentration", name, allowed)
    known = None if isinstance(cosmology, Background) else _cosmology(cosmology)
    if not (known and known.Ob0 and {"sigma8", "n"} <= set(known.meta)):
        raise ValueError(
            f"concentration={name!r} needs a cosmology with a power spectrum: one of "
            "astropy's, or one with Ob0 and meta={'sigma8': ..., 'n': ...}"
        )

    @contextlib.contextmanager
    def ours() -> Iterator[None]:
        # Colossus has one current cosmology, which is the user's to set.
        with building(), ignoring():
            theirs = universes.current_cosmo
            try:
                yield
            finally:
                universes.setCurrent(theirs)

    spectrum = known.meta["sigma8"], known.meta["n"]
    with ours():
        universe = universes.fromAstropy(known, *spectrum, "own", persistence="")

    def concentration(mass: float, strictly: bool) -> float:
        with ours():
            universes.setCurrent(universe)
            value, valid = relations.concentration(
                mass * known.h, delta, z, name, range_return=True, range_warning=False
            )
        if not value > 0 or (strictly and not valid):
            raise ValueError(
                f"concentration={name!r} does not hold for {mass:.3g} Msun at z = "
                f"{z:g} in this cosmology: give a number, or another relation such "
                "as 'diemer19'"
            )
        return float(value)

    return concentration
