"""The generalized Plummer DF, against galpy's closed forms and the direct inversion."""

import numpy as np
import pytest
from galpy import df as galpy_df
from galpy import potential as gp
from galpy.orbit import Orbit
from numpy.testing import assert_allclose
from support.science_models import LENGTH, MASS, SPEED, assert_same

import galpy_dmdf as dm

M, A = 2.3, 0.7
E = -M / A * np.array([[0.99], [0.8], [0.5], [0.2], [0.01]])
RADII = A * np.geomspace(1e-6, 1e6, 13)
# The η, β0 and β∞ of models that only this package has.
GENERAL = [(0.5, 0.3, 0.8), (1.0, 0.0, 1.0), (1.5, -0.5, -1.2), (2.0, 0.0, 0.5)]


def plummer(eta, beta0=0.0, beta_inf=0.0, **options):
    pot = dm.GeneralizedPlummerPotential(M, A, eta)
    return dm.generalizedplummerdf(pot, beta0, beta_inf, **options)


def assert_same_df(df, other):
    energy, L = np.broadcast_arrays(E, df.Lc(E) * np.array([1e-3, 0.3, 1.0]))
    integrals = energy.ravel(), L.ravel()
    assert_allclose(df(integrals), other(integrals), rtol=1e-6)


@pytest.mark.parametrize("beta", [-1.5, -0.5, 0.0, 0.3, 0.5])
def test_eta_1_is_hernquist(beta):
    hernquist = galpy_df.constantbetaHernquistdf(gp.HernquistPotential(2 * M, A), beta)
    assert_same_df(plummer(1.0, beta, beta), hernquist)


def test_eta_2_is_plummer():
    assert_same_df(plummer(2.0), galpy_df.isotropicPlummerdf(gp.PlummerPotential(M, A)))


def test_eta_2_with_radial_outskirts_is_the_osipkov_merritt_plummer_model():
    def merritt(integrals):
        # Merritt (1985, AJ 90, 1027): with r_a = a only one power of Q is left.
        energy, L = integrals
        Q = np.maximum(-energy - L**2 / (2 * A**2), 0.0) * A / M
        return 3 * np.sqrt(2) / (2 * np.pi**3) * Q**1.5 / np.sqrt(M * A**3)

    assert_same_df(plummer(2.0, 0.0, 1.0), merritt)


@pytest.mark.parametrize(("eta", "beta0", "beta_inf"), GENERAL)
def test_it_is_the_inversion_of_its_density(eta, beta0, beta_inf):
    df = plummer(eta, beta0, beta_inf)
    assert_same_df(df, dm.variablebetadf(df.pot, None, beta0, beta_inf, A, eta / 2))


@pytest.mark.parametrize(("eta", "beta0", "beta_inf"), GENERAL)
def test_veltmanns_density_with_beta_linear_in_gamma(eta, beta0, beta_inf):
    df, total = plummer(eta, beta0, beta_inf), A**eta + RADII**eta
    density = (1 + eta) * M * A**eta / (4 * np.pi * RADII ** (2 - eta))
    assert_allclose(df.pot(RADII, 0.0), -M / total ** (1 / eta), rtol=1e-12)
    assert_allclose(
        df.vmomentdensity(RADII, 0, 0), density / total ** (2 + 1 / eta), rtol=1e-8
    )
    progress = (df.density_slope(RADII) - 2 + eta) / (1 + 2 * eta)
    line = beta0 + (beta_inf - beta0) * progress
    assert_allclose(2 - df.beta(RADII), 2 - line, rtol=1e-8)


@pytest.mark.parametrize(
    ("eta", "twin"),
    [(1.0, gp.HernquistPotential(2 * M, A)), (2.0, gp.PlummerPotential(M, A))],
)
def test_orbits_in_c_follow_those_of_galpys_own_potential(eta, twin):
    times, radii = np.linspace(0.0, 20.0, 41), []
    for pot in (plummer(eta).pot, twin):
        orbit = Orbit([1.0, 0.3, 0.6, 0.1, 0.2, 0.0])
        with pytest.warns(Warning, match="Using C implementation"):
            orbit.integrate(times, pot, method="dop853_c")
        radii.append(orbit.r(times))
    assert_allclose(*radii, rtol=1e-6)


def test_a_cut_empties_only_the_least_bound_orbits():
    cut, whole = plummer(1.0, 0.0, 0.5, rmax=3 * A), plummer(1.0, 0.0, 0.5)
    expected = whole((E, 0.01)) * (E < -M / (4 * A))
    assert_allclose(cut((E, 0.01)), expected, rtol=1e-12)


def test_physical_units():
    pot = dm.GeneralizedPlummerPotential(M * MASS, A * LENGTH, 1.5, ro=8.0, vo=220.0)
    df = dm.generalizedplummerdf(pot, 0.1, 0.6)
    found = df((-(SPEED**2), 0.2 * LENGTH * SPEED), quantity=True)
    expected = plummer(1.5, 0.1, 0.6)((-1.0, 0.2))
    assert_same(found, expected * MASS / (LENGTH * SPEED) ** 3)


def test_a_centre_too_radial_for_its_cusp_is_refused():
    with pytest.raises(dm.NegativeDFError, match=r"slope 1 is below 2 beta0 = 1\.2"):
        plummer(1.0, 0.6, 0.6)


def test_another_potential_is_refused():
    with pytest.raises(TypeError, match="need a GeneralizedPlummerPotential"):
        dm.generalizedplummerdf(gp.NFWPotential())
