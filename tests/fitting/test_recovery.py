"""The true model comes back from measured profiles, and a wrong one does not fit."""

import numpy as np
import pytest
from galpy import df as galpy_df
from galpy import potential as gp
from scipy.integrate import quad

from galpy_dmdf import AccuracyWarning
from galpy_dmdf.data import fit_profile, potential_from_density

ALL_FOUR = ("beta0", "beta_inf", "ra", "delta")
RADII = np.geomspace(0.1, 20.0, 30)
CLEAN = np.geomspace(0.02, 60.0, 50)


def rms(x):
    return np.sqrt(np.mean(np.square(x)))


def orbits(pot):
    """Energies and angular momenta of moderately eccentric orbits at `RADII`."""
    speed = np.sqrt(0.5) * pot.vcirc(RADII)
    return pot(RADII, 0 * RADII) + speed**2 / 2, 0.7 * RADII * speed


def test_the_model_comes_back_from_noisy_particles(measure, hernquist, truth, rho):
    fits = [fit_profile(measure(seed), hernquist, free=ALL_FOUR) for seed in range(3)]
    points = orbits(hernquist)
    # The first two are well below the 5% noise of a single value.
    assert rms([df.vmomentdensity(RADII, 0, 0) / rho(RADII) - 1 for df in fits]) < 0.03
    assert rms([df.sigmar(RADII) / truth.sigmar(RADII) - 1 for df in fits]) < 0.03
    assert rms([df.beta(RADII) - truth.beta(RADII) for df in fits]) < 0.08
    assert rms([df(points) / truth(points) - 1 for df in fits]) < 0.08
    assert all(abs(df.chi2 - df.dof) < 3 * np.sqrt(2 * df.dof) for df in fits)


@pytest.mark.parametrize(
    "names", [("density", "sigma_r"), ("surface_density", "sigma_los")]
)
def test_the_anisotropy_comes_back_within_its_errors(
    names, measure, hernquist, anisotropy
):
    df = fit_profile(measure(3, names), hernquist, ra=1.5, delta=0.7, free=ALL_FOUR[:2])
    assert set(df.parameter_errors) == {"beta0", "beta_inf"}
    for name, error in df.parameter_errors.items():
        assert abs(getattr(df, name) - anisotropy[name]) < 3 * error < 0.3
    assert (df.ra, df.delta) == (1.5, 0.7)


@pytest.mark.parametrize("start", [{"beta0": 0.3, "beta_inf": -0.3}, {"ra": 1e3}])
def test_exact_profiles_give_all_four_parameters(
    start, hernquist, truth, anisotropy, rho
):
    table = {"r": CLEAN, "density": rho(CLEAN), "sigma_los": truth.sigma_los(CLEAN)}
    df = fit_profile(table, hernquist, **start, free=ALL_FOUR)
    for name, value in anisotropy.items():
        assert getattr(df, name) == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("wrong", ["anisotropy", "potential"])
def test_a_wrong_model_is_reported(wrong, measure, hernquist, anisotropy):
    heavier = gp.HernquistPotential(amp=2.6, a=1.0)
    pot, betas = (hernquist, {}) if wrong == "anisotropy" else (heavier, anisotropy)
    with pytest.warns(AccuracyWarning, match="the fit is poor .chi2 is"):
        df = fit_profile(measure(0), pot, **betas)
    assert df.chi2 > 2.5 * df.dof


def test_errors_set_the_weight_of_a_row(hernquist, rho):
    spoilt = np.arange(CLEAN.size) % 5 == 2
    density = rho(CLEAN) * np.where(spoilt, 1.5, 1.0)
    misses = {}
    for trusted, errors in (("right", (0.5, 0.005)), ("wrong", (0.005, 0.5))):
        errors = density * np.where(spoilt, *errors)
        df = fit_profile({"r": CLEAN, "rho": density, "rho_err": errors}, hernquist)
        misses[trusted] = np.mean(df.vmomentdensity(RADII, 0, 0) / rho(RADII)) - 1
    assert abs(misses["right"]) < 0.002
    assert misses["wrong"] == pytest.approx(0.5, abs=0.01)


def test_larger_errors_lower_chi2_and_widen_the_parameters(
    measure, hernquist, anisotropy
):
    fits, table = [], measure(4, ("density", "sigma_r"))
    for factor in (2, 4):
        scaled = {k: v * (factor if "err" in k else 1) for k, v in table.items()}
        fits.append(fit_profile(scaled, hernquist, **anisotropy, free="beta_inf"))
    narrow, wide = (df.parameter_errors["beta_inf"] for df in fits)
    assert wide / narrow == pytest.approx(2, rel=0.1)
    assert fits[0].chi2 / fits[1].chi2 == pytest.approx(4, rel=0.2)


