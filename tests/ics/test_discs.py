"""Galaxies around a fixed disc, and around particles that were made elsewhere."""

import copy
import pickle
from dataclasses import replace

import h5py
import numpy as np
import pynbody
import pytest
from astropy import units as u
from galpy import potential as gp
from galpy.orbit import Orbit

import galpy_dmdf as dm
from galpy_dmdf.cli import main
from galpy_dmdf.ics import (
    FromParticles,
    Galaxy,
    Grading,
    Halo,
    InitialConditions,
    Particles,
    Stars,
    check_snapshot,
    read_particles,
)
from galpy_dmdf.ics.config import read_config
from galpy_dmdf.ics.units import G
from galpy_dmdf.numerics import smooth_potential

MASS, A, B = 8e10, 3.0, 0.3
DISC = gp.MiyamotoNagaiPotential(MASS * u.Msun, A * u.kpc, B * u.kpc, ro=10, vo=150)
HALO = Halo(n=20_000)
BULGE = Stars(mass=2e10, scale=1.5, n=100_000)
R, Z = np.array([[1.0, 2.5, 8.0, 0.5, 20.0], [0.1, 0.0, 1.0, 4.0, -9.0]])


def forces(pot, R=R, z=Z):
    """Return F_R and F_z in (km/s)²/kpc."""
    options = {"use_physical": False}
    place, unit = (R / pot._ro, z / pot._ro), pot._vo**2 / pot._ro
    return unit * np.array([f(*place, **options) for f in (pot.Rforce, pot.zforce)])


def mismatch(found, wanted):
    return (np.linalg.norm(found - wanted, axis=0) / np.hypot(*wanted)).max()


HEADING = "x[kpc] y[kpc] z[kpc] vx[km/s] vy[km/s] vz[km/s] m[Msun]"


@pytest.fixture(scope="module")
def galaxy():
    return Galaxy([HALO, BULGE], external=DISC, black_hole=1e6)


@pytest.fixture(scope="module")
def fixed():
    return Galaxy(HALO, external=DISC)


@pytest.fixture(scope="module")
def disc(fixed):
    """Particles of DISC's density, on circular orbits."""
    rng, n = np.random.default_rng(0), 30_000
    edges = np.append(0, np.geomspace(0.01, 300, 500))
    mids, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    cells = DISC.dens(mids[:, None] / 10, mids / 10, use_physical=False)
    cells = (cells * np.outer(mids * widths, widths)).ravel()
    picks = np.array(np.divmod(rng.choice(cells.size, n, p=cells / cells.sum()), 500))
    R, z = edges[picks] + widths[picks] * rng.random((2, n))
    phi, z = rng.uniform(0, 2 * np.pi, n), z * rng.choice([-1, 1], n)
    x = np.transpose([R * np.cos(phi), R * np.sin(phi), z])
    speed = np.sqrt(-R * forces(fixed.potential, R, 0 * R)[0])
    v = np.transpose([-speed * np.sin(phi), speed * np.cos(phi), 0 * R])
    return x, v, np.full(n, MASS / n)


@pytest.fixture(scope="module")
def live(disc):
    return Galaxy(HALO, particles=disc, position=(5, 0, 0), velocity=(0, 20, 0))


def test_a_disc_keeps_its_force_and_density_in_its_own_units(galaxy):
    rebuilt = galaxy.external[0].build()
    assert mismatch(forces(rebuilt), forces(DISC)) < 1e-4
    again = Galaxy(HALO, external=2 * rebuilt).external[0].build()
    assert mismatch(forces(again), 2 * forces(DISC)) < 1e-4
    found, wanted = (p.dens(2 * u.kpc, 0.2 * u.kpc) for p in (rebuilt, DISC))
    assert found == pytest.approx(wanted, rel=1e-3)


def test_a_flattening_that_the_radial_force_hides_is_kept():
    oblate = gp.LogarithmicHaloPotential(normalize=1, q=0.8)
    (kept,) = Galaxy(BULGE, external=oblate).external
    assert mismatch(forces(kept.build()), forces(oblate)) < 1e-4


def test_the_masses_within_each_radius_are_those_asked_for(galaxy):
    r = np.geomspace(0.01, 1000, 30)
    for part in galaxy.equilibria:
        wanted = part.component.density.enclosed_mass(r)
        assert part.enclosed_mass(r) == pytest.approx(wanted, rel=1e-3)


