"""Plans a whole day: the search, its driven routes, and what the user is told of them."""

from dataclasses import replace
from itertools import count

from netroute.common.activities import stop_ids
from netroute.common.errors import InputError, some_of, warn
from netroute.planning.advice import advise_reloading, with_hints
from netroute.planning.capabilities import check_search
from netroute.planning.encode_costs import is_last_resort
from netroute.planning.legs import legs_of
from netroute.planning.planner import Planner
from netroute.planning.records import PlanRecord, PlanSettings, Route
from netroute.planning.unserved import NOT_WORTH_IT
from netroute.problem.orders import Day
from netroute.problem.problem import Problem
from netroute.solver import Result, SearchSettings

_PUNCTUAL_SHARE = 0.7  # Of the search, before lateness is tried.
_LATER_HEAT = 0.3  # Scales the starting temperature of the rest of the search.


def plan_day(problem: Problem, search_settings: SearchSettings) -> PlanRecord:
    """Search, drive and mend the routes of a problem, and warn of unserved stops."""
    day, arcs = problem.day, problem.arcs
    check_search(day, search_settings)
    needs_deviations = search_settings.risk or search_settings.service_level
    if needs_deviations and not arcs.arc_tables[0].has_deviations:
        raise InputError("risk and service level need deviations. Give from_matrices some.")
    planner, result = _search(problem, search_settings)
    routes = _name_vehicles(day, [route for _, route in planner.drive_and_mend(result)])
    served = {visit.id for route in routes for visit in route.stops}
    unserved = {i: planner.explain_unserved(i) for i in day.orders if i not in served}
    unserved = with_hints(problem, routes, unserved)
    if result.interrupted:
        warn("The search was interrupted. This is the best plan found so far.")
    if missed := [name for name, reason in unserved.items() if reason != NOT_WORTH_IT]:
        warn(f"{len(missed)} of {len(day.orders)} stops are unserved: {some_of(missed)}.")
    if search_settings.objective != "cost" and any(o.is_optional for o in day.orders.values()):
        warn("skip_cost counts only under the objective cost. All stops were planned for.")
    made_from = PlanSettings.made_from(day.fleet, arcs.provenance, arcs.network)
    settings = replace(
        made_from, search=replace(planner.report(result), advice=advise_reloading(problem, routes))
    )
    return PlanRecord(
        routes,
        unserved,
        day.stops,
        settings,
        arcs.network,
        arcs,
        result.history,
    )


def _search(problem: Problem, search_settings: SearchSettings) -> tuple[Planner, Result]:
    """Search without any lateness of last resort, and go on with it if a stop is left out."""
    day, arcs = problem.day, problem.arcs
    legs = [legs_of(arcs.ids, arc_table) for arc_table in arcs.arc_tables]
    punctual = {
        name: order._replace(late_s=0.0)
        for name, order in day.orders.items()
        if is_last_resort(order, search_settings.objective)
    }
    strict = Problem.of_day(day.with_orders(day.orders | punctual), arcs)
    planner = Planner(strict, search_settings, legs)
    first = planner.find_routes(share=_PUNCTUAL_SHARE if punctual else 1.0)
    if first.interrupted or not punctual:
        return planner, first
    found = planner.decode_routes(first.routes)
    served = {name for _, activities in found for name in stop_ids(activities)}
    if not all(name in served or planner.may_skip(name) for name in day.orders):
        del planner  # Two large models might not fit into the memory.
        planner = Planner(problem, search_settings, legs)
    second = planner.find_routes(planner.encode_routes(found), _LATER_HEAT, 1 - _PUNCTUAL_SHARE)
    return planner, second.after(first)


def _name_vehicles(day: Day, routes: list[Route]) -> list[Route]:
    """Sort the routes in the fleet's order, and number a row's vehicles in order of leaving.

    A fleet table's row with a single vehicle gets no number, and a pinned vehicle has its own.
    """
    ids = {vehicle.label: vehicle.id for vehicle in day.vehicles}
    order, taken = [row.id for row in day.fleet.rows], {v.label for v in day.vehicles if v.number}
    keep_name, named = taken | {row.id for row in day.fleet.table if row.count == 1}, []
    for route in sorted(routes, key=lambda route: route.leave_s):
        number = next(k for k in count(1) if f"{route.vehicle}-{k}" not in taken)
        name = route.vehicle if route.vehicle in keep_name else f"{route.vehicle}-{number}"
        taken.add(name)
        named.append(
            (order.index(ids[route.vehicle]), len(name), name, replace(route, vehicle=name))
        )
    return [route for *_, route in sorted(named, key=lambda entry: entry[:3])]
