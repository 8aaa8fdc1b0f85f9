"""Checks a plan.json against a random day, and solves the smallest by brute force.

Neither uses any of netroute's code. Times are minutes.
"""

import math
from collections import Counter
from functools import cache
from itertools import combinations, pairwise, permutations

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
    stops = [name for name in ids if name in day.stops]
    if ids != [kind.start, *stops, *filter(None, [kind.end])] or not stops:
        yield "wrong depots"
    if not fits(day, kind, stops):
        yield "skills, load or distance"
    done = start + [day.stops[n].service if n in day.stops else day.depots[n] for n in ids]
    if np.any(start < come - ROUNDING) or np.any(go < done - ROUNDING):
        yield "times out of order"
    for k, (origin, target) in enumerate(pairwise(ids)):
        sooner, later = (arrival(day, origin, target, go[k] + d) for d in (-ROUNDING, ROUNDING))
        if not sooner - ROUNDING <= come[k + 1] <= later + ROUNDING:
            yield f"wrong travel time to {target}"
    for name, time in zip(stops, start[1:], strict=False):
        windows = day.stops[name].windows or [(0, math.inf)]
        if not any(opens - ROUNDING <= time <= closes + ROUNDING for opens, closes in windows):
            yield f"{name} outside its windows"
    end = come[-1] if kind.end else done[-1]
    if start[0] < kind.earliest - ROUNDING or end > kind.latest + ROUNDING:
        yield "outside the shift"
    if end - go[0] > kind.max_minutes + ROUNDING:
        yield "too long a day"
    busy = [*zip(start, done, strict=True), *zip(go, come[1:], strict=False)]
    yield from _break_faults(kind, route["breaks"], busy, start[0], done[-1])


def _break_faults(kind, breaks, busy, begin, end):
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


def km_of(day, kind, stops):
    places = [kind.start, *stops, *filter(None, [kind.end])]
    return sum(day.km[a, b] for a, b in pairwise(places))


def fits(day, kind, names):
    stops = [day.stops[name] for name in names]
    loads = [sum(stop.demand for stop in stops)]
    for stop in stops:
        loads.append(loads[-1] - stop.demand + stop.pickup)
    able = all(stop.skills <= kind.skills for stop in stops)
    return (
        able and np.all(np.array(loads) <= kind.capacity) and km_of(day, kind, names) <= kind.max_km
    )


def route_cost(day, kind, stops):
    """The least over every whole minute of leaving, and every place for the break."""
    if not fits(day, kind, stops):
        return math.inf
    leave = np.arange(kind.earliest + day.depots[kind.start], kind.latest + 1.0)
    best = math.inf
    for break_position in range(2 * len(stops) + 2) if kind.rest else [None]:
        end, travel = _drive(day, kind, stops, leave, break_position)
        allowed = (end <= kind.latest) & (end - leave <= kind.max_minutes)
        value = {
            "duration": end - leave,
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
        time[leave < opens + length + day.depots[kind.start]] = never
    places = [kind.start, *stops, *filter(None, [kind.end])]
    for position, (origin, target) in enumerate(pairwise(places), start=1):
        reached = arrival(day, origin, target, time)
        time, travel = reached, travel + reached - time
        if stop := day.stops.get(target):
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
    left = Counter(day.stops[name].priority for name in unserved)
    return (
        *(left[level] for level in (3, 2, 1, 0)),
        vehicles * (day.objective == "vehicles"),
        cost,
    )


def best_score(day):
    """Over every share of the stops for every vehicle, in every order."""
    fleet = [name for name, kind in day.vehicles.items() for _ in range(kind.count)]

    @cache
    def cheapest(kind, stops):
        return min(route_cost(day, day.vehicles[kind], order) for order in permutations(stops))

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
