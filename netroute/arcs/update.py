"""The arcs for the rest of a day, from those of the morning. Only the touched ones are computed."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from netroute.arcs.build import check_room_for_arcs
from netroute.arcs.path_choice import LiveRouter
from netroute.arcs.placement import Placement, RouterMaker, place_stops
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.router import ATTRIBUTE_FIELDS
from netroute.arcs.table import ArcTable
from netroute.arcs.virtual_arcs import VirtualArcs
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

# Pieces of road are cut differently in the two sets of arcs.
_SLACK_M = 25.0


class RemainingConditions(NamedTuple):
    """What the rest of the day is driven on."""

    network: Network
    traffic: Traffic
    paths: str
    profiles: Mapping[str, Profile]  # By the id in the fleet.
    hours: Window  # The new arcs hold for these only.
    vehicles: Mapping[int, float | None]  # The rows that are vehicles' points, and their bearings.


def live_routers(conditions: RemainingConditions) -> RouterMaker:
    return partial(LiveRouter, paths=conditions.paths, hours=conditions.hours)


def update_arcs(
    old: VirtualArcs | None, table: pd.DataFrame, conditions: RemainingConditions
) -> VirtualArcs:
    """`old` must have been made for the same traffic, but for some zones."""
    check_room_for_arcs(table)
    network, traffic, paths, profiles, _, vehicles = conditions
    make_router = live_routers(conditions)
    with stage("Updating the arcs"):
        placed = place_stops(
            network.roads, table, traffic, profiles.values(), make_router, vehicles
        )
        placements, numbers = placed
        examples = {number: profile for profile, number in numbers.items()}
        arc_tables = [
            _arc_table(old, examples[k], own, table, conditions) for k, own in enumerate(placements)
        ]
    by_id = {name: (profile, numbers[profile]) for name, profile in profiles.items()}
    provenance = ArcsProvenance.of(table, network, traffic, paths)
    return VirtualArcs(list(table["id"]), arc_tables, by_id, provenance, network)


def _arc_table(
    old: VirtualArcs | None,
    profile: Profile,
    placement: Placement,
    table: pd.DataFrame,
    conditions: RemainingConditions,
) -> ArcTable:
    router, count = placement.router, len(table)
    assert isinstance(router, LiveRouter)
    functions = constant_functions(np.zeros(count * count))
    attributes = records((count, count, len(router.period_starts)), ATTRIBUTE_FIELDS)
    touched = np.ones((count, count), np.bool_)
    if old is not None and old.provenance is not None:
        rows, before = (
            _old_rows(old, table, conditions),
            old.arc_tables[old.table_number_for(profile, "")],
        )
        known = np.maximum(rows, 0)  # A new place borrows any arc until its own is computed.
        functions = select_functions(
            before.functions, arc_index(before.size, known[:, None], known).ravel()
        )
        attributes = before.attributes[np.ix_(rows, rows, before.periods_at(router.period_starts))]
        longest = before.attributes.distance[np.ix_(rows, rows)].max(axis=2)
        news = [
            zone
            for zone in conditions.traffic.zones_today
            if zone not in old.provenance.traffic.zones
        ]
        touched = (rows < 0)[:, None] | (rows < 0) | (router.metres_via(news) <= longest + _SLACK_M)
    functions = _recomputed(router, touched, functions, attributes)
    return ArcTable(
        functions,
        router.period_starts,
        attributes,
        router.shape,
        router.speeds.quantiles,
        placement,
    )


def _old_rows(old: VirtualArcs, table: pd.DataFrame, conditions: RemainingConditions) -> Ints:
    """Each place's row in the old arcs, or -1."""
    assert old.provenance is not None
    known = {name: row for row, name in enumerate(old.ids)}
    rows = np.array([known.get(name, -1) for name in table["id"]])
    rows[(old.provenance.positions[rows] != positions_of(table)).any(axis=1)] = -1
    rows[list(conditions.vehicles)] = -1
    return rows


def _recomputed(
    router: LiveRouter, touched: Flags, functions: TimeFunctions, attributes: Records
) -> TimeFunctions:
    """Changes the facts in place."""
    jobs = [(source, np.flatnonzero(row)) for source, row in enumerate(touched) if row.any()]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        tasks = [pool.submit(copy_context().run, partial(router.arcs_to, *job)) for job in jobs]
        results = [task.result() for task in tasks]
    for (source, targets), result in zip(jobs, results, strict=True):
        attributes[source, targets] = result.attributes
    order = np.arange(touched.size)
    sources, targets = np.nonzero(touched)
    order[arc_index(len(touched), sources, targets)] = touched.size + np.arange(touched.sum())
    return select_functions(
        concatenate([functions, *(result.functions for result in results)]), order
    )
