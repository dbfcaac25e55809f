"""The dark halos that can be fitted.

The built-in ones are scaled by `mass`, their mass within the radius at which the stars
measure it best: 4/3 of the projected half-light radius (Wolf et al. 2010).
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units as u
from scipy import special

from ...arguments import Array, as_choice
from ...constants import G
from ...numerics import Sphere, SphereSum, ZhaoProfile, ZhaoSphere
from ...potential.adapter import GalpySphere
from ...units import shared_scales
from .priors import Parameter, Point, positive

#: The three-dimensional half-light radius over the projected one.
DEPROJECTED = 4 / 3
NAMES = "zhao", "nfw", "corenfw", "einasto"


@dataclass(frozen=True)
class Einasto(Sphere):
    """ρ = exp(−(2/α) (r / r_s)^α)."""

    r_s: float
    alpha: float

    def density(self, r: Array) -> Array:
        return np.exp(-2 / self.alpha * (r / self.r_s) ** self.alpha)

    def vc2(self, r: Array) -> Array:
        n = 3 / self.alpha
        whole = np.exp(special.gammaln(n) + n * np.log(self.alpha / 2)) / self.alpha
        share = special.gammainc(n, 2 / self.alpha * (r / self.r_s) ** self.alpha)
        return 4 * np.pi * self.r_s**3 * whole * share / r


@dataclass(frozen=True)
class Cored(Sphere):
    """M = M_cusp tanhⁿ(r / r_c), as in Read, Agertz & Collins (2016)."""

    cusp: Sphere
    r_c: float
    n: float

    def density(self, r: Array) -> Array:
        share = np.tanh(r / self.r_c)
        growth = self.n * (1 - share**2) / (share * self.r_c)
        shell = growth * self.cusp.vc2(r) / (4 * np.pi * r)
        return share**self.n * (self.cusp.density(r) + shell)

    def vc2(self, r: Array) -> Array:
        return np.tanh(r / self.r_c) ** self.n * self.cusp.vc2(r)


@dataclass(frozen=True)
class _Converted(Sphere):
    """A mass in galpy's natural units, seen in kpc and km/s."""

    natural: Sphere
    ro: float
    vo: float

    def density(self, r: Array) -> Array:
        return self.natural.density(r / self.ro) * (self.vo / self.ro) ** 2

    def vc2(self, r: Array) -> Array:
        return self.natural.vc2(r / self.ro) * self.vo**2


@dataclass(frozen=True)
class BuiltInHalo:
    """One of the `NAMES`, around stars with this projected half-light radius."""

    name: str
    half_light: float

    def parameters(self, sigma: float) -> dict[str, Parameter]:
        """Return the default priors, for stars with about this dispersion."""
        size = self.half_light
        estimate = 3 * sigma**2 * DEPROJECTED * size / G
        shape = {
            # J diverges from a slope of 3/2 on.
            "zhao": {
                "gamma": Parameter((0.0, 1.4), limits=(0.0, 1.99)),
                "alpha": Parameter(1.0, limits=(0.2, 4.0)),
                "outer_slope": Parameter(3.0, limits=(2.1, 10.0)),
            },
            "nfw": {},
            "corenfw": {
                "r_c": positive((0.1 * size, 10 * size), "kpc"),
                "n": Parameter((0.0, 1.0), limits=(0.0, 1.0)),
            },
            "einasto": {"alpha": Parameter((0.12, 1.0), "log", limits=(0.05, 2.0))},
        }
        return {
            "mass": positive((estimate / 30, estimate * 30), "Msun"),
            "r_s": positive((0.5 * size, 50 * size), "kpc"),
            **shape[self.name],
        }

    def __call__(self, point: Point) -> Sphere:
        """Return the halo, with G M in place of M."""
        shape: Sphere
        if self.name == "einasto":
            shape = Einasto(point["r_s"], point["alpha"])
        else:
            nfw = {"alpha": 1.0, "outer_slope": 3.0, "gamma": 1.0}
            profile = ZhaoProfile(*(point.get(name, x) for name, x in nfw.items()))
            shape = ZhaoSphere(1.0, point["r_s"], profile)
        if self.name == "corenfw":
            shape = Cored(shape, point["r_c"], point["n"])
        r = np.array([DEPROJECTED * self.half_light])
        return SphereSum(shape, factor=G * point["mass"] / (r * shape.vc2(r))[0])


@dataclass(frozen=True)
class UsersHalo:
    """A function that returns a galpy potential, and the units of its arguments."""

    function: Callable[..., Any]
    units: Mapping[str, str]
    name = "a function"

    def parameters(self, sigma: float) -> dict[str, Parameter]:
        """Return its parameters, whose priors are all the user's."""
        return {name: Parameter(0.0, unit=unit) for name, unit in self.units.items()}

    def __call__(self, point: Point) -> Sphere:
        """Return the halo, with G M in place of M."""
        values = {
            name: point[name] * u.Unit(unit) if unit else point[name]
            for name, unit in self.units.items()
        }
        sphere = GalpySphere(self.function(**values), "what halo returns")
        ro, vo = shared_scales(None, None, halo=sphere.pot)
        if not (ro and vo):
            raise ValueError(
                "halo returned a potential with no physical units: give its parameters "
                "as Quantities, or give it ro and vo"
            )
        return _Converted(sphere, ro, vo)


Halo = BuiltInHalo | UsersHalo


def halo_of(halo: str | Callable, half_light: float, priors: Mapping[str, Any]) -> Halo:
    """Return the halo that a user has named or written."""
    if not callable(halo):
        return BuiltInHalo(as_choice("halo", halo, NAMES), half_light)
    arguments = inspect.signature(halo).parameters
    for name, argument in arguments.items():
        if name not in priors and argument.default is argument.empty:
            raise ValueError(
                f"halo takes the argument {name}, which has no prior: give one, as in "
                f'priors={{"{name}": (low, high)}}'
            )
    units = {
        name: "" if hasattr(priors[name], "ppf") else str(u.Quantity(priors[name]).unit)
        for name in arguments
        if name in priors
    }
    return UsersHalo(halo, units)
