"""A DF of this package as a function of AGAMA's actions."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..df.mixture import mixturedf
from ..numerics import Array
from ..units import demand
from .hamiltonian import Hamiltonian
from .scales import Scales, load_agama

# Its table takes seconds to fill, and a DF is often converted more than once.
_hamiltonian_of = lru_cache(maxsize=4)(Hamiltonian)


def to_agama_df(df: mixturedf) -> Any:
    r"""Return a DF as a function of the actions, for AGAMA.

    .. math:: f(J_r, J_z, J_\phi) = F\big(H(J_r, L), L\big), \qquad L = J_z + |J_\phi|

    H is the energy in the DF's own potential, from this package's orbit integrals.
    In that potential f is the same model as `df`. In any other it is what `df`
    becomes when the potential changes slowly, which is what a
    ``SelfConsistentModel`` needs.

    Parameters
    ----------
    df : variablebetadf, dehnenmclaughlindf or generalizedplummerdf
        Its potential must be finite at infinity.

    Returns
    -------
    agama.DistributionFunction
        Mass per phase-space volume, in the units of ``agama.setUnits``; in galpy's
        natural units if AGAMA has none. It offers no derivatives.
    """
    return load_agama().DistributionFunction(ActionFunction(df, scales_of_df(df)))


def scales_of_df(df: Any) -> Scales:
    """Return AGAMA's scales for `df`, which must be a model that AGAMA can hold."""
    load_agama()
    if not isinstance(df, mixturedf):
        raise TypeError(
            f"df={df!r} is not allowed: need a DF of galpy_dmdf, such as variablebetadf"
        )
    if not df._well.has_top:
        raise ValueError(
            f"df={df!r} has a potential that grows without bound: AGAMA's actions "
            "need one that is finite at infinity"
        )
    return Scales.now(df._ro, df._vo)


class ActionFunction:
    """f(J) for rows of J_r, J_z and J_φ in the units of `scales`."""

    def __init__(self, df: mixturedf, scales: Scales):
        # AGAMA crashes on an exception in its integrals, so any warning comes now.
        df._checked_log_rmin(0.0)
        self._engine, self._scales = df._f_engine, scales
        self._hamiltonian = _hamiltonian_of(df._well)

    def __call__(self, actions: Array) -> Array:
        radial, vertical, azimuthal = actions.T / self._scales.action
        for name, column in (("Jr", actions[:, 0]), ("Jz", actions[:, 1])):
            demand(name, column, ~(column < 0), f"{name} >= 0")
        L = vertical + np.abs(azimuthal)
        # AGAMA gives an unbound orbit NaN for its actions.
        bound = np.isfinite(radial + L)
        moving = bound & (radial + L > 0)
        z = np.full(L.size, -np.inf)
        z[moving] = self._hamiltonian(radial[moving], L[moving])
        out = np.zeros(L.size)
        out[bound] = self._engine.evaluate(
            *self._engine.well.energies(z[bound]), L[bound]
        )
        return out * self._scales.phase_density
