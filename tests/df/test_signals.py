"""J, D and η against closed forms and samples, for each kind of DF."""

import numpy as np
import pytest
from astropy import constants
from astropy import units as u
from galpy import potential as gp
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.special import erf

import galpy_dmdf as dm
from galpy_dmdf.numerics import pair_density

SCALES = {"ro": 1.0, "vo": 30.0}
KM_S = u.km / u.s
HERNQUIST, PLUMMER = gp.HernquistPotential(2.0), gp.PlummerPotential(1.0, 1.0)
# The natural unit of density, as an energy per volume.
DENSITY = (30 * KM_S / u.kpc) ** 2 / constants.G * constants.c**2
KINDS = {
    "radial": lambda: dm.variablebetadf(HERNQUIST, None, 0.3, 0.8, 1.0, **SCALES),
    "Osipkov-Merritt": lambda: dm.variablebetadf(
        HERNQUIST, None, 0, 1, 0.5, 1, **SCALES
    ),
    "tangential": lambda: dm.variablebetadf(PLUMMER, None, -1.5, -1.5, **SCALES),
    "cut": lambda: dm.variablebetadf(
        HERNQUIST, beta_inf=0.5, ra=1.0, rmax=5.0, **SCALES
    ),
    "table": lambda: dm.customdf(
        HERNQUIST, lambda E, L: (-E) ** 3 * np.exp(-4 * L * L), **SCALES
    ),
}


@pytest.fixture(scope="module")
def maxwellian():
    """Its density falls as r^−4, and σ = 1/2 everywhere."""
    pot = gp.LogarithmicHaloPotential(core=1.0)
    return dm.customdf(pot, lambda E, L: np.exp(-4 * E), **SCALES)


def velocities(df, R, n=400_000):
    return np.array(df.sample(R=R, z=0.0, n=n, rng=1, return_orbit=False))[[1, 2, 4]].T


def agrees(value, draws):
    return abs(value - draws.mean()) < 4 * draws.std() / np.sqrt(draws.size)


def test_a_plummer_sphere_from_afar_has_the_closed_forms():
    df, d, angle = dm.variablebetadf(PLUMMER, **SCALES), 1e4, 2e-4
    x = 1 + (d * angle) ** 2
    J = 45 / 1024 * (1 - x**-3.5) / d**2 * DENSITY**2 * u.kpc
    assert_allclose(df.j_factor(d, angle), J.to("GeV2/cm5"), rtol=1e-6)
    D = (1 - 1 / x) / d**2 * DENSITY * u.kpc
    found = df.d_factor(10 * u.Mpc, (angle * u.rad).to(u.arcsec))
    assert found.unit == u.GeV / u.cm**2
    assert_allclose(found, D.to("GeV/cm2"), rtol=1e-6)


@pytest.mark.parametrize(
    ("power", "mean"), [(-1, 1 / np.sqrt(np.pi)), (2, 6.0), (4, 60.0)]
)
def test_a_maxwellian_scales_j_by_a_power_of_its_dispersion(maxwellian, power, mean):
    sigma = (15 * KM_S / constants.c).to_value(u.one)
    cone = [0.5, 20.0], [[0.1], [np.pi]]
    ratio = maxwellian.j_factor(*cone, power) / maxwellian.j_factor(*cone)
    assert_allclose(ratio, np.full((2, 2), mean * sigma**power), rtol=1e-5)


