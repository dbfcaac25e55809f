"""Write files out of sight, and put them in place only once all are complete."""

from __future__ import annotations

import contextlib
import glob
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path


def refuse_existing(paths: Sequence[Path], overwrite: bool) -> None:
    """Raise unless each of `paths` is absent or may be replaced."""
    if not (folder := paths[0].parent).is_dir():
        raise FileNotFoundError(f"the folder {str(folder)!r} does not exist")
    for path in filter(os.path.lexists, paths):
        if not path.is_file() and path.exists():
            raise FileExistsError(f"{str(path)!r} exists and is not a regular file")
        if not overwrite:
            raise FileExistsError(
                f"{str(path)!r} exists; choose another name, or replace it with "
                "--overwrite (overwrite=True)"
            )


@contextlib.contextmanager
def staged(
    targets: Sequence[Path], obsolete: Sequence[Path], overwrite: bool
) -> Iterator[Path]:
    """Yield a hidden folder to fill with files named as `targets`, then install them.

    `targets[0]` is the file that readers open first, and `obsolete` the files of an
    older snapshot that must go with it. On any exception nothing is changed.
    """
    first = targets[0]
    prefix = f".{first.name[:100]}.partial-"
    for leftover in first.parent.glob(glob.escape(prefix) + "*"):
        advice = "delete it when it is not needed"
        if any(leftover.glob("old/*")):
            advice = "its folder 'old' holds the files that it was replacing"
        warnings.warn(
            f"{str(leftover)!r} belongs to a run that was killed or is still "
            f"going; {advice}",
            stacklevel=2,
        )
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=first.parent))
    new, old = folder / "new", folder / "old"
    try:
        new.mkdir()
        old.mkdir()
        yield new
        replaced = list(dict.fromkeys([*obsolete, *targets]))
        refuse_existing(replaced, overwrite)
        _install(new, old, targets, list(filter(os.path.lexists, replaced)))
        shutil.rmtree(old)
    finally:
        # Old files are still here only if even moving them back failed.
        if not (old.exists() and any(old.iterdir())):
            shutil.rmtree(folder, ignore_errors=True)


def _install(
    new: Path, old: Path, targets: Sequence[Path], replaced: Sequence[Path]
) -> None:
    if len(targets) == 1 and set(replaced) <= set(targets):
        os.replace(new / targets[0].name, targets[0])
        return
    # Several renames are not atomic. The first file leaves first and arrives last,
    # so that no moment shows a loadable mixture of old and new.
    moves = [(path, old / path.name) for path in replaced]
    moves += [(new / path.name, path) for path in reversed(targets)]
    begun = []
    try:
        for move in moves:
            begun.append(move)
            os.replace(*move)
    except BaseException:
        for source, destination in reversed(begun):
            if os.path.lexists(destination) and not os.path.lexists(source):
                os.replace(destination, source)
        raise
