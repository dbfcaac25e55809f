"""The mixture that has the density of any model, and nearly its β(r).

Around a disc, a DF is given the true energy by way of its augmented density f(ψ) g(r),
which only a mixture has. A contracted halo is therefore replaced by this one. With the
same density and β(r), the two have the same second moments by Jeans's equation.
"""

import numpy as np

from ..inversion.anisotropy import Samples
from ..inversion.baes_van_hese import BaesVanHese
from ..inversion.kernel_fit import Wanted, matching, nearest
from ..models.base import Model
from ..models.mixture import Mixture

# A miss of β that 1e6 particles would not show, and that leaves K smooth.
_TOLERANCE = 2e-3
# β is followed in these steps of ln r, this far on either side of the scale radius.
_STEP, _REACH = 0.125, 12.0
# It turns constant where this share of the mass is left, over this width in ln r.
# Further down a taper it swings more than any mixture can.
_OUTER_SHARE, _WIDTH = 0.01, 0.3


def as_mixture(model: Model) -> Mixture:
    """Return the mixture in the potential of `model`, whether or not it has F ≥ 0."""
    if isinstance(model, Mixture):
        return model
    s = model.potential.centre + np.arange(-_REACH, _REACH, _STEP)
    mass = model.moments.enclosed_mass(s)
    last = s[np.argmax(mass > (1 - _OUTER_SHARE) * mass[-1])]
    beta = model.moments.beta(last - _WIDTH * np.logaddexp(0.0, (last - s) / _WIDTH))
    # Rounded, since a core has no DF with a β that is even 1e-9 above zero.
    central = round(float(beta[0]), 3) + 0.0
    if np.ptp(beta) < _TOLERANCE:
        uniform = BaesVanHese(central, central, np.exp(model.potential.centre), 0.5)
        return Mixture.of_table(model.density_table, model.potential, uniform)
    wanted = Wanted(Samples(s, beta), (central, float(beta[-1])), _TOLERANCE)
    anisotropy = matching(wanted) or nearest(wanted, wanted.samples)
    return Mixture.of_table(model.density_table, model.potential, anisotropy)
