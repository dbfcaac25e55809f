"""The parameters of a fit, and the maps from the unit cube to their priors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u

from ...arguments import Array, refusal

#: One value for each parameter.
Point = Mapping[str, float]
# A range is uniform in the parameter itself, in its logarithm, or in β / (2 − β).
_SCALES: dict[str, tuple[Callable, Callable]] = {
    "linear": (lambda x: x, lambda y: y),
    "log": (np.log, np.exp),
    "symmetrised": (lambda x: x / (2 - x), lambda y: 2 * y / (1 + y)),
}
# A posterior rests on an edge if this share of it lies in the outermost 5% of the
# prior.
_EDGE, _RESTING = 0.05, 0.2


@dataclass(frozen=True)
class Parameter:
    """A prior, and what the parameter can be at all."""

    #: A fixed value, a range, or a distribution with a ``ppf``, as SciPy's have.
    prior: Any
    scale: str = "linear"
    unit: str = ""
    limits: tuple[float, float] = (-np.inf, np.inf)

    @property
    def is_free(self) -> bool:
        return not isinstance(self.prior, float)

    def at(self, share: Array | float) -> Array:
        """Return the value below which this `share` of the prior lies."""
        if not isinstance(self.prior, tuple):
            return self.prior.ppf(share) if self.is_free else self.prior + 0 * share
        forward, backward = _SCALES[self.scale]
        low, high = map(forward, self.prior)
        return np.clip(backward(low + (high - low) * share), *self.prior)

    def stated(self, name: str, given: Any) -> "Parameter":
        """Return the parameter with the prior that a user has `given`."""
        low, high = self.limits
        unit = f" in {self.unit}" if self.unit else ""
        allowed = (
            f"a value, a range (low, high) or a distribution of scipy.stats{unit}, "
            f"within {low:g} to {high:g}"
        )
        if hasattr(given, "ppf"):
            # Tails beyond the limits are cut off, as impossible models are.
            if not low <= given.ppf(0.5) <= high:
                raise refusal(
                    f"the median of the prior of {name}", given.ppf(0.5), allowed
                )
            return replace(self, prior=given)
        try:
            quantity = u.Quantity(given, dtype=float)
            # Zero needs no unit.
            is_zero = quantity.unit == u.one and not quantity.value.any()
            values = quantity.value if is_zero else quantity.to_value(self.unit)
        except (TypeError, ValueError):
            if self.unit:
                allowed = (
                    f"a value or a range with a unit, such as {self.unit}, or a "
                    f"distribution of scipy.stats{unit}"
                )
            raise refusal(name, given, allowed) from None
        valid = np.isfinite(values) & (low <= values) & (values <= high)
        if np.shape(values) == () and valid:
            return replace(self, prior=float(values))
        if not (np.shape(values) == (2,) and valid.all() and values[0] < values[1]):
            raise refusal(name, given, allowed)
        scale = "linear" if self.scale == "log" and not values[0] else self.scale
        return replace(self, prior=tuple(values.tolist()), scale=scale)

    def describe(self) -> str:
        """Return the prior in a few words."""
        if not self.is_free:
            return "fixed"
        if isinstance(self.prior, tuple):
            scale = "" if self.scale == "linear" else f" ({self.scale})"
            return f"{self.prior[0]:.4g} to {self.prior[1]:.4g}{scale}"
        low, middle, high = self.at(np.array([0.16, 0.5, 0.84]))
        return f"{middle:.4g} +- {(high - low) / 2:.2g}"


def positive(prior: Any, unit: str) -> Parameter:
    """Return a scale, whose range is uniform in the logarithm."""
    return Parameter(prior, "log", unit, (np.finfo(float).tiny, np.inf))


@dataclass(frozen=True)
class Priors:
    """All the parameters; the free ones, in order, are the axes of the unit cube."""

    parameters: Mapping[str, Parameter]

    @property
    def free(self) -> list[str]:
        return [name for name, each in self.parameters.items() if each.is_free]

    def stated(self, given: Mapping[str, Any]) -> "Priors":
        """Return them with a user's priors; ``beta0`` also stands for ``beta0_1``."""
        parameters = dict(self.parameters)
        for key in sorted(given, key=lambda key: key in parameters):
            names = [x for x in (key, f"{key}_1", f"{key}_2") if x in parameters]
            if not names:
                raise refusal(
                    "a name in priors", key, f"one of {', '.join(parameters)}"
                )
            for name in names:
                parameters[name] = parameters[name].stated(key, given[key])
        return Priors(parameters)

    def values(self, cube: Array) -> dict[str, Array]:
        """Return each parameter at the rows of `cube`."""
        shares = dict(zip(self.free, cube.T, strict=True))
        fixed = np.zeros(len(cube))
        return {x: each.at(shares.get(x, fixed)) for x, each in self.parameters.items()}

    def points(self, cube: Array) -> list[Point | None]:
        """Return a point for each row of `cube`, or None if it is beyond the limits."""
        values = self.values(cube)
        table = np.transpose(list(values.values()))
        low, high = np.transpose([each.limits for each in self.parameters.values()])
        valid = ((low <= table) & (table <= high)).all(axis=1)
        return [
            dict(zip(values, row, strict=True)) if ok else None
            for row, ok in zip(table.tolist(), valid, strict=True)
        ]

    def edges_reached(self, cube: Array) -> list[str]:
        """Describe the edges on which the samples `cube` rest, and which could move."""
        found = []
        for name, shares in zip(self.free, cube.T, strict=True):
            each = self.parameters[name]
            for end, word in enumerate(("lower", "upper")):
                value = float(each.at(float(end)))
                # No foreground at all is a result, and no fault of its prior.
                is_limit = value == each.limits[end] or (name, end) == ("foreground", 0)
                if not is_limit and np.mean(abs(shares - end) < _EDGE) > _RESTING:
                    found.append(f"{name} at the {word} end of {each.describe()}")
        return found
