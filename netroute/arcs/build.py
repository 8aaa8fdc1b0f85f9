"""Computes the virtual arcs between stops on a road network."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netroute.arcs.compact import CompactFunctions, compact
from netroute.arcs.estimated_table import EstimatedTable
from netroute.arcs.estimator import Estimator
from netroute.arcs.limits import ESTIMATES, ONE_TIME, WHOLE_DAY, check_room_for_arcs
from netroute.arcs.placement import ROUTERS, Placement, place_stops
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.robust_router import RobustRouter
from netroute.arcs.router import ATTRIBUTE_FIELDS
from netroute.arcs.table import ArcTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.arcs.workers import Workers
from netroute.common.arrays import records
from netroute.common.clock import DAY, Window
from netroute.common.errors import InputError, check_choice, check_count, check_type
from netroute.common.progress import Report, stage
from netroute.inputs.fleet import Fleet, FleetSource, fleet_of
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import read_stops
from netroute.network.network import Network
from netroute.timefunctions import arc_index, constant_functions
from netroute.traffic.demand import SLOTS
from netroute.traffic.settings import Traffic, TrafficSource, traffic_of

if TYPE_CHECKING:
    import distributed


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
    table, workers = read_stops(stops), Workers(threads, client)
    return build_arcs(network, table, traffic_of(traffic), paths, fleet_of(fleet), workers)


def build_arcs(
    network: Network,
    table: pd.DataFrame,
    traffic: Traffic,
    paths: str,
    fleet: Fleet,
    workers: Workers,
    *,
    estimated: bool = False,
    at: float | None = None,
    hours: Window = (0, DAY),
) -> VirtualArcs:
    """Compute the arcs for a stop table: for the whole day, as estimates, or `at` one time.

    Outside `hours`, robust arcs get no branch and bound.
    """
    check_choice("paths", paths, ROUTERS)
    if workers.threads is not None:
        check_count("threads", workers.threads)
    profiles = {row.id: row.profile for row in fleet.rows}
    if table.empty:
        raise InputError("The stop list has no rows.")
    room, fill = (ESTIMATES, estimate_table) if estimated else (WHOLE_DAY, _compute_table)
    if at is not None:
        room, fill = ONE_TIME, partial(_compute_table_at, at % DAY)
    check_room_for_arcs(table, room)
    work = "Estimating the times" if estimated else f"Finding {paths} paths"
    make_router = partial(RobustRouter, hours=hours) if paths == "robust" else ROUTERS[paths]
    with stage(f"{work} between {len(table):,} places in {traffic}") as report:
        placements, numbers = place_stops(
            network.roads, table, traffic, profiles.values(), make_router
        )
        check_room_for_arcs(table, room, len(placements))
        arc_tables = [
            fill(placement, workers, partial(_report_share, report, done, len(placements)))
            for done, placement in enumerate(placements)
        ]
    vehicles = {name: (profile, numbers[profile]) for name, profile in profiles.items()}
    provenance = ArcsProvenance.of(table, network, traffic, paths)
    return VirtualArcs(list(table["id"]), arc_tables, vehicles, provenance, network)


def _report_share(report: Report, done: int, tables: int, share: float) -> None:
    report((done + share) / tables, "")


def estimate_table(
    placement: Placement, workers: Workers, report: Callable[[float], None]
) -> ArcTable:
    """Estimate the arcs from each stop. `report` takes the share that is done."""
    router, count = placement.router, len(placement.snaps)
    assert router is not None
    estimator = Estimator(router, router.is_depot, placement.snaps.edge >= 0, workers.map)
    codes, metres = np.empty((count, count), np.uint32), np.empty((count, count), np.float32)
    with closing(workers.map(estimator.arcs_from, count)) as rows:
        for source, row in enumerate(rows):
            codes[source], metres[source] = row
            report((source + 1) / count)
    # The deviations are relative to midday, like the arcs' seconds.
    speeds, attributes, noon = router.speeds, records((1, 1, 1), ATTRIBUTE_FIELDS), SLOTS // 2
    pace, citywide_sd = speeds.use @ speeds.mean, speeds.use @ speeds.citywide_sd
    attributes.citywide_sd = citywide_sd.mean() / pace[noon]
    shape = np.column_stack([citywide_sd / (citywide_sd.mean() or 1), np.sqrt(pace / pace[noon])])
    return EstimatedTable(
        estimator.shapes,
        np.zeros(1),
        attributes,
        shape,
        speeds.quantiles,
        placement,
        codes=codes,
        metres=metres,
        is_depot=router.is_depot,
        variation=router.variation,
    )


def _compute_table(
    placement: Placement, workers: Workers, report: Callable[[float], None]
) -> ArcTable:
    """Compute the arcs from each stop, and pack them into one table."""
    router, count = placement.router, len(placement.snaps)
    assert router is not None
    functions = CompactFunctions(
        np.zeros(count * count + 1, np.int64), np.empty(0, np.uint32), np.empty(0, np.uint16)
    )
    attributes = records((count, count, len(router.period_starts)), ATTRIBUTE_FIELDS)
    with closing(workers.map(router.arcs_from, count)) as rows:
        for source, row in enumerate(rows):
            _append_row(functions, arc_index(count, source, 0), compact(row.functions))
            attributes[source] = row.attributes
            report((source + 1) / count)
    quantiles = router.speeds.quantiles
    return ArcTable(functions, router.period_starts, attributes, router.shape, quantiles, placement)


def _append_row(functions: CompactFunctions, first_arc: int, row: CompactFunctions) -> None:
    start = len(functions.high)
    functions.offsets[first_arc : first_arc + len(row.offsets)] = start + row.offsets
    for whole, part in ((functions.high, row.high), (functions.low, row.low)):
        # Growing in place remaps pages. Collecting the rows first would need twice the memory.
        whole.resize(start + len(part), refcheck=False)
        whole[start:] = part


def _compute_table_at(
    time: float, placement: Placement, workers: Workers, report: Callable[[float], None]
) -> ArcTable:
    """Compute a table that holds for one leaving time alone."""
    router, count = placement.router, len(placement.snaps)
    assert router is not None
    seconds, attributes = np.empty((count, count)), records((count, count, 1), ATTRIBUTE_FIELDS)
    with closing(workers.map(partial(router.arcs_at, ready=time), count)) as rows:
        for source, row in enumerate(rows):
            seconds[source], attributes[source, :, 0] = row
            report((source + 1) / count)
    functions, quantiles = constant_functions(seconds), router.speeds.quantiles
    return ArcTable(functions, np.zeros(1), attributes, router.shape, quantiles, placement)
