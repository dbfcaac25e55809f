"""Fits to single stars, against closed forms, galpy and mock catalogues."""

import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from astropy import constants
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from galpy import potential as gp
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import galpy_dmdf as dm
from galpy_dmdf.cli import main
from galpy_dmdf.constants import G
from galpy_dmdf.fitting.stars import fit as fitting
from galpy_dmdf.fitting.stars import likelihood as likelihoods
from galpy_dmdf.fitting.stars import sampling
from galpy_dmdf.fitting.stars.galaxy import populations_at
from galpy_dmdf.fitting.stars.halos import BuiltInHalo
from galpy_dmdf.fitting.stars.light import Light, half_light_of
from galpy_dmdf.fitting.stars.sampling import in_parallel, sample

KM_S, UNITS = u.km / u.s, {"ro": 1.0, "vo": 10.0}
SAVED = Path(__file__).parents[1] / "data" / "fitted" / "stars_version1.json"
WHERE = {"distance": 80 * u.kpc, "half_light": 0.25 * u.kpc}
HELD = {
    "r_s": 1 * u.kpc,
    "gamma_stars": 0.0,
    "beta0": -1.0,
    "beta_inf": -1.0,
    "ra": 1 * u.kpc,
}
QUICK = {"halo": "nfw", "live_points": 30, "effective_samples": 30, "seed": 0}
MEMBERS, OTHERS, MASS = 80, 20, 2e7


def nfw(mass=MASS):
    halo = gp.NFWPotential(a=1.0, **UNITS)
    return halo * (mass / halo.mass(1 / 3, quantity=False))


def plummer(b=0.25):
    return gp.PlummerPotential(b=b, **UNITS)


@pytest.fixture(scope="module")
def stars():
    rng, df = np.random.default_rng(0), dm.variablebetadf(nfw(), plummer(), -1, -1)
    x, v = (part.value for part in df.sample_cartesian(MEMBERS, rng=rng, quantity=True))
    R = np.append(np.hypot(x[:, 0], x[:, 1]), 2 * np.sqrt(rng.random(OTHERS)))
    v = np.append(v[:, 2] + 200, rng.normal(0, 50, OTHERS)) + rng.normal(0, 2, R.size)
    return {"R": R * u.kpc, "v": v * KM_S, "v_err": np.full(R.size, 2.0) * KM_S}


@pytest.fixture(scope="module")
def fit(stars):
    return dm.fit_stars(stars, **WHERE, **QUICK, priors=HELD, pool=1)


@pytest.fixture
def likelihood_of(monkeypatch):
    """Return the means to get the likelihood that a call of fit_stars would sample."""

    class Made(Exception):
        pass

    def stop(likelihood, *_):
        raise Made(likelihood)

    def make(catalogue, **options):
        with monkeypatch.context() as patch, pytest.raises(Made) as made:
            patch.setattr(fitting, "fingerprint", stop)
            dm.fit_stars(catalogue, **WHERE | options)
        return made.value.args[0]

    return make


def middle(likelihood):
    cube = np.full((1, len(likelihood.priors.free)), 0.5)
    return likelihood.priors.points(cube)[0], likelihood(cube)[0]


def exact(df, stars, v_sys, extra=0.0):
    error = np.hypot(stars["v_err"], extra * KM_S)
    return np.exp(df.log_likelihood(stars["R"], stars["v"] - v_sys * KM_S, error))


def members_of(stars):
    return {name: column[:MEMBERS] for name, column in stars.items()}


def test_the_truth_is_recovered(stars, fit):
    logs = np.log(fit.enclosed_mass(1 / 3 * u.kpc).value)
    assert_allclose(logs, np.log(fit.samples["mass"].to_value(u.Msun)), rtol=1e-8)
    # M ∝ σ², whose relative error is √(2/N).
    assert logs.std() == pytest.approx(np.sqrt(2 / MEMBERS), rel=0.35)
    assert abs(logs.mean() - np.log(MASS)) < 2.5 * logs.std() < np.log(2)
    assert abs(fit.samples["v_sys"].mean() - 200 * KM_S) < 3 * KM_S
    # Further out there are so few members that a velocity cannot prove one.
    near = stars["R"] < 1.5 * u.kpc
    assert_array_equal((fit.membership > 0.5)[near], np.flatnonzero(near) < MEMBERS)
    assert fit.effective_samples >= 30 and 0 < fit.likelihood_error < 2e-3


