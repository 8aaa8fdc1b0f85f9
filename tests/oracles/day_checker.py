"""Checks a plan.json against a random day, and solves the smallest by brute force.

Neither uses any of netroute's code. Times are minutes.
"""

import math
from collections import Counter
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np

from tests.oracles.time_checker import ROUNDING, time_faults


def arrival(day, origin, target, leave):
    """A vehicle may wait for an hour with better traffic."""
    if day.factors is None:
        return leave + day.minutes[origin, target]
    hours = np.floor(np.minimum(leave, 1e6) / 60).astype(int)
    options = (
        np.maximum(leave, 60 * (hours + k))
        + day.minutes[origin, target] * np.take(day.factors, (hours + k) % 24)
        for k in range(3)
    )
    return np.min(list(options), axis=0)


def faults(day, plan):
    seen = Counter(v["id"] for r in plan["routes"] for v in r["visits"] if v["kind"] == "stop")
    seen.update(entry["id"] for entry in plan["unserved"])
    if seen != Counter(list(day.stops)):
        yield "not each stop once"
    names = [route["vehicle"] for route in plan["routes"]]
    used = Counter(name.partition("-")[0] for name in names)
    if len(set(names)) < len(names) or any(used[n] > day.vehicles[n].count for n in used):
        yield "too many vehicles"
    for route in plan["routes"]:
        kind = day.vehicles[route["vehicle"].partition("-")[0]]
        yield from (f"{route['vehicle']}: {fault}" for fault in _route_faults(day, kind, route))
    yield from idleness(day, plan)


def idleness(day, plan):
    """Name each required stop that is unserved, though a vehicle is idle that could serve it."""
    used = Counter(route["vehicle"].partition("-")[0] for route in plan["routes"])
    idle = [kind for name, kind in day.vehicles.items() if used[name] < kind.count]
    for name in (entry["id"] for entry in plan["unserved"]):
        is_required = day.stops[name].skip_cost == math.inf
        if is_required and any(route_cost(day, kind, [name]) < math.inf for kind in idle):
            yield f"{name} is unserved beside an idle vehicle"


def _route_faults(day, kind, route):
    ids = [visit["id"] for visit in route["visits"]]
    come, start, go = (
        np.array([visit[f"{key}_s"] / 60 for visit in route["visits"]])
        for key in ("arrival", "start", "departure")
    )
    first, last = int(bool(kind.start)), len(ids) - bool(kind.end)
    calls = ids[first:last]
    if ids != places_of(kind, calls) or set(calls) - {*day.stops, kind.start or kind.end}:
        yield "wrong depots"
    if not fits(day, kind, calls):
        yield "skills, load or distance"
    if not keeps_order(day, kind, calls):
        yield "a pair, a pin or a count"
    loadings = [start[0] if kind.start else come[0]]
    loadings += [start[k] for k in range(first, last) if ids[k] in day.depots]
    if np.any(np.array(loadings) < releases_of(day, calls) - ROUNDING):
        yield "loaded before the release"
    for k, (origin, target) in enumerate(pairwise(ids)):
        paused = sum(
            own["end_s"] - own["start_s"] for own in route["breaks"] if own.get("leg") == k
        )
        # Each part of an interrupted drive takes its share of a drive that starts so much later.
        shifts = np.array([-ROUNDING, ROUNDING, *np.linspace(0, paused / 60, 200)])
        times = arrival(day, origin, target, go[k] + shifts) - go[k] - shifts
        driven = come[k + 1] - go[k] - paused / 60
        if not times.min() - 3 * ROUNDING <= driven <= times.max() + 3 * ROUNDING:
            yield f"wrong travel time to {target}"
    yield from time_faults(day, kind, route)


def places_of(kind, calls):
    return list(filter(None, [kind.start, *calls, kind.end]))


def trips_of(day, calls):
    trips = [[]]
    for name in calls:
        trips = [*trips, []] if name in day.depots else [*trips[:-1], [*trips[-1], name]]
    return trips


def releases_of(day, calls):
    return np.array(
        [max((day.stops[n].release for n in trip), default=0) for trip in trips_of(day, calls)]
    )


def keeps_order(day, kind, calls):
    trips = trips_of(day, calls)
    names = [name for trip in trips for name in trip]
    for trip in trips:
        for k, name in enumerate(trip):
            stop = day.stops[name]
            in_place = {"": name, "first": names[0], "last": names[-1]}[stop.pin_position] == name
            beside = trip[:k] if stop.demand.any() else trip[k:]
            if (
                not in_place
                or day.vehicles.get(stop.pin_vehicle, kind) is not kind
                or stop.partner not in ("", *beside)
            ):
                return False
    return all(trips) and len(trips) <= kind.max_trips and len(names) <= kind.max_stops


