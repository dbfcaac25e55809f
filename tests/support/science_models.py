"""DFs that between them take every path through the integrals; each is built once."""

from functools import cache

import numpy as np
from astropy import constants
from astropy import units as u
from galpy import potential as gp

import galpy_dmdf as dm

#: The values of β∞ of the six models of Van Hese, Baes & Dejonghe (2009).
PAPER_BETAS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
#: The `rmax` of the models that have one.
CUTS = {"cut": 20.0, "cut osipkov-merritt": 10.0}
# The radii at which a taper has lowered the density by 1e-12.
_FADED = {"tapered": 80.0, "sharply tapered": 35.0}
HERNQUIST = gp.HernquistPotential(amp=2.0, a=1.0)
#: The natural units of the model "physical", which otherwise is ``halo(0.6)``.
LENGTH, SPEED = 10.0 * u.kpc, 200.0 * u.km / u.s
MASS = (LENGTH * SPEED**2 / constants.G).to(u.Msun)


@cache
def halo(beta_inf, beta0=0.0, fit=None):
    """Return a Dehnen-McLaughlin DF with G = M = r_s = 1."""
    pot = dm.DehnenMcLaughlinPotential(beta0=beta0)
    return dm.dehnenmclaughlindf(pot, beta_inf, fit=fit)


def _tapered_nfw(sharpness, beta_inf):
    def density(r):
        return np.exp(-((r / 15) ** sharpness)) / (r * (1 + r) ** 2)

    return dm.variablebetadf(dm.DensityPotential(density), beta_inf=beta_inf)


_RECIPES = {
    "radial": lambda: halo(0.6, fit="precise"),
    "radial centre": lambda: halo(0.9, 0.7),
    "tangential": lambda: halo(-1.5, -0.5),
    "cut": lambda: dm.dehnenmclaughlindf(
        dm.DehnenMcLaughlinPotential(beta0=0.2), 0.6, rmax=CUTS["cut"], fit=None
    ),
    "osipkov-merritt": lambda: dm.variablebetadf(HERNQUIST, None, 0, 1, 2.0, 1.0),
    "cut osipkov-merritt": lambda: dm.variablebetadf(
        HERNQUIST, None, 0, 1, 2.0, 1.0, CUTS["cut osipkov-merritt"]
    ),
    "delta = 1": lambda: dm.variablebetadf(HERNQUIST, None, 0.25, 0.7, 2.0, 1.0),
    "tapered": lambda: _tapered_nfw(2, 0.5),
    "sharply tapered": lambda: _tapered_nfw(4, 0.3),
    "logarithmic": lambda: dm.variablebetadf(
        gp.LogarithmicHaloPotential(core=0.0), HERNQUIST
    ),
    "black hole": lambda: dm.variablebetadf(
        HERNQUIST + gp.KeplerPotential(amp=1e-3), HERNQUIST, beta_inf=0.5
    ),
    "isotropic hernquist": lambda: dm.variablebetadf(HERNQUIST),
    "physical": lambda: dm.dehnenmclaughlindf(
        dm.DehnenMcLaughlinPotential(ro=LENGTH, vo=SPEED), 0.6, fit=None
    ),
}


@cache
def model(name):
    """Return the DF of this name."""
    return _RECIPES[name]()


def escape_energy(name):
    """Return the energy above which the DF of this name is zero or negligible."""
    ends = CUTS | _FADED
    return model(name).pot(ends[name], 0.0) if name in ends else 0.0


def assert_same(found, expected):
    """Check that two Quantities agree in dimension and in value."""
    np.testing.assert_allclose((found / expected).to_value(u.one), 1.0, rtol=1e-8)
