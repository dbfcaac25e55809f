"""Halos that are lowered by tides or contract, against galpy's potentials and DFs."""

import dataclasses
import re

import numpy as np
import pytest
from astropy import constants
from astropy import units as u
from galpy import potential as gp
from galpy.orbit import Orbit

import galpy_dmdf as dm
from galpy_dmdf import ics
from galpy_dmdf.cli import main
from galpy_dmdf.ics import Galaxy, Halo, InitialConditions, Stars

G = constants.G.to_value("kpc km2 / (s2 Msun)")
UNITS = {"ro": 8.0, "vo": 220.0}
R = np.array([0.3, 3.0, 30.0])
BULGE = Stars(mass=3e10, scale=1.5, n=3000)
DISC = gp.MiyamotoNagaiPotential(5e10 * u.Msun, 3 * u.kpc, 0.5 * u.kpc, **UNITS)


def assert_follows(part, df, rtol):
    mass = df.enclosed_mass(R * u.kpc, quantity=True).to_value("Msun")
    np.testing.assert_allclose(part.enclosed_mass(R), mass, rtol=rtol)
    sigma = df.sigmar(R * u.kpc, quantity=True).to_value("km/s")
    np.testing.assert_allclose(part.sigma_r(R), sigma, rtol=rtol)


def test_a_tidal_radius_lowers_the_untapered_profile():
    halo = Halo(profile="nfw", tidal_radius=80, n=5000)
    nfw = gp.NFWPotential(
        4 * np.pi * halo.scale_density * halo.scale**3 * u.Msun,
        halo.scale * u.kpc,
        **UNITS,
    )
    whole = dm.variablebetadf(nfw, beta_inf=0.5, ra=halo.scale * u.kpc)
    made = InitialConditions(halo)
    (part,) = made.galaxies[0].equilibria
    assert_follows(part, dm.lowereddf(whole, rt=80 * u.kpc), 1e-6)
    assert_follows(part, halo.df, 1e-10)
    assert 60 < np.linalg.norm(made.particles().positions, axis=1).max() < 80
    speed = made.galaxies[0].potential.vcirc(200 * u.kpc, quantity=True).value
    assert speed**2 * 200 / G == pytest.approx(part.mass, rel=1e-6)
    stated = nfw.mass(80 * u.kpc, quantity=True).to_value("Msun")
    assert f"{stated:.5g} Msun as stated, {part.mass:.5g} Msun as a" in str(made)


def test_a_contracted_halo_is_the_adiabatic_response():
    halo = Halo(profile="hernquist", contract=True, taper=False)
    part, stars = Galaxy([halo, BULGE]).equilibria
    assert_follows(part, dm.adiabaticdf(halo.df, add=BULGE.potential), 1e-3)
    assert part.mass == pytest.approx(halo.density.enclosed_mass(np.inf), rel=1e-4)
    assert part.enclosed_mass(1.0) > 3 * halo.density.enclosed_mass(1.0)
    # The stars are in equilibrium in the potential that results.
    held = part.enclosed_mass(R) + stars.enclosed_mass(R)
    np.testing.assert_allclose(stars.circular_velocity(R) ** 2 * R / G, held, 1e-3)
    with pytest.warns(UserWarning, match="contract=True changes nothing"):
        assert_follows(Galaxy(halo).equilibria[0], halo.df, 1e-6)


@pytest.mark.parametrize("disc", [None, DISC], ids=["sphere", "disc"])
@pytest.mark.parametrize(
    "response", [{"tidal_radius": 150}, {"contract": True}], ids=str
)
def test_it_is_recorded_and_passes_the_check(response, disc, tmp_path):
    given = {"grading": ics.Grading(ratio=4), "quiet": disc is None, "n": 10_000}
    halo = Halo(profile="nfw", tags=Stars(mass=1e8, scale=2), **given, **response)
    galaxy = Galaxy([halo, BULGE], external=disc)
    path = InitialConditions(galaxy).write(tmp_path / "a.hdf5").path
    assert ics.check_snapshot(path).agrees
    (again,) = InitialConditions.from_snapshot(path).galaxies
    assert all(getattr(again.components[0], k) == x for k, x in response.items())
    if disc is None:
        plain = dataclasses.replace(halo, tidal_radius=None, contract=False)
        other = InitialConditions(Galaxy([plain, BULGE])).write(tmp_path / "b.hdf5")
        assert not ics.check_snapshot(path, other.path).agrees
    else:
        average = dataclasses.replace(galaxy, external=dm.spherical_average(disc))
        masses = [x.equilibria[0].enclosed_mass(R) for x in (galaxy, average)]
        np.testing.assert_allclose(*masses, rtol=5e-3)


