"""Corrects the scaled arcs of a large plan by what driving its routes gave."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from netroute.arcs.tables.scaled_table import DrivenArc, ScaledTable
from netroute.planning.records import Route
from netroute.problem.problem import Problem


def correct_scaled_arcs(
    problem: Problem, driven: Iterable[tuple[int, Route]], caution: float = 0.0
) -> None:
    """Give the scaled arcs of the driven legs their true times and lengths.

    Each route comes with the index of its kind of vehicle. The other arcs between stops are
    lengthened by the share `caution`. Whole arcs stay as they are.
    """
    arcs, by_table = problem.arcs, defaultdict[int, list[DrivenArc]](list)
    for kind, route in driven:
        by_table[problem.table_of_kind[kind]] += [
            DrivenArc(
                arcs.number_of(origin.id),
                arcs.number_of(target.id),
                origin.departure_s,
                seconds,
                leg.distance_m or 0.0,
            )
            for (origin, target), leg, seconds in zip(
                pairwise(route.visits), route.legs, route.leg_seconds, strict=True
            )
        ]
    for number, table in enumerate(arcs.arc_tables):
        if isinstance(table, ScaledTable):
            table.correct(by_table[number], caution)
