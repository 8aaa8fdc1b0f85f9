"""Finds the segments of the map that each link of a table of speeds runs along."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from netroute.common.arrays import Floats
from netroute.inputs.speeds import Link
from netroute.network.roads import Roads
from netroute.network.segments import segments_of

_NEAR_M = 25.0  # How far a link's point may lie from its road.
_GAP_COST = 3.0  # A metre of that gap counts as so many of road.
_PIECE_M = 100.0  # A line is followed in pieces of at most this length.
# A path between two points may be so much longer or shorter than the link, and then some metres.
_LONGER, _SHORTER, _SLACK_M = 1.4, 0.6, 30.0


class _Spot(NamedTuple):
    """A point on a segment, at which a link may start or end."""

    segment: int
    along: float  # In metres.
    cost: float = 0.0  # Of the gap to the link's point.


class LinkMatcher:
    """Follows links along the directed graph of all segments."""

    def __init__(self, roads: Roads) -> None:
        self._roads, self._segments = roads, segments_of(roads)
        nodes, point = roads.origins.nodes, self._segments.point
        self._tails, self._heads = nodes[point].tolist(), nodes[point + 1].tolist()
        self._ways, self._metres = (
            roads.origins.ways[point].tolist(),
            self._segments.metres.tolist(),
        )
        self._leaving, self._entering = _index_of(self._tails), _index_of(self._heads)

    def match(self, link: Link) -> list[int]:
        """Return a link's segments: none if it is not on the map, or runs against a one-way."""
        if link.nodes:
            return self._between_nodes(*link.nodes)
        if link.ways:
            is_backward = self._roads.edges.backward
            sides = {"forward": (False,), "backward": (True,)}.get(link.direction, (False, True))
            own = (segment for way in link.ways for segment in self._by_way.get(way, ()))
            return [
                segment for segment in own if is_backward[self._segments.edge[segment]] in sides
            ]
        if not link.points:
            return []
        points = link.points * self._roads.scale
        steps = {"backward": (-1,), "both": (1, -1)}.get(link.direction, (1,))
        return [own for step in steps for own in self._along(points[::step], link.is_line)]

    @cached_property
    def _by_way(self) -> dict[int, list[int]]:
        return _index_of(self._ways)

    @cached_property
    def _tree(self) -> tuple[shapely.STRtree, Floats]:
        ends = self._segments.ends.reshape(-1, 2, 2) * self._roads.scale
        lines: Any = shapely.linestrings(ends)
        return shapely.STRtree(lines), ends

    def _between_nodes(self, first: int, last: int) -> list[int]:
        """Follow a way that has both nodes, however it bends, and else a nearly straight path."""
        leaving, entering = self._leaving.get(first, []), self._entering.get(last, [])
        if first == last or not (leaving and entering):
            return []
        starts = [_Spot(own, 0.0) for own in leaving]
        ends = [_Spot(own, self._metres[own]) for own in entering]
        # Against a one-way, the path would be a way round the block.
        for way in {self._ways[own] for own in leaving} & {self._ways[own] for own in entering}:
            if path := self._shortest(starts, ends, math.inf, way):
                return list(path)
        gap = self._segments.ends[leaving[0], :2] - self._segments.ends[entering[0], 2:]
        straight = math.hypot(*gap * self._roads.scale)
        return list(self._shortest(starts, ends, _LONGER * straight + _SLACK_M))

    def _along(self, points: Floats, is_line: bool) -> list[int]:
        """Return the segments that a line, or the path between two points, covers by half."""
        along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
        pieces = max(math.ceil(along[-1] / _PIECE_M), 1) if is_line else 1
        cuts = np.linspace(0, along[-1], pieces + 1)
        spots = [
            self._spots_near(p)
            for p in np.column_stack([np.interp(cuts, along, x) for x in points.T])
        ]
        covered: Counter[int] = Counter()
        for starts, ends in pairwise(spots):
            path = self._shortest(starts, ends, _LONGER * cuts[1] + _SLACK_M)
            if sum(path.values()) >= _SHORTER * cuts[1]:
                covered.update(path)
        if not covered or covered.total() < along[-1] / 2:
            return []
        halves = [own for own, metres in covered.items() if metres >= self._metres[own] / 2]
        return halves or [covered.most_common(1)[0][0]]

    def _spots_near(self, point: Floats) -> list[_Spot]:
        tree, ends = self._tree
        near = tree.query(shapely.box(*point - _NEAR_M, *point + _NEAR_M))
        start, step = ends[near, 0], ends[near, 1] - ends[near, 0]
        share = (((point - start) * step).sum(axis=1) / ((step**2).sum(axis=1) + 1e-9)).clip(0, 1)
        gaps = np.hypot(*(start + share[:, None] * step - point).T)
        rows = zip(near.tolist(), share.tolist(), gaps.tolist(), strict=True)
        return [
            _Spot(k, own * self._metres[k], _GAP_COST * gap)
            for k, own, gap in rows
            if gap <= _NEAR_M
        ]

    def _shortest(
        self, starts: list[_Spot], ends: list[_Spot], most_m: float, way: int | None = None
    ) -> dict[int, float]:
        """Return the metres on each segment of the cheapest path between spots, by Dijkstra."""
        targets, best, before = {end.segment: end for end in ends}, (math.inf, -1, 0.0), {}
        # An entry has the cost and the metres up to a segment's start, which is behind its spot.
        heap = [(own.cost - own.along, -own.along, own.segment, -1) for own in starts]
        heapq.heapify(heap)
        while heap and heap[0][0] < best[0]:
            cost, metres, segment, previous = heapq.heappop(heap)
            if segment in before or metres > most_m or way not in (None, self._ways[segment]):
                continue
            before[segment] = previous
            if (end := targets.get(segment)) and 0 < metres + end.along <= most_m:
                best = min(best, (cost + end.along + end.cost, segment, end.along))
            length = self._metres[segment]
            for onward in self._leaving.get(self._heads[segment], ()):
                if self._heads[onward] != self._tails[segment]:
                    heapq.heappush(heap, (cost + length, metres + length, onward, segment))
        (_, segment, last_m), path = best, dict[int, float]()
        while segment >= 0:
            path[segment] = self._metres[segment] if path else last_m
            if before[segment] < 0:
                path[segment] -= next(own.along for own in starts if own.segment == segment)
            segment = before[segment]
        return path


def _index_of(keys: Iterable[int]) -> dict[int, list[int]]:
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return dict(places)
