"""Checks a plan.json against a random day, and solves the smallest by brute force.

Neither uses any of netroute's code. Times are minutes.
"""

import math
from collections import Counter
from functools import cache
from itertools import combinations, pairwise, permutations, product
from types import SimpleNamespace

import numpy as np

ROUNDING = 0.02 / 60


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
    lengths = [day.stops[n].service if n in day.stops else kind.reload for n in calls]
    done = start + [day.depots.get(name, 0) for name in ids]
    done[first:last] = start[first:last] + lengths
    parked = come + [day.stops[n].parking if n in day.stops else 0 for n in ids]
    begin, leave = (start[0], go[0]) if kind.start else (come[0], come[0])
    loadings = [begin, *(start[k] for k in range(first, last) if ids[k] in day.depots)]
    if np.any(np.array(loadings) < releases_of(day, calls) - ROUNDING):
        yield "loaded before the release"
    if np.any(start < parked - ROUNDING) or np.any(go < done - ROUNDING):
        yield "times out of order"
    for k, (origin, target) in enumerate(pairwise(ids)):
        sooner, later = (arrival(day, origin, target, go[k] + d) for d in (-ROUNDING, ROUNDING))
        if not sooner - ROUNDING <= come[k + 1] <= later + ROUNDING:
            yield f"wrong travel time to {target}"
    for name, time in (pair for pair in zip(ids, start, strict=True) if pair[0] in day.stops):
        windows = day.stops[name].windows or [(0, math.inf)]
        if not any(opens - ROUNDING <= time <= closes + ROUNDING for opens, closes in windows):
            yield f"{name} outside its windows"
    end = come[-1] if kind.end else done[-1]
    if begin < kind.earliest - ROUNDING or end > kind.latest + ROUNDING:
        yield "outside the shift"
    if end - leave > kind.max_minutes + ROUNDING:
        yield "too long a day"
    busy = [
        *zip(start, done, strict=True),
        *zip(go, come[1:], strict=False),
        *zip(come, parked, strict=True),
    ]
    yield from break_faults(kind, route["breaks"], busy, begin, done[-1])


def break_faults(kind, breaks, busy, begin, end):
    if not kind.rest:
        yield from ["a break that is not due"] * len(breaks)
        return
    opens, closes, length = kind.rest
    if len(breaks) != 1:
        if breaks or not (end <= opens + ROUNDING or begin >= opens + length - ROUNDING):
            yield "no break"
        return
    first, last = breaks[0]["start_s"] / 60, breaks[0]["end_s"] / 60
    if not opens - ROUNDING <= first <= closes + ROUNDING or abs(last - first - length) > ROUNDING:
        yield "a break at the wrong time"
    if any(min(last, b) - max(first, a) > ROUNDING for a, b in busy):
        yield "work during the break"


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
    """The least over every whole minute of leaving, and every place for the break."""
    if not (keeps_order(day, kind, stops) and fits(day, kind, stops)):
        return math.inf
    loading = day.depots.get(kind.start, 0)
    leave = np.arange(max(kind.earliest, releases_of(day, stops)[0]) + loading, kind.latest + 1.0)
    best = math.inf
    for break_position in range(2 * len(stops) + 2) if kind.rest else [None]:
        end, travel = _drive(day, kind, stops, leave, break_position)
        allowed = (end <= kind.latest) & (end - leave <= kind.max_minutes)
        value = {
            "duration": end - leave,
            "workday": end - leave + travel,
            "cost": kind.hourly_cost / 60 * np.minimum(end - leave, 1e9),
        }
        best = value.get(day.objective, travel).min(where=allowed, initial=best)
    if day.objective == "cost":
        return best + kind.fixed_cost + kind.km_cost * km_of(day, kind, stops)
    return best


def _drive(day, kind, stops, leave, break_position):
    opens, closes, length = kind.rest or (0, 0, 0)
    closes, never = min(closes, kind.latest - length), 1e6
    time, travel = leave.copy(), np.zeros(len(leave))

    def rested(time):
        return np.where(time <= closes, np.maximum(time, opens) + length, never)

    if break_position == 0:
        time[leave < opens + length + day.depots.get(kind.start, 0)] = never
    places, releases = (
        [kind.start, *stops, *filter(None, [kind.end])],
        iter(releases_of(day, stops)[1:]),
    )
    for position, (origin, target) in enumerate(pairwise(places), start=1):
        reached = arrival(day, origin, target, time) if origin else time
        time, travel = reached, travel + reached - time
        if position <= len(stops):
            stop = day.stops.get(target) or SimpleNamespace(
                parking=0, windows=[(next(releases), never)], service=kind.reload
            )
            # The search counts parking as it does driving.
            time, travel = time + stop.parking, travel + stop.parking
            time = rested(time) if break_position == 2 * position - 1 else time
            windows = stop.windows or [(0, never)]
            starts = [np.where(time <= b, np.maximum(time, a), never) for a, b in windows]
            time = np.min(starts, axis=0) + stop.service
            time = rested(time) if break_position == 2 * position else time
    if break_position == 2 * len(stops) + 1:
        time = np.where(time + day.depots.get(kind.end, 0) <= closes, time, never)
    return time, travel


def score(day, unserved, vehicles, cost):
    """Less is better."""
    stops = [day.stops[name] for name in unserved]
    left = Counter(stop.priority for stop in stops if stop.skip_cost == math.inf)
    return (
        *(left[level] for level in (3, 2, 1, 0)),
        vehicles * (day.objective in ("vehicles", "workday")),
        cost + sum(stop.skip_cost for stop in stops if stop.skip_cost < math.inf),
    )


def best_score(day):
    """Over every share of the stops for every vehicle, in every order."""
    fleet = [name for name, kind in day.vehicles.items() for _ in range(kind.count)]

    @cache
    def cheapest(name, stops):
        kind, costs = day.vehicles[name], []
        for order, reloads in product(permutations(stops), range(kind.max_trips)):
            for cuts in combinations(range(1, len(order)), reloads):
                calls = np.insert(np.array(order, object), list(cuts), kind.start or kind.end)
                costs.append(route_cost(day, kind, list(calls)))
        return min(costs)

    @cache
    def best(vehicle, left):
        if vehicle == len(fleet):
            return score(day, left, 0, 0.0)
        options = [best(vehicle + 1, left)]
        for stops in (c for size in range(len(left)) for c in combinations(left, size + 1)):
            if (cost := cheapest(fleet[vehicle], stops)) < math.inf:
                rest = best(vehicle + 1, tuple(name for name in left if name not in stops))
                options.append(tuple(np.add(rest, score(day, [], 1, cost))))
        return min(options)

    return best(0, tuple(day.stops))
