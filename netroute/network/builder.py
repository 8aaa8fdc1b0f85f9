"""Builds the road arrays from OSM data of any source."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, offsets_of, records
from netroute.common.errors import InputError
from netroute.network.access import NO_RULES, Access, Rules, has_rules, with_node_limits
from netroute.network.chains import Chain, barriers_of, find_chains
from netroute.network.osm import OsmData
from netroute.network.reach import classify_states
from netroute.network.roads import EDGE_FIELDS, JUNCTION_FIELDS, Roads, distances_along
from netroute.network.tags import Direction, signal_faces
from netroute.network.turns import allowed_turns, heavy_banned_turns

# A light this close behind a junction belongs to it, and the van has waited there already.
_JUNCTION_RADIUS_M = 25.0
_THROUGH_GATE = Direction(limit_kph=10, lanes=1, local=True)


class _Span(NamedTuple):
    """A chain between numbered junctions."""

    chain: Chain
    start: int
    end: int


def build_roads(data: OsmData, label: str) -> Roads:
    report: Counter[str] = Counter()
    barriers = barriers_of(data)
    chains = find_chains(data, barriers, report)
    if not chains:
        raise InputError(f"{label} holds no road that a van may drive.")
    spans, osm_ids = _number_junctions(chains, barriers)
    junctions = records(len(osm_ids), JUNCTION_FIELDS)
    junctions.osm_id = osm_ids
    junctions.lon, junctions.lat = np.array([data.positions[node] for node in osm_ids]).T

    names: dict[str, int] = {}
    edges, shapes, own_rules = _edge_table(spans, names)
    edges.rules, rules = _number_rules(own_rules, shapes, data)
    offsets = offsets_of([len(shape) for shape in shapes])
    points = np.array([data.positions[node] for shape in shapes for node in shape])
    along = distances_along(points)
    edges.length = along[offsets[1:] - 1] - along[offsets[:-1]]
    _count_signals(edges, shapes, offsets, along, data)

    state_edges, turns = allowed_turns(edges, junctions.osm_id, data.restrictions, report)
    states = classify_states(edges, state_edges, turns)
    report["barriers"] = len(barriers.keys() & osm_ids)
    for_heavy = heavy_banned_turns(edges, junctions.osm_id, data.heavy_restrictions)
    return Roads(
        junctions,
        edges,
        offsets,
        points,
        states,
        turns,
        for_heavy,
        list(names),
        rules,
        dict(report),
    )


def _number_junctions(
    chains: list[Chain], barriers: dict[int, Access]
) -> tuple[list[_Span], list[int]]:
    """Each side of a barrier is a dead end of its own. A private gate is a local road between."""
    osm_ids: list[int] = []
    numbers: dict[int, list[int]] = defaultdict(list)
    chain_at = {}

    def number(node: int, chain: Chain) -> int:
        if node in barriers or not numbers[node]:
            numbers[node].append(len(osm_ids))
            osm_ids.append(node)
            chain_at[node] = chain
        return numbers[node][-1]

    spans = [_Span(c, number(c.nodes[0], c), number(c.nodes[-1], c)) for c in chains]
    for node, access in barriers.items():
        if access == Access.LOCAL and numbers[node]:
            spans += _gate_spans(node, chain_at[node], numbers[node])
    return spans, osm_ids


def _gate_spans(node: int, beside: Chain, sides: list[int]) -> Iterator[_Span]:
    road = beside.road._replace(standable=False, forward=_THROUGH_GATE, backward=_THROUGH_GATE)
    return (_Span(Chain(beside.way, road, [node, node]), sides[0], side) for side in sides[1:])


def _edge_table(
    spans: list[_Span], names: dict[str, int]
) -> tuple[Records, list[list[int]], list[Rules]]:
    """The edges, and the OSM nodes and the rules of each. Some fields are filled in later."""
    rows: list[tuple[float, ...]] = []
    shapes, all_rules = [], []
    for (way, road, nodes), start, end in spans:
        name, first = names.setdefault(road.name, len(names)), len(rows)
        for backward, direction in enumerate((road.forward, road.backward)):
            if direction is not None:
                tail, head = (end, start) if backward else (start, end)
                twin = first + 1 - backward if road.forward and road.backward else -1
                limit, lanes, local, rules = direction
                kind = (road.road_class, lanes, 0, road.ramp, local, road.standable, backward)
                rows.append((tail, head, twin, way, name, 0, 0, limit, *kind))
                all_rules.append(rules)
                shapes.append(nodes[::-1] if backward else nodes)
    edges = records(len(rows), EDGE_FIELDS)
    edges[:] = rows
    return edges, shapes, all_rules


def _number_rules(
    of_edges: list[Rules], shapes: list[list[int]], data: OsmData
) -> tuple[list[int], list[Rules]]:
    """Each edge's place among the distinct rules. A limit on a node holds for all that touch it."""
    limiting = {node for node, tags in data.node_tags.items() if has_rules(tags)}
    distinct, numbers = {NO_RULES: 0}, []
    for rules, nodes in zip(of_edges, shapes, strict=True):
        for node in limiting.intersection(nodes):
            rules = with_node_limits(rules, data.node_tags[node])
        numbers.append(distinct.setdefault(rules, len(distinct)))
    return numbers, list(distinct)


def _count_signals(
    edges: Records, shapes: list[list[int]], offsets: Ints, along: Floats, data: OsmData
) -> None:
    lights = {
        side: {node for node, tags in data.node_tags.items() if signal_faces(tags, side)}
        for side in ("forward", "backward")
    }
    single = edges[edges.twin < np.arange(len(edges))]
    branches = np.bincount(np.concatenate([single.tail, single.head]))
    for index, (nodes, backward) in enumerate(zip(shapes, edges.backward.tolist(), strict=True)):
        facing = lights["backward" if backward else "forward"]
        if facing.isdisjoint(nodes):
            continue
        metres = along[offsets[index] : offsets[index + 1]] - along[offsets[index]]
        clear_at = _JUNCTION_RADIUS_M if branches[edges.tail[index]] > 2 else 0.0
        for node, position in zip(nodes, metres, strict=True):
            if node in facing and position > clear_at:
                edges.signals[index] += 1
                clear_at = position + _JUNCTION_RADIUS_M
