"""A day on a Solomon instance with changing travel times (Okhrin and Richter 2009, section 7.2).

The instances have no roads, so a diverted vehicle stands on the straight line between two stops.
A unit of time is a minute. The paper does not say how many links are delayed.
"""

import warnings
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import vrplib

import netroute as nr
from netroute.common.activities import activities_of
from netroute.common.clock import format_clock
from netroute.planning.legs import legs_of
from netroute.planning.planner import Planner
from netroute.problem.vehicles import StartState
from netroute.solver.settings import SearchSettings

FACTORS = (1.1, 0.9, 1.2, 0.8)
SLICES = 25
DELAYED_SHARE = 0.1
DELAY_SD = 9
MORNING_S = 2.0
SLICE_S = 0.1
ROUNDING = 0.05  # Tables hold whole seconds.


@dataclass
class Truck:
    stops: list[int]
    time: float
    room: float
    at: np.ndarray
    node: int | None = 0  # None between two stops.
    left: float | None = None  # Of the present leg.


class World:
    def __init__(self, case):
        file = vrplib.read_instance(case.path, instance_format="solomon")
        self.points, self.demand = file["node_coord"].astype(float), file["demand"]
        self.windows, self.service = file["time_window"], file["service_time"]
        self.capacity, self.horizon = file["capacity"], float(self.windows[0, 1])
        self.slices = np.linspace(0, self.horizon, SLICES + 1)
        random, shape = np.random.default_rng(1), (SLICES, *file["edge_weight"].shape)
        delayed = random.random(shape) < DELAYED_SHARE
        self.delays = np.abs(random.normal(0, DELAY_SD, shape)) * delayed
        self.delays[0] = 0  # The morning's plan knows of none.

    def factor(self, time):
        return FACTORS[min(int(len(FACTORS) * time / self.horizon), len(FACTORS) - 1)]

    def arcs(self, number, trucks=()):
        """As known in one slice, whose delays end with it. The trucks' points follow the nodes."""
        points = np.vstack([self.points, *(truck.at for truck in trucks)])
        distances, count = np.linalg.norm(points[:, None] - points, axis=2), len(self.points)
        delays, (now, end) = np.zeros_like(distances), self.slices[number : number + 2]
        delays[:count, :count] = self.delays[number] * ~np.eye(count, dtype=bool)
        for row, truck in enumerate(trucks, start=count):
            delays[row] = 0 if truck.node is None else delays[truck.node]
        starts = {now, end, *(self.horizon * k / len(FACTORS) for k in range(len(FACTORS)))}
        bands = {t: self.factor(t) * distances + delays * (now <= t < end) for t in sorted(starts)}
        for row, truck in enumerate(trucks, start=count):
            for band in bands.values() if truck.left is not None else ():
                band[row, [*truck.stops, 0][0]] = truck.left
        return nr.VirtualArcs.from_matrices({60 * t: 60 * band for t, band in bands.items()})


def clock(minutes):
    return format_clock(int(60 * minutes), exact=True)


def problem_of(world, number, out, pending):
    """Each truck that is out starts at a depot of its own. Those of the last row are still home."""
    points, closes = [len(world.points) + k for k in range(len(out))], clock(world.horizon)
    depots = [
        {"id": str(k), "type": "depot", "earliest": "00:00", "latest": closes} for k in (0, *points)
    ]
    stops = [
        {"id": str(k), "demand": world.demand[k], "service": world.service[k]}
        | dict(zip(("earliest", "latest"), map(clock, world.windows[k]), strict=True))
        for k in pending
    ]
    rows = [(point, truck.time, truck.room, 1) for point, truck in zip(points, out, strict=True)]
    rows.append((0, world.slices[number], world.capacity, 25 - len(out)))
    fleet = [
        {
            "id": f"t{point}",
            "start": str(point),
            "end": "0",
            "count": count,
            "capacity": room or 0.1,
        }
        | {"earliest": clock(min(time, world.horizon - 1)), "latest": closes}
        for point, time, room, count in rows
    ]
    arcs = world.arcs(number, out)
    problem = nr.Problem(pd.DataFrame(depots + stops), pd.DataFrame(fleet), arcs)
    for k, kind in enumerate(problem.day.vehicles):
        # All leave at once, as in the paper. One that is out drives home anyway.
        state = StartState(kind.earliest, is_out=kind.start != "0")
        problem.day.vehicles[k] = replace(kind, state=state)
    return problem


def rerouted(world, number, trucks, pending, method):
    out = [truck for truck in trucks if truck.node != 0]
    problem = problem_of(world, number, out, pending)
    seconds = SLICE_S if number else MORNING_S
    search_settings = SearchSettings(
        method=method, objective="travel", time_limit=seconds, threads=1, seed=number
    )
    planner = Planner(
        problem, search_settings, [legs_of(problem.arcs.ids, problem.arcs.arc_tables[0])]
    )
    start = planner.encode_routes(
        (k, activities_of(map(str, truck.stops))) for k, truck in enumerate(out)
    )
    result = planner.find_routes(start if number else None, 0.5 if number else 1.0)
    routes = {f"t{len(world.points) + k}": [] for k in range(len(out))}
    fresh = []
    for _, route in planner.drive_and_mend(result):
        stops = [int(visit.id) for visit in route.stops]
        if route.vehicle in routes:
            routes[route.vehicle] = stops
        else:
            fresh.append(Truck(stops, world.slices[number], world.capacity, world.points[0]))
    for truck, stops in zip(out, routes.values(), strict=True):
        goes_on = truck.stops[:1] == stops[:1]
        truck.stops, truck.left = stops, truck.left if goes_on else None
    return out + fresh


def advance(world, arcs, truck, until, pending):
    """Returns the time driven. A stop that is reached too late stays pending."""
    driven = 0.0
    while truck.time < until and (truck.stops or truck.node != 0):
        target = [*truck.stops, 0][0]
        if truck.left is None and truck.node is None:
            truck.left = world.factor(truck.time) * np.linalg.norm(world.points[target] - truck.at)
        elif truck.left is None:
            truck.left = arcs.travel_time(str(truck.node), str(target), 60 * truck.time) / 60
        step = min(truck.left, until - truck.time)
        truck.at = truck.at + (world.points[target] - truck.at) * (step / (truck.left or 1))
        driven, truck.time = driven + step, truck.time + step
        if step < truck.left:
            truck.node, truck.left = None, truck.left - step
            break
        truck.node, truck.left, truck.stops = target, None, truck.stops[1:]
        if target and truck.time <= world.windows[target, 1] + ROUNDING:
            truck.time = max(truck.time, world.windows[target, 0]) + world.service[target]
            truck.room -= world.demand[target]
            pending.remove(target)
    return driven


def day(world, morning, method):
    """Travel time and missed stops. Without a method, the morning's routes are followed."""
    trucks, pending = [replace(truck) for truck in morning], list(range(1, len(world.points)))
    travel = 0.0
    for number, (_, until) in enumerate(pairwise([*world.slices[:-1], np.inf])):
        if method and number and pending:
            trucks = rerouted(world, number, trucks, pending, method)
        arcs = world.arcs(number)
        travel += sum(advance(world, arcs, truck, until, pending) for truck in trucks)
    return travel, len(pending)


def play(case, method):
    """With and without re-planning, from the same routes and through the same delays."""
    warnings.simplefilter("ignore", nr.NetrouteWarning)
    world = World(case)
    morning = rerouted(world, 0, [], range(1, len(world.points)), method)
    return day(world, morning, method), day(world, morning, None)
