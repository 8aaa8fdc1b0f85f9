"""Snapped stops as the ends of paths. Stops that a vehicle serves in the same way are one place."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Ints, Records, offsets_of, ranks_within, records
from netroute.network.roads import Roads
from netroute.routing.graph.turns import BY_LOCAL_ROADS, BY_PUBLIC_ROADS
from netroute.traffic.parameters import Delays

_PLACE_FIELDS = [
    ("first_side", np.uint32),
    ("end_side", np.uint32),  # A place off the roads has no sides.
    ("spot", np.int64),  # Places with the same number are no distance apart.
    ("way_out", np.int8),  # Which roads a path from here may take to get to the core.
    ("is_vehicle", np.bool_),
]
# A side is a vertex on which the place lies: each direction of its road, with each history.
_SIDE_FIELDS = [
    ("vertex", np.int32),
    ("edge", np.int32),
    ("offset", float),  # Metres from the edge's tail.
    ("delay", float),  # For setting off or pulling up, with any turning round.
    ("leaves", np.bool_),  # Whether paths start on it: it has no history.
    ("arrives", np.bool_),  # Whether paths from other edges end on it.
]


class Places(NamedTuple):
    """Places as kernels read them."""

    rows: Records  # With `_PLACE_FIELDS`.
    sides: Records  # With `_SIDE_FIELDS`.


def number_places(snaps: Records) -> tuple[Ints, Ints]:
    """Number the places as they first occur. Returns each stop's place, and each place's stop."""
    alone = np.where(snaps["edge"] < 0, np.arange(len(snaps)), -1)
    place_of = _number_rows(
        snaps["edge"], snaps["offset"], snaps["directed"], snaps["vehicle"], alone
    )
    return place_of, np.unique(place_of, return_index=True)[1]


def build_places(roads: Roads, vertex_of: Ints, snaps: Records, delays: Delays) -> Places:
    """Find the sides of distinct snaps on a vehicle's roads.

    A vehicle stands on its stop's side of the street, so arriving or leaving in the other direction
    means turning round. One that is re-planned on the road is under way already.
    """
    # Plain arrays, as the attributes of record arrays would take most of a single route's time.
    edges, states, snaps = np.asarray(roads.edges), np.asarray(roads.states), np.asarray(snaps)
    twins = np.where(snaps["edge"] >= 0, edges["twin"][snaps["edge"]], -1)
    directions = np.column_stack([snaps["edge"], np.where(snaps["directed"], -1, twins)]).ravel()
    by_edge, first = roads.states_by_edge
    counts = np.where(directions >= 0, first[directions + 1] - first[directions], 0)
    state = by_edge[np.repeat(first[directions], counts) + ranks_within(counts)]
    place, turns_round = np.divmod(np.repeat(np.arange(len(directions)), counts), 2)

    sides, own = np.asarray(records(len(state), _SIDE_FIELDS)), snaps[place]
    sides["vertex"], sides["edge"] = vertex_of[state], states["edge"][state]
    sides["leaves"] = state < len(edges)
    opposite = np.maximum(edges["length"][sides["edge"]] - own["offset"], 0)
    sides["offset"] = np.where(turns_round, opposite, own["offset"])
    sides["delay"] = (
        delays.start_stop_s * share_of_start_stop(own) + delays.turn_round_s * turns_round
    )

    def any_side(flags: Flags) -> Flags:
        return np.asarray(np.bincount(place, flags, len(snaps)) > 0)

    # Local roads are for those who have no public one.
    is_public = states["public_from_core"][state]
    sides["arrives"] = is_public | ~states["from_core"][state] | ~any_side(is_public)[place]

    rows, first_side = np.asarray(records(len(snaps), _PLACE_FIELDS)), offsets_of(counts)[::2]
    rows["first_side"], rows["end_side"], rows["is_vehicle"] = (
        first_side[:-1],
        first_side[1:],
        snaps["vehicle"],
    )
    leaves_publicly = any_side(states["public_to_core"][state] & sides["leaves"])
    rows["way_out"] = np.where(leaves_publicly, BY_PUBLIC_ROADS, BY_LOCAL_ROADS)
    has_one_side = (twins < 0) | (snaps["directed"] & ~snaps["vehicle"])
    street = np.where(has_one_side, snaps["edge"], np.minimum(snaps["edge"], twins))
    street = np.where(snaps["edge"] < 0, ~np.arange(len(snaps)), street)
    rows["spot"] = _number_rows(street, snaps["lon"], snaps["lat"])
    return Places(rows.view(np.recarray), sides.view(np.recarray))


def share_of_start_stop(snaps: Records) -> Records:
    """Return the share of the delay `start_stop_s` that a path meets at each end."""
    return 0.5 * ~(snaps["vehicle"] & snaps["directed"])


def _number_rows(*columns: Records) -> Ints:
    """Number the distinct rows of some columns, in the order in which they first occur."""
    numbers: dict[tuple[float, ...], int] = {}
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return np.array([numbers.setdefault(row, len(numbers)) for row in rows], np.int64)
