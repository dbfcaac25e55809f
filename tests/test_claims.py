"""The claims of Van Hese, Baes & Dejonghe (2009), as docs/claims.md reports them."""

import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from support.science_models import PAPER_BETAS, halo
from support.tanh_sinh import tanh_sinh

TESTS = Path(__file__).parent
PAGE = (TESTS.parent / "docs" / "claims.md").read_text(encoding="utf-8")
TABLE_1 = json.loads((TESTS / "data" / "table1.json").read_text())["models"]
ETA, PSI0, L_S = 4 / 9, 0.1708383942285016, 0.5**2.5
RADII = np.geomspace(1e-3, 1e4, 1401)


@pytest.fixture
def fits():
    return [halo(beta, fit="paper") for beta in PAPER_BETAS]


@pytest.fixture
def exact():
    return [halo(beta) for beta in PAPER_BETAS]


def assert_stated(label, values):
    """Check a row of the page, to the rounding of its last digit."""
    (row,) = (line for line in PAGE.splitlines() if line.startswith(f"| {label} |"))
    for text, value in zip(row.split("|")[2:-1], values, strict=True):
        last_digit = 10.0 ** Decimal(text).as_tuple().exponent
        assert abs(value - float(text)) <= 0.55 * last_digit, f"{label}: {values}"


def test_table_1(fits):
    for df, printed in zip(fits, TABLE_1, strict=True):
        fit = df.fit
        for name in ("p", "q", "rho0"):
            assert np.round(getattr(fit, name), 4).tolist() == printed[name]
        assert [float(f"{chi2:.1e}") for chi2 in fit.chi2] == printed["chi2"]
        assert np.abs(fit.coefficients - printed["a"]).max() < 0.003
        assert_allclose(fit.coefficients.sum(), 1.0, rtol=3e-4)
    chi2 = [df.fit.chi2[-1] for df in fits]
    assert_stated("χ² of ten components", chi2)
    assert PAPER_BETAS[np.argmax(chi2)] == 0.4


def test_errors_of_the_fitted_profiles(fits):
    y = 1 / (1 + RADII**-ETA)
    density = 5 * ETA / (4 * np.pi) * y**5 * (1 - y) / RADII**3
    errors = []
    for df in fits:
        sigma = np.sqrt(y**4 / RADII / (4 + ETA - 2 * df.beta_inf))
        ratios = [
            df.vmomentdensity(RADII, 0, 0) / density,
            df.pseudo_phase_space_density(RADII) * sigma**3 / density,
            df.density_slope(RADII) / (7 / 9 + 8 / 3 * y),
            df.sigmar(RADII) / sigma,
            df.sigmat(RADII) / sigma / np.sqrt(2 - 2 * df.beta_inf * y),
        ]
        errors.append(np.abs(np.subtract(ratios, 1)).max(axis=1))
    for name, row in zip(
        ("ρ", "Q_r", "γ", "σ", "σ"), np.transpose(errors), strict=True
    ):
        assert_stated(f"Error of {name}", row)


@pytest.mark.parametrize("r", ["1e-5", "1e10"])
def test_the_fits_beyond_their_radii(fits, r):
    ratios = [1 + df.fit.density_error(float(r)) for df in fits]
    assert_stated(f"Fitted over true ρ at r = {r}", ratios)


def test_tangential_dispersions_cross(fits, exact):
    r = (9 / 11) ** (1 / ETA)
    for models, spread in ((exact, 1e-9), (fits, 5e-4)):
        inside, at, outside = np.transpose(
            [df.sigmat([0.9 * r, r, 1.1 * r]) for df in models]
        )
        assert np.ptp(at) < spread * at[0]
        assert inside[0] < inside[-1]
        assert outside[0] > outside[-1]


