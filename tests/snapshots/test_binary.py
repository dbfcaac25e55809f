"""GADGET's binary files and Tipsy's, in the forms in which the codes write them."""

import struct
import sys

import numpy as np
import pytest
from support.foreign import (
    G,
    assert_read_as,
    cloud,
    in_pynbody,
    write_gadget,
    write_tipsy,
)

from galpy_dmdf.ics import read_particles

BODIES = {0: cloud(10, 1), 1: cloud(30, 2), 4: cloud(20, 3)}
WHOLE = [np.concatenate(x) for x in zip(*BODIES.values(), strict=True)]
TYPES = [0] * 10 + [1] * 30 + [4] * 20
UNITS = {"length": "kpc/h", "velocity": "km/s", "mass": "1e10 Msun/h"}
PARAM = "dKpcUnit = 20\ndMsolUnit = 1e12 # the halo\n"
SCALES = 20, np.sqrt(G * 1e12 / 20), 1e12
# What the other readers warn of is not about ours.
QUIET = pytest.mark.filterwarnings("ignore")


@QUIET
@pytest.mark.parametrize("order", "<>")
def test_we_read_what_yt_reads_of_gadget(tmp_path, order, others_reader):
    import yt

    path = write_gadget(tmp_path / "snap", {1: WHOLE}, order, z=3.0, h=0.7)
    data = yt.load(path).all_data()
    rows = np.argsort(data["all", "particle_index"])
    units = {"position": "kpc", "velocity": "km/s", "mass": "Msun"}
    theirs = [data["all", f"particle_{k}"].to_value(x)[rows] for k, x in units.items()]
    assert_read_as(read_particles(path, units=UNITS), theirs, rtol=5e-4)


@pytest.mark.parametrize(
    ("order", "real", "types"), [("<", "f4", 6), (">", "f8", 7), ("<", "f8", None)]
)
def test_gadget_headers_and_precisions(tmp_path, order, real, types):
    path = write_gadget(tmp_path / "snap", BODIES, order, real, types)
    with pytest.warns(UserWarning, match="kpc, km/s, 1e10 Msun are assumed"):
        found = read_particles(path)
    assert_read_as(found, WHOLE, (1, 1, 1e10))
    assert found.types.tolist() == TYPES
    stars = read_particles(path, types=4, units=["pc", "km/s", "Msun"])
    assert_read_as(stars, BODIES[4], (1e-3, 1, 1))


def test_gadget4_has_no_room_for_h(tmp_path):
    path = write_gadget(tmp_path / "snap", BODIES, types=6, z=3.0)
    with pytest.raises(ValueError, match="give h="):
        read_particles(path)
    assert_read_as(read_particles(path, units=UNITS, h=0.5), WHOLE, (0.5, 0.5, 2e10))


@QUIET
@pytest.mark.parametrize(("order", "a"), [(">", 0.0), ("<", 0.5)])
def test_we_read_what_pynbody_reads_of_tipsy(tmp_path, order, a, others_reader):
    import pynbody

    cosmology = "bComove = 1\ndOmega0 = 0.3\ndLambda = 0.7\ndHubble0 = 2.894\n"
    (tmp_path / "run.param").write_text(PARAM + cosmology * bool(a))
    path = write_tipsy(tmp_path / "run.000100", BODIES, order, time=a)
    found = read_particles(path)
    assert_read_as(found, in_pynbody(pynbody.load(str(path))), rtol=5e-4)
    assert found.types.tolist() == TYPES


@pytest.mark.parametrize(("real", "padded"), [("f8", True), ("f4", False)])
def test_tipsy_is_laid_out_by_its_size(tmp_path, real, padded):
    (tmp_path / "run.param").write_text(PARAM)
    path = write_tipsy(tmp_path / "run.std", BODIES, "<", real=real, padded=padded)
    assert_read_as(read_particles(path), WHOLE, SCALES)


def test_tipsy_takes_the_parameters_that_name_it(tmp_path):
    (tmp_path / "out").mkdir()
    path = write_tipsy(tmp_path / "out/halo.000100", BODIES)
    with pytest.warns(UserWarning, match="does not state its units .no .param file"):
        assert_read_as(read_particles(path), WHOLE, (1, 1, 1 / G))
    # G = 1 gives the third unit from any two.
    units = ["20 kpc", f"{SCALES[1]} km/s", "1e12 Msun"]
    for left_out in range(3):
        two = units[:left_out] + units[left_out + 1 :]
        assert_read_as(read_particles(path, units=two), WHOLE, SCALES)
    (tmp_path / "a.param").write_text(PARAM + "achOutName = other\n")
    with pytest.warns(UserWarning, match="a.param', which does not name it"):
        assert_read_as(read_particles(path), WHOLE, SCALES)
    (tmp_path / "b.param").write_text("dKpcUnit = 1\ndMsolUnit = 1\n")
    with pytest.raises(ValueError, match="different units"):
        read_particles(path)
    (tmp_path / "c.param").write_text(PARAM + "achOutName = out/halo\n")
    assert_read_as(read_particles(path), WHOLE, SCALES)


def write_nchilada(folder, families):
    """Write ChaNGa's folder format: a file for each array, and a list of them."""
    listed = ""
    for family, arrays in families.items():
        (folder / family).mkdir()
        listed += f'<family name="{family}">'
        for name, x in zip(("position", "velocity", "mass"), arrays, strict=True):
            # A magic number, the time, the shape, the code of a double, and the range.
            head = struct.pack(">ldqll", 1062053, 0.25, len(x), x[0].size, 10)
            values = np.concatenate([[x.min(axis=0), x.max(axis=0)], x])
            (folder / family / name).write_bytes(head + values.astype(">f8").tobytes())
            listed += f'<attribute name="{name}" link="{family}/{name}"/>'
        listed += "</family>"
    (folder / "description.xml").write_text(f"<simulation>{listed}</simulation>")


@QUIET
def test_other_formats_go_to_pynbody(tmp_path, monkeypatch, others_reader):
    pytest.importorskip("pynbody")
    (tmp_path / "run.param").write_text(PARAM)
    (folder := tmp_path / "run.000100").mkdir()
    with pytest.raises(ValueError, match="nor can pynbody read it"):
        read_particles(folder)
    write_nchilada(folder, {"gas": BODIES[0], "dark": BODIES[1], "star": BODIES[4]})
    found = read_particles(folder)
    found = found[found.types.argsort(kind="stable")]
    assert_read_as(found, WHOLE, SCALES, rtol=5e-4)
    assert found.types.tolist() == TYPES
    monkeypatch.setitem(sys.modules, "pynbody", None)
    with pytest.raises(ValueError, match=r"galpy_dmdf\[pynbody\]"):
        read_particles(folder)