def test_the_components_feel_their_own_flattening():
    """Their quadrupole is summed over particles, and must be the potential's."""
    galaxy = Galaxy(replace(BULGE, mass=1e11, n=400_000), external=DISC)
    particles, r = InitialConditions(galaxy).particles(), 3.0
    radii = np.linalg.norm(particles.positions, axis=1)
    p2 = 1.5 * (particles.positions[:, 2] / radii) ** 2 - 0.5
    kernel = np.minimum(radii, r) ** 2 / np.maximum(radii, r) ** 3
    wanted = -G * np.sum(particles.masses * p2 * kernel)
    mu, weights = np.polynomial.legendre.leggauss(200)
    place = r * np.sqrt(1 - mu**2) * u.kpc, r * mu * u.kpc
    own = galaxy.potential(*place) - DISC(*place)
    assert 2.5 * weights @ (own * (1.5 * mu**2 - 0.5)) == pytest.approx(
        wanted, rel=0.05
    )


def test_check_measures_the_shape_and_a_round_sample_fails(galaxy, tmp_path):
    ics = InitialConditions(galaxy, seed=1)
    path = ics.write(tmp_path / "flat.hdf5").path
    result, particles = check_snapshot(path), ics.particles()
    assert result.agrees and "cos^2 theta" in str(result)
    assert len(result.plot().axes) == 4
    assert np.abs(particles.masses @ particles.velocities).max() < 1e-9 * galaxy.mass
    control = replace(galaxy, external=dm.spherical_average(DISC))
    other = InitialConditions(control).write(tmp_path / "round.hdf5").path
    table = check_snapshot(other, model=path).table
    assert "cos^2 theta" in table["quantity"][~table["agrees"]]
    assert check_snapshot(other).agrees


def test_it_is_remade_and_copied(galaxy, tmp_path):
    ics = InitialConditions(galaxy, seed=2)
    path, wanted = ics.write(tmp_path / "a.hdf5").path, ics.particles().positions
    for again in (
        InitialConditions.from_snapshot(path),
        pickle.loads(pickle.dumps(ics)),
    ):
        assert np.array_equal(again.particles().positions, wanted)
    df = copy.deepcopy(galaxy.equilibria[0].df)
    assert df.density(0, 4 * u.kpc) < 0.8 * df.density(4 * u.kpc, 0)


def test_grading_rotation_and_tags_keep_the_flattened_models(tmp_path):
    stars = Stars(mass=1e9, scale=4)
    halo = replace(
        HALO, n=30_000, grading=Grading(radius=4, ratio=10), rotation=0.5, tags=stars
    )
    ics = InitialConditions(Galaxy(halo, external=DISC))
    assert check_snapshot(ics.write(tmp_path / "a.hdf5").path).agrees
    particles, tagged = ics.particles(), ics.galaxies[0].equilibria[0].tags["stars"]
    r = np.linalg.norm(particles.positions, axis=1)
    weights = particles.masses * particles.tags["stars"]
    excess = weights * ((particles.positions[:, 2] / r) ** 2 - tagged.cos2(r))
    signal = weights @ (1 / 3 - tagged.cos2(r))
    assert abs(excess.sum()) < 3 * np.linalg.norm(excess) < signal
    assert weights.sum() == pytest.approx(1e9, rel=0.05)


def test_the_smooth_potential_of_particles_is_that_of_their_density(live, fixed):
    assert mismatch(forces(live.particles[0].gravity.build()), forces(DISC)) < 0.05
    r = np.array([2.0, 5.0, 15.0])
    wanted = fixed.equilibria[0]
    assert live.equilibria[0].cos2(r) == pytest.approx(wanted.cos2(r), abs=2e-3)
    assert live.equilibria[0].sigma_r(r) == pytest.approx(wanted.sigma_r(r), rel=5e-3)


@pytest.mark.parametrize(
    ("format", "name", "kind"),
    [
        ("gadget2", "a.dat", 2),
        ("swift", "a.hdf5", 4),
        ("tipsy", "a.std", 4),
    ],
)
def test_the_particles_are_written_with_the_halo(
    live, disc, tmp_path, format, name, kind
):
    path = InitialConditions(live).write(tmp_path / name, format).path
    found = read_particles(path)
    assert np.array_equal(found.ids, np.arange(1, 50_001))
    assert np.array_equal(found.types, np.repeat([1, kind], [20_000, 30_000]))
    assert found.positions[20_000:] == pytest.approx(disc[0] + [5, 0, 0], abs=1e-4)
    assert found.velocities[20_000:] == pytest.approx(disc[1] + [0, 20, 0], abs=1e-4)
    assert found.masses.sum() == pytest.approx(live.mass, rel=1e-6)
    if format in ("gadget2", "tipsy"):
        return
    assert check_snapshot(path).agrees
    again = InitialConditions.from_snapshot(path).write(tmp_path / f"b{name}", format)
    assert read_particles(again.path).positions == pytest.approx(
        found.positions, abs=1e-9
    )


