"""JSON instances: MAMUT-routing's .vrp.json with its sidecar files, and Dabia et al.'s."""

import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.files import existing_file
from netroute.inputs.instances.instance import Instance, SpeedZones, euclidean, open_windows


def parse_json(text: str, path: Path, rounding: str) -> Instance:
    document = json.loads(text)
    return _dabia(document) if "cluster_speeds" in document else _mamut(document, path, rounding)


def _mamut(document: dict[str, Any], path: Path, rounding: str) -> Instance:
    if document.get("depot", 0) != 0:
        raise ValueError("its depot must be place 0")
    count = len(document["demands"])
    windows = np.array(document.get("time_windows") or open_windows(count), np.float64)
    if "horizon" in document:
        windows[0] = np.clip(windows[0], *document["horizon"])
    return Instance(
        document["instance_name"],
        demand=np.array(document["demands"], np.float64),
        service=np.array(document.get("service_times") or np.zeros(count), np.float64),
        windows=windows,
        capacity=float(document["vehicle_capacity"]),
        vehicles=document.get("num_vehicles"),
        travel=_travel(document, path, rounding),
    )


def _travel(
    document: dict[str, Any], path: Path, rounding: str
) -> Floats | SpeedZones | list[Floats]:
    if "arc_costs" in document:
        return np.array(document["arc_costs"], np.float64)
    source = document.get("td") or document["arc_costs_source"]
    if source["model"] == "atf-ndcpwlf":
        return _arrival_functions(_sidecar(path, source["atf_path"]), len(document["demands"]))
    distances = euclidean(np.array(document["coordinates"], np.float64), rounding)
    if source["model"] == "euclidean":
        return np.round(distances, source.get("decimals", 3))
    if source["model"] != "igp-profile":
        raise ValueError(f"netroute does not support the travel model {source['model']!r}")
    rows = _sidecar(path, source["categories_path"])["categories"]
    classes = np.array([np.frombuffer(row.encode(), np.int8) - ord("0") for row in rows])
    return _zones(distances, classes, source["time_periods"], source["speeds"])


def _sidecar(instance: Path, name: str) -> Any:
    raw = existing_file(instance.parent / name, "sidecar file").read_bytes()
    return json.loads(gzip.decompress(raw) if name.endswith(".gz") else raw)


def _arrival_functions(sidecar: dict[str, Any], count: int) -> list[Floats]:
    given = {(i, j): np.array([xs, ys], np.float64) for i, j, xs, ys in sidecar["arcs"]}
    given |= {(i, i): np.zeros((2, 1)) for i in range(count)}
    if missing := [(i, j) for i in range(count) for j in range(count) if (i, j) not in given]:
        raise ValueError(f"its sidecar has no arrival function for the arc {missing[0]}")
    arcs = (given[i, j] for i in range(count) for j in range(count))
    return [np.column_stack([leaving, arriving - leaving]) for leaving, arriving in arcs]


def _zones(distances: Floats, classes: Any, periods: Any, speeds: Any) -> SpeedZones:
    starts = np.array(periods, np.float64)[:, 0]
    return SpeedZones(distances, np.array(classes, np.int64), starts, np.array(speeds, np.float64))


def _dabia(document: dict[str, Any]) -> Instance:
    """The depot is listed twice: first to leave from, and last to return to."""

    def merged(key: str) -> Any:
        matrix = np.array(document[key])
        matrix[1:, 0] = matrix[1:, -1]
        return matrix[:-1, :-1]

    distances, classes = merged("distances").astype(np.float64), merged("clusters")
    np.fill_diagonal(classes, 0)
    return Instance(
        document["instance_name"],
        demand=np.array(document["demands"][:-1], np.float64),
        service=np.array(document["service_times"][:-1], np.float64),
        windows=np.array(document["time_windows"][:-1], np.float64),
        capacity=float(document["capacity"]),
        vehicles=document["vehicle_count"],
        travel=_zones(distances, classes, document["speed_zones"], document["cluster_speeds"]),
    )
