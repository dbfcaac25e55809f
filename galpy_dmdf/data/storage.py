"""The file of a fitted model: JSON with a format version and a checksum."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..numerics.anisotropy import Anisotropy
from ..staging import refuse_existing, staged
from .profile import Profile
from .reading import read_profile
from .record import DensityTable, FitRecord, WellTable
from .text import read_text

FORMAT, VERSION = "galpy_dmdf fitted model", 1


def write_record(
    record: FitRecord, path: str | os.PathLike[str], overwrite: bool
) -> None:
    """Write `record` to `path`, whole or not at all."""
    path = Path(path).expanduser()
    refuse_existing([path], overwrite)
    model = vars(record) | {
        "profile": {
            "physical": record.profile.physical,
            "tables": list(record.profile.to_lists().values()),
        },
        "potential": _lists(record.potential._asdict()),
        "density": _lists(record.density._asdict()),
        "anisotropy": vars(record.anisotropy),
    }
    content = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"galpy_dmdf {__version__}",
        "sha256": _checksum(model),
        "model": model,
    }
    with (
        staged([path], [], overwrite) as folder,
        open(folder / path.name, "w", encoding="utf-8") as file,
    ):
        file.write(json.dumps(content, allow_nan=False) + "\n")
        file.flush()
        os.fsync(file.fileno())


def read_record(path: str | os.PathLike[str]) -> FitRecord:
    """Return the record in the file `path`, or say what is wrong with it."""
    source, text = repr(os.fspath(path)), read_text(Path(path).expanduser())
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{source} is damaged or is not a saved fit: it is not JSON ({error})"
        ) from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{source} is not a saved fit: need the format {FORMAT!r}")
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"{source} has format version {version}, but galpy_dmdf {__version__} "
            f"reads only version {VERSION}: upgrade with pip install -U galpy_dmdf"
        )
    if version != VERSION:
        raise ValueError(f"{source} is damaged: version={version!r}, need {VERSION}")
    if content.get("sha256") != _checksum(content.get("model")):
        raise ValueError(
            f"{source} is damaged: the model does not match its checksum, so it has "
            "changed since it was saved. Restore the file, or fit again"
        )
    try:
        return _record(content["model"])
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{source} is damaged: {error!r} in its model") from error


def _record(model: dict[str, Any]) -> FitRecord:
    profile = read_profile(*model["profile"]["tables"])
    parts: dict[str, Any] = {
        "profile": Profile(profile, model["profile"]["physical"]),
        "potential": WellTable(**_arrays(model["potential"])),
        "density": DensityTable(**_arrays(model["density"])),
        "anisotropy": Anisotropy(**model["anisotropy"]),
    }
    return FitRecord(**(model | parts))


def _lists(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in fields.items()}


def _arrays(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(value, dtype=float)[()] for name, value in fields.items()}


def _checksum(model: Any) -> str:
    """Hash the values, so that the layout of the file and 1 for 1.0 do not count."""
    values = json.loads(json.dumps(model), parse_int=float)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
