"""The reference values under tests/data; each file names its source."""

from pathlib import Path

import numpy as np

DATA = Path(__file__).parents[1] / "data"


def read_csv(name):
    return np.genfromtxt(DATA / name, delimiter=",", skip_header=1, names=True)
