"""Line profiles and likelihoods, against closed forms, moments, F and samples."""

import numpy as np
import pytest
from astropy import units as u
from galpy import potential as gp
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import cumulative_simpson, quad
from support.science_models import HERNQUIST, LENGTH, SPEED, assert_same, halo, model

import galpy_dmdf as dm
from galpy_dmdf.numerics.lines.ellipsoids import Ellipsoids
from galpy_dmdf.numerics.lines.planes import Planes
from galpy_dmdf.numerics.tools.quadrature import panels

PLUMMER = dm.variablebetadf(gp.PlummerPotential(1.0, 1.0))


def plummer(R, v):
    """F ∝ E^(7/2) gives dρ/dv ∝ (ψ − v²/2)^(9/2), with G = M = b = 1."""
    core = np.hypot(1, R)
    end = np.arccosh(max(2 / (core * max(v * v, 1e-20)), 1.0))

    def local(t):
        return np.cosh(t) * max(1 / (core * np.cosh(t)) - v * v / 2, 0.0) ** 4.5

    norm = 3 / (4 * np.pi) * 256 / (63 * np.pi * np.sqrt(2))
    return 2 * norm * np.pi * core**5 * quad(local, 0, end, epsabs=0)[0]


def speeds(df, R, count=24):
    """Return a rule for even functions of v, which resolves a cusp at zero."""
    top = np.sqrt(2 * df.model.support.kinetic_limit(np.log(R)))
    sigma = df.sigma_los(R)
    edges = np.append(
        sigma * np.geomspace(1e-4, 0.3, 5), np.arange(0.7, 5, 0.5) * sigma
    )
    edges = np.unique(np.minimum([0, *edges, *top * np.geomspace(0.1, 1, 7)], top))
    v, weights = panels(edges, count // 4)
    return v, 2 * weights


@pytest.mark.parametrize("copies", [1, 100], ids=["integrated", "interpolated"])
def test_plummers_closed_form(copies):
    R = np.array([0.0, 1e-6, 0.3, 1.0, 30.0, 1e5])[:, None]
    shares = np.array([0, 1e-5, 0.1, -0.4, 0.7, 0.9, 0.999, 1.0001, np.inf])
    v = shares * np.sqrt(2 / np.hypot(1, R))
    found = PLUMMER.los_distribution(R, np.broadcast_to(v, (copies, *v.shape)))
    assert_allclose(found[0], np.vectorize(plummer)(R, v), rtol=3e-5)


@pytest.mark.parametrize(
    "name",
    [
        "radial",
        "radial centre",
        "tangential",
        "osipkov-merritt",
        "delta = 1",
        "tapered",
        "logarithmic",
        "black hole",
        "king",
    ],
)
def test_moments_are_the_projected_ones(name):
    king = gp.KingPotential(W0=5.0, M=1.0, rt=20.0)
    df = (
        dm.variablebetadf(king, None, -0.1, 0.3, 10, 1)
        if name == "king"
        else model(name)
    )
    for R in (1e-3, 0.7, 18.0):
        v, weights = speeds(df, R, 32)
        p, sigma = weights * df.los_distribution(R, v), df.sigma_los(R)
        moments = [p @ (v / sigma) ** k for k in (0, 2, 4)]
        assert_allclose(moments, [1, 1, df.kurtosis_los(R) + 3], rtol=5e-5)


@pytest.mark.parametrize("name", ["cut", "cut osipkov-merritt"])
def test_moments_of_a_cut_model(name):
    df, R = model(name), 6.0
    v, weights = speeds(df, R, 20)
    p = weights * df.los_distribution(R, v)
    assert_allclose([p.sum(), p @ v**2], [1, df.sigma_los(R) ** 2], rtol=1e-4)


@pytest.mark.parametrize(
    "anisotropy",
    [
        (0.5, 0.5, 1, 0.5),
        (-3.4, -3.4, 1, 0.5),
        (-2, -2, 1, 0.5),
        (1e-5, 2e-5, 1, 0.1),
        (0.1, 0.8, 2, 0.9),
        (0.3, 1, 2, 1),
        (-0.3, 1, 2, 1),
        (0.4, 0, 2, 1),
        (0.3, -0.7, 2, 1),
        (0.2, -1, 2, 0.4),
    ],
)
def test_the_closed_marginal_is_that_of_f(anisotropy):
    built = dm.variablebetadf(HERNQUIST, None, *anisotropy).model
    s, cos2, share = np.random.default_rng(0).random((3, 200))
    # Across the radius and along it.
    cos2[:2] = 1e-20, 1 - 1e-16
    s = 6 * s - 3
    point = s, cos2, 1 - cos2, share**2 * np.sqrt(2 * built.support.kinetic_limit(s))
    of_f = Planes(built.F, built.moments)(*point)
    assert_allclose(Ellipsoids(built.F)(*point), of_f, rtol=5e-5)


def test_samples_follow_it_and_not_another_anisotropy():
    df, other = halo(1.0), halo(0.0)
    x, velocity = df.sample_cartesian(600_000, rng=0)
    ring = np.abs(np.log(np.hypot(x[:, 0], x[:, 1]) / 10)) < 0.05
    drawn, chances = np.abs(velocity[ring, 2]), []
    for each in (df, other):
        # Only the shapes are compared.
        scale, v = each.sigma_los(10.0) / df.sigma_los(10.0), np.linspace(0, 0.5, 301)
        below = cumulative_simpson(2 * each.los_distribution(10.0, v), x=v, initial=0)
        shares = np.interp(drawn * scale, v, below)
        chances.append(stats.kstest(shares, "uniform").pvalue)
    assert chances[0] > 0.01 and chances[1] < 1e-4


def test_the_last_radial_orbits_are_found():
    df, R = model("osipkov-merritt"), 10.0
    r = np.geomspace(R, 10 * R, 20001)
    fastest = np.sqrt(np.max(2 / (1 + r) * (1 - R**2 / (4 + r**2))))
    gaps = np.array([1e-3, 1e-4, 1e-5, -1e-5])
    p = df.los_distribution(R, fastest * (1 - gaps))
    # dρ/dv ∝ Q^(3/2), on a stretch that shortens as the square root.
    assert_allclose(p[:3] / gaps[:3] ** 2, p[2] / gaps[2] ** 2, rtol=0.01)
    assert p[2] > 0 == p[3]
    assert np.isfinite(df.log_likelihood(R, 1.5 * fastest, 1e-3 * fastest))


@pytest.mark.parametrize("name", ["radial centre", "osipkov-merritt", "tangential"])
def test_likelihoods_are_the_convolution(name):
    df, rng = model(name), np.random.default_rng(1)
    for R in (0.1, 5.0):
        true, weights = speeds(df, R, 60)
        p, sigma = weights * df.los_distribution(R, true) / 2, df.sigma_los(R)
        v = rng.normal(0, 1.2 * sigma, (60, 1))
        error = sigma * 10 ** rng.uniform(-0.8, 1.5, (60, 1))
        expected = sum(stats.norm.pdf(v, x, error) for x in (true, -true)) @ p
        found = df.log_likelihood(R, v, error)[:, 0]
        assert_allclose(found, np.log(expected), atol=5e-4, rtol=0)
        alone = df.log_likelihood(R, v[0, 0], error=error[0, 0])
        assert_allclose(alone, np.log(expected[0]), atol=1e-4, rtol=0)


def dwarf(halo, stars, *anisotropy, rmax=None):
    stars = dm.ZhaoPotential(1.0, 0.25, *stars)
    halo = stars if halo is None else dm.ZhaoPotential(1.0, *halo)
    return dm.variablebetadf(halo, stars, *anisotropy, rmax=rmax)


CORE, PLUMMER_LIKE = (1.0, 1.0, 3.0, 0.0), (2.0, 5.0, 0.1)
HARD_STARS = {
    "deep in a cusp": (
        lambda: dwarf(None, (2.0, 5.88, 1.17), -0.09, 1.0, 0.75, 0.5),
        (4.9e-4, 0.25, 0.13),
    ),
    "an error far wider than the peak": (
        lambda: dwarf((5.15, 1.0, 4.0, 1.2), (1.0, 4.11, 0.1), -1.0, 0.9, 0.21, 1.0),
        (27.7, 0.016, 0.0185),
    ),
    "cut, far outside ra": (
        lambda: dwarf(CORE, PLUMMER_LIKE, -0.3, 0.5, 0.25, 0.5, rmax=30.0),
        (4.9, 0.02, 0.02),
    ),
}


@pytest.mark.parametrize("name", HARD_STARS)
def test_hard_stars_keep_the_promised_accuracy(name):
    make, (R, v, error) = HARD_STARS[name]
    df = make()
    true, weights = speeds(df, R, 24)
    p = weights * df.los_distribution(R, true) / 2
    expected = sum(stats.norm.pdf(v, x, error) for x in (true, -true)) @ p
    assert_allclose(df.log_likelihood(R, v, error), np.log(expected), 0, 3e-4)


def test_many_stars_are_right_where_a_cut_starts_to_limit_the_speed():
    df = dwarf(CORE, PLUMMER_LIKE, 0.0, 1.0, 0.25, 1.0, rmax=5.0)
    R = np.append([0.272, 0.26, 0.287], np.geomspace(0.08, 0.6, 97))
    v = np.append([0.34, 0.27, 0.25], np.linspace(0.0, 0.2, 97))
    alone = [df.log_likelihood(R[i], v[i], 0.019) for i in range(3)]
    assert_allclose(df.log_likelihood(R, v, 0.019)[:3], alone, 0, 2e-4)


def test_small_errors_change_nothing():
    v = np.linspace(-1.1, 1.1, 9)
    exact = np.log([plummer(1.0, x) for x in v])
    found = PLUMMER.log_likelihood(1.0, v, [[0.0], [1e-300], [1e-10], [1e-5]])
    assert_allclose(found, np.tile(exact, (4, 1)), atol=1e-4, rtol=0)


@pytest.mark.parametrize("copies", [1, 20])
def test_stars_beyond_escape(copies):
    escape, error = 2**0.25, 0.01
    for excess in (0.0, 3.0, 100.0):

        def integrand(gap, excess=excess):
            weight = np.exp(-gap * (gap / 2 + excess))
            return plummer(1.0, escape - gap * error) * weight / np.sqrt(2 * np.pi)

        expected = np.log(quad(integrand, 0, 50 / (5 + excess), epsabs=0)[0])
        v = np.full(copies, escape + excess * error)
        found = PLUMMER.log_likelihood(1.0, v, error)
        assert_allclose(found + excess**2 / 2, expected, atol=5e-4, rtol=0)
    v = np.tile([1.2, -1e3, np.inf], copies)
    assert np.isneginf(PLUMMER.log_likelihood(1.0, v)).all()
    found = PLUMMER.log_likelihood(1.0, v, error)
    assert np.isfinite(found[:2]).all() and found[2] == -np.inf


@pytest.mark.parametrize("ending", ["king", "cut", "tapered"])
def test_a_star_beyond_the_end_is_impossible(ending):
    king = gp.KingPotential(W0=5.0, M=1.0, rt=20.0)
    df = dm.variablebetadf(king) if ending == "king" else model(ending)
    found = df.log_likelihood([1.0, 1e5], 0.1, 0.02)
    assert found[0] == df.log_likelihood(1.0, 0.1, 0.02) > found[1] == -np.inf
    with pytest.raises(ValueError, match=r"R=20 .* R < rmax"):
        model("cut").los_distribution(20.0, 0.1)


def test_units_that_are_missing_or_wrong_are_named():
    df, v = model("physical"), np.linspace(0, 0.1, 1000) * SPEED
    with pytest.warns(UserWarning, match="R has a unit but error has none"):
        df.log_likelihood(LENGTH, v[0], error=2.0)
    with pytest.raises(
        ValueError, match=r"^v, in km, has the wrong kind of unit.{,80}$"
    ):
        df.log_likelihood(LENGTH, v * u.s)


def test_units_and_shapes():
    df, plain = model("physical"), halo(0.6)
    R, v, error = 2 * LENGTH, 0.1 * SPEED, 0.02 * SPEED
    found = df.los_distribution(R, v, quantity=True)
    assert_same(found, plain.los_distribution(2, 0.1) / SPEED)
    expected = plain.log_likelihood(2, 0.1, 0.02)
    assert_allclose(
        df.log_likelihood(R, v, error.to(u.m / u.s)), expected - np.log(200)
    )
    assert_allclose(df.log_likelihood(R, v, error, use_physical=False), expected)
    assert plain.log_likelihood(np.ones((2, 1)), [0, 0.1, 0.2], 0.1).shape == (2, 3)
    assert plain.log_likelihood([], [], []).shape == (0,)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("radial", (-1.0, 0.1), "R=-1 is out of range"),
        ("radial", (np.inf, 0.1), "R=inf is out of range"),
        ("radial", (1.0, np.nan), "v=nan"),
        ("radial", (1.0, 0.1, -0.1), "error=-0.1"),
        ("radial", (1.0, 0.1, np.inf), "error=inf .* a finite error"),
        ("radial", (np.ones(2), np.ones(3)), r"R has \(2,\), v has \(3,\)"),
        ("isotropic hernquist", (0.0, 0.1), "R=0 .* or 0 in a core"),
    ],
)
def test_bad_input_is_refused(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        model(name).log_likelihood(*arguments)
