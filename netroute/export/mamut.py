"""A problem as a time-dependent instance of MAMUT-routing, with its arrival functions beside it."""

import gzip
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from netroute.arcs.frames import over_the_day
from netroute.common.arrays import Floats
from netroute.common.clock import DAY, Window, clip_windows
from netroute.common.errors import InputError, some_of
from netroute.common.files import staging
from netroute.common.geo import plane_scale
from netroute.common.progress import stage
from netroute.export.gis import OSM_CREDIT
from netroute.inputs.stops import positions_of
from netroute.planning.capabilities import SPLIT_WINDOW, side_constraint_names
from netroute.planning.unserved import Eligibility
from netroute.problem.problem import Problem
from netroute.solver import SearchSettings
from netroute.timefunctions import arc_index

ENDING = ".vrp.json"
# The format allows only its own collections' names. These two are those of instances from OSM.
_BENCHMARK, _ORIGIN = "Mamut2026", "OsmCvrpGen"
_MOST_LOAD_DECIMALS = 6


def write_instance(problem: Problem, path: Path) -> None:
    """Write NAME.vrp.json and NAME.atf.json.gz: both, or neither."""
    if not path.name.endswith(ENDING):
        raise InputError(f"Cannot write {path}. End its name in {ENDING}.")
    _check_expressible(problem)
    name, vehicle = path.name.removesuffix(ENDING), problem.day.vehicles[0]
    ids, horizon = [vehicle.start, *problem.day.orders], (vehicle.earliest, vehicle.latest)
    shared: dict[str, Any] = {
        "instance_name": name,
        "benchmark_name": _BENCHMARK,
        "horizon": horizon,
    }
    shared |= {"num_customers": len(ids) - 1}
    source = {"td": {"model": "atf-ndcpwlf", "atf_path": (sidecar := f"{name}.atf.json.gz")}}
    header = {"format": "mamut-td-atf", "format_version": 1, **shared}
    with staging(path.parent) as scratch:
        document = shared | _describe(problem, ids, horizon) | source
        (scratch / path.name).write_text(json.dumps(document, allow_nan=False) + "\n", "utf-8")
        with gzip.open(scratch / sidecar, "wt", 1, "utf-8") as stream:
            stream.write(json.dumps(header)[:-1] + ', "arcs": [')
            for number, arc in enumerate(_arrival_functions(problem, ids, horizon)):
                stream.write(",\n"[not number :] + json.dumps(arc, separators=(",", ":")))
            stream.write("\n]}\n")


def _check_expressible(problem: Problem) -> None:
    """Refuse by name what the format cannot say."""
    day, vehicle = problem.day, problem.day.vehicles[0]
    rules = side_constraint_names(day, SearchSettings())
    split = [i for i in day.orders if len(_windows_of(problem, i)) > len(day.orders[i].windows)]
    others = {
        f"{SPLIT_WINDOW} ({some_of(split)})": split,
        "end none": vehicle.end is None,
        "skip_cost": any(order.is_optional for order in day.orders.values()),
        "a day without stops": not day.orders,
    }
    if rules := rules + [name for name, is_present in others.items() if is_present]:
        raise InputError(f"MAMUT's format cannot say: {', '.join(rules)}.")
    if impossible := Eligibility(problem).impossible:
        first, reason = next(iter(impossible.items()))
        raise InputError(
            f"An instance must serve all its stops, so leave out {some_of(impossible)}. "
            f"For {first}: {reason}."
        )


def _windows_of(problem: Problem, name: str) -> list[Window]:
    return clip_windows(problem.windows(name, problem.table_of_kind[0]), problem.day.hours)


def _describe(problem: Problem, ids: list[str], horizon: Window) -> dict[str, Any]:
    day, orders = problem.day, problem.day.orders.values()
    demands = [0.0, *(order.delivery[0] for order in orders)]
    if (capacity := day.vehicles[0].capacity[0]) == math.inf:
        capacity = math.ceil(sum(demands)) + 1
    scale = _load_scale([*demands, capacity])
    metadata = {
        "generator": {"name": "netroute"},
        "notes": "This instance is not part of the collection that benchmark_name has to name. "
        f"Times are seconds from midnight, in {problem.arcs.summary['traffic']}.",
        "stop_ids": ids,
        "load_scale": scale,
    }
    return {
        "instance_origin": _ORIGIN,
        "num_vehicles": day.fleet.vehicles,
        "vehicle_capacity": max(round(scale * capacity), 1),
        "demands": [round(scale * demand) for demand in demands],
        "service_times": [0.0, *(order.service_s for order in orders)],
        "time_windows": [horizon, *(_windows_of(problem, name)[0] for name in day.orders)],
        "depot": 0,
        **_coordinates(positions_of(day.stops.set_index("id").loc[ids])),
        "metadata": metadata | ({"attribution": OSM_CREDIT} if problem.arcs.provenance else {}),
    }


def _load_scale(loads: list[float]) -> int:
    """Return the power of ten that makes the loads whole, as the format needs them."""
    for scale in (10**decimals for decimals in range(_MOST_LOAD_DECIMALS + 1)):
        if all(abs(scale * load - round(scale * load)) < 1e-6 for load in loads):
            return int(scale)
    raise InputError(f"MAMUT's format cannot say: loads of over {_MOST_LOAD_DECIMALS} decimals.")


def _coordinates(positions: Floats) -> dict[str, Any]:
    """Return metres east and north of the depot. Without positions, all are 0."""
    if np.isnan(positions).any():
        return {"coordinates": [(0, 0)] * len(positions)}
    metres, (lon, lat) = (positions - positions[0]) * plane_scale(positions), positions[0]
    return {"coordinates": metres.round(1).tolist(), "reference_lla": {"lat": lat, "lon": lon}}


def _arrival_functions(problem: Problem, ids: list[str], horizon: Window) -> Iterator[list[Any]]:
    """Yield [origin, target, leaving times, arrivals] for each arc. An arrival is after parking."""
    arcs, day = problem.arcs, problem.day
    table, rows = arcs.whole_table(day.vehicles[0].id), np.array(list(map(arcs.number_of, ids)))
    with stage("Writing the arrival functions") as report:
        for origin, row in enumerate(rows):
            offsets, points = over_the_day(table, arc_index(table.size, row, rows))
            # An arc without a way takes longer than the day.
            points[:, 1] = np.minimum(points[:, 1], horizon[1] - horizon[0] + DAY)
            for target, own in enumerate(np.split(points, offsets[1:-1])):
                if target != origin:
                    times, travel = _within(own, horizon).T
                    arrivals = times + travel + day.parking_s(ids[origin], ids[target])
                    arrivals = np.maximum.accumulate(np.maximum(arrivals.round(4), times))
                    yield [origin, target, times.tolist(), arrivals.tolist()]
            report((origin + 1) / len(rows), "")


def _within(points: Floats, horizon: Window) -> Floats:
    """Return the points of a daily function from the horizon's start to its end."""
    if horizon[1] > DAY:
        points = np.vstack(
            [np.add(points, (day * DAY, 0)) for day in range(int(horizon[1] // DAY) + 1)]
        )
    ends = np.column_stack([horizon, np.interp(horizon, *points.T)])
    inner = points[(horizon[0] < points[:, 0]) & (points[:, 0] < horizon[1])]
    return np.vstack([ends[0], inner, ends[1]])
