"""Sampling the unit cube with nautilus (Lange 2023), in parallel and resumably."""

import contextlib
import math
import os
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from tqdm.auto import tqdm

from ...arguments import Array, as_count, refusal
from ...errors import require
from ...files import staged
from ...threads import ignoring
from .likelihood import Likelihood

#: Applies a method of the likelihood, given by its name, to the rows of a cube.
Evaluate = Callable[[str, Array], Array]

# The points that are drawn at once. It is fixed, so that no result depends on the pool.
_BATCH = 120
# The search ends when the live points hold this share of the evidence. What follows
# draws from all shells again, so this sets the cost and leaves no bias.
_LIVE_SHARE = 0.1
# One small network bounds these smooth posteriors as tightly as four large ones do.
_NETWORKS = {"n_networks": 1, "neural_network_kwargs": {"hidden_layer_sizes": (32, 16)}}
_SECONDS_BETWEEN_SAVES = 20.0
# Each sample takes 2 kB of a saved fit, which is read only up to 10 MB.
_MOST_SAMPLES = 3000
# A checkpoint belongs to the fit that has the same ln L at so many fixed points.
_PROBES = 16

_in_worker: list[Likelihood] = []


@dataclass(frozen=True, eq=False)
class Chain:
    """Samples of equal weight, by falling likelihood."""

    cube: Array
    effective_samples: float
    calls: int
    log_evidence: float
    converged: bool


@contextlib.contextmanager
def in_parallel(likelihood: Likelihood, pool: Any) -> Iterator[Evaluate]:
    """Yield the means to evaluate on `pool`: so many processes, or one with `map`."""
    with contextlib.ExitStack() as stack:
        if pool is None:
            affinity = getattr(os, "sched_getaffinity", None)
            pool = len(affinity(0)) if affinity else os.cpu_count() or 1
        sent: Likelihood | None = likelihood
        if hasattr(pool, "map"):
            parts = _BATCH // 2
        elif not isinstance(pool, int | np.integer):
            raise refusal(
                "pool", pool, "a number of processes, a pool or a Dask client"
            )
        elif (parts := as_count("pool", int(pool), 1)) > 1:
            # A forked process inherits the likelihood, so a halo may be a lambda.
            pool = ProcessPoolExecutor(
                parts, initializer=_start, initargs=(likelihood,)
            )
            stack.callback(pool.shutdown, cancel_futures=True)
            sent, parts = None, 4 * parts

        def evaluate(method: str, cube: Array) -> Array:
            if parts == 1:
                return _apply(likelihood, method, cube)
            chunks = np.array_split(cube, min(parts, len(cube)))
            results = pool.map(partial(_apply, sent, method), chunks)
            return np.concatenate(list(getattr(pool, "gather", list)(results)))

        yield evaluate


def _start(likelihood: Likelihood) -> None:
    # Ctrl-C reaches every process, and is the parent's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _in_worker.append(likelihood)


def _apply(likelihood: Likelihood | None, method: str, cube: Array) -> Array:
    return getattr(likelihood or _in_worker[-1], method)(cube)


def fingerprint(likelihood: Likelihood, seed: int | None, live_points: int) -> Array:
    """Return numbers that tell one fit from another."""
    cube = np.random.default_rng(0).random((_PROBES, len(likelihood.priors.free)))
    return np.append(likelihood(cube), [-1 if seed is None else seed, live_points])


def sample(
    evaluate: Evaluate,
    dimensions: int,
    identity: Array,
    seed: int | None,
    live_points: int,
    effective_samples: int,
    max_calls: int,
    checkpoint: Path | None,
    progress: bool | None,
) -> Chain:
    """Run until there are `effective_samples`, or `max_calls` have been made."""
    if checkpoint and checkpoint.exists():
        _demand_same_fit(checkpoint, identity)
    sampler = require("nautilus", "stars").Sampler(
        np.asarray,
        partial(evaluate, "__call__"),
        dimensions,
        n_live=live_points,
        n_points_min=min(dimensions + 50, live_points // 2),
        n_batch=_BATCH,
        vectorized=True,
        seed=seed,
        filepath=checkpoint,
        **_NETWORKS,
    )
    # nautilus would write into the file in place, which an interrupt could ruin.
    sampler.filepath, saved, done = None, time.monotonic(), False
    hidden = None if progress is None else not progress
    with tqdm(initial=sampler.n_like, unit=" models", disable=hidden) as bar:
        while not done and sampler.n_like < max_calls:
            # It takes logarithms in shells that hold only impossible models.
            with ignoring(RuntimeWarning):
                done = sampler.run(
                    f_live=_LIVE_SHARE,
                    n_eff=effective_samples,
                    n_like_max=sampler.n_like + 1,
                    discard_exploration=True,
                )
                log_evidence, reached = sampler.log_z or 0, sampler.n_eff
            if sampler.n_like >= 10 * live_points and not np.isfinite(log_evidence):
                break
            bar.update(sampler.n_like - bar.n)
            stage = f"{reached:.0f} of {effective_samples} effective samples"
            bar.set_postfix_str(stage if sampler.explored else "searching", False)
            is_last = done or sampler.n_like >= max_calls
            if checkpoint and (
                is_last or time.monotonic() > saved + _SECONDS_BETWEEN_SAVES
            ):
                _save(sampler, checkpoint, identity)
                saved = time.monotonic()
    return _chain_of(sampler, bool(done), seed)


def _chain_of(sampler: Any, done: bool, seed: int | None) -> Chain:
    if not done:
        # The points of the search are slightly biased, but there may be no others.
        sampler.discard_exploration = False
    if not any(np.isfinite(logs).any() for logs in sampler.log_l):
        raise ValueError(
            f"none of {sampler.n_like} models from the priors has F >= 0 and allows "
            "every star: widen the priors, above all those of beta0 and gamma_stars"
        )
    cube, log_weights, logs = sampler.posterior()
    # Systematic resampling adds the least noise.
    order, count = np.argsort(-logs), min(math.ceil(sampler.n_eff), _MOST_SAMPLES)
    below = np.cumsum(np.exp(log_weights[order]))
    places = (np.arange(count) + np.random.default_rng(seed).random()) / count
    chosen = order[np.searchsorted(below, places * below[-1])]
    return Chain(
        cube[chosen],
        float(sampler.n_eff),
        int(sampler.n_like),
        float(sampler.log_z),
        done,
    )


def _save(sampler: Any, path: Path, identity: Array) -> None:
    with staged([path], [], overwrite=True) as folder:
        sampler.write(folder / path.name)
        with h5py.File(folder / path.name, "a") as file:
            file.attrs["galpy_dmdf_fit"] = identity


def _demand_same_fit(path: Path, identity: Array) -> None:
    stored = np.empty(0)
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            stored = file.attrs.get("galpy_dmdf_fit", stored)
    if stored.shape != identity.shape or not np.allclose(stored, identity, 1e-9, 0):
        raise ValueError(
            f"checkpoint={str(path)!r} is not from a fit with these stars, priors, "
            "seed and live_points: choose another name, or delete it to start again"
        )