def test_a_maxwellian_has_the_eta_of_the_standard_halo(maxwellian):
    v_min, v_lab = np.linspace(0.0, 2.5, 6), 0.7
    expected = erf(np.sqrt(2) * (v_min + v_lab)) - erf(np.sqrt(2) * (v_min - v_lab))
    where = maxwellian._ro * u.kpc, 30 * v_min * KM_S, 30 * v_lab * KM_S
    found = maxwellian.mean_inverse_speed(*where, quantity=True)
    assert found.unit == 1 / KM_S
    assert_allclose(30 * found.value, expected / (2 * v_lab), rtol=1e-5)
    at_rest = maxwellian.mean_inverse_speed(1.0, v_min, 0.0, use_physical=False)
    assert_allclose(at_rest, np.sqrt(8 / np.pi) * np.exp(-2 * v_min**2), rtol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_eta_is_that_of_a_sample(kind):
    df = KINDS[kind]()
    v = velocities(df, 1.0)
    for lab, v_min in (([0.0, 0.4, 0.0], 0.1), ([0.3, 0.2, -0.1], 0.7)):
        w = np.linalg.norm(v - lab, axis=1)
        eta = df.mean_inverse_speed(1.0, v_min, lab, use_physical=False)
        assert agrees(eta, (w > v_min) / w) and not agrees(1.03 * eta, (w > v_min) / w)


@pytest.mark.parametrize("kind", ["radial", "Osipkov-Merritt", "tangential"])
def test_the_weights_of_j_are_those_of_pairs_of_particles(kind):
    df = KINDS[kind]()
    speed = np.linalg.norm(np.subtract(*np.split(velocities(df, 3.0), 2)), axis=1)
    for power in (-1, 2, 4):
        mean = pair_density(df.model, power)(np.log([3.0]))[0] / df.dens(3.0) ** 2
        assert agrees(mean, speed**power) and not agrees(1.05 * mean, speed**power)


@pytest.fixture(scope="module")
def ellipsoid():
    """F = exp(−4E − 2L²) is a Gaussian, with σ_r = 1/2 and σ_θ = σ_r / √(1 + r²)."""
    pot = gp.LogarithmicHaloPotential(core=1.0)
    stars = dm.DensityPotential(lambda r: (1 + r * r) ** -3)
    return dm.variablebetadf(pot, stars, beta_inf=1, ra=1.0, delta=1)


def test_sommerfelds_weight_is_the_closed_form_of_an_ellipsoid(ellipsoid):
    s = np.log([0.01, 0.3, 1.0, 2.0])
    e = np.sqrt(1 - 1 / (1 + np.exp(2 * s)))
    found = pair_density(ellipsoid.model, -1)(s) / pair_density(ellipsoid.model, 0)(s)
    assert_allclose(found, 2 * np.arctanh(e) / e / np.sqrt(np.pi), rtol=1e-4)


def test_eta_of_an_ellipsoid_is_its_integral_over_shells_about_the_detector(ellipsoid):
    lab, sigma = np.array([0.2, 0.5, -0.1]), np.array([1, 0.2**0.5, 0.2**0.5]) / 2
    x, weights = np.polynomial.legendre.leggauss(60)
    w, mu, phi = np.meshgrid(0.6 + 2 * (x + 1), x, np.pi * x, indexing="ij")
    sin = np.sqrt(1 - mu**2)
    v = lab + np.stack([w * mu, w * sin * np.cos(phi), w * sin * np.sin(phi)], axis=-1)
    f = np.exp(-((v / sigma) ** 2).sum(axis=-1) / 2) / (2 * np.pi) ** 1.5 / sigma.prod()
    expected = 2 * np.pi * (f * w) @ weights @ weights @ weights
    assert_allclose(ellipsoid.mean_inverse_speed(2.0, 0.6, lab), expected, rtol=1e-5)


def test_wimprates_gets_its_own_rate_from_the_eta_of_a_maxwellian():
    wr = pytest.importorskip("wimprates", reason="wimprates is not installed")
    nu, pot = pytest.importorskip("numericalunits"), gp.LogarithmicHaloPotential(core=1)
    theirs, km_s = wr.StandardHaloModel(), nu.km / nu.s
    # A Maxwellian that is cut at their escape speed, at r = 1.
    vo, top = theirs.v_0 / km_s, pot(1.0, 0) + (theirs.v_esc / theirs.v_0) ** 2 / 2
    df = dm.customdf(pot, lambda E, L: np.exp(-2 * E) * (top > E), ro=8.0, vo=vo)
    v_lab = wr.v_earth(t=None, v_0=theirs.v_0) / km_s
    v = np.linspace(0, theirs.v_esc / km_s + v_lab, 100)
    slope = CubicSpline(
        v, df.mean_inverse_speed(8 * u.kpc, v * KM_S, v_lab * KM_S)
    ).derivative()
    ours = wr.StandardHaloModel()
    ours.velocity_dist = lambda v, t: -v / km_s * slope(v / km_s) / km_s
    rates = [wr.rate_wimp_std(20, 50, 1e-45, halo_model=h) for h in (ours, theirs)]
    # The distribution of wimprates 0.5 integrates to 0.970, not to one.
    area = quad(lambda v: theirs.velocity_dist(v * km_s, None) * km_s, 0, v[-1])[0]
    assert_allclose(rates[0], rates[1] / area, rtol=1e-4)


def test_many_v_min_give_what_each_does_and_zero_beyond_the_fastest():
    df, v_min = KINDS["radial"](), np.linspace(0, 1.6, 300)
    eta = df.mean_inverse_speed(1.0, v_min, 0.5)
    assert_allclose(eta[::37], df.mean_inverse_speed(1.0, v_min[::37], 0.5), rtol=1e-4)
    assert ((eta > 0) == (v_min < 1.5)).all() and (np.diff(eta) <= 0).all()


@pytest.mark.filterwarnings("ignore:beta = .* is no steady state")
def test_eta_in_the_plane_of_a_disc_is_that_of_a_sample():
    mw = gp.MWPotential2014
    df = dm.flatteneddf(mw, denspot=mw[2], beta_inf=0.8, ra=1.0)
    w = np.linalg.norm(velocities(df, 1.0) - [0.0, 1.05, 0.0], axis=1)
    for v_min in (0.5, 2.5):
        assert agrees(df.mean_inverse_speed(1.0, v_min, 1.05), (w > v_min) / w)
    round_one = dm.mixturedf(df.model).mean_inverse_speed(1.0, 2.5, 1.05)
    assert not agrees(round_one, (w > 2.5) / w)


def test_a_j_that_diverges_is_refused_but_its_p_wave_may_not():
    df = dm.variablebetadf(dm.ZhaoPotential(1.0, 1.0, 1.0, 4.0, 1.55), **SCALES)
    with pytest.raises(ValueError, match=r"J diverges at the centre.* r\^-1.55"):
        df.j_factor(80.0, 0.01)
    assert np.isfinite(df.j_factor(80.0, 0.01, 2)) and np.isfinite(
        df.d_factor(80.0, 0.01)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda df: df.j_factor(80.0, 0.01), "no physical units: give ro and vo"),
        (lambda df: df.j_factor(80.0, 0.01, 1, **SCALES), "power=1 .* -1, 0, 2 or 4"),
        (lambda df: df.d_factor(80.0, 10, **SCALES), "angle=10 .* radians"),
        (lambda df: df.d_factor(80.0, 1 * u.kpc, **SCALES), "angle=1.0 kpc"),
        (lambda df: df.d_factor(0.0, 0.1, **SCALES), "distance=0"),
        (lambda df: df.mean_inverse_speed(1.0, -0.1, 0.5), "v_min=-0.1"),
        (lambda df: df.mean_inverse_speed(1.0, 0.1, [1, 2]), r"v_lab=\[1, 2\]"),
        (lambda df: df.mean_inverse_speed(9.0, 0.1, 0.5), "r=9 .* rmax = 5"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(dm.variablebetadf(HERNQUIST, rmax=5.0))


def test_a_plain_speed_beside_quantities_is_warned_of():
    df = dm.variablebetadf(gp.HernquistPotential(ro=8.0, vo=220.0))
    with pytest.warns(UserWarning, match="r has a unit but v_lab has none"):
        df.mean_inverse_speed(8 * u.kpc, 100 * u.km / u.s, 232.0)
