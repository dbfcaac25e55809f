"""The threads that share large evaluations and draws."""

import numbers
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")

# Large enough that threads seldom wait for the interpreter. Random streams belong to
# blocks, so a change here changes every seeded sample.
BLOCK = 1 << 17

_limit: int | None = None


def set_num_threads(n: int | None) -> None:
    """Limit the threads that evaluate and sample. No result depends on it.

    Parameters
    ----------
    n : int or None
        The most threads to use. None restores the default: ``OMP_NUM_THREADS``
        if it is set, else the cores that this process may use, at most 8.
    """
    global _limit
    if n is not None and (not isinstance(n, numbers.Integral) or n < 1):
        raise ValueError(f"n={n!r} is not allowed: give an integer >= 1, or None")
    _limit = n


def get_num_threads() -> int:
    """Return the number of threads that evaluate and sample.

    Returns
    -------
    int
        The limit from `set_num_threads`, or its default.
    """
    if _limit is not None:
        return _limit
    requested = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]
    if requested.isdigit() and int(requested) > 0:
        return int(requested)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(8, len(affinity(0)) if affinity else os.cpu_count() or 1)


def map_blocks(work: Callable[[slice], Result], size: int) -> list[Result]:
    """Call `work` on each block of ``range(size)``, in threads if that pays."""
    blocks = [slice(i, min(i + BLOCK, size)) for i in range(0, size, BLOCK)]
    workers = min(get_num_threads(), len(blocks))
    if workers <= 1:
        return [work(block) for block in blocks]
    # A pool per call, because a kept one would not survive a fork.
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(work, blocks))
