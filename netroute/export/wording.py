"""How the map and the drivers' sheets put a plan into words."""

from typing import Any

from netroute.common.clock import format_clock, format_duration
from netroute.inputs.units import load_units
from netroute.planning.records import PlanRecord, Route, Visit, loads_by_visit

Stop = dict[str, Any]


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
