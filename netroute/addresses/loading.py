"""Builds a map's index of addresses when it is first needed, and keeps it in the cache."""

import hashlib
import zlib
from collections.abc import Callable
from pathlib import Path

import msgspec
import numpy as np
import shapely

from netroute.addresses.index import AddressIndex
from netroute.common.array_cache import cached_arrays
from netroute.common.cache import digest, source_digest
from netroute.common.progress import stage
from netroute.network.network import Network, is_osm_file
from netroute.network.origins import unpack_source
from netroute.network.sources.address_data import AddressData, AddressSource, address_data
from netroute.network.sources.osm_file import read_addresses


def index_of(network: Network) -> AddressIndex:
    def build() -> AddressIndex:
        key, read = _source_of(network)

        def pack() -> dict[str, object]:
            packed = zlib.compress(msgspec.msgpack.encode(address_data(read())), 1)
            return {"data": np.frombuffer(packed, np.uint8)}

        stored = cached_arrays("addresses", digest(key, source_digest(__name__)), pack)
        data = msgspec.msgpack.decode(zlib.decompress(stored["data"].tobytes()), type=AddressData)
        return AddressIndex(data, network.roads.scale)

    return network.roads.memo.get("addresses", build)


def _source_of(network: Network) -> tuple[str, Callable[[], AddressSource]]:
    """Return a key for the cache, and how to read the addresses. A graph has only its streets."""
    source, file = network.source, Path(network.source.get("file", ""))

    def from_file() -> AddressSource:
        with stage(f"Reading the addresses of {file.name}, once for this map") as report:
            return read_addresses(file, report)

    def from_server() -> AddressSource:
        from netroute.network.sources.download import area_of_place, download_addresses

        with stage("Downloading the addresses"):
            is_place = "place" in source
            return download_addresses(
                area_of_place(source["place"]) if is_place else shapely.from_wkt(source["area"])
            )

    def from_roads() -> AddressSource:
        data = unpack_source(network.roads.origins.packed_source.tobytes())
        return AddressSource(positions=data.positions, ways=data.ways)

    if file.is_file() and is_osm_file(file):
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest(), from_file
    if named := source.get("place") or source.get("area"):
        return named, from_server
    return digest(network.roads.origins.packed_source.tobytes()), from_roads
