"""The mathematics, on plain arrays: no units and no galpy.

The layers above use `Model`, and the few names here with which one is made.

G = 1 throughout. These coordinates recur:

``s``
    ln r.
``binding``
    The binding energy E = ψ − v²/2, where ψ = −Φ vanishes far out.
``above_centre``
    ψ0 − E, the same energy measured up from that of a particle at rest in the centre.
    It is carried separately because subtracting E from ψ0 loses the cusp.
``z``
    ln((ψ0 − E) / E), in which power-law ends are straight lines.
"""

from ..compat.modules import old_modules_of
from .any_beta import Beta, anisotropy_of, of_four_parameters
from .diagnosis import physical
from .flattened import *
from .foxh.components import FoxHDensity, Library
from .foxh.fit import FoxHFit, paper_fit, precise_fit
from .foxh.qp import greedy_qp
from .gravity.orbits import Orbits
from .gravity.potential_table import PotentialTable
from .gravity.spheres import (
    DensitySphere,
    PointMass,
    PotentialSphere,
    SmoothSphere,
    Sphere,
    SphereSum,
    ZhaoSphere,
)
from .gravity.zhao import ZhaoProfile
from .integrals.cone import over_cone
from .integrals.distributions import density_of_states
from .integrals.moments import Moments
from .inversion.anisotropy import LEAST_BETA, Anisotropy
from .inversion.augmented import AugmentedDensity, TabulatedDensity
from .inversion.baes_van_hese import BaesVanHese
from .inversion.spline_anisotropy import SplineAnisotropy
from .lines.profiles import CHAINS, STARS, Resolution
from .models.base import Model, model_from_data
from .models.derived import (
    ActionDF,
    absolute_moment,
    mass_per_angular_momentum,
    mass_per_energy,
    orbital_distribution,
    projected,
    radial_limit,
    velocity_distribution,
)
from .models.mixture import Mixture
from .models.signals import inverse_speed_density, pair_density
from .models.table import ACCURACY, TableModel
from .models.trial import TRIAL_MESH, has_df, trial_model, trial_potential
from .nearest_fit import NearestFit, nearest_fit_of
from .regression import *
from .response import *
from .sampling.momentum import balance
from .sampling.rejection import gather
from .sampling.sampler import Coordinates, Seed, picks, uniforms
from .sources import *
from .sums.line_profiles import log_likelihoods
from .sums.model import SumModel, term_values
from .support import Support
from .tabulation.survey import LEAST_DIFFERENCE, OrbitFunction
from .tools import plain
from .tools.curve import Curve
from .tools.resolve import RadialTable

__getattr__ = old_modules_of(__name__)
