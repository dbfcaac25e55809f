"""Check random models over the whole allowed range, and exit non-zero if one fails.

    python benchmarks/sweep.py [--models 1000] [--first 0] [--workers N]

An accepted model must give back its density and anisotropy when F is integrated
over velocity, and sample correctly. A refusal must be proved true.
"""

import argparse
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import galpy_dmdf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import sweep


def outcome(seed):
    galpy_dmdf.set_num_threads(1)
    try:
        return sweep.check(seed)
    except Exception as error:
        print(f"model {seed} ({sweep.random_model(seed)}): {error!r}", flush=True)
        return "failed", float("nan")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=galpy_dmdf.get_num_threads())
    options = parser.parse_args()
    seeds, errors = (
        range(options.first, options.first + options.models),
        defaultdict(list),
    )
    with ProcessPoolExecutor(options.workers) as pool:
        for done, (verdict, error) in enumerate(pool.map(outcome, seeds), 1):
            errors[verdict].append(error)
            if done % 100 == 0:
                print(f"{done} models checked", flush=True)
    for verdict, values in errors.items():
        print(f"{len(values)} {verdict}; the largest error is {max(values):.1e}")
    return int("failed" in errors)


if __name__ == "__main__":
    sys.exit(main())
