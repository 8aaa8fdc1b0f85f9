"""Vehicle types: a fleet's rows in seconds and metres, fitted to the hours of their depots."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from netroute.common.clock import DAY, HOUR, Window, format_clock
from netroute.common.errors import InputError, closest, some_of
from netroute.common.vehicle_profile import Profile
from netroute.inputs.cells import spans_of, words_of
from netroute.inputs.fleet_columns import FleetRow
from netroute.problem.breaks import BreakRule, RestRule, break_rules_of, rest_rule_of
from netroute.problem.windows import depot_window, stop_window, working_hours

Depots = dict[str, dict[str, Any]]  # Rows of the stop table, by id.


class StartState(NamedTuple):
    """How far one vehicle of a plan has come, when the rest of its day is planned."""

    leave_by: float  # A driver who has begun the day goes on by then, and does not idle.
    worked_s: float = 0.0
    has_served: bool = False  # Whether any stop has been served.
    # Whether it is on the road. Its first trip is then the rest of the present one.
    is_out: bool = False
    # By unit: what it carries besides its deliveries, and the most room that this trip has needed
    # besides them. Empty for nothing.
    load: tuple[float, ...] = ()
    peak_load: tuple[float, ...] = ()
    # If it has worked: since when it has had nothing to do, when its last rest ended, and how long
    # it has driven since.
    free_since: float = 0.0
    rested_at: float = 0.0
    driven_s: float = 0.0
    told_leave: float | None = None  # A leaving time to keep, if that does no harm.
    accepted_late: frozenset[str] = frozenset()  # Stops that are no reason to leave earlier.


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """A group of identical vehicles. Limits that the user left out are infinite."""

    id: str
    name: str  # For messages.
    label: str  # The name of its routes, before those of a fleet row are numbered.
    count: int | None  # None if unlimited.
    start: str  # The id of the start depot, or empty if the route begins at its first stop.
    end: str | None  # The id of the end depot, or None if the route ends at its last stop.
    earliest: float  # The earliest departure, after loading.
    last_leave: float  # The latest departure.
    latest: float  # The latest return, with any overtime.
    shift_end: float  # A later return is overtime.
    leave_by: float  # The user's own limit, which `last_leave` keeps.
    end_opens: float  # When the end depot opens. A vehicle that is back sooner waits.
    loading_s: float  # The service time of the start depot.
    unloading_s: float  # The service time of the end depot.
    capacity: tuple[float, ...]  # One limit for each of `Day.units`.
    max_s: float  # The limit on a route's duration, with any overtime.
    overtime_s: float  # The last part of `max_s`.
    max_driving_s: float
    max_m: float  # The limit on a route's distance.
    max_stops: float
    max_trips: int | None  # If None, plans have one trip, and re-planning may add others.
    reload_depot: str  # Empty if the vehicle has no depot.
    reload_by: float  # The latest end of a reload.
    reload_s: float | None  # If None, the depot's service time for unloading and again for loading.
    breaks: tuple[BreakRule, ...]
    rests: RestRule
    skills: frozenset[str]
    fixed_cost: float
    cost_per_s: float
    cost_per_driven_s: float
    cost_per_m: float
    overtime_cost_per_s: float | None  # On top of `cost_per_s`.
    profile: Profile  # The height, weight and top speed, which select the arc table.
    pin_names: frozenset[str]  # The values of pin_vehicle that it may serve.
    number: int | None = None  # Of a vehicle that is set apart from its row, as stops name it.
    state: StartState | None = None  # Of a vehicle that is in a plan already.

    @property
    def is_out(self) -> bool:
        """Whether the vehicle starts on the road, with only the goods that it has on board."""
        return self.state is not None and self.state.is_out

    @property
    def has_worked(self) -> bool:
        return self.state is not None and self.state.worked_s > 0

    @property
    def has_served(self) -> bool:
        return self.state is not None and self.state.has_served

    @property
    def pauses(self) -> bool:
        """Whether the driver has any rule for breaks."""
        return bool(self.breaks or self.rests.seconds)

    def overtime(self, leave: float, finish: float) -> float:
        """Return by how much a route overruns the shift or max_hours, as far as it may."""
        excess = max(finish - self.shift_end, finish - leave - self.max_s + self.overtime_s)
        return min(max(excess, 0.0), self.overtime_s)

    def cost(self, duration_s: float, travel_s: float, distance_m: float) -> float:
        """Return the cost in money of a route with this duration, driving time and distance."""
        by_time = self.cost_per_s * duration_s + self.cost_per_driven_s * travel_s
        return self.fixed_cost + by_time + self.cost_per_m * distance_m


def skills_of(cell: str) -> frozenset[str]:
    """Return the skills that a table cell lists, ignoring case."""
    return frozenset(word.casefold() for word in words_of(cell))


def build_vehicle_type(
    row: FleetRow, depots: Depots, capacity_columns: list[str | None]
) -> VehicleType:
    """Convert a fleet row to seconds and metres, and fit its shift and break to its depots.

    `capacity_columns` names the fleet's column for each of `Day.units`, or None for no limit.
    """
    has_start, has_end = (name.lower() != "none" or name in depots for name in (row.start, row.end))
    start = _depot_id("start", row.start, depots) if has_start else ""
    end = _depot_id("end", row.end or start, depots) if has_end else None
    home = depots[start or end or next(iter(depots))]  # Its hours are the default shift.
    first, depot_closes, end_opens, shift_end, latest = _fit_shift_to_depots(
        row, home, depots.get(end or "", home), has_start, has_end
    )
    if (row.max_trips or 1) > 1 and not (start or end):
        raise InputError("max_trips needs a depot to reload at, as the start or the end.")
    loading_s = 60 * depots[start]["service"] if start else 0.0
    unloading_s = 60 * depots[end]["service"] if end else 0.0
    overtime_s, leave_by = (
        60 * (row.overtime_minutes or 0),
        _leave_by(row, first + loading_s, latest),
    )
    return VehicleType(
        id=row.id,
        name=row.id,
        label=row.id,
        count=row.count,
        start=start,
        end=end,
        earliest=first + loading_s,
        last_leave=min(depot_closes, leave_by),
        latest=latest,
        shift_end=shift_end,
        leave_by=leave_by,
        end_opens=end_opens,
        loading_s=loading_s,
        unloading_s=unloading_s,
        capacity=tuple(row.capacities[name] if name else math.inf for name in capacity_columns),
        max_s=HOUR * (row.max_hours or math.inf) + overtime_s,
        overtime_s=overtime_s,
        max_driving_s=HOUR * (row.max_driving_hours or math.inf),
        max_m=1000 * (row.max_km or math.inf),
        max_stops=row.max_stops or math.inf,
        max_trips=row.max_trips,
        reload_depot=start or end or "",
        reload_by=depot_closes if start else latest,
        reload_s=None if row.reload_minutes is None else 60 * row.reload_minutes,
        pin_names=frozenset([row.id]),
        breaks=break_rules_of(row, (first, shift_end)),
        rests=rest_rule_of(row),
        skills=skills_of(row.skills),
        fixed_cost=row.fixed_cost or 0.0,
        cost_per_s=(row.hourly_cost or 0.0) / HOUR,
        cost_per_driven_s=(row.driving_cost or 0.0) / HOUR,
        cost_per_m=(row.km_cost or 0.0) / 1000,
        overtime_cost_per_s=row.overtime_cost and row.overtime_cost / HOUR,
        profile=row.profile,
    )


def set_apart_named(vehicles: list[VehicleType], pins: set[str]) -> list[VehicleType]:
    """Give each vehicle that stops name, such as van-2, a type of its own after the others."""
    rest, named = [], []
    for kind in vehicles:
        numbers = sorted(
            int(number)
            for stem, _, number in (pin.rpartition("-") for pin in pins)
            if stem == kind.id
            and re.fullmatch(r"[1-9]\d*", number)
            and int(number) <= (kind.count or math.inf)
        )
        for number in numbers:
            name = f"{kind.id}-{number}"
            named.append(
                replace(
                    kind,
                    name=name,
                    label=name,
                    count=1,
                    number=number,
                    pin_names=kind.pin_names | {name},
                )
            )
        if kind.count != len(numbers):
            rest.append(replace(kind, count=kind.count and kind.count - len(numbers)))
    return rest + named


def _depot_id(column: str, name: str, depots: Depots) -> str:
    """Return the depot that a fleet row's `start` or `end` names. Empty means the only depot."""
    if name in depots or (not name and len(depots) == 1):
        return name or next(iter(depots))
    if not name:
        raise InputError(f"{column} is empty, and there are several depots: {some_of(depots)}.")
    guess = closest(name, depots)
    hint = f"Did you mean {guess!r}?" if guess else f"The depots are: {some_of(depots)}."
    raise InputError(f"{column} {name!r} is not a depot of the stop list. {hint}")


