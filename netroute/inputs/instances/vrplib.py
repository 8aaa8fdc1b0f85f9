"""The VRPLIB format: as CVRPLIB has it, and PyVRP's dialect for fleets, reloads and prizes."""

import re
from typing import Any

import numpy as np

from netroute.common.arrays import Floats
from netroute.inputs.instances.instance import (
    NO_DEADLINE,
    Instance,
    InstanceRules,
    InstanceVehicle,
    euclidean,
    open_windows,
)

_KNOWN = {
    "NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME",
    "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "EOF",
    "NODE_COORD_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "EDGE_WEIGHT_SECTION",
    "TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "DISPLAY_DATA_SECTION",
}  # fmt: skip
# By field of `InstanceVehicle`. Each keyword has one value for all, or a section with one for each.
_VEHICLE_NUMBERS = {
    "capacity": "CAPACITY",
    "fixed_cost": "VEHICLES_FIXED_COST",
    "distance_cost": "VEHICLES_UNIT_DISTANCE_COST",
    "max_duration": "VEHICLES_MAX_DURATION",
    "max_distance": "VEHICLES_MAX_DISTANCE",
    "max_reloads": "VEHICLES_MAX_RELOADS",
    "depot": "VEHICLES_DEPOT",
    "reload_depot": "VEHICLES_RELOAD_DEPOT",
}
_DIALECT = {
    *(keyword + end for keyword in _VEHICLE_NUMBERS.values() for end in ("", "_SECTION")),
    "VEHICLES_ALLOWED_CLIENTS_SECTION", "RELEASE_TIME_SECTION", "PRIZE_SECTION", "BACKHAUL_SECTION",
} - _KNOWN  # fmt: skip
_MOST_VEHICLES = 100_000
_KEYWORD = re.compile(r"^[ \t]*([A-Za-z_]+)[ \t]*:?", re.MULTILINE)


def is_vrplib(text: str) -> bool:
    return re.search(r"^\s*DIMENSION\b", text, re.MULTILINE | re.IGNORECASE) is not None


def parse_vrplib(text: str, name: str, rounding: str) -> Instance:
    parts = _KEYWORD.split(text)[1:]
    fields = {key.upper(): body.strip() for key, body in zip(parts[::2], parts[1::2], strict=True)}
    if unknown := sorted(fields.keys() - _KNOWN - _DIALECT):
        raise ValueError(f"netroute does not support {', '.join(unknown)}")
    if not re.fullmatch(r"(A?D?C?|HF|MD|MT|PC|SD)VRP(TW|TWR|SPD)?", fields.get("TYPE", "CVRP")):
        raise ValueError(f"netroute does not support the TYPE {fields['TYPE']}")
    depots = [int(node) for node in fields.get("DEPOT_SECTION", "1").split() if node != "-1"]
    count = int(fields["DIMENSION"])
    if not 0 < len(depots) <= count or depots != list(range(1, len(depots) + 1)):
        raise ValueError("the depots must be the first nodes")
    rules = (
        _read_rules(fields, len(depots)) if len(depots) > 1 or fields.keys() & _DIALECT else None
    )
    if "SERVICE_TIME_SECTION" in fields:
        service = _by_node(fields, "SERVICE_TIME_SECTION", 1)[:, 0]
    else:
        service = np.full(count, float(fields.get("SERVICE_TIME", 0)))
    return Instance(
        name,
        demand=_by_node(fields, "DEMAND_SECTION", 1)[:, 0],
        service=service,
        windows=_windows(fields, count),
        capacity=max(v.capacity for v in rules.vehicles) if rules else float(fields["CAPACITY"]),
        vehicles=int(fields["VEHICLES"]) if "VEHICLES" in fields else None,
        travel=_distances(fields, count, rounding),
        rules=rules,
    )


