"""Computes the virtual arcs between stops on a road network."""

import os
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netroute.arcs.functions import Functions
from netroute.arcs.limits import check_room_for_arcs
from netroute.arcs.router import FACT_FIELDS, PATH_CHOICES, PERIOD_STARTS, Router, SourceArcs
from netroute.arcs.site import Site
from netroute.arcs.store import VirtualArcs
from netroute.common.arrays import Records, records
from netroute.common.errors import InputError, check_choice, check_count, check_type, some_of, warn
from netroute.common.progress import Report, stage
from netroute.inputs.fleet import Fleet
from netroute.inputs.stops import StopSource, positions_of, read_stops
from netroute.network.network import Network
from netroute.network.snapping import snap, why_unsnapped
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import edge_speeds

if TYPE_CHECKING:
    import distributed

_NOTABLE_SNAP_M = 150.0


def virtual_arcs(
    network: Network,
    stops: StopSource,
    traffic: Traffic | None = None,
    *,
    paths: str = "robust",
    fleet: Fleet | None = None,
    threads: int | None = None,
    client: "distributed.Client | str | None" = None,
) -> VirtualArcs:
    """The travel time between every two stops, as a function of the leaving time.

    Parameters
    ----------
    paths
        "robust" drives the path of least regret for the period in which a leg starts. "fastest"
        drives whichever of the periods' fastest paths arrives first.
    fleet
        The vehicles that will drive the arcs. All of a `Fleet`'s vans use the same roads.
    threads
        One for each core if omitted. The result does not depend on it.
    client
        A Dask client or the address of a scheduler, to do the work instead of the threads.
    """
    check_type("network", network, Network)
    check_type("traffic", traffic, Traffic, optional=True)
    check_type("fleet", fleet, Fleet, optional=True)
    check_choice("paths", paths, PATH_CHOICES)
    if threads is not None:
        check_count("threads", threads)
    traffic, table, roads = traffic or Traffic(), read_stops(stops), network.roads
    if table.empty:
        raise InputError("The stop list has no rows.")
    positions, depots = positions_of(table), (table["type"] == "depot").to_numpy()
    check_room_for_arcs(table)
    snaps = snap(roads, positions)
    lost = why_unsnapped(roads, positions, snaps)
    _check_snaps(table, snaps, lost)
    with stage(f"Finding {paths} paths between {len(table)} places in {traffic}") as report:
        speeds = edge_speeds(roads, traffic)
        router = Router(roads, speeds, snaps, depots, paths)
        with closing(_rows(router, len(table), threads, client)) as rows:
            functions, facts = _joined(rows, len(table), report)
    return VirtualArcs(
        list(table["id"]),
        functions,
        PERIOD_STARTS,
        facts,
        unreachable={table["id"][index]: reason for index, reason in lost.items()},
        site=Site(positions, depots, snaps, traffic, paths, roads.fingerprint, speeds.fingerprint),
        network=network,
        router=router,
    )


def _check_snaps(table: pd.DataFrame, snaps: Records, lost: dict[int, str]) -> None:
    for index, reason in lost.items():
        if table["type"][index] == "depot":
            raise InputError(
                f"The depot {table['id'][index]!r} at lat {table['lat'][index]}, lon "
                f"{table['lon'][index]} is {reason}. Check its position and the map."
            )
    far = np.flatnonzero((snaps.gap > _NOTABLE_SNAP_M) & (snaps.edge >= 0))
    if len(far):
        gaps = [f"{table['id'][index]} ({snaps.gap[index]:.0f} m)" for index in far]
        warn(f"Some stops lie well off the nearest road that a van can use: {some_of(gaps)}.")


def _rows(
    router: Router, count: int, threads: int | None, client: "distributed.Client | str | None"
) -> Generator[SourceArcs, None, None]:
    if client is not None:
        from netroute.arcs.cluster import on_cluster

        yield from on_cluster(router, count, client)
        return
    pool = ThreadPoolExecutor(threads or os.cpu_count())
    try:
        # Each task runs in a copy of our context, so that it can announce that it is compiling.
        tasks = deque(pool.submit(copy_context().run, router.arcs_from, k) for k in range(count))
        while tasks:
            yield tasks.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _joined(rows: Iterable[SourceArcs], count: int, report: Report) -> tuple[Functions, Records]:
    offsets, points = np.zeros(count * count + 1, np.int64), np.empty((0, 2))
    facts = records((count, count, len(PERIOD_STARTS)), FACT_FIELDS)
    for source, row in enumerate(rows):
        start = len(points)
        # Growing in place remaps pages. Collecting the rows first would need twice the memory.
        points.resize((start + len(row.functions.points), 2), refcheck=False)
        points[start:] = row.functions.points
        offsets[source * count : (source + 1) * count + 1] = start + row.functions.offsets
        facts[source] = row.facts
        report((source + 1) / count, "")
    return Functions(offsets, points), facts
