"""The package in other people's processes: read-only, forked, threaded and pooled."""

import os
import pickle
import shutil
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from galpy import potential as gp

import galpy_dmdf as dm
from galpy_dmdf import threads
from galpy_dmdf.cli import main
from galpy_dmdf.numerics import diagnosis

LOOP = """
import numpy
from galpy_dmdf.numerics.tools.elementary import exp
print(exp(numpy.zeros(1)), len(exp.stats.cache_hits))
"""


def python(code, **options):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=240, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, and the options that run it with `tmp_path` as home."""
    source, ignore = Path(dm.__file__).parent, shutil.ignore_patterns("__pycache__")
    shutil.copytree(source, tmp_path / "site/galpy_dmdf", ignore=ignore)
    env = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    env |= {"HOME": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    return {"cwd": tmp_path / "site", "env": env}


def test_the_cache_is_used_and_leaves_the_package_alone(installed):
    before = set(installed["cwd"].rglob("*"))
    assert [python(LOOP, **installed) for _ in range(2)] == ["[1.] 0", "[1.] 1"]
    assert set(installed["cwd"].rglob("*")) == before


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is Linux's")
def test_it_runs_with_nowhere_to_cache(installed, tmp_path):
    # Root may write anywhere, but not into a plain file.
    (tmp_path / ".cache").touch()
    assert [python(LOOP, **installed) for _ in range(2)] == ["[1.] 0"] * 2


def test_a_built_in_halo_does_without_galpy(tmp_path):
    code = """
import sys
from galpy_dmdf.cli import main
options = "-n 3000 --graded --stars-mass 1e10 --stars-scale 1 --black-hole 1e7"
assert main(f"ics -o a.hdf5 --stars-n 1000 {options}".split()) == 0
assert main(["check", "a.hdf5"]) == 0
print("galpy" in sys.modules or "astropy.cosmology" in sys.modules)
"""
    assert python(code, cwd=tmp_path).endswith("False")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
@pytest.mark.parametrize(
    "busy",
    [
        "table.LazyTable._fit",
        "envelope.Envelope._build",
        "baes_van_hese.BaesVanHeseKernel._exact",
        "lock",
    ],
)
def test_a_fork_amid_another_threads_work_does_not_hang(busy):
    code = f"""
import multiprocessing, threading, time
from numba.core.compiler_lock import global_compiler_lock
from galpy.potential import HernquistPotential
import galpy_dmdf as dm
from galpy_dmdf.numerics.inversion import baes_van_hese
from galpy_dmdf.numerics.sampling import envelope
from galpy_dmdf.numerics.tools import table

df = dm.variablebetadf(HernquistPotential(), beta_inf=0.5)
inside = threading.Event()

def work():
    df(df.sample(n=10, rng=1))

def stall(*args):
    global {busy.split(".")[0]}
    {busy} = original
    inside.set()
    time.sleep(1000)

def lock():
    with global_compiler_lock:
        inside.set()
        time.sleep(1)

target, original = (lock if "{busy}" == "lock" else work), {busy}
{busy} = stall
threading.Thread(target=target, daemon=True).start()
inside.wait()
child = multiprocessing.get_context("fork").Process(target=work)
child.start()
child.join(120)
print(child.exitcode)
child.kill()
"""
    assert python(code).endswith("0")


def test_threads_leave_the_warning_filters_alone():
    def build(b):
        return dm.variablebetadf(gp.IsochronePotential(b=b)).sigmar(1.0)

    sizes, before = [1 + i / 100 for i in range(24)], list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(build, sizes)) == list(map(build, sizes))
    assert warnings.filters == before


def test_a_warning_is_ignored_in_one_thread_only():
    with threads.ignoring(), ThreadPoolExecutor(1) as pool:
        warnings.warn("ours", stacklevel=1)
        with pytest.raises(UserWarning, match="theirs"):
            pool.submit(warnings.warn, "theirs").result()


def test_the_command_runs_in_a_thread_and_restores_the_limit(tmp_path):
    line = ["ics", "-n", "100", "--threads", "7", "-o", str(tmp_path / "a.hdf5")]
    before = dm.get_num_threads()
    thread = threading.Thread(target=main, args=(line,))
    thread.start()
    thread.join()
    assert (tmp_path / "a.hdf5").exists() and dm.get_num_threads() == before


def test_an_error_travels_without_its_search_and_still_gives_advice(monkeypatch):
    pot = gp.AnySphericalPotential(dens=lambda r: 1 / (r * (1 + r) ** 3))
    with pytest.raises(dm.NegativeDFError) as caught:
        dm.variablebetadf(gp.HernquistPotential(), pot, 0, 0.9, 0.01, 0.9)
    with monkeypatch.context() as patch:
        patch.setattr(diagnosis.Advice, "__call__", None)
        received = pickle.loads(pickle.dumps(caught.value))
    assert "nearest values that work" in str(received)
    assert str(received) == str(caught.value)


def test_a_recorder_of_warnings_survives_the_late_import_of_galpy():
    code = """
import warnings, galpy_dmdf
with warnings.catch_warnings(record=True) as seen:
    warnings.simplefilter("always")
    galpy_dmdf.ZhaoPotential
    warnings.warn("heard")
assert str(seen[-1].message) == "heard"
"""
    subprocess.run([sys.executable, "-c", code], check=True)
