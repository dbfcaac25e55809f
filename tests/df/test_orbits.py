"""Turning points, periods and actions, against the isochrone and Kepler's problem."""

from functools import cache

import mpmath
import numpy as np
import pytest
from galpy import potential as gp
from galpy.orbit import Orbit
from numpy.testing import assert_allclose
from support.science_models import LENGTH, SPEED, assert_same, halo, model

import galpy_dmdf as dm

ENERGIES = [-0.5 + 1e-9, -0.49, -0.3, -0.01, -1e-6, -1e-14]
# L / L_c, on either side of the change to the epicyclic expansion too.
CIRCULARITIES = [0, 1e-12, 1e-6, 1e-2, 0.5, 0.99, 1 - 2e-4, 1 - 5e-5, 1 - 1e-6]
METHODS = [
    "pericenter",
    "apocenter",
    "radial_period",
    "azimuthal_period",
    "radial_action",
]


@cache
def isochrone():
    return dm.variablebetadf(gp.IsochronePotential(amp=1.0, b=1.0))


@cache
def kepler():
    cusp = dm.ZhaoPotential(beta=4.0, gamma=1.5)
    return dm.variablebetadf(gp.KeplerPotential(amp=1.0), cusp)


def isochrone_lc(E):
    return (1 + 2 * E) / np.sqrt(-2 * E)


@mpmath.workdps(90)
def isochrone_orbit(E, L):
    """Return the `METHODS` from the closed forms of Hénon (1959), with GM = b = 1."""
    E, L = mpmath.mpf(E), mpmath.mpf(L)
    spread = mpmath.sqrt(max((1 + 2 * E) ** 2 + 2 * E * L**2, 0))
    radii = [
        mpmath.sqrt(((1 + sign * spread) / (2 * E)) ** 2 - 1) if L or sign > 0 else 0
        for sign in (-1, 1)
    ]
    period, root = 2 * mpmath.pi / (-2 * E) ** 1.5, mpmath.sqrt(L**2 + 4)
    action = 1 / mpmath.sqrt(-2 * E) - (L + root) / 2
    return [float(x) for x in (*radii, period, 2 * period / (1 + L / root), action)]


@pytest.mark.parametrize("E", ENERGIES)
def test_isochrone_from_radial_to_nearly_circular(E):
    L = isochrone_lc(E) * np.array(CIRCULARITIES)
    expected = np.transpose([isochrone_orbit(E, x) for x in L])
    for name, values in zip(METHODS, expected, strict=True):
        found = getattr(isochrone(), name)(E, L)
        assert_allclose(found, values, rtol=2e-8, err_msg=name)
    states = isochrone().density_of_states(E, L)
    assert_allclose(states, 8 * np.pi**2 * L * expected[2], rtol=2e-8)


@pytest.mark.parametrize("E", ENERGIES)
def test_isochrone_circular_orbits(E):
    df, L = isochrone(), isochrone_lc(E)
    assert_allclose([df.Lc(E), df.Ec(L)], [L, E], rtol=1e-12)
    found = [getattr(df, name)(E, L) for name in METHODS]
    expected = isochrone_orbit(E, L)
    # The turning points go as the square root of the round-off in E.
    assert_allclose(found[:2], expected[:2], rtol=3e-7)
    assert_allclose(found[2:4], expected[2:4], rtol=1e-11)
    assert 0 <= found[4] < 1e-12 * L


def test_circular_orbits_in_a_core_survive_the_round_off_of_their_energy():
    df, L = isochrone(), np.geomspace(1e-15, 1e-11, 30)
    assert_allclose(df.radial_period(df.Ec(L), L), 2 * np.pi, rtol=1e-8)


@pytest.mark.parametrize("a", [1e-3, 1.0, 1e12])
def test_kepler(a):
    df, E = kepler(), -0.5 / a
    circularity = np.array([0, 1e-8, 1e-4, 0.5, 1 - 1e-6])
    L, e = circularity * np.sqrt(a), np.sqrt(1 - circularity**2)
    period = np.full(L.size, 2 * np.pi * a**1.5)
    expected = L**2 / (1 + e), a * (1 + e), period, period, np.sqrt(a) - L
    for name, values in zip(METHODS, expected, strict=True):
        assert_allclose(getattr(df, name)(E, L), values, rtol=1e-8, err_msg=name)


