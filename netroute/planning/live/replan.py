"""From a plan, the time now and what has happened, to the plan for the rest of the day."""

from dataclasses import replace
from typing import Any, Unpack

from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import TimeLike, format_clock, to_seconds
from netroute.common.errors import InputError, check_choice, some_of, warn
from netroute.common.files import FilePath
from netroute.inputs.events import Event, EventSource, read_events
from netroute.network.network import Network
from netroute.planning.evaluate import network_of
from netroute.planning.live.changes import changes_between
from netroute.planning.live.points import OURS
from netroute.planning.live.replanner import Replanner
from netroute.planning.live.situation import Situation
from netroute.planning.live.stitching import with_undelivered
from netroute.planning.plan import Plan
from netroute.planning.route import Route
from netroute.planning.solve import NO_ROOM, search_record
from netroute.problem.windows import on_planning_day
from netroute.solver import Search, SearchOptions, search_of
from netroute.traffic.settings import traffic_from_json, traffic_to_json

GOODS = ("loaded", "shared")
_TIME_LIMIT_S = 1.0
_METHODS = ("macs", "genetic", "exact")
_INHERITED = ("objective", "risk", "service_level", "perturb", "scenarios")


def replan(
    plan: Plan | FilePath,
    at: TimeLike,
    events: EventSource = None,
    *,
    goods: str = "loaded",
    network: Network | FilePath | None = None,
    place: str | None = None,
    arcs: VirtualArcs | FilePath | None = None,
    **options: Unpack[SearchOptions],
) -> Plan:
    """Plan the rest of the day anew. The result tells the whole day, and can be re-planned again.

    Parameters
    ----------
    at
        The time now. What the plan has before it is fixed.
    events
        A JSON file, or a list of dicts: orders, cancellations, positions, breakdowns, closures and
        slowdowns.
    goods
        "loaded": a delivery stays with the vehicle that carries it, and a new one leaves from a
        depot. "shared": any vehicle with the capacity may serve any stop.
    network, place
        The map, if it is no longer where the plan says.
    arcs
        Those that the plan was made with, to save time. A plan from this process has its own.

    See `solve` for the other parameters. The search takes 1 s unless told otherwise, and keeps the
    plan's objective, risk, service level and perturbation.
    """
    plan, now = opened(plan, network, place, arcs), to_seconds(at)
    search = search_for(plan, goods, options)
    return advanced(plan, now, read_events(events), goods, search)


def opened(
    plan: Plan | FilePath,
    network: Network | FilePath | None,
    place: str | None,
    arcs: VirtualArcs | FilePath | None,
) -> Plan:
    """The plan with its map, and with its arcs if they are at hand."""
    plan = plan if isinstance(plan, Plan) else Plan.load(plan)
    if not plan.settings["map"]:
        raise InputError("This plan was made without a map, so its vehicles are on no road.")
    roads = network_of(plan, network, place, plan.stops)
    given = arcs if arcs is None or isinstance(arcs, VirtualArcs) else VirtualArcs.load(arcs)
    if given is not None:
        _check_arcs(given, plan, roads)
    own = plan.arcs if roads is plan.network else None
    return Plan(plan.routes, plan.unserved, plan.stops, plan.settings, roads, given or own)


def _check_arcs(arcs: VirtualArcs, plan: Plan, network: Network) -> None:
    if arcs.site is None or arcs.site.roads_fingerprint != network.roads.fingerprint:
        raise InputError("These arcs were made for other roads.")
    traffic = traffic_from_json(plan.settings["traffic"])
    zones = [zone for zone in traffic.zones if zone in arcs.site.traffic.zones]
    arcs.site.check_made_for(replace(traffic, zones=zones), plan.settings["paths"])


def search_for(plan: Plan, goods: str, options: SearchOptions) -> Search:
    check_choice("goods", goods, GOODS)
    chosen: dict[str, Any] = {k: v for k, v in plan.settings["search"].items() if k in _INHERITED}
    if not (options.get("time_limit") or options.get("iterations")):
        chosen["time_limit"] = _TIME_LIMIT_S
    search = search_of(chosen | {k: v for k, v in options.items() if v is not None})
    if search.method not in _METHODS:
        raise InputError(f"{search.method} cannot re-plan. Use {', '.join(_METHODS)}.")
    return search


def advanced(
    plan: Plan,
    at: float,
    events: list[Event],
    goods: str,
    search: Search | None,
    *,
    from_scratch: bool = False,
) -> Plan:
    """Without a search, the drivers just follow the plan through the events."""
    assert plan.network is not None
    situation = Situation(plan, at, events, plan.network)
    if early := [
        e.origin
        for e in events
        if e.at and on_planning_day(e.at, situation.day.hours) > situation.now
    ]:
        raise InputError(f"{early[0]} happens after {format_clock(situation.now)}. Leave it out.")
    objective = search.objective if search else "travel"
    replanner = Replanner(situation, plan.arcs, goods, objective)
    routes = replanner.improve(search, from_scratch=from_scratch) if search else replanner.follow()
    if goods == "loaded":
        old = {route.vehicle: route for route in plan.routes}
        routes = [with_undelivered(r, old.get(r.vehicle, r), situation.now) for r in routes]
    unserved = _unserved(situation, replanner, routes, goods)
    if search and (lost := [name for name in unserved if name not in plan.unserved]):
        warn(f"These stops can no longer be served: {some_of(lost, 20)}.")
    left_out = dict.fromkeys(unserved, "unserved") | dict.fromkeys(situation.cancelled, "cancelled")
    known = {*plan.cancelled, *(plan.unserved.keys() & unserved.keys())}
    changes = changes_between(plan.routes, routes, left_out, known)
    settings = plan.settings | {
        "traffic": traffic_to_json(situation.outlook.traffic),
        "cancelled": situation.cancelled,
        "replanning": situation.record(goods == "loaded") | {"goods": goods, "changes": changes},
    }
    if search:
        settings["search"] = search_record(search, replanner.search_facts)
    return Plan(routes, unserved, situation.day.stops, settings, plan.network, replanner.arcs)


def _unserved(
    situation: Situation, replanner: Replanner, routes: list[Route], goods: str
) -> dict[str, str]:
    def reason(name: str) -> str:
        carrier, known = situation.carriers.get(name), replanner.reasons.get(name, NO_ROOM)
        if goods == "loaded" and carrier in situation.broken:
            return f"stranded: its goods are on {carrier}, which has broken down"
        if OURS in known:
            return "no room found: no vehicle that could serve it can still load at a depot"
        return known

    served = {visit.id for route in routes for visit in route.stops}
    return {name: reason(name) for name in situation.pending if name not in served}
