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
from netroute.arcs.router import ATTRIBUTE_FIELDS
from netroute.arcs.table import ArcTable
from netroute.common.arrays import Records, records
from netroute.common.errors import InputError
from netroute.common.files import atomic, check_format
from netroute.inputs.fleet_table import Profile
from netroute.network.snapping import SNAP_FIELDS
from netroute.timefunctions import TimeFunctions
from netroute.traffic.days import PROBABILITIES
from netroute.traffic.demand import SLOTS
from netroute.traffic.settings import traffic_from_json, traffic_to_json

FORMAT = "netroute-arcs"
VERSION = 2  # Version 1 lacks the traffic's `delays` and `learnt`.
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
    for number, arc_table in enumerate(arcs.arc_tables):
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
    return {name: getattr(placement, name) for name in ("unreachable", "closed", "fingerprint")}


def _table_arrays(arc_table: ArcTable) -> dict[str, Any]:
    """Return the arrays of an arc table by their names in the file, without the table's number."""
    arrays: dict[str, Any] = arc_table.functions._asdict()
    arrays |= {name: getattr(arc_table, name) for name in ("period_starts", "shape", "quantiles")}
    arrays |= {
        _STORED_NAMES.get(name, name): arc_table.attributes[name] for name, _ in ATTRIBUTE_FIELDS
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
    arc_tables = [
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
) -> ArcTable:
    """Read the arc table with this number, which has `count` stops."""

    def read_records(
        shape: tuple[int, ...], fields: list[tuple[str, Any]], prefix: str = ""
    ) -> Records:
        rows = records(shape, fields)
        for name, _ in fields:
            rows[name] = file[f"{prefix}{_STORED_NAMES.get(name, name)}_{number}"]
        return rows

    starts, offsets = file[f"period_starts_{number}"], file[f"offsets_{number}"]
    points = np.ascontiguousarray(file[f"points_{number}"], np.float64)
    functions = _check_functions(
        TimeFunctions(np.ascontiguousarray(offsets, np.int64), points), count
    )
    placement = (
        Placement(read_records((count,), SNAP_FIELDS, "snap_"), **placement_header)
        if placement_header
        else None
    )
    shape = file[f"shape_{number}"].reshape(SLOTS, 2)
    quantiles = file[f"quantiles_{number}"].reshape(PROBABILITIES.shape)
    attributes = read_records((count, count, len(starts)), ATTRIBUTE_FIELDS)
    return ArcTable(functions, starts, attributes, shape, quantiles, placement)


def _check_functions(functions: TimeFunctions, count: int) -> TimeFunctions:
    """Return the functions if they are sound. Kernels check no bounds, so bad offsets crash."""
    offsets, points = functions
    if not (
        offsets.shape == (count**2 + 1,)
        and offsets[0] == 0
        and np.all(np.diff(offsets) > 0)
        and points.shape == (offsets[-1], 2)
        and points.min() >= -1e-6
    ):
        raise ValueError("its travel-time functions are damaged")
    return functions
