"""A plan's totals, and its visits and legs as tables."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from netroute.inputs.stop_columns import RULE_COLUMNS
from netroute.inputs.stops import other_columns, unit_columns
from netroute.inputs.table import header_key
from netroute.inputs.units import load_units
from netroute.planning.emissions import co2_by_leg
from netroute.planning.records import PlanRecord, Violation, Visit, loads_by_visit
from netroute.planning.simulation import ON_TIME_AIM
from netroute.planning.total_spread import lognormal_quantile, travel_deviation
from netroute.solver import Improvement

# The keys of a summary by which two plans are compared.
MAIN_TOTALS = ("vehicles", "served", "unserved", "travel_s", "duration_s", "distance_m")

_VISIT_COLUMNS = [
    "vehicle", "sequence", "id", "name", "kind", "arrival_s", "start_s", "departure_s", "wait_s",
    "demand", "load", "earliest", "latest", "lat", "lon", "snap_m",
    "arrival_p05_s", "arrival_p95_s", "on_time",
]  # fmt: skip
# Further headers that have a meaning when a schedule is read back.
_RESERVED = ("break_start", "break_end", "vehicle_id", "late_min")
_LEG_COLUMNS = [
    "vehicle", "sequence", "origin", "destination", "departure_s", "arrival_s", "travel_s",
    "distance_m", "measured_m", "co2_kg", "geometry",
]  # fmt: skip


def summarise(plan: PlanRecord) -> dict[str, Any]:
    """Compute the plan's totals, as in plan.json."""
    routes, settings = plan.routes, plan.settings
    totals: dict[str, float | None] = {}
    for name in ("travel_s", "duration_s", "wait_s", "distance_m"):
        values = [getattr(route, name) for route in routes]
        totals[name] = None if None in values else round(sum(values, 0.0), 1)
    totals["travel_sd_s"] = totals["travel_p95_s"] = None
    if (deviation := travel_deviation(routes)) is not None:
        bad_day = lognormal_quantile(totals["travel_s"] or 0.0, deviation, 0.95)
        totals["travel_sd_s"], totals["travel_p95_s"] = round(deviation, 1), round(bad_day, 1)
    legs = [leg for route in routes for leg in route.legs]
    totals["measured_m"] = round(sum(leg.measured_m or 0.0 for leg in legs), 1)
    co2 = [own for route in routes for own in co2_by_leg(route, settings.fleet)]
    totals["co2_kg"] = None if None in co2 else round(sum(own or 0.0 for own in co2), 3)
    if costs := [route.cost for route in routes if route.cost is not None]:
        totals["cost"] = round(sum(costs), 2)
    if "skip_cost" in plan.stops:
        totals["skip_cost"] = float(
            plan.stops["skip_cost"][plan.stops["id"].isin(plan.unserved)].sum()
        )
    overtime = [route.overtime_s for route in routes if route.overtime_s]
    proofs = [leg.proven for leg in legs]
    return {
        "vehicles": len(routes),
        "served": sum(len(route.stops) for route in routes),
        "unserved": len(plan.unserved),
        **totals,
        "tolerated_late": sum(bool(visit.late_s) for route in routes for visit in route.stops),
        **({"overtime_s": round(sum(overtime), 1)} if overtime else {}),
        "legs": len(proofs),
        "proven_legs": None if None in proofs else proofs.count(True),
        "traffic": settings.traffic_label,
        "interrupted": settings.search.interrupted,
        **settings.search.proof,
        **({"advice": settings.search.advice} if settings.search.advice else {}),
        **(
            {"cancelled": len(settings.cancelled)}
            if settings.replanning or settings.cancelled
            else {}
        ),
        **(summarise_violations(settings.violations) if settings.violations else {}),
    }


def summarise_violations(violations: list[Violation]) -> dict[str, Any]:
    late = sum(violation.kind == "late" for violation in violations)
    return {"late_stops": late, "violations": list(map(asdict, violations))}