def test_each_sample_has_its_halos_values(fit):
    halo, r = nfw(fit.samples["mass"][3].value), [0.01, 0.15, 2.0] * u.kpc
    # Lines of sight at the angles θ, which pass the centre at b, with z = b sinh t.
    angle, log_theta, t = (
        0.5 * u.deg,
        np.linspace(-16, 0, 161),
        np.arange(0.05, 30, 0.1),
    )
    theta = angle.to_value(u.rad) * np.exp(log_theta)
    b = 80 * np.sin(theta)[:, None] * u.kpc
    x = (b * np.cosh(t)).value
    rho = 4 * halo.dens(1.0, 0.0, quantity=True) / (x * (1 + x) ** 2) * constants.c**2

    def cone(q):
        lines = (
            0.2 * (q * b * np.cosh(t)).sum(axis=1) * 2 * np.pi * np.sin(theta) * theta
        )
        return integrate.simpson(lines.value, x=log_theta) * lines.unit

    for found, expected in [
        (fit.enclosed_mass(r)[3], [halo.mass(x, quantity=True) for x in r]),
        (fit.density(r)[3], halo.dens(r, 0 * r, quantity=True)),
        (fit.j_factor(angle)[3], cone(rho**2)),
        (fit.d_factor(angle)[3], cone(rho)),
    ]:
        assert_allclose((found / u.Quantity(expected)).to_value(u.one), 1, rtol=3e-4)
    assert (fit.d_factor(angle, rmax=1 * u.kpc) < fit.d_factor(angle)).all()
    assert_array_equal(fit.beta(r), np.full((len(fit.samples["mass"]), 3), -1.0))
    with pytest.raises(ValueError, match="r has no unit"):
        fit.density(0.15)


def test_the_best_df_has_units(fit):
    true = dm.variablebetadf(nfw(fit.best_point["mass"]), plummer(), -1, -1)
    found, expected = (
        df.sigma_los(0.2 * u.kpc, quantity=False) for df in (fit.best, true)
    )
    assert found == pytest.approx(expected, rel=1e-4)


