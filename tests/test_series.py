"""The arbitrary-precision series, and the fast evaluation of F against it."""

import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import galpy_dmdf as dm
from galpy_dmdf.series import foxh_series

REFERENCE = np.loadtxt(
    Path(__file__).parent / "data" / "component_df.csv", delimiter=",", skiprows=2
)
PLAIN = dm.FoxHComponent(4.0, -0.5, 1.0, 0.0, 0.4, 0.5)


# The rows nearer to E = ψ0 need too many terms for a routine test.
@pytest.mark.parametrize("row", REFERENCE[REFERENCE[:, 0] < 0.8])
def test_the_series_reproduces_the_reference(row):
    E, L, *parameters, expected = row
    found = foxh_series(dm.FoxHComponent(*parameters), E, L, digits=12)
    assert_allclose(float(found), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "parameters",
    [
        (3.4, -7 / 11, 4 / 9, 0.0, 0.6, 2 / 9),
        (12.0, -0.3, 1.0, 0.3, 0.3, 0.5),
        (5.0, 2.0, 0.7, 0.5, -1.0, 0.5),
        (3.0, -0.5, 2.0, -0.5, 1.0, 1.0),
        (3.0, -0.5, 2.0, 0.2, -0.7, 1.0),
        (2.5, 1.5, 1.3, 0.1, 0.9, 0.97),
        (4.0, -1.5, 1.5, 0.2, 0.2 + 1e-9, 0.75),
    ],
)
def test_a_component_matches_the_series(parameters):
    component = dm.FoxHComponent(*parameters, ra=1.7, psi0=0.4, rho0=2.5)
    E = 0.4 * np.array([[1e-6], [0.1], [0.5]])
    L = 1.7 * np.sqrt(2 * E * np.array([1e-8, 0.2, 5.0, 1e8]))
    expected = foxh_series(component, E, L, digits=10).astype(float)
    assert_allclose(component(E, L), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("eta", "beta0", "beta_inf"), [(0.6, 0.3, 0.8), (1.0, 0.2, -0.9), (2.0, -0.3, 0.5)]
)
def test_a_generalized_plummer_df_matches_the_series(eta, beta0, beta_inf):
    pot = dm.GeneralizedPlummerPotential(3.0, 1.5, eta)
    df = dm.generalizedplummerdf(pot, beta0, beta_inf)
    binding = np.array([[0.02], [0.2], [1.0]])
    L = df.Lc(-binding) * np.array([0.01, 1.0])
    expected = foxh_series(df.component, binding, L, digits=8).astype(float)
    assert_allclose(df((-binding, L)), expected, rtol=1e-6)


@mpmath.workdps(80)
def test_sixty_digits_match_a_closed_form():
    # For Osipkov-Merritt orbits and s = 1, the sum over j is a hypergeometric one.
    E, L, p, q = mpmath.mpf(0.625), mpmath.mpf(0.75), 12, -0.5
    Q = E - L**2 / 2
    expected = mpmath.gammaprod([1 + p], [p - 0.5]) * Q ** (p - 1.5)
    expected *= mpmath.hyp2f1(-q, 1 + p, p - 0.5, Q) / (2 * mpmath.pi) ** 1.5
    component = dm.FoxHComponent(p, q, 1.0, 0.0, 1.0, 1.0)
    found = foxh_series(component, float(E), float(L), digits=60)
    assert abs(found / expected - 1) < 1e-60


def test_the_precision_rises_to_beat_cancellation():
    # Here the terms are those of (1 − 0.9)^38.5, the largest 1e48 times their sum.
    component = dm.FoxHComponent(40.0, 0.0, 1.0, 0.0, 1.0, 1.0)
    expected = mpmath.gammaprod([41], [39.5]) * 0.05**38.5 / (2 * np.pi) ** 1.5
    found = foxh_series(component, 0.5, np.sqrt(0.9))
    assert_allclose(float(found), float(expected), rtol=1e-12)
    assert mpmath.mp.dps == 15


@mpmath.workdps(60)
def test_a_value_near_a_change_of_sign_keeps_its_digits():
    component = dm.FoxHComponent(4.0, 1.5, 1.0)

    def exact(E):
        series = mpmath.gammaprod([5], [3.5]) * mpmath.hyp2f1(-1.5, 5, 3.5, E)
        return series * mpmath.mpf(E) ** 2.5 / (2 * mpmath.pi) ** 1.5

    E = float(mpmath.findroot(exact, (0.3, 0.9), solver="illinois"))
    assert abs(foxh_series(component, E, 1.0) / exact(E) - 1) < 1e-15


def test_radial_and_unbound_orbits():
    assert_allclose(float(foxh_series(PLAIN, 0.3, 0.0)), PLAIN(0.3, 0.0), rtol=1e-10)
    assert foxh_series(PLAIN, [-1.0, 0.0], 1.0).tolist() == [0, 0]
    assert foxh_series(dm.FoxHComponent(4.0, -0.5, 1.0, -0.3), 0.3, 0.0) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PLAIN, 0.5, 1.0), r"max_terms=2000000 .* L\^2/\(2 ra\^2 E\) = 1 "),
        ((PLAIN, 1 - 1e-6, 0.1), "E/psi0 = 0.999999 "),
        ((PLAIN, 0.5, 0.5, 15, 1500), "more than max_terms=1500"),
        ((PLAIN, 1.0, 0.1), "E=1 is out of range: need E < psi0 = 1"),
        ((PLAIN, 0.5, -0.1), "L=-0.1 is out of range"),
        ((PLAIN, 0.5, 0.1, 0), "digits=0 is out of range"),
        ((dm.FoxHComponent(4.0, 0.0, 1.0, 0.3), 0.5, 0.0), "L=0 is out of range"),
    ],
)
def test_what_it_cannot_sum_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        foxh_series(*arguments)


def test_only_a_component_will_do():
    with pytest.raises(TypeError, match="component=4 is not allowed"):
        foxh_series(4, 0.5, 0.1)


def test_without_mpmath_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpmath", None)
    with pytest.raises(ImportError, match=r"galpy_dmdf\[series\]"):
        foxh_series(PLAIN, 0.5, 0.1)
