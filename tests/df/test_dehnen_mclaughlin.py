"""The fits and the DF of the paper's halos."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.reference import DATA, read_csv

import galpy_dmdf as dm

HALO = dm.DehnenMcLaughlinPotential()
TABLE_1 = json.loads((DATA / "table1.json").read_text())["models"]


def random_orbits(df, count=300):
    rng = np.random.default_rng(1)
    E = df.pot(10 ** rng.uniform(-6, 8, count), 0)
    return E, df.Lc(E) * rng.random(count)


@pytest.mark.parametrize("row", TABLE_1, ids=lambda row: str(row["beta_inf"]))
def test_paper_fit_reproduces_table_1(row):
    fit = dm.dehnenmclaughlindf(HALO, row["beta_inf"], fit="paper").fit
    assert_allclose(fit.p, row["p"], rtol=2e-4)
    assert_allclose(fit.q, row["q"], rtol=2e-3)
    assert [float(f"{chi2:.1e}") for chi2 in fit.chi2] == row["chi2"]
    assert_allclose(np.round(fit.rho0, 4), row["rho0"], rtol=1e-4)
    assert np.abs(fit.coefficients - row["a"]).max() < 5e-3 * np.abs(row["a"]).max()


def test_paper_fit_says_where_it_stops_being_accurate():
    pot = dm.DehnenMcLaughlinPotential(2.0, 3.0, beta0=0.2)
    df = dm.dehnenmclaughlindf(pot, 0.7, fit="paper")
    low, high = df.fit.accurate_range
    r = 3.0 * np.geomspace(1.01 * low, min(high, 1e8), 200)
    assert low < 1e-3 and high > 1e4
    assert_allclose(df.vmomentdensity(r, 0, 0), pot.dens(r, 0), rtol=df.fit.tolerance)
    with pytest.warns(dm.AccuracyWarning, match="accurate from"):
        inside = df.vmomentdensity(0.3 * low, 0, 0)
    assert abs(inside / pot.dens(0.3 * low, 0) - 1) > df.fit.tolerance
    with pytest.warns(dm.AccuracyWarning, match="accurate from"):
        df((pot(0.3 * low, 0), 1e-9))


OTHERS = [
    (0.0, 3.0, {"beta_inf": 0.5}),
    (0.0, 3.0, {"beta_inf": 1.0}),
    (0.3, 3.0, {"beta_inf": 0.3}),
    (0.5, 3.0, {"beta_inf": 0.2, "delta": 0.9}),
    (-0.5, 3.0, {"beta_inf": -0.8}),
    (0.0, 3.5, {"beta_inf": 0.6, "ra": 30.0}),
    (0.0, 3.0, {"beta_inf": 1.0, "ra": 5.0, "delta": 1.0}),
    (0.2, 3.0, {"beta_inf": 0.8, "ra": 0.1, "delta": 0.05}),
    (0.5, 3.0, {"beta_inf": -1.2, "ra": 0.01, "delta": 0.6}),
    (0.0, 3.0, {"beta_inf": -2.0}),
]


@pytest.mark.parametrize(("beta0", "epsilon", "anisotropy"), OTHERS)
def test_precise_fit_gives_the_density_and_the_exact_df(beta0, epsilon, anisotropy):
    pot = dm.DehnenMcLaughlinPotential(1.0, 1.0, beta0, epsilon)
    df = dm.dehnenmclaughlindf(pot, **anisotropy)
    fit, r = df.fit, np.geomspace(1e-8, 1e10, 777)
    assert_allclose(fit.component_densities(r).sum(axis=0), pot.dens(r, 0), rtol=1e-7)
    assert np.abs(fit.density_error(r)).max() < 2 * fit.max_error < 2e-7
    assert fit.coefficients.sum() == pytest.approx(1.0, rel=1e-6)
    far = np.array([1e-16, 1e-15, 1e20, 1e21])
    slopes = np.diff(np.log10(fit.component_densities(far).sum(axis=0)))[::2]
    assert_allclose(slopes, np.diff(np.log10(pot.dens(far, 0)))[::2], rtol=1e-6)
    inverted = dm.dehnenmclaughlindf(pot, fit=None, **anisotropy)
    orbits = random_orbits(df)
    assert_allclose(df(orbits), inverted(orbits), rtol=1e-6)


def test_a_fit_refuses_radii_where_its_density_underflows():
    with pytest.raises(ValueError, match=r"r=1e\+50 is out of range"):
        dm.dehnenmclaughlindf(HALO, -1.0).fit.density_error(1e50)


def test_a_fit_that_misses_says_so_and_f_stays_exact():
    pot = dm.DehnenMcLaughlinPotential(beta0=0.75)
    anisotropy = {"beta_inf": -2.0, "ra": 0.05, "delta": 1.0}
    df = dm.dehnenmclaughlindf(pot, **anisotropy)
    with pytest.warns(dm.AccuracyWarning, match="direct inversion"):
        assert df.fit.p.size > 90
    inverted = dm.dehnenmclaughlindf(pot, fit=None, **anisotropy)
    assert df((-0.1, 0.2)) == inverted((-0.1, 0.2)) > 0


@pytest.mark.parametrize("fit", ["precise", None])
def test_f_matches_the_reference(fit):
    table = read_csv("halo_df.csv")
    for beta0, beta_inf in np.unique(table[["beta0", "beta_inf"]]):
        rows = table[(table["beta0"] == beta0) & (table["beta_inf"] == beta_inf)]
        df = dm.dehnenmclaughlindf(
            dm.DehnenMcLaughlinPotential(beta0=beta0), beta_inf, fit=fit
        )
        assert_allclose(df((-rows["E"], rows["L"])), rows["F"], rtol=1e-6)


def test_f_for_beta_one_half_is_a_plain_derivative():
    pot = dm.DehnenMcLaughlinPotential(beta0=0.5)
    r = np.geomspace(1e-5, 1e9, 30)
    slope = (pot.gamma0 + pot.gamma_inf * r**pot.eta) / (1 + r**pot.eta)
    derivative = pot.dens(r, 0) * (1 - slope) / pot.Rforce(r, 0)
    F = dm.dehnenmclaughlindf(pot, 0.5)((pot(r, 0), 0.3))
    assert_allclose(F, derivative / (2 * np.pi**2 * 0.3), rtol=1e-6)


@pytest.mark.parametrize(
    ("beta0", "expected"), [(0.0, None), (0.3, np.inf), (-0.3, 0.0)]
)
def test_radial_orbits_have_the_limit_of_f(beta0, expected):
    df = dm.dehnenmclaughlindf(dm.DehnenMcLaughlinPotential(beta0=beta0), 0.5)
    E = 0.5 * df.pot(0.0, 0.0)
    assert_allclose(df((E, 1e-30)) * 1e-30 ** (2 * beta0), df.fE(E), rtol=1e-6)
    assert df((E, 0.0)) == (pytest.approx(df.fE(E)) if expected is None else expected)


def test_components_match_the_reference():
    table = read_csv("component_df.csv")
    shape = ["p", "q", "s", "beta0", "beta_inf", "delta"]
    for parameters in np.unique(table[shape]):
        rows = table[table[shape] == parameters]
        assert_allclose(
            dm.FoxHComponent(*parameters)(rows["E"], rows["L"]), rows["F"], rtol=1e-10
        )


def test_public_pieces_rebuild_the_paper_fit():
    row = TABLE_1[3]
    df = dm.dehnenmclaughlindf(HALO, row["beta_inf"], fit="paper")
    parts = [
        dm.FoxHComponent(p, q, HALO.eta, 0.0, df.beta_inf, df.delta).with_unit_mass(
            HALO
        )
        for p, q in zip(df.fit.p, df.fit.q, strict=True)
    ]
    assert_allclose([part.rho0 for part in parts], df.fit.rho0, rtol=1e-8)
    r = np.geomspace(1e-3, 1e4, 25)
    design = np.transpose([part.augmented_density(-HALO(r, 0), r) for part in parts])
    found = dm.greedy_qp(design, HALO.dens(r, 0))
    assert list(found.picks) == list(range(10))
    assert_allclose(found.chi2, df.fit.chi2, rtol=1e-5)
    total = sum(
        a * part(0.05, 0.3) for a, part in zip(found.coefficients, parts, strict=True)
    )
    assert total == pytest.approx(df((-0.05, 0.3)), rel=1e-6)