def test_a_pericentre_inside_the_tables_is_right_and_flagged():
    with pytest.warns(dm.AccuracyWarning, match="r=5e-31, where the potential is"):
        assert_allclose(kepler().pericenter(-0.5, 1e-15), 5e-31, rtol=1e-8)


@pytest.mark.parametrize("name", ["radial", "tapered", "black hole"])
def test_an_integrated_orbit_closes_after_one_radial_period(name):
    df = model(name)
    E = df.pot(1.0, 0.0) / 2
    L = 0.4 * df.Lc(E)
    r, period = df.apocenter(E, L), df.radial_period(E, L)
    orbit, times = Orbit([r, 0.0, L / r, 0.0, 0.0, 0.0]), np.linspace(0, period, 201)
    with pytest.warns(Warning, match="Using C implementation"):
        orbit.integrate(times, df.pot, method="dop853_c")
    expected = [r, df.pericenter(E, L), r]
    assert_allclose(orbit.r(times[::100]), expected, rtol=1e-6)
    swept = np.unwrap(orbit.phi(times))[-1]
    assert_allclose(2 * np.pi * period / swept, df.azimuthal_period(E, L), rtol=1e-6)


def test_a_well_without_top_or_bottom():
    df = model("logarithmic")
    r = np.array([1e-8, 1.0, 1e8])
    assert_allclose(df.Ec(r), np.log(r) + 0.5, rtol=1e-10)
    assert_allclose(df.radial_period(np.log(r), 0), np.sqrt(2 * np.pi) * r, rtol=1e-9)
    for E, allowed in ((-60.0, "reaches beyond"), (200.0, "stays inside")):
        with pytest.raises(ValueError, match=f"E={E:g} .* an orbit that {allowed} r="):
            df.density_of_states(E, 1.0)


def test_limits_and_empty_states():
    df = isochrone()
    assert df.Ec([0.0, np.inf]).tolist() == [-0.5, 0.0]
    states = df.density_of_states([-0.6, -0.3, -0.3, 0.1], [0.1, 0.0, 0.6, 0.1])
    assert states.tolist() == [0.0] * 4
    assert df.apocenter([[-0.3], [-0.2]], [0.0, 0.1, 0.2]).shape == (2, 3)
    assert df.radial_action([], []).shape == (0,)


def test_physical_units():
    df, plain = model("physical"), halo(0.6)
    time, action = LENGTH / SPEED, LENGTH * SPEED
    names = [*METHODS, "density_of_states"]
    for name, unit in zip(
        names, (LENGTH, LENGTH, time, time, action, LENGTH**2), strict=True
    ):
        found = getattr(df, name)(-0.05 * SPEED**2, 0.1 * action, quantity=True)
        assert_same(found, getattr(plain, name)(-0.05, 0.1) * unit)
    assert_same(df.Lc(-0.05 * SPEED**2, quantity=True), plain.Lc(-0.05) * action)
    assert_same(df.Ec(0.1 * action, quantity=True), plain.Ec(0.1) * SPEED**2)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("Lc", (0.1,), "E=0.1 is out of range: need a bound orbit"),
        ("apocenter", (-0.6, 0.0), "E=-0.6 is out of range: need a bound orbit"),
        ("pericenter", (-0.3, [0.1, 0.6]), r"L=0.6 .* need L <= Lc\(E\) = 0.5163977"),
        ("pericenter", (-0.3, 1e-70), "L=1e-70 is out of range: need L = 0, or"),
        ("radial_period", (-1e-300, 0.0), "E=-1e-300 .* 1e80 scale radii"),
        ("Ec", (1e300,), r"L=1e\+300 .* 1e80 scale radii"),
        ("Ec", (-1.0,), "L=-1 is out of range"),
    ],
)
def test_bad_input_is_refused(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(isochrone(), name)(*arguments)
