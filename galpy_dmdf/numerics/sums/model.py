"""F = Σ w_i F_i, for models of any kind in one potential."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...pickles import Data
from ...threads import cached_property
from ..distribution import DistributionFunction, Features
from ..gravity.edges import resolve_density
from ..gravity.potential_table import PotentialTable
from ..models.base import Model
from ..models.derived import radial_limit, summed
from ..support import Support
from ..tools import Array
from ..tools.radial_table import RadialTable
from .line_profiles import SumLineProfiles
from .moments import SumMoments
from .sampler import SumSampler

# A model that is computed to within this ln r of its end is computed everywhere.
_AT_ITS_END = 0.01


def term_values(
    model: Model, binding: ArrayLike, above_centre: ArrayLike, L: ArrayLike
) -> Array:
    """Return w_i F_i along axis 0, for an energy of the potential of `model`."""
    energy = model.potential, binding, above_centre
    return np.array(
        [
            w * term.evaluate(*term.potential.same_energy(*energy), L)
            for w, term in model.terms
        ]
    )


class SumDF(DistributionFunction):
    """The F of a `SumModel`. Integrals go term by term, each with its own features."""

    def __init__(self, model: Model):
        self._model, self.support = model, model.support

    @cached_property
    def features(self) -> Features:
        each = [term.F.features for _, term in self._model.terms]
        return Features(
            central_beta=max(features.central_beta for features in each),
            is_isotropic=all(features.is_isotropic for features in each),
        )

    def evaluate(
        self, binding: ArrayLike, above_centre: ArrayLike, L: ArrayLike
    ) -> Array:
        binding = np.add(binding, self.support.psi_edge)
        return term_values(self._model, binding, above_centre, L).sum(axis=0)

    def evaluate_between(self, bottom: float, top: float, E: Array, L: Array) -> Array:
        def of_term(term: Model) -> Array:
            return term.F.evaluate_between(*term.potential.energy_range, E, L)

        return summed(self._model, of_term)

    def radial_limit(self, binding: Array, above_centre: Array) -> Array:
        energy = self.support.potential, binding + self.support.psi_edge, above_centre
        # Only the terms that diverge the fastest are left in the limit.
        parts = [
            weight * radial_limit(term, *term.potential.same_energy(*energy))
            for weight, term in self._model.terms
            if term.F.features.central_beta == self.features.central_beta
        ]
        return np.sum(parts, axis=0)


@dataclass(frozen=True, eq=False, repr=False)
class SumModel(Model):
    """Models in one potential, each with a positive weight; make one with `of`."""

    kind = "sum"

    weights: tuple[float, ...]
    models: tuple[Model, ...]

    @classmethod
    def of(cls, *parts: tuple[float, Model]) -> "SumModel":
        """Return the sum of pairs of a weight and a model, which may be a sum."""
        pairs = [(a * b, term) for a, model in parts for b, term in model.terms]
        return cls(tuple(w for w, _ in pairs), tuple(term for _, term in pairs))

    @property
    def terms(self) -> Sequence[tuple[float, Model]]:
        return tuple(zip(self.weights, self.models, strict=True))

    @property
    def support(self) -> Support:
        return self._outermost.support

    @property
    def rmax(self) -> float:  # type: ignore[override]
        return self._outermost.rmax

    @cached_property
    def F(self) -> SumDF:
        return SumDF(self)

    @cached_property
    def moments(self) -> SumMoments:
        each = [model.moments for model in self.models]
        return SumMoments(np.array(self.weights), each, self._outermost.moments.stretch)

    @cached_property
    def line_profiles(self) -> SumLineProfiles:
        return SumLineProfiles(self.terms)

    @cached_property
    def sampler(self) -> SumSampler:
        return SumSampler(self.terms, self.moments)

    @cached_property
    def reliable(self) -> tuple[float, float]:
        def is_whole(model: Model) -> bool:
            at_end = model.reliable[1] > np.log(model.support.end) - _AT_ITS_END
            return at_end or model.coverage.fades_out

        limits = [m for m in self.models if m is self._outermost or not is_whole(m)]
        low = max(model.reliable[0] for model in self.models)
        return low, min(model.reliable[1] for model in limits)

    @cached_property
    def density_table(self) -> RadialTable:
        def density(r: Array) -> Array:
            return np.exp(self.moments.log_density(np.log(r)))

        edge = float(np.exp(self.moments.stretch.s_end))
        return resolve_density(density, self.potential.centre, "the density", edge)

    def rescaled(self, length: float, speed: float) -> "SumModel":
        models = tuple(model.rescaled(length, speed) for model in self.models)
        return SumModel(self.weights, models)

    def _to_data(self) -> Data:
        return {"weights": self.weights, "terms": [m.to_data() for m in self.models]}

    @classmethod
    def _from_data(cls, data: Data, potential: PotentialTable) -> "SumModel":
        return cls(tuple(data["weights"]), tuple(map(Model.from_data, data["terms"])))

    def __repr__(self) -> str:
        terms = (f"{weight:g} * {model!r}" for weight, model in self.terms)
        return f"<Model: {' + '.join(terms).replace('Model: ', '')}>"

    @cached_property
    def _outermost(self) -> Model:
        """The term that reaches the furthest, whose support holds the others'."""

        def reach(model: Model) -> tuple[float, float]:
            support = model.support
            return support.end, float(support.stretch.s_of(support.nodes[-1]))

        return max(self.models, key=reach)