def test_each_type_has_its_own_softening(disc, tmp_path):
    x, v, m = disc
    parts = [
        FromParticles((x[::2], v[::2], m[::2]), softening="50 pc"),
        FromParticles((x[1::2], v[1::2], m[1::2]), kind="bulge", softening=0.08),
    ]
    galaxy = Galaxy(HALO, particles=parts, black_hole=1e6)
    text = InitialConditions(galaxy).write(tmp_path / "a.hdf5").parameter_lines()
    lines = dict(line.split() for line in text.splitlines() if line[0] != "%")
    classes = [lines[f"SofteningClassOfPartType{kind}"] for kind in (1, 2, 3, 5)]
    assert classes == ["0", "1", "2", "3"] and "NSOFTCLASSES=4" in text
    assert [lines[f"SofteningComovingClass{i}"] for i in "12"] == ["0.05", "0.08"]


def test_a_cluster_writes_them_too(live, tmp_path):
    distributed = pytest.importorskip("distributed")
    ics = InitialConditions(live)
    with distributed.Client(
        processes=False, n_workers=1, dashboard_address=None
    ) as pool:
        path = ics.write(tmp_path / "a.hdf5", files=2, client=pool).path
    wanted = ics.particles().positions.astype(np.float32)
    assert read_particles(path).positions == pytest.approx(wanted, rel=1e-6)


def test_every_source_gives_the_same_particles(disc, tmp_path):
    x, v, m = (column[:500] for column in disc)
    np.savetxt(tmp_path / "disc.txt", np.column_stack([x, v, m]), header=HEADING)
    R, phi = np.hypot(x[:, 0], x[:, 1]), np.arctan2(x[:, 1], x[:, 0])
    vT = np.linalg.norm(v, axis=1)
    orbits = Orbit(
        np.transpose([R / 9, 0 * R, vT / 200, x[:, 2] / 9, 0 * R, phi]), 9, 200
    )
    snapshot = pynbody.new(star=len(x))
    snapshot["pos"] = pynbody.array.SimArray(1e3 * x, "pc")
    snapshot["vel"] = pynbody.array.SimArray(v, "km s^-1")
    snapshot["mass"] = pynbody.array.SimArray(m, "Msol")
    for part in (
        FromParticles(snapshot, kind="disc"),
        FromParticles((np.hstack([x, v]), m)),
        FromParticles((x * 1e3 * u.pc, v * 1e3 * u.m / u.s, m[0] * u.Msun)),
        FromParticles(tmp_path / "disc.txt"),
        replace(FromParticles(orbits, mass=m.sum()), softening=0.1),
        pickle.loads(pickle.dumps(FromParticles(np.column_stack([x, v, m])))),
    ):
        found = part.source.positions, part.source.velocities, part.source.masses
        assert all(map(np.allclose, found, (x, v, m)))


def test_particles_out_of_place_are_refused_or_aligned(disc):
    x, v, m = disc
    turn = np.array([[1, 0, 0], [0, 0.995, -0.0998], [0, 0.0998, 0.995]])
    for moved, message in (
        ((x + np.array([0, 0, 0.2]), v, m), "off the centre"),
        ((x, v + np.array([20, 0, 0]), m), "move as a whole"),
        ((x @ turn, v @ turn, m), "tilted"),
    ):
        with pytest.raises(ValueError, match=message):
            FromParticles(moved)
        back = FromParticles(moved, align=True).source
        assert np.median(np.abs(back.positions - x)) < 0.03
        assert np.median(np.abs(back.velocities - v)) < 2
    with pytest.warns(UserWarning, match="no axis of symmetry"):
        FromParticles((x * [1, 0.6, 1], v, m))
    with pytest.warns(UserWarning, match="virial ratio of 0.2"):
        InitialConditions(Galaxy(HALO, particles=(x, v / 2, m)))


