"""The real AGAMA, and the models and numbers that the tests share."""

import functools
import importlib
import json

import numpy as np
import pytest


@pytest.fixture(scope="session")
def agama():
    return pytest.importorskip("agama", reason="AGAMA is not installed")


@pytest.fixture(scope="session")
def compute():
    # Late, because pytest loads this file before galpy's warnings can be filtered.
    return importlib.import_module("data.agama.compute")


@pytest.fixture(scope="session")
def our_df(compute):
    return functools.cache(compute.our_df)


@pytest.fixture(scope="session")
def stored(compute):
    numbers = json.loads(compute.FILE.read_text())
    return {key: np.array(value) for key, value in numbers.items()}
