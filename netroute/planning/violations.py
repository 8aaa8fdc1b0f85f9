"""Finds the rules that a driven route breaks."""

from collections.abc import Iterator

from netroute.common.clock import ROUNDING_S, format_clock
from netroute.planning.driver import Driver
from netroute.planning.duty import Duty
from netroute.planning.records import Route, Violation, Visit, loads_by_visit
from netroute.problem.windows import span_for

_ROUNDING_M = 0.051  # Each leg's length is given to a tenth of a metre.
_ROUNDING_LOAD = 1e-6  # Fractional loads do not add exactly.


def find_violations(driver: Driver, route: Route) -> list[Violation]:
    """Check a driven route's skills, windows, pins, pairs, loads, limits and break."""
    at_stops = (
        violation for visit in route.stops for violation in _check_stop(driver, route, visit)
    )
    return [
        *at_stops,
        *_check_pins(driver, route),
        *_check_pairs(driver, route),
        *_check_goods(driver, route),
        *_check_trips(driver, route),
        *_check_loads(driver, route),
        *_check_limits(driver, route),
        *_check_rides(driver, route),
        *_check_breaks(driver, route),
    ]


def _check_stop(driver: Driver, route: Route, visit: Visit) -> Iterator[Violation]:
    """Yield a visit's violations of the stop's skills, windows and closed hours."""
    order, name = driver.day.orders[visit.id], visit.id
    if lacking := order.skills - driver.vehicle.skills:
        message = f"{name} needs {' and '.join(sorted(lacking))}, which {route.vehicle} lacks."
        yield Violation("skills", route.vehicle, name, None, message)
    if span_for(driver.spans(name), visit.start_s - ROUNDING_S):
        return
    reached = f"{route.vehicle} can serve {name} at {format_clock(visit.start_s)}"
    if span_for(order.spans(), visit.start_s - ROUNDING_S):
        message = f"{reached}, when its zone or its road does not allow it."
        yield Violation("zone", route.vehicle, name, None, message)
    elif order.windows:
        late = round(visit.start_s - order.windows[-1][1], 2)
        finishes = driver.day.rows[name].get("finish_in_window")
        missed = "too late to finish in its window" if finishes else "after its window closes"
        message = f"{reached}, {_format_span(late)} {missed}."
        yield Violation("late", route.vehicle, name, late, message)
    else:
        yield Violation("late", route.vehicle, name, None, f"{reached}, but it is never open.")


def _check_pins(driver: Driver, route: Route) -> Iterator[Violation]:
    """Yield a violation for each stop that is not on the vehicle or in the place of its pin."""
    stops, vehicle = route.stops, driver.vehicle
    for k, visit in enumerate(stops):
        order = driver.day.orders[visit.id]
        if order.pin_vehicle not in ("", *vehicle.pin_names):
            message = f"{visit.id} is pinned to {order.pin_vehicle}, but is on {route.vehicle}."
            yield Violation("pin", route.vehicle, visit.id, None, message)
        is_there = {
            "": True,
            "first": k == 0 and not vehicle.has_served,
            "last": visit is stops[-1],
        }
        if not is_there[order.pin_position]:
            message = f"{visit.id} is not the {order.pin_position} stop of {route.vehicle}."
            yield Violation("pin", route.vehicle, visit.id, None, message)


def _check_pairs(driver: Driver, route: Route) -> Iterator[Violation]:
    """Yield a violation for each stop whose partner is not on the right side of it in its trip."""
    for trip in route.trips:
        names = [visit.id for visit in trip if visit.kind == "stop"]
        for k, name in enumerate(names):
            order = driver.day.orders[name]
            if order.partner and order.partner not in (names[:k] if order.is_drop else names[k:]):
                side = "before" if order.is_drop else "after"
                message = (
                    f"{route.vehicle} serves {name} without {order.partner} {side} it on that trip."
                )
                yield Violation("pair", route.vehicle, name, None, message)


def _check_goods(driver: Driver, route: Route) -> Iterator[Violation]:
    """Yield a violation for each stop whose goods are not on board, in a day that has begun."""
    for number, trip in enumerate(route.trips):
        has_begun = number == 0 and driver.vehicle.is_out
        for visit in (visit for visit in trip if visit.kind == "stop"):
            order = driver.day.orders[visit.id]
            carriers = ("", driver.vehicle.name) if has_begun else ("",)
            if order.carrier not in carriers or (has_begun and order.needs_loading):
                message = f"{route.vehicle} does not have the goods for {visit.id}."
                yield Violation("capacity", route.vehicle, visit.id, None, message)


