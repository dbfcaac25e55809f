"""The HDF5 files of other codes, whole or cut down, in physical units."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.foreign import (
    GADGET_UNITS,
    KPC,
    MSUN,
    assert_read_as,
    cloud,
    group,
    in_pynbody,
    write_hdf5,
)

from galpy_dmdf.ics import Halo, InitialConditions, read_particles
from galpy_dmdf.snapshots.conversion import Told
from galpy_dmdf.snapshots.readers import simsnap

A, H = 0.25, 0.7
COSMOLOGY = {"Time": A, "Redshift": 3.0, "HubbleParam": H, "BoxSize": 10.0}
COSMOLOGY |= {"Omega0": 0.3, "OmegaLambda": 0.7}
COMOVING = (A / H, A**0.5, 1e10 / H)
BODY = cloud()
# What the other readers warn of is not about ours.
QUIET = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "snap.hdf5"


@QUIET
def test_we_read_what_yt_reads(path, others_reader):
    import yt

    write_hdf5(path, {1: group(BODY)}, Header=GADGET_UNITS | COSMOLOGY)
    data = yt.load(path).all_data()
    order = np.argsort(data["all", "particle_index"])
    units = {"position": "kpc", "velocity": "km/s", "mass": "Msun"}
    theirs = [data["all", f"particle_{k}"].to_value(x)[order] for k, x in units.items()]
    assert_read_as(read_particles(path), theirs, rtol=5e-4)


@QUIET
def test_we_read_what_pynbody_reads_of_eagle(path, others_reader):
    import pynbody

    units = GADGET_UNITS | {"UnitLength_in_cm": 1e3 * KPC}
    write_hdf5(path, {4: group(BODY)}, Header=COSMOLOGY, Units=units)
    assert_read_as(read_particles(path), in_pynbody(pynbody.load(path)), rtol=5e-4)
    groups = {4: group(BODY, names="Coordinates Velocity Mass ParticleIDs")}
    path = write_hdf5(path.with_stem("b"), groups, Header=COSMOLOGY, Units=units)
    assert_read_as(read_particles(path), BODY, np.multiply(COMOVING, (1e3, 1, 1)))


@QUIET
def test_a_snapshot_of_pynbody_keeps_its_ids(path, others_reader):
    import pynbody

    InitialConditions(Halo(n=100)).write(path)
    with h5py.File(path, "r+") as file:
        file["PartType1/ParticleIDs"][:] = ids = 1000 - 3 * np.arange(100)
    (found,) = simsnap.contents(pynbody.load(path), Told(), {}).read(None)
    assert found.ids.tolist() == ids.tolist()


@QUIET
def test_we_read_what_swiftsimio_reads(path, others_reader):
    import swiftsimio

    InitialConditions(Halo(n=100)).write(path, "swift")
    with h5py.File(path, "r+") as file:
        del file["galpy_dmdf"]
        file["Header"].attrs.update({"Scale-factor": [A], "Redshift": [3.0]})
        file["PartType1/Coordinates"].attrs["a-scale exponent"] = [1.0]
    # SymPy 1.12, with which swiftsimio holds powers of a, parses the reprs of NumPy 1.
    with np.printoptions(legacy="1.25" if np.__version__ > "2" else False):
        theirs = swiftsimio.load(str(path)).dark_matter
        x = theirs.coordinates.to_physical_value("kpc")
        v = theirs.velocities.to_physical_value("km/s")
    assert_allclose(read_particles(path).positions, x, 1e-6)
    assert_allclose(read_particles(path).velocities, v, 5e-5)


GIZMO = {"UnitLength_In_CGS": KPC / H, "UnitMass_In_CGS": 1e10 * MSUN / H}
GIZMO |= {"UnitVelocity_In_CGS": 1e5, "ComovingIntegrationOn": 1}
GADGET4 = GADGET_UNITS | {"ComovingIntegrationOn": 1, "HubbleParam": H}


@pytest.mark.parametrize(
    "described",
    [
        {"Header": COSMOLOGY | GADGET_UNITS},
        {"Header": COSMOLOGY | GADGET_UNITS | {"Time": None}},
        {"Header": COSMOLOGY | GIZMO},
        {"Header": {"Time": A}, "Parameters": GADGET4},
    ],
)
def test_each_code_has_its_a_and_h_applied_once(path, described):
    write_hdf5(path, {1: group(BODY)}, **described)
    assert_read_as(read_particles(path), BODY, COMOVING)


@pytest.mark.parametrize(
    "names",
    [
        ("to_cgs", "a_scaling", "h_scaling"),
        ("CGSConversionFactor", "aexp-scale-exponent", "h-scale-exponent"),
        (
            "Conversion factor to CGS (not including cosmological corrections)",
            "a-scale exponent",
            "h-scale exponent",
        ),
    ],
)
def test_the_datasets_own_units_hold_also_for_the_mass_table(path, names):
    stated = {"Coordinates": (1e3 * KPC, 1, -1), "Velocities": (1e2, 0, 0)}
    stated["Masses"] = (MSUN, 0, -1)
    attributes = {k: dict(zip(names, x, strict=True)) for k, x in stated.items()}
    groups = {1: group(BODY, names="Coordinates Velocities - -"), 4: group(BODY, 99)}
    header = COSMOLOGY | {"Time": 0.002, "MassTable": [0, 7.0, 0, 0, 0, 0]}
    found = read_particles(write_hdf5(path, groups, attributes, Header=header))
    factors = 1e3 * A / H, 1e-3, 1 / H
    assert_read_as(found[found.types == 4], BODY, factors)
    assert_read_as(found[found.types == 1], (*BODY[:2], 7.0), factors)
    assert list(found.ids) == list(range(1, 81))


def test_a_header_that_contradicts_its_datasets_is_told_of(path):
    attributes = {"Coordinates": {"to_cgs": 1e3 * KPC}}
    write_hdf5(path, {1: group(BODY)}, attributes, Header=GADGET_UNITS)
    with pytest.warns(UserWarning, match="one unit for its positions in the header"):
        assert_read_as(read_particles(path), BODY, (1e3, 1, 1e10))


def test_units_that_are_not_stated_are_assumed_aloud_or_given(path):
    write_hdf5(path, {1: group(BODY)}, Header=COSMOLOGY)
    with pytest.warns(UserWarning, match="kpc/h, km/s, 1e10 Msun/h are assumed"):
        assert_read_as(read_particles(path), BODY, COMOVING)
    units = {"length": "cMpc/h", "velocity": "km/s", "mass": "1e10 Msun/h"}
    found = read_particles(path, units=units)
    assert_read_as(found, BODY, np.multiply(COMOVING, (1e3, 1, 1)))
    with pytest.warns(UserWarning, match="in kpc/h, but they are read in kpc, as"):
        found = read_particles(path, units=units | {"length": "kpc"})
    assert_read_as(found, BODY, (A, *COMOVING[1:]))


@pytest.mark.parametrize(
    "described", [{}, {"Parameters": {"ComovingIntegrationOn": 0}}]
)
def test_h_in_an_isolated_run_is_left_to_the_user(path, described):
    header = {"Time": 1.0 if described else 2.0, "HubbleParam": H, "Omega0": 0.3}
    write_hdf5(path, {1: group(BODY)}, Header=GADGET_UNITS | header, **described)
    with pytest.warns(UserWarning, match=r"HubbleParam=0\.7 but is not cosmological"):
        assert_read_as(read_particles(path), BODY, (1, 1, 1e10))
    assert_read_as(read_particles(path, h=1), BODY, (1, 1, 1e10))
    assert_read_as(read_particles(path, h=H), BODY, (1 / H, 1, 1e10 / H))


@pytest.mark.parametrize("counts", [None, np.zeros(6), np.array([0, 40.0, 0, 0, 0, 0])])
def test_the_datasets_count_the_particles(path, counts):
    header = GADGET_UNITS | {"NumPart_ThisFile": counts, "NumPart_Total": None}
    assert len(read_particles(write_hdf5(path, {1: group(BODY)}, Header=header))) == 40


def test_particles_that_only_the_header_has_are_told_of(path):
    header = GADGET_UNITS | {"NumPart_ThisFile": [0, 40, 0, 0, 9, 0]}
    with pytest.warns(UserWarning, match="0 of 9 particles of type 4"):
        read_particles(write_hdf5(path, {1: group(BODY)}, Header=header))


def test_a_missing_mass_is_never_zero(path):
    holes = group(BODY, 99, "Coordinates Velocities DynamicalMasses ParticleIDs")
    gas = group(BODY, 999, "Coordinates Velocities - ParticleIDs")
    groups = {
        0: gas,
        3: {"TracerID": [1, 2]},
        5: holes | {"SubgridMasses": 0 * BODY[2]},
    }
    write_hdf5(path, groups, Header=GADGET_UNITS | {"MassTable": [0, 0, 0, 1, 0, 0]})
    with pytest.raises(ValueError, match="no masses for the particles of type 0"):
        read_particles(path)
    assert_read_as(read_particles(path, types=5), BODY, (1, 1, 1e10))


def test_a_split_snapshot_may_have_an_empty_file(tmp_path):
    header = GADGET_UNITS | {"NumFilesPerSnapshot": 3, "Time": 1.5}
    for i, groups in enumerate([{}, {1: group(BODY)}, {4: group(BODY, 99)}]):
        write_hdf5(tmp_path / f"snap_7.{i}.hdf5", groups, Header=header)
    assert np.bincount(read_particles(tmp_path).types).tolist() == [0, 40, 0, 0, 40]


@pytest.mark.parametrize(
    ("described", "options", "message"),
    [
        ({"Parameters": {"ComovingIntegrationOn": 1}}, {}, "Time=0: need a positive"),
        ({"Header": COSMOLOGY | {"HubbleParam": None}}, {}, r"give h= \(--h\)"),
        ({}, {"h": 70}, "h=70 is out of range"),
        ({}, {"columns": "x y z"}, "columns is for text"),
        ({}, {"units": "kpc"}, "units='kpc' is not allowed"),
        ({}, {"units": {"mass": "kpc"}}, "which is a length"),
        ({}, {"units": {"length": "furlongs"}}, "units has 'furlongs'"),
        ({}, {"units": {"length": "ckpc"}}, "has no scale factor"),
    ],
)
def test_what_cannot_be_known_is_asked_for(path, described, options, message):
    with pytest.raises(ValueError, match=message):
        read_particles(write_hdf5(path, {1: group(BODY)}, **described), **options)
