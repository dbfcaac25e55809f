"""The DF that a fit returns."""

import os
from functools import cached_property
from typing import Any

import numpy as np

from ..df.mixture import mixturedf
from ..errors import NegativeDFError
from ..numerics import Array
from ..numerics.engine import Engine
from ..numerics.positivity import negative_radii
from .inversion import FittedDensity
from .profile import PROJECTED, Profile
from .record import FitRecord
from .storage import read_record, write_record
from .well_potential import potential_of


class fitteddf(mixturedf):
    r"""A DF fitted to measured profiles; `fit_profile` and `load_fit` return one.

    See `mixturedf` for its methods. Results at radii outside `r_range` come with
    an `AccuracyWarning`, since the data do not determine them.

    Attributes
    ----------
    profile : Profile
        The data.
    parameter_errors : dict
        The standard errors of the anisotropy parameters that were fitted, that
        of ``ra`` in natural units. They are widened if χ² exceeds `dof`.
    """

    def __init__(self, record: FitRecord, pot: Any):
        super().__init__(pot, None, record.rmax, record.ro, record.vo)
        self._record = record
        self.profile: Profile = record.profile
        self.parameter_errors = dict(record.parameter_errors)
        self._data = record.profile.in_natural_units(self._ro, self._vo)
        # Only the record counts, so that a loaded model has the very same numbers.
        self._well = record.potential.well()
        self._energy_range = record.potential.energy_range
        density = FittedDensity(record.density, self._well, record.anisotropy)
        self._engine = Engine(density, self._rmax)
        negative = negative_radii(self._engine)
        if negative.size:
            raise NegativeDFError(
                "The fitted density gives a negative DF near the energy "
                f"Phi({self._show_length(np.exp(negative[0]))}): the data press it too "
                "close to zero there. Use a more tangential anisotropy."
            )

    @property
    def r_range(self) -> tuple[float, float]:
        """The least and the largest radius of the data, in natural units."""
        return self._data.r_range

    @property
    def extrapolated_mass_fraction(self) -> float:
        """The share of the mass that lies outside `r_range`."""
        moments = self._moments
        ends = moments.coordinate(np.log(self.r_range))
        outside = moments.mass.below(ends[0]) + moments.mass.above(ends[1])
        return float(outside / moments.mass.total)

    @property
    def residuals(self) -> dict[str, Array]:
        """For each quantity of `profile`, (data − model) / error at its radii.

        A quantity without errors is divided by its data instead.
        """
        return {
            name: (values - self._model[name]) / (values if errors is None else errors)
            for name, (_, values, errors) in self._data.items()
        }

    @property
    def chi2(self) -> float:
        """The sum of the squares of all `residuals`."""
        return float(sum(part @ part for part in self.residuals.values()))

    @property
    def dof(self) -> float:
        """The number of data, less the effective number of fitted parameters."""
        count = sum(data.r.size for data in self._data.values())
        return count - self._record.fitted_count

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the model, its potential and its data to a JSON file for `load_fit`.

        Parameters
        ----------
        path : str or path
            The file. It appears only once it is complete.
        overwrite : bool
            Replace a file that exists.
        """
        write_record(self._record, path, overwrite)

    @cached_property
    def _model(self) -> dict[str, Array]:
        """The DF's own values of what was measured."""
        model = {}
        for name, (r, _, _) in self._data.items():
            if name in PROJECTED:
                surface, pressure = self._projected(r, 2)
                model[name] = (
                    np.sqrt(pressure / surface) if "sigma" in name else surface
                )
            elif name == "sigma_r":
                model[name] = self._sigmar(np.log(r))
            else:
                model[name] = self._moments.moment_density(np.log(r), 0, 0)
        return model

    @property
    def _reliable(self) -> tuple[float, float]:
        low, high = super()._reliable
        # The margin is for round-off in the conversion of the data's own radii.
        first, last = np.log(self.r_range) + np.array([-1e-9, 1e-9])
        return max(low, first), min(high, last)

    def _show_reliable(self) -> str:
        low, high = (self._show_length(np.exp(s)) for s in self._reliable)
        return f"the data determine this model from r={low} to {high}"


def load_fit(path: str | os.PathLike[str]) -> fitteddf:
    """Load a model that `fitteddf.save` wrote. The file is data, and runs no code.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    fitteddf
        A DF with the same numbers as the one that was saved. Its ``pot`` is a
        table of the original potential.

    Raises
    ------
    ValueError
        If the file is damaged, or in a newer format than this version reads.
    """
    record = read_record(path)
    return fitteddf(record, potential_of(record))
