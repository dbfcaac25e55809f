"""Users' tables, and the distribution functions fitted to them."""

from .profile import Measurements, Profile
from .reading import read_profile

__all__ = ["Measurements", "Profile", "read_profile"]
