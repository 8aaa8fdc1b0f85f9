"""The random days of `days.py` in a made-up town, and a check of their plans and re-plannings.

The check uses none of netroute's code. It knows no traffic, so it only bounds the speeds.
"""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from tests.oracles import day_checker
from tests.oracles.days import random_day_with_trips, random_stop, stop_row
from tests.oracles.replan_checker import in_metres, jumps, past_faults
from tests.oracles.towns import BLOCK_M, Town, lon_lat

SIZE = 5
ROUNDING_S = 0.05


def two_way_town():
    town = Town()
    for line in range(SIZE):
        town.way(*((BLOCK_M * line, BLOCK_M * k) for k in range(SIZE)))
        town.way(*((BLOCK_M * k, BLOCK_M * line) for k in range(SIZE)))
    return town


def random_road_day(seed, count):
    day, random = random_day_with_trips(seed, count), np.random.default_rng([seed, 2])
    day.points = {name: random_point(random) for name in (*day.depots, *day.stops)}
    day.kerb_side = {name for name in day.stops if random.random() < 0.3}
    for kind in day.vehicles.values():
        kind.max_km /= 10
    return day


def random_point(random):
    """Beside a street, and away from its junctions."""
    along = BLOCK_M * (random.integers(SIZE - 1) + random.uniform(0.2, 0.8))
    across = BLOCK_M * random.integers(SIZE) + random.choice([-9, 9])
    return (along, across) if random.random() < 0.5 else (across, along)


def _place(day, name):
    lon, lat = lon_lat(day.points[name])
    return {"lon": lon, "lat": lat, "kerb_side": "yes" * (name in day.kerb_side)}


def stop_table(day):
    table = day.stop_table()
    return table.join(pd.DataFrame([_place(day, name) for name in table["id"]]))


def add_order(day, random, name):
    """Add a random order to the day, and return its event."""
    dawn = min(kind.earliest for kind in day.vehicles.values())
    day.stops[name], day.points[name] = random_stop(random, dawn), random_point(random)
    return {"type": "order", **stop_row(name, day.stops[name]), **_place(day, name)}


def faults(day, plan, before=None, now=-math.inf):
    """`before` is the plan that was re-planned at `now`."""
    seen = Counter(v["id"] for r in plan["routes"] for v in r["visits"] if v["kind"] == "stop")
    seen.update([*(entry["id"] for entry in plan["unserved"]), *plan.get("cancelled", [])])
    if seen != Counter(list(day.stops)):
        yield "not each stop once"
    routes = {route["vehicle"]: route for route in plan["routes"]}
    used = Counter(route["vehicle"].partition("-")[0] for route in plan["routes"])
    if len(routes) < used.total() or any(used[n] > day.vehicles[n].count for n in used):
        yield "too many vehicles"
    old = {route["vehicle"]: route for route in before["routes"]} if before else {}
    for name, route in old.items():
        yield from past_faults(route, routes.get(name), now - ROUNDING_S)
    for name, route in routes.items():
        kind = day.vehicles[name.partition("-")[0]]
        found = [*_order_faults(day, kind, route), *_time_faults(day, kind, route)]
        found += [
            *jumps(route),
            *_kerb_faults(day, route),
            *_goods_faults(day, route, old.get(name), now),
        ]
        yield from (f"{name}: {fault}" for fault in found)


def _order_faults(day, kind, route):
    visits = [visit for visit in route["visits"] if visit["kind"] != "diversion"]
    ids = [visit["id"] for visit in visits]
    calls = ids[bool(kind.start) : len(ids) - bool(kind.end)]
    if ids != day_checker.places_of(kind, calls) or set(calls) - {*day.stops, kind.start, kind.end}:
        yield "wrong depots"
    trips = day_checker.trips_of(day, calls)
    if len(trips) > kind.max_trips:
        yield "too many trips"
    # A trip whose stops were all cancelled on the way stays empty.
    depot = kind.start or kind.end
    calls = [name for trip in filter(None, trips) for name in (depot, *trip)][1:]
    if calls and not day_checker.keeps_order(day, kind, calls):
        yield "a pair, a pin or a count"
    if not day_checker.can_carry(day, kind, calls):
        yield "skills or load"
    if sum(leg["distance_m"] for leg in route["legs"]) > 1000 * kind.max_km + 2:
        yield "too far"


def _time_faults(day, kind, route):
    visits, busy = route["visits"], []
    release = 0
    for k, visit in reversed(list(enumerate(visits))):
        come, start, go = (visit[f"{key}_s"] / 60 for key in ("arrival", "start", "departure"))
        parking, length = 0, 0
        if stop := day.stops.get(visit["id"]):
            parking, length, release = stop.parking, stop.service, max(release, stop.release)
            if not any(a - 0.001 <= start <= b + 0.001 for a, b in stop.windows or [(0, math.inf)]):
                yield f"{visit['id']} outside its windows"
        elif visit["kind"] == "depot":
            length = kind.reload if 0 < k < len(visits) - 1 else day.depots[visit["id"]]
            if go < release + length - 0.001:
                yield "loaded before the release"
            release = 0
        if start < come + parking - 0.001 or go < start + length - 0.001:
            yield f"times out of order at {visit['id']}"
        busy += [(come, come + parking)] + [(start, start + length)] * bool(stop)
    busy += [(a["departure_s"] / 60, b["arrival_s"] / 60) for a, b in pairwise(visits)]
    first, last = visits[0], visits[-1]
    begin = first["start_s" if kind.start else "arrival_s"] / 60
    leave = first["departure_s"] / 60 if kind.start else begin
    end = last["arrival_s"] / 60 if kind.end else max(b for _, b in busy)
    if begin < max(kind.earliest, release) - 0.001 or end > kind.latest + 0.001:
        yield "outside the shift"
    if end - leave > kind.max_minutes + 0.001:
        yield "too long a day"
    done = end + day.depots.get(kind.end, 0)
    yield from day_checker.break_faults(kind, route["breaks"], busy, begin, done)


def _kerb_faults(day, route):
    """A leg's end must have a kerb-side stop on its right."""
    for leg, ends in zip(route["legs"], pairwise(route["visits"]), strict=True):
        line = in_metres(leg["geometry"])
        for visit, (a, b) in zip(ends, (line[:2], line[-2:]), strict=True):
            if visit["id"] in day.kerb_side and np.hypot(*(b - a)) > 0.1:
                (east, north), (x, y) = b - a, day.points[visit["id"]] - a
                if east * y - north * x > 0:
                    yield f"{visit['id']} is across the road"


def _goods_faults(day, route, old, now):
    """A trip that left before `now` delivers only what it was loaded with."""
    own, left = {visit["id"] for visit in old["visits"]} if old else set(), math.inf
    for visit in route["visits"]:
        if visit["kind"] == "depot" or visit is route["visits"][0]:
            left = visit["departure_s" if visit["kind"] == "depot" else "arrival_s"]
        stop = day.stops.get(visit["id"])
        is_delivery = stop and stop.demand.any() and not stop.pair
        if is_delivery and visit["id"] not in own and left < now - ROUNDING_S:
            yield f"{visit['id']} was never loaded"