def stops_at_risk(plan: PlanRecord) -> list[Visit]:
    """List the visits that are on time less often than ON_TIME_AIM, the worst first."""
    now = plan.settings.replanning.at_s if plan.settings.replanning else -1
    visits = (visit for route in plan.routes for visit in route.stops if visit.start_s >= now)
    return sorted(filter(is_at_risk, visits), key=lambda visit: visit.on_time or 0.0)


def is_at_risk(visit: Visit) -> bool:
    """Tell whether a visit is planned to be on time, but often is not."""
    return visit.on_time is not None and visit.on_time < ON_TIME_AIM and not visit.late_s


def visit_table(plan: PlanRecord) -> pd.DataFrame:
    """Build a row for each visit, with the stop list's columns. `load` is the load on leaving."""
    stops = {row["id"]: row for row in plan.stops.to_dict("records")}
    units, optional = load_units(plan.stops), optional_columns(plan.stops)
    columns = [*_VISIT_COLUMNS, *optional, *(f"load{unit}" for unit in units if unit)]
    columns += rule_results(plan.stops).values()
    user_columns, rows = user_column_names(plan.stops, columns), []
    for route in plan.routes:
        loads = loads_by_visit(route, stops, units).round(6)
        for sequence, visit in enumerate(route.visits):
            stop, load = stops[visit.id] if visit.lat is None else {}, abs(loads[sequence])
            computed = {"vehicle": route.vehicle, "sequence": sequence, "load": load[0]}
            computed |= {"late_s": visit.late_s or 0.0, "order": visit.order or visit.id}
            computed |= {f"load{unit}": amount for unit, amount in zip(units, load, strict=True)}
            known = {name: value for name, value in vars(visit).items() if value is not None}
            rows.append(
                stop
                | known
                | computed
                | {user_columns[name]: stop.get(name) for name in user_columns}
            )
    return pd.DataFrame(rows, columns=[*columns, *user_columns.values()])


def leg_table(plan: PlanRecord) -> gpd.GeoDataFrame:
    """Build a row for each leg, with its line in WGS84. A plan made without a map has no lines."""
    rows = []
    for route in plan.routes:
        co2, seconds = co2_by_leg(route, plan.settings.fleet), route.leg_seconds
        for k, (before, after) in enumerate(pairwise(route.visits)):
            leg, leave, arrive = route.legs[k], before.departure_s, after.arrival_s
            line = shapely.LineString(leg.geometry) if leg.geometry else None
            times = (leave, arrive, round(seconds[k], 2))
            lengths = (leg.distance_m, leg.measured_m or 0.0)
            rows.append((route.vehicle, k, before.id, after.id, *times, *lengths, co2[k], line))
    table = pd.DataFrame(rows, columns=_LEG_COLUMNS)
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(table["geometry"]), crs="EPSG:4326")


def optional_columns(stops: pd.DataFrame) -> list[str]:
    """List the optional stop columns that some stop fills in, and the columns with a unit."""
    names = ("pickup", "windows", "priority", "skills")
    rules = [name for name in RULE_COLUMNS if name in stops]
    return [*(name for name in names if any(stops[name])), *unit_columns(stops), *rules]


def rule_results(stops: pd.DataFrame) -> dict[str, str]:
    """Name the visits' columns that only some rules bring, by the stop column of each rule."""
    results = {"late_minutes": "late_s", "split_from": "order"}
    return {rule: name for rule, name in results.items() if rule in stops}


def user_column_names(stops: pd.DataFrame, ours: list[str]) -> dict[str, str]:
    """Name each of the user's extra stop columns for a table that already has the columns `ours`.

    A name that would clash gets the prefix "stop_".
    """
    names: dict[str, str] = {}
    for column in other_columns(stops):
        name = column
        while header_key(name) in (*ours, *_RESERVED) or name in names.values():
            name = f"stop_{name}"
        names[column] = name
    return names


def history_table(improvements: Sequence[Improvement]) -> pd.DataFrame:
    return pd.DataFrame(improvements, columns=list(Improvement._fields))