def depot_clocks(depot: dict[str, Any]) -> tuple[str, str]:
    """Return a depot's opening and closing time as text, each empty if it is not given."""
    spans = spans_of(depot["windows"])
    if len(spans) > 1 or (spans and (depot["earliest"] or depot["latest"])):
        raise InputError(f"The depot {depot['id']!r} has several windows. Give it just one.")
    return spans[0] if spans else (depot["earliest"], depot["latest"])


def _fit_shift_to_depots(
    row: FleetRow, start: dict[str, Any], end: dict[str, Any], has_start: bool, has_end: bool
) -> tuple[float, ...]:
    """Return the first and last time at the start depot and at the end depot, and with overtime.

    Hours that a depot was given limit the shift. The default hours only fill in a shift that
    neither the fleet row nor the depots give. A depot's closing also ends overtime, unless that
    closing is all that ends the shift.
    """
    starts, ends = depot_clocks(start), depot_clocks(end)
    first, last = working_hours(row.earliest or starts[0], row.latest or ends[1])
    # At a depot that is open overnight, a shift in the small hours is on the next day.
    if all(starts) and last <= working_hours(*starts)[1] - DAY:
        first, last = first + DAY, last + DAY
    overtime_s = 60 * (row.overtime_minutes or 0)
    shift, last_leave, end_opens, latest = (
        (first, last),
        last + overtime_s,
        first,
        last + overtime_s,
    )
    if any(starts) and has_start:
        opens, closes = depot_window(_depot_hours(starts, shift), shift, at_end=False)
        first, last_leave = max(first, opens), closes
    if any(ends) and has_end:
        end_opens, closes = depot_window(_depot_hours(ends, shift), shift, at_end=True)
        last, latest = min(last, closes), min(latest, closes + overtime_s * (not row.latest))
    if (
        max(first, end_opens) >= last
        or first >= last_leave
        or (shift[0] < DAY <= first and not row.latest)
    ):
        hours = "-".join(map(format_clock, shift))
        raise InputError(f"the shift {hours} lies outside the hours of its depot.")
    return first, min(last_leave, latest), end_opens, last, latest


def _depot_hours(clocks: tuple[str, str], shift: Window) -> Window:
    """Return a depot's hours in seconds. A missing opening or closing time is the shift's."""
    return working_hours(clocks[0] or format_clock(shift[0]), clocks[1] or format_clock(shift[1]))


def _leave_by(row: FleetRow, earliest: float, latest: float) -> float:
    leave_by = stop_window("", row.leave_by, (earliest, latest))[1] if row.leave_by else math.inf
    if leave_by < earliest:
        raise InputError(
            f"leave_by is {row.leave_by}, and it cannot leave before {format_clock(earliest)}."
        )
    return leave_by
