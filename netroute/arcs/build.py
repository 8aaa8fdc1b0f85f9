"""Computes the virtual arcs between stops on a road network."""

from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from netroute.addresses.lookup import Lookup
from netroute.arcs.filling.limits import (
    ONE_TIME,
    SCALED,
    WHOLE_DAY,
    check_room_for_arcs,
    room_for_plan,
)
from netroute.arcs.filling.reuse import reusing
from netroute.arcs.filling.rows import (
    PARTS_PER_RELEASE,
    Arcs,
    DayRows,
    MomentRows,
    Rows,
    deviation_shape,
    join_arcs,
)
from netroute.arcs.filling.scaled_rows import scale_table
from netroute.arcs.placement import Placement, place_stops
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.tables.table import ArcTable, WholeTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.arrays import release_free_memory
from netroute.common.clock import DAY, Window
from netroute.common.errors import InputError, check_choice, check_count, check_type, warn
from netroute.common.progress import Report, stage
from netroute.common.vehicle_profile import Profile
from netroute.common.workers import Workers
from netroute.inputs.fleet import FleetSource, fleet_of
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import placed_stops, stop_frame
from netroute.network.network import Network
from netroute.routing.periods import PATHS
from netroute.traffic.dated import with_holidays
from netroute.traffic.settings import Traffic, TrafficSource, traffic_of

if TYPE_CHECKING:
    import distributed


class Conditions(NamedTuple):
    """The roads, the traffic and the vehicles that arcs are made for."""

    network: Network
    traffic: Traffic
    paths: str  # "robust" or "fastest".
    profiles: Mapping[str, Profile]  # By the id in the fleet.
    hours: Window | None = None  # Those of a plan, whose arcs serve only its own search.
    # In re-planning: the rows of the stop table that are vehicles' positions, with any bearing.
    vehicles: Mapping[int, float | None] | None = None


def virtual_arcs(
    network: Network,
    stops: TableSource,
    traffic: TrafficSource = None,
    *,
    paths: str = "robust",
    fleet: FleetSource = None,
    threads: int | None = None,
    client: "distributed.Client | str | None" = None,
) -> VirtualArcs:
    """Compute the travel time between every two stops, as a function of the leaving time.

    Parameters
    ----------
    network
        The roads.
    stops
        A stop list, as a file or a DataFrame. See `read_stops`.
    traffic
        A `Traffic`, a traffic file or the name of a preset. ``Traffic()`` if omitted.
    paths
        "robust" drives the path of least regret for the period in which a leg starts. "fastest"
        drives whichever arrives first of the fastest paths of the periods and peaks around then.
    fleet
        A `Fleet` or a fleet table. Vehicles get separate arcs where their height, weight or top
        speed makes a difference on these roads.
    threads
        How many threads do the work: one for each core if omitted. The result is the same.
    client
        A Dask client or the address of a scheduler, to do the work instead of the threads.

    Returns
    -------
    VirtualArcs
        The arcs between all stops and depots. A stop that no vehicle can get to has infinite
        arcs, and is listed in `VirtualArcs.unreachable`.

    Raises
    ------
    InputError
        If an input is invalid, no vehicle can get to a depot, there are more than 5,000 stops, or
        the arcs would not fit into the free memory.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> network = nr.Network.from_file(samples.CITY)
    >>> arcs = nr.virtual_arcs(network, nr.read_stops(samples.ORDERS).head(3))
    >>> arcs.ids
    ['depot', 's0001', 's0002']
    >>> arcs.travel_time("depot", "s0001", "08:15") > 0
    True
    """
    check_type("network", network, Network)
    traffic, workers = traffic_of(traffic), Workers(threads, client)
    locate = Lookup(lambda: network).fill
    table = placed_stops(
        stop_frame(stops, need_positions=True, day=traffic.local_day, locate=locate)
    )
    conditions = Conditions(network, traffic, paths, fleet_of(fleet).profiles)
    return build_arcs(table, conditions, workers)


def update_arcs(old: VirtualArcs, table: pd.DataFrame, workers: Workers) -> VirtualArcs:
    """Compute the arcs for a stop table under the conditions of older ones, and keep what holds."""
    if old.provenance is None or old.network is None:
        raise InputError("These arcs have no roads. Load them with the network they were made on.")
    if any(arc_table.is_outdated for arc_table in old.arc_tables):
        warn("These arcs are from an earlier traffic model or router, so all are computed again.")
    profiles = {name: profile for name, (profile, _) in old.vehicles.items()}
    conditions = Conditions(old.network, old.provenance.traffic, old.provenance.paths, profiles)
    return build_arcs(table, conditions, workers, old=old)


