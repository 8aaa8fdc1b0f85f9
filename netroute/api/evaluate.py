"""Drives a saved plan or an edited schedule under any traffic."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netroute.addresses.lookup import Lookup
from netroute.api.plan import Plan
from netroute.api.plan_sources import find_network
from netroute.api.sources import load_arcs, lookup_in
from netroute.arcs.placement import place_stops
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.activities import stop_ids
from netroute.common.arrays import Floats
from netroute.common.dates import UNDATED, DateLike, LocalDay
from netroute.common.errors import InputError, check_choice, check_count, some_of, warn
from netroute.common.files import FilePath, existing_file
from netroute.inputs.fleet import Fleet, FleetSource, fleet_of
from netroute.inputs.places import position_of
from netroute.inputs.reader import TableSource
from netroute.inputs.schedule import CANCELLED, Itinerary, Schedule
from netroute.inputs.stops import (
    add_depot,
    read_stops,
    stop_frame,
    unplaced_stops,
    without_unplaced,
)
from netroute.inputs.stops_and_fleet import share_out_columns
from netroute.network.network import Network
from netroute.planning.audit import Audit
from netroute.planning.legs import Legs, RoadLegs, legs_of
from netroute.planning.records import PlanSettings, Violation
from netroute.planning.simulation import SimulatedDays, simulate
from netroute.planning.tables import summarise_violations
from netroute.problem.orders import Day
from netroute.problem.problem import match_stops_to_arcs, with_parts
from netroute.problem.stop_options import StopOptions
from netroute.routing.periods import PATHS
from netroute.traffic.dated import with_holidays
from netroute.traffic.settings import Traffic, TrafficSource, traffic_of

# How far a leaving time may have been rounded: a plan has hundredths of a second, and a schedule
# has minutes.
_PLAN_SLACK_S = 0.01
_SCHEDULE_SLACK_S = 30.0
_MOST_DAYS = 100_000  # The most days that one call may simulate.


@dataclass(frozen=True)
class Evaluation:
    """The routes with the times that driving them gave, and each rule that they break.

    Attributes
    ----------
    plan
        The routes as driven.
    violations
        The broken rules. Empty if the routes keep them all.
    simulated_travel_s
        The total travel time on each simulated day. None unless days were simulated.
    on_time
        For each stop id, the share of the simulated days on which the stop was served on time. None
        unless days were simulated.
    """

    plan: Plan
    violations: list[Violation]
    simulated_travel_s: Floats | None = field(default=None, repr=False, compare=False)
    on_time: dict[str, float] | None = field(default=None, repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The plan's summary, with `late_stops` and `violations` added.

        After simulated days it also has `days`, `on_time`, and the mean, standard deviation and
        95th percentile of the total travel time, both `predicted` and `simulated`.
        """
        summary = self.plan.summary | summarise_violations(self.violations)
        days = self.simulated_travel_s
        if days is None:
            return summary
        predicted = (summary[f"travel{part}_s"] for part in ("", "_sd", "_p95"))
        simulated = np.round([days.mean(), days.std(), np.quantile(days, 0.95)], 1).tolist()
        for name, values in (("predicted", predicted), ("simulated", simulated)):
            summary[name] = dict(zip(("mean_s", "sd_s", "p95_s"), values, strict=True))
        return summary | {"days": len(days), "on_time": self.on_time}


class _LegSource(NamedTuple):
    """The legs that the routes are driven on, and the traffic and the map behind them."""

    legs: list[Legs]  # For each kind of vehicle.
    provenance: ArcsProvenance | None  # None for a user's own matrices.
    network: Network | None  # None if no map is at hand.


