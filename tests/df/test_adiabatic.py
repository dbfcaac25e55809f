"""Adiabatic responses: against AGAMA's values, closed forms, and the actions."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from galpy import potential as gp
from galpy.actionAngle import actionAngleSpherical
from numpy.testing import assert_allclose
from support.reference import read_csv

import galpy_dmdf as dm
from galpy_dmdf.numerics.response import as_mixture, contraction

HERNQUIST, BULGE = gp.HernquistPotential(2.0), gp.HernquistPotential(0.2, 0.1)
HOLE = gp.KeplerPotential(1e-3)
RADII = np.geomspace(1e-5, 100, 8)


@pytest.fixture(scope="module")
def halo():
    return dm.variablebetadf(HERNQUIST, beta0=0.3, beta_inf=0.3)


@pytest.fixture(scope="module")
def contracted(halo):
    return dm.adiabaticdf(halo, BULGE)


def mass_of(pot, r):
    return -(r**2) * pot.Rforce(r, 0 * r)


def assert_same(df, expected, rtol):
    for name in ("enclosed_mass", "sigmar", "sigmat"):
        assert_allclose(getattr(df, name)(RADII), getattr(expected, name)(RADII), rtol)


@pytest.mark.parametrize("beta", [0.0, 0.3])
def test_reference_values(beta, contracted):
    df = contracted if beta else dm.adiabaticdf(dm.variablebetadf(HERNQUIST), BULGE)
    rows = read_csv("adiabatic.csv")
    rows = rows[rows["initial_beta"] == beta]
    assert_allclose(df.enclosed_mass(rows["r"]), rows["mass"], rtol=5e-4)
    assert_allclose(df.sigmar(rows["r"]), rows["sigma_r"], rtol=5e-4)
    assert_allclose(1 - df.beta(rows["r"]), 1 - rows["beta"], rtol=5e-4)
    assert_allclose(df.enclosed_mass(np.inf), 1.0, rtol=1e-6)


def test_it_is_self_consistent(contracted):
    own = contracted.enclosed_mass(RADII)
    assert_allclose(mass_of(contracted.denspot, RADII), own, rtol=1e-5)
    assert_allclose(mass_of(contracted.pot, RADII), own + mass_of(BULGE, RADII), 1e-5)


def test_f_is_the_same_function_of_galpys_actions(halo, contracted):
    R, vR, vT = 0.4, 0.5, 0.3
    action = actionAngleSpherical(pot=contracted.pot)(R, vR, vT, 0.0, 0.0)[0]
    # The old orbits that pass the same radius with the same L.
    speeds, zero = np.linspace(0.3, 0.7, 9), np.zeros(9)
    old = actionAngleSpherical(pot=HERNQUIST)(R + zero, speeds, vT + zero, zero, zero)
    logs = np.polynomial.Polynomial.fit(old[0], np.log(halo(R, speeds, vT, 0, 0)), 8)
    assert old[0][0] < action[0] < old[0][-1]
    assert_allclose(contracted(R, vR, vT, 0, 0), np.exp(logs(action)), rtol=1e-4)


def test_taking_the_mass_away_gives_the_old_df(halo, contracted):
    again = dm.adiabaticdf(contracted, -1 * BULGE)
    assert again.pot is again.denspot
    assert_same(again, halo, 2e-5)
    assert_allclose(again((-0.4, 0.1)), halo((-0.4, 0.1)), rtol=2e-5)


@pytest.mark.parametrize("gamma", [0.5, 1.0, 1.5])
def test_a_black_hole_grows_a_spike(gamma):
    cusp = dm.variablebetadf(gp.DehnenSphericalPotential(alpha=gamma))
    slopes = dm.adiabaticdf(cusp, HOLE).density_slope(np.geomspace(1e-13, 1e-8, 6))
    assert_allclose(slopes, (9 - 2 * gamma) / (4 - gamma), rtol=2e-3)


def test_a_core_gets_a_shallow_spike_and_loses_it_again():
    core = dm.variablebetadf(gp.PlummerPotential())
    spike = dm.adiabaticdf(core, HOLE)
    assert_allclose(spike.density_slope(1e-9), 1.5, rtol=1e-4)
    assert_same(dm.adiabaticdf(spike, -1 * HOLE), core, 2e-5)


def test_tracers_of_a_point_mass_shrink_in_proportion():
    # J_r + L = GM / sqrt(-2E), so every orbit keeps its shape.
    point = gp.KeplerPotential(1.0)
    stars = dm.variablebetadf(point, gp.JaffePotential(), beta_inf=0.4)
    df = dm.adiabaticdf(stars, 3 * point)
    assert not df.self_gravity
    assert_allclose(df.enclosed_mass(RADII / 4), stars.enclosed_mass(RADII), 1e-5)
    assert_allclose(df.sigmar(RADII / 4), 4 * stars.sigmar(RADII), rtol=1e-5)


def test_a_disc_acts_by_its_average_and_units_are_kept():
    scales = {"ro": 8.0, "vo": 200.0}
    halo = dm.variablebetadf(gp.HernquistPotential(2.0, **scales))
    disc = gp.MiyamotoNagaiPotential(5e9 * u.Msun, 2 * u.kpc, 0.3 * u.kpc, **scales)
    df = dm.adiabaticdf(halo, disc)
    others = df.pot.mass(0.5) - df.denspot.mass(0.5)
    assert_allclose(others, dm.spherical_average(disc).mass(0.5), rtol=1e-8)
    assert df.enclosed_mass(4 * u.kpc) > 1.1 * halo.enclosed_mass(4 * u.kpc)
    again = dm.adiabaticdf(pickle.loads(pickle.dumps(df)), -1 * disc)
    assert_same(again, halo, 2e-5)
    with pytest.raises(RuntimeError, match="ro=8 but add has ro=9"):
        dm.adiabaticdf(halo, gp.KeplerPotential(ro=9.0))


def test_each_term_of_a_sum_keeps_its_mass(halo):
    df = dm.adiabaticdf(0.25 * halo + 0.75 * dm.variablebetadf(HERNQUIST), BULGE)
    masses = [weight * term.moments.mass.total for weight, term in df.model.terms]
    assert_allclose(masses, [0.25, 0.75], rtol=1e-6)
    assert_allclose(mass_of(df.denspot, RADII), df.enclosed_mass(RADII), rtol=1e-5)


def test_a_fit_still_warns_beyond_its_data():
    r = np.geomspace(0.03, 30, 25)
    fit = dm.fit_profile({"r": r, "density": HERNQUIST.dens(r, 0 * r)})
    df = dm.adiabaticdf(fit, BULGE)
    assert_allclose(df.enclosed_mass(1.0), 0.317662, rtol=5e-4)
    with pytest.warns(dm.AccuracyWarning, match="extrapolated"):
        df.sigmar(1e-3)


def test_a_failure_to_converge_is_an_error(halo, monkeypatch):
    monkeypatch.setattr(contraction, "_MOST_STEPS", 2)
    with pytest.raises(RuntimeError, match=r"did not converge.* near r="):
        dm.adiabaticdf(halo, BULGE)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (-1 * BULGE, "add takes away more mass"),
        (0.1, "add=0.1"),
        (gp.DehnenSmoothWrapperPotential(pot=BULGE), "add holds .* changes with time"),
    ],
)
def test_bad_input_is_named(halo, add, message):
    with pytest.raises(ValueError, match=message):
        dm.adiabaticdf(halo, add)


def test_a_contracted_halo_cannot_be_lowered(contracted):
    with pytest.raises(TypeError, match="lower a halo before it contracts"):
        dm.lowereddf(contracted, rt=5.0)


def test_a_mixture_stands_in_for_it_around_a_disc(contracted):
    mixture = as_mixture(contracted.model)
    assert not mixture.negative_radii.size
    df = dm.mixturedf(mixture)
    assert_allclose(df.enclosed_mass(RADII), contracted.enclosed_mass(RADII), 1e-7)
    assert_allclose(df.beta(RADII), contracted.beta(RADII), atol=2e-3)
    assert_allclose(df.sigmar(RADII), contracted.sigmar(RADII), rtol=2e-3)


def test_an_osipkov_merritt_model_keeps_its_mass():
    halo = dm.variablebetadf(HERNQUIST, beta_inf=1, delta=1, ra=3.0)
    with pytest.warns(dm.AccuracyWarning, match="moments are good only"):
        df = dm.adiabaticdf(halo, 10 * HOLE)
    assert_allclose(df.model.moments.mass.total, 1.0, rtol=1e-5)
    assert_allclose(df.enclosed_mass(RADII), mass_of(df.denspot, RADII), rtol=1e-4)


def test_an_f_that_rises_on_ever_more_radial_orbits_has_a_density():
    # The least fall that β∞ = 1 allows: on radial orbits F grows nearly as 1/E.
    pot = gp.NFWPotential()
    halo = dm.variablebetadf(pot, beta0=-0.5, beta_inf=1, ra=60.0, delta=0.72)
    df = dm.adiabaticdf(halo, HOLE)
    assert_allclose(df.enclosed_mass(RADII), mass_of(df.denspot, RADII), rtol=1e-5)
    assert_allclose(df.dens(1e3), pot.dens(1e3, 0), rtol=1e-3)


def test_a_steep_taper_is_followed_to_its_end():
    shape = dm.DehnenMcLaughlinPotential()
    pot = dm.DensityPotential(lambda r: shape.dens(r, 0 * r) * np.exp(-((r / 14) ** 6)))
    halo = dm.variablebetadf(pot, beta_inf=0.5, delta=2 / 9)
    df = dm.adiabaticdf(halo, gp.HernquistPotential(0.006, 0.05))
    assert_allclose(df.enclosed_mass(20.0), halo.total_mass(), rtol=1e-5)
