"""The DF of any spherical density, in any spherical potential."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..errors import NegativeDFError, warn_inaccurate
from ..numerics.anisotropy import Anisotropy
from ..numerics.augmented import TabulatedDensity
from ..numerics.engine import Engine
from ..numerics.fit import FoxHFit, paper_fit, precise_fit
from ..numerics.moments import Moments
from ..numerics.positivity import negative_radii
from ..numerics.zhao import ZhaoProfile
from ..units import to_positive, to_scalar
from .diagnosis import physical_engine
from .mixture import mixturedf


class variablebetadf(mixturedf):
    r"""The DF of any spherical model, with an anisotropy that varies with radius.

    .. math:: \beta(r) = \frac{\beta_0 + \beta_\infty (r/r_a)^{2\delta}}
                              {1 + (r/r_a)^{2\delta}}

    It needs only the density and the force. See `mixturedf` for its methods.

    Parameters
    ----------
    pot : galpy potential, or a sum of them
        The spherical potential in which the orbits move.
    denspot : galpy potential, or a sum of them, optional
        The model whose density the DF has; by default `pot`.
    beta0 : float
        The anisotropy at the centre, −3.5 ≤ β0 < 1.
    beta_inf : float
        The anisotropy far out, −3.5 ≤ β∞ ≤ 1.
    ra : float or Quantity
        The radius at which β is halfway. The default is galpy's unit of length
        `ro`, not the model's scale radius, so give it whenever β0 ≠ β∞.
    delta : float
        The sharpness of the transition, 0 < δ ≤ 1.
    rmax : float or Quantity, optional
        As in galpy, set F to zero above the energy Φ(`rmax`). This also lowers
        the density inside `rmax`, and all results follow the cut DF.
    ro, vo : float or Quantity, optional
        The units of distance (kpc) and velocity (km/s); by default those of `pot`.
    fit : {None, "precise", "paper"}
        Expand F in Fox-H components, as `dehnenmclaughlindf` does, instead of
        inverting the density directly. It needs a self-consistent Zhao model
        with a finite well, such as NFW.

    Raises
    ------
    NegativeDFError
        If no non-negative DF has this density and anisotropy.
    """

    #: The parameters that an error may advise to change.
    _adjustable: tuple[str, ...] = ("ra", "beta0", "beta_inf", "delta")

    def __init__(
        self,
        pot: Any,
        denspot: Any = None,
        beta0: float = 0.0,
        beta_inf: float = 0.0,
        ra: Any = 1.0,
        delta: float = 0.5,
        rmax: Any = None,
        ro: Any = None,
        vo: Any = None,
        *,
        fit: str | None = None,
    ):
        super().__init__(pot, denspot, rmax, ro, vo)
        anisotropy = Anisotropy(
            to_scalar("beta0", beta0),
            to_scalar("beta_inf", beta_inf),
            to_positive("ra", ra, "length", self._ro),
            to_scalar("delta", delta),
        )
        if not (fit is None or (isinstance(fit, str) and fit in ("precise", "paper"))):
            raise ValueError(
                f"fit={fit!r} is not allowed: need 'precise', 'paper' or None"
            )
        self._method = fit
        self._shape = self._shape_to_fit() if fit else None
        innermost = max(self._host.innermost, self._tracer.innermost)
        tabulate = partial(
            TabulatedDensity,
            self._tracer.density(),
            self._well,
            innermost=innermost,
            known_error=self._tracer.density_error,
        )
        self._engine = physical_engine(
            tabulate, anisotropy, self._rmax, self._show_length, self._adjustable
        )
        self._warn_about_an_edge()
        if self._engine.phi.roughness > 1e-4:
            warn_inaccurate(
                "the density or force is not smooth, so F may be off by "
                f"{self._engine.phi.roughness:.0e}: smooth it, or use fit_profile"
            )
        if fit == "paper":
            self._engine = self._f_engine

    @property
    def fit(self) -> FoxHFit | None:
        """The Fox-H fit with the accuracy that it reached, or None if there is none."""
        if self._method is None:
            return None
        fit, engine = self._fitted
        if engine is None:
            warn_inaccurate(
                f"even the largest library misses its accuracy ({fit!r}), so F comes "
                "from the direct inversion, which is exact, and not from this fit"
            )
        return fit

    @property
    def _f_engine(self) -> Engine:
        return (self._method and self._fitted[1]) or self._engine

    @cached_property
    def _fitted(self) -> tuple[FoxHFit, Engine | None]:
        assert self._shape is not None
        if self._method == "precise":
            return precise_fit(self._engine, self._shape)
        fit = paper_fit(self._engine.density, self._shape)
        if fit.max_error > fit.tolerance:
            warn_inaccurate(
                f"the paper's procedure is poor here ({fit!r}): use fit='precise'"
            )
        engine = Engine(fit.augmented_density, self._rmax)
        negative = negative_radii(engine)
        if negative.size:
            raise NegativeDFError(
                f"The paper's fit is negative near the energy "
                f"Phi({self._show_length(np.exp(negative[0]))}), though the "
                "model itself is physical: use fit='precise'."
            )
        return fit, engine

    def _shape_to_fit(self) -> ZhaoProfile:
        model = self._host.zhao
        if model is None or self._tracer.zhao != model or model.profile.gamma >= 2:
            raise ValueError(
                f"fit={self._method!r} needs a single, self-consistent Zhao model "
                "with an inner slope below 2: use fit=None, which is always exact"
            )
        return model.profile

    def _warn_about_an_edge(self) -> None:
        density = self._engine.density
        edge = density.trusted[1]
        if getattr(density, "has_edge", False) and edge < self._engine.s_cut - 0.01:
            below = Moments(density).mass.below(np.array([edge, self._engine.s_cut]))
            if below[1] > 1.001 * below[0]:
                radius = self._show_length(np.exp(edge))
                warn_inaccurate(
                    f"the density ends abruptly at r={radius}, which no DF can "
                    "follow, so it is continued smoothly: give an rmax "
                    "inside that radius, or taper the density"
                )
