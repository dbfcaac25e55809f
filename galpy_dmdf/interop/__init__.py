"""Adapters to and from AGAMA (Vasiliev 2019, MNRAS 482, 1525), and comparisons.

AGAMA is imported only when one of these is called. Its units are read at each
call and never changed.
"""

from .action_df import to_agama_df
from .actions import compare_actions
from .imported import from_agama_potential
from .moments import compare_moments
from .multipole import to_agama_potential
from .orbits import compare_orbits
from .particles import from_agama_particles, to_agama_particles
from .quasispherical import compare_quasispherical
from .result import Check, Comparison

__all__ = [
    "Check",
    "Comparison",
    "compare_actions",
    "compare_moments",
    "compare_orbits",
    "compare_quasispherical",
    "from_agama_particles",
    "from_agama_potential",
    "to_agama_df",
    "to_agama_particles",
    "to_agama_potential",
]