def km_of(day, kind, stops):
    return sum(day.km[a, b] for a, b in pairwise(places_of(kind, stops)))


def fits(day, kind, calls):
    return can_carry(day, kind, calls) and km_of(day, kind, calls) <= kind.max_km


def can_carry(day, kind, calls):
    for trip in trips_of(day, calls):
        stops = [day.stops[name] for name in trip]
        loads = [sum((stop.demand for stop in stops if not stop.pair), np.zeros(2))]
        for stop in stops:
            loads.append(loads[-1] - stop.demand + stop.pickup)
        if np.any(np.array(loads) > kind.capacity) or any(s.skills - kind.skills for s in stops):
            return False
    return True


def route_cost(day, kind, stops):
    """The least over every whole minute of leaving, with no break, lateness or overtime."""
    if not (keeps_order(day, kind, stops) and fits(day, kind, stops)):
        return math.inf
    loading, unloading = (day.depots.get(name, 0) for name in (kind.start, kind.end))
    first = max(kind.earliest, releases_of(day, stops)[0]) + loading
    leave = np.arange(first, min(kind.latest, kind.leave_by) + 1.0)
    end, travel = _drive(day, kind, stops, leave)
    _, most_driving, most_work = kind.rest or (0, math.inf, math.inf)
    allowed = (end <= kind.latest) & (travel <= min(kind.max_driving, most_driving))
    allowed &= end - leave <= min(kind.max_minutes, most_work - loading - unloading)
    for _, closes, _ in kind.breaks:
        allowed &= (leave >= closes) | (end <= closes)
    value = {
        "duration": end - leave,
        "workday": end - leave + travel,
        "cost": kind.hourly_cost / 60 * np.minimum(end - leave, 1e9),
    }
    best = value.get(day.objective, travel).min(where=allowed, initial=math.inf)
    if day.objective == "cost":
        return best + kind.fixed_cost + kind.km_cost * km_of(day, kind, stops)
    return best


def _drive(day, kind, stops, leave):
    time, travel, never = leave.copy(), np.zeros(len(leave)), 1e6
    places = [kind.start, *stops, *filter(None, [kind.end])]
    releases = iter(releases_of(day, stops)[1:])
    for position, (origin, target) in enumerate(pairwise(places), start=1):
        reached = arrival(day, origin, target, time) if origin else time
        time, travel = reached, travel + reached - time
        if position <= len(stops) and (stop := day.stops.get(target)):
            # The search counts parking as it does driving.
            time, travel, work = (
                time + stop.parking,
                travel + stop.parking,
                stop.service + stop.setup,
            )
            starts = [np.maximum(time, a) for a, _ in stop.windows or [(0, never)]]
            closings = [b - work * stop.finishes for _, b in stop.windows or [(0, never)]]
            time = (
                np.where(np.transpose(starts) <= closings, np.transpose(starts), never).min(axis=1)
                + work
            )
        elif position <= len(stops):
            time = np.maximum(time, next(releases)) + kind.reload
    return time, travel


def score(day, unserved, vehicles, cost, late=0, overtime=0):
    """Less is better. The lateness and the overtime are those that have no price."""
    stops = [day.stops[name] for name in unserved]
    left = Counter(stop.priority for stop in stops if stop.skip_cost == math.inf)
    return (
        *(left[level] for level in (3, 2, 1, 0)),
        late,
        vehicles * (day.objective in ("vehicles", "workday")),
        overtime,
        cost + sum(stop.skip_cost for stop in stops if stop.skip_cost < math.inf),
    )


def best_score(day, price=lambda *route: (0, 0, route_cost(*route))):
    """Over every share of the stops for every vehicle, in every order.

    `price` gives a route's lateness, overtime and cost.
    """
    fleet = [name for name, kind in day.vehicles.items() for _ in range(kind.count)]

    @cache
    def cheapest(name, stops):
        kind, costs = day.vehicles[name], []
        for order, reloads in product(permutations(stops), range(kind.max_trips)):
            for cuts in combinations(range(1, len(order)), reloads):
                calls = np.insert(np.array(order, object), list(cuts), kind.start or kind.end)
                costs.append(price(day, kind, list(calls)))
        return min(costs, key=lambda own: (own[2] == math.inf, own))

    @cache
    def best(vehicle, left):
        if vehicle == len(fleet):
            return score(day, left, 0, 0.0)
        options = [best(vehicle + 1, left)]
        for stops in (c for size in range(len(left)) for c in combinations(left, size + 1)):
            late, overtime, cost = cheapest(fleet[vehicle], stops)
            if cost < math.inf:
                rest = best(vehicle + 1, tuple(name for name in left if name not in stops))
                options.append(tuple(np.add(rest, score(day, [], 1, cost, late, overtime))))
        return min(options)

    return best(0, tuple(day.stops))
