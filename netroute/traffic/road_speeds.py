"""Measured speeds by road and hour, and the forms in which they are stored."""

import base64
import io
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self
from zipfile import BadZipFile

import numpy as np
from msgspec import Struct

from netroute.common.arrays import Floats, Ints
from netroute.common.cache import digest
from netroute.common.documents import convert
from netroute.common.errors import InputError
from netroute.common.files import atomic
from netroute.traffic.demand import DAY_TYPES

_VERSION = 1
_MOST_INLINE_BYTES = 20_000
_STEPS_PER_DEGREE, _STEPS_PER_KPH = 10**7, 100


class SpeedTables(NamedTuple):
    """Roads are known by their segments' positions, so the speeds also fit an edited map."""

    ends: Floats  # By segment: (lon, lat, lon, lat), in the direction of driving.
    row: Ints  # By segment: its row of `kph`.
    limit_kph: Floats  # By segment: the limit under which it was measured.
    kph: Floats  # [row, type of day, hour], or NaN.


class _Stored(Struct, forbid_unknown_fields=True):
    digest: str
    roads: dict[str, int]
    file: str | None = None
    data: str | None = None


@dataclass(frozen=True)
class RoadSpeeds:
    """The setting `Traffic.speeds`. Its file is read when needed, so a plan opens without it."""

    digest: str  # Of the packed tables.
    roads: dict[str, int] = field(compare=False)  # By type of day: how many have speeds.
    file: Path | None = field(default=None, compare=False)
    packed: bytes | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, tables: SpeedTables) -> Self:
        arrays: dict[str, Any] = {
            "version": np.array(_VERSION),
            "ends": np.round(tables.ends * _STEPS_PER_DEGREE).astype(np.int32),
            "row": tables.row.astype(np.int32),
            "limit_kph": np.round(tables.limit_kph * _STEPS_PER_KPH).astype(np.uint16),
            "kph": np.round(np.nan_to_num(tables.kph) * _STEPS_PER_KPH).astype(np.uint16),
        }
        np.savez_compressed(stream := io.BytesIO(), **arrays)
        counts = np.isfinite(tables.kph).any(axis=2).sum(axis=0).tolist()
        roads = {day: count for day, count in zip(DAY_TYPES, counts, strict=True) if count}
        return cls(digest(stream.getvalue()), roads, packed=stream.getvalue())

    @classmethod
    def from_json(cls, value: Any, find: Callable[[str, str], Path]) -> Self:
        """Read what `to_json` gave. `find(file, digest)` tells where a stored path leads."""
        stored = convert(value, _Stored, "speeds")
        if stored.data is None:
            return cls(stored.digest, stored.roads, find(stored.file or "", stored.digest))
        try:
            return cls(stored.digest, stored.roads, packed=base64.b64decode(stored.data))
        except ValueError as error:
            raise InputError("speeds.data is damaged. Run netroute calibrate again.") from error

    def to_json(self, path: str | None = None) -> dict[str, Any]:
        """Refer to the speeds' file by `path`, or else hold them."""
        where = {"file": path} if path else {"data": base64.encodebytes(self._bytes).decode()}
        return {"digest": self.digest, "roads": self.roads} | where

    @property
    def needs_file(self) -> bool:
        """Whether the speeds have no file yet, and are too large to go into a document."""
        return self.file is None and len(self._bytes) > _MOST_INLINE_BYTES

    def written_to(self, folder: Path) -> Self:
        """Write the speeds under a name that others cannot have, so older plans keep theirs."""
        with atomic(file := folder / f"speeds-{self.digest[:10]}.npz") as scratch:
            scratch.write_bytes(self._bytes)
        return replace(self, file=file.resolve())

    @cached_property
    def _bytes(self) -> bytes:
        packed, name = self.packed, self.file or "speeds.data"
        if packed is None and not (self.file and self.file.is_file()):
            raise InputError(f"The speeds by road are in {name}, which is missing. Put it back.")
        if digest(packed := packed or Path(name).read_bytes()) != self.digest:
            raise InputError(f"{name} is damaged, or holds other speeds than these were.")
        return packed

    @cached_property
    def tables(self) -> SpeedTables:
        packed = self._bytes
        try:
            with np.load(io.BytesIO(packed)) as file:
                ends, row, limit, kph = (file[name] for name in SpeedTables._fields)
                is_whole = file["version"] == _VERSION and kph.shape[1:] == (len(DAY_TYPES), 24)
                is_whole &= ends.shape == (*row.shape, 4) == (*limit.shape, 4)
                is_whole &= row.min() >= 0 and row.max() < len(kph)
        except (ValueError, KeyError, OSError, EOFError, BadZipFile, zlib.error):
            is_whole = False
        if not is_whole:
            raise InputError("The speeds by road are damaged, or from a later netroute.")
        speeds = np.where(kph > 0, kph / _STEPS_PER_KPH, np.nan)
        return SpeedTables(
            ends / _STEPS_PER_DEGREE, row.astype(int), limit / _STEPS_PER_KPH, speeds
        )
