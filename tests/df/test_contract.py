"""What every DF must do as a galpy DF, with galpy's isotropic one as the judge."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from galpy import potential as gp
from galpy.df import (
    constantbetaHernquistdf,
    eddingtondf,
    isotropicHernquistdf,
    kingdf,
    osipkovmerrittHernquistdf,
)
from galpy.df.sphericaldf import anisotropicsphericaldf
from galpy.orbit import Orbit
from galpy.util import conversion
from numpy.testing import assert_allclose, assert_array_equal

import galpy_dmdf as dm

SCALES = {"ro": 9.0, "vo": 200.0}
KM_S = u.km / u.s
ISOTROPIC = {
    "dehnenmclaughlindf": lambda **k: dm.dehnenmclaughlindf(
        dm.DehnenMcLaughlinPotential(20.0, 1.5, **k)
    ),
    "variablebetadf": lambda **k: dm.variablebetadf(
        gp.HernquistPotential(4.0, 1.5, **k)
    ),
    "generalizedplummerdf": lambda **k: dm.generalizedplummerdf(
        dm.GeneralizedPlummerPotential(2.0, 1.5, 1.3, **k)
    ),
}
POINT = (1.1, 0.1, 0.3, 0.2, -0.1)
CALLS = {
    "energy": lambda df: df((-0.5,)),
    "integrals": lambda df: df((np.array([-0.5, -0.3, 0.1]), np.ones(3), np.ones(3))),
    "quantities": lambda df: df((-2e4 * KM_S**2, 300 * u.kpc * KM_S)),
    "point": lambda df: df(*POINT),
    "points": lambda df: df(*np.outer((*POINT, 0.4), [1.0, 1.2])),
    "point with units": lambda df: df(
        9 * u.kpc, 20 * KM_S, 60 * KM_S, 2e3 * u.pc, 0 * KM_S
    ),
    "orbit": lambda df: df(Orbit([*POINT, 0.4])),
    "orbits": lambda df: df(Orbit(np.outer([1.0, 1.2], [*POINT, 0.4]))),
    "planar orbit": lambda df: df(Orbit([*POINT[:3], 0.4])),
    "natural": lambda df: df(*POINT, use_physical=False),
    "own scales": lambda df: df(*POINT, ro=7.0, vo=250.0),
    "as a quantity": lambda df: df(*POINT, ro=7.0, vo=250.0, quantity=True),
    "fE": lambda df: df.fE(np.array([-0.5, -0.3])),
    "dMdE": lambda df: df.dMdE(np.array([-0.5, -0.3, 0.1])),
    "sigmar": lambda df: df.sigmar(9 * u.kpc, vo=250.0, quantity=True),
    "sigmat": lambda df: df.sigmat(1.1),
    "density": lambda df: df.vmomentdensity(1.1, 0, 0),
    "moment": lambda df: df.vmomentdensity(1.1, 2, 2, ro=7.0, vo=250.0),
    "odd moment": lambda df: df.vmomentdensity(1.1, 1, 2),
}


@pytest.fixture(scope="module", params=ISOTROPIC)
def name(request):
    return request.param


@pytest.fixture(scope="module", params=[{}, SCALES], ids=["natural", "physical"])
def pair(request, name):
    df = ISOTROPIC[name](**request.param)
    return df, eddingtondf(df.pot, rmax=1e20)


@pytest.mark.parametrize("call", CALLS)
def test_same_results_as_eddingtondf(pair, call):
    ours, theirs = (CALLS[call](df) for df in pair)
    assert np.shape(ours) == np.shape(theirs)
    assert getattr(ours, "unit", None) == getattr(theirs, "unit", None)
    assert_allclose(ours, theirs, rtol=2e-6)


def test_rmax_cuts_f_as_in_galpy(name):
    pot = ISOTROPIC[name]().pot
    ours, theirs = type(ISOTROPIC[name]())(pot, rmax=20.0), eddingtondf(pot, rmax=20.0)
    E = pot(20.0, 0) * np.array([0.99, 1.01, 3.0])
    assert_allclose(ours((E,)), theirs((E,)), rtol=2e-6)
    assert_allclose(ours.sigmar(10.0), theirs.sigmar(10.0), rtol=2e-6)
    assert ours.sample(n=1000, rng=0).r().max() < 20.0
    assert ours.sigmar(21.0) == ours.vmomentdensity(21.0, 0, 0) == 0
    with pytest.raises(ValueError, match=r"r=21 .* rmax = 20"):
        ours.beta(21.0)


def test_fq_and_fractional_moments_are_galpys():
    pot, Q = gp.HernquistPotential(2.3, 1.3), np.array([0.01, 0.3, 0.8])
    radial = dm.variablebetadf(pot, beta_inf=1, delta=1, ra=2.0)
    pairs = [
        (radial, osipkovmerrittHernquistdf(pot, ra=2.0)),
        (dm.variablebetadf(pot, None, 0.3, 0.3), constantbetaHernquistdf(pot, 0.3)),
    ]
    assert_allclose(radial.fQ(Q), pairs[0][1].fQ(Q), rtol=1e-7)
    assert radial.fQ(-0.1) == 0
    for orders in ((0, 0.5), (1.5, 2), (1, 0.5), (2.0, 2.0)):
        for ours, theirs in pairs:
            expected = theirs.vmomentdensity(1.0, *orders)
            assert_allclose(ours.vmomentdensity(1.0, *orders), expected, rtol=1e-6)


def test_dens_is_that_of_kingdf():
    ours, r = (
        dm.variablebetadf(gp.KingPotential(3.0, 1.0, 1.0, **SCALES)),
        np.array([0.1, 0.5]),
    )
    assert_allclose(ours.dens(9 * r * u.kpc), kingdf(3.0, **SCALES).dens(r), rtol=3e-3)


def test_dens_has_physical_units_when_they_are_asked_for():
    pot, r = gp.HernquistPotential(2.3, 1.3, **SCALES), 8 * u.kpc
    df, expected = dm.variablebetadf(pot), pot.dens(r, 0, quantity=True)
    assert u.allclose(df.dens(r, quantity=True), expected, rtol=1e-6)
    assert df.dens(r, use_physical=True) == pytest.approx(expected.value, rel=1e-6)


def test_rmin_limits_samples_and_leaves_f_alone():
    pot = gp.HernquistPotential(2.3, 1.3, **SCALES)
    df = dm.variablebetadf(pot, rmin=4.5 * u.kpc, scale=1.0)
    for each in (df, pickle.loads(pickle.dumps(df))):
        assert 0.5 <= each.sample(n=1000, rng=0).r(use_physical=False).min() < 0.52
    assert df.sample(n=100, rng=0, rmin=2.0).r(use_physical=False).min() >= 2
    assert df.sigmar(0.1) == dm.variablebetadf(pot).sigmar(0.1)


@pytest.mark.parametrize(
    "shape",
    [(0.2, 0.6, 1, 0.5), (0, 0.7, 2, 1), (0.2, 1, 2, 1), (0, 0.5, 1, 0.5, 3.0)],
)
def test_one_point_gives_what_an_array_does(shape):
    df = dm.variablebetadf(gp.HernquistPotential(2.0), None, *shape)
    points = np.random.default_rng(0).normal(0, 0.6, (5, 40))
    E, L = np.linspace(-1.1, 0.1, 40), np.abs(points[0])
    expected = df(*points), df((E, L))
    assert all(0 < np.count_nonzero(values) < 40 for values in expected)
    assert_allclose([df(*point) for point in points.T], expected[0], rtol=1e-10)
    assert_allclose([df(x) for x in zip(E, L, strict=True)], expected[1], rtol=1e-12)


def test_is_a_galpy_df_and_takes_any_shape(pair):
    df = pair[0]
    assert isinstance(df, anisotropicsphericaldf)
    r = np.array([[0.0, 0.1, 1.0], [10.0, 1e5, np.inf]])
    for method in (
        df.sigmar,
        df.sigmat,
        df.beta,
        df.beta4,
        df.density_slope,
        df.enclosed_mass,
    ):
        assert_array_equal(method(r), [[method(x) for x in row] for row in r])
        assert not np.isnan(method(r)).any()
        assert method(np.empty(0)).shape == (0,)
    assert df((-r[:, :2, None] / 20, np.ones(5))).shape == (2, 2, 5)


def test_unbound_orbits_are_empty(pair):
    assert_array_equal(pair[0]((np.array([0.0, 1e-9, 5.0, np.inf]), 1.0)), 0.0)
    assert pair[0](1.0, 9.0, 0.0, 0.0, 0.0) == 0


def test_sample_has_galpys_forms(pair):
    ours = pair[0]
    theirs = isotropicHernquistdf(gp.HernquistPotential(ro=ours._ro, vo=ours._vo))
    forms = [
        {},
        {"n": 3, "rmin": 2.0},
        {"R": 1.0, "z": 0.5, "n": 3},
        {"R": np.ones(4), "z": np.zeros(4), "phi": 0.3},
        {"R": 9 * u.kpc, "z": 1 * u.kpc, "phi": 30 * u.deg, "n": 2},
    ]
    for form in forms:
        orbits = ours.sample(rng=1, **form)
        arrays = ours.sample(rng=1, return_orbit=False, **form)
        assert_array_equal(orbits.vxvv.T[:5], arrays[:5])
        assert orbits._roSet == ours._roSet and orbits._ro == ours._ro
        assert (orbits.r(use_physical=False) >= form.get("rmin", 0)).all()
        expected = theirs.sample(**form)
        assert orbits.shape == expected.shape
        if "phi" in form:
            assert_allclose(
                orbits.vxvv[:, [0, 3, 5]], expected.vxvv[:, [0, 3, 5]], rtol=1e-14
            )


def test_astropy_units_setting_gives_quantities(name, monkeypatch):
    monkeypatch.setattr(conversion, "_APY_UNITS", True)
    df = ISOTROPIC[name](**SCALES)
    assert df.sigmar(1.0).unit == KM_S
    assert df(*POINT).unit == u.Msun / u.kpc**3 / KM_S**3
    R, vR, *_, phi = df.sample(n=2, rng=1, return_orbit=False)
    assert_allclose(
        R.to_value(u.kpc), 9.0 * df.sample(n=2, rng=1).vxvv[:, 0], rtol=1e-14
    )
    assert (vR.unit, phi.unit) == (KM_S, u.rad)
    df.turn_physical_off()
    assert df.sigmar(1.0) == ISOTROPIC[name]().sigmar(1.0)


def test_pickles_before_and_after_use(name):
    df = ISOTROPIC[name]()
    fresh = pickle.loads(pickle.dumps(df))
    expected = df(*POINT), df.sigmar(1.0), df.sample(n=5, rng=1).vxvv
    for copy in (fresh, pickle.loads(pickle.dumps(df))):
        assert (copy(*POINT), copy.sigmar(1.0)) == expected[:2]
        assert_array_equal(copy.sample(n=5, rng=1).vxvv, expected[2])


HALO = dm.DehnenMcLaughlinPotential()
DF = dm.dehnenmclaughlindf(HALO, 0.5, ro=8.0, vo=220.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dm.dehnenmclaughlindf(gp.NFWPotential()), "pot is a NFWPotential"),
        (lambda: dm.dehnenmclaughlindf(HALO, 1.1), r"beta_inf=1.1 .* <= 1"),
        (lambda: dm.dehnenmclaughlindf(HALO, np.nan), "beta_inf=nan"),
        (lambda: dm.dehnenmclaughlindf(HALO, "0.5"), "beta_inf='0.5'"),
        (lambda: dm.dehnenmclaughlindf(HALO, [0.1, 0.2]), "beta_inf=.* single"),
        (lambda: dm.dehnenmclaughlindf(HALO, delta=0.0), "delta=0 .* 0 < delta < inf"),
        (lambda: dm.dehnenmclaughlindf(HALO, ra=-1.0), "ra=-1"),
        (lambda: dm.dehnenmclaughlindf(HALO, ra=3 * KM_S), "ra=3.0 km / s .* length"),
        (lambda: dm.dehnenmclaughlindf(HALO, rmax=0.0), "rmax=0"),
        (lambda: dm.dehnenmclaughlindf(HALO, fit="best"), "fit='best'"),
        (
            lambda: dm.variablebetadf(gp.NFWPotential(ro=9.0), ro=8.0),
            "ro=8 but pot has ro=9",
        ),
        (lambda: dm.variablebetadf(None), "pot=None"),
        (
            lambda: dm.variablebetadf(gp.MWPotential2014),
            "MiyamotoNagai.* not spherical",
        ),
        (lambda: dm.variablebetadf(gp.KeplerPotential()), "pot is a point mass"),
        (lambda: dm.variablebetadf(gp.BurkertPotential(), fit="precise"), "Zhao model"),
        (
            lambda: dm.variablebetadf(gp.NFWPotential()).sample(),
            "infinite mass: give rmax",
        ),
        (lambda: dm.variablebetadf(gp.JaffePotential())((-60.0, 0.0)), "E=-60"),
        (lambda: DF((-0.1,)), "L is missing"),
        (lambda: DF(-0.1, 0.2), r"df\(\(E, L\)\)"),
        (lambda: DF((-0.1, -0.2)), "L=-0.2"),
        (lambda: DF((np.array([-0.1, np.nan]), 0.2)), "E=nan"),
        (lambda: DF((np.ones(2), np.ones(3))), r"E has \(2,\), L has \(3,\)"),
        (lambda: DF(Orbit([*POINT, 0.0], ro=9.0, vo=220.0)), "Orbit has ro=9"),
        (lambda: DF.sigmar(-1.0), "r=-1"),
        (lambda: DF.sigmar(1 * KM_S), "r=1.0 km / s"),
        (lambda: DF.sigmar(1.0, physical=False), "'physical'"),
        (lambda: DF.vmomentdensity(1.0, -0.5, 0), "n=-0.5"),
        (lambda: DF.fQ(0.1), "beta_inf=0.5, .*delta=0.22.* has no fQ"),
        (lambda: DF(Orbit([1.0, 0.1])), "1 dimension"),
        (lambda: dm.variablebetadf(HALO, rmin=3.0, rmax=2.0), "rmin=3 .* rmax = 2"),
        (lambda: dm.variablebetadf(HALO, scale=-1.0), "scale=-1"),
        (lambda: DF.sample(n=-1), "n=-1"),
        (lambda: DF.sample(1000), "R and z must be given together"),
        (lambda: DF.sample(rng="seed"), "rng='seed'"),
        (lambda: DF.sample(rmin=-1.0), "rmin=-1"),
        (lambda: DF.sample(R=np.inf, z=0.0), "r=inf"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError, RuntimeError), match=message):
        call()