def test_a_foreign_snapshot_gives_a_part_for_each_type_that_is_chosen(disc, tmp_path):
    """It is laid out as GalIC's are, but in the middle of a box."""
    x, v, m = disc
    with h5py.File(tmp_path / "all.hdf5", "w") as file:
        header = file.create_group("Header").attrs
        header.update(UnitLength_in_cm=3.085678e21, UnitMass_in_g=1.98841e43)
        header["UnitVelocity_in_cm_per_s"] = 1e5
        header["NumPart_ThisFile"] = [0, 10_000, 10_000, 10_000, 0, 0]
        header["MassTable"] = np.array([0, 9, 1.5, 1.5, 0, 0]) * m[0] / 1e10
        for kind, rows in enumerate(np.split(np.arange(len(m)), 3), start=1):
            group = file.create_group(f"PartType{kind}")
            group.update(
                Coordinates=x[rows] + 500, Velocities=v[rows], ParticleIDs=rows
            )
    config = tmp_path / "galaxy.toml"
    text = "[galaxy.halo]\nn = 100\n[galaxy.particles]\nfile = 'all.hdf5'\n"
    for more, message in (("", r"types \[1, 2, 3\]"), ("types = 2", "off the centre")):
        config.write_text(text + more)
        with pytest.raises(ValueError, match=message):
            read_config(config)
    config.write_text(text + "types = [2, 3]\nalign = true")
    parts = read_config(config).galaxies[0].particles
    assert [part.kind for part in parts] == ["disc", "bulge"]
    assert [part.mass for part in parts] == pytest.approx([MASS / 2] * 2, rel=1e-3)


def test_refusals(disc):
    x, v, m = disc
    types = np.arange(len(m)) % 2 + 1
    tilted = gp.RotateAndTiltWrapperPotential(
        pot=DISC, zvec=[0, 0.6, 0.8], ro=10, vo=150
    )
    sideways = replace(HALO, rotation=0.5, spin_axis=(1, 0, 0))
    for make, message in (
        (lambda: Galaxy(HALO, external=tilted), "external holds .* tilted"),
        (lambda: Galaxy(HALO, external="disc"), "external='disc'"),
        (lambda: Galaxy(sideways, external=DISC).equilibria, "spin_axis"),
        (lambda: Galaxy(HALO, particles=DISC), "need a snapshot or its file"),
        (
            lambda: Galaxy(HALO, particles=Particles(x, v, m, m, types)),
            r"types \[1, 2\]",
        ),
        (lambda: FromParticles(Particles(x, v, m, m, types), types=3), r"types=\[3\]"),
        (lambda: FromParticles((x, v)), "no masses"),
        (lambda: FromParticles((x, v[:-1], m)), "velocities has the shape"),
        (lambda: FromParticles((x, v, -m)), "positive masses"),
        (lambda: FromParticles((x * np.nan, v, m)), "positions=nan"),
        (lambda: FromParticles((x * u.s, v, m)), "positions has the unit s"),
        (lambda: FromParticles((x[:50], v[:50], m[:50])), "at least 100"),
        (lambda: FromParticles((0 * x, v, m)), "at the centre"),
        (lambda: FromParticles(disc, kind="gas"), "kind='gas'"),
    ):
        with pytest.raises(ValueError, match=message):
            make()


def test_a_few_distant_particles_do_not_blur_the_centre_of_a_bulge():
    rng, n = np.random.default_rng(0), 20_000
    x = rng.normal(size=(n, 3))
    radii = np.append(1 / (rng.random(n - 2) ** -0.5 - 1), [1e7, 2e7])
    x *= (radii / np.linalg.norm(x, axis=1))[:, None]
    potential, r = smooth_potential(x, np.full(n, 1 / n))[0], np.array([0.3, 1, 10])
    np.testing.assert_allclose(potential.vc2(np.log(r)), r / (1 + r) ** 2, rtol=0.06)


def test_the_command(disc, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt(
        "disc.txt", np.column_stack(disc)[:3000] * [*[1] * 6, 10], header=HEADING
    )
    fixed = "--fixed-disc exponential --disc-mass 4e10 --disc-scale 2500pc"
    for name, options in (("fixed", fixed), ("live", "--particles disc.txt")):
        assert main(f"ics -o {name}.hdf5 -n 5000 {options}".split()) == 0
        assert main(["check", f"{name}.hdf5"]) == 0
        assert main(["ics", "-o", f"{name}2.hdf5", "--remake", f"{name}.hdf5"]) == 0
        with h5py.File(f"{name}.hdf5") as one, h5py.File(f"{name}2.hdf5") as two:
            for key in (key for key in one if key.startswith("PartType")):
                assert np.array_equal(one[key]["Velocities"], two[key]["Velocities"])
    out = capsys.readouterr().out
    assert "exponential disc of 4e+10 Msun, scale 2.5 kpc, height 0.25 kpc" in out
    (table,) = InitialConditions.from_snapshot("fixed.hdf5").galaxies[0].external
    assert table.build().vcirc(200 * u.kpc) ** 2 * 200 / G == pytest.approx(
        4e10, rel=2e-3
    )
    assert main(["ics", "-o", "bad.hdf5", "--disc-mass", "1e10"]) != 0
    assert "--disc-mass needs --fixed-disc" in capsys.readouterr().err
