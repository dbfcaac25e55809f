"""The exact DF of the generalized Plummer models."""

from typing import Any

import numpy as np

from ..numerics.anisotropy import Anisotropy
from ..numerics.foxh import FoxHDensity, Library
from ..potential.generalized_plummer import GeneralizedPlummerPotential
from ..potential.radial import single
from ..units import to_scalar
from .component import FoxHComponent
from .diagnosis import physical_engine
from .mixture import mixturedf


class generalizedplummerdf(mixturedf):
    r"""The one Fox-H component that is the exact DF of a generalized Plummer model.

    Following Baes & Van Hese (2007, A&A 471, 419), it has :math:`r_a = a`,
    :math:`\delta = \eta/2` and

    .. math:: p = 3 + \eta - 2\beta_\infty, \qquad q = (\eta - 2 + 2\beta_0)/\eta,
              \qquad s = \eta,

    so that β is linear in the density slope. See `mixturedf` for its methods.

    Parameters
    ----------
    pot : GeneralizedPlummerPotential
        The model.
    beta0 : float
        The anisotropy at the centre, −3.5 ≤ β0 ≤ 1 − η/2.
    beta_inf : float
        The anisotropy far out, −3.5 ≤ β∞ ≤ 1.
    rmax : float or Quantity, optional
        As in galpy, set F to zero above the energy Φ(`rmax`).
    ro, vo : float or Quantity, optional
        The units of distance (kpc) and velocity (km/s); by default those of `pot`.

    Raises
    ------
    NegativeDFError
        If no non-negative DF has this density and anisotropy.
    """

    def __init__(
        self,
        pot: GeneralizedPlummerPotential,
        beta0: float = 0.0,
        beta_inf: float = 0.0,
        rmax: Any = None,
        ro: Any = None,
        vo: Any = None,
    ):
        pot = single(pot, GeneralizedPlummerPotential)
        super().__init__(pot, None, rmax, ro, vo)
        betas = to_scalar("beta0", beta0), to_scalar("beta_inf", beta_inf)
        self._engine = physical_engine(
            self._augmented_density,
            Anisotropy(*betas, pot.a, pot.eta / 2),
            self._rmax,
            self._show_length,
            ("beta0", "beta_inf"),
        )

    @property
    def component(self) -> FoxHComponent:
        """The DF as a component on its own, in natural units."""
        p, q, s, rho0 = self._exponents_and_density(self._engine.anisotropy)
        return FoxHComponent(
            p,
            q,
            s,
            self.beta0,
            self.beta_inf,
            self.delta,
            self.ra,
            self._well.height,
            rho0,
        )

    def _exponents_and_density(
        self, anisotropy: Anisotropy
    ) -> tuple[float, float, float, float]:
        model = self._host.zhao
        assert model is not None
        eta = model.profile.alpha
        q = round((eta - 2 + 2 * anisotropy.beta0) / eta, 14)
        return (
            3 + eta - 2 * anisotropy.beta_inf,
            q,
            eta,
            model.mass / (4 * np.pi * model.a**3),
        )

    def _augmented_density(self, anisotropy: Anisotropy) -> FoxHDensity:
        p, q, s, rho0 = self._exponents_and_density(anisotropy)
        # The model is a function of r^η, so its features narrow as 1/η in ln r.
        step = 0.3 / max(s, 1.0)
        return FoxHDensity.of_component(
            Library.grid([p], [q], s), rho0, self._well, anisotropy, step
        )
