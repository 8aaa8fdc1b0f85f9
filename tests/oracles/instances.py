"""Seeded random problems, in the naive form and as a model."""

import numpy as np

from netroute.common.arrays import records
from netroute.solver.build import build_model
from netroute.solver.model import LOCATION_FIELDS, VEHICLE_FIELDS
from netroute.timefunctions import pack
from tests.oracles.naive import Instance

HORIZON = 600.0


def random_instance(seed, stops, *, timed=True, windows=0.5, capacity=25, jumps=False):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 50, (stops + 1, 2))
    places = [(0.0, HORIZON, 0.0, 0.0)]
    for _ in range(stops):
        opens = random.uniform(60, 380)
        window = (
            (opens, opens + random.uniform(20, 90)) if random.random() < windows else (0, HORIZON)
        )
        places.append((*window, float(random.integers(0, 15)), float(random.integers(1, 10))))

    def arc(distance):
        if not timed or distance == 0:
            return [(0.0, distance)]
        corners = [(t, distance * random.uniform(0.7, 1.4)) for t in np.linspace(0, HORIZON, 7)]
        if jumps:
            corners.insert(3, (corners[2][0], corners[2][1] + 10))
        return corners

    arcs = [[arc(float(np.hypot(*(a - b)))) for b in points] for a in points]
    return Instance(places, arcs, capacity)


def model_of(instance, objective="vehicles", vehicles=None):
    places = records(len(instance.places), LOCATION_FIELDS)
    places[:] = instance.places
    fleet = records(vehicles or len(places) - 1, VEHICLE_FIELDS)
    fleet.earliest, fleet.latest, fleet.capacity = (
        instance.opens,
        instance.closes,
        instance.capacity,
    )
    functions = pack(points for row in instance.arcs for points in row)
    return build_model(places, fleet, functions, objective=objective)


def random_routes(instance, seed):
    """Feasible routes, from inserting the stops in random places."""
    random, routes = np.random.default_rng(seed), []
    for stop in random.permutation(range(1, len(instance.places))).tolist():
        options = [
            (route, k)
            for route in routes
            for k in range(len(route) + 1)
            if instance.drive([*route[:k], stop, *route[k:]], instance.opens)
        ]
        if options:
            route, k = options[random.integers(len(options))]
            route.insert(k, stop)
        elif instance.drive([stop], instance.opens):
            routes.append([stop])
    return routes


def unassigned_stops(solution):
    return sorted(solution.unassigned[: solution.totals.unassigned].tolist())
