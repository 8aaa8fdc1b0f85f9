"""The random days of `days.py` in a made-up town, and a check of their plans and re-plannings.

The check uses none of netroute's code. It knows no traffic, so it only bounds the speeds.
"""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from tests.oracles import day_checker
from tests.oracles.days import random_day_with_trips, random_stop, stop_row, with_rules_of_time
from tests.oracles.replan_checker import in_metres, jumps, past_faults
from tests.oracles.time_checker import time_faults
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
    day = with_rules_of_time(day, seed) if seed % 2 else day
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
    if not before:
        yield from day_checker.idleness(_at_worst(day), plan)
    for name, route in routes.items():
        kind = day.vehicles[name.partition("-")[0]]
        found = [*_order_faults(day, kind, route), *time_faults(day, kind, route)]
        found += _release_faults(day, kind, route)
        found += [
            *jumps(route),
            *_kerb_faults(day, route),
            *_goods_faults(day, route, old.get(name), now),
        ]
        if before and any(own["start_s"] < now for own in route["breaks"]):
            found = [fault for fault in found if "not due" not in fault]  # It was, when it began.
        yield from (f"{name}: {fault}" for fault in found)


def _at_worst(day):
    """The day with legs that are longer than any in the town."""
    minutes, km = dict.fromkeys(day.minutes, 20), dict.fromkeys(day.km, 4)
    return replace(day, minutes=minutes, km=km, factors=None)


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


def _release_faults(day, kind, route):
    release = 0
    for k, visit in reversed(list(enumerate(route["visits"]))):
        release = max(release, day.stops[visit["id"]].release if visit["kind"] == "stop" else 0)
        if visit["kind"] == "depot" or k == 0:
            length = kind.reload if k else day.depots.get(visit["id"], 0)
            left = visit["departure_s" if visit["kind"] == "depot" else "arrival_s"] / 60
            if release and left < release + length - 0.001:
                yield "loaded before the release"
            release = 0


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