def test_it_is_saved_pickled_and_drawn(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    for again in (dm.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(again.j_factor(0.5 * u.deg), fit.j_factor(0.5 * u.deg), 1e-6)
        assert_array_equal(again.membership, fit.membership)
        assert again.best.sigmar(0.02) == fit.best.sigmar(0.02)
    line = fit.plot(Figure()).axes[1].lines[0]
    assert integrate.trapezoid(line.get_ydata(), line.get_xdata()) == pytest.approx(
        1, 0.01
    )


def test_version_1_opens(tmp_path):
    fit = dm.load_fit(SAVED)
    assert_allclose(fit.enclosed_mass(1 / 3 * u.kpc), fit.samples["mass"], rtol=1e-6)
    assert fit.best.beta(0.1) == -1 and "log10 J" in fit.summary()
    (tmp_path / "new.json").write_text(
        json.dumps(json.loads(SAVED.read_text()) | {"version": 2})
    )
    with pytest.raises(ValueError, match="format version 2"):
        dm.load_fit(tmp_path / "new.json")


class Gaussian:
    """A likelihood that costs nothing, with a known posterior."""

    def __call__(self, cube):
        return -np.sum((cube - 0.4) ** 2, axis=1) / (2 * 0.1**2)


def run(pool, calls=10_000, checkpoint=None, identity=(1.0,)):
    with in_parallel(Gaussian(), pool) as evaluate:
        return sample(
            evaluate, 2, np.array(identity), 0, 50, 300, calls, checkpoint, False
        )


# Python 3.12 and later warn of a fork beside pytest's threads.
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_run_resumes_on_any_pool(tmp_path):
    whole, path = run(1), tmp_path / "run.h5"
    assert (
        whole.converged
        and stats.kstest(whole.cube[:, 0], "norm", (0.4, 0.1)).pvalue > 0.01
    )
    assert whole.log_evidence == pytest.approx(np.log(2 * np.pi * 0.1**2), abs=0.2)
    with ThreadPoolExecutor(2) as pool:
        assert not run(pool, whole.calls // 2, path).converged
    assert_array_equal(run(2, checkpoint=path).cube, whole.cube)
    with pytest.raises(ValueError, match="is not from a fit with these stars"):
        run(1, checkpoint=path, identity=(2.0,))


def test_an_interrupted_run_resumes_with_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sampling, "_SECONDS_BETWEEN_SAVES", 0.0)
    whole, path, calls = run(1), tmp_path / "run.h5", []

    def evaluate(_, cube):
        calls.append(len(cube))
        if len(calls) == 4:
            raise KeyboardInterrupt
        return Gaussian()(cube)

    settings = 2, np.ones(1), 0, 50, 300, 10_000, path, True
    with pytest.raises(KeyboardInterrupt):
        sample(evaluate, *settings)
    assert_array_equal(sample(evaluate, *settings).cube, whole.cube)
    assert sum(calls) == whole.calls + calls[3]
    assert "of 300 effective samples" in capsys.readouterr().err


def test_a_dask_client_gives_the_same_chain():
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert_array_equal(run(client, 240).cube, run(1, 240).cube)


def test_a_fit_with_few_members_says_so(stars):
    options = WHERE | QUICK | {"max_calls": 120, "pool": 1}
    with pytest.raises(ValueError, match=r"only 0\.0 stars are members"):
        dm.fit_stars(stars, priors=HELD | {"v_sys": 900 * KM_S}, **options)
    four = 1.0 * (np.arange(MEMBERS + OTHERS) < 4)
    with pytest.warns(dm.AccuracyWarning) as caught:
        dm.fit_stars(stars, membership=four, priors=HELD, **options)
    assert any("only 4.0 stars are members" in str(x.message) for x in caught)


def test_the_command_warns_of_a_priors_edge(stars, tmp_path, capsys):
    np.savetxt(
        tmp_path / "stars.txt",
        np.transpose([x.value for x in members_of(stars).values()]),
    )
    words = f"""weigh {tmp_path}/stars.txt -o {tmp_path}/fit.json --no-plot --halo nfw
    --distance 80kpc --half-light 250pc --columns R=0 v=1 v_err=2
    --units R=kpc v=km/s v_err=km/s --live-points 30 --max-calls 240 --seed 0 --pool 1
    --prior mass=1e5Msun,1e7Msun r_s=1kpc ra=1kpc gamma_stars=0 beta0=-1 beta_inf=-1
    foreground=0"""
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        assert main(words.split()) == 0
    told = capsys.readouterr().err
    assert "mass at the upper end of 1e+05 to 1e+07" in told and "not converged" in told
    assert dm.load_fit(tmp_path / "fit.json").membership.size == MEMBERS


@pytest.mark.parametrize("betas", [(-0.6, 0.7), (0.2, -0.4), (0.1, 0.9)])
def test_a_chains_likelihood_is_the_exact_one(stars, likelihood_of, betas):
    members, priors = (
        members_of(stars),
        {"gamma_stars": 0.8, "foreground": 0, "ra": 0.5 * u.kpc},
    )
    priors |= {"beta0": betas[0], "beta_inf": betas[1], "r_s": 1 * u.kpc}
    likelihood = likelihood_of(members, halo="nfw", priors=priors)
    point, total = middle(likelihood)
    (population,), (model,) = likelihood.galaxy(point)
    light = dm.ZhaoPotential(a=population.a, alpha=2, beta=5, gamma=0.8, **UNITS)
    df = dm.variablebetadf(nfw(point["mass"]), light, *betas, 0.5, 1)
    expected = np.log(exact(df, members, point["v_sys"]))
    errors = np.log(likelihood.line_likelihoods(point, model)) - expected
    assert np.sqrt(np.mean(errors**2)) < 2e-3 and abs(total - expected.sum()) < 0.1


def test_a_model_with_no_df_is_refused(stars, likelihood_of):
    assert (
        middle(likelihood_of(stars, halo="nfw", priors=HELD | {"beta0": 0.1}))[1]
        == -np.inf
    )


def test_memberships_binaries_and_a_users_halo(stars, likelihood_of):
    weights, priors = (
        np.append(np.linspace(0.5, 1, MEMBERS), np.zeros(OTHERS)),
        dict(HELD),
    )
    priors["amp"] = [1e8, 5e8] * u.Msun
    likelihood = likelihood_of(
        stars,
        halo=lambda amp, r_s: gp.NFWPotential(amp=amp, a=r_s),
        priors=priors,
        membership=weights,
        binary_fraction=0.4,
    )
    point, total = middle(likelihood)
    halo = gp.NFWPotential(amp=3e8 * u.Msun, a=1 * u.kpc, **UNITS)
    point_of = (
        dm.variablebetadf(halo, plummer(), -1, -1),
        members_of(stars),
        point["v_sys"],
    )
    parts = zip(likelihoods.BINARY_SHARES, likelihoods.BINARY_WIDTHS, strict=True)
    each = 0.6 * exact(*point_of) + 0.4 * sum(w * exact(*point_of, x) for w, x in parts)
    assert total == pytest.approx(weights[:MEMBERS] @ np.log(each), abs=0.05)


def test_the_binaries_are_those_of_duquennoy_and_mayor():
    rng, n = np.random.default_rng(0), 200_000
    q, years = rng.normal(0.23, 0.42, n), 10 ** rng.normal(4.8, 2.3, n) / 365.25
    e, mean = np.sqrt(rng.random(n)), rng.uniform(0, 2 * np.pi, n)
    a = np.cbrt(0.8 * (1 + abs(q)) * years**2)
    # The primary is a red giant of 0.8 Msun and 0.21 AU.
    kept = (q > 0.1) & (q < 1) & (a * (1 - e) > 0.21)
    anomaly = np.full(n, np.pi)
    for _ in range(12):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    speed = 29.78 * a / years * q / (1 + q) * np.sqrt(2 / (1 - e * np.cos(anomaly)) - 1)
    v, x = (speed * rng.random(n))[kept], np.array([1.0, 2, 4, 8, 16])
    tails = special.erfc(x[:, None] / np.sqrt(2) / likelihoods.BINARY_WIDTHS)
    assert_allclose(
        tails @ likelihoods.BINARY_SHARES, (v[:, None] > x).mean(axis=0), 0.15
    )


def test_two_populations_add_up(stars, likelihood_of):
    members, feh = members_of(stars), np.linspace(-2.5, -1, MEMBERS)
    feh[5] = np.nan
    priors = HELD | {"foreground": 0, "share_1": 0.3, "size_ratio": 0.5, "feh_1": -1.3}
    options = {"halo": "nfw", "populations": 2, "priors": priors}
    with pytest.warns(UserWarning, match=r"no usable feh in row 5 \(nan\)"):
        likelihood = likelihood_of(
            members | {"feh": feh, "feh_err": 0.1 + 0 * feh}, **options
        )
    point, total = middle(likelihood)
    radii, R = [each.a for each in populations_at(point)], members["R"].value
    assert radii[0] == pytest.approx(radii[1] / 2)
    assert np.dot([0.3, 0.7], 1 / (1 + (np.array(radii) / 0.25) ** 2)) == pytest.approx(
        0.5, 1e-4
    )
    surfaces, terms = [], []
    for k, share, b in zip("12", (0.3, 0.7), radii, strict=True):
        df = dm.variablebetadf(nfw(point["mass"]), plummer(b), -1, -1)
        metal = stats.norm(
            point[f"feh_{k}"], np.hypot(0.1, point[f"feh_sigma_{k}"])
        ).pdf(feh)
        surfaces.append(share * b**2 / (b**2 + R**2) ** 2)
        terms.append(exact(df, members, point["v_sys"]) * np.nan_to_num(metal, nan=1))
    assert total == pytest.approx(
        np.log(np.average(terms, 0, surfaces)).sum(), abs=0.05
    )


def test_two_populations_have_one_beta_and_one_df(stars):
    feh = {"feh": np.linspace(-2.5, -1, MEMBERS), "feh_err": np.full(MEMBERS, 0.1)}
    priors = HELD | {"foreground": 0, "beta0_2": -2, "beta_inf_2": -2}
    options = WHERE | QUICK | {"priors": priors, "live_points": 40, "pool": 1}
    with pytest.warns(dm.AccuracyWarning):
        fit = dm.fit_stars(
            members_of(stars), **options, **feh, populations=2, max_calls=1
        )
    r, best = (
        [0.05, 1] * u.kpc,
        np.argmin(abs(fit.values["mass"] - fit.best_point["mass"])),
    )
    assert_allclose(fit.beta(r)[best], fit.best.beta(r), rtol=1e-4)
    assert (fit.beta(r, population=2) == -2).all() and (fit.beta(r) > -2).all()
    assert_allclose(fit.population_membership.sum(axis=0), 1)


def test_a_table_measures_the_light(stars, likelihood_of):
    R = np.geomspace(0.03, 2, 15)
    counts = 50 / (1 + (R / 0.25) ** 2) ** 2 + 0.3
    table = {
        "R": R * u.kpc,
        "Sigma": counts / u.arcmin**2,
        "Sigma_err": 0.02 * counts / u.arcmin**2,
    }
    priors = HELD | {"outer_slope_stars": 5, "half_light": [0.2, 0.3125] * u.kpc}
    likelihood = likelihood_of(
        stars, half_light=None, surface_density=table, priors=priors
    )
    cube = np.full((3, len(likelihood.priors.free)), 0.5)
    cube[:, likelihood.priors.free.index("half_light")] = 0.3, 0.5, 0.7
    logs = likelihood(cube)
    assert logs[1] > logs[[0, 2]].max() + 20
    assert logs[1] == pytest.approx(
        middle(likelihood_of(stars, priors=HELD))[1], abs=0.5
    )


def test_the_sky_gives_radii_and_the_perspective(stars, likelihood_of):
    centre = SkyCoord(
        359.9 * u.deg,
        58 * u.deg,
        80 * u.kpc,
        pm_ra_cosdec=0.3 * u.mas / u.yr,
        pm_dec=-0.2 * u.mas / u.yr,
        radial_velocity=200 * KM_S,
    )
    angles = np.arcsin(stars["R"] / (80 * u.kpc))
    places = centre.directional_offset_by(np.arange(angles.size) * u.rad, angles)
    table = QTable(
        {
            "RAJ2000": places.ra,
            "dec": places.dec,
            "HRV": stars["v"],
            "e_HRV": stars["v_err"],
        }
    )
    found = likelihood_of(
        table, centre=centre, proper_motion=[0.3, -0.2] * u.mas / u.yr
    ).stars
    assert_allclose(found.R, stars["R"].value, rtol=1e-9)
    along = centre.velocity.d_xyz.to_value(KM_S) @ places.cartesian.xyz.value
    assert_allclose(200 * found.cosine + found.perspective, along, rtol=1e-9)


@pytest.mark.parametrize("name", ["zhao", "nfw", "corenfw", "einasto"])
def test_a_halos_density_and_mass_agree(name):
    family = BuiltInHalo(name, 0.3)
    point = {x: float(each.at(0.4)) for x, each in family.parameters(10.0).items()}
    halo = family(point)
    mass = integrate.quad(
        lambda r: 4 * np.pi * r * r * halo.density(np.array(r)), 0, 0.4
    )[0]
    assert mass / G == pytest.approx(point["mass"], rel=1e-6)


def test_the_half_light_radius_of_hernquists_sphere():
    assert half_light_of([(1.0, Light(1, 4, 1), 2.0)]) == pytest.approx(
        2 * 1.8153, 1e-4
    )


@pytest.mark.parametrize(
    ("centre", "message"),
    [
        ((260 / 15, 58), "innermost star is .* may be in hours"),
        ((58, 260), "centre=.*then a declination"),
        ((260, -58), "centre=.*among the stars"),
        (None, "--centre DEG DEG"),
    ],
)
def test_a_centre_that_is_not_the_galaxys_is_refused(stars, centre, message):
    dec = 58 * u.deg + np.arcsin(stars["R"] / WHERE["distance"])
    table = stars | {"ra": np.full(dec.size, 260) * u.deg, "dec": dec}
    del table["R"]
    with pytest.raises(ValueError, match=message):
        dm.fit_stars(table, **WHERE, centre=centre and centre * u.deg)


def test_priors_without_a_df_are_refused_without_a_warning(stars):
    priors = HELD | {"beta0": 0.4, "beta_inf": 0.4}
    with pytest.raises(ValueError, match=r"none of .* models from the priors"):
        dm.fit_stars(stars, **WHERE, **QUICK, priors=priors, pool=1)


def test_bad_stars_are_named(stars, likelihood_of):
    bad = {name: column.copy() for name, column in stars.items()}
    bad["v"][[3, 7]], bad["v_err"][9] = [np.nan, -999] * KM_S, 0 * KM_S
    named = r"v in rows 3 \(nan km / s\), 7 \(-999 km / s\).*v_err in row 9 \(0 km"
    with pytest.raises(ValueError, match=named):
        dm.fit_stars(bad, **WHERE)
    with pytest.warns(UserWarning, match=named):
        assert likelihood_of(bad, skip_bad=True).stars.v.size == MEMBERS + OTHERS - 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distance": 80}, "distance has no unit.*2kpc on the command line"),
        ({"half_light": 0.25 * u.pc}, "innermost star is .* half-light radii"),
        ({"half_light": None}, "either half_light or a surface_density"),
        ({"half_light": -1 * u.pc}, "half_light=.* a positive Quantity"),
        ({"halo": "moore"}, "halo='moore'.*corenfw"),
        ({"halo": lambda amp: None}, "argument amp, which has no prior"),
        ({"priors": {"slope": 1}}, "'slope'.*gamma"),
        ({"priors": {"r_s": (1, 2)}}, "r_s=.*with a unit, such as kpc"),
        ({"priors": {"beta0": (0, 2)}}, "beta0=.*within -3.5 to 0.99"),
        ({"populations": 2}, "no column for feh or feh_err"),
        ({"membership": [0.5]}, "one value for each of the 100 stars"),
        ({"proper_motion": [1, 1] * u.mas / u.yr}, "needs the columns ra and dec"),
        ({"pool": "all", "priors": HELD}, "pool='all'"),
    ],
)
def test_bad_arguments_are_refused(stars, options, message):
    with pytest.raises(ValueError, match=message):
        dm.fit_stars(stars, **WHERE | options)
