"""What halos and stellar components have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

import galpy_dmdf
from galpy_dmdf.ics.grading import Grading
from galpy_dmdf.ics.profiles import NAMED_SHAPES, Density, EinastoShape, ZhaoShape
from galpy_dmdf.ics.units import RO, VO, Value, as_count, as_number, as_vector

_EINASTO_ALPHA = 0.17


@dataclass(frozen=True, kw_only=True, eq=False)
class Component(ABC):
    """A spherical density, its anisotropy, and how to turn it into particles."""

    kind: ClassVar[str]
    particle_type: ClassVar[int]

    profile: Value
    shape: Value = None
    beta0: Value = 0.0
    beta_inf: Value = 0.0
    ra: Value = None
    delta: Value = None
    taper: bool = True
    taper_radius: Value = None
    taper_power: Value = 6.0
    n: Value = 1_000_000
    grading: Any = None
    rotation: Value = 0.0
    spin_axis: Value = (0.0, 0.0, 1.0)

    def __post_init__(self) -> None:
        vars(self).update(
            beta0=as_number("beta0", self.beta0),
            beta_inf=as_number("beta_inf", self.beta_inf),
            taper_power=as_number("taper_power", self.taper_power, low=1, high=8),
            n=as_count("n", self.n, low=10),
            rotation=as_number("rotation", self.rotation, low=-1, high=1),
            spin_axis=as_vector("spin_axis", self.spin_axis),
        )
        self._parse_positive(ra="kpc", delta="", taper_radius="kpc")
        if not any(self.spin_axis):
            raise ValueError("spin_axis=(0, 0, 0) must have a direction")
        if not isinstance(self.taper, bool):
            raise ValueError(
                f"taper={self.taper!r} must be True or False; taper_radius places it"
            )
        if not self.taper and self.taper_radius is not None:
            raise ValueError(f"taper_radius={self.taper_radius:g} needs the taper on")
        if isinstance(self.grading, bool):
            vars(self).update(grading=Grading() if self.grading else None)
        if not isinstance(self.grading, Grading | None):
            raise ValueError(f"grading={self.grading!r} must be True or a Grading")
        if self.shape is not None:
            if self.profile not in ("einasto", "zhao"):
                raise ValueError(
                    f"shape={self.shape!r} applies only to einasto and zhao profiles"
                )
            values = np.atleast_1d(self.shape).tolist()
            vars(self).update(shape=tuple(as_number("shape", x) for x in values))

    def _parse_positive(self, **units: str) -> None:
        for name, unit in units.items():
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = as_number(name, value, unit, positive=True)

    def _analytic_shape(self) -> ZhaoShape | EinastoShape:
        if self.profile in NAMED_SHAPES:
            return NAMED_SHAPES[self.profile]
        if self.profile == "einasto":
            shape = self.shape or (_EINASTO_ALPHA,)
            if len(shape) != 1 or not 0.05 <= shape[0] <= 2:
                raise ValueError(
                    f"shape={shape} must be Einasto's one index α, from 0.05 to 2"
                )
            return EinastoShape(*shape)
        if self.shape is not None and len(self.shape) == 3:
            alpha, beta, gamma = self.shape
            if alpha > 0 and 0 <= gamma < 3 and beta > max(2, gamma):
                return ZhaoShape(alpha, beta, gamma)
        raise ValueError(
            f"shape={self.shape} must be (α, β, γ) for a zhao profile, "
            "with α > 0, 0 ≤ γ < 3 and β above both 2 and γ"
        )

    @property
    @abstractmethod
    def density(self) -> Density:
        """The density in Msun/kpc³, as a function of the radius in kpc."""

    @property
    def scale_radius(self) -> float:
        """The profile's scale radius r_s in kpc."""
        return self.density.scale

    @property
    def anisotropy(self) -> dict[str, float]:
        """``beta0``, ``beta_inf``, ``ra`` (kpc) and ``delta``, defaults filled in."""
        return {
            "beta0": self.beta0,
            "beta_inf": self.beta_inf,
            "ra": self.ra or self.scale_radius,
            "delta": self.delta or self._default_delta(),
        }

    def _default_delta(self) -> float:
        return 0.5

    def _filled_grading(self) -> Grading | None:
        if self.grading is None or self.grading.radius is not None:
            return self.grading
        return replace(self.grading, radius=0.03 * self.scale_radius)

    @cached_property
    def potential(self) -> Any:
        """The galpy potential of this component alone (ro = 8 kpc, vo = 220 km/s)."""
        return self.density.potential()

    @cached_property
    def df(self) -> Any:
        """The DF of this component alone in its own potential."""
        return self._df_in(self.potential)

    def _df_in(self, potential: Any) -> Any:
        anisotropy: dict[str, Any] = self.anisotropy
        anisotropy["ra"] /= RO
        return galpy_dmdf.variablebetadf(
            potential, denspot=self.potential, ro=RO, vo=VO, **anisotropy
        )

    def _to_record(self) -> dict[str, Any]:
        """Return plain data with every default filled in, so that none can drift."""
        grading = self._filled_grading()
        record = {field.name: getattr(self, field.name) for field in fields(self)}
        record.update(
            self.anisotropy,
            taper_radius=self.density.taper_radius,
            grading=grading and asdict(grading),
        )
        if self.profile == "einasto":
            record["shape"] = [self._analytic_shape().alpha]
        return {"kind": self.kind, **record}

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Component:
        arguments = complete(cls, record)
        del arguments["kind"]
        if arguments["grading"] is not None:
            arguments["grading"] = Grading(**complete(Grading, arguments["grading"]))
        return cls(**arguments)


def complete(kind: Any, record: dict[str, Any]) -> dict[str, Any]:
    """Copy a dataclass's record; a lost entry is a KeyError, not a silent default."""
    return {field.name: record[field.name] for field in fields(kind)} | record
