"""What any version stored opens with the same numbers, and every object travels."""

import copy
import dataclasses
import importlib.util
import json
import pickle
import pickletools
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from galpy import potential as gp
from galpy.df.sphericaldf import sphericaldf
from numpy.testing import assert_allclose
from support.stored import galaxy, makers, numbers, table_halo

import galpy_dmdf as dm
from galpy_dmdf import ics, pickles

DATA = Path(__file__).parent / "data"
ARCHIVES = {path.stem: zipfile.ZipFile(path) for path in DATA.glob("pickles/*.zip")}
SAMPLES = [
    (version, name, values)
    for version, archive in sorted(ARCHIVES.items())
    for name, values in json.loads(archive.read("numbers.json")).items()
]
# A draw comes from tables whose nodes hang on the processor's last digits.
# So does the iteration that flattens a galaxy.
REDRAWN = ("initial_conditions", "disc_galaxy")
# Where the `numbers` of a DF have its β.
BETA = slice(9, 12)


@pytest.mark.parametrize(
    ("version", "name", "values"), SAMPLES, ids=[f"{v}-{n}" for v, n, _ in SAMPLES]
)
def test_a_stored_pickle_gives_the_same_numbers(version, name, values):
    loaded = pickle.loads(ARCHIVES[version].read(f"{name}.pickle"))
    rtol = 1e-3 if name in REDRAWN else 1e-6
    found, wanted = np.array(numbers(loaded)), np.array(values)
    if isinstance(loaded, sphericaldf) and (np.abs(wanted[BETA]) < 1e-14).all():
        # An isotropic table's β is the round-off of σ_θ²/σ_r², so compare that ratio.
        found[BETA], wanted[BETA] = 1 - found[BETA], 1 - wanted[BETA]
    assert_allclose(found, wanted, rtol=rtol)
    assert numbers(pickle.loads(pickle.dumps(loaded))) == numbers(loaded)


def test_there_is_a_sample_of_each_version():
    versions = [f"version{i + 1}" for i in range(pickles.VERSION)]
    assert sorted(ARCHIVES) == ["unversioned", *versions]


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("models/*.zip")), ids=lambda p: p.stem
)
def test_stored_model_data_gives_the_same_numbers(path):
    with zipfile.ZipFile(path) as archive:
        samples = [json.loads(archive.read(name)) for name in archive.namelist()]
    assert samples
    for sample in samples:
        df = dm.mixturedf(dm.Model.from_data(sample["model"]))
        found = df.sigmar(1.0), df(1.0, 0.1, 0.2, 0.0, 0.0)
        assert_allclose(found, (sample["sigmar"], sample["F"]), rtol=1e-6)


def test_later_model_data_asks_for_an_upgrade():
    data = dm.variablebetadf(gp.HernquistPotential()).model.to_data()
    with pytest.raises(ValueError, match=r"version=2 .* upgrade galpy_dmdf"):
        dm.Model.from_data(data | {"version": 2})


def test_an_old_pickle_opens_before_anything_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).parameter_lines())"
    stored = ARCHIVES["unversioned"].read("snapshot.pickle")
    done = subprocess.run(
        [sys.executable, "-c", code], input=stored, capture_output=True
    )
    assert b"InitCondFile" in done.stdout, done.stderr


@pytest.mark.parametrize("name", makers(Path()))
def test_every_public_object_travels(name, tmp_path):
    if name == "imported" and not importlib.util.find_spec("agama"):
        pytest.skip("AGAMA is not installed")
    made = makers(tmp_path)[name]()
    unused, expected = pickle.dumps(made), numbers(made)
    copies = [pickle.loads(unused), copy.copy(made), copy.deepcopy(made)]
    if dataclasses.is_dataclass(made):
        copies.append(dataclasses.replace(made))
    for each in copies:
        assert type(each) is type(made) and numbers(each) == expected
    texts = {x for _, x, _ in pickletools.genops(pickle.dumps(made)) if type(x) is str}
    assert {x for x in texts if x.startswith("galpy_dmdf.")} == {"galpy_dmdf.pickles"}


def test_a_later_pickle_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pickles, "VERSION", pickles.VERSION + 1)
        stored = pickle.dumps(dm.ZhaoPotential())
    with pytest.raises(pickle.UnpicklingError, match="upgrade galpy_dmdf"):
        pickle.loads(stored)


class Mine(dm.variablebetadf):
    pass


def test_a_subclass_keeps_its_class_and_attributes():
    df = Mine(gp.HernquistPotential())
    df.label = "mine"
    again = copy.deepcopy(df)
    assert (type(again), again.label, again.sigmar(1)) == (Mine, "mine", df.sigmar(1))


def test_replace_measures_a_table_anew():
    halo = table_halo()
    assert dataclasses.replace(halo, n=50).m200 == halo.m200
    assert dataclasses.replace(halo, redshift=1).m200 < 0.9 * halo.m200
    with pytest.raises(ValueError, match="the table fixes it"):
        dataclasses.replace(halo, m200=1e12)


@pytest.mark.parametrize("version", [1, 2])
def test_a_saved_self_consistent_fit(version):
    stem = DATA / f"fitted/version{version}_self_consistent"
    values = json.loads(Path(f"{stem}_values.json").read_text())
    assert_allclose(numbers(dm.load_fit(f"{stem}.json")), values, rtol=1e-6)


@pytest.mark.parametrize(
    "name",
    ["version1.txt", *(f"version{x}.hdf5" for x in ("1-table", 2, "2-disc", 3))],
)
def test_a_stored_snapshot_is_made_again(name):
    path = DATA / "snapshots" / name
    stored = ics.read_particles(path)
    again = ics.InitialConditions.from_snapshot(path).particles()
    assert_allclose(again.masses, stored.masses, rtol=1e-3)
    for name in ("positions", "velocities"):
        found, wanted = getattr(again, name), getattr(stored, name)
        gaps = np.linalg.norm(found - wanted, axis=1)
        assert (gaps <= 1e-2 * np.linalg.norm(wanted, axis=1)).all()


def test_fits_records_and_pickles_hold_one_form(tmp_path):
    made = ics.InitialConditions(galaxy())
    made.write(tmp_path / "a.tipsy", "tipsy")
    record = json.loads((tmp_path / "a.tipsy.json").read_text())
    model = made.galaxies[0].equilibria[0].model
    assert (
        record["galaxies"][0]["models"][0]
        == model.to_data()
        == model.__reduce__()[1][2]
    )
    df = makers(tmp_path)["loaded"]()
    saved = json.loads((tmp_path / "fit.json").read_text())
    assert saved["model"]["model"] == df.model.to_data()


def test_a_stored_model_counts_until_its_recipe_changes(tmp_path):
    ics.InitialConditions(ics.Halo(n=100)).write(tmp_path / "a.tipsy", "tipsy")
    record = json.loads((path := tmp_path / "a.tipsy.json").read_text())
    record["galaxies"][0]["models"][0]["anisotropy"]["beta_inf"] = 0.25
    path.write_text(json.dumps(record))
    (stored,) = ics.InitialConditions.from_snapshot(path).galaxies
    assert stored.equilibria[0].beta(np.inf) == 0.25
    changed = dataclasses.replace(stored, black_hole=1e7)
    assert changed.equilibria[0].beta(np.inf) == 0.5
