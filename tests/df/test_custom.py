"""The DF of a user's function, against closed forms, galpy, Jeans and its samples."""

import json
import math
import pickle

import numpy as np
import pytest
from astropy import units as u
from galpy import df as gdf
from galpy import potential as gp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import dblquad, quad
from support.samples import MOST_SIGMAS, count_sigmas, moment_sigmas, spherical
from support.sweep_custom import ORDERS, Cuddeford, custom, moment_error

import galpy_dmdf as dm

HERNQUIST, PLUMMER = gp.HernquistPotential(2.0), gp.PlummerPotential(1.0, 1.0)
SPIKE = HERNQUIST + gp.KeplerPotential(1e-3)
RADII = np.array([1e-4, 0.03, 1.0, 3.9])


def michie(E, L):
    return np.maximum(np.expm1((-0.2 - E) / 0.1), 0) * np.exp(-(L**2) / 0.02)


@pytest.fixture(scope="module")
def cluster():
    return dm.customdf(HERNQUIST, michie)


@pytest.mark.parametrize(
    ("pot", "terms"),
    [
        pytest.param(PLUMMER, [Cuddeford(0, 3.5)], id="polytrope"),
        pytest.param(HERNQUIST, [Cuddeford(0.9, 2)], id="very radial"),
        pytest.param(PLUMMER, [Cuddeford(-4, 9)], id="very tangential"),
        pytest.param(HERNQUIST, [Cuddeford(0, 0, -0.2)], id="a jump at the end"),
        pytest.param(HERNQUIST, [Cuddeford(0, -0.5, -0.2)], id="infinite at the end"),
        pytest.param(HERNQUIST, [Cuddeford(0.2, 0.5, 0, 2.0)], id="Cuddeford"),
        pytest.param(PLUMMER, [Cuddeford(0, 1, -0.2, 0.3)], id="a line and an edge"),
        pytest.param(SPIKE, [Cuddeford(0, 0.25, -0.1)], id="a spike"),
        pytest.param(
            HERNQUIST, [Cuddeford(0, 2), Cuddeford(0, 0, -0.43)], id="a jump within"
        ),
        pytest.param(
            HERNQUIST, [Cuddeford(0, 2), Cuddeford(0, 1, -0.43)], id="a kink within"
        ),
        pytest.param(
            HERNQUIST, [Cuddeford(0.4, 3), Cuddeford(-1, 5)], id="two populations"
        ),
    ],
)
def test_moments_are_the_closed_forms(pot, terms):
    df = dm.customdf(pot, lambda E, L: sum(term(E, L) for term in terms))
    assert moment_error(df, terms, RADII) < 1e-5
    E, L = np.array([-0.6, -0.4, -0.25, -0.1]), 0.05
    assert_allclose(df((E, L)), sum(term(E, L) for term in terms), rtol=1e-5)


@pytest.mark.parametrize(
    "theirs",
    [
        gdf.isotropicHernquistdf(HERNQUIST),
        gdf.constantbetaHernquistdf(HERNQUIST, beta=0.3),
        gdf.osipkovmerrittHernquistdf(HERNQUIST, ra=2.0),
    ],
    ids=lambda df: type(df).__name__,
)
def test_galpys_own_dfs_give_back_their_density(theirs):
    df, r = dm.customdf(HERNQUIST, theirs), np.geomspace(1e-5, 1e4, 7)
    assert_allclose(df.dens(r), HERNQUIST.dens(r, 0), rtol=1e-5)
    assert_allclose(df.beta(2.0), theirs.beta(2.0), atol=1e-5)
    assert_allclose(df.total_mass(), 1.0, rtol=1e-5)


def test_an_isothermal_sphere_in_a_potential_with_no_top():
    pot = gp.LogarithmicHaloPotential(core=0.5)
    df = dm.customdf(pot, lambda E, L: np.exp(-4 * E))
    assert_allclose(df.sigmar(RADII), 0.5, rtol=1e-5)
    expected = (np.pi / 2) ** 1.5 * np.exp(-4 * pot(RADII, 0))
    assert_allclose(df.dens(RADII), expected, rtol=1e-5)


def test_michie_model_is_its_double_integral(cluster):
    def integrand(theta, v):
        F = michie(HERNQUIST(1.0, 0) + v * v / 2, v * np.sin(theta))
        return 4 * np.pi * F * v * v * np.sin(theta)

    expected = dblquad(integrand, 0, np.sqrt(0.6), 0, np.pi / 2, epsrel=1e-8)[0]
    assert_allclose(cluster.dens(1.0), expected, rtol=1e-5)
    assert cluster.dens(4.001) == 0 < cluster.dens(3.999)


def test_michie_model_obeys_the_jeans_equation(cluster):
    r, h = np.array([0.01, 0.5, 3.0]), 1e-4
    inner, outer = (cluster.vmomentdensity(r * np.exp(k), 2, 0) for k in (-h, h))
    left = (np.log(outer / inner) / (2 * h) + 2 * cluster.beta(r)) * cluster.sigmar(
        r
    ) ** 2
    assert_allclose(left, -(HERNQUIST.vcirc(r) ** 2), rtol=2e-5)