def evaluate(
    plan: "Plan | TableSource",
    *,
    stops: "TableSource | None" = None,
    network: Network | FilePath | None = None,
    place: str | None = None,
    depot: tuple[float, float] | str | None = None,
    fleet: FleetSource = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    traffic: TrafficSource = None,
    day: str | None = None,
    date: DateLike | None = None,
    time_zone: str | None = None,
    weather: str | None = None,
    paths: str | None = None,
    arcs: VirtualArcs | FilePath | None = None,
    late_minutes: float | None = None,
    finish_in_window: bool = False,
    split: bool = False,
    best_departure: bool = False,
    days: int | None = None,
    seed: int = 0,
    columns: Mapping[str, str] | None = None,
) -> Evaluation:
    """Drive given routes, and name each rule that they break.

    Each vehicle leaves when the routes say, keeps their order of stops, and takes the paths that
    suit this traffic. Arguments that are omitted are taken from the plan. A schedule supplies only
    its stops.

    Parameters
    ----------
    plan
        A `Plan`, a plan.json, or a schedule: a table with a row for each visit, in order, and at
        least the columns vehicle and id.
    stops
        The stop list to check against, instead of the stops in the plan or the schedule.
    network, place, depot, fleet, vehicles, capacity, traffic, paths, columns
        As for `plan_tours`.
    late_minutes, finish_in_window, split
        As for `plan_tours`.
    day, date, time_zone, weather
        Replace only these settings of the traffic. See `Traffic`.
    arcs
        `VirtualArcs` or an arcs file, to use instead of a map and a traffic.
    best_departure
        Let each route leave when it breaks the fewest rules and lasts the shortest, whatever the
        routes say. That is the fair way to judge another solver's routes.
    days
        Also simulate this many days on the roads, each with its own demand and weather. At most
        100,000.
    seed
        The seed of the simulated days.

    Returns
    -------
    Evaluation
        A broken rule raises no error. It is listed in `violations`.

    Raises
    ------
    InputError
        If an input is invalid, the routes name an unknown stop or vehicle, or the map is needed and
        cannot be found.
    DownloadError
        If the roads cannot be downloaded.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> ids = ["depot", "a", "b"]
    >>> stops = pd.DataFrame({"id": ids, "type": ["depot", "stop", "stop"], "demand": [0, 6, 6]})
    >>> arcs = nr.VirtualArcs.from_matrices([[0, 600, 900], [600, 0, 300], [900, 300, 0]], ids=ids)
    >>> schedule = pd.DataFrame({"vehicle": "van-1", "id": ["depot", "a", "b", "depot"]})
    >>> evaluation = nr.evaluate(schedule, stops=stops, capacity=10, arcs=arcs)
    >>> [violation.kind for violation in evaluation.violations]
    ['capacity']
    """
    _check_days(days, seed)
    source = _open_routes(plan)
    saved_settings = source.settings if isinstance(source, Plan) else None
    if saved_settings and fleet is None and vehicles is None and capacity is None:
        fleet = saved_settings.fleet
    of_stops, of_fleet = share_out_columns(columns or {}, stops, fleet)
    fleet = fleet_of(fleet, vehicles, capacity, of_fleet)
    if traffic is None and saved_settings:
        traffic = saved_settings.traffic
    conditions = traffic_of(traffic, day=day, date=date, time_zone=time_zone, weather=weather)
    table = _stop_table(
        source, stops, depot, of_stops, conditions.local_day, lookup_in(network, place)
    )
    table = StopOptions(False, late_minutes, finish_in_window, split).apply(table, fleet)
    if not saved_settings:
        _warn_of_unchecked(has_stops=stops is not None, has_fleet=fleet != Fleet())
    itineraries, left_out = (
        _itineraries_of(source, table) if isinstance(source, Plan) else source.read(table)
    )
    whole, unplaced, table = table, unplaced_stops(table), without_unplaced(table)
    if visited := [
        i for own in itineraries for i in (*stop_ids(own.activities), *own.loose) if i in unplaced
    ]:
        raise InputError(f"A route visits {visited[0]}: {unplaced[visited[0]]}.")
    if arcs is None:
        working_day, roads = Day(table, fleet), find_network(source, network, place, table)
        leg_source = _legs_on_roads(
            working_day,
            roads,
            conditions,
            paths or (saved_settings and saved_settings.paths) or "robust",
        )
    else:
        given_arcs = arcs if isinstance(arcs, VirtualArcs) else load_arcs(arcs, network, place)
        if given_arcs.provenance and (traffic or day or date or weather):
            given_arcs.provenance.check_made_for(conditions, paths)
        given_arcs = with_parts(given_arcs, table)
        working_day = Day(match_stops_to_arcs(given_arcs, table), fleet)
        leg_source = _legs_on_arcs(working_day, given_arcs)
    audit = Audit(
        working_day,
        leg_source.legs,
        _PLAN_SLACK_S if saved_settings else _SCHEDULE_SLACK_S,
        leaves_at_best=best_departure,
    )
    audit.run(itineraries, left_out)
    made_from = PlanSettings.made_from(working_day.fleet, leg_source.provenance, leg_source.network)
    audit.unserved |= {name: left_out.get(name, reason) for name, reason in unplaced.items()}
    cancelled = [name for name, reason in audit.unserved.items() if reason == CANCELLED]
    settings = replace(made_from, cancelled=cancelled, violations=audit.violations)
    if saved_settings:
        replanning = saved_settings.replanning if stops is None else None
        settings = replace(settings, note=saved_settings.note, replanning=replanning)
    routes = [route for _, route in audit.routes]
    unserved = {name: why for name, why in audit.unserved.items() if why != CANCELLED}
    driven = Plan(
        routes, unserved, whole if unplaced else working_day.stops, settings, leg_source.network
    )
    if days is None:
        return Evaluation(driven, audit.violations)
    if leg_source.provenance is None or leg_source.network is None:
        raise InputError("Days are simulated on the roads. Give the map with --network.")
    simulated = simulate(audit.routes, SimulatedDays(leg_source.provenance.traffic, days, seed))
    on_time = {name: round(simulated.on_time.get(name, 0.0), 4) for name in working_day.orders}
    return Evaluation(driven, audit.violations, simulated.travel_s, on_time)


