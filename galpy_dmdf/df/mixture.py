"""The interface that all DFs of this package share."""

from .distributions import Distributions
from .evaluation import Evaluation
from .moments import VelocityMoments
from .projection import Projection
from .sampling import Sampling


class mixturedf(Evaluation, VelocityMoments, Distributions, Projection, Sampling):
    r"""The base class of every DF here; build one of its subclasses.

    The anisotropy is that of Baes & Van Hese (2007, A&A 471, 419),

    .. math:: \beta(r) = \frac{\beta_0 + \beta_\infty (r/r_a)^{2\delta}}
                              {1 + (r/r_a)^{2\delta}},

    and F is a mixture of the models of Cuddeford (1991, MNRAS 253, 414). It is a
    subclass of galpy's ``anisotropicsphericaldf``, with galpy's units: plain
    numbers going in are in natural units.
    """

    def __repr__(self) -> str:
        cut = f", rmax={self._rmax:g}" if self._engine.is_cut else ""
        return (
            f"<{type(self).__name__}: beta0={self.beta0:g}, "
            f"beta_inf={self.beta_inf:g}, ra={self.ra:g}, delta={self.delta:g}{cut}>"
        )
