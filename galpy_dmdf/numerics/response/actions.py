"""The orbit of an old potential that has the same actions as one of a new potential.

An orbit is named by λ = ln L_c(E), for its energy, and by its circularity η = L / L_c.
Then

    J_r + L = L_c exp j(λ, η),

where j is zero for circular orbits and round a point mass, and −ln 2 at the least. As
J_r and L are both kept, so are x = ln(J_r + L) = λ + j and y = L / (J_r + L) = η e^−j.
The old potential's j is tabulated against those two, and gives

    λ_old = λ + j(λ, η) − j_old(x, y).

Unlike an energy, all of these are smooth across the sphere of influence of a black
hole, and j is constant in λ wherever the potential is a power law.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy.interpolate import make_interp_spline

from ..gravity.orbits import Orbits, circular_energies, circular_z, log_circular_l
from ..gravity.potential_table import PotentialTable
from ..models.base import Model
from ..tools import Array
from ..tools.quadrature import subdivide

# j has terms such as η² ln η, so the Chebyshev nodes are in √η. With these numbers of
# nodes in η and along each orbit, and this degree in λ, it is good to about 1e-6.
_POINTS = chebyshev.chebpts1(12)
_ORBIT_NODES, _DEGREE = 24, 7
_ETA = ((1 + _POINTS) / 2) ** 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _POINTS.size - 1))
# Each step at least halves the error of j_old, which starts below 0.1.
_INVERSION_STEPS = 18

#: A function of λ and η, which broadcast.
Surface = Callable[[Array, Array], Array]


class _Surface:
    """A function of λ and η that vanishes at η = 1, and is constant beyond its λ."""

    def __init__(self, log_l: Array, values: Array):
        series = np.einsum("kn,in->ik", _TO_SERIES, values / (1 - _ETA))
        self._series = make_interp_spline(log_l, series, _DEGREE)
        self._ends = log_l[[0, -1]]

    def __call__(self, log_l: Array, eta: Array) -> Array:
        terms = chebyshev.chebvander(2 * np.sqrt(eta) - 1, _POINTS.size - 1)
        series = self._series(np.clip(log_l, *self._ends))
        return (1 - eta) * np.einsum("...k,...k->...", series, terms)


def _j(potential: PotentialTable, s: Array) -> Array:
    """Return j for the energy of the circular orbit at each `s`, and each `_ETA`."""
    binding, above_centre = circular_energies(potential, s.repeat(_ETA.size))
    circular = potential.circular_l(s)[:, None]
    orbits = Orbits(potential, binding, above_centre, np.ravel(circular * _ETA))
    action = orbits.radial_action_on(_ORBIT_NODES).reshape(s.size, -1)
    return np.log(action / circular + _ETA)


class OldOrbits:
    """The orbits of `potential`, tabulated for the circular ones at ln r = `s`."""

    def __init__(self, potential: PotentialTable, s: Array):
        self._potential, x = potential, log_circular_l(potential, s)
        against_energy, j = _Surface(x, _j(potential, s)), np.zeros((x.size, _ETA.size))
        for _ in range(_INVERSION_STEPS):
            j = against_energy(x[:, None] - j, np.minimum(_ETA * np.exp(j), 1.0))
        self._j = _Surface(x, j)
        # Near the ends of its table, a potential without a limit has been closed.
        self._z = circular_z(potential, subdivide(potential.nodes[2:-3], 2))

    def shift_from(self, potential: PotentialTable, s: Array) -> Surface:
        """Return λ_old − λ in a new potential, from its circular orbits at `s`."""
        log_l, j = log_circular_l(potential, s), _j(potential, s)
        y = np.minimum(_ETA * np.exp(-j), 1.0)
        return _Surface(log_l, j - self._j(log_l[:, None] + j, y))

    def moved(self, model: Model, shift: Surface) -> Surface:
        """Return the F of `model` as a function of the new potential's λ and η."""
        first = self._z.nodes[0] + 1

        def in_table(log_l: Array, eta: Array) -> Array:
            energy = self._potential.energies(self._z(log_l + shift(log_l, eta)))
            energy = model.potential.same_energy(self._potential, *energy)
            return model.evaluate(*energy, eta * np.exp(log_l))

        def F(log_l: Array, eta: Array) -> Array:
            near = in_table(inside := np.maximum(log_l, first), eta)
            if (log_l >= first).all():
                return near
            # Once a black hole is taken away, orbits come to light that lay inside the
            # old table. There F is a power of L_c.
            far = in_table(inside + 1, eta)
            with np.errstate(all="ignore"):
                return near * np.where(far > 0, near / far, 1.0) ** (inside - log_l)

        return F
