"""Weigh real and mock dwarf galaxies with `fit_stars`, and compare with what is known.

Each job takes minutes, so none runs by default. The catalogues are those that come with
GravSphere (Read et al. 2021), in its folders Walker_dwarfs and GC_mock/PlumCoreOm:

    python benchmarks/dwarfs.py draco dra_justin1_spec.dat
    python benchmarks/dwarfs.py sculptor scl_justin1_spec.dat --populations 2
    python benchmarks/dwarfs.py challenge gs010_bs050_rcrs025_rarc100_core_..._0.dat
    python benchmarks/dwarfs.py mocks

Times are the CPU times of one process.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.constants import G

import galpy_dmdf as dm

KM_S = u.km / u.s
UNITS = {"ro": 1.0, "vo": 10.0}
# The Local Volume Database (Pace): centre, distance, half-light radius, proper motion.
GALAXIES = {
    "draco": ((260.0684, 57.9185), 81.55, 193.2, (0.044, -0.188)),
    "sculptor": ((15.0183, -33.7186), 83.95, 223.2, (0.100, -0.158)),
}
# The mass from that database, the density of Read, Walker & Steger (2019), and J of
# Pace & Strigari (2019).
PUBLISHED = {
    "draco": ("7.21", "23.6 +- 3", "18.83 +- 0.12"),
    "sculptor": ("7.24", "14.9 +- 3", "18.58 +- 0.05"),
}
NAMES = "log10 M(< 4/3 R_h) / Msun", "rho(150 pc) / 1e7 Msun kpc^-3", "log10 J(0.5 deg)"
DISTANCE = 80 * u.kpc


def weigh(args, name, catalogue, **options):
    start = time.process_time()
    with warnings.catch_warnings():
        # The summary has them.
        warnings.simplefilter("ignore", dm.AccuracyWarning)
        fit = dm.fit_stars(
            catalogue,
            seed=0,
            pool=1,
            effective_samples=args.effective_samples,
            live_points=args.live_points,
            checkpoint=args.keep and args.keep / f"{name}.h5",
            **options,
        )
    print(
        f"{name}: {time.process_time() - start:.0f} s, {fit.calls} models, "
        f"{fit.effective_samples:.0f} effective samples, ln L of a star good to "
        f"{fit.likelihood_error:.0e}",
        flush=True,
    )
    if args.keep:
        fit.save(args.keep / f"{name}.json", overwrite=True)
    return fit


def measures(fit, half_light):
    return [
        np.log10(fit.enclosed_mass(4 / 3 * half_light).value),
        fit.density(150 * u.pc).value / 1e7,
        np.log10(fit.j_factor(0.5 * u.deg).value),
    ]


def true_measures(halo, half_light):
    df = dm.variablebetadf(halo, beta0=-0.5, beta_inf=-0.5)
    return [
        np.log10(halo.mass(4 / 3 * half_light, quantity=False)),
        halo.dens(150 * u.pc, 0 * u.pc, quantity=False) * 1e9 / 1e7,
        np.log10(df.j_factor(DISTANCE, 0.5 * u.deg).value),
    ]


def compare(fit, half_light, known):
    print(fit)
    for name, values, other in zip(
        NAMES, measures(fit, half_light), known, strict=True
    ):
        low, middle, high = np.percentile(values, [16, 50, 84])
        errors = f"+{high - middle:.2f} -{middle - low:.2f}"
        print(f"| {name} | {middle:.2f} {errors} | {other} |")
    # The likeliest model's own dispersion shows what the estimator makes of that model.
    R = fit.stars[0, fit.membership > 0.5] * u.kpc
    sigma2 = np.mean(fit.best.sigma_los(R, quantity=True) ** 2)
    estimate = (4 * sigma2 * half_light / G).to_value(u.Msun)
    own = fit.best.pot.mass(4 / 3 * half_light, quantity=True).to_value(u.Msun)
    print(
        f"Wolf's estimator gives {np.log10(estimate):.2f} for the likeliest model, "
        f"whose log10 M is {np.log10(own):.2f}"
    )


def real(args):
    centre, distance, half_light, motion = GALAXIES[args.job]
    fit = weigh(
        args,
        f"{args.job}{args.populations}",
        args.path,
        columns={"ra": 0, "dec": 1, "v": 6, "v_err": 7, "feh": 12, "feh_err": 13},
        units={"ra": "deg", "dec": "deg", "v": "km/s", "v_err": "km/s"},
        centre=centre * u.deg,
        distance=distance * u.kpc,
        half_light=half_light * u.pc,
        proper_motion=motion * u.mas / u.yr,
        populations=args.populations,
    )
    compare(fit, half_light * u.pc, PUBLISHED[args.job])
    published = np.loadtxt(args.path)[:, 15]
    same = np.mean((fit.membership > 0.5) == (published > 0.5))
    print(f"{same:.1%} of the stars have their published membership")


def observed(R, v, half_light, rng):
    """Add errors of 2 km/s, and a third as many stars of the Milky Way around them."""
    others = R.size // 3
    R = np.append(R, 6 * half_light.to_value(u.kpc) * np.sqrt(rng.random(others)))
    v = np.append(v + 100, rng.normal(40, 60, others)) + rng.normal(0, 2, R.size)
    inside = 6 * half_light.to_value(u.kpc) > R
    return {
        "R": R[inside] * u.kpc,
        "v": v[inside] * KM_S,
        "v_err": np.full(inside.sum(), 2) * KM_S,
    }


def challenge(args):
    rng, rows = np.random.default_rng(0), np.loadtxt(args.path)
    R = np.hypot(rows[:, 0], rows[:, 1])
    half_light = np.median(R) * u.kpc
    stars = observed(R[:1000], rows[:1000, 5], half_light, rng)
    fit = weigh(args, "challenge", stars, distance=DISTANCE, half_light=half_light)
    halo = dm.ZhaoPotential(a=1 * u.kpc, alpha=1, beta=3, gamma=0, **UNITS)
    halo *= 0.4 / halo.dens(0.0, 0.0, quantity=False)
    compare(fit, half_light, np.round(true_measures(halo, half_light), 2))
    for r in (0.125, 0.25, 0.5):
        beta, true = fit.beta(r * u.kpc), r**2 / (r**2 + 0.25**2)
        print(f"| beta({r} kpc) | {beta.mean():.2f} +- {beta.std():.2f} | {true:.2f} |")


def mock(i, count):
    """Return a catalogue and its truth: a core for even `i`, and a cusp for odd."""
    rng = np.random.default_rng(i)
    while True:
        halo = dm.ZhaoPotential(
            a=10 ** rng.uniform(-0.5, 0.5), alpha=1, beta=3, gamma=i % 2, **UNITS
        )
        halo *= 10 ** rng.uniform(6.7, 7.4) / halo.mass(0.3, quantity=False)
        light = dm.ZhaoPotential(
            a=0.25, alpha=2, beta=5, gamma=rng.uniform(0, 1), **UNITS
        )
        betas = rng.uniform(-0.5, 0.3), rng.uniform(-0.5, 0.9)
        try:
            df = dm.variablebetadf(halo, light, *betas, 10 ** rng.uniform(-1, 0), 1)
        except dm.NegativeDFError:
            continue
        x, v = (
            part.value for part in df.sample_cartesian(100_000, rng=rng, quantity=True)
        )
        R = np.hypot(x[:, 0], x[:, 1])
        half_light = np.median(R) * u.kpc
        truth = [*true_measures(halo, half_light), df.beta(half_light)]
        return observed(R[:count], v[:count, 2], half_light, rng), half_light, truth


def mocks(args):
    ranks = []
    for i in range(args.count):
        stars, half_light, truth = mock(i, args.stars)
        fit = weigh(args, f"mock{i}", stars, distance=DISTANCE, half_light=half_light)
        found = [*measures(fit, half_light), fit.beta(half_light)]
        ranks.append([np.mean(x < true) for x, true in zip(found, truth, strict=True)])
        print(
            "  share of the samples below the truth:",
            np.round(ranks[-1], 3),
            flush=True,
        )
    print(f"| Of {args.count} mocks, the truth is within | the central 68% | 95% |")
    for name, each in zip(
        [*NAMES, "beta(R_h)"], np.abs(np.array(ranks).T - 0.5), strict=True
    ):
        print(f"| {name} | {np.sum(each < 0.34)} | {np.sum(each < 0.475)} |")


if __name__ == "__main__":
    jobs = {"draco": real, "sculptor": real, "challenge": challenge, "mocks": mocks}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=jobs)
    parser.add_argument("path", nargs="?", type=Path, help="the catalogue")
    parser.add_argument("--populations", type=int, default=1)
    parser.add_argument("--effective-samples", type=int, default=400)
    parser.add_argument("--live-points", type=int)
    parser.add_argument("--count", type=int, default=20, help="of mocks")
    parser.add_argument("--stars", type=int, default=200, help="members of a mock")
    parser.add_argument(
        "--keep", type=Path, help="a folder for checkpoints and results"
    )
    args = parser.parse_args()
    jobs[args.job](args)
