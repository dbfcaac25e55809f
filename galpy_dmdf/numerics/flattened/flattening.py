"""An axisymmetric potential, as the spherical radius at which Φ is the same."""

import numpy as np
from scipy.interpolate import make_interp_spline

from ..gravity.potential_table import PotentialTable
from ..tools import Array, log_radius
from .asphericity import MU, Asphericity, surface


class Flattening:
    """The energy radius of each point: that at which the average Φ0 has its potential.

    With s′ its logarithm, `s_energy` in the code, Φ(s, μ) = Φ0(s′).
    Beyond the nodes s′ − s is constant, as it is where one power of r prevails.
    A `cause` explains the refusal of a force that points outward.
    """

    def __init__(
        self, potential: PotentialTable, asphericity: Asphericity, cause: str = ""
    ):
        self.asphericity = asphericity
        self.nodes = s = asphericity.s
        above_centre = potential.above_centre(s)[:, None] + asphericity.values
        binding = potential.binding(s)[:, None] - asphericity.values
        with np.errstate(divide="ignore", invalid="ignore"):
            z = np.log(above_centre / binding)
        rises = np.diff(z, axis=0) > 0
        if not rises.all():
            raise ValueError(
                "the force of the potential points outward near "
                f"r={np.exp(s[:-1][~rises.all(axis=1)][-1]):.3g} (natural units): "
                + (cause or "need one that deepens towards its centre from every side")
            )
        self._surface = surface(s, potential.s_at(z) - s[:, None])

    def radii(self, R: Array, z: Array) -> tuple[Array, Array]:
        """Return s and s′ of points in the meridional plane."""
        s, mu = log_radius(np.hypot(R, z)), np.abs(np.sin(np.arctan2(z, R)))
        return s, s + self._surface.ev(self._within(s), mu)

    def energy_radii(self, s: Array, mu: Array) -> Array:
        """Return s′ for each of the flat `s` along axis 0, and each rising `mu`."""
        inside, rows = np.unique(self._within(s), return_inverse=True)
        return s[:, None] + self._surface(inside, mu)[rows]

    def contours(self, s_energy: Array, mu: Array) -> tuple[Array, Array]:
        """Return s − s′ and ds/ds′ along the surfaces of constant `s_energy`."""
        shifts = self._surface(self.nodes, mu)
        inside = np.clip(
            s_energy[:, None], *(self.nodes[[0, -1], None] + shifts[[0, -1]])
        )
        offsets, rates = np.empty((2, s_energy.size, mu.size))
        for j, shift in enumerate(shifts.T):
            curve = make_interp_spline(self.nodes + shift, -shift, 3)
            offsets[:, j] = curve(inside[:, j])
            rates[:, j] = 1 + curve(inside[:, j], 1) * (inside[:, j] == s_energy)
        return offsets, rates

    def span(self, s: float) -> tuple[float, float]:
        """Return the lowest and the highest s′ on the sphere at `s`."""
        s_energy = self.energy_radii(np.array([s]), MU)
        return float(s_energy.min()), float(s_energy.max())

    def _within(self, s: Array) -> Array:
        return np.clip(s, self.nodes[0], self.nodes[-1])
