"""The energy factor of the distribution function, as a spline in the energy.

    φ(Q) = D^ν f,        ν = 3/2 − b,

is known at the energies Q = ψ(r) of the density's nodes, each value with an error
(`derivative`). A spline of ln φ in z = ln((ψ0 − Q)/Q) is made of them in three steps:

1. Keep the run of nodes in which the error is small.
2. In a core that run ends short of the centre, so continue it inward (`continuation`).
3. If φ > 0, take the logarithm. If φ changes sign, write it as a smooth positive size
   times a share between about −1 and 1, and give each a spline.
"""

import copy

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from ...threads import cached_property
from ..distribution import raised_by
from ..tools import Array
from ..tools.curve import SPLINE_DEGREE, Curve, end_slopes
from ..tools.quadrature import COARSEST_STEP
from .augmented import AugmentedDensity
from .continuation import continued_inward
from .derivative import Derivative, derivative_at_nodes, is_given
from .dips import graded_to_dips

# A node is kept if its relative error is below `_NOISIEST`, from where a core is better
# continued than computed. A rough density may have up to `_ROUGH_GAIN` times its usual
# error, as long as a digit is left.
_NOISIEST, _ROUGH_GAIN, _USELESS = 3e-6, 30.0, 0.3
# The usual error is the median within e^±12 scale radii, where the mass per node is
# within e^−5 of its peak.
_NEAR_SCALE, _BULK = 12.0, 5.0
# If more nodes than this are lost at the centre, the cause is a core and not the end
# of the spline.
_END_NODES = SPLINE_DEGREE + 1
# Where no form continues a core, values with this relative error beat none at all.
_LAST_RESORT = 1e-2
# The dz/d ln r below which the nodes are too uneven in z for one spline.
_CROWDED = 1e-3
# An end slope of ln φ below this is the error of the nodes, and stands for zero.
_FLAT = 1e-4
# The logarithmic slope from which f is a taper, whose derivatives gain that slope.
_TAPER_SLOPE = 30.0
# The range of ln r over which |φ| is averaged, which bridges a change of sign.
_SIZE_WIDTH = 1 / 0.7

# A peak needs dz/d ln r below this share of its values on both sides. It must be too
# narrow in z for the rules' own steps, and stand clear of the error of φ.
_DIP_IN_DZ, _WIDEST_PEAK, _NOISIEST_PEAK = 0.7, 1.3, 1e-3
# Peaks closer than this in z share their nodes. A black hole, a cusp and a halo make
# three at most.
_PEAKS_APART, _MOST_PEAKS = 2.0, 3
# The error of a trial integral at which its step will do, and the divisors to try.
_STEP_ERROR, _DIVISORS = 3e-7, (1, 1.4, 2, 3, 4, 6)
# Energies at which φ is below e^−120 of its peak hold no particle, and no moment.
_EMPTY = 120.0


def shifted(z: Array, y: Array | float) -> Array:
    """Return the z of an energy that is less bound by the fraction expit(y)."""
    with np.errstate(over="ignore"):
        return np.log(np.exp(z) * (1 + np.exp(y)) + np.exp(y))


