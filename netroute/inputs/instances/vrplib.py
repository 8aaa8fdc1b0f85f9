"""The VRPLIB format of CVRPLIB, with time windows, route length limits and explicit matrices."""

import re

import numpy as np

from netroute.common.arrays import Floats
from netroute.inputs.instances.instance import NO_DEADLINE, Instance, euclidean, open_windows

_KNOWN = {
    "NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME",
    "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "EOF",
    "NODE_COORD_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "EDGE_WEIGHT_SECTION",
    "TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "DISPLAY_DATA_SECTION",
}  # fmt: skip
_KEYWORD = re.compile(r"^[ \t]*([A-Za-z_]+)[ \t]*:?", re.MULTILINE)


def is_vrplib(text: str) -> bool:
    return re.search(r"^\s*DIMENSION\b", text, re.MULTILINE | re.IGNORECASE) is not None


def parse_vrplib(text: str, name: str, rounding: str) -> Instance:
    parts = _KEYWORD.split(text)[1:]
    fields = {key.upper(): body.strip() for key, body in zip(parts[::2], parts[1::2], strict=True)}
    if unknown := sorted(fields.keys() - _KNOWN):
        raise ValueError(f"netroute does not support {', '.join(unknown)}")
    if not re.fullmatch(r"A?D?C?VRP(TW)?", fields.get("TYPE", "CVRP")):
        raise ValueError(f"netroute does not support the TYPE {fields['TYPE']}")
    if fields.get("DEPOT_SECTION", "1").split()[:2] not in (["1"], ["1", "-1"]):
        raise ValueError("node 1 must be the only depot")
    count = int(fields["DIMENSION"])
    if "SERVICE_TIME_SECTION" in fields:
        service = _by_node(fields, "SERVICE_TIME_SECTION", 1)[:, 0]
    else:
        service = np.full(count, float(fields.get("SERVICE_TIME", 0)))
    return Instance(
        name,
        demand=_by_node(fields, "DEMAND_SECTION", 1)[:, 0],
        service=service,
        windows=_windows(fields, count),
        capacity=float(fields["CAPACITY"]),
        vehicles=int(fields["VEHICLES"]) if "VEHICLES" in fields else None,
        travel=_distances(fields, count, rounding),
    )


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
