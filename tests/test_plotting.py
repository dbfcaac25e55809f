"""What the plotting functions draw, and how they label it."""

import sys

import numpy as np
import pytest
from astropy import units as u
from galpy import potential as gp
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support.science_models import HERNQUIST, LENGTH, MASS, SPEED, halo, model

import galpy_dmdf as dm
from galpy_dmdf import plotting
from galpy_dmdf.data import fit_profile

R = np.array([0.1, 1.0, 10.0])
PROFILES = {
    "density": lambda df: df.pot.dens(R, 0.0),
    "density_slope": lambda df: df.density_slope(R),
    "enclosed_mass": lambda df: (1 + R ** (-4 / 9)) ** -5,
    "pseudo_phase_space_density": lambda df: df.pot.dens(R, 0.0) / df.sigmar(R) ** 3,
    "sigma_r": lambda df: df.sigmar(R),
    "sigma_theta": lambda df: df.sigmar(R) * np.sqrt(1 - df.beta(R)),
    "beta": lambda df: df.beta(R),
    "beta4": lambda df: df.beta4(R),
    "kurtosis_r": lambda df: df.kurtosis_r(R),
    "kurtosis_theta": lambda df: df.kurtosis_theta(R),
    "surface_density": lambda df: df.surface_density(R),
    "sigma_los": lambda df: df.sigma_los(R),
    "kurtosis_los": lambda df: df.kurtosis_los(R),
}
KM_S = r"[$\mathrm{km\,s^{-1}}$]"


@pytest.fixture
def ax():
    return Figure().subplots()


def curve(ax):
    return ax.lines[-1].get_xydata().T


def fitted_to_data():
    r = np.geomspace(0.03, 30.0, 25)
    return fit_profile({"r": r, "rho": HERNQUIST.dens(r, 0.0)}, HERNQUIST)


@pytest.mark.parametrize("quantity", PROFILES)
def test_a_profile_in_natural_units(quantity, ax):
    df = halo(0.6)
    assert plotting.plot_profile(df, quantity, R, ax, color="red") is ax
    assert_allclose(curve(ax), [R, PROFILES[quantity](df)], rtol=1e-8)
    assert ax.lines[0].get_color() == "red"
    assert "[" not in ax.get_xlabel() + ax.get_ylabel()


def test_a_profile_in_physical_units(ax):
    plotting.plot_profile(model("physical"), "sigma_r", (R * LENGTH).to(u.pc), ax)
    assert_allclose(curve(ax), [10 * R, 200 * halo(0.6).sigmar(R)], rtol=1e-8)
    assert ax.get_xlabel() == r"$r$ [$\mathrm{kpc}$]"
    assert ax.get_ylabel() == rf"$\sigma_r$ {KM_S}"


def test_beta_against_gamma(ax):
    gamma, beta = curve(plotting.plot_beta_gamma(halo(0.6), ax=ax))
    assert_allclose(beta, 0.6 * (gamma - 7 / 9) / (8 / 3), rtol=1e-7)


def test_the_marginal_distributions(ax):
    df, plain, E = model("physical"), halo(0.6), np.array([-0.1, -0.05])
    plotting.plot_energy_distribution(df, E * SPEED**2, ax)
    expected = plain.dMdE(E) * (MASS / SPEED**2).value
    assert_allclose(curve(ax), [E / plain.pot(0, 0), expected], rtol=1e-8)
    assert "M_{\\odot}" in ax.get_ylabel()

    expected = plain.dMdL(R) * (MASS / LENGTH / SPEED).value
    plotting.plot_angular_momentum_distribution(df, R, ax)
    assert_allclose(curve(ax), [2000 * R, expected], rtol=1e-8)
    plotting.plot_angular_momentum_distribution(df, R, ax, scale_radius=2 * LENGTH)
    assert_allclose(curve(ax), [R / 2 / plain.pot.vcirc(2.0), expected], rtol=1e-8)


@pytest.mark.parametrize("velocity", ["speed", "vr", "vtheta"])
def test_a_velocity_distribution_has_unit_area(velocity, ax):
    plotting.plot_velocity_distribution(model("physical"), 8 * u.kpc, velocity, ax=ax)
    v, p = curve(ax)
    assert_allclose(p.sum() * (v[1] - v[0]), 1.0, rtol=1e-3)
    assert ax.get_xlabel().endswith(KM_S)