def _check_trips(driver: Driver, route: Route) -> Iterator[Violation]:
    """Yield the violations of release times, of the hours for reloading, and of the counts."""
    vehicle, trips = driver.vehicle, route.trips
    for visit in (visit for visit in trips[0] if visit.kind == "stop"):
        release = driver.day.orders[visit.id].release
        if (early := release + vehicle.loading_s - route.leave_s) > ROUNDING_S:
            message = (
                f"{route.vehicle} loads before the goods for {visit.id} come "
                f"at {format_clock(release)}."
            )
            yield Violation("release", route.vehicle, visit.id, round(early, 2), message)
    for reload, *_ in trips[1:]:
        loaded = reload.start_s + driver.day.reload_s(vehicle, reload.id)
        if reload.id == vehicle.reload_depot and (late := loaded - vehicle.reload_by) > ROUNDING_S:
            message = (
                f"{route.vehicle} reloads until {format_clock(loaded)}, after its depot closes."
            )
            yield Violation("shift", route.vehicle, None, round(late, 2), message)
    for noun, count, limit in (
        ("stops", len(route.stops), vehicle.max_stops),
        ("trips", len(trips), vehicle.max_trips),
    ):
        if limit is not None and count > limit:
            message = f"{route.vehicle} makes {count} {noun}, and max_{noun} allows {limit:g}."
            yield Violation(f"max_{noun}", route.vehicle, None, count - limit, message)


def _check_loads(driver: Driver, route: Route) -> Iterator[Violation]:
    """Yield a violation for each unit in which the peak load exceeds the capacity."""
    units = driver.day.units
    loads, state = loads_by_visit(route, driver.day.rows, units), driver.vehicle.state
    if state and state.load:
        loads[0] += state.peak_load
        loads[1 : len(route.trips[0])] += state.load
    for unit, column, capacity in zip(units, loads.T, driver.vehicle.capacity, strict=True):
        if (peak := float(column.max())) > capacity + _ROUNDING_LOAD:
            where = route.visits[column.argmax()].id
            message = (
                f"{route.vehicle} leaves {where} with a load{unit} of {peak:g}, and its "
                f"capacity{unit} is {capacity:g}."
            )
            yield Violation("capacity", route.vehicle, where, round(peak - capacity, 6), message)


def _check_limits(driver: Driver, route: Route) -> Iterator[Violation]:
    """Yield the route's violations of the shift, max_hours and max_km."""
    vehicle = driver.vehicle
    leaving_rule = "leave_by" if vehicle.leave_by == vehicle.last_leave else "shift"
    leaves, ends = (f"at {format_clock(time)}, {{}}" for time in (route.leave_s, route.finish_s))
    for kind, excess, words in (
        ("shift", vehicle.earliest - route.leave_s, f"leaves {leaves} before it may"),
        (leaving_rule, route.leave_s - vehicle.last_leave, f"leaves {leaves} after it must"),
        ("shift", route.finish_s - vehicle.latest, f"finishes {ends} after its hours end"),
        ("max_hours", route.duration_s - vehicle.max_s, "is out {} longer than max_hours allows"),
        ("max_driving", route.travel_s - vehicle.max_driving_s, "drives {} longer than it may"),
    ):
        if excess > ROUNDING_S * (2 * len(route.visits) if kind.startswith("max_") else 1):
            message = f"{route.vehicle} {words.format(_format_span(excess))}."
            yield Violation(kind, route.vehicle, None, round(excess, 2), message)
    if (excess := (route.distance_m or 0) - vehicle.max_m) > _ROUNDING_M * len(route.legs):
        message = f"{route.vehicle} drives {excess / 1000:.1f} km more than max_km allows."
        yield Violation("max_km", route.vehicle, None, round(excess, 1), message)


def _check_rides(driver: Driver, route: Route) -> Iterator[Violation]:
    left: dict[str, float] = {}
    for visit in route.stops:
        order, left[visit.id] = driver.day.orders[visit.id], visit.departure_s
        ride = visit.start_s - left.get(order.partner, visit.start_s)
        if (excess := ride - order.max_ride_s) > 3 * ROUNDING_S:
            message = f"The ride to {visit.id} lasts {_format_span(excess)} longer than it may."
            yield Violation("max_ride", route.vehicle, visit.id, round(excess, 2), message)


def _check_breaks(driver: Driver, route: Route) -> Iterator[Violation]:
    """Yield a violation for the first missed break, and for a service that outlasts a stint."""
    vehicle = driver.vehicle
    for rule in Duty.after(vehicle, route).due[:1] if vehicle.breaks else ():
        if rule.is_required or route.finish_s > rule.closes + 2 * ROUNDING_S:
            hours = f"{format_clock(rule.windows[0][0])} and {format_clock(rule.closes)}"
            message = f"The driver of {route.vehicle} cannot start a break between {hours}."
            yield Violation("break", route.vehicle, None, None, message)
    for visit in route.stops:
        work = driver.day.work_s(visit.id, visit.setup_s)
        if (excess := work - vehicle.rests.max_work_s) > ROUNDING_S:
            message = (
                f"Serving {visit.id} takes longer than {route.vehicle} may work without a break."
            )
            yield Violation("break", route.vehicle, visit.id, round(excess, 2), message)


def _format_span(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
