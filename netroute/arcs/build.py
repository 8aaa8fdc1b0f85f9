"""Computes the virtual arcs between stops on a road network."""

import os
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from contextvars import copy_context
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import psutil

from netroute.arcs.placement import ROUTERS, Placement, place_stops
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.router import ATTRIBUTE_FIELDS, Router, SourceArcs
from netroute.arcs.table import ArcTable, check_stop_count
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.arrays import records
from netroute.common.errors import InputError, check_choice, check_count, check_type
from netroute.common.progress import Report, stage
from netroute.inputs.fleet import FleetSource, fleet_of
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import read_stops
from netroute.network.network import Network
from netroute.timefunctions import TimeFunctions, arc_index
from netroute.traffic.settings import TrafficSource, traffic_of

if TYPE_CHECKING:
    import distributed

_BYTES_PER_ARC = 990  # About 55 points of 16 bytes, and the attributes of five periods.
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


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
        drives whichever of the periods' fastest paths arrives first.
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
    check_choice("paths", paths, ROUTERS)
    if threads is not None:
        check_count("threads", threads)
    traffic, table, roads = traffic_of(traffic), read_stops(stops), network.roads
    profiles = {row.id: row.profile for row in fleet_of(fleet).rows}
    if table.empty:
        raise InputError("The stop list has no rows.")
    check_room_for_arcs(table)
    with stage(f"Finding {paths} paths between {len(table)} places in {traffic}") as report:
        placements, numbers = place_stops(roads, table, traffic, profiles.values(), ROUTERS[paths])
        check_room_for_arcs(table, len(placements))
        arc_tables = []
        for done, placement in enumerate(placements):
            assert placement.router is not None
            with closing(_compute_rows(placement.router, len(table), threads, client)) as rows:
                reported_rows = _report_rows(
                    rows, report, done * len(table), len(placements) * len(table)
                )
                arc_tables.append(_assemble_table(reported_rows, placement, placement.router))
    vehicles = {name: (profile, numbers[profile]) for name, profile in profiles.items()}
    provenance = ArcsProvenance.of(table, network, traffic, paths)
    return VirtualArcs(list(table["id"]), arc_tables, vehicles, provenance, network)


def _compute_rows(
    router: Router, count: int, threads: int | None, client: "distributed.Client | str | None"
) -> Generator[SourceArcs, None, None]:
    """Yield the arcs from each stop in order, computed on threads or on a Dask cluster."""
    if client is not None:
        from netroute.arcs.dask import compute_on_cluster

        yield from compute_on_cluster(router, count, client)
        return
    pool = ThreadPoolExecutor(threads or os.cpu_count())
    try:
        # Each task runs in a copy of our context, so that it can announce that it is compiling.
        tasks = deque(pool.submit(copy_context().run, router.arcs_from, k) for k in range(count))
        while tasks:
            yield tasks.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _report_rows(
    rows: Iterable[SourceArcs], report: Report, done: int, total: int
) -> Iterable[SourceArcs]:
    """Pass the rows on, and report the progress after each. `done` counts earlier tables' rows."""
    for number, row in enumerate(rows, start=done + 1):
        yield row
        report(number / total, "")


def _assemble_table(rows: Iterable[SourceArcs], placement: Placement, router: Router) -> ArcTable:
    """Pack the arcs from each stop into one arc table."""
    count = len(placement.snaps)
    offsets, points = np.zeros(count * count + 1, np.int64), np.empty((0, 2))
    attributes = records((count, count, len(router.period_starts)), ATTRIBUTE_FIELDS)
    for source, row in enumerate(rows):
        start = len(points)
        # Growing in place remaps pages. Collecting the rows first would need twice the memory.
        points.resize((start + len(row.functions.points), 2), refcheck=False)
        points[start:] = row.functions.points
        offsets[arc_index(count, source, np.arange(count)) + 1] = start + row.functions.offsets[1:]
        attributes[source] = row.attributes
    return ArcTable(
        TimeFunctions(offsets, points),
        router.period_starts,
        attributes,
        router.shape,
        router.speeds.quantiles,
        placement,
    )


def check_room_for_arcs(table: pd.DataFrame, arc_tables: int = 1) -> None:
    """Refuse too many stops, or arcs that exceed the free memory, before the long work starts."""
    stops = int((table["type"] == "stop").sum())
    check_stop_count(stops)
    needed, free = _BYTES_PER_ARC * arc_tables * len(table) ** 2, free_memory()
    if needed > free:
        vehicles = f" for {arc_tables} kinds of vehicle" if arc_tables > 1 else ""
        raise InputError(
            f"The arcs between {stops:,} stops{vehicles} need about {needed / 1e9:.1f} GB of "
            f"memory, and {free / 1e9:.1f} GB are free. Split the stops, or use a larger machine."
        )


def free_memory() -> int:
    """Return the bytes that this process may still use, within a container's limit if any."""
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # No container, or one without a limit.
        free = min(free, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    return free
