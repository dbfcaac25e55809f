"""Why a model has no physical DF, and the nearest parameters that have one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import NegativeDFError
from ..numerics import Array
from ..numerics.anisotropy import LEAST_BETA, Anisotropy
from ..numerics.augmented import AugmentedDensity
from ..numerics.engine import Engine
from ..numerics.moments import Moments
from ..numerics.phi import TooShallowError
from ..numerics.positivity import negative_radii

Factory = Callable[[Anisotropy], AugmentedDensity]
ShowLength = Callable[[float], str]

# Close together at first, since the values that work may be a narrow window.
_PROBES = (0, 10, 20, 35, 50, 65, 80, 100, 140, 200, 320)


def physical_engine(
    factory: Factory,
    anisotropy: Anisotropy,
    rmax: float,
    show: ShowLength,
    adjustable: Sequence[str],
) -> Engine:
    """Return the engine of ``factory(anisotropy)``, or raise `NegativeDFError`."""
    density = factory(anisotropy)
    try:
        engine = Engine(density, rmax)
    except TooShallowError:
        slope = float(Moments(density).slope(density.nodes[-2]))
        problem = (
            f"No DF exists: far out the density falls as r^-{slope:.3g}, too slowly "
            f"for beta_inf={anisotropy.beta_inf:g} and beta0={anisotropy.beta0:g}: "
            "around a finite mass the slope must be at least 2 beta_inf + 1/2 - beta0 "
            "(An, Van Hese & Baes 2012)."
        )
        central = False
    else:
        s = negative_radii(engine)
        if not s.size and engine.piles_up:
            raise ValueError(
                f"delta=1 is not allowed with beta0={anisotropy.beta0:g} and beta_inf="
                f"{anisotropy.beta_inf:g} for this density: the mass would pile up on "
                "the line L^2 = 2 ra^2 |E|, where F is infinite. Use delta <= 0.99"
            )
        if not s.size:
            return engine
        central = bool(s[0] < engine.radial_phi.s[0] + 2)
        where = f"between Phi({show(math.exp(s[0]))}) and" if not central else "below"
        problem = (
            f"The DF is negative at energies {where} Phi({show(math.exp(s[-1]))}): "
            f"{_cause(density, s, central)}."
        )

    def works(**change: float) -> bool:
        try:
            engine = Engine(factory(replace(anisotropy, **change)), rmax)
            return not (engine.piles_up or negative_radii(engine).size)
        except (TooShallowError, ValueError):
            return False

    # No r_a mends the centre: it only hides the fault at ever smaller radii.
    names = [name for name in adjustable if not (central and name == "ra")]
    raise NegativeDFError(problem, lambda: _advice(anisotropy, works, show, names))


def _cause(density: AugmentedDensity, s: Array, central: bool) -> str:
    anisotropy, well, moments = density.anisotropy, density.well, Moments(density)
    beta0, rising = anisotropy.beta0, anisotropy.beta_inf > anisotropy.beta0
    if central:
        gamma0 = round(float(moments.slope(density.nodes[2])), 3) + 0.0
        if gamma0 < 2 * beta0 - 1e-3:
            return (
                f"the central density slope {gamma0:g} is below 2 beta0 = "
                f"{2 * beta0:g} (An & Evans 2006)"
            )
        if well.log_vc2.slopes[0] < -0.99 and gamma0 < beta0 + 0.5:
            return (
                f"around a point mass the density slope, here {gamma0:g}, must be at "
                f"least beta0 + 1/2 = {beta0 + 0.5:g} (An & Evans 2006)"
            )
        if rising and gamma0 < 2 * beta0 + 1e-3:
            return (
                f"with delta={anisotropy.delta:g}, beta rises from the centre faster "
                "than the density steepens (a core needs delta=1 and a large enough ra)"
            )
    excess = 2 * anisotropy.beta(s) - moments.slope(s)
    if excess.max() > 1e-6:
        worst = s[excess.argmax()]
        return (
            f"the density slope there, {float(moments.slope(worst)):.3g}, is below "
            f"2 beta = {float(2 * anisotropy.beta(worst)):.3g}"
        )
    if rising:
        return "the orbits turn radial too soon for this density"
    return "the density flattens or bends too sharply for orbits this radial"


def _advice(
    anisotropy: Anisotropy,
    works: Callable[..., bool],
    show: ShowLength,
    names: Sequence[str],
) -> str:
    def lower(beta: float) -> Array:
        return np.arange(math.ceil(100 * beta) - 1, 100 * LEAST_BETA - 1, -1) / 100

    outward = 1 if anisotropy.beta_inf > anisotropy.beta0 else -1
    # Ever further from the given value.
    candidates = {
        "ra": anisotropy.ra * np.geomspace(1.0, 1e4, 500)[1:] ** outward,
        "beta0": lower(anisotropy.beta0),
        "beta_inf": lower(anisotropy.beta_inf),
        "delta": np.array([1.0]),
    }
    found = []
    for name in names:
        value = _first(candidates[name], lambda x, name=name: works(**{name: x}))  # type: ignore[misc]
        if value is not None:
            if name == "ra":
                # One step further, so that the rounded number works too.
                value *= 1.006**outward
            found.append(
                f"{name}={show(value) if name == 'ra' else format(value, 'g')}"
            )
    if found:
        choices = " or ".join(found)
        return f"The nearest values that work, changing one at a time: {choices}."
    return (
        "No change of a single parameter was found to mend it: make the orbits more "
        "tangential at all radii, or the density smoother and steeper."
    )


def _first(values: Array, works: Callable[[float], bool]) -> float | None:
    """Return the first of `values` that works, stepping out and bisecting back."""
    probes = [i for i in range(values.size) if i in _PROBES or i == values.size - 1]
    bad = -1
    for good in probes:
        if works(float(values[good])):
            break
        bad = good
    else:
        return None
    while good - bad > 1:
        middle = (bad + good) // 2
        bad, good = (bad, middle) if works(float(values[middle])) else (middle, good)
    return float(values[good])
