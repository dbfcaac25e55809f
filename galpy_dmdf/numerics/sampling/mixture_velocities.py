"""Velocities at given radii, from the mixture of Cuddeford models.

K, φ, b and c = 1 − b are those of `mixture_integral`, and Q = E − uL²/2r_a² is the
argument of φ. Each model of the mixture is constant in Q on ellipsoids in velocity,
which the variables w and ϑ make spheres. So three independent draws make a velocity:

    u ∝ K(u) (1 + u r²/r_a²)^−c,    Q ∝ φ(Q) (ψ − Q)^(1/2 − b),    ϑ ∝ sin^(1−2b) ϑ;
    w² = 2(ψ − Q),    v_r = w cos ϑ,    v_T = w sin ϑ / √(1 + u r²/r_a²).

Q is drawn as y = logit(1 − Q/ψ), given z = ln((ψ0 − ψ)/ψ). u is drawn as
v = `stretch`(ln u), given s = ln r. The factor (1 + u r²/r_a²)^−c turns from 1 into a
power at ln u = −2 ln(r/r_a), which is called the knee.

This needs φ ≥ 0 (see `PositiveEnvelope`), and knows nothing of a cut at r_max.
"""

import numpy as np

from ..inversion.kernel import stretch, unstretch
from ..inversion.mixture_df import MixtureDF
from ..tools import Array
from ..tools.compiling import compiled
from ..tools.curve import Curve
from ..tools.elementary import exp
from ..tools.quadrature import subdivide
from .envelope import Envelope

# The range of z or s that shares one envelope. It sets the speed, not the accuracy.
_ROW_WIDTH = 0.04
# The tails towards u = 0 and Q = 0 may be endless. But within e^−18 of those ends the
# value no longer affects a velocity, so that weight is gathered there (`_gathered`).
_GATHER = 18.0
# This many e-folds short of that place, gathering changes the weight by only e^−20.
_GATHER_WIDTH = 10
# Draws reach so far past it in y and in ln u, which leaves out e^−14 and e^−28 of it.
_PAST_IN_Y, _PAST_IN_ELL = 7, 14
# φ is taken for constant this far below y = min(z, 0), and so much further if it has
# peaks. From there the density falls as e^((3/2 − b) y), and is followed to e^−28.
_PHI_MARGIN, _PEAK_MARGIN, _ENERGY_EFOLDS = 6, 4, 28
# The weight of large u is followed to e^−30, but not so far in ln u that u overflows.
_MIXING_EFOLDS, _LONGEST_TAIL = 30, 600.0
# Beyond this |ln u| the slope of `stretch` is 1 to round-off.
_UNSTRETCHED = 40.0