def _check_days(days: int | None, seed: int) -> None:
    check_count("seed", seed, least=0)
    if days is not None:
        check_count("days", days)
        if days > _MOST_DAYS:
            raise InputError(f"At most {_MOST_DAYS:,} days can be simulated.")


def _warn_of_unchecked(*, has_stops: bool, has_fleet: bool) -> None:
    """Warn of the rules that cannot be checked for a schedule without a stop list or a fleet."""
    if not has_stops:
        warn("Without --stops, a stop or a depot that the schedule lacks is not known to exist.")
    if not has_fleet:
        warn("No fleet was given, so loads and the vehicles' other limits are not checked.")


def _open_routes(plan: "Plan | TableSource") -> Plan | Schedule:
    """Open the routes as a plan if they are a `Plan` or a JSON file, and else as a schedule."""
    if isinstance(plan, Plan):
        return plan
    if isinstance(plan, str | os.PathLike):
        if Path(plan).is_dir() and (Path(plan) / "plan.json").is_file():
            raise InputError(f"{plan} is a folder. Give its plan.json or its schedule.csv.")
        with existing_file(plan, "plan").open("rb") as stream:
            if stream.read(100).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
                return Plan.load(plan)
    return Schedule(plan)


def _stop_table(
    source: Plan | Schedule,
    stops: "TableSource | None",
    depot: tuple[float, float] | str | None,
    columns: Mapping[str, str],
    day: LocalDay,
    lookup: Lookup | None,
) -> pd.DataFrame:
    """Return the given stops, or else the stops of the plan or the schedule, with any new depot."""
    locate = lookup.fill if lookup and stops is not None else None
    if stops is None:
        stops = source.stops if isinstance(source, Plan) else source.stop_list()
        day = UNDATED  # The routes' own stops may be driven on any day.
    table = stop_frame(
        stops, need_positions=depot is not None, columns=columns, day=day, locate=locate
    )
    return (
        table if depot is None else add_depot(table, *position_of(depot, "The depot", lookup)[::-1])
    )


def _itineraries_of(plan: Plan, table: pd.DataFrame) -> tuple[list[Itinerary], dict[str, str]]:
    """Return each route's itinerary, and the reason for each stop that the plan leaves out."""
    known = set(table["id"][table["type"] == "stop"])
    if unknown := [v.id for route in plan.routes for v in route.stops if v.id not in known]:
        hint = " For the parts of an order, give --split." * ("/" in unknown[0])
        raise InputError(f"The plan visits {some_of(unknown)}, which the stop list lacks.{hint}")
    itineraries = [
        Itinerary(
            route.vehicle,
            route.activities,
            start=None if route.starts_at_stop else route.visits[0].id,
            leave=route.leave_s,
        )
        for route in plan.routes
    ]
    return itineraries, plan.unserved | dict.fromkeys(plan.cancelled, CANCELLED)


def _legs_on_roads(day: Day, network: Network, traffic: Traffic, paths: str) -> _LegSource:
    """Prepare legs on the roads. Paths are computed later, only for the legs that are driven."""
    check_choice("paths", paths, PATHS)
    traffic = with_holidays(network.roads, traffic)
    stops, profiles = read_stops(day.stops), [vehicle.profile for vehicle in day.vehicles]
    placements, numbers = place_stops(network.roads, stops, traffic, profiles, paths)
    legs = [
        RoadLegs(list(stops["id"]), placement, placement.router)
        for placement in placements
        if placement.router
    ]
    provenance = ArcsProvenance.of(stops, network, traffic, paths)
    return _LegSource([legs[numbers[profile]] for profile in profiles], provenance, network)


def _legs_on_arcs(day: Day, arcs: VirtualArcs) -> _LegSource:
    """Prepare legs on the given arcs, for each kind of vehicle."""
    arc_tables = (
        arcs.arc_tables[arcs.table_number_for(kind.profile, kind.id)] for kind in day.vehicles
    )
    return _LegSource(
        [legs_of(arcs.ids, arc_table) for arc_table in arc_tables], arcs.provenance, arcs.network
    )