def test_beta4_depends_on_beta_alone(exact):
    for df in exact[1:]:
        beta = df.beta(RADII)
        beta_delta = -df.beta_inf / df.delta
        expected = beta * (3 - beta) / 2 - beta * (df.beta_inf - beta) / beta_delta / 2
        assert_allclose(df.beta4(RADII), expected, rtol=1e-9)


def test_radial_kurtosis(fits, exact):
    for suffix, models in (("", exact), (" in the fit", fits)):
        zeros = [brentq(df.kurtosis_r, 0.1, 1.0) for df in models]
        assert_stated(f"Radius of κ_r = 0{suffix}", zeros)
    assert_stated("κ_r at r = 1", [df.kurtosis_r(1.0) for df in exact])
    assert_stated("κ_r at infinity", [df.kurtosis_r(np.inf) for df in exact])


def test_tangential_kurtosis(exact):
    curves = np.array([df.kurtosis_theta(RADII) for df in exact])
    assert_stated("Least κ_θ inside r = 1e4", curves.min(axis=1))
    assert_stated("κ_θ at r = 1e4", curves[:, -1])
    outside = halo(0.4).kurtosis_theta(np.geomspace(1, 1e30, 300))
    assert -0.05 < outside.min() < outside.max() < 0.14


def test_positivity(fits, exact):
    scaled = np.append(np.geomspace(1e-6, 0.5, 12), 1 - np.geomspace(0.3, 1e-3, 8))
    for models, extra in ((fits, []), (exact, [1e-20, 1 - 1e-8, 1 - 1e-14])):
        E = -PSI0 * np.append(scaled, extra)[:, None]
        for df in models:
            assert df((E, df.Lc(E) * np.array([0, 1e-3, 0.1, 0.5, 1]))).min() > 0
    assert fits[0].fit.component_densities(1e-12).sum() < 0


def test_tightly_bound_orbits_favour_circles(exact):
    for df in exact:
        L = df.Lc(-0.9 * PSI0) * np.linspace(0.02, 1, 50)
        assert np.diff(df.d2MdEdL(-0.9 * PSI0, L)).min() > 0


def test_energy_distributions(exact):
    scaled = np.sin(np.linspace(*np.arcsin(np.sqrt([1e-4, 0.999])), 40)) ** 2
    curves = np.array([df.dMdE(-PSI0 * scaled) for df in exact])
    assert np.diff(curves).max() < 0
    assert (curves[:, 0] > 1e5 * curves[:, -1]).all()
    assert_stated("Least N(E) over isotropic", (curves / curves[0]).min(axis=1))
    assert_stated("Greatest N(E) over isotropic", (curves / curves[0]).max(axis=1))


def test_low_angular_momenta_grow_more_common(exact):
    L, weights = tanh_sinh(0.0, L_S, step=1 / 4, reach=2.25)
    assert_stated("Share of the mass below L_s", [df.dMdL(L) @ weights for df in exact])


def test_angular_momenta_against_the_gamma_distribution(exact):
    x = np.geomspace(0.01, 10, 31)
    logs = np.log([df.dMdL(L_S * x) for df in exact]).T
    design = np.column_stack((np.log(x), -x, np.ones(x.size)))
    solution = np.linalg.lstsq(design, logs, rcond=None)[0]
    assert_stated("Gamma shape a", solution[0] + 1)
    errors = np.abs(np.expm1(design @ solution - logs)).max(axis=0)
    assert_stated("Largest error of the gamma distribution", errors)


@pytest.mark.parametrize(
    ("beta_inf", "shape", "tail"), [(0.0, 40 / 29, -17 / 9), (1.0, 8 / 9, -25 / 9)]
)
def test_angular_momenta_end_in_power_laws(beta_inf, shape, tail):
    L, df = np.array([1e-14, 1e14]), halo(beta_inf)
    slopes = np.log2(df.dMdL(2 * L) / df.dMdL(L))
    assert_allclose([slopes[0] + 1, slopes[1]], [shape, tail], rtol=1e-3)
