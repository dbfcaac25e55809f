"""The check passes a true snapshot, fails each wrong one, and knows its noise."""

import shutil

import h5py
import numpy as np
import pytest

from galpy_dmdf.ics import Galaxy, Halo, InitialConditions, check_snapshot


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("check") / "halo.hdf5"
    return InitialConditions(Halo(n=100_000), seed=3).write(path).path


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copy(original, tmp_path)


def failures(result):
    return set(result.table["quantity"][~result.table["agrees"]])


def change(path, name, function):
    with h5py.File(path, "r+") as file:
        dataset = file["PartType1"][name]
        dataset[:] = function(dataset[:])


def test_noise_is_the_scatter_between_seeds(original, tmp_path):
    galaxies = InitialConditions.from_snapshot(original).galaxies
    scores = {}
    for seed in range(8):
        path = (
            InitialConditions(*galaxies, seed=seed)
            .write(tmp_path / f"{seed}.hdf5")
            .path
        )
        result = check_snapshot(path)
        assert result.agrees
        for row in result.table[result.table["noise"] > 0]:
            score = (row["measured"] - row["model"]) / row["noise"]
            scores.setdefault(row["quantity"], []).append(score)
    for quantity in ("density", "sigma_r", "beta"):
        assert np.std(scores[quantity]) == pytest.approx(1, abs=0.25)
        assert abs(np.mean(scores[quantity])) < 0.35


@pytest.mark.parametrize(
    ("dataset", "function", "found"),
    [
        ("Velocities", lambda v: 1.04 * v, {"sigma_r", "virial ratio"}),
        ("Coordinates", lambda x: 1.05 * x, {"density"}),
        ("Masses", lambda m: 1.01 * m, {"mass"}),
        # The same speeds in directions unrelated to the position: β = 0.
        ("Velocities", lambda v: np.roll(v, 1, axis=1), {"beta"}),
        ("ParticleIDs", lambda ids: ids + 1, {"particles"}),
    ],
)
def test_wrong_snapshots_disagree(copy, dataset, function, found):
    change(copy, dataset, function)
    result = check_snapshot(copy)
    assert found <= failures(result)
    assert "DISAGREES" in str(result)


def test_nan_is_an_error(copy):
    change(copy, "Velocities", lambda v: np.where(v == v.max(), np.nan, v))
    with pytest.raises(ValueError, match="NaN"):
        check_snapshot(copy)


def test_evolved_snapshot_in_other_units_is_centred_anew(original, copy):
    change(copy, "Coordinates", lambda x: (x + np.array([40, 0, -25])) / 1000)
    change(copy, "Velocities", lambda v: v + 60)
    with h5py.File(copy, "r+") as file:
        del file["galpy_dmdf"]
        file["Header"].attrs["UnitLength_in_cm"] *= 1000
    with pytest.raises(ValueError, match="--model"):
        check_snapshot(copy)
    assert not check_snapshot(copy, original).agrees
    with h5py.File(copy, "r+") as file:
        file["Header"].attrs["Time"] = 0.003
    result = check_snapshot(copy, original)
    assert result.agrees
    assert result.time == pytest.approx(3 * 0.977792)
    change(copy, "Velocities", lambda v: 1.15 * v)
    assert "sigma_r" in failures(check_snapshot(copy, original))


@pytest.mark.parametrize("time", [0.0, 0.01])
def test_galaxies_that_a_periodic_box_cuts_are_joined(tmp_path, time):
    dwarf = Galaxy(Halo(m200=1e10, n=5000), position=(300, 0, 0), black_hole=1e5)
    start = InitialConditions(Galaxy(Halo(n=20_000)), dwarf).write(tmp_path / "a.hdf5")
    run = shutil.copy(start.path, tmp_path / "run.hdf5")
    with h5py.File(run, "r+") as file:
        del file["galpy_dmdf"]
        file["Header"].attrs["Time"] = time
    whole = check_snapshot(run, start.path)
    with h5py.File(run, "r+") as file:
        box = file["Header"].attrs["BoxSize"]
        for kind in (1, 5):
            file[f"PartType{kind}/Coordinates"][:] %= box
        assert np.ptp(file["PartType1/Coordinates"], axis=0).min() > 0.99 * box
    cut = check_snapshot(run, start.path)
    assert cut.agrees and "bound mass" in cut.table["quantity"]
    difference = np.abs(cut.table["measured"] - whole.table["measured"])
    assert np.all(difference <= 0.3 * whole.table["noise"])
    # One particle outside the box shows that it is not periodic.
    change(run, "Coordinates", lambda x: np.vstack([[-box, 0, 0], x[1:]]))
    assert "density" in failures(check_snapshot(run, start.path))


@pytest.mark.parametrize("format", ["swift", "gadget2", "tipsy", "text"])
def test_every_component_is_measured(mixed, name_for, format):
    result = check_snapshot(mixed.write(name_for(format), format).path)
    assert result.agrees
    assert set(result.table["component"]) == {"halo", "stars", "black hole"}


def test_too_few_particles_do_not_pass(tmp_path):
    path = InitialConditions(Halo(n=50)).write(tmp_path / "halo.hdf5").path
    with pytest.raises(ValueError, match="too few particles"):
        check_snapshot(path)