def test_projections_and_distributions_are_those_of_the_mixture():
    exact = dm.variablebetadf(HERNQUIST, beta0=0.1, beta_inf=0.6, ra=1.0)
    df = dm.customdf(HERNQUIST, exact)
    for name, arguments in {
        "sigma_los": (0.7,),
        "kurtosis_los": (0.7,),
        "los_distribution": (0.7, 0.3),
        "vtheta_distribution": (30.0, 0.05),
        "dMdE": (-0.3,),
        "fE": (-0.3,),
    }.items():
        found, expected = (getattr(each, name)(*arguments) for each in (df, exact))
        assert_allclose(found, expected, rtol=3e-5, err_msg=name)


def test_samples_follow_the_df_and_not_another(cluster):
    r, vr, vt2 = spherical(*cluster.sample_cartesian(100_000, rng=1))
    assert count_sigmas(cluster.enclosed_mass(r) / cluster.total_mass()) < MOST_SIGMAS
    assert moment_sigmas(cluster, r, vr, vt2, ORDERS[1:4]) < MOST_SIGMAS
    assert ((vr**2 + vt2) / 2 + HERNQUIST(r, 0) < -0.2).all()
    other = dm.customdf(HERNQUIST, lambda E, L: michie(E, 1.04 * L))
    assert moment_sigmas(other, r, vr, vt2, ORDERS[1:4]) > MOST_SIGMAS


def test_pickles_and_data_hold_the_table_and_no_code():
    df = dm.customdf(HERNQUIST, lambda E, L: michie(E, L), ro=9.0, vo=200.0)
    text = json.dumps(df.model.to_data(), allow_nan=False)
    copies = (
        pickle.loads(pickle.dumps(df)),
        dm.mixturedf(dm.Model.from_data(json.loads(text)), ro=9.0, vo=200.0),
    )
    for copy in copies:
        assert copy.sigmar(1.0) == df.sigmar(1.0)
        assert_array_equal(copy.sample(n=5, rng=1).vxvv, df.sample(n=5, rng=1).vxvv)


def test_a_rescaled_model_is_the_same_in_other_units():
    model = dm.customdf(HERNQUIST, Cuddeford(0.2, 1.5, -0.1, 2.0)).model
    df, scaled = dm.mixturedf(model), dm.mixturedf(model.rescaled(7.0, 3.0))
    assert_allclose(scaled.sigmat(7 * RADII), 3 * df.sigmat(RADII), rtol=1e-7)
    assert_allclose(scaled.total_mass(), 63 * df.total_mass(), rtol=1e-7)


def test_f_is_asked_only_about_orbits_that_exist():
    def F(E, L):
        s = dm.variablebetadf(PLUMMER).model.potential.circular_s_of_l(L)
        r = np.exp(s)
        least = PLUMMER(r, 0) + (L / r) ** 2 / 2
        assert ((E < 0) & (E > -1) & (L > 0) & (least - 1e-15 <= E)).all()
        return (-E) ** 3.5

    assert_allclose(dm.customdf(PLUMMER, F).sigmar(0.0), 6**-0.5, rtol=1e-5)


def test_rmax_cuts_f_even_in_a_potential_without_ends():
    pot = gp.PowerSphericalPotential(alpha=1.0)
    df = dm.customdf(pot, lambda E, L: 1.0, rmax=4.0)
    assert moment_error(df, [Cuddeford(0, 0, pot(4.0, 0))], RADII) < 1e-5


def test_a_curved_end_is_warned_of_and_is_as_good_as_the_warning_says():
    def cone(E, L):
        return np.maximum(-0.2 - E, 0) ** 2 * np.maximum(1 - 0.1 / L, 0) ** 2

    with pytest.warns(dm.AccuracyWarning, match="good only to about .* near r="):
        df = dm.customdf(HERNQUIST, cone)

    def at_speed(v):
        def integrand(theta):
            return cone(v * v / 2 - 0.5, v * np.sin(theta)) * np.sin(theta)

        return 4 * np.pi * v * v * quad(integrand, np.arcsin(0.1 / v), np.pi / 2)[0]

    error = abs(df.dens(1.0) / quad(at_speed, 0.1, np.sqrt(0.6))[0] - 1)
    assert error < df.model.bulk_error[0] < 1e-2


def test_a_halo_whose_mass_grows_as_a_logarithm_has_no_total():
    pot = gp.NFWPotential()
    df = dm.customdf(pot, dm.variablebetadf(pot))
    assert_allclose(df.enclosed_mass(1e9), pot.mass(1e9), rtol=1e-5)
    assert df.total_mass() == np.inf
    with pytest.raises(ValueError, match="infinite mass"):
        df.sample(n=1)


def test_a_sharp_taper_is_followed_to_its_end():
    def F(E, L):
        return E**2 * np.exp(-((0.05 / E) ** 8))

    def density(r):
        psi = 1 / (1 + r)
        return (
            4
            * np.pi
            * quad(lambda e: F(e, 0) * np.sqrt(2 * (psi - e)), 0.02, psi, epsabs=0)[0]
        )

    df, r = dm.customdf(HERNQUIST, F), np.array([10.0, 20.0, 30.0])
    assert_allclose(df.dens(r), [density(x) for x in r], rtol=1e-5)
    assert_allclose(df.total_mass(), df.enclosed_mass(30.0), rtol=1e-12)