class EnergyFactor:
    """D^`order` f as a function of z.

    Attributes
    ----------
    log : Curve
        ln φ; for a `signed` φ, the logarithm of its size.
    s, z, relative_noise : ndarray
        The nodes that were kept, their energies, and the relative error of φ there.
    negative : ndarray
        The nodes at whose energies φ is negative by more than its error.
    first_judged : float
        The innermost node at which the sign can be told.
    roughness : float
        The usual relative error where most of the mass is.
    """

    def __init__(self, density: AugmentedDensity, order: float):
        self.density, self.order = density, order
        self._potential, nodes = density.relative_potential, density.nodes[:-1]
        found = derivative_at_nodes(density, order)
        self.negative, self.signed = found.negative, bool(found.negative.size)
        self.first_judged = nodes[np.argmax(found.judged)]
        with np.errstate(divide="ignore"):
            relative = found.errors / np.abs(found.values)
        self.roughness = float(np.median(relative[self._bulk(found.trusted)]))

        kept = self._accurate_run(found, relative)
        if self._potential.finite_at_centre and kept.start > _END_NODES:
            kept = slice(self._continue_inward(found, relative, kept.start), kept.stop)
        self.s, self.relative_noise = nodes[kept], relative[kept]
        self.z = self._potential.z(self.s)

        values, errors = found.values[kept], found.errors[kept]
        self._share: Curve | None = None
        if self.signed:
            s, logs = self.s, self._log_size(values, errors)
            self._share = self._in_z(s, values * np.exp(-logs), is_log=False)
        else:
            s, logs = self.s, np.log(np.maximum(values, errors))
            if not is_given(density, order):
                s, logs = graded_to_dips(s, logs, self.relative_noise)
        self.log = self._in_z(s, logs - order * np.log(self._potential.binding(s)))

    def __call__(self, z: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            size = np.exp(self.log(z))
        return size if self._share is None else size * self._share(z)

    def share(self, z: Array) -> Array:
        """Return φ over its size."""
        return np.ones_like(z) if self._share is None else self._share(z)

    def unsigned(self) -> "EnergyFactor":
        """Return a copy that gives the size of φ."""
        size = copy.copy(self)
        size._share = None
        return size

    def scale(self, binding: Array, above_centre: Array, kinetic: Array) -> Array:
        """Return the energy in which φ changes by a factor e, `kinetic` above rest."""
        binding, above_centre = raised_by(binding, above_centre, kinetic)
        slope = self.log.taylor(np.log(above_centre / binding), 1)[1]
        return 1 / ((1 + np.abs(slope)) * (1 / binding + 1 / above_centre))

    @cached_property
    def outer_power(self) -> float:
        """The power of Q with which ∫ φ dQ vanishes; φ is not integrable below 0."""
        return float(self._slope_of_f(self.s[-1:])[0]) + 1 - self.order

    @cached_property
    def integral(self) -> "EnergyFactor":
        """∫ φ dQ from zero, including any weight at Q = 0 itself."""
        return EnergyFactor(self.density, self.order - 1)

    @cached_property
    def peaks(self) -> list[tuple[float, float]]:
        """The z and width of features much narrower than 1 in z.

        They arise where dz/d ln r has a minimum, as between a black hole and the cusp
        around it: there a feature of unit width in ln r has the width dz/d ln r in z.
        """
        potential, s, z = self._potential, self.s, self.z
        _, slope, half_curvature = self.log.taylor(z, 2)
        with np.errstate(divide="ignore"):
            widths = np.sqrt((1 + np.abs(slope)) / (2 * np.abs(half_curvature)))
        inverse = 1 / potential.binding(s) + 1 / potential.above_centre(s)
        dz_ds = potential.vc2(s) * inverse
        sides = np.maximum.accumulate(dz_ds), np.maximum.accumulate(dz_ds[::-1])[::-1]
        candidates = (dz_ds < _DIP_IN_DZ * np.minimum(*sides)) & (widths < _WIDEST_PEAK)
        candidates &= self.relative_noise < _NOISIEST_PEAK
        found: list[tuple[float, float]] = []
        while candidates.any() and len(found) < _MOST_PEAKS:
            best = np.flatnonzero(candidates)[np.argmin(widths[candidates])]
            # A very narrow feature is centred where dz/d ln r is least.
            nearby = np.flatnonzero(np.abs(z - z[best]) < 3 * widths[best])
            slowest = nearby[np.argmin(dz_ds[nearby])]
            best = slowest if dz_ds[slowest] < min(widths[best], 0.1) else best
            found.append((float(z[best]), float(min(widths[best], dz_ds[best]))))
            candidates &= np.abs(z - z[best]) > _PEAKS_APART
        return found

    @cached_property
    def logit_step(self) -> float:
        """The step in y = logit(1 − Q/E) that resolves a taper.

        The trapezoid rule for the density, ∫ φ(Q) (E − Q)^(ν−1) dQ, is tried at every
        third node. Its error is the difference between its even and its odd points.
        """
        past_peaks = max((z + 4 * width for z, width in self.peaks), default=-np.inf)
        near = np.abs(self.s - self._potential.centre) < _NEAR_SCALE
        near &= self.z > past_peaks
        logs = self.log(self.z)
        near &= logs > logs[near].max(initial=-np.inf) - _EMPTY
        z, noise = self.z[near][::3, None], self.relative_noise[near][::3]
        for step in COARSEST_STEP / np.array(_DIVISORS):
            # From far below the finest scale of a cusp, to where the weight is e^−40.
            y = np.arange(-55, 20, step / 2)
            lower = shifted(z, y)
            with np.errstate(over="ignore"):
                terms = np.exp(self.log(lower) - self.log(z))
            # Squared, so that a φ that diverges at Q = 0 is not taken for a taper.
            terms *= expit(y) ** max(self.order, 1.0) * expit(-y) ** 2
            signed = terms * self.share(lower) if self.signed else terms
            errors = signed[:, ::2].sum(axis=1) - signed[:, 1::2].sum(axis=1)
            # The last node is a kink of the curve, and none of φ.
            past_the_nodes = terms.sum(axis=1, where=lower > self.z[-1] - step)
            allowed = (_STEP_ERROR + noise) * terms[:, 1::2].sum(axis=1)
            if np.all(np.abs(errors) < allowed + past_the_nodes):
                break
        return float(step)

    def _bulk(self, trusted: NDArray) -> NDArray:
        """Return which of the `trusted` nodes hold most of the mass."""
        density, x = self.density, self.density.nodes[:-1]
        s = density.stretch.s_of(x)
        log_mass = 3 * s + density.anisotropy.log_g(s) + (s - x)
        with np.errstate(divide="ignore"):
            log_mass += np.log(np.abs(density.apply(x)))
        near = trusted & (np.abs(x - self._potential.centre) < _NEAR_SCALE)
        near = near if near.any() else trusted
        return near & (log_mass > log_mass[near].max() - _BULK)

    def _accurate_run(self, found: Derivative, relative: Array) -> slice:
        """Return the nodes from the first to the last three accurate ones in a row."""
        limit = min(max(_NOISIEST, _ROUGH_GAIN * self.roughness), _USELESS)
        good = (relative < limit) & ((found.values > 0) | self.signed) & found.computed
        middles = np.flatnonzero(np.convolve(good, np.ones(3), "same") == 3)
        if middles.size <= SPLINE_DEGREE:
            raise ValueError(
                "the density and force are too rough to differentiate; "
                "give smoother profiles, or fit the table with fit_profile"
            )
        return slice(middles[0] - 1, middles[-1] + 2)

    def _continue_inward(self, found: Derivative, relative: Array, first: int) -> int:
        """Mend the values before node `first` in place; return the first usable one."""
        values, errors = found.values, found.errors
        z = self._potential.z(self.density.nodes[:-1])
        inward = continued_inward(z, values, errors, first)
        if inward is None:
            lost = errors > _LAST_RESORT * np.maximum(
                np.abs(values), abs(values[first])
            )
            return np.flatnonzero((lost | ~found.computed)[:first]).max(initial=-1) + 1
        values[:first], relative[:first] = inward, relative[first]
        errors[:first] = relative[first] * np.abs(inward)
        return 0

    def _log_size(self, values: Array, errors: Array) -> Array:
        """Return ln of a smooth size of ψ^ν φ, which has no dip where φ changes sign.

        By its dimensions the size is f (ψ/v_c²)^ν, times the ν-th power of the slope of
        f in a taper. That has all the steepness, so the rest can be averaged widely.
        """
        s, order = self.s, self.order
        lever = self._potential.binding(s) / self._potential.vc2(s)
        slope = self._slope_of_f(s) / lever
        estimate = np.log(np.abs(self.density.apply(s)) * lever**order)
        estimate += order / 2 * np.log1p((slope / _TAPER_SLOPE) ** 2)
        return estimate + _local_line(s, np.log(np.abs(values) + errors) - estimate)

    def _slope_of_f(self, s: Array) -> Array:
        """Return d ln f / d ln ψ."""
        return self.density.apply(s, [0.0]) / self.density.apply(s)

    def _in_z(self, s: Array, values: Array, is_log: bool = True) -> Curve:
        """Return the curve in z through `values` at `s`; a share has flat ends."""
        z = self.z if s is self.s else self._potential.z(s)
        slopes = end_slopes(z, values, flat=_FLAT) if is_log else (0.0, 0.0)
        if (np.diff(z) / np.diff(s)).min() < _CROWDED:
            return Curve.through(s, values).against(self._potential.z, slopes)
        return Curve.through(z, values, slopes)


def _local_line(s: Array, values: Array) -> Array:
    """Return at each `s` the value of a line fitted with Gaussian weights around it."""
    gaps = s[None, :] - s[:, None]
    weights = np.exp(-0.5 * (gaps / _SIZE_WIDTH) ** 2) * np.gradient(s)
    m0, m1, m2 = ((weights * gaps**k).sum(axis=1) for k in range(3))
    y0, y1 = ((weights * gaps**k * values).sum(axis=1) for k in range(2))
    return (m2 * y0 - m1 * y1) / (m0 * m2 - m1**2)
