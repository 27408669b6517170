"""Digests of all that a result depends on: settings, values, the content of files, and the code."""

import dataclasses
import hashlib
import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from regional._errors import InputError
from regional._runtime._cache.entries import pack
from regional._runtime._cache.libraries import library_state
from regional._runtime._cache.store import cache_folder
from regional.formats import all_sources, sha256


@dataclass(frozen=True)
class Key:
    """`files` are those that messages may name. `states` shows whether any has changed since it was read."""

    folder: Path
    digest: str
    files: tuple[Path, ...]
    states: dict[Path, object]

    def is_current(self) -> bool:
        return all(_state(file) == state for file, state in self.states.items())


class _UnknownSourcesError(Exception):
    pass


def key_of(*parts: Any, naming: tuple[Path, ...] = ()) -> Key | None:
    """The key for a result of these parts. None if the cache is off, or a file's sources cannot be known.

    A part is anything that an entry can hold, a section of the study file, a dataclass, another key, or the
    path of a raster or vector layer, which counts by its name and content. `naming` lists further files
    that warnings may name, and whose content is among the parts already. A part that is None stands for a key
    that could not be made, so put optional values into a tuple.
    """
    folder = cache_folder()
    if folder is None or any(part is None for part in parts):
        return None
    files, states = list(naming), dict[Path, object]()

    def plain(part: Any) -> Any:
        if isinstance(part, Key):
            files.extend(part.files)
            states.update(part.states)
            return part.digest
        if isinstance(part, Path):
            if (sources := all_sources(part)) is None:
                raise _UnknownSourcesError
            files.extend([part, *sources])
            states.update({file: _state(file) for file in sources})
            return [(file.name, sha256(file)) for file in sources]
        if isinstance(part, BaseModel):
            return plain(dict(part))
        if dataclasses.is_dataclass(part):
            return plain({field.name: getattr(part, field.name) for field in dataclasses.fields(part)})
        if isinstance(part, dict):
            return {name: plain(value) for name, value in part.items()}
        return [plain(value) for value in part] if isinstance(part, list | tuple) else part

    arrays: list[NDArray[Any]] = []
    try:
        described = [plain(parts), _source_digest(), library_state()]
    except (_UnknownSourcesError, InputError, OSError):
        return None
    # One file in two roles is named differently than two equal files.
    first: dict[Path, int] = {}
    roles = [first.setdefault(file, len(first)) for file in files]
    digest = hashlib.sha256(json.dumps(pack([described, roles], arrays)).encode())
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return Key(folder, digest.hexdigest(), tuple(first), states)


def _state(file: Path) -> object:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@cache
def _source_digest() -> str:
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for folder, subfolders, names in os.walk(package):
        subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
        for name in sorted(names):
            digest.update(name.encode() + b"\0" + Path(folder, name).read_bytes() + b"\0")
    if digest.digest() == hashlib.sha256().digest():
        raise _UnknownSourcesError
    return digest.hexdigest()
