"""Time ``galpy-dmdf ics`` as a whole process, beside ``import galpy.df``.

    python benchmarks/startup.py

Use a venv without jax, which galpy would import. A first run has an empty cache of
compiled loops. Python's own bytecode is there, as it is after ``pip install``.
Each time is the median of five, taken in turn with the others.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

PEER = [sys.executable, "-c", "import galpy.df"]
OURS = [Path(sys.executable).with_name("galpy-dmdf"), "ics", "-o", "halo.hdf5"]


def seconds(command, folder):
    env = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
    return time.perf_counter() - start


def one_round():
    with tempfile.TemporaryDirectory() as folder:
        return [seconds(line, folder) for line in (PEER, OURS, [*OURS, "--overwrite"])]


def main():
    if importlib.util.find_spec("jax"):
        print("jax is installed, which slows galpy's import and flatters the ratios")
    with tempfile.TemporaryDirectory() as bytecode:
        os.environ["PYTHONPYCACHEPREFIX"] = bytecode
        # The first round writes the bytecode.
        peer, first, later = np.median([one_round() for _ in range(6)][1:], axis=0)
    print(f"import galpy.df: {peer:.2f} s")
    for name, ours in (("First run", first), ("Later runs", later)):
        print(f"{name}: {ours:.2f} s, {ours / peer:.2f} times that")


if __name__ == "__main__":
    main()
