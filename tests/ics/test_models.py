"""Halos are what was asked for, by astropy's cosmology and by direct quadrature."""

import re
from dataclasses import astuple

import numpy as np
import pytest
from astropy import constants
from astropy import units as u
from astropy.cosmology import WMAP9, FlatLambdaCDM, Planck18
from galpy import potential
from galpy.util.conversion import get_physical
from scipy.integrate import quad

import galpy_dmdf
from galpy_dmdf import ics
from galpy_dmdf.ics import Galaxy, Grading, Halo, InitialConditions, Stars

G = constants.G.to_value("kpc km2 / (s2 Msun)")


def mass_within(density, radius):
    return quad(lambda r: 4 * np.pi * r**2 * density(r), 0, radius, epsrel=1e-10)[0]


def jeans_dispersion(component, total_mass_within, r):
    """σ_r from the Jeans equation, whose integrating factor is closed."""
    beta0, beta_inf, ra, delta = component.anisotropy.values()

    def weight(s):
        change = (1 + (s / ra) ** (2 * delta)) ** ((beta_inf - beta0) / delta)
        return s ** (2 * beta0) * change * component.density(s)

    def integrand(log_s):
        return weight(s := np.exp(log_s)) * G * total_mass_within(s) / s

    end = np.log(3 * component.density.taper_radius)
    return np.sqrt(quad(integrand, np.log(r), end, epsrel=1e-7)[0] / weight(r))


def test_public_names():
    assert " ".join(ics.__all__) == (
        "Equilibrium FromDF FromParticles Galaxy Grading Halo "
        "InitialConditions Particles "
        "RadialOrbitWarning SnapshotCheck Stars WrittenSnapshot check_snapshot "
        "merger_orbit plot_profiles preset read_particles satellite_orbit"
    )


def test_the_default_cosmology_is_astropys():
    ours, theirs = (
        astuple(Halo(cosmology=x).background) for x in ("Planck18", Planck18)
    )
    assert ours[0] == theirs[0] and ours[4] is theirs[4]
    assert ours[1:4] == pytest.approx(theirs[1:4], rel=1e-14, abs=0)


@pytest.mark.parametrize("taper", [True, False])
@pytest.mark.parametrize(
    ("arguments", "cosmology", "redshift"),
    [
        ({"profile": "dm", "beta0": 0.2}, Planck18, 0),
        ({"profile": "nfw"}, WMAP9, 2),
        ({"profile": "einasto"}, FlatLambdaCDM(70, 0.3), 0.5),
        ({"profile": "hernquist"}, Planck18, 0),
        ({"profile": "zhao", "shape": (2, 5, 0.5)}, Planck18, 0),
    ],
)
def test_m200_and_concentration_are_as_asked(arguments, cosmology, redshift, taper):
    halo = Halo(
        m200=3e10,
        concentration=4,
        cosmology=cosmology,
        redshift=redshift,
        taper=taper,
        **arguments,
    )
    critical = cosmology.critical_density(redshift).to_value("Msun/kpc3")
    r200 = (3e10 / (4 / 3 * np.pi * 200 * critical)) ** (1 / 3)
    assert halo.r200 == pytest.approx(r200, rel=1e-12)
    assert mass_within(halo.density, r200) == pytest.approx(3e10, rel=1e-8)
    # The same from the force of the galpy potential.
    speed = halo.potential.vcirc(r200 * u.kpc, quantity=True).to_value("km/s")
    assert speed**2 * r200 / G == pytest.approx(3e10, rel=1e-7)
    inner, outer = np.log(halo.density(r200 / 4 * np.exp([-1e-4, 1e-4])))
    assert (outer - inner) / 2e-4 == pytest.approx(-2, rel=1e-7)


def test_untapered_profiles_are_galpys():
    r = np.geomspace(0.1, 1e4, 9)
    for name, family in (
        ("nfw", potential.NFWPotential),
        ("hernquist", potential.HernquistPotential),
    ):
        halo = Halo(profile=name, taper=False)
        ratio = halo.density(r) / family(a=halo.scale_radius).dens(r, 0)
        np.testing.assert_allclose(ratio, ratio[0], rtol=1e-12)


