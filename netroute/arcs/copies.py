"""Adds stops to finished arcs, at the places of stops that they have."""

from dataclasses import replace

import numpy as np

from netroute.arcs.placement import Placement
from netroute.arcs.tables.switches import NO_SWITCHES
from netroute.arcs.tables.table import ArcTable, WholeTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.arrays import Ints
from netroute.common.errors import InputError
from netroute.routing.periods import Periods
from netroute.routing.router import Router
from netroute.timefunctions import arc_index


def with_copies(arcs: VirtualArcs, originals: dict[str, str]) -> VirtualArcs:
    """Return the arcs with further stops. `originals` has the stop that each is a copy of."""
    rows = np.array([*range(len(arcs.ids)), *map(arcs.number_of, originals.values())])
    tables = [_copy_table(table, rows, originals) for table in arcs.arc_tables]
    if provenance := arcs.provenance:
        provenance = replace(provenance, positions=provenance.positions[rows])
    return VirtualArcs([*arcs.ids, *originals], tables, arcs.vehicles, provenance, arcs.network)


def _copy_table(table: ArcTable, rows: Ints, originals: dict[str, str]) -> ArcTable:
    if not isinstance(table, WholeTable):
        raise InputError("A large plan's own arcs cannot take further stops. Use virtual_arcs.")
    return replace(
        table,
        functions=table.select(arc_index(table.size, rows[:, None], rows).ravel()),
        attributes=table.attributes[np.ix_(rows, rows)],
        switches=NO_SWITCHES,  # Lengths are then those of the periods' own paths.
        placement=table.placement and _copy_placement(table.placement, rows, originals),
    )


def _copy_placement(placement: Placement, rows: Ints, originals: dict[str, str]) -> Placement:
    snaps, router = placement.snaps[rows], placement.router
    if router:
        paths = "robust" if router.is_robust else "fastest"
        router = Router(
            router.model, snaps, paths, Periods(router.model, router.period_starts, paths)
        )
    unreachable, closed = dict(placement.unreachable), dict(placement.closed)
    for copy, original in originals.items():
        unreachable |= {copy: unreachable[original]} if original in unreachable else {}
        closed |= {copy: closed[original]} if original in closed else {}
    return replace(placement, snaps=snaps, unreachable=unreachable, closed=closed, router=router)