def test_a_narrow_peak_in_energy_is_held():
    def F(E, L):
        return np.exp(-((E + 0.4) ** 2) / 2e-4)

    df = dm.customdf(HERNQUIST, F)
    for r in (0.01, 1.0, 1.5):
        Phi = HERNQUIST(r, 0)
        expected = quad(
            lambda E, Phi: F(E, 0) * np.sqrt(2 * (E - Phi)),
            max(Phi, -0.5),
            -0.3,
            (Phi,),
        )[0]
        assert_allclose(df.dens(r), 4 * np.pi * expected, rtol=1e-5)
    assert_allclose(
        df.speed_distribution(1.0, 0.45),
        4 * np.pi * 0.45**2 * F(0.45**2 / 2 - 0.5, 0) / df.dens(1.0),
        rtol=1e-5,
    )
    r, vr, vt2 = spherical(*df.sample_cartesian(20_000, rng=1))
    assert moment_sigmas(df, r, vr, vt2, ORDERS[1:3]) < MOST_SIGMAS


def test_line_profiles_warn_of_a_jump_within_f_but_not_of_a_kink():
    jump, kink = (
        dm.customdf(HERNQUIST, lambda E, L, p=p: E * E + Cuddeford(0, p, -0.43)(E, L))
        for p in (0, 1)
    )
    with pytest.warns(dm.AccuracyWarning, match="line profiles.* jumps"):
        jump.los_distribution(0.5, 0.4)
    assert kink.los_distribution(0.5, 0.4) > 0


def test_radii_beyond_a_functions_digits_are_warned_of():
    df = dm.customdf(HERNQUIST, gdf.isotropicHernquistdf(HERNQUIST))
    with pytest.warns(dm.AccuracyWarning, match="extrapolated"):
        df.dens(1e12)


@pytest.mark.parametrize(
    ("F", "message"),
    [
        (lambda E, L: np.expm1(-0.2 - E), r"F=-.* at E=-0\.1.*, L=.*np\.where"),
        (lambda E, L: (-0.2 - E) ** 1.5, r"F=nan at E=-0\.1"),
        (lambda E, L: E**2 * (1 - 3 * L), r"F=-.* at E=.*, L=0\.[3-9]"),
        (lambda E, L: np.where(E > 0, 1.0, 0.0), "zero for every bound .* -1 and 0"),
        (lambda E, L: E**2 / L**2, r"L\^-2 .* diverges"),
        (lambda E, L: E**-2, "least bound .* density diverges"),
        (lambda E, L: E**2 / (E + 1) ** 6, "mass at the centre diverges"),
        (lambda E, L: E**2 / (E + 0.43) ** 2, "pole near E=-0.4(3|29)"),
        (lambda E, L: E**2 / np.abs(E + 0.43), "pole near E=-0.4(3|29)"),
        (lambda E, L: math.exp(-E), "failed on arrays .*np.vectorize"),
        (lambda E, L: -E if E < 0 else 0.0, "failed on arrays .*np.where"),
        (lambda E, L: np.max(-E), "depends on the others"),
        (lambda E: -E, r"need a function F\(E, L\)"),
        (lambda E, L: -E * u.Msun, "plain real numbers"),
        (lambda E, L: None, "plain real numbers"),
        (3.0, "F=3.0 is not allowed"),
    ],
)
def test_a_bad_function_is_refused_with_its_place(F, message):
    with pytest.raises(ValueError, match=message):
        dm.customdf(HERNQUIST, F)


def test_two_powers_that_diverge_at_the_edge_are_followed_closely():
    terms = [Cuddeford(0, -0.34, -0.2), Cuddeford(-0.18, -0.47, -0.2)]
    df = dm.customdf(HERNQUIST, lambda E, L: sum(term(E, L) for term in terms))
    assert moment_error(df, terms, np.array([1.0, 3.996])) < 1e-5


def test_an_l_above_the_circular_orbits_is_warned_of(cluster):
    E = HERNQUIST(1.0, 0) + HERNQUIST.vcirc(1.0) ** 2 / 2
    L = HERNQUIST.vcirc(1.0)
    for df in (cluster, cluster + dm.variablebetadf(HERNQUIST)):
        assert df((E, L)) > 0
        with pytest.warns(
            dm.AccuracyWarning, match="no orbit has E=-0.375 and L=0.505"
        ):
            df((E, [0.1, 1.01 * L]))
    # A power of L is held exactly, and so goes on as a mixture's formula does.
    power = Cuddeford(0.2, 2)
    assert_allclose(dm.customdf(HERNQUIST, power)((E, 2 * L)), power(E, 2 * L), 1e-5)


@pytest.mark.parametrize("seed", [2, 10, 14, 200141])
def test_a_random_function_is_right(seed):
    assert custom(seed)[1] < 1