def test_a_halo_that_does_both_ends_at_its_tidal_radius():
    halo = Halo(profile="nfw", tidal_radius=100)
    plain, both = (
        Galaxy([dataclasses.replace(halo, contract=x), BULGE]).equilibria[0]
        for x in (False, True)
    )
    assert both.model.support.edge * 8 == pytest.approx(100, rel=1e-6)
    assert both.enclosed_mass(1.0) > 3 * plain.enclosed_mass(1.0)


def test_a_core_can_contract_around_a_disc():
    halo = Halo(profile="burkert", contract=True)
    (part,) = Galaxy(halo, external=DISC).equilibria
    assert part.enclosed_mass(1.0) > 2 * halo.density.enclosed_mass(1.0)


def test_a_dip_far_down_the_taper_is_no_reason_to_refuse_a_core():
    size = 2.7145963575564016 * u.kpc, 0.1961802187204896 * u.kpc
    disc = gp.MiyamotoNagaiPotential(346643186.6637752 * u.Msun, *size, **UNITS)
    halo = Halo(profile="corenfw", m200=105594974439.8166, beta_inf=0.8, contract=True)
    (part,) = Galaxy(halo, external=disc).equilibria
    assert 1.1 < part.enclosed_mass(1.0) / halo.density.enclosed_mass(1.0) < 2


def test_a_tangential_core_that_flattens_itself_is_refused_with_the_cause():
    halo = Halo(profile="burkert", beta0=-0.3, contract=True)
    with pytest.raises(ValueError, match=r"flattens itself .* Use beta0=0"):
        _ = Galaxy(halo, external=DISC).equilibria


def test_a_steep_taper_can_be_drawn_after_contraction():
    halo = Halo(profile="hernquist", contract=True, n=2000)
    particles = InitialConditions(Galaxy(halo, black_hole=1e9)).particles()
    r = np.linalg.norm(particles.positions, axis=1)
    share = halo.density.enclosed_mass(50) / halo.density.enclosed_mass(np.inf)
    assert np.mean(r < 50) == pytest.approx(share, abs=0.04)


def test_the_tidal_radius_at_the_pericentre_is_king_s():
    host = gp.KeplerPotential(1e12 * u.Msun, **UNITS)
    dwarf = Halo(profile="hernquist", m200=1e9, tidal_radius="pericenter")
    start = {"pericenter": 30, "apocenter": 120}
    (placed,) = ics.satellite_orbit(host, dwarf, **start)
    r_t = placed.components[0].tidal_radius
    # King (1962), equation (11), for the eccentricity 0.6.
    wanted = 30 * (dwarf.density.enclosed_mass(r_t) / (1e12 * 3.6)) ** (1 / 3)
    assert r_t == pytest.approx(wanted, rel=1e-6)
    # The same ellipse, tilted and on its way out.
    (falling,) = ics.satellite_orbit(host, dwarf, separation=70, **start)
    v_r, v_t, _ = np.array(falling.velocity) / 220
    orbit = Orbit([70 / 8, -v_r, 0.6 * v_t, 0, 0.8 * v_t, 1.0], **UNITS)
    (other,) = ics.satellite_orbit(host, dwarf, orbit)
    assert other.components[0].tidal_radius == pytest.approx(r_t, rel=1e-6)


def test_a_satellites_tuple_may_be_given_whole():
    pair = ics.satellite_orbit(
        Halo(n=100), Halo(m200=1e9, n=100), pericenter=30, apocenter=90
    )
    assert ics.InitialConditions(pair).galaxies == pair


def test_the_options(capsys):
    orbit = "--host lmc --fixed-host --pericenter 20 --apocenter 70"
    assert main(f"show --m200 1e9 --tidal-radius pericenter {orbit}".split()) == 0
    assert "to a tidal radius of" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Halo(tidal_radius=-1), "tidal_radius=-1 is out of range"),
        (lambda: Halo(contract=1), "contract=1 is not allowed: need True or False"),
        (lambda: Galaxy(Halo(tidal_radius="pericenter")).mass, "needs an orbit"),
        (lambda: Galaxy([Halo(contract=True)] * 2).mass, "only one can"),
        (lambda: Galaxy(BULGE, external=Halo(contract=True)), "has no particles"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        make()
