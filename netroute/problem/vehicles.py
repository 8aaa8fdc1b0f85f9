"""A fleet's rows as numbers of the planning day, with their depots."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from netroute.common.clock import DAY, HOUR, Window, format_clock
from netroute.common.errors import InputError, closest, some_of
from netroute.inputs.cells import spans_of, words_of
from netroute.inputs.fleet_table import FleetRow, Profile
from netroute.problem.windows import depot_window, stop_window, working_hours

Depots = dict[str, dict[str, Any]]  # Rows of the stop table, by id.


class BreakRule(NamedTuple):
    """It starts from `opens` to `closes`, at a stop or off the road."""

    opens: float
    closes: float
    seconds: float
    rested_from: float  # A driver who leaves this late has had it before loading.
    back_by: float  # One who is back this soon has it after unloading.


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """Vehicles that are alike. Limits that the user left out are infinite."""

    id: str
    name: str  # For messages.
    count: int | None
    start: str
    end: str | None  # None if it stays at its last stop.
    earliest: float  # Of leaving, once loaded.
    last_leave: float
    latest: float  # Of the return.
    end_opens: float  # A vehicle that is back sooner waits at the gate.
    loading_s: float
    unloading_s: float
    capacity: tuple[float, ...]  # In the day's units.
    max_s: float
    max_m: float
    break_rule: BreakRule | None
    skills: frozenset[str]
    fixed_cost: float
    cost_per_s: float
    cost_per_m: float
    profile: Profile
    surcharge_s: float = 0.0  # What using it adds to any objective.

    def cost(self, duration_s: float, distance_m: float) -> float:
        return self.fixed_cost + self.cost_per_s * duration_s + self.cost_per_m * distance_m


def skills_of(cell: str) -> frozenset[str]:
    return frozenset(word.casefold() for word in words_of(cell))


def build_vehicle_type(
    row: FleetRow, depots: Depots, capacity_columns: list[str | None]
) -> VehicleType:
    start = _depot_id("start", row.start, depots)
    stays = row.end.lower() == "none" and row.end not in depots
    end = None if stays else _depot_id("end", row.end or start, depots)
    first, last_leave, end_opens, latest = _shift(row, depots[start], depots[end or start], stays)
    loading_s, unloading_s = (
        60 * depots[name]["service"] if name else 0.0 for name in (start, end)
    )
    return VehicleType(
        id=row.id,
        name=row.id,
        count=row.count,
        start=start,
        end=end,
        earliest=first + loading_s,
        last_leave=last_leave,
        latest=latest,
        end_opens=end_opens,
        loading_s=loading_s,
        unloading_s=unloading_s,
        capacity=tuple(row.capacities[name] if name else math.inf for name in capacity_columns),
        max_s=HOUR * (row.max_hours or math.inf),
        max_m=1000 * (row.max_km or math.inf),
        break_rule=_break(row, (first, latest), loading_s, unloading_s),
        skills=skills_of(row.skills),
        fixed_cost=row.fixed_cost or 0.0,
        cost_per_s=(row.hourly_cost or 0.0) / HOUR,
        cost_per_m=(row.km_cost or 0.0) / 1000,
        profile=row.profile,
    )


def _depot_id(column: str, name: str, depots: Depots) -> str:
    if name in depots or (not name and len(depots) == 1):
        return name or next(iter(depots))
    if not name:
        raise InputError(f"start is empty, and there are several depots: {some_of(depots)}.")
    guess = closest(name, depots)
    hint = f"Did you mean {guess!r}?" if guess else f"The depots are: {some_of(depots)}."
    raise InputError(f"{column} {name!r} is not a depot of the stop list. {hint}")


def depot_clocks(depot: dict[str, Any]) -> tuple[str, str]:
    spans = spans_of(depot["windows"])
    if len(spans) > 1 or (spans and (depot["earliest"] or depot["latest"])):
        raise InputError(f"The depot {depot['id']!r} has several windows. Give it just one.")
    return spans[0] if spans else (depot["earliest"], depot["latest"])


def _shift(
    row: FleetRow, start: dict[str, Any], end: dict[str, Any], stays: bool
) -> tuple[float, float, float, float]:
    """The first and last time at the start, and the first and last at the end.

    The hours that a depot was given bind a shift. Its default hours only fill empty cells.
    """
    starts, ends = depot_clocks(start), depot_clocks(end)
    first, last = working_hours(row.earliest or starts[0], row.latest or ends[1])
    if all(starts) and last <= working_hours(*starts)[1] - DAY:  # After a night depot's midnight.
        first, last = first + DAY, last + DAY
    shift, last_leave, end_opens = (first, last), last, first
    if any(starts):
        opens, closes = depot_window(_given_hours(starts, shift), shift, at_end=False)
        first, last_leave = max(first, opens), closes
    if any(ends) and not stays:
        end_opens, closes = depot_window(_given_hours(ends, shift), shift, at_end=True)
        last = min(last, closes)
    if (
        max(first, end_opens) >= last
        or first >= last_leave
        or (shift[0] < DAY <= first and not row.latest)
    ):
        hours = "-".join(map(format_clock, shift))
        raise InputError(f"the shift {hours} lies outside the hours of its depot.")
    return first, min(last_leave, last), end_opens, last


def _given_hours(clocks: tuple[str, str], shift: Window) -> Window:
    """A depot that names only one end of its day leaves the other to the shift."""
    return working_hours(clocks[0] or format_clock(shift[0]), clocks[1] or format_clock(shift[1]))


def _break(row: FleetRow, shift: Window, loading_s: float, unloading_s: float) -> BreakRule | None:
    if not row.break_minutes:
        return None
    seconds, third = 60 * row.break_minutes, (shift[1] - shift[0]) / 3
    opens, closes = shift[0] + third, shift[1] - third
    if row.break_earliest or row.break_latest:
        opens, closes = stop_window(row.break_earliest, row.break_latest, shift)
    opens, closes = max(opens, shift[0]), min(closes, shift[1] - seconds)
    if opens > closes:
        hours = "-".join(map(format_clock, shift))
        raise InputError(f"the break does not fit into the shift {hours}.")
    return BreakRule(opens, closes, seconds, opens + seconds + loading_s, closes - unloading_s)
