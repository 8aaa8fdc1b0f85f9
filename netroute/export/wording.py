"""How the map and the drivers' sheets put a plan into words."""

import math
from collections.abc import Mapping
from typing import Any

from netroute.common.clock import format_clock, format_duration, whole_minutes
from netroute.common.errors import some_of
from netroute.inputs.units import load_units
from netroute.planning.records import Break, PlanRecord, Route, Visit, loads_by_visit
from netroute.planning.tables import stops_at_risk

Stop = dict[str, Any]

_RISKS_NAMED = 5


def counted(count: int, noun: str) -> str:
    """Format a count with its noun: "1 stop", "2 stops"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def totals(stops: int, travel_s: float, distance_m: float | None) -> str:
    """Format the number of stops, the distance if known, and the driving time as one line."""
    distance = [] if distance_m is None else [f"{distance_m / 1000:.1f} km"]
    return " · ".join([counted(stops, "stop"), *distance, f"{format_duration(travel_s)} driving"])


def span(start: float, end: float) -> str:
    """Format two times in seconds as a range of clock times."""
    return f"{format_clock(start)}\N{EN DASH}{format_clock(end)}"


def arrival_range(visit: Visit) -> str:
    """Format the 5th to the 95th percentile of a visit's arrival, or "" if unknown."""
    if visit.arrival_p05_s is None or visit.arrival_p95_s is None:
        return ""
    return span(visit.arrival_p05_s, visit.arrival_p95_s)


def window(stop: Stop) -> str:
    """Format a stop's time windows, such as "from 08:00" or "any time"."""
    if stop["windows"] or (stop["earliest"] and stop["latest"]):
        return str(stop["windows"] or f"{stop['earliest']}\N{EN DASH}{stop['latest']}")
    if stop["earliest"] or stop["latest"]:
        return f"from {stop['earliest']}" if stop["earliest"] else f"by {stop['latest']}"
    return "any time"


class Goods:
    """A formatter of a plan's amounts in all its units, such as "3, 120 kg"."""

    def __init__(self, plan: PlanRecord) -> None:
        self.stops = {row["id"]: row for row in plan.stops.to_dict("records")}
        self._units = load_units(plan.stops)

    def at(self, stop: Stop, column: str) -> str:
        """Format what a stop receives or hands over. `column` is "demand" or "pickup"."""
        return self._format_amounts([stop.get(column + unit, 0) for unit in self._units])

    def on_board(self, route: Route) -> list[str]:
        """Format the load on leaving each visit of a route."""
        loads = loads_by_visit(route, self.stops, self._units).round(6).tolist()
        return [self._format_amounts(load) or "0" for load in loads]

    def _format_amounts(self, amounts: list[float]) -> str:
        pairs = zip(amounts, self._units, strict=True)
        return ", ".join(f"{value:g}{unit.replace('_', ' ')}" for value, unit in pairs if value)


def break_text(taken: Break) -> str:
    return f"Break{' on the road' * (taken.leg is not None)} until {format_clock(taken.end_s)}"


def chance(visit: Visit) -> str:
    """Format the chance of being on time, rounded down so that it promises no more than it is."""
    return "" if visit.on_time is None else f"{math.floor(100 * visit.on_time + 1e-9)}%"


def lateness(visit: Visit) -> str:
    """Format a visit's allowed lateness, or "" if it has none."""
    return f"{whole_minutes(visit.late_s)} min late" if visit.late_s else ""


def hours(route: Route) -> str:
    """Format a route's start and end, with any overtime."""
    extra = f", {whole_minutes(route.overtime_s)} min overtime" if route.overtime_s else ""
    return span(route.leave_s, route.finish_s) + extra


def describe_allowances(plan: PlanRecord) -> list[str]:
    """Name the stops that are served late, and the vehicles that work overtime."""
    late = [f"{v.id} ({lateness(v)})" for route in plan.routes for v in route.stops if v.late_s]
    long = [f"{r.vehicle} ({whole_minutes(r.overtime_s)} min)" for r in plan.routes if r.overtime_s]
    lines = {"Late, as allowed": late, "Overtime": long}
    return [f"{title}: {some_of(names)}." for title, names in lines.items() if names]


def describe_risks(plan: PlanRecord) -> str:
    """Name the stops that are least likely to be on time, or return "" if none is at risk."""
    visits = stops_at_risk(plan)
    named = ", ".join(f"{visit.id} ({chance(visit)})" for visit in visits[:_RISKS_NAMED])
    more = f", and {len(visits) - _RISKS_NAMED} more" if len(visits) > _RISKS_NAMED else ""
    return f"Stops at risk, with their chance of being on time: {named}{more}." if visits else ""


def describe_scores(scores: Mapping[str, Any]) -> str:
    """Put the scores of predicted trips into words."""
    return (
        f"error {scores['error']:.1%}, total {scores['total']:.2f} x the measured, "
        f"{scores['within_range']:.0%} within the 90% range"
    )


def describe_calibration(summary: Mapping[str, Any]) -> list[str]:
    """Say what a calibration read, and how it did on the held-out data."""
    first_day = summary["held_out_from"]
    if "matched_roads" in summary:
        return [
            f"Read {summary['rows']:,} rows, and matched {summary['matched_roads']:,} of their "
            f"{summary['roads']:,} roads, with speeds for: {', '.join(summary['days'])}.",
            f"They cover {summary['matched_m'] / 1000:,.1f} km, counting each direction, or "
            f"{summary['matched_share']:.0%} of the map. The other roads are modelled.",
            *_describe_set_aside(summary),
        ]
    if "trips" not in summary:
        lines = [f"Read {summary['rows']:,} counts at {summary['sites']} sites."]
        if first_day:
            each = ", ".join(
                f"{name} {kph:.2f}" for name, kph in summary["held_out_mae_kph"].items()
            )
            lines.append(f"Mean speed error in km/h from {first_day} on: {each}.")
        return lines
    lines = [f"Read {summary['rows']:,} rows, and learnt from {summary['trips']:,} trips."]
    lines += _describe_set_aside(summary)
    if summary["after"]:
        when = (
            f"from {first_day} on" if first_day else "of the same days, as there are too few days"
        )
        lines.append(f"Tested on {summary['after']['scored']:,} held-out trips {when}.")
        lines += [
            f"{name.title()}: {describe_scores(summary[name])}." for name in ("before", "after")
        ]
    return lines


def _describe_set_aside(summary: Mapping[str, Any]) -> list[str]:
    return [f"Set aside {count:,}: {reason}." for reason, count in summary["set_aside"].items()]