class MixtureVelocities:
    """The draws above.

    They serve for `outside` e-folds of radius beyond the model's edge, where a
    flattened potential still has bound orbits.
    """

    def __init__(self, F: MixtureDF, outside: float = 0.0):
        self._F, self._kernel, self._phi = F, F.kernel, F.phi
        self._b = F.anisotropy.b
        self._log_ra = np.log(F.anisotropy.radius)
        fine = subdivide(F.density.nodes, 2)
        self._z = Curve.through(fine, F.support.relative_potential.z(fine))
        self._energy = Envelope(
            _rows(self._z(fine)), self._log_energy, self._energy_bounds
        )
        radii, edge = fine[::2], F.support.stretch.s_end + outside
        if F.support.psi_edge:
            radii = np.append(radii[radii < edge - _ROW_WIDTH], edge)
        self._mixing = Envelope(_rows(radii), self._log_mixing, self._mixing_bounds)

    def draw(
        self, s: Array, rng: np.random.Generator, s_energy: Array | None = None
    ) -> tuple[Array, Array]:
        """Return v_r and v_T at each `s`.

        If the potential is flattened, it has the spherical one's value at `s_energy`.
        """
        x = self._F.support.stretch.coordinate(s if s_energy is None else s_energy)
        z = self._z(np.minimum(x, self._z.nodes[-1]))
        y = self._energy.draw(z, rng)
        # sin²ϑ follows Beta(c, ½), so it is a ratio of χ² variates with 2c and 1
        # degrees of freedom. For b = 0, cos ϑ is uniform.
        if self._b == 0:
            along = rng.uniform(-1.0, 1.0, s.size)
            across = 1 - along * along
        else:
            along = rng.standard_normal(s.size)
            across = 2 * rng.standard_gamma(self._kernel.c, s.size)
        if self._kernel.atom is None:
            ell = unstretch(self._mixing.draw(s, rng), self._kernel.width)
        else:
            ell = np.full(s.size, 0.0 if self._kernel.atom else -np.inf)
        psi0 = self._F.support.relative_potential.psi0
        ell += 2 * (s - self._log_ra)
        _to_velocities(along, across, exp(y), exp(z), exp(ell), psi0)
        return along, across

    def _energy_bounds(self, z: Array) -> tuple[Array, Array]:
        constant = np.minimum(z, 0.0) - _PHI_MARGIN
        constant -= _PEAK_MARGIN * bool(self._phi.peaks)
        lowest = constant - _ENERGY_EFOLDS / (1.5 - self._b)
        return lowest, np.full_like(z, _GATHER + _PAST_IN_Y)

    def _log_energy(self, z: Array, y: Array) -> Array:
        """Return ln of the density of y: φ(Q) e^((3/2 − b) y) / (1 + e^y)^(5/2 − b)."""
        odds, ratio = np.exp(y), np.exp(z)
        z_of_q = np.log(ratio * (1 + odds) + odds)
        log_rest = np.log1p(odds)
        out = self._phi.log(z_of_q)
        far = np.broadcast_to(y > _GATHER - _GATHER_WIDTH, out.shape)
        if far.any():
            # ∫ φ dQ / Q is to the weight beyond y as φ is to the density.
            Q = self._F.support.relative_potential.energies(z_of_q[far])[0]
            beyond = self._phi.integral.log(z_of_q[far]) - np.log(Q)
            distance = _GATHER - np.broadcast_to(y, out.shape)[far]
            out[far] = _gathered(out[far], beyond, distance)
        return out + (1.5 - self._b) * y - (2.5 - self._b) * log_rest

    def _mixing_bounds(self, s: Array) -> tuple[Array, Array]:
        kernel, knee = self._kernel, -2 * (s - self._log_ra)
        # Past the knee and K's features the weight falls as u^(β0 − 1), or faster.
        fall = 1 - self._F.anisotropy.at_centre
        tail = min(_MIXING_EFOLDS / fall, _LONGEST_TAIL)
        highest = np.maximum(knee, kernel.span[1]) + tail
        lowest = np.minimum(knee, 0.0) - _GATHER - _PAST_IN_ELL
        return stretch(lowest, kernel.width), stretch(highest, kernel.width)

    def _log_mixing(self, s: Array, v: Array) -> Array:
        """Return ln of the density of v: uK(u) (1 + u r²/r_a²)^−c d ln u/dv."""
        kernel, knee = self._kernel, -2 * (s - self._log_ra)
        ell = unstretch(v, kernel.width)
        distance = ell - (np.minimum(knee, 0.0) - _GATHER)
        out = kernel.log_density(ell) + np.zeros_like(distance)
        far = distance < _GATHER_WIDTH
        if far.any():
            below = kernel.log_cumulative(np.broadcast_to(ell, far.shape)[far])
            out[far] = _gathered(out[far], below, distance[far])
        if kernel.sharp:
            # d ln u/dv, from sinh ln u = width × sinh v.
            near = np.clip(ell, -_UNSTRETCHED, _UNSTRETCHED)
            out += np.log(np.hypot(np.sinh(near), kernel.width) / np.cosh(near))
        if kernel.dirac_weight:
            # A delta function at u = 1 is drawn as a unit Gaussian in v, which is as
            # narrow in ln u as the kernel's own width.
            out = np.logaddexp(
                out, np.log(kernel.dirac_weight / np.sqrt(2 * np.pi)) - v * v / 2
            )
        past = ell - knee
        log_squash = np.maximum(past, 0.0) + np.log1p(np.exp(-np.abs(past)))
        return out - kernel.c * log_squash


@compiled
def _to_velocities(
    along: Array, across: Array, exp_y: Array, exp_z: Array, ux: Array, psi0: float
) -> None:
    """Turn `along` into v_r and `across` into v_T.

    They come as cos²ϑ : sin²ϑ = `along`² : `across`, and `ux` is u r²/r_a².
    """
    for i in range(along.size):
        # ψ − Q = ψ0 expit(y) expit(−z).
        w2 = 2 * psi0 * exp_y[i] / ((1 + exp_y[i]) * (1 + exp_z[i]))
        w2 /= along[i] * along[i] + across[i]
        along[i] *= np.sqrt(w2)
        across[i] = np.sqrt(across[i] * w2 / (1 + ux[i]))


def _gathered(log_density: Array, log_cumulative: Array, distance: Array) -> Array:
    """Return ln of a density whose tail is gathered around `distance` d = 0.

    The cumulative weight C, counted from the end of the tail, becomes C expit(2d). That
    keeps the total, and has the density (C′ + 2C expit(−2d)) expit(2d).
    """
    closing = np.logaddexp(0.0, -2 * distance)
    extra = log_cumulative + np.log(2.0) - 2 * distance - closing
    return np.logaddexp(log_density, extra) - closing


def _rows(nodes: Array) -> Array:
    """Return `nodes`, subdivided until none are more than `_ROW_WIDTH` apart."""
    return subdivide(nodes, np.ceil(np.diff(nodes) / _ROW_WIDTH - 1e-6).astype(int))
