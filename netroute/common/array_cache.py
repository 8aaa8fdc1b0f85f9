"""Keeps named arrays in the cache's folder. A damaged or unwritable cache only costs time."""

import io
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from netroute.common.cache import cache_folder
from netroute.common.errors import InputError
from netroute.common.files import atomic

Arrays = dict[str, Any]

_CHECKSUM_BYTES = 4


def cached_arrays(kind: str, key: str, build: Callable[[], Arrays], keep: int = 0) -> Arrays:
    """Return the arrays that are stored under a key, or else build and store them.

    A file appears whole or not at all, so processes may share the folder. Kernels will read the
    arrays unchecked, so a file ends in a checksum of its name and all its bytes. With `keep`, only
    the so many newest files of this kind stay.
    """
    path = cache_folder(kind) / f"{key}.npz"
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[-_CHECKSUM_BYTES:] == _checksum(path, memoryview(stored)[:-_CHECKSUM_BYTES]):
            with np.load(io.BytesIO(stored)) as file:
                return dict(file)
    arrays, contents = build(), io.BytesIO()
    np.savez(contents, **arrays)
    with suppress(OSError, InputError), atomic(path) as scratch, scratch.open("wb") as stream:
        stream.write(contents.getbuffer())
        stream.write(_checksum(path, contents.getbuffer()))
    with suppress(OSError):  # Another process may be quicker.
        files = sorted(path.parent.glob("*.npz"), key=os.path.getmtime) if keep else []
        for old in files[:-keep]:
            old.unlink()
    return arrays


def _checksum(path: Path, contents: memoryview) -> bytes:
    return zlib.crc32(contents, zlib.crc32(path.name.encode())).to_bytes(_CHECKSUM_BYTES)