def test_untapered_default_is_the_papers_halo():
    halo = Halo(taper=False, n=2000)
    assert isinstance(halo.df, galpy_dmdf.dehnenmclaughlindf)
    (model,) = Galaxy(halo).equilibria
    y = 0.5 ** (1 / 5)
    half_mass = halo.scale_radius * (y / (1 - y)) ** (9 / 4)
    assert model.half_mass_radius == pytest.approx(half_mass, rel=1e-7)
    assert halo.anisotropy["delta"] == pytest.approx(2 / 9)


def test_values_may_carry_units():
    plain = Halo(m200=2e11, ra=15, n=1000)
    for other in (
        Halo(m200="2e11 Msun", ra="0.015Mpc", n="1e3"),
        Halo(m200=(2e11 * u.Msun).to(u.kg), ra=15000 * u.pc, n=1e3),
    ):
        assert (other.m200, other.ra, other.n) == pytest.approx((2e11, 15, 1000))
        assert other.density(5.0) == pytest.approx(plain.density(5.0))


def test_components_feel_the_joint_potential(mixed):
    (galaxy,) = mixed.galaxies

    def total(r):
        return 1e8 + sum(mass_within(part.density, r) for part in galaxy.components)

    for model in galaxy.equilibria:
        wanted = jeans_dispersion(model.component, total, 0.5)
        assert model.sigma_r(0.5) == pytest.approx(wanted, rel=1e-5)
    assert galaxy.equilibria[1].mass == pytest.approx(5e10, rel=1e-8)


def test_external_potential_in_its_own_units():
    bulge = potential.HernquistPotential(2e11 * u.Msun, 3 * u.kpc, ro=10, vo=150)
    halo = Halo(n=100)
    galaxy = Galaxy(halo, external=bulge)

    def total(r):
        return mass_within(halo.density, r) + 1e11 * (r / (r + 3)) ** 2

    wanted = jeans_dispersion(halo, total, 2.0)
    assert galaxy.equilibria[0].sigma_r(2.0) == pytest.approx(wanted, rel=1e-5)
    assert len(InitialConditions(galaxy)) == 100


@pytest.mark.parametrize(
    "fixed",
    [
        potential.NFWPotential(conc=12, mvir=0.8),
        potential.PlummerPotential(amp=2, b=0.3, ro=5, vo=100),
        potential.KeplerPotential(amp=0.1, ro=3, vo=50),
        potential.PowerSphericalPotentialwCutoff(alpha=1.8, rc=0.2, ro=9, vo=200),
    ],
    ids=lambda fixed: type(fixed).__name__,
)
def test_external_potentials_keep_their_force(fixed):
    (recorded,) = Galaxy(Halo(), external=fixed).external
    rebuilt = recorded.build().vcirc(7 * u.kpc, quantity=True)
    units = get_physical(fixed)
    wanted = fixed.vcirc(7 / units["ro"], use_physical=False) * units["vo"]
    assert rebuilt.to_value("km/s") == pytest.approx(wanted, rel=1e-8)


def test_radial_orbit_warning_gives_the_ratio(small):
    halo = Halo(profile="hernquist", beta0=0.45, beta_inf=0.45, n=100)
    with pytest.warns(ics.RadialOrbitWarning, match=f"2T_r/T_t = {1 / 0.55:.2f}"):
        InitialConditions(halo)
    assert 1 < small.galaxies[0].equilibria[0].kinetic_ratio < 1.7


def test_unphysical_model_gets_advice_in_kpc():
    radial = {"profile": "hernquist", "beta_inf": 1, "delta": 1}
    with pytest.raises(galpy_dmdf.NegativeDFError, match=r"^halo: ") as raised:
        InitialConditions(Halo(**radial, ra=1))
    advised = float(re.search(r"ra=(\S+) kpc", str(raised.value))[1])
    assert Halo(**radial, ra=advised).df.beta(advised / 8) == pytest.approx(0.5)


