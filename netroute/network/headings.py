"""The directions of edges, and what they tell: the angles of turns, and the side of driving."""

import numpy as np

from netroute.common.arrays import Floats, Ints, Records
from netroute.network.roads import Roads

# An edge's direction at a junction is taken over this distance, as its last metres are often drawn
# askew to meet the junction's node.
_HEADING_M = 15.0
_ON_CENTRE_LINE_M = 0.05


def end_headings(roads: Roads) -> tuple[Floats, Floats]:
    """Return the heading in which each edge starts and ends, in degrees clockwise from north."""
    points = roads.shape_points * roads.scale
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    starts, ends = along[roads.shape_offsets[:-1]], along[roads.shape_offsets[1:] - 1]
    reach = np.minimum(_HEADING_M, ends - starts)

    def heading(first: Floats, last: Floats) -> Floats:
        east, north = (
            np.interp(last, along, axis) - np.interp(first, along, axis) for axis in points.T
        )
        return np.asarray(np.degrees(np.arctan2(east, north)))

    return heading(starts, starts + reach), heading(ends - reach, ends)


def angle_between(before: Floats, after: Floats) -> Floats:
    """Return the turn from one heading to another: up to 180 to the right, or -180 to the left."""
    return np.asarray((after - before + 180) % 360 - 180)


def drives_on_left(roads: Roads, drive_on: str | None = None) -> bool:
    """Tell the side of driving: as given, or from roundabouts, which run clockwise on the left."""
    ring = np.flatnonzero(roads.controls.roundabout)
    if drive_on or not len(ring):
        return drive_on == "left"
    offsets, points = roads.packed_shapes(ring)
    steps = np.diff(points, axis=0)
    bends = np.sign(steps[:-1, 0] * steps[1:, 1] - steps[:-1, 1] * steps[1:, 0])
    edge = np.repeat(ring, np.diff(offsets))
    return bool(bends[edge[:-2] == edge[2:]].sum() < 0)


def face_the_kerb(roads: Roads, positions: Floats, snaps: Records, on_left: bool) -> None:
    """Move each snap on a two-way street to the direction that has its stop at the kerb."""
    snaps, edges = np.asarray(snaps), np.asarray(roads.edges)
    two_way = np.flatnonzero((snaps["edge"] >= 0) & (edges["twin"][snaps["edge"]] >= 0))
    if not len(two_way):
        return
    own = snaps[two_way]
    east, north = _edge_tangents(roads, own["edge"], own["offset"])
    aside = (positions[two_way] - np.column_stack([own["lon"], own["lat"]])) * roads.scale
    to_the_left = east * aside[:, 1] - north * aside[:, 0]
    is_across = (-to_the_left if on_left else to_the_left) > _ON_CENTRE_LINE_M
    across, twins = two_way[is_across], edges["twin"][own["edge"][is_across]]
    snaps["offset"][across] = np.maximum(edges["length"][twins] - own["offset"][is_across], 0)
    snaps["edge"][across] = twins


def _edge_tangents(roads: Roads, edges: Ints, offsets: Floats) -> Floats:
    """Return the east and north of unit vectors along edges, at so many metres from their tails."""
    starts, points = roads.packed_shapes(edges)
    east, north = (points * roads.scale).T
    along = np.append(0, np.cumsum(np.hypot(east[1:] - east[:-1], north[1:] - north[:-1])))
    first, last = along[starts[:-1]], along[starts[1:] - 1]
    around = np.minimum(first + np.maximum(np.add(offsets, [[-1], [1]]), 0), last)
    behind, ahead = np.stack([np.interp(around, along, axis) for axis in (east, north)], axis=1)
    return np.asarray((ahead - behind) / np.maximum(np.hypot(*(ahead - behind)), 1e-9))
