"""B-splines that continue as straight lines, and the roughness that smooths them."""

import math

import numpy as np
from scipy.interpolate import BSpline

from ...threads import cached_property
from . import Array
from .curve import Curve


class Spline:
    """A basis of an odd `degree`, with one B-spline around each of `centres`.

    Beyond the ends the coefficients go on along straight lines, and so does the
    spline, with no jump in any derivative that it has.
    """

    def __init__(self, centres: Array, degree: int):
        self.centres, self.size, self._degree = centres, centres.size, degree
        #: The mean distance between the centres.
        self.step = float(np.ptp(centres)) / (self.size - 1)
        first, last = np.diff(centres)[[0, -1]]
        beyond = np.arange(1, degree + (degree + 1) // 2 + 1)
        self._knots = np.concatenate(
            (centres[0] - first * beyond[::-1], centres, centres[-1] + last * beyond)
        )
        #: The knots between which the spline is not straight.
        self.knots = self._knots[degree:-degree]
        places = np.convolve(self._knots[1:-1], np.ones(degree) / degree, "valid")
        #: The coefficients of a straight line are its values here (Greville's points).
        self.places = places[degree:-degree]
        self._nearest = np.clip(np.arange(places.size) - degree, 0, self.size - 1)
        self._ramps = _both_sides(places - self.places[self._nearest])

    @cached_property
    def identity(self) -> Array:
        """The coefficients of each B-spline by itself."""
        return np.eye(self.size)

    @cached_property
    def end_slopes(self) -> Array:
        """The slopes at the two ends, as weights of the coefficients."""
        return self._slopes()[[0, -1]]

    def __call__(
        self, x: Array, coefficients: Array, slopes: Array | None = None
    ) -> Array:
        """Return the spline; further axes of the `coefficients` come last.

        Beyond its ends it has the two `slopes`, or else keeps its own.
        """
        slopes = self.end_slopes @ coefficients if slopes is None else slopes
        inside = np.clip(x, self.knots[0], self.knots[-1])
        spline = self._b_spline(coefficients, slopes)
        return spline(inside) + _both_sides(x - inside) @ slopes

    def mean(self, x: Array, coefficients: Array) -> Array:
        """Return the spline that is flat beyond its ends: a mean of coefficients."""
        flat = self._b_spline(coefficients, np.zeros((2, *coefficients.shape[1:])))
        return flat(np.clip(x, self.knots[0], self.knots[-1]))

    def curve(self, coefficients: Array, slopes: tuple[float, float]) -> Curve:
        """Return one spline in the form that is quick to evaluate."""
        spline = self._b_spline(coefficients, np.array(slopes))
        powers = range(self._degree + 1)
        columns = [spline(self.knots[:-1], k) / math.factorial(k) for k in powers]
        return Curve(self.knots, np.stack(columns, axis=1), slopes)

    def curvature(self) -> Array:
        """Return D, for which |D c|² ≈ ∫ y″² dx; its rows are the inner `centres`."""
        widths = (self.places[2:] - self.places[:-2]) / 2
        return np.diff(self._slopes(), axis=0) / np.sqrt(widths)[:, None]

    def _slopes(self) -> Array:
        return np.diff(self.identity, axis=0) / np.diff(self.places)[:, None]

    def _b_spline(self, coefficients: Array, slopes: Array) -> BSpline:
        padded = coefficients[self._nearest] + self._ramps @ slopes
        return BSpline.construct_fast(self._knots, padded, self._degree)


def _both_sides(past: Array) -> Array:
    """Return the negative and the positive part, along a last axis."""
    return np.stack((np.minimum(past, 0), np.maximum(past, 0)), axis=-1)


def lay_nodes(x: Array, spacing: Array) -> Array:
    """Return nodes across the even grid `x` that are about `spacing` apart."""
    count = np.cumsum((x[1] - x[0]) / spacing)
    return np.interp(np.arange(count[0], count[-1]), count, x)
