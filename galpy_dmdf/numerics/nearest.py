"""The physical model that is nearest to one whose DF is negative.

F ≥ 0 follows from φ ≥ 0, and g, which alone sets β(r), is left as it is. So the paper's
quadratic programme is solved for the energy factor. With a positive reference φ_ref,
and basis functions B_j ≥ 0 of the energy that add up to one,

    φ = φ_ref Σ a_j B_j,    ρ / ρ_asked = Σ a_j R_j,    R_j = I^ν(φ_ref B_j) / f_asked,

and the amplitudes a_j > 0 minimise ∫ w (ρ / ρ_asked − 1)² d ln r, for weights w(r).

φ_ref is the exact φ wherever that is well above zero, and its local size elsewhere. The
density at a radius depends only on less bound energies, so it stays exact outside the
last B_j whose amplitude is free.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import label
from scipy.special import log_expit, softmax

from .foxh.constrained import solve_qp
from .gravity.spheres import Sphere
from .inversion.augmented import TabulatedDensity
from .inversion.derivative import TooShallowError
from .inversion.phi import EnergyFactor
from .inversion.synthesis import END_MARGIN, scaled_integral, with_energy_factor
from .models.mixture import Mixture
from .tools import Array
from .tools.curve import Curve
from .tools.quadrature import subdivide

# The spacing of the B_j in ln r where φ changes sign, and its growth per unit of ln r
# from there. The integrals of F and the sampler resolve no narrower feature.
_FINEST, _GROWTH = 0.15, 0.1
# The growth sets in over this distance, so that it has no corner; and φ counts as this
# far from a change of sign if it has none.
_ROUNDING, _FAR = 1.5, 30.0
# B_j ∝ exp(−0.7 (u − j)²), with u in units of the spacing: wide enough for a smooth
# sum. It reaches three spacings either way, and three nodes in each resolve it.
_SHARPNESS, _SUPPORT, _NODES_PER_SPACING = 0.7, 3, 3
# The B_j that are free beyond the last energy to be replaced, and those after them that
# are held at a_j = 1, so that φ returns to the exact one smoothly.
_BEYOND, _HELD = 18, 6
# φ is replaced where it falls to zero, and around there up to this share of its size.
_SAFE, _ZERO = 0.25, 1e-9
# Each round may lower φ by this factor. More at once would give it too sharp a corner.
_ROUNDS, _LEAST_AMPLITUDE = 3, 0.1
# The weight of steps between amplitudes. Without any, φ would be a row of spikes.
_STIFFNESS = 3e-3
# A B_j that hardly moves the density is scaled as if it had this share of the most.
_LEAST_SCALE = 1e-9
# A φ that is not integrable is made to fade from this far in z beyond the scale radius,
# until ∫ φ dQ vanishes as this power. The exact φ is dropped there, by a high power.
_FADES_FROM, _FADED_POWER, _DISCARDED = 8.0, 0.5, 100
# So many e-folds below its value at the scale radius, φ is on its way to underflow.
_UNDERFLOWING = 120.0
# An input this accurate is taken at its word; any other may be off by so many errors.
_EXACT, _SIGMAS = 1e-7, 3.0
# φ at an energy hangs on the density from just inside its radius to this far outside.
_INSIDE, _OUTSIDE = 1.0, 3.0
# A density that was only extrapolated counts down to e^−60 of the peak mass per ln r.
_FADED = 60.0
# One with a larger error than this is a guess, which may change at will where the mass
# per ln r is below this share.
_GUESSED, _MASSLESS = 0.3, 1e-4

#: Returns the weight per unit ln r of a relative error of ρ at s = ln r.
Weights = Callable[[Array], Array]


def mass_weights(model: Mixture) -> Weights:
    """Return weights that follow the mass, and stay finite where that does not."""
    moments = model.uncut_moments
    centre = model.density.stretch.s_of(model.potential.centre)

    def weights(s: Array) -> Array:
        mass = moments.mass.below(moments.coordinate(np.maximum(s, centre)))
        return np.exp(moments.log_density(s) + 3 * s) / mass

    return weights


def nearest_model(model: Mixture, weights: Weights) -> Mixture | None:
    """Return the model with F ≥ 0 and the least weighted error of ρ, or None."""
    anisotropy = model.anisotropy
    # The first order keeps F ≥ 0 on radial orbits, and the last does so on all.
    for beta in np.unique(np.linspace(anisotropy.b, anisotropy.at_centre, 3))[::-1]:
        try:
            found = replace(model, density=_corrected(model, 1.5 - beta, weights))
            if not (found.negative_radii.size or found.F.piles_up):
                return found
        except (TooShallowError, ArithmeticError, ValueError):
            continue
    return None


def within_accuracy(model: Mixture, tracer: Sphere, where: Array) -> Mixture | None:
    """Return a physical model that is as near as the input is accurate, or None.

    `where` are the values of ln r at whose energies `model` fails.
    """
    density, moments = model.density, model.uncut_moments
    nodes = density.stretch.s_of(density.nodes)
    rate = moments.log_density(nodes) + 3 * nodes
    low, high = density.stretch.s_of(density.trusted)
    guessed = ((nodes < low) | (nodes > high)) & (rate > np.nanmax(rate) - _FADED)
    errors = np.maximum(density.noise + tracer.density_error(nodes), guessed)
    nearby = (nodes > where.min() - _INSIDE) & (nodes < where.max() + _OUTSIDE)
    if not errors[nearby].max(initial=0.0) > _EXACT:
        return None

    def error(s: Array) -> Array:
        return np.clip(np.interp(s, nodes, errors), _EXACT, 1.0)

    found = nearest_model(model, lambda s: error(s) ** -2)
    if found is None or found.density.correction is None:
        return None
    s = density.stretch.s_of(found.density.nodes)
    counts = (error(s) < _GUESSED) | (mass_weights(model)(s) > _MASSLESS)
    close = np.abs(found.density.correction.log_ratio) <= _SIGMAS * error(s)
    return found if close[counts].all() else None


def _corrected(model: Mixture, order: float, weights: Weights) -> TabulatedDensity:
    """Return the density nearest to that of `model` for which D^`order` f > 0."""
    asked, phi = model.density, EnergyFactor(model.density, order)
    relative, stretch = asked.relative_potential, asked.stretch
    coarse = asked.nodes[asked.nodes <= phi.s[-1]]
    basis = _Basis(coarse, _to_replace(model, phi, coarse))
    nodes, x = basis.nodes, basis.nodes[:-1]

    # φ_ref = size × [blend + (1 − blend) φ / size], with a blend of one where replaced.
    log_size, share = _size_and_share(model, phi, nodes)
    blend = basis.replaces @ basis(nodes)
    log_phi = log_size + np.log(blend + (1 - blend) * np.maximum(share, _ZERO))

    # √(w d ln r) at each node whose density can change.
    with np.errstate(divide="ignore", invalid="ignore"):
        w = np.nan_to_num(weights(stretch.s_of(x))) * np.exp(stretch.log_rate(x))
        root_weights = np.sqrt(w) * np.sqrt(np.diff(nodes)) * basis.is_free(x)
    to_ratio = np.exp(order * np.log(relative.binding(x)) - np.log(asked.apply(x)))
    for _ in range(_ROUNDS):
        R = (
            scaled_integral(
                Curve.through(nodes, log_phi), basis, relative, nodes, order
            )
            * to_ratio
        )
        log_phi = log_phi + np.log(_amplitudes(R, root_weights) @ basis(nodes))

    integrand = log_phi + relative.log_vc2(nodes)
    last_free = np.flatnonzero(basis.is_free(x))[-1]
    if integrand[last_free:].max() <= integrand[-1] + END_MARGIN:
        # The changed energies reach the last nodes, which miss the orbits beyond.
        raise TooShallowError
    return with_energy_factor(asked, nodes, log_phi, order)


def _size_and_share(model: Mixture, phi: EnergyFactor, x: Array) -> tuple[Array, Array]:
    """Return ln of the local size of φ, and φ over that size."""
    relative = model.density.relative_potential
    z = relative.z(x)
    log_size, share = phi.log(z), phi.share(z)
    if phi.outer_power >= 0:
        # A dip far down a taper is the error of a table, and holds no mass. To replace
        # it would free all energies, up to the last node.
        is_faded = log_size < np.interp(relative.centre, x, log_size) - _UNDERFLOWING
        if share[~is_faded][-1] > _SAFE:
            share = np.where(is_faded, np.maximum(share, _SAFE), share)
        return log_size, share
    # No DF falls that slowly, so φ must fade from some energy on.
    log_fading = log_expit(relative.z(relative.centre) + _FADES_FROM - z)
    log_size = log_size + (_FADED_POWER - phi.outer_power) * log_fading
    return log_size, share * np.exp(_DISCARDED * log_fading)


def _to_replace(model: Mixture, phi: EnergyFactor, nodes: Array) -> NDArray:
    """Return the nodes at which φ is not positive, and the low ones next to those."""
    share = _size_and_share(model, phi, nodes)[1]
    # A dip may pass below zero between two nodes.
    after_dips = np.searchsorted(nodes, phi.negative)
    is_zero = (share < _ZERO) | np.isin(np.arange(nodes.size), after_dips)
    low_runs = label(share < _SAFE)[0]
    return is_zero | (np.isin(low_runs, low_runs[is_zero]) & (low_runs > 0))


class _Basis:
    """The B_j: Gaussians at whole numbers of a coordinate u(x), over their sum.

    They are narrowest where `to_replace` begins or ends.
    """

    def __init__(self, nodes: Array, to_replace: NDArray):
        ends = nodes[1:][np.diff(to_replace)]
        distance = np.abs(nodes[:, None] - ends).min(axis=1, initial=_FAR)
        spacing = _FINEST + _GROWTH * np.hypot(distance, _ROUNDING)
        spacing -= _GROWTH * _ROUNDING
        u = cumulative_trapezoid(1 / spacing, nodes, initial=0)
        self._u = Curve.through(nodes, u, degree=3)
        # Functions at the least bound energies would only pile mass on the last orbit.
        last_replaced, last_kept = (
            u[part].max(initial=0.0) for part in (to_replace, ~to_replace)
        )
        self._free = int(min(last_replaced, last_kept + _BEYOND)) + _BEYOND
        self._j = np.arange(self._free + _HELD)
        parts = np.ceil(_NODES_PER_SPACING * np.diff(u)).astype(int)
        #: The nodes, with as many added as resolve the B_j.
        self.nodes = subdivide(nodes, np.where(u[:-1] < self._j.size, parts, 1))
        gaps = self._j[:, None] - np.minimum(u[to_replace], self._j.size)
        #: Which B_j reach a node that is to be replaced.
        self.replaces = (np.abs(gaps) < _SUPPORT).any(axis=1)

    def __call__(self, x: Array) -> Array:
        """Return the B_j along axis 0; beyond the last they are constant."""
        u = np.minimum(self._u(x), self._j.size)
        return softmax(-_SHARPNESS * np.add.outer(-self._j, u) ** 2, axis=0)

    def is_free(self, x: Array) -> NDArray:
        """Return which `x` lie inside the last B_j whose amplitude may change."""
        return self._u(x) < self._free


def _amplitudes(R: Array, root_weights: Array) -> Array:
    """Return the a_j, from the quadratic programme for the changes a_j − 1."""
    free, total = len(R) - _HELD, R.sum(axis=0)
    # Relative to the mean of the two densities, no error can outweigh all the others.
    weights = root_weights / np.sqrt((1 + total) / 2)
    design, miss = (R[:free] * weights).T, (1 - total) * weights
    # The unknowns are scaled to columns of unit length.
    scales = np.linalg.norm(design, axis=0)
    scales = np.maximum(scales, _LEAST_SCALE * scales.max())
    steps = _STIFFNESS * scales[:, None] * np.diff(np.eye(free + 1), axis=0)[:, :free]
    design, miss = np.vstack((design, steps)) / scales, np.pad(miss, (0, free))
    bounds = np.eye(free), (_LEAST_AMPLITUDE - 1) * scales
    change = solve_qp(design, miss, lambda _: bounds)[0] / scales
    amplitudes = 1 + np.maximum(change, _LEAST_AMPLITUDE - 1)
    return np.pad(amplitudes, (0, _HELD), constant_values=1)