def test_taper_leaves_the_inside_of_r200_alone():
    tapered, whole = Halo(), Halo(taper=False)
    r = tapered.r200 * np.array([1e-3, 0.1, 0.5, 1])
    ratio = tapered.density(r) / whole.density(r)
    np.testing.assert_allclose(ratio, [1, 1, 1, 0.985], rtol=2e-3)


def test_a_coarse_halo_does_not_soften_its_stars_away(small, mixed):
    halo, stars = mixed.galaxies[0].equilibria
    assert small.galaxies[0].equilibria[0].softening > stars.component.scale
    assert halo.softening == pytest.approx(stars.component.scale / 5)


def test_merger_orbit_has_the_asked_elements(small, mixed):
    pair = ics.merger_orbit(
        *small.galaxies,
        *mixed.galaxies,
        separation=900,
        pericenter=50,
        eccentricity=0.95,
    )
    particles = InitialConditions(*pair).particles()
    first = particles[particles.ids <= 3000]
    second = particles[particles.ids > 3000]
    v = np.average(second.velocities, axis=0, weights=second.masses) - np.average(
        first.velocities, axis=0, weights=first.masses
    )
    x = np.subtract(pair[1].position, pair[0].position)
    mu, spin = G * particles.masses.sum(), np.cross(x, v)
    e = np.linalg.norm(np.cross(v, spin) / mu - x / 900)
    assert (e, spin[2] ** 2 / mu / (1 + e)) == pytest.approx((0.95, 50), rel=1e-9)
    assert x @ v < 0
    momenta = particles.masses[:, None] * particles.velocities
    assert np.abs(momenta.sum(axis=0)).max() < 1e-12 * np.abs(momenta).sum()
    with pytest.raises(
        ValueError, match="separation=9000 is out of range: need 50 to 150 kpc"
    ):
        ics.merger_orbit(*pair, separation=9000, pericenter=50, eccentricity=0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Halo(m200=-1), "m200=-1 is out of range: need 1e-12 to 1e+20 Msun"),
        (
            lambda: Halo(m200="3 kpc"),
            "m200='3 kpc' is not allowed: need a number in Msun",
        ),
        (lambda: Halo(m200=float("nan")), "m200=nan is out of range: need a finite"),
        (lambda: Halo(n=2.5), "n=2.5 is not allowed: need a whole number"),
        (
            lambda: Halo(profile="NFV"),
            "profile='NFV' is not allowed: need one of dm, nfw",
        ),
        (lambda: Halo(profile="zhao"), "shape=None is not allowed: need (α, β, γ)"),
        (lambda: Halo(profile="nfw", shape=1), "need an einasto or a zhao"),
        (lambda: Halo(profile="zhao", shape=(1, 4, 2.5)), "concentration=10 cannot"),
        (
            lambda: Halo(cosmology="Plank"),
            "cosmology='Plank' is not allowed: need one of",
        ),
        (lambda: Halo(redshift=-1), "redshift=-1 is out of range: need 0 to 10000"),
        (lambda: Halo(taper_radius=50), "at least r200 = 211 kpc"),
        (lambda: Halo(taper=300), "taper=300 is not allowed: need True or False"),
        (lambda: Halo(rotation=2), "rotation=2 is out of range: need -1 to 1"),
        (lambda: Halo(spin_axis=(0, 0, 0)), "need a direction"),
        (lambda: Grading(ratio=0.5), "ratio=0.5 is out of range: need 1 to 10000"),
        (lambda: Stars(mass=1, scale=0), "scale=0 is out of range: need 1e-09 to"),
        (lambda: Galaxy([]), "need one or more Halo or Stars"),
        (lambda: Galaxy(Halo(), position=(1, 2)), "need three components"),
        (lambda: Galaxy(Halo(), external=potential.DehnenBarPotential()), "rotates"),
        (lambda: InitialConditions(Halo(), Halo()), "the same position"),
        (
            lambda: InitialConditions(Halo(), seed=-1),
            "seed=-1 is not allowed: need a whole",
        ),
        (lambda: InitialConditions(Halo(profile="nfw", taper=False)), "infinite mass"),
        (
            lambda: InitialConditions(
                Halo(profile="zhao", shape=(1, 3.01, 1), taper=False)
            ),
            "falls off too slowly",
        ),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        make()
