"""Drives a saved plan or an edited schedule under any traffic."""

import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netroute.api.plan import Plan
from netroute.api.sources import find_network, load_arcs
from netroute.arcs.placement import ROUTERS, place_stops
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.arrays import Floats
from netroute.common.errors import InputError, check_choice, check_count, some_of, warn
from netroute.common.files import FilePath, existing_file
from netroute.inputs.fleet import Fleet, FleetSource, fleet_of
from netroute.inputs.reader import TableSource
from netroute.inputs.schedule import Itinerary, Schedule
from netroute.inputs.stops import read_stops, stop_frame
from netroute.network.network import Network
from netroute.planning.audit import Audit
from netroute.planning.legs import Legs, RoadLegs, legs_of
from netroute.planning.records import PlanSettings
from netroute.planning.simulation import SimulatedDays, simulate
from netroute.planning.violations import Violation
from netroute.problem.orders import Day
from netroute.problem.problem import match_stops_to_arcs
from netroute.traffic.settings import Traffic, TrafficSource, traffic_of

# Half of the step in which leaving times are written.
_PLAN_SLACK_S = 0.01
_SCHEDULE_SLACK_S = 30.0
_MOST_DAYS = 100_000


@dataclass(frozen=True)
class Evaluation:
    """The routes with the times that driving them gave, and each rule that they break.

    Attributes
    ----------
    simulated_travel_s, on_time
        After simulating days: the total travel time of each, and each stop's share of them on time.
    """

    plan: Plan
    violations: list[Violation]
    simulated_travel_s: Floats | None = field(default=None, repr=False, compare=False)
    on_time: dict[str, float] | None = field(default=None, repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The plan's, with `late_stops` and `violations`, and any results of simulated days."""
        summary, days = self.plan.summary, self.simulated_travel_s
        summary["late_stops"] = sum(found.kind == "late" for found in self.violations)
        summary["violations"] = list(map(asdict, self.violations))
        if days is None:
            return summary
        predicted = (summary[f"travel{part}_s"] for part in ("", "_sd", "_p95"))
        simulated = np.round([days.mean(), days.std(), np.quantile(days, 0.95)], 1).tolist()
        for name, values in (("predicted", predicted), ("simulated", simulated)):
            summary[name] = dict(zip(("mean_s", "sd_s", "p95_s"), values, strict=True))
        return summary | {"days": len(days), "on_time": self.on_time}


class _Ways(NamedTuple):
    legs: list[Legs]  # For each kind of vehicle.
    provenance: ArcsProvenance | None
    network: Network | None


def evaluate(
    plan: "Plan | TableSource",
    *,
    stops: "TableSource | None" = None,
    network: Network | FilePath | None = None,
    place: str | None = None,
    depot: tuple[float, float] | None = None,
    fleet: FleetSource = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    traffic: TrafficSource = None,
    day: str | None = None,
    weather: str | None = None,
    paths: str | None = None,
    arcs: VirtualArcs | FilePath | None = None,
    days: int | None = None,
    seed: int = 0,
) -> Evaluation:
    """Drive given routes, and name each rule that they break.

    Each vehicle leaves when the routes say, keeps their order, and takes the paths that suit this
    traffic. What is not given is taken from the plan. A schedule brings only its stops.

    Parameters
    ----------
    plan
        A `Plan`, a plan.json, or a schedule: a table with a row for each visit, in order, and at
        least the columns vehicle and id.
    day, weather
        Change these alone in the traffic.
    arcs
        Travel times to use instead of a map and a traffic.
    days, seed
        Also simulate so many days on the roads, each with its own demand and weather.

    See `plan_tours` for the other parameters.
    """
    _check_days(days, seed)
    source = _open_routes(plan)
    saved = source.settings if isinstance(source, Plan) else None
    if saved and fleet is None and vehicles is None and capacity is None:
        fleet = saved.fleet
    fleet = fleet_of(fleet, vehicles, capacity)
    table = _stop_table(source, stops, depot)
    if not saved:
        _warn_of_unchecked(has_stops=stops is not None, has_fleet=fleet != Fleet())
    asked = _itineraries(source, table) if isinstance(source, Plan) else source.read(table)
    if traffic is None and saved:
        traffic = saved.traffic
    conditions = traffic_of(traffic, day=day, weather=weather)
    if arcs is None:
        work, roads = Day(table, fleet), find_network(source, network, place, table)
        ways = _on_roads(work, roads, conditions, paths or (saved and saved.paths) or "robust")
    else:
        given = arcs if isinstance(arcs, VirtualArcs) else load_arcs(arcs, network, place)
        if given.provenance and (traffic or day or weather):
            given.provenance.check_made_for(conditions, paths)
        work = Day(match_stops_to_arcs(given, table), fleet)
        ways = _on_arcs(work, given)
    audit = Audit(work, ways.legs, _PLAN_SLACK_S if saved else _SCHEDULE_SLACK_S)
    audit.run(*asked)
    made_from = PlanSettings.made_from(work.fleet, ways.provenance, ways.network)
    settings = replace(made_from, note=saved.note if saved else "")
    routes = [route for _, route in audit.routes]
    driven = Plan(routes, audit.unserved, work.stops, settings, ways.network)
    if days is None:
        return Evaluation(driven, audit.violations)
    if ways.provenance is None or ways.network is None:
        raise InputError("Days are simulated on the roads. Give the map with --network.")
    simulated = simulate(audit.routes, SimulatedDays(ways.provenance.traffic, days, seed))
    on_time = {name: round(simulated.on_time.get(name, 0.0), 4) for name in work.orders}
    return Evaluation(driven, audit.violations, simulated.travel_s, on_time)


def _check_days(days: int | None, seed: int) -> None:
    check_count("seed", seed, least=0)
    if days is not None:
        check_count("days", days)
        if days > _MOST_DAYS:
            raise InputError(f"At most {_MOST_DAYS:,} days can be simulated.")


def _warn_of_unchecked(*, has_stops: bool, has_fleet: bool) -> None:
    if not has_stops:
        warn("Without --stops, a stop or a depot that the schedule lacks is not known to exist.")
    if not has_fleet:
        warn("No fleet was given, so loads and the vehicles' other limits are not checked.")


def _open_routes(plan: "Plan | TableSource") -> Plan | Schedule:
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
    source: Plan | Schedule, stops: "TableSource | None", depot: tuple[float, float] | None
) -> pd.DataFrame:
    if stops is None:
        stops = source.stops if isinstance(source, Plan) else source.own_stops()
    return stop_frame(
        stops if depot is None else read_stops(stops, depot=depot), need_positions=False
    )


