"""What must hold between a plan.json and the one that re-planning made of it.

It uses none of netroute's code.
"""

from collections import Counter
from itertools import pairwise

import numpy as np
import shapely

from tests.oracles.towns import ORIGIN, SCALE

ROUNDING_S = 0.05
TOP_SPEED = 30  # Metres a second.


def in_metres(points):
    return (np.array(points) - ORIGIN) * SCALE


def faults(before, after, now, closures, loaded=True):
    """`closures` are rows of (lon, lat, radius, from, until)."""
    stops = {stop["id"]: stop for stop in after["stops"] if stop["type"] == "stop"}
    seen = Counter(v["id"] for r in after["routes"] for v in r["visits"] if v["kind"] == "stop")
    seen.update([*(entry["id"] for entry in after["unserved"]), *after["cancelled"]])
    if seen != Counter(list(stops)):
        yield "not each stop once"
    routes = {route["vehicle"]: route for route in after["routes"]}
    if len(routes) < len(after["routes"]):
        yield "a vehicle twice"
    for old in before["routes"]:
        yield from past_faults(old, routes.get(old["vehicle"]), now)
    for route in after["routes"]:
        found = [*jumps(route), *_load_faults(route, stops), *_window_faults(route, stops, now)]
        found += [fault for closure in closures for fault in _closure_faults(route, *closure)]
        found += _new_faults(route, before, now, loaded)
        yield from (f"{route['vehicle']}: {fault}" for fault in found)


def rule_faults(plan):
    """Loads, pairs, pins, releases and counts, for a fleet of one row with all those limits."""
    stops, (kind,) = {stop["id"]: stop for stop in plan["stops"]}, plan["fleet"]["table"]
    for route in plan["routes"]:
        visits = route["visits"]
        served = [stops[visit["id"]] for visit in visits if visit["kind"] == "stop"]
        starts = [0, *(k for k in range(1, len(visits) - 1) if visits[k]["kind"] == "depot")]
        if len(served) > kind["max_stops"] or len(starts) > kind["max_trips"]:
            yield "too many stops or trips"
        for stop in served:
            place = {"": stop, "first": served[0], "last": served[-1]}[stop["pin_position"]]
            if place is not stop or stop["pin_vehicle"] not in ("", route["vehicle"]):
                yield f"{stop['id']} is not where it is pinned"
        for first, end in pairwise([*starts, len(visits)]):
            trip = [stops[visit["id"]] for visit in visits[first:end] if visit["kind"] == "stop"]
            yield from _trip_faults(trip, visits[first], kind["capacity"])
        yield from (*jumps(route), *_window_faults(route, stops, 0))


def _trip_faults(trip, start, capacity):
    loads, on_board = [sum(stop["demand"] for stop in trip if not stop["pair"])], set()
    for stop in trip:
        loads.append(loads[-1] + stop["pickup"] - stop["demand"])
        if stop["pair"] and (stop["pair"] in on_board) == bool(stop["pickup"]):
            yield f"{stop['id']} comes before its pickup"
        on_board ^= {stop["pair"]} - {""}
        if stop["release_time"] and start["departure_s"] < 3600 * int(stop["release_time"][:2]):
            yield f"{stop['id']} is loaded too early"
    if on_board or max(loads) > capacity:
        yield "goods left on board, or too heavy"


def _begun(route, now):
    visits = route["visits"] if route else []
    return [(v["id"], v["start_s"]) for v in visits if v["kind"] == "stop" and v["start_s"] <= now]


def past_faults(old, new, now):
    if _begun(old, now) != _begun(new, now):
        yield f"{old['vehicle']}: the past has changed"
    done = sum(visit["arrival_s"] <= now for visit in old["visits"][1:])
    if done and [leg["geometry"] for leg in new["legs"][:done]] != [
        leg["geometry"] for leg in old["legs"][:done]
    ]:
        yield f"{old['vehicle']}: a driven leg has changed"


def _new_faults(route, before, now, loaded):
    """A vehicle that is out cannot deliver what it has not loaded, and none leaves in the past."""
    old = next((r for r in before["routes"] if r["vehicle"] == route["vehicle"]), None)
    had_left = old is not None and old["visits"][0]["departure_s"] < now
    if not had_left and route["visits"][0]["departure_s"] < now - ROUNDING_S:
        yield "left in the past"
    own, left = {visit["id"] for visit in old["visits"]} if old else set(), 0
    for visit in route["visits"]:
        left = visit["departure_s"] if visit["kind"] == "depot" else left
        if (
            loaded
            and visit["kind"] == "stop"
            and visit["id"] not in own
            and left < now - ROUNDING_S
        ):
            yield f"{visit['id']} was never loaded"


def jumps(route):
    lines = [in_metres(leg["geometry"]) for leg in route["legs"]]
    if any(np.hypot(*(a[-1] - b[0])) > 1 for a, b in pairwise(lines)):
        yield "a jump between legs"
    for line, (origin, target) in zip(lines, pairwise(route["visits"]), strict=True):
        seconds = target["arrival_s"] - origin["departure_s"]
        if shapely.LineString(line).length > TOP_SPEED * (seconds + ROUNDING_S) + 1:
            yield f"too fast to {target['id']}"
        if not target["arrival_s"] - ROUNDING_S <= target["start_s"] <= target["departure_s"]:
            yield f"times out of order at {target['id']}"


def _load_faults(route, stops):
    load = 0
    for visit in route["visits"]:
        load = load + stops[visit["id"]]["demand"] if visit["kind"] == "stop" else load
        load *= visit["kind"] != "depot"
        if load > route["capacity"].get("demand", np.inf):
            yield "too heavy"


def _window_faults(route, stops, now):
    for visit in (v for v in route["visits"] if v["kind"] == "stop" and v["start_s"] > now):
        stop = stops[visit["id"]]
        opens, closes = (
            3600 * int(text[:2]) + 60 * int(text[3:5])
            for text in (stop["earliest"] or "00:00", stop["latest"] or "24:00")
        )
        if not opens - ROUNDING_S <= visit["start_s"] <= closes + ROUNDING_S:
            yield f"{visit['id']} outside its window"


def _closure_faults(route, lon, lat, radius, start, until):
    """A vehicle that is inside when it closes may drive out."""
    centre = shapely.Point(in_metres([lon, lat]))
    for leg, (origin, target) in zip(route["legs"], pairwise(route["visits"]), strict=True):
        line = in_metres(leg["geometry"])
        inside = start <= origin["departure_s"] and target["arrival_s"] <= until
        was_there = centre.distance(shapely.Point(line[0])) < radius + 300
        if inside and not was_there and centre.distance(shapely.LineString(line)) < radius:
            yield f"a closed road to {target['id']}"
