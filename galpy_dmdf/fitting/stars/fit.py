"""`fit_stars`: from a catalogue to the posterior of its dark halo."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from astropy import units as u

from ...arguments import Scalar, Values, as_count, demand, refusal
from ...constants import G
from ...errors import NegativeDFError, require, warn_inaccurate
from ...files import as_path, refuse_existing
from ...numerics import Mixture
from ...tables.sources import Source
from .catalogue import as_length, in_unit, read_catalogue
from .foreground import first_look
from .galaxy import exact_models, stellar_parameters
from .halos import halo_of
from .light import Counts
from .likelihood import Likelihood, nuisance_parameters
from .priors import Parameter, Point, Priors
from .result import StarFit
from .sampling import Chain, Evaluate, fingerprint, in_parallel, sample

# The live points for each free parameter. With fewer the bounds are loose, and cost
# more.
_LIVE_POINTS = 30
# Memberships are averaged over so many samples, which leaves them good to 0.005.
_MEMBERSHIP_SAMPLES = 50
# An rms error in a star's ln L that is five times what the chain aims at.
_WORST_ERROR = 0.01
# In half-light radii. A Plummer sphere has 1% of its light further out on the sky.
_FARTHEST_MEMBER = 10
# With fewer members a dispersion is uncertain by over a third, and the prior decides.
_FEWEST_MEMBERS = 5


def fit_stars(
    catalogue: Source,
    distance: Scalar,
    half_light: Values | None = None,
    *,
    surface_density: Source | None = None,
    centre: Values | None = None,
    halo: str | Callable = "zhao",
    priors: Mapping[str, Any] | None = None,
    populations: int = 1,
    membership: Values | bool | None = None,
    feh: Values | None = None,
    feh_err: Values | None = None,
    binary_fraction: float | tuple[float, float] | None = None,
    proper_motion: Values | None = None,
    columns: Mapping | Sequence[str | None] | None = None,
    units: Mapping[str, Any] | None = None,
    skip_bad: bool = False,
    seed: int | None = None,
    effective_samples: int = 400,
    live_points: int | None = None,
    max_calls: int = 1_000_000,
    pool: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> StarFit:
    """Weigh a dwarf galaxy from the line-of-sight velocities of single stars.

    Each trial model is an exact DF with F ≥ 0, so no star is binned and no line
    profile is assumed. It needs ``pip install "galpy_dmdf[stars]"``. The manual's page
    on single stars lists the parameters and their default priors.

    Parameters
    ----------
    catalogue : file, table or dict of Quantities
        Anything that `read_profile` takes, with the columns ``v``, ``v_err`` and either
        ``R`` (an angle or a length) or ``ra`` and ``dec``. It may hold foreground
        stars.
    distance : Quantity
        The distance to the galaxy.
    half_light : Quantity, or a pair of them
        The projected half-light radius, as an angle or a length; or it and its error.
    surface_density : file, table or dict of Quantities, optional
        The columns ``R``, ``Sigma`` and ``Sigma_err``, which are fitted along with the
        velocities, in place of `half_light`. A uniform background may be left in.
    centre : pair of Quantities, or SkyCoord, optional
        The right ascension and declination from which ``ra`` and ``dec`` are measured.
    halo : {"zhao", "nfw", "corenfw", "einasto"} or callable
        A function returns a galpy potential with physical units. Each of its arguments
        needs an entry in `priors`.
    priors : dict, optional
        For any parameter, a fixed value, a range ``(low, high)``, or a distribution of
        `scipy.stats`. Values with a dimension are Quantities; a distribution is in kpc,
        km/s or Msun.
    populations : {1, 2}
        Two populations share the halo, and are told apart by ``feh`` and ``feh_err``.
    membership : array_like or False, optional
        Published probabilities, which weight the stars in place of a foreground. The
        default is the catalogue's column of that name, if it has one; False ignores it.
    feh, feh_err : array_like, optional
        A metallicity and its error, in place of the catalogue's columns.
    binary_fraction : float or (float, float), optional
        The share of unresolved binaries, or its range. The default is none.
    proper_motion : pair of Quantities, optional
        The galaxy's μ_α cos δ and μ_δ, whose perspective gradient is then allowed for.
    columns, units : dict, optional
        Names and units for a file that lacks them, as in ``columns={"v": 6}``.
    skip_bad : bool
        Leave out stars with a missing or absurd value, with a warning that names them.
    seed : int, optional
        It fixes the result, whatever the `pool`.
    effective_samples : int
        Sampling goes on until there are so many.
    live_points : int, optional
        The breadth of the search; by default 30 for each free parameter.
    max_calls : int
        The most models to try.
    pool : int, pool or Dask client, optional
        A number of processes, or anything with ``map``. The default is all cores.
    checkpoint : path, optional
        An HDF5 file in which the run is kept, and from which the same call resumes.
    progress : bool, optional
        Whether to show the progress; by default, in a terminal or a notebook.

    Returns
    -------
    StarFit
        The posterior.

    Warns
    -----
    AccuracyWarning
        If the run has not converged, or the posterior rests on the edge of a prior.

    Examples
    --------
    >>> import galpy_dmdf as dm
    >>> from astropy import units as u
    >>> stars = {"R": [1, 2, 5, 8] * u.arcmin, "v_err": [2, 2, 1, 3] * u.km / u.s}
    >>> dm.fit_stars(stars, distance=80 * u.kpc, half_light=200 * u.pc)
    Traceback (most recent call last):
    ValueError: the catalogue has no column for v: ...
    """
    require("nautilus", "stars")
    if populations not in (1, 2):
        raise refusal("populations", populations, "1 or 2")
    if np.ndim(distance):
        raise refusal("distance", distance, "a single value")
    kpc = float(in_unit("distance", distance, u.kpc))
    demand("distance", kpc, 0 < kpc < np.inf, "a positive distance")
    size, error, counts = _light(half_light, surface_density, kpc)
    given = {"membership": membership, "feh": feh, "feh_err": feh_err}
    ignored = ["feh", "feh_err"] * (populations == 1)
    if ignored and not (feh is None and feh_err is None):
        raise ValueError(
            "feh and feh_err tell two populations apart: need populations=2"
        )
    if isinstance(membership, bool):
        ignored += ["membership"] * (not given.pop("membership"))
    stars = read_catalogue(
        catalogue,
        kpc,
        centre,
        proper_motion,
        given,
        ignored,
        skip_bad,
        columns=columns,
        units=units,
    )
    if (nearest := stars.R.min() / size) > _FARTHEST_MEMBER:
        raise ValueError(
            f"the innermost star is {nearest:.3g} half-light radii from the centre: "
            f"need one within {_FARTHEST_MEMBER}. Check the centre (its right "
            "ascension may be in hours), and the units of R and half_light"
        )
    if membership is True and stars.membership is None:
        raise ValueError(
            "membership=True, but the catalogue has no column of that name"
        )

    stated = dict(priors or {})
    if binary_fraction is not None:
        stated["binary_fraction"] = binary_fraction
    look, family = first_look(stars, size, _start(stated)), halo_of(halo, size, stated)
    own = family.parameters(look.sigma)
    rest = stellar_parameters(size, error, populations) | nuisance_parameters(
        stars, look
    )
    if shared := own.keys() & rest.keys():
        raise refusal(
            "an argument of halo", shared.pop(), "a name that the stars do not use"
        )
    parameters = Priors(own | rest).stated(stated)
    dimensions = len(parameters.free)
    demand("the number of free parameters", dimensions, dimensions > 1, "two or more")
    live_points = live_points or _LIVE_POINTS * max(dimensions, 4)
    live_points = as_count("live_points", live_points, 4 * dimensions + 4)
    seed = seed if seed is None else as_count("seed", seed)
    wanted = as_count("effective_samples", effective_samples, 1)
    max_calls = as_count("max_calls", max_calls, 1)
    path = None if checkpoint is None else as_path(checkpoint)
    if path:
        if path.suffix not in (".h5", ".hdf5"):
            raise refusal("checkpoint", str(path), "a name that ends in .h5 or .hdf5")
        refuse_existing([path], overwrite=True)

    likelihood = Likelihood(stars, look, family, parameters, size, counts)
    with in_parallel(likelihood, pool) as evaluate:
        # This comes before any process is started, so that the loops are compiled once.
        identity = fingerprint(likelihood, seed, live_points)
        chain = sample(
            evaluate,
            dimensions,
            identity,
            seed,
            live_points,
            wanted,
            max_calls,
            path,
            progress,
        )
        fit = _result(likelihood, chain, evaluate, kpc, wanted)
    for warning in fit.warnings:
        warn_inaccurate(warning)
    return fit


def _start(priors: Mapping[str, Any]) -> float | None:
    """Return the middle of the user's prior on `v_sys`, if there is one."""
    if "v_sys" not in priors:
        return None
    return float(Parameter(0.0, unit="km/s").stated("v_sys", priors["v_sys"]).at(0.5))