def test_residuals_are_those_of_the_public_methods(measure, hernquist, anisotropy):
    table = measure(5)
    del table["sigma_r_err"]
    df, r = fit_profile(table, hernquist, **anisotropy), table["r"]
    model = {
        "density": df.vmomentdensity(r, 0, 0),
        "sigma_r": df.sigmar(r),
        "surface_density": df.surface_density(r),
        "sigma_los": df.sigma_los(r),
    }
    expected = {
        name: (table[name] - values) / table.get(f"{name}_err", table[name])
        for name, values in model.items()
    }
    for name, residuals in expected.items():
        np.testing.assert_allclose(df.residuals[name], residuals, rtol=1e-6)
    assert df.chi2 == pytest.approx(np.sum(np.square(list(expected.values()))))


@pytest.mark.parametrize(
    ("exact", "betas"),
    [
        (galpy_df.isotropicHernquistdf, {}),
        (
            lambda pot: galpy_df.constantbetaHernquistdf(pot, beta=-0.7),
            {"beta0": -0.7, "beta_inf": -0.7},
        ),
        (
            lambda pot: galpy_df.osipkovmerrittHernquistdf(pot, ra=2.0),
            {"beta_inf": 1.0, "ra": 2.0, "delta": 1.0},
        ),
    ],
)
def test_a_clean_density_gives_galpys_closed_forms(exact, betas, hernquist, rho):
    df = fit_profile({"r": CLEAN, "density": rho(CLEAN)}, hernquist, **betas)
    E, L = orbits(hernquist)
    # A larger L would probe, through E + L² / 2r_a², orbits beyond the data.
    L = np.minimum(L, 0.25)
    np.testing.assert_allclose(df((E, L)), exact(hernquist)((E, L)), rtol=1e-5)


@pytest.mark.parametrize(
    "pot",
    [
        gp.KeplerPotential(1.0),
        gp.JaffePotential(1.0, 2.0) + gp.KeplerPotential(0.05),
        gp.LogarithmicHaloPotential(1.0),
        gp.PlummerPotential(1.0, 3.0),
    ],
    ids=["point mass", "bottomless sum", "no bottom and no top", "core"],
)
def test_a_tracer_in_any_well_obeys_the_jeans_equation(pot, rho):
    beta = -0.25
    df = fit_profile({"r": CLEAN, "rho": rho(CLEAN)}, pot, beta0=beta, beta_inf=beta)
    for r in (0.1, 1.0, 5.0):
        pressure = quad(
            lambda x: -(x ** (2 * beta)) * rho(x) * pot.Rforce(x, 0.0), r, np.inf
        )[0]
        expected = np.sqrt(pressure / (r ** (2 * beta) * rho(r)))
        assert df.sigmar(r) == pytest.approx(expected, rel=1e-4)


def test_dispersions_alone_give_the_shape_and_unit_mass(
    hernquist, truth, anisotropy, rho
):
    r = np.geomspace(0.01, 1e4, 60)
    df = fit_profile({"r": r, "sigma_r": truth.sigmar(r)}, hernquist, **anisotropy)
    with pytest.warns(AccuracyWarning, match="extrapolated"):
        assert df.total_mass() == pytest.approx(1.0, rel=1e-8)
    np.testing.assert_allclose(df.vmomentdensity(RADII, 0, 0), rho(RADII), rtol=1e-3)


@pytest.mark.parametrize("name", ["density", "surface_density"])
def test_a_noisy_density_alone_gives_a_self_consistent_model(
    name, measure, hernquist, anisotropy
):
    df = fit_profile(measure(6, [name]), **anisotropy)
    assert rms(df.pot.vcirc(RADII) / hernquist.vcirc(RADII) - 1) < 0.025
    np.testing.assert_allclose(
        df.pot.dens(RADII, 0.0), df.vmomentdensity(RADII, 0, 0), rtol=1e-8
    )


def test_a_clean_core_gives_plummers_potential():
    plummer = gp.PlummerPotential(1.0, 1.0)
    pot = potential_from_density({"r": CLEAN, "rho": plummer.dens(CLEAN, 0 * CLEAN)})
    r = np.geomspace(1e-3, 1e3, 13)
    np.testing.assert_allclose(pot(r, 0 * r), plummer(r, 0 * r), rtol=1e-5)
    np.testing.assert_allclose(pot.vcirc(r), plummer.vcirc(r), rtol=1e-3)