def _read_rules(fields: dict[str, str], depots: int) -> InstanceRules:
    count = int(fields["DIMENSION"])
    vehicles = int(fields.get("VEHICLES", max(count - depots, 1)))
    if not 0 < vehicles <= _MOST_VEHICLES:
        raise ValueError(f"VEHICLES must be from 1 to {_MOST_VEHICLES:,}")
    columns: dict[str, list[Any]] = {"capacity": [np.inf] * vehicles}
    for name, keyword in _VEHICLE_NUMBERS.items():
        if rows := _by_vehicle(fields, keyword, vehicles):
            if any(len(row) != 1 for row in rows):
                raise ValueError(f"netroute supports just one {keyword} for each vehicle")
            columns[name] = [int(row[0]) - 1 if "depot" in name else row[0] for row in rows]
    if rows := _by_vehicle(fields, "VEHICLES_ALLOWED_CLIENTS", vehicles):
        columns["allowed"] = [frozenset(int(node) - 1 for node in row) for row in rows]
    fleet = [
        InstanceVehicle(**{name: own[k] for name, own in columns.items()}) for k in range(vehicles)
    ]
    pickup, release, prize = (
        _by_node(fields, section, 1)[:, 0] if section in fields else np.zeros(count)
        for section in ("BACKHAUL_SECTION", "RELEASE_TIME_SECTION", "PRIZE_SECTION")
    )
    return InstanceRules(depots, fleet, pickup, np.full(count, -1), release, prize)


def _by_vehicle(fields: dict[str, str], keyword: str, vehicles: int) -> list[list[float]]:
    """Return each vehicle's numbers under a keyword, or nothing if the file lacks it."""
    if f"{keyword}_SECTION" not in fields:
        return [[float(fields[keyword])]] * vehicles if keyword in fields else []
    rows = sorted(
        list(map(float, line.split()))
        for line in fields[f"{keyword}_SECTION"].splitlines()
        if line.strip()
    )
    if [row[0] for row in rows] != list(range(1, vehicles + 1)):
        raise ValueError(f"{keyword}_SECTION needs a row for each vehicle 1 to {vehicles}")
    return [row[1:] for row in rows]


def _by_node(fields: dict[str, str], section: str, columns: int) -> Floats:
    count, numbers = int(fields["DIMENSION"]), np.array(fields[section].split(), np.float64)
    if len(numbers) == count * (columns + 1):
        table = numbers.reshape(count, -1)
        table = table[table[:, 0].argsort()]
        if np.array_equal(table[:, 0], np.arange(1, count + 1)):
            return np.asarray(table[:, 1:])
    raise ValueError(f"{section} needs a row of {columns + 1} numbers for each node 1 to {count}")


def _windows(fields: dict[str, str], count: int) -> Floats:
    """DISTANCE limits a route's travel plus service. Without windows, that is a closing time."""
    limit = float(fields.get("DISTANCE", 0))
    if "TIME_WINDOW_SECTION" not in fields:
        return open_windows(count, min(limit or NO_DEADLINE, NO_DEADLINE))
    if limit:
        raise ValueError("netroute does not support DISTANCE together with time windows")
    return _by_node(fields, "TIME_WINDOW_SECTION", 2)


def _distances(fields: dict[str, str], count: int, rounding: str) -> Floats:
    kind = fields.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if kind in ("EUC_2D", "EXACT_2D"):
        return euclidean(_by_node(fields, "NODE_COORD_SECTION", 2), rounding)
    if kind != "EXPLICIT":
        raise ValueError(f"netroute does not support the EDGE_WEIGHT_TYPE {kind}")
    layout = fields.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    if not re.fullmatch(r"FULL_MATRIX|(LOWER|UPPER)(_DIAG)?_(ROW|COL)", layout):
        raise ValueError(f"netroute does not support the EDGE_WEIGHT_FORMAT {layout}")
    # A triangle by columns lists the same numbers as the opposite triangle by rows.
    lower = layout.startswith("LOWER") == layout.endswith("ROW")
    listed = np.tri(count, k=0 if "DIAG" in layout else -1, dtype=np.bool_)
    listed = (listed if lower else listed.T) | (layout == "FULL_MATRIX")
    weights = np.array(fields["EDGE_WEIGHT_SECTION"].split(), np.float64)
    if len(weights) != listed.sum():
        raise ValueError(f"{layout} needs {listed.sum()} weights, and there are {len(weights)}")
    matrix = np.zeros((count, count))
    matrix[listed] = weights
    np.fill_diagonal(matrix, 0)
    return np.where(listed, matrix, matrix.T)