@pytest.mark.parametrize(
    ("plot", "level", "value"),
    [
        (plotting.plot_df, -2.0, lambda df, E, L: df((E, L))),
        (
            plotting.plot_orbital_distribution,
            0.0,
            lambda df, E, L: df.d2MdEdL(E, L) * df.Lc(E),
        ),
    ],
)
def test_a_contour_runs_where_its_level_is(plot, level, value, ax):
    df = halo(0.6)
    plot(df, ax=ax, levels=[level, 99.0])
    x, y = ax.collections[-1].get_paths()[0].vertices.T
    E = y * df.pot(0, 0)
    # The contours interpolate linearly, which fails in the first cells of the grid.
    x, E = x[x > 0.05], E[x > 0.05]
    assert x.size > 20
    assert_allclose(value(df, E, x * df.Lc(E)), 10**level, rtol=0.05)
    assert ax.figure.axes[1].get_ylabel().startswith(r"$\log_{10}")


def test_the_colour_bar_bears_the_unit_and_can_be_placed():
    ax, bar = Figure().subplots(1, 2)
    plotting.plot_df(model("physical"), [-0.1, -0.05], ax, colorbar=bar)
    plotting.plot_df(model("physical"), [-0.1, -0.05], ax, colorbar=False)
    assert len(ax.figure.axes) == 2
    assert "M_{\\odot}" in bar.get_ylabel()


def test_the_fit(ax):
    df = halo(0.4, fit="paper")
    plotting.plot_fit_components(df.fit, R, ax, lw=0.5)
    signs = [-1 if line.get_linestyle() == "--" else 1 for line in ax.lines[:-1]]
    sizes = [line.get_ydata() for line in ax.lines[:-1]]
    assert_allclose(np.dot(signs, sizes), curve(ax)[1], rtol=1e-10)
    assert_allclose(curve(ax)[1], df.pot.dens(R, 0.0), rtol=1e-3)
    assert_allclose(
        curve(plotting.plot_fit_chi2(df.fit, ax)), [range(1, 11), df.fit.chi2]
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda: model("cut osipkov-merritt"),
        lambda: model("tapered"),
        lambda: dm.variablebetadf(gp.JaffePotential(ro=8.0, vo=220.0)),
        lambda: model("logarithmic"),
        fitted_to_data,
        lambda: dm.generalizedplummerdf(
            dm.GeneralizedPlummerPotential(a=1e4), 0.5, 0.5
        ),
    ],
)
def test_the_default_ranges_suit_any_model(build):
    df, axes = build(), Figure().subplots(5)
    plotting.plot_profile(df, "kurtosis_theta", ax=axes[0])
    plotting.plot_energy_distribution(df, ax=axes[1])
    plotting.plot_angular_momentum_distribution(df, ax=axes[2])
    plotting.plot_velocity_distribution(df, 1.0, ax=axes[3])
    for ax in axes[:4]:
        assert np.isfinite(curve(ax)).mean() > 0.9
    plotting.plot_df(df, ax=axes[4])
    assert sum(len(path) for path in axes[4].collections[-1].get_paths()) > 100


def test_the_current_axes_are_the_default():
    figure, ax = pyplot.subplots()
    assert plotting.plot_profile(model("physical"), "density") is ax
    # Drawing parses the labels.
    figure.canvas.draw()
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda df: plotting.plot_profile(df, "rho"), ValueError, "quantity='rho'"),
        (lambda df: plotting.plot_profile(df, "beta", 1.0), ValueError, "r has the"),
        (lambda df: plotting.plot_profile(df, "beta", [0, 1]), ValueError, "r=0 is"),
        (lambda df: plotting.plot_df(df.pot), TypeError, "need a DF"),
        (lambda df: plotting.plot_df(df, [0.1, 0.2]), ValueError, "E=0.1 is out"),
        (lambda df: plotting.plot_fit_chi2(df.fit), TypeError, "fit=None"),
        (
            lambda df: plotting.plot_velocity_distribution(df, 1.0, "vz"),
            ValueError,
            "velocity='vz' is not allowed: need one of speed, vr, vtheta",
        ),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call(halo(0.6))
    assert not pyplot.get_fignums()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"galpy_dmdf\[plot\]"):
        plotting.plot_profile(halo(0.6), "beta")
