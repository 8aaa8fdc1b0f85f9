"""Keeps the arcs of an earlier table whose two places are still there."""

from collections.abc import Callable
from functools import partial

import numpy as np

from netroute.arcs.filling.rows import Arcs, DayRows, join_arcs
from netroute.arcs.tables.compact import CompactFunctions
from netroute.arcs.tables.table import ArcTable, WholeTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.arrays import Ints, Records
from netroute.common.clock import DAY, Window
from netroute.routing.periods import periods_within
from netroute.routing.queries.places import number_places
from netroute.routing.router import Router
from netroute.timefunctions import arc_index


def reusing(old: VirtualArcs, rows: DayRows) -> Callable[[Ints], list[Arcs]]:
    """Return a version of `rows` that computes only what none of the old tables has."""
    router, hours = rows.router, rows.hours
    if old.provenance and old.provenance.traffic.zones_today == router.model.traffic.zones_today:
        for table in old.arc_tables:
            if isinstance(table, WholeTable) and (known := _arcs_if_current(table, router, hours)):
                return partial(_merge_rows, rows, known, table.size, _old_stops(table, router))
    return rows


def _arcs_if_current(table: WholeTable, router: Router, hours: Window) -> Arcs | None:
    """Return a table's arcs, if they are those that the router would give for these hours."""
    bounds, (count, _, paths) = np.append(router.period_starts, DAY), table.attributes.shape
    if (
        table.placement
        and table.placement.is_made_by(router.model)
        and isinstance(table.functions, CompactFunctions)
        and np.array_equal(table.period_starts, router.period_starts)
        and paths == len(router.choices)
        and {*periods_within(bounds, hours)} <= {*periods_within(bounds, table.hours)}
    ):
        return Arcs(table.functions, table.attributes.reshape(count * count, -1), table.switches)
    return None


def _old_stops(table: ArcTable, router: Router) -> Ints:
    """Return for each of the router's places a stop of the table at that place, or -1."""
    assert table.placement is not None
    old: Records = table.placement.snaps
    both = np.concatenate([old, router.snaps[number_places(router.snaps)[1]]]).view(np.recarray)
    place_of, first_stops = number_places(both)
    stops = first_stops[place_of[len(old) :]]
    return np.where(stops < len(old), stops, -1)


def _merge_rows(
    rows: DayRows, known: Arcs, size: int, old_stops: Ints, sources: Ints
) -> list[Arcs]:
    kept, new = np.flatnonzero(old_stops >= 0), np.flatnonzero(old_stops < 0)
    old_sources, new_sources = sources[old_stops[sources] >= 0], sources[old_stops[sources] < 0]
    by_source = dict(zip(new_sources, rows(new_sources) if len(new_sources) else [], strict=True))
    to_new = rows(old_sources, new) if len(old_sources) and len(new) else []
    order = np.argsort(np.append(kept, new))
    for number, source in enumerate(old_sources):
        parts = [known.select(arc_index(size, old_stops[source], old_stops[kept]))]
        by_source[source] = join_arcs(parts + to_new[number : number + 1]).select(order)
    return [by_source[source] for source in sources]
