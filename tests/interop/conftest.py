"""The real AGAMA, and the models and numbers that the tests share."""

import functools
import json

import numpy as np
import pytest
from data.agama import compute


@pytest.fixture(scope="session")
def agama():
    return pytest.importorskip("agama", reason="AGAMA is not installed")


@pytest.fixture(scope="session")
def our_df():
    return functools.cache(compute.our_df)


@pytest.fixture(scope="session")
def stored():
    numbers = json.loads(compute.FILE.read_text())
    return {key: np.array(value) for key, value in numbers.items()}
