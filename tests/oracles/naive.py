"""Slow, obvious versions of what the kernels compute."""

import heapq
import math
from functools import cache
from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np

SLOT_S = 900


def travel_time(points, time):
    """At a jump the first, lower value holds."""
    if time <= points[0][0]:
        return points[0][1]
    for (t0, v0), (t1, v1) in pairwise(points):
        if t0 < time <= t1:
            return v0 + (v1 - v0) * (time - t0) / (t1 - t0)
    return points[-1][1]


def drive_edge(length, paces, time):
    """The arrival, slot by slot."""
    while True:
        slot = int(time // SLOT_S)
        pace, slot_end = paces[slot % len(paces)], (slot + 1) * SLOT_S
        if length * pace <= slot_end - time:
            return time + length * pace
        length -= (slot_end - time) / pace
        time = slot_end


def regret(graph, path):
    own = {frozenset(e) if not graph.is_directed() else e for e in pairwise(path)}

    def weight(u, v, edge):
        key = (u, v) if graph.is_directed() else frozenset((u, v))
        return edge["high"] if key in own else edge["low"]

    slowest = nx.path_weight(graph, path, "high")
    return slowest - nx.dijkstra_path_length(graph, path[0], path[-1], weight)


def least_regret(graph, source, target):
    return min(regret(graph, path) for path in nx.all_simple_paths(graph, source, target))


class Instance:
    """A problem with place 0 as its depot. `arcs[i][j]` lists (leaving time, travel time)."""

    def __init__(self, places, arcs, capacity):
        self.places, self.arcs, self.capacity = places, arcs, capacity
        self.opens, self.closes = places[0][:2]
        self.route_cost = cache(self._route_cost)

    def drive(self, stops, leave):
        """The time of each leg and the return, or None if the route breaks a rule."""
        if sum(self.places[stop][3] for stop in stops) > self.capacity:
            return None
        legs, time = [], leave
        for origin, target in pairwise([0, *stops, 0]):
            opens, closes, service, _ = self.places[target]
            legs.append(travel_time(self.arcs[origin][target], time))
            if time + legs[-1] > closes + 1e-6:
                return None
            time = max(time + legs[-1], opens) + service
        return legs, time

    def cost_at(self, stops, leave, objective):
        driven = self.drive(stops, leave)
        if driven is None:
            return math.inf
        return driven[1] - leave if objective == "duration" else sum(driven[0])

    def _route_cost(self, stops, objective):
        """The least cost over leaving times, on a grid that is refined round its best points."""
        if not stops:
            return 0.0
        if self.drive(stops, self.opens) is None:
            return math.inf
        low, high = self.opens, self.closes
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (middle, high) if self.drive(stops, middle) else (low, middle)
        leaves, step = np.linspace(self.opens, low, 80, retstep=True)
        for _ in range(8):
            best = sorted(set(leaves), key=lambda leave: self.cost_at(stops, leave, objective))[:3]
            leaves = np.clip(np.add.outer(best, np.linspace(-step, step, 11)), self.opens, low)
            leaves, step = leaves.ravel(), step / 5
        return min(self.cost_at(stops, leave, objective) for leave in leaves)

    def optimum(self, objective):
        """(vehicles if they count, cost), over every split into routes and every order."""

        @cache
        def best_for(stops):
            if not stops:
                return (0, 0.0)
            first, others = stops[0], stops[1:]
            options = [(math.inf, math.inf)]
            for size in range(len(others) + 1):
                for mates in combinations(others, size):
                    cost = min(self.route_cost(o, objective) for o in permutations((first, *mates)))
                    used, rest = best_for(tuple(s for s in others if s not in mates))
                    if cost < math.inf:
                        options.append((used + (objective == "vehicles"), cost + rest))
            return min(options)

        return best_for(tuple(range(1, len(self.places))))


def all_plans(stops):
    """Every way to put the stops into routes, in every order."""
    if not stops:
        yield []
        return
    for routes in all_plans(stops[1:]):
        yield [[stops[0]], *routes]
        for r, route in enumerate(routes):
            for k in range(len(route) + 1):
                yield [*routes[:r], [*route[:k], stops[0], *route[k:]], *routes[r + 1 :]]


def drive_steps(speeds, steps, time):
    """Each step of a path, with the times of starting and ending it."""
    for step in steps:
        metres = (step.end - step.start) * speeds.factor[step.edge]
        entry = time
        time = drive_edge(metres, speeds.mean[speeds.profile[step.edge]], time) + step.delay
        yield step, entry, time


def earliest_arrival(router, leave):
    """Dijkstra in time from a router's first stop to its second, where no road is local or shut."""
    model, places = router.model, router.places
    speeds, turns, lengths = model.speeds, model.turns, model.roads.edges.length
    rows = places.rows[router.place_of]
    starts, ends = (places.sides[row.first_side : row.end_side] for row in rows)

    def drive(edge, metres, time):
        return drive_edge(metres * speeds.factor[edge], speeds.mean[speeds.profile[edge]], time)

    heap = [(leave + float(s.delay), s.vertex, float(s.offset)) for s in starts if s.leaves]
    heapq.heapify(heap)
    done, best = set(), math.inf
    while heap and heap[0][0] < best:
        time, vertex, start = heapq.heappop(heap)
        if (vertex, start) in done:
            continue
        done.add((vertex, start))
        edge, first, end, _ = turns.vertices[vertex].tolist()
        for side in ends[ends["vertex"] == vertex]:
            if start <= side.offset and (start or side.arrives):
                best = min(best, drive(edge, side.offset - start, time) + side.delay)
        for _, head, delay, *_ in turns.turns[first:end].tolist():
            heapq.heappush(heap, (drive(edge, lengths[edge] - start, time) + delay, head, 0.0))
    return best
