"""The arcs file: numpy arrays and a JSON header in an .npz, with no pickles.

The names of each arc table's arrays end in the table's number, as in `points_0`. In the header,
"layers" lists the arc tables' placements, and "site" holds the provenance.
"""

import json
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Annotated, Any, Literal, NamedTuple, TypedDict
from zipfile import BadZipFile

import numpy as np
from msgspec import Meta, Struct

from netroute.arcs.placement import Placement
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.stored_arrays import StoredArrays, read_functions
from netroute.arcs.tables.switches import NO_SWITCHES, are_valid
from netroute.arcs.tables.table import ATTRIBUTES, ArcTable, WholeTable
from netroute.common.arrays import Records, records
from netroute.common.clock import DAY
from netroute.common.documents import convert, naming, parse_json
from netroute.common.errors import InputError
from netroute.common.files import atomic, check_format
from netroute.common.vehicle_profile import Profile
from netroute.network.snapping import SNAP_FIELDS
from netroute.routing.sweeps.sampler import EXAMINED, PROVEN, UNEXAMINED
from netroute.traffic.days import PROBABILITIES
from netroute.traffic.demand import SLOTS
from netroute.traffic.settings import traffic_from_json, traffic_to_json

FORMAT = "netroute-arcs"
# Version 1 lacks the traffic's `delays` and `learnt`. Versions 1 and 2 have no compact functions,
# and in place of `proof` the arrays `regret` and `bound`, which are NaN for unexamined paths.
# Versions 1 to 3 have no `switches`, and their layers lack the `router` edition, which was 1.
VERSION = 4
# The attributes whose arrays have another name in the file.
_STORED_NAMES = {"citywide_sd": "shared", "local_sd": "local"}
_SNAP_RANGES = {
    "edge": (-1, 2**31), "offset": (0, 1e8), "gap": (0, 1e8), "lon": (-180, 180), "lat": (-90, 90),
}  # fmt: skip
# What zipfile and numpy raise on a damaged file.
_BROKEN = (
    OSError, EOFError, ValueError, KeyError, BadZipFile, zlib.error, RuntimeError, MemoryError,
    SyntaxError, TokenError,
)  # fmt: skip
_TimeOfDay = Annotated[float, Meta(ge=0, le=DAY)]
_Size = Annotated[float, Meta(gt=0, le=1000)] | None


class StoredArcs(NamedTuple):
    """The contents of an arcs file, in the order of the arguments of `VirtualArcs`."""

    ids: list[str]
    arc_tables: list[ArcTable]
    vehicles: dict[str, tuple[Profile, int]]  # By fleet id: the profile and its table's number.
    provenance: ArcsProvenance | None  # None if the arcs came from matrices.


def write_arcs(path: Path, arcs: StoredArcs) -> None:
    """Write an arcs file. An existing file is replaced only once the new one is complete."""
    tables = [t for t in arcs.arc_tables if isinstance(t, WholeTable) and t.hours == (0, DAY)]
    if len(tables) < len(arcs.arc_tables):
        raise InputError("A plan's own arcs hold only for its hours. Save those of virtual_arcs.")
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "ids": arcs.ids,
        "vehicles": {
            name: [profile._asdict(), number] for name, (profile, number) in arcs.vehicles.items()
        },
        "layers": [_placement_header(arc_table.placement) for arc_table in arcs.arc_tables],
    }
    arrays: dict[str, Any] = {}
    for number, arc_table in enumerate(tables):
        arrays |= {f"{name}_{number}": array for name, array in _table_arrays(arc_table).items()}
    if provenance := arcs.provenance:
        header["site"] = {
            "traffic": traffic_to_json(provenance.traffic),
            "paths": provenance.paths,
            "roads_fingerprint": provenance.roads_fingerprint,
        }
        arrays |= {"positions": provenance.positions, "depots": provenance.depots}
    with atomic(path) as temporary, temporary.open("wb") as stream:
        np.savez(stream, header=np.array(json.dumps(header)), **arrays)


def _placement_header(placement: Placement | None) -> dict[str, Any] | None:
    """Return the parts of a placement that go into the JSON header."""
    if placement is None:
        return None
    header = {name: getattr(placement, name) for name in ("unreachable", "closed", "fingerprint")}
    return header | {"router": placement.edition}


def _table_arrays(arc_table: WholeTable) -> dict[str, Any]:
    """Return the arrays of an arc table by their names in the file, without the table's number."""
    arrays: dict[str, Any] = arc_table.functions._asdict()
    for name in ("period_starts", "shape", "quantiles", "switches"):
        arrays[name] = getattr(arc_table, name)
    arrays |= {
        _STORED_NAMES.get(name, name): arc_table.attributes[name] for name in ATTRIBUTES.names or ()
    }
    if arc_table.placement:
        arrays |= {f"snap_{name}": arc_table.placement.snaps[name] for name, _ in SNAP_FIELDS}
    return arrays


class _Layer(Struct, forbid_unknown_fields=True):
    unreachable: dict[str, str]
    closed: dict[str, list[tuple[_TimeOfDay, _TimeOfDay]]]
    fingerprint: str
    router: int = 1


class _Site(Struct):
    traffic: dict[str, Any]
    paths: Literal["robust", "fastest"]
    roads_fingerprint: str


