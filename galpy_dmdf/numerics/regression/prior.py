"""How smooth a fitted spline is expected to be, and how the data decide that.

The prior is a Gaussian on the curvature y″ of the spline and on its derivative,

    −2 ln P = ∫ (y″² + L² y‴²) dx / α².

The data choose the typical curvature α by their evidence (MacKay 1992, Neural
Computation 4, 415): α² is the integral over the number of curvatures that they fix.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..tools import Array
from ..tools.spline import Spline

# L, the range of x over which a curvature is expected to last.
_PERSISTENCE = 1.5
# The (curvature / α)² at which the prior turns from a Gaussian to heavy tails.
_HEAVY_TAILS = 0.5
#: Those tails shrink the mean square of curvatures of size α by about this factor, so
#: the evidence smooths too much. That suits φ, whose derivatives count, but not β.
SHRINKAGE = 3.0


def roughness_matrix(
    spline: Spline, scales: Array | float = 1.0, persistence: float = _PERSISTENCE
) -> Array:
    """Return D, for which |D c|² is the integral above, with y″ over `scales`.

    `scales` has a value for each of the even `centres` but the two ends, and
    `persistence` is L.
    """
    curvature = (spline.curvature().T / scales).T
    changes = np.diff(curvature, axis=0, prepend=0, append=0) / spline.step
    return np.vstack((curvature, persistence * changes))


@dataclass(frozen=True, eq=False)
class Prior:
    """The prior on the coefficients c of one spline, as far as it has been learnt."""

    #: D, as it is for a Gaussian.
    matrix: Array
    #: α.
    curvature: float
    #: The least and the largest α.
    limits: tuple[float, float]
    #: The factor on the α² of the evidence; see `SHRINKAGE`.
    allowance: float = 1.0
    #: The factors on the rows of D that give the prior heavy tails.
    weights: Array | float = 1.0

    @property
    def rows(self) -> Array:
        """The matrix whose product with c has the squared norm −2 ln P."""
        return (self.matrix.T * self.weights).T / self.curvature

    def likeliest_curvature(self, c: Array, determined: float) -> float:
        """Return the α of the evidence, if the data fix so many curvatures."""
        found = np.linalg.norm(self.rows @ c) * np.sqrt(
            self.allowance / max(determined, 0.5)
        )
        return max(min(self.curvature * float(found), self.limits[1]), self.limits[0])

    def reweighted(self, c: Array) -> "Prior":
        """Return the prior, weakened where `c` far exceeds it.

        That gives it heavy tails. Otherwise one feature, such as the onset of a taper,
        would roughen all the rest.
        """
        excess = gaussian_filter1d((self.matrix @ c / self.curvature) ** 2, 1.0)
        return replace(self, weights=(1 + excess / _HEAVY_TAILS) ** -0.5)
