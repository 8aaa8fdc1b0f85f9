"""The OpenStreetMap objects behind the edges, and the whole source, which edits start from."""

import zlib
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Ints
from netroute.network.osm import OsmData

_MOST_BYTES = 2_000_000_000


class Origins(NamedTuple):
    """The ids run parallel to `Roads.shape_points`. Those that netroute added are negative."""

    nodes: Ints
    ways: Ints  # Of the segment that starts at the point, or at an edge's last point ends there.
    packed_source: NDArray[np.uint8]  # As `pack_source` gives it.


def pack_source(data: OsmData) -> NDArray[np.uint8]:
    """Compress a map's source, which few calls need. Exports hold this form: keep it readable."""
    return np.frombuffer(zlib.compress(msgspec.msgpack.encode(data, enc_hook=float), 1), np.uint8)


def unpack_source(packed: bytes) -> OsmData:
    return msgspec.msgpack.decode(
        zlib.decompressobj().decompress(packed, _MOST_BYTES), type=OsmData
    )
