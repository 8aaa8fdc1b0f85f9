"""Updates a plan's arcs for re-planning. Only arcs that a change may affect are computed again."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from netroute.arcs.build import estimate_table
from netroute.arcs.limits import ESTIMATES, EXPANDED, check_room_for_arcs, is_large
from netroute.arcs.path_choice import LiveRouter
from netroute.arcs.placement import Placement, RouterMaker, place_stops
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.router import ATTRIBUTE_FIELDS
from netroute.arcs.table import ArcTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.arcs.workers import Workers
from netroute.common.arrays import Flags, Ints, Records, records
from netroute.common.clock import Window
from netroute.common.progress import stage
from netroute.inputs.fleet_table import Profile
from netroute.inputs.stops import positions_of
from netroute.network.network import Network
from netroute.timefunctions import (
    TimeFunctions,
    arc_index,
    concatenate,
    constant_functions,
    select_functions,
)
from netroute.traffic.settings import Traffic

# The margin in comparing path lengths: the old and new stop graphs cut the roads differently.
_SLACK_M = 25.0


class RemainingConditions(NamedTuple):
    """The roads, traffic and vehicles of the rest of the day."""

    network: Network
    traffic: Traffic
    paths: str  # "robust" or "fastest".
    profiles: Mapping[str, Profile]  # By the id in the fleet.
    hours: Window  # The new arcs are valid only for leaving times in these hours.
    # The rows of the stop table that are vehicles' positions, each with its bearing if known.
    vehicles: Mapping[int, float | None]


def live_routers(conditions: RemainingConditions) -> RouterMaker:
    """Return a factory of re-planning routers for these conditions."""
    return partial(LiveRouter, paths=conditions.paths, hours=conditions.hours)


def update_arcs(
    old: VirtualArcs | None, table: pd.DataFrame, conditions: RemainingConditions
) -> VirtualArcs:
    """Return the arcs between the stops of `table`, reusing those of `old` that still hold.

    `old` must have been made for the same traffic, except that zones may have been added. If `old`
    is None, all arcs are computed. A large job gets fresh estimates, unless it has full arcs.
    """
    if old is not None and old.is_estimated:
        old = None
    estimated = old is None and is_large(table)
    check_room_for_arcs(table, ESTIMATES if estimated else EXPANDED)
    network, traffic, paths, profiles, _, vehicles = conditions
    make_router = live_routers(conditions)
    with stage("Updating the arcs") as report:
        placements, numbers = place_stops(
            network.roads, table, traffic, profiles.values(), make_router, vehicles
        )
        profile_of_table = {number: profile for profile, number in numbers.items()}
        arc_tables = [
            estimate_table(placement, Workers(), lambda share: report(share, ""))
            if estimated
            else _update_arc_table(old, profile_of_table[k], placement, table, conditions)
            for k, placement in enumerate(placements)
        ]
    by_id = {name: (profile, numbers[profile]) for name, profile in profiles.items()}
    provenance = ArcsProvenance.of(table, network, traffic, paths)
    return VirtualArcs(list(table["id"]), arc_tables, by_id, provenance, network)


def _update_arc_table(
    old: VirtualArcs | None,
    profile: Profile,
    placement: Placement,
    table: pd.DataFrame,
    conditions: RemainingConditions,
) -> ArcTable:
    """Build the arc table of one kind of vehicle from its old table.

    An arc is computed again if either end is new or has moved, or if its old path is long enough to
    have passed through a new zone.
    """
    router, count = placement.router, len(table)
    assert isinstance(router, LiveRouter)
    functions = constant_functions(np.zeros(count * count))
    attributes = records((count, count, len(router.period_starts)), ATTRIBUTE_FIELDS)
    affected = np.ones((count, count), np.bool_)
    if old is not None and old.provenance is not None:
        rows = _old_rows(old, table, conditions)
        old_table = old.arc_tables[old.table_number_for(profile, "")]
        known = np.maximum(rows, 0)  # A new stop gets row 0's arcs as placeholders.
        functions = old_table.select(arc_index(old_table.size, known[:, None], known).ravel())
        attributes = old_table.attributes[
            np.ix_(rows, rows, old_table.periods_at(router.period_starts))
        ]
        longest = old_table.attributes.distance[np.ix_(rows, rows)].max(axis=2)
        new_zones = [
            zone
            for zone in conditions.traffic.zones_today
            if zone not in old.provenance.traffic.zones
        ]
        affected = (
            (rows < 0)[:, None] | (rows < 0) | (router.metres_via(new_zones) <= longest + _SLACK_M)
        )
    functions = _recompute_arcs(router, affected, functions, attributes)
    return ArcTable(
        functions,
        router.period_starts,
        attributes,
        router.shape,
        router.speeds.quantiles,
        placement,
    )


def _old_rows(old: VirtualArcs, table: pd.DataFrame, conditions: RemainingConditions) -> Ints:
    """Return each stop's row in the old arcs, or -1 if it is new, has moved or is a vehicle."""
    assert old.provenance is not None
    known = {name: row for row, name in enumerate(old.ids)}
    rows = np.array([known.get(name, -1) for name in table["id"]])
    rows[(old.provenance.positions[rows] != positions_of(table)).any(axis=1)] = -1
    rows[list(conditions.vehicles)] = -1
    return rows


def _recompute_arcs(
    router: LiveRouter, affected: Flags, functions: TimeFunctions, attributes: Records
) -> TimeFunctions:
    """Return the functions with the affected arcs computed again. Updates `attributes` in place."""
    jobs = [(source, np.flatnonzero(row)) for source, row in enumerate(affected) if row.any()]
    results = list(Workers().map(lambda k: router.arcs_to(*jobs[k]), len(jobs)))
    for (source, targets), result in zip(jobs, results, strict=True):
        attributes[source, targets] = result.attributes
    order = np.arange(affected.size)
    sources, targets = np.nonzero(affected)
    order[arc_index(len(affected), sources, targets)] = affected.size + np.arange(affected.sum())
    return select_functions(
        concatenate([functions, *(result.functions for result in results)]), order
    )
