"""The public names, and the direction of imports."""

import ast
import importlib.util
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import galpy_dmdf

PACKAGE = Path(galpy_dmdf.__file__).parent
LAYERS = [
    {"_version", "errors", "threads"},
    {"numerics"},
    {"units", "staging"},
    {"potential"},
    {"df"},
    {"data", "plotting", "series"},
    {"ics"},
    {"interop"},
    {"cli"},
]
SIGNATURES = {
    "DehnenMcLaughlinPotential": "amp=1.0 a=1.0 beta0=0.0 epsilon=3.0 "
    "normalize=False ro=None vo=None",
    "dehnenmclaughlindf": "pot beta_inf=0.0 ra=None delta=None fit=precise "
    "rmax=None ro=None vo=None",
    "variablebetadf": "pot denspot=None beta0=0.0 beta_inf=0.0 ra=1.0 delta=0.5 "
    "rmax=None ro=None vo=None fit=None",
}


def test_public_names():
    assert set(galpy_dmdf.__all__) == {
        *SIGNATURES,
        "AccuracyWarning",
        "DensityPotential",
        "FoxHComponent",
        "FoxHFit",
        "GeneralizedPlummerPotential",
        "NegativeDFError",
        "ZhaoPotential",
        "__version__",
        "fit_profile",
        "fitteddf",
        "generalizedplummerdf",
        "get_num_threads",
        "greedy_qp",
        "load_fit",
        "mixturedf",
        "potential_from_density",
        "read_profile",
        "set_num_threads",
    }
    assert all(getattr(galpy_dmdf, name) for name in galpy_dmdf.__all__)
    assert (PACKAGE / "py.typed").exists()


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    parameters = inspect.signature(getattr(galpy_dmdf, name)).parameters.values()
    shown = [
        p.name if p.default is p.empty else f"{p.name}={p.default}" for p in parameters
    ]
    assert " ".join(shown) == SIGNATURES[name]


def imported_modules(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield importlib.util.resolve_name(
                "." * node.level + (node.module or ""), package
            )
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    rank = {name: i for i, layer in enumerate(LAYERS) for name in layer}
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module in imported_modules(path):
            top, *rest = module.split(".")
            if top == "galpy_dmdf" and rest:
                assert rank[rest[0]] <= rank[own], f"{path} imports {module}"
            assert own != "numerics" or top not in ("galpy", "astropy"), path


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, galpy_dmdf; assert not {'galpy', 'numba'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