def _itineraries(plan: Plan, table: pd.DataFrame) -> tuple[list[Itinerary], dict[str, str]]:
    known = set(table["id"][table["type"] == "stop"])
    if strangers := [v.id for route in plan.routes for v in route.stops if v.id not in known]:
        raise InputError(f"The plan visits {some_of(strangers)}, which the stop list lacks.")
    itineraries = [
        Itinerary(
            route.vehicle,
            route.calls,
            route.visits[0].id,
            None,
            None,
            route.leave_s,
            next(map(route.break_position_of, route.breaks), None),
        )
        for route in plan.routes
    ]
    return itineraries, plan.unserved | dict.fromkeys(plan.cancelled, "cancelled")


def _on_roads(day: Day, network: Network, traffic: Traffic, paths: str) -> _Ways:
    """Only the legs that are driven get paths."""
    check_choice("paths", paths, ROUTERS)
    stops, profiles = read_stops(day.stops), [vehicle.profile for vehicle in day.vehicles]
    placements, numbers = place_stops(network.roads, stops, traffic, profiles, ROUTERS[paths])
    legs = [RoadLegs(list(stops["id"]), one, one.router) for one in placements if one.router]
    provenance = ArcsProvenance.of(stops, network, traffic, paths)
    return _Ways([legs[numbers[profile]] for profile in profiles], provenance, network)


def _on_arcs(day: Day, arcs: VirtualArcs) -> _Ways:
    arc_tables = (
        arcs.arc_tables[arcs.table_number_for(kind.profile, kind.id)] for kind in day.vehicles
    )
    return _Ways(
        [legs_of(arcs.ids, arc_table) for arc_table in arc_tables], arcs.provenance, arcs.network
    )
