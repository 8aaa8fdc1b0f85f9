"""Plans a VROOM problem, on its own matrices or on roads."""

import numpy as np

from netroute.arcs.tables.table import ArcTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.arrays import Floats
from netroute.common.documents import naming
from netroute.common.errors import InputError
from netroute.common.files import FilePath
from netroute.common.vehicle_profile import Profile
from netroute.inputs.vroom.document import Item, read_document
from netroute.inputs.vroom.tables import VroomDay, translate


def read_vroom(
    file: FilePath, *, has_map: bool, time_zone: str | None
) -> tuple[VroomDay, VirtualArcs | None]:
    """Return the day, and the arcs of its matrices unless a map is given or it has none."""
    document = read_document(file)
    matrices = document.get("matrices", {})
    if "matrix" in document:
        matrices.setdefault("car", {"durations": document["matrix"]})
    on_roads = has_map or not matrices
    with naming(file):
        day = translate(document, on_roads=on_roads, time_zone=time_zone)
        return day, None if on_roads else _arcs_of(day, matrices)


def _arcs_of(day: VroomDay, matrices: dict[str, Item]) -> VirtualArcs:
    """Build an arc table for each profile and speed factor in the fleet."""
    ids = list(day.stops["id"])
    indices = [day.names["places"][name]["location_index"] for name in ids]
    numbers: dict[tuple[str, float], int] = {}
    tables, vehicles = list[ArcTable](), {}
    for row in day.fleet.rows:
        vehicle = day.names["vehicles"][row.id][0]
        profile, factor = kind = vehicle.get("profile", "car"), vehicle.get("speed_factor", 1)
        own = matrices.get(profile, {})
        if "costs" in own:
            raise InputError(f"netroute cannot honour the matrix of costs for {profile!r}.")
        if kind not in numbers:
            seconds = _select(own, "durations", profile, indices) / factor
            has_distances = "distances" in own
            metres = _select(own, "distances", profile, indices) if has_distances else None
            numbers[kind] = len(tables)
            tables += VirtualArcs.from_matrices(seconds, ids=ids, distances=metres).arc_tables
        if (row.max_km or row.km_cost) and "distances" not in own:
            raise InputError(f"max_distance and per_km need a matrix of distances for {profile!r}.")
        vehicles[row.id] = (Profile(), numbers[kind])
    return VirtualArcs(ids, tables, vehicles)


def _select(matrices: Item, key: str, profile: str, indices: list[int]) -> Floats:
    """Return the rows and columns of one of a profile's matrices that the stops have."""
    try:
        matrix = np.array(matrices[key], np.float64)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the profile {profile!r} needs a square matrix of {key}.") from error
    if matrix.ndim != 2 or len(set(matrix.shape)) > 1 or len(matrix) <= max(indices):
        raise InputError(
            f"the {key} of {profile!r} must be square, and reach the index {max(indices)}."
        )
    return matrix[np.ix_(indices, indices)]