def _light(
    half_light: Values | None, table: Source | None, distance: float
) -> tuple[float, float | None, Counts | None]:
    """Return the half-light radius, its error, and the table that measures it."""
    if (half_light is None) == (table is None):
        raise ValueError(
            "need either half_light or a surface_density table, and not both"
        )
    if table is not None:
        counts = Counts.read(table, distance)
        return counts.half_light(), None, counts
    allowed = (
        "a positive Quantity, or it and its error; a table goes to surface_density"
    )
    try:
        quantity = u.Quantity(half_light)
    except (TypeError, ValueError):
        raise refusal("half_light", half_light, allowed) from None
    size, *error = np.ravel(as_length("half_light", quantity, distance)).tolist()
    if not (0 < size < distance and len(error) < 2 and 0 <= sum(error) < size):
        raise refusal("half_light", half_light, allowed)
    return size, sum(error), None


def _result(
    likelihood: Likelihood,
    chain: Chain,
    evaluate: Evaluate,
    distance: float,
    wanted: int,
) -> StarFit:
    priors, stars = likelihood.priors, likelihood.stars
    points = [point for point in priors.points(chain.cube) if point]
    halos, r = [likelihood.halo(point) for point in points], np.exp(likelihood.mesh)
    point, models = _best(likelihood, points)
    some = chain.cube[:: max(len(points) // _MEMBERSHIP_SAMPLES, 1)]
    shares = evaluate("memberships", some).mean(axis=0)
    too_few = (
        f"only {(members := shares.sum()):.1f} stars are members, too few to measure a "
        "dispersion: check the centre, and any prior on v_sys"
    )
    if members < 1:
        raise ValueError(too_few)
    membership = np.full((len(shares), stars.used.size), np.nan)
    membership[:, stars.used] = shares

    warnings = [
        f"the posterior rests on the edge of a prior, with {edge}: the data do not "
        "bound it there, so results depend on that prior"
        for edge in priors.edges_reached(chain.cube)
    ]
    if members < _FEWEST_MEMBERS:
        warnings.append(too_few)
    if not chain.converged:
        warnings.append(
            f"the fit has not converged: after {chain.calls} models it has "
            f"{chain.effective_samples:.0f} of {wanted} effective samples, from an "
            "unfinished run. Raise max_calls; with a checkpoint it goes on from there"
        )
    if (error := likelihood.error_against(point, models)) > _WORST_ERROR:
        warnings.append(
            f"a member's ln L was good only to {error:.2g} (rms) in the chain"
        )
    # The best sample came first; a user's first few should be a fair draw.
    order = np.random.default_rng(0).permutation(len(points))
    with np.errstate(divide="ignore"):
        log_density = np.log([halo.density(r) / G for halo in halos])
    return StarFit(
        values={name: x[order] for name, x in priors.values(chain.cube).items()},
        units={name: each.unit for name, each in priors.parameters.items()},
        priors={name: each.describe() for name, each in priors.parameters.items()},
        best_point=dict(point),
        best_models=models,
        halo=likelihood.halo.name,
        kpc=distance,
        mesh=likelihood.mesh,
        log_density=log_density[order],
        log_mass=np.log([halo.vc2(r) * r / G for halo in halos])[order],
        stars=np.array(
            [
                stars.R,
                stars.v - stars.perspective - point["v_sys"] * stars.cosine,
                stars.v_err,
            ]
        ),
        population_membership=membership,
        effective_samples=chain.effective_samples,
        calls=chain.calls,
        log_evidence=chain.log_evidence,
        likelihood_error=error,
        warnings=warnings,
    )


def _best(likelihood: Likelihood, points: list[Point]) -> tuple[Point, list[Mixture]]:
    """Return the first point whose F ≥ 0 also far inside the mesh of the chain."""
    for point in points[:-1]:
        with contextlib.suppress(NegativeDFError):
            return point, exact_models(point, likelihood.halo(point))
    return points[-1], exact_models(points[-1], likelihood.halo(points[-1]))
