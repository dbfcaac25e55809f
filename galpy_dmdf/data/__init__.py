"""Users' tables, and the distribution functions fitted to them."""

from .fitted import fitteddf, load_fit
from .fitting import fit_profile, potential_from_density
from .profile import Measurements, Profile
from .reading import read_profile

__all__ = [
    "Measurements",
    "Profile",
    "fit_profile",
    "fitteddf",
    "load_fit",
    "potential_from_density",
    "read_profile",
]
