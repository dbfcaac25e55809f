"""Other people's readers get the right particles in physical units."""

import gc

import numpy as np
import pytest

# What the readers warn of on import, or leave open, is not about our files.
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::ResourceWarning"
)
BOX = [[-2000, 2000]] * 3


@pytest.fixture(autouse=True)
def close_the_readers_files():
    yield
    gc.collect()


def assert_same(particles, masses, positions, velocities, shift=0.0, rtol=5e-5):
    """Compare Msun, kpc and km/s, in any order; readers' solar masses differ."""
    ours = particles[particles.velocities[:, 0].argsort()]
    order = np.asarray(velocities)[:, 0].argsort()
    np.testing.assert_allclose(np.asarray(masses)[order], ours.masses, rtol=5e-4)
    np.testing.assert_allclose(
        np.asarray(positions)[order], ours.positions + shift, rtol=1e-6
    )
    np.testing.assert_allclose(np.asarray(velocities)[order], ours.velocities, rtol)


@pytest.mark.parametrize(
    ("format", "files"),
    [
        ("gadget-hdf5", 1),
        ("gadget-hdf5", 3),
        ("gadget2", 1),
        ("gadget2", 2),
        ("tipsy", 1),
    ],
)
# pynbody 2.0, the last for Python 3.10, says this and then reads them rightly.
@pytest.mark.filterwarnings("ignore:Masses are either stored in the header")
def test_pynbody(mixed, name_for, format, files):
    import pynbody

    path = mixed.write(name_for(format), format, files=files).path
    snapshot = pynbody.load(path.with_suffix("") if files > 1 else path)
    if format == "gadget2":
        snapshot.set_units_system(velocity="km s^-1", distance="kpc", mass="1e10 Msol")
    assert_same(
        mixed.particles(),
        snapshot["mass"].in_units("Msol"),
        snapshot["pos"].in_units("kpc"),
        snapshot["vel"].in_units("km s^-1"),
        # With G = 1 the unit of speed goes as the root of the reader's solar mass.
        rtol=2.5e-4 if format == "tipsy" else 5e-5,
    )
    if format == "gadget-hdf5":
        assert (len(snapshot.dm), len(snapshot.star), len(snapshot.bh)) == (
            3000,
            1000,
            1,
        )


@pytest.mark.parametrize(
    ("format", "files"),
    [("gadget-hdf5", 1), ("gadget-hdf5", 3), ("gadget2", 1), ("tipsy", 1)],
)
def test_yt(mixed, name_for, format, files):
    import yt

    first = mixed.write(name_for(format), format, files=files).files[0]
    data = yt.load(first, bounding_box=BOX).all_data()
    assert_same(
        mixed.particles(),
        data["all", "particle_mass"].to("Msun"),
        data["all", "particle_position"].to("kpc"),
        data["all", "particle_velocity"].to("km/s"),
    )


def test_swiftsimio(mixed, name_for):
    import swiftsimio

    data = swiftsimio.load(str(mixed.write(name_for("swift"), "swift").path))
    groups = (data.dark_matter, data.stars)
    masses, positions, velocities = (
        np.concatenate(
            [getattr(group, name).to_physical_value(unit) for group in groups]
        )
        for name, unit in [
            ("masses", "Msun"),
            ("coordinates", "kpc"),
            ("velocities", "km/s"),
        ]
    )
    box = data.metadata.boxsize.to_physical_value("kpc")
    assert np.all((positions >= 0) & (positions < box))
    assert_same(mixed.particles(), masses, positions, velocities, shift=box / 2)


def test_numpy_reads_text_exactly(mixed, name_for):
    rows = np.loadtxt(mixed.write(name_for("text"), "text").path)
    ours = mixed.particles()
    wanted = np.column_stack([ours.positions, ours.velocities, ours.masses])
    np.testing.assert_array_equal(rows, wanted)


def test_agama(mixed, name_for):
    agama = pytest.importorskip("agama", reason="AGAMA is not installed")
    phase, masses = agama.readSnapshot(str(mixed.write(name_for("text"), "text").path))
    assert_same(mixed.particles(), masses, phase[:, :3], phase[:, 3:])
