"""The density of a fit, in the form from which the engine makes a DF."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..numerics.anisotropy import Anisotropy
from ..numerics.augmented import TabulatedDensity
from ..numerics.curve import SPLINE_DEGREE, Curve
from ..numerics.well import Well
from .record import DensityTable

# The relative error of the sums that made the table.
_ROUND_OFF = 5e-16
# The error of the spline, as a share of that of one two degrees lower.
_GAIN = 1e-4


class FittedDensity(TabulatedDensity):
    """f on the nodes of a table; resampling it would take its round-off for signal."""

    def __init__(self, table: DensityTable, well: Well, anisotropy: Anisotropy):
        self.well, self.anisotropy, self.nodes = well, anisotropy, table.s
        values = table.log_density - anisotropy.log_g(table.s)
        self.log_f = Curve.of_logarithm(table.s, values)
        coarser = Curve.through(table.s, values, degree=SPLINE_DEGREE - 2)
        middles = (table.s[1:] + table.s[:-1]) / 2
        errors = np.pad(np.abs(self.log_f(middles) - coarser(middles)), (0, 1), "edge")
        sizes = 1 + np.abs(values) + np.abs(table.log_density)
        self.noise = _GAIN * maximum_filter1d(errors, 5) + _ROUND_OFF * sizes
        low, high = well.resolved.trusted
        self.trusted = max(low, table.s[0]), min(high, table.s[-1])
