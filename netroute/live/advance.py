"""Moves a plan on to a later time: applies the events, finds routes, and records the changes."""

from dataclasses import replace

from netroute import __version__
from netroute.common.clock import format_clock
from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.events import Event
from netroute.live.changes import changes_between
from netroute.live.replanner import Replanner
from netroute.live.situation import Situation
from netroute.live.whole_day import with_undelivered
from netroute.planning.records import PlanRecord, Replanning, Route
from netroute.planning.unserved import NOT_PLANNED, SKIPPED
from netroute.problem.windows import on_planning_day
from netroute.solver import SearchSettings


def advance_plan(
    plan: PlanRecord,
    at: float,
    events: list[Event],
    goods: str,
    search_settings: SearchSettings | None,
) -> PlanRecord:
    """Apply the events at the time `at`, and return the plan for the whole day.

    With search settings, the rest of the day is re-planned. With None, the drivers just follow the
    plan through the events.
    """
    assert plan.network is not None
    situation = Situation(plan, at, events, plan.network)
    if future_events := [
        e.origin
        for e in events
        if e.at and on_planning_day(e.at, situation.day.hours) > situation.now
    ]:
        raise InputError(
            f"{future_events[0]} happens after {format_clock(situation.now)}. Leave it out."
        )
    replanner = Replanner(situation, plan.arcs, goods)
    routes = replanner.improve(search_settings) if search_settings else replanner.follow()
    if goods == "loaded":
        old = {route.vehicle: route for route in plan.routes}
        routes = [with_undelivered(r, old.get(r.vehicle, r), situation.now) for r in routes]
    reasons = replanner.reasons if search_settings else _reasons_without_search(plan, situation)
    unserved = _explain_unserved(situation, reasons, routes, goods)
    if search_settings and (lost := [name for name in unserved if name not in plan.unserved]):
        warn(f"These stops can no longer be served: {some_of(lost, 20)}.")
    left_out = dict.fromkeys(unserved, "unserved") | dict.fromkeys(situation.cancelled, "cancelled")
    already_left_out = {*plan.settings.cancelled, *(plan.unserved.keys() & unserved.keys())}
    changes = changes_between(plan.routes, routes, left_out, already_left_out)
    replanning = Replanning(
        at_s=situation.now,
        broken=situation.broken,
        carriers=situation.carriers if goods == "loaded" else {},
        goods=goods,
        changes=changes,
    )
    report = (
        replace(replanner.report, settings=search_settings.with_defaults())
        if search_settings
        else None
    )
    settings = replace(
        plan.settings,
        traffic=situation.conditions.traffic,
        search=report or plan.settings.search,
        made_with=__version__,
        cancelled=situation.cancelled,
        replanning=replanning,
    )
    return PlanRecord(routes, unserved, situation.day.stops, settings, plan.network, replanner.arcs)


def _reasons_without_search(plan: PlanRecord, situation: Situation) -> dict[str, str]:
    """Return why each pending stop would be unserved if the drivers just follow the plan."""
    planned = {visit.id: SKIPPED for route in plan.routes for visit in route.stops}
    return dict.fromkeys(situation.pending, NOT_PLANNED) | plan.unserved | planned


def _explain_unserved(
    situation: Situation, reasons: dict[str, str], routes: list[Route], goods: str
) -> dict[str, str]:
    """Return the reason for each pending stop that is in none of the routes."""

    def reason(name: str) -> str:
        if goods == "loaded" and (carrier := situation.carriers.get(name)) in situation.broken:
            return f"stranded: its goods are on {carrier}, which has broken down"
        return reasons[name]

    served = {visit.id for route in routes for visit in route.stops}
    return {name: reason(name) for name in situation.pending if name not in served}
