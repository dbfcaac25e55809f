"""How the loops of the package are compiled, and where the result is kept."""

import contextlib
import os
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

Loop = TypeVar("Loop", bound=Callable)
_OPTIONS: dict[str, Any] = {
    # Division by zero gives infinity, and a product and a sum may be fused.
    "error_model": "numpy",
    "fastmath": {"contract"},
    # No loop is passed to another as a value.
    "no_cfunc_wrapper": True,
}


class _Outside(caching.CompileResultCacheImpl):
    # Beside the source, the files would outlive ``pip uninstall`` as a bare package.
    _locator_classes = [  # noqa: RUF012
        locator
        for locator in caching.CacheImpl._locator_classes
        if "InTree" not in locator.__name__
    ]


class _Cache(caching.FunctionCache):
    """numba's cache, in ``NUMBA_CACHE_DIR`` or else in the user's cache folder."""

    _impl_class = _Outside

    def save_overload(self, sig: object, data: object) -> None:
        # A full disk only costs the next process some time.
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def compiled(loop: Loop) -> Loop:
    """Compile `loop` on first use; with nowhere to cache, in each process anew.

    A first run waits for this. Array expressions, slices and the making of arrays are
    slow to compile, and a loop is optimised again within each loop that calls it. So
    what every run needs is written as plain loops that fill arrays made by NumPy.
    """
    dispatcher: Any = numba.njit(loop, nogil=True, **_OPTIONS)
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _Cache(loop)
    return dispatcher


def compiled_where_called(function: Loop) -> Loop:
    """Leave `function` as it is for Python, and let compiled loops call it too."""
    return register_jitable(**_OPTIONS)(function)


# A child forked while another thread compiles would wait for that lock for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )
