"""A plan's traffic on each road. It is found from the legs' lines, which all releases store."""

from collections.abc import Sequence
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd

from netroute.common.arrays import Floats, Ints
from netroute.common.clock import HOUR
from netroute.common.errors import InputError, check_choice, warn
from netroute.common.geo import great_circle
from netroute.network.roads import Roads
from netroute.network.segments import find_segments, segments_of
from netroute.network.snapping import snap_moving
from netroute.planning.emissions import co2_by_leg
from netroute.planning.records import PlanRecord

_ENDS = ["from_lon", "from_lat", "to_lon", "to_lat"]
_ON_ROAD_M = 2.0
_NOTICED_KM = 0.05  # Less than this off the roads is only the last few metres to an address.
_MOST_LOST = 0.2  # If a greater share of the distance is off the roads, the map is another.


def flow_table(plan: PlanRecord, roads: Roads, by: str | None) -> gpd.GeoDataFrame:
    """Build a row for each edge that is driven, and under `by="hour"` for each hour of that."""
    if by is not None:
        check_choice("by", by, ["hour"])
    passes = passes_of(plan, roads)
    sums = {name: (name, "sum") for name in ("vehicle_km", "co2_kg")}
    keys = ["edge", by] if by else ["edge"]
    table = passes.groupby(keys, as_index=False).agg(passes=("edge", "size"), **sums)
    edges = table.pop("edge").to_numpy(int)
    table.insert(0, "osmid", pd.Series(roads.way_ids(edges), dtype=object))
    table.insert(1, "name", [roads.names[name] for name in roads.edges.name[edges]])
    table.insert(2, "direction", np.where(roads.edges.backward[edges], "backward", "forward"))
    return gpd.GeoDataFrame(
        table, geometry=roads.lines(edges) if len(edges) else [], crs="EPSG:4326"
    ).set_axis(pd.Index(edges, name="edge"))


def passes_of(plan: PlanRecord, roads: Roads) -> pd.DataFrame:
    """List each drive along an edge, with its hour of entering. A stop does not end the drive."""
    driven = _driven_segments(plan)
    driven["edge"] = _edges_of(driven[_ENDS].to_numpy(), roads)
    lost = driven["vehicle_km"][driven["edge"] < 0].sum()
    if lost > _MOST_LOST * driven["vehicle_km"].sum():
        raise InputError("The plan's routes do not run on this map. Give the one it was made on.")
    if lost > _NOTICED_KM:
        warn(f"{lost:.2f} km of the routes are off this map's roads, and count for the last one.")
    edges = driven["edge"].where(driven["edge"] >= 0).ffill().bfill().astype(int)
    driven["edge"], is_new = edges, (edges.diff() != 0) | (driven["route"].diff() != 0)
    columns = {"edge": "first", "hour": "first", "vehicle_km": "sum", "co2_kg": "sum"}
    return driven.groupby(is_new.cumsum()).agg(columns)


def _driven_segments(plan: PlanRecord) -> pd.DataFrame:
    """List the segments of all legs in order, each with its share of its leg's length and CO2."""
    blocks = [np.empty((0, 8))]
    for number, route in enumerate(plan.routes):
        co2 = co2_by_leg(route, plan.settings.fleet)
        for leg, kilograms, (before, after) in zip(
            route.legs, co2, pairwise(route.visits), strict=True
        ):
            line = np.array(leg.geometry or [[0.0, 0.0]] * 2)
            if (total := (metres := great_circle(line[:-1], line[1:])).sum()) > 0:
                whole = [[0.0, 0.0], [after.arrival_s - before.departure_s, total]]
                seconds, along = np.transpose(leg.progress or whole)
                times = before.departure_s + np.interp(metres.cumsum() - metres, along, seconds)
                amounts = np.outer(metres / total, [(leg.distance_m or 0) / 1000, kilograms or 0])
                own = [
                    np.full(len(metres), number),
                    times // HOUR % 24,
                    line[:-1],
                    line[1:],
                    amounts,
                ]
                blocks.append(np.column_stack(own))
    columns = ["route", "hour", *_ENDS, "vehicle_km", "co2_kg"]
    return pd.DataFrame(np.vstack(blocks), columns=columns).astype({"hour": int})


def _edges_of(ends: Floats, roads: Roads) -> Ints:
    """Find each segment's edge. A leg's first and last are only parts of the road's segments."""
    segments = segments_of(roads)
    found = find_segments(ends, segments.ends)
    edges, parts = segments.edge[found], ends[found < 0]
    if len(parts):
        bearings = np.degrees(np.arctan2(*((parts[:, 2:] - parts[:, :2]) * roads.scale).T))
        middles = (parts[:, :2] + parts[:, 2:]) / 2
        edges[found < 0] = snap_moving(roads, middles, bearings, _ON_ROAD_M, anywhere=True).edge
    return np.asarray(edges)


def flow_changes(before: Sequence[PlanRecord], after: Sequence[PlanRecord]) -> pd.DataFrame:
    """Return the change in mean passes of each segment, if it exceeds the noise between the plans.

    The index is a segment's ends, as two variants' maps may number their edges differently.
    """
    table = pd.concat(map(_passes_by_segment, [*before, *after]), axis=1).fillna(0)
    old, new = table.iloc[:, : len(before)], table.iloc[:, len(before) :]
    change = new.mean(axis=1) - old.mean(axis=1)
    error = np.hypot(old.sem(axis=1).fillna(0), new.sem(axis=1).fillna(0))
    return change[change.abs() > np.maximum(2 * error, 0.5)].to_frame("passes")


def _passes_by_segment(plan: PlanRecord) -> "pd.Series[int]":
    """Count the passes in both directions together."""
    assert plan.network is not None
    segments, passes = segments_of(plan.network.roads), passes_of(plan, plan.network.roads)
    counts = passes["edge"].value_counts().reindex(segments.edge, fill_value=0).to_numpy()
    ends = segments.ends[counts > 0].round(7)
    is_reversed = np.where(
        ends[:, 0] == ends[:, 2], ends[:, 1] > ends[:, 3], ends[:, 0] > ends[:, 2]
    )
    ends[is_reversed] = ends[is_reversed][:, [2, 3, 0, 1]]
    return (
        pd.DataFrame(ends, columns=_ENDS).assign(own=counts[counts > 0]).groupby(_ENDS)["own"].sum()
    )