class _Profile(TypedDict, total=False):
    height_m: _Size
    weight_t: _Size
    max_kph: Annotated[float, Meta(gt=1, le=500)] | None
    width_m: _Size
    length_m: _Size
    avoid: str
    fuel: str
    name: str


class _Header(Struct):
    ids: Annotated[list[str], Meta(min_length=1)]
    vehicles: dict[str, tuple[_Profile, int]]
    layers: Annotated[list[_Layer | None], Meta(min_length=1)]
    site: _Site | None = None


def read_arcs(path: Path) -> StoredArcs:
    """Read an arcs file. Refuses one that is damaged, of another kind or from a later release."""
    damaged = f"{path} is not a whole netroute arcs file"
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            header = parse_json(str(file["header"]), f"The header of {path}")
            check_format(header, FORMAT, VERSION, path)
            with naming(damaged):
                return _read_contents(convert(header, _Header), file)
    except InputError:
        raise
    except _BROKEN as error:
        raise InputError(f"{damaged} ({error}).") from error


def _read_contents(header: _Header, file: Any) -> StoredArcs:
    _check_header(header)
    count, provenance = len(header.ids), None
    arc_tables: list[ArcTable] = [
        _read_arc_table(StoredArrays(file, f"_{k}"), count, layer)
        for k, layer in enumerate(header.layers)
    ]
    vehicles = {name: (Profile(**own), number) for name, (own, number) in header.vehicles.items()}
    if site := header.site:
        arrays, traffic = StoredArrays(file, ""), traffic_from_json(site.traffic)
        positions = arrays.read("positions", np.float64, (count, 2), -180, (180, 90))
        depots = arrays.read("depots", np.bool_, (count,), 0, 1)
        provenance = ArcsProvenance(positions, depots, traffic, site.paths, site.roads_fingerprint)
    return StoredArcs(header.ids, arc_tables, vehicles, provenance)


def _check_header(header: _Header) -> None:
    if len(ids := set(header.ids)) < len(header.ids):
        raise InputError("ids: some are there twice.")
    numbers, layers = {number for _, number in header.vehicles.values()}, range(len(header.layers))
    if numbers != set(layers) and (numbers or header.site or len(layers) > 1):
        raise InputError("vehicles: they do not match the layers.")
    for number, layer in enumerate(header.layers):
        if (layer is None) != (header.site is None):
            raise InputError(f"layers[{number}]: a layer and a site come together.")
        if layer and not ids.issuperset([*layer.unreachable, *layer.closed]):
            raise InputError(f"layers[{number}]: it names stops that are not among the ids.")


def _read_arc_table(arrays: StoredArrays, count: int, layer: _Layer | None) -> WholeTable:
    """Read an arc table that has `count` stops."""
    starts = arrays.read("period_starts", np.float64, (None,), 0, DAY)
    if not len(starts) or starts[0] or (np.diff(starts) <= 0).any():
        raise arrays.fault("period_starts", "do not rise from midnight")
    attributes = _read_attributes(arrays, count, may_be_unknown=layer is None)
    switches = NO_SWITCHES
    if "switches" in arrays:
        switches = arrays.read("switches", np.int64, (None,), 0, np.inf)
    if attributes.shape[2] < len(starts) or not are_valid(switches, attributes.shape[2]):
        raise arrays.fault("switches", "or its paths are damaged")
    return WholeTable(
        functions=read_functions(arrays, count**2),
        attributes=attributes,
        switches=switches,
        period_starts=starts,
        shape=arrays.read("shape", np.float64, (SLOTS, 2), 0, 1e3),
        quantiles=arrays.read("quantiles", np.float64, PROBABILITIES.shape, -1e3, 1e3),
        placement=_read_placement(arrays, count, layer) if layer else None,
    )


def _read_attributes(arrays: StoredArrays, count: int, *, may_be_unknown: bool) -> Records:
    """Read each path's length, deviations and proof. Given matrices may leave the first out."""
    if "proof" in arrays:
        proof = arrays.read("proof", np.uint8, (count, count, None), UNEXAMINED, PROVEN)
    else:
        regret = arrays.read("regret", np.float64, (count, count, None), -1, np.inf, gaps=True)
        bound = arrays.read("bound", np.float64, regret.shape, -np.inf, np.inf, gaps=True)
        proof = np.select([bound >= regret, np.isfinite(regret)], [PROVEN, EXAMINED], UNEXAMINED)
    attributes = np.zeros(proof.shape, ATTRIBUTES).view(np.recarray)
    attributes["proof"] = proof
    for name in (name for name in ATTRIBUTES.names or () if name != "proof"):
        key, kind = _STORED_NAMES.get(name, name), ATTRIBUTES[name]
        attributes[name] = arrays.read(key, kind, proof.shape, 0, np.inf, gaps=may_be_unknown)
    return attributes


def _read_placement(arrays: StoredArrays, count: int, layer: _Layer) -> Placement:
    snaps = records(count, SNAP_FIELDS)
    for name, kind in SNAP_FIELDS:
        snaps[name] = arrays.read(f"snap_{name}", kind, (count,), *_SNAP_RANGES.get(name, (0, 1)))
    if (snaps.edge < 0).sum() != len(layer.unreachable):
        raise arrays.fault("snap_edge", "does not match the unreachable stops")
    return Placement(snaps, layer.unreachable, layer.closed, layer.fingerprint, None, layer.router)
