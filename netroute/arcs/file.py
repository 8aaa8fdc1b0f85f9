"""The arcs file: numpy arrays and a JSON header in an .npz, with no pickles.

Each layer's arrays end in its number, as in `points_0`.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from netroute.arcs.placement import Placement
from netroute.arcs.provenance import Site
from netroute.arcs.router import FACT_FIELDS
from netroute.arcs.table import Layer
from netroute.common.arrays import Records, records
from netroute.common.errors import InputError
from netroute.common.files import atomic, check_format
from netroute.inputs.fleet_table import Profile
from netroute.network.snapping import SNAP_FIELDS
from netroute.timefunctions import Functions
from netroute.traffic.days import PROBABILITIES
from netroute.traffic.demand import SLOTS
from netroute.traffic.settings import traffic_from_json, traffic_to_json

FORMAT = "netroute-arcs"
VERSION = 1


class Contents(NamedTuple):
    ids: list[str]
    layers: list[Layer]
    vehicles: dict[str, tuple[Profile, int]]  # By the id in the fleet: its profile and its layer.
    site: Site | None


def write_arcs(path: Path, arcs: Contents) -> None:
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "ids": arcs.ids,
        "vehicles": {name: [p._asdict(), layer] for name, (p, layer) in arcs.vehicles.items()},
        "layers": [_placement_header(layer.placement) for layer in arcs.layers],
    }
    arrays: dict[str, Any] = {}
    for number, layer in enumerate(arcs.layers):
        arrays |= {f"{name}_{number}": array for name, array in _layer_arrays(layer).items()}
    if site := arcs.site:
        header["site"] = {
            "traffic": traffic_to_json(site.traffic),
            "paths": site.paths,
            "roads_fingerprint": site.roads_fingerprint,
        }
        arrays |= {"positions": site.positions, "depots": site.depots}
    with atomic(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, header=np.array(json.dumps(header)), **arrays)


def _placement_header(placement: Placement | None) -> dict[str, Any] | None:
    if placement is None:
        return None
    return {name: getattr(placement, name) for name in ("unreachable", "closed", "fingerprint")}


def _layer_arrays(layer: Layer) -> dict[str, Any]:
    arrays: dict[str, Any] = layer.functions._asdict()
    arrays |= {name: getattr(layer, name) for name in ("period_starts", "shape", "quantiles")}
    arrays |= {name: layer.facts[name] for name, _ in FACT_FIELDS}
    if layer.placement:
        arrays |= {f"snap_{name}": layer.placement.snaps[name] for name, _ in SNAP_FIELDS}
    return arrays


def read_arcs(path: Path) -> Contents:
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            header = json.loads(str(file["header"]))
            check_format(header, FORMAT, VERSION, path)
            return _contents(header, file)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, IndexError, BadZipFile) as error:
        raise InputError(f"{path} is not a whole netroute arcs file ({error}).") from error


def _contents(header: dict[str, Any], file: Any) -> Contents:
    count, site = len(header["ids"]), None
    layers = [_layer(file, k, count, placed) for k, placed in enumerate(header["layers"])]
    vehicles = {name: (Profile(**p), layer) for name, (p, layer) in header["vehicles"].items()}
    if settings := header.get("site"):
        settings["traffic"] = traffic_from_json(settings["traffic"])
        site = Site(file["positions"], file["depots"], **settings)
    return Contents(header["ids"], layers, vehicles, site)


def _layer(file: Any, number: int, count: int, placed: dict[str, Any] | None) -> Layer:
    def table(shape: tuple[int, ...], fields: list[tuple[str, Any]], prefix: str = "") -> Records:
        rows = records(shape, fields)
        for name, _ in fields:
            rows[name] = file[f"{prefix}{name}_{number}"]
        return rows

    starts, offsets = file[f"period_starts_{number}"], file[f"offsets_{number}"]
    points = np.ascontiguousarray(file[f"points_{number}"], np.float64)
    functions = _checked(Functions(np.ascontiguousarray(offsets, np.int64), points), count)
    placement = Placement(table((count,), SNAP_FIELDS, "snap_"), **placed) if placed else None
    shape = file[f"shape_{number}"].reshape(SLOTS, 2)
    quantiles = file[f"quantiles_{number}"].reshape(PROBABILITIES.shape)
    facts = table((count, count, len(starts)), FACT_FIELDS)
    return Layer(functions, starts, facts, shape, quantiles, placement)


def _checked(functions: Functions, count: int) -> Functions:
    """Kernels check no bounds, so the offsets must be sound before any kernel sees them."""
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
