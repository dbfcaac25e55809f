"""Exact distribution functions for dark matter halos with realistic anisotropy."""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .data import (
        fit_profile,
        fitteddf,
        load_fit,
        potential_from_density,
        read_profile,
    )
    from .df.component import FoxHComponent
    from .df.dehnen_mclaughlin import dehnenmclaughlindf
    from .df.generalized_plummer import generalizedplummerdf
    from .df.mixture import mixturedf
    from .df.variable_beta import variablebetadf
    from .errors import AccuracyWarning, NegativeDFError
    from .numerics.fit import FoxHFit
    from .numerics.qp import greedy_qp
    from .potential.dehnen_mclaughlin import DehnenMcLaughlinPotential
    from .potential.density import DensityPotential
    from .potential.generalized_plummer import GeneralizedPlummerPotential
    from .potential.zhao import ZhaoPotential
    from .threads import get_num_threads, set_num_threads

__all__ = [
    "AccuracyWarning",
    "DehnenMcLaughlinPotential",
    "DensityPotential",
    "FoxHComponent",
    "FoxHFit",
    "GeneralizedPlummerPotential",
    "NegativeDFError",
    "ZhaoPotential",
    "__version__",
    "dehnenmclaughlindf",
    "fit_profile",
    "fitteddf",
    "generalizedplummerdf",
    "get_num_threads",
    "greedy_qp",
    "load_fit",
    "mixturedf",
    "potential_from_density",
    "read_profile",
    "set_num_threads",
    "variablebetadf",
]

# Imported on first use, because galpy takes seconds and `--help` must not.
_HOMES = {
    "AccuracyWarning": "errors",
    "DehnenMcLaughlinPotential": "potential.dehnen_mclaughlin",
    "DensityPotential": "potential.density",
    "FoxHComponent": "df.component",
    "FoxHFit": "numerics.fit",
    "GeneralizedPlummerPotential": "potential.generalized_plummer",
    "NegativeDFError": "errors",
    "ZhaoPotential": "potential.zhao",
    "dehnenmclaughlindf": "df.dehnen_mclaughlin",
    "fit_profile": "data",
    "fitteddf": "data",
    "generalizedplummerdf": "df.generalized_plummer",
    "get_num_threads": "threads",
    "greedy_qp": "numerics.qp",
    "load_fit": "data",
    "mixturedf": "df.mixture",
    "potential_from_density": "data",
    "read_profile": "data",
    "set_num_threads": "threads",
    "variablebetadf": "df.variable_beta",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
