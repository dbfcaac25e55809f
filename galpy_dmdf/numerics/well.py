"""A spherical potential well, built from its circular velocity alone."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import Array
from .curve import Cumulative, Curve
from .quadrature import subdivide
from .resolve import Resolved, resolve


class Well:
    """The potential as binding energy and as depth, each to full precision.

    A well without a bottom or a top is closed just beyond its nodes, which
    span 75 decades of radius.
    """

    def __init__(self, log_vc2: Resolved, centre: float):
        self.resolved = log_vc2
        self.centre = centre
        self.log_vc2 = log_vc2.curve
        self.nodes = self.log_vc2.nodes
        self.integral = Cumulative(self.vc2, self.nodes, self.log_vc2.slopes)
        self.has_bottom, self.has_top = self.integral.finite
        #: binding + depth, which is ψ0 if the well has a bottom and a top.
        self.height = self.integral.total

    @classmethod
    def from_vc2(
        cls, vc2: Callable[[Array], Array], scale: float, innermost: float = 0.0
    ) -> "Well":
        """Build from v_c²(r), with features near `scale`, valid from `innermost`."""

        def log_vc2(s: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.log(vc2(np.exp(s)))

        centre = float(np.log(scale))
        limit = np.log(innermost) if innermost else -np.inf
        # An enclosed mass that shrinks far out is a failure of the user's formula.
        resolved = resolve(log_vc2, centre, "the inward force", limit, -1.000001)
        return cls(resolved, centre)

    def vc2(self, s: ArrayLike) -> Array:
        """Return the squared circular velocity, dΦ/ds."""
        return np.exp(self.log_vc2(s))

    def binding(self, s: ArrayLike) -> Array:
        """Return ψ."""
        return self.integral.above(s)

    def depth(self, s: ArrayLike) -> Array:
        """Return ψ0 − ψ."""
        return self.integral.below(s)

    def z(self, s: ArrayLike) -> Array:
        """Return the energy coordinate of a particle at rest at `s`."""
        return np.log(self.depth(s) / self.binding(s))

    def energies(self, z: ArrayLike) -> tuple[Array, Array]:
        """Return the binding energy and the depth at the coordinate `z`."""
        ratio = np.exp(np.clip(z, -700.0, 700.0))
        binding = self.height / (1 + ratio)
        return binding, binding * ratio

    def headroom(self, binding: Array, depth: Array, s: ArrayLike) -> Array:
        """Return v²/2 at `s` of a particle with the given energy."""
        return np.where(
            depth < binding, depth - self.depth(s), self.binding(s) - binding
        )

    def s_at(self, z: ArrayLike) -> Array:
        """Return the s at which a particle with coordinate `z` is at rest."""
        s = self._s_of_z(z)
        for _ in range(2):
            inside = np.clip(s, self.nodes[0], self.nodes[-1])
            binding, depth = self.binding(inside), self.depth(inside)
            slope = self.vc2(inside) * (1 / binding + 1 / depth)
            s = np.where(s == inside, s - (np.log(depth / binding) - z) / slope, s)
        return s

    @cached_property
    def _s_of_z(self) -> Curve:
        fine = subdivide(self.nodes, 4)
        z, first = np.unique(self.z(fine), return_index=True)
        return Curve.through(z, fine[first], degree=3)
