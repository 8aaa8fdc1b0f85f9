"""The arcs file: numpy arrays and a JSON header in an .npz, with no pickles.

The names of each arc table's arrays end in the table's number, as in `points_0`. In the header,
"layers" lists the arc tables' placements, and "site" holds the provenance.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from netroute.arcs.placement import Placement
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.tables.compact import CompactFunctions
from netroute.arcs.tables.switches import NO_SWITCHES, are_valid
from netroute.arcs.tables.table import ATTRIBUTES, ArcTable, WholeTable
from netroute.common.arrays import Records, records
from netroute.common.clock import DAY
from netroute.common.errors import InputError
from netroute.common.files import atomic, check_format
from netroute.common.vehicle_profile import Profile
from netroute.network.snapping import SNAP_FIELDS
from netroute.routing.sweeps.sampler import EXAMINED, PROVEN, UNEXAMINED
from netroute.timefunctions import TimeFunctions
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


def read_arcs(path: Path) -> StoredArcs:
    """Read an arcs file. Refuses one that is damaged, of another kind or from a later release."""
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            header = json.loads(str(file["header"]))
            check_format(header, FORMAT, VERSION, path)
            return _read_contents(header, file)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, IndexError, BadZipFile) as error:
        raise InputError(f"{path} is not a whole netroute arcs file ({error}).") from error


def _read_contents(header: dict[str, Any], file: Any) -> StoredArcs:
    count, provenance = len(header["ids"]), None
    arc_tables: list[ArcTable] = [
        _read_arc_table(file, k, count, placed) for k, placed in enumerate(header["layers"])
    ]
    vehicles = {
        name: (Profile(**profile), number) for name, (profile, number) in header["vehicles"].items()
    }
    if settings := header.get("site"):
        settings["traffic"] = traffic_from_json(settings["traffic"])
        provenance = ArcsProvenance(file["positions"], file["depots"], **settings)
    return StoredArcs(header["ids"], arc_tables, vehicles, provenance)


def _read_arc_table(
    file: Any, number: int, count: int, placement_header: dict[str, Any] | None
) -> WholeTable:
    """Read the arc table with this number, which has `count` stops."""

    def filled(rows: Records, prefix: str = "") -> Records:
        for name in rows.dtype.names:
            key = f"{prefix}{_STORED_NAMES.get(name, name)}_{number}"
            rows[name] = _read_proof(file, number) if name == "proof" else file[key]
        return rows

    placement = None
    if placement_header:
        edition, snaps = placement_header.pop("router", 1), records(count, SNAP_FIELDS)
        placement = Placement(filled(snaps, "snap_"), **placement_header, edition=edition)
    starts, paths = file[f"period_starts_{number}"], _read_proof(file, number).shape[2]
    switches = file.get(f"switches_{number}", NO_SWITCHES).astype(np.int64)
    if paths < len(starts) or not are_valid(switches, paths):
        raise ValueError("its paths are damaged")
    return WholeTable(
        functions=_read_functions(file, number, count),
        attributes=filled(np.zeros((count, count, paths), ATTRIBUTES).view(np.recarray)),
        switches=switches,
        period_starts=starts,
        shape=file[f"shape_{number}"].reshape(SLOTS, 2),
        quantiles=file[f"quantiles_{number}"].reshape(PROBABILITIES.shape),
        placement=placement,
    )


def _read_proof(file: Any, number: int) -> Any:
    if f"proof_{number}" in file:
        return file[f"proof_{number}"]
    regret, bound = file[f"regret_{number}"], file[f"bound_{number}"]
    return np.select([bound >= regret, np.isfinite(regret)], [PROVEN, EXAMINED], UNEXAMINED)


def _read_functions(file: Any, number: int, count: int) -> TimeFunctions | CompactFunctions:
    """Read a table's functions, and check them. Kernels check no bounds, so bad offsets crash."""

    def read(name: str, kind: Any) -> Any:
        return np.ascontiguousarray(file[f"{name}_{number}"], kind)

    functions: TimeFunctions | CompactFunctions
    offsets = read("offsets", np.int64)
    if f"high_{number}" in file:
        functions = CompactFunctions(offsets, read("high", np.uint32), read("low", np.uint16))
        has_points = functions.high.shape == functions.low.shape == (offsets[-1],)
    else:
        functions = TimeFunctions(offsets, read("points", np.float64))
        has_points = functions.points.shape == (offsets[-1], 2) and functions.points.min() >= -1e-6
    is_ordered = offsets.shape == (count**2 + 1,) and offsets[0] == 0 and np.diff(offsets).min() > 0
    if not (has_points and is_ordered):
        raise ValueError("its travel-time functions are damaged")
    return functions