def build_arcs(
    table: pd.DataFrame,
    conditions: Conditions,
    workers: Workers,
    *,
    at: float | None = None,
    old: VirtualArcs | None = None,
) -> VirtualArcs:
    """Compute the arcs for a stop table: for the whole day, for a plan's hours, or `at` one time.

    The arcs of `old` that still hold are kept. It must be of the same map, and of the same traffic
    apart from zones.
    """
    network, traffic, paths, profiles, hours, vehicles = conditions
    traffic = with_holidays(network.roads, traffic)
    check_choice("paths", paths, PATHS)
    if workers.threads is not None:
        check_count("threads", workers.threads)
    if table.empty:
        raise InputError("The stop list has no rows.")
    room = room_for_plan(table) if hours else WHOLE_DAY if at is None else ONE_TIME
    check_room_for_arcs(table, room)
    placements, numbers = place_stops(
        network.roads, table, traffic, profiles.values(), paths, vehicles
    )
    if old and not hours:  # Other stops might start other periods, and so change every arc.
        for placement, arc_table in zip(placements, old.arc_tables, strict=False):
            placement.keep_periods(arc_table.period_starts)
    room = room_for_plan(table, len(placements)) if hours else room
    check_room_for_arcs(table, room, len(placements))
    ids, provenance = list(table["id"]), ArcsProvenance.of(table, network, traffic, paths)
    arc_tables: list[ArcTable] = []
    with stage(f"Finding {paths} paths between {len(table):,} places in {traffic}") as report:
        for done, placement in enumerate(placements):
            share = partial(_report_share, report, done, len(placements))
            if hours and room is SCALED:
                arc_tables.append(
                    scale_table(placement, ids, provenance.depots, hours, workers, share)
                )
            else:
                arc_tables.append(
                    _whole_table(placement, provenance, conditions, at, old, workers, share)
                )
    by_id = {name: (profile, numbers[profile]) for name, profile in profiles.items()}
    return VirtualArcs(ids, arc_tables, by_id, provenance, network)


def _report_share(report: Report, done: int, tables: int, share: float) -> None:
    report((done + share) / tables, "")


def _whole_table(
    placement: Placement,
    provenance: ArcsProvenance,
    conditions: Conditions,
    at: float | None,
    old: VirtualArcs | None,
    workers: Workers,
    report: Callable[[float], None],
) -> WholeTable:
    router, count = placement.router, len(placement.snaps)
    assert router is not None
    # Only a small plan searches on robust paths. Any other's legs are robust all the same.
    is_thorough = not conditions.hours or (router.is_small and conditions.vehicles is None)
    depots = np.bincount(router.place_of, provenance.depots) > 0 if is_thorough else None
    # To say why a stop with closed hours is unserved may take its times outside the working hours.
    hours = (
        (0, DAY) if not conditions.hours or (is_thorough and placement.closed) else conditions.hours
    )
    functions, attributes, switches = join_arcs(
        _rows_of(MomentRows(router, depots, at % DAY), None, workers, report)
        if at is not None
        else _rows_of(DayRows(router, depots, hours), old, workers, report)
    )
    return WholeTable(
        functions=functions,
        attributes=attributes.reshape(count, count, -1),
        switches=switches,
        hours=hours,
        period_starts=router.period_starts if at is None else np.zeros(1),
        shape=deviation_shape(router.model.speeds),
        quantiles=router.model.speeds.quantiles,
        placement=placement,
    )


def _rows_of(
    rows: Rows, old: VirtualArcs | None, workers: Workers, report: Callable[[float], None]
) -> list[Arcs]:
    """Return the arcs from each stop to all. Stops at one place share their row."""
    place_of, places, by_place = rows.router.place_of, len(rows.router.places.rows), {}
    rows.sampler.prepare(workers)
    job = reusing(old, rows) if old and isinstance(rows, DayRows) else rows
    with closing(workers.map_blocks(job, rows.sampler.blocks())) as results:
        for place, row in results:
            by_place[place] = row if places == len(place_of) else row.select(place_of)
            report(len(by_place) / places)
            if not len(by_place) % PARTS_PER_RELEASE:
                release_free_memory()
    return [by_place[place] for place in place_of]
