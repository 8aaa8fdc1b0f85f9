"""Moves a plan on to a later time: applies the events, finds routes, and records the changes."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from netroute import __version__
from netroute.common.clock import format_clock
from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.events import Event
from netroute.live.changes import changes_between
from netroute.live.replanner import Replanner
from netroute.live.situation import Situation
from netroute.live.whole_day import with_undelivered
from netroute.planning.records import (
    PlanRecord,
    PlanSettings,
    Replanning,
    Route,
    ToldRoute,
    Violation,
)
from netroute.planning.unserved import NOT_PLANNED, SKIPPED
from netroute.problem.windows import on_planning_day
from netroute.solver import SearchSettings

UNSERVED_WARNINGS = ("These stops can no longer be served", "These new orders cannot be served")


def advance_plan(
    plan: PlanRecord,
    at: float | None,
    events: list[Event],
    goods: str,
    search_settings: SearchSettings | None,
    *,
    is_steady: bool = False,
    sheets: Sequence[tuple[str, pd.DataFrame]] = (),
) -> PlanRecord:
    """Apply the events at the time `at`, or before the day, and return the plan for the whole day.

    With search settings, the rest of the day is re-planned: freely, or if `is_steady` with few
    changes. With None, the drivers just follow the plan. `sheets` are named tables of new orders.
    """
    assert plan.network is not None
    situation = Situation(plan, at, events, plan.network, sheets)
    if future_events := [
        e.origin
        for e in events
        if e.at and on_planning_day(e.at, situation.day.hours) > situation.now
    ]:
        raise InputError(
            f"{future_events[0]} happens after {format_clock(situation.now)}. Leave it out."
        )
    method = search_settings.method if search_settings else "macs"
    is_narrow = is_steady and situation.narrow_to_decisions(events, bool(plan.unserved))
    replanner = Replanner(situation, None if is_narrow else plan.arcs, goods, method)
    if is_narrow:
        routes = replanner.follow()
    elif search_settings and is_steady:
        routes = replanner.mend(search_settings, plan.unserved)
    else:
        routes = replanner.improve(search_settings) if search_settings else replanner.follow()
    if goods == "loaded":
        old = {route.vehicle: route for route in plan.routes}
        routes = [with_undelivered(r, old.get(r.vehicle, r), situation.now) for r in routes]
    untouched = situation.vehicles.keys() - {*situation.active, *situation.broken}
    violations = [found for found in plan.settings.violations if found.vehicle in untouched]
    decided = situation.decided - untouched
    violations += replanner.find_violations([route for route in routes if route.vehicle in decided])
    violations = [own for route in routes for own in violations if own.vehicle == route.vehicle]
    routes = [_without_chances(route, violations) for route in routes]
    reasons = replanner.reasons
    if is_narrow or not search_settings:
        reasons = _reasons_without_search(plan, situation)
    unserved = _explain_unserved(situation, reasons, routes, goods) | situation.unplaced
    if search_settings and (lost := [name for name in unserved if name not in plan.unserved]):
        _warn_of_unserved(lost, plan)
    left_out = dict.fromkeys(unserved, "unserved") | dict.fromkeys(situation.cancelled, "cancelled")
    already_left_out = {*plan.settings.cancelled, *(plan.unserved.keys() & unserved.keys())}
    changes = changes_between(plan.routes, routes, left_out, already_left_out, situation.relocated)
    replanning = Replanning(
        at_s=situation.now,
        broken=situation.broken,
        carriers=situation.carriers if goods == "loaded" else {},
        goods=goods,
        changes=changes,
        is_before_day=situation.is_before_day,
        told=_told(plan),
        locked=situation.locked,
        moved=situation.moved,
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
        violations=violations,
    )
    arcs = plan.arcs if is_narrow else replanner.arcs
    return PlanRecord(routes, unserved, situation.day.stops, settings, plan.network, arcs)


def _warn_of_unserved(lost: list[str], before: PlanRecord) -> None:
    known = set(before.stops["id"])
    if old := [name for name in lost if name in known]:
        warn(f"{UNSERVED_WARNINGS[0]}: {some_of(old, 20)}.")
    if new := [name for name in lost if name not in known]:
        warn(f"{UNSERVED_WARNINGS[1]}: {some_of(new, 20)}.")


def with_changes_since(plan: PlanRecord, earlier: PlanRecord) -> PlanSettings:
    """Return the settings of a plan that was re-planned several times, as if that had been once."""
    assert plan.settings.replanning is not None
    lost = dict.fromkeys(plan.unserved, "unserved")
    changes = changes_between(earlier.routes, plan.routes, lost, set(earlier.unserved))
    replanning = replace(plan.settings.replanning, changes=changes, told=_told(earlier))
    return replace(plan.settings, replanning=replanning)


def _told(plan: PlanRecord) -> dict[str, ToldRoute]:
    return {route.vehicle: ToldRoute(route.leave_s, len(route.trips)) for route in plan.routes}


def _without_chances(route: Route, violations: list[Violation]) -> Route:
    """Take `on_time` from the late stops, where it is that of a loosened window."""
    late = {found.id for found in violations if found.kind == "late"}
    visits = [replace(own, on_time=None) if own.id in late else own for own in route.visits]
    return replace(route, visits=visits)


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
