"""Builds the road arrays from OSM data of any source."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, offsets_of, records
from netroute.common.errors import InputError
from netroute.common.progress import Report
from netroute.network.building.chains import Chain, find_chains
from netroute.network.building.controls import find_controls
from netroute.network.building.crossings import with_route_tags
from netroute.network.building.hairpins import without_hairpins
from netroute.network.building.terminals import with_open_terminals
from netroute.network.building.turns import allowed_turns
from netroute.network.landscape.obstacles import find_obstacles
from netroute.network.landscape.scenery import Scenery, find_scenery
from netroute.network.origins import Origins, pack_source
from netroute.network.osm import OsmData
from netroute.network.reach import classify_states
from netroute.network.roads import EDGE_FIELDS, JUNCTION_FIELDS, Roads, distances_along
from netroute.network.rules.access import NO_RULES, Access, Rules, best_access, count_unreadable
from netroute.network.rules.barriers import node_rules
from netroute.network.rules.restrictions import restrictions_of
from netroute.network.rules.tags import Direction, signal_faces

# A light within this distance after a junction or another light belongs to the same crossing, where
# the vehicle has waited already.
_JUNCTION_RADIUS_M = 25.0
_DATE_LINE = 179.5
_THROUGH_GATE = Direction(limit_kph=10, lanes=1, local=True)  # The road through a private gate.


class _Span(NamedTuple):
    """A chain with the numbers of the junctions at its ends."""

    chain: Chain
    start: int
    end: int


def build_roads(
    data: OsmData, label: str, progress: Report = lambda *_: None, scenery: Scenery | None = None
) -> Roads:
    """Build the junctions, edges and turns from OSM data. `label` names the source in messages."""
    report, packed = Counter[str](), pack_source(data)
    mapped = replace(data, ways=with_route_tags(data))
    data, report["lacks_limits"] = with_open_terminals(mapped), mapped.lacks_limits
    barriers, guarded = _read_nodes(data, report)
    restrictions = restrictions_of(data.relations)
    relations = [restriction.relation for restriction in restrictions]
    progress(0.6, "reading the tags")
    chains = find_chains(data, set(barriers), set(guarded), relations, report)
    if not chains:
        raise InputError(f"{label} holds no road that a van may drive.")
    progress(0.75, "joining the roads")
    spans, osm_ids = _number_junctions(chains, barriers)
    junctions = records(len(osm_ids), JUNCTION_FIELDS)
    junctions.osm_id = osm_ids
    junctions.lon, junctions.lat = np.array([data.positions[node] for node in osm_ids]).T

    names: dict[str, int] = {}
    edges, shapes, edge_rules = _build_edges(spans, names)
    edges.rules, rules = _number_rules(edge_rules, shapes, guarded)
    offsets = offsets_of([len(shape) for shape in shapes])
    nodes = [node for shape in shapes for node in shape]
    points = np.array([data.positions[node] for node in nodes])
    _refuse_date_line(points, label)
    along = distances_along(points)
    edges.length = along[offsets[1:] - 1] - along[offsets[:-1]]
    _count_signals(edges, shapes, offsets, along, data)

    progress(0.85, "finding the turns")
    allowed = allowed_turns(edges, junctions.osm_id, restrictions, report)
    states = classify_states(edges, allowed.state_edges, allowed.turns)
    report["barriers"] = len(barriers.keys() & osm_ids)
    progress(0.9, "outlining water and parks")
    roads = Roads(
        junctions,
        edges,
        find_controls(edges, shapes, offsets, along, data),
        offsets,
        points,
        states,
        allowed.turns,
        allowed.restricted_turns,
        allowed.turn_rules,
        Origins(np.array(nodes), np.array(list(_ways_by_point(spans))), packed),
        find_obstacles(data),
        scenery or find_scenery(data, points),
        list(names),
        rules,
        dict(report),
    )
    return without_hairpins(roads)


def _refuse_date_line(points: Floats, label: str) -> None:
    """Refuse roads that meet across longitude 180, as positions are compared on one plane."""
    if points[:, 0].min() < -_DATE_LINE and points[:, 0].max() > _DATE_LINE:
        raise InputError(
            f"{label} has roads on both sides of the 180th meridian, which netroute cannot join. "
            "Read one side with --within."
        )


def _read_nodes(data: OsmData, report: Counter[str]) -> tuple[dict[int, Access], dict[int, Rules]]:
    """Return the nodes that stop all through traffic, and those whose rules bind only some."""
    barriers, guarded = dict[int, Access](), dict[int, Rules]()
    for node, tags in data.node_tags.items():
        rules = node_rules(tags) if tags else NO_RULES
        count_unreadable(rules.tags, report)
        access = best_access(rules)
        if access != Access.CLOSED and not rules.is_plain:
            guarded[node] = rules
        elif access != Access.OPEN:
            barriers[node] = access
    return barriers, guarded


def _number_junctions(
    chains: list[Chain], barriers: dict[int, Access]
) -> tuple[list[_Span], list[int]]:
    """Number the ends of the chains, and return the spans and each junction's OSM id.

    Each side of a barrier becomes a separate junction, and so a dead end. The sides of a private
    gate are joined by a local-access road.
    """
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
            spans += _join_gate_sides(node, chain_at[node], numbers[node])
    return spans, osm_ids


def _join_gate_sides(node: int, beside: Chain, sides: list[int]) -> Iterator[_Span]:
    """Join the sides of a private gate by roads of length 0, of the same class as `beside`."""
    road = beside.road._replace(standable=False, forward=_THROUGH_GATE, backward=_THROUGH_GATE)
    return (_Span(Chain(beside.way, road, [node, node]), sides[0], side) for side in sides[1:])


def _build_edges(
    spans: list[_Span], names: dict[str, int]
) -> tuple[Records, list[list[int]], list[Rules]]:
    """Return the edges, and the OSM nodes and the rules of each. Street names go into `names`.

    The fields `rules`, `length` and `signals` are left at 0, for the caller to fill in.
    """
    rows: list[tuple[float, ...]] = []
    shapes, all_rules = [], []
    for (way, road, nodes, _), start, end in spans:
        name, first = names.setdefault(road.name, len(names)), len(rows)
        for backward, direction in enumerate((road.forward, road.backward)):
            if direction is not None:
                tail, head = (end, start) if backward else (start, end)
                twin = first + 1 - backward if road.forward and road.backward else -1
                limit, lanes, local, rules = direction
                attributes = (road.road_class, lanes, 0, road.ramp, local, road.standable, backward)
                rows.append((tail, head, twin, way, name, 0, 0, limit, *attributes))
                all_rules.append(rules)
                shapes.append(nodes[::-1] if backward else nodes)
    edges = records(len(rows), EDGE_FIELDS)
    edges[:] = rows
    return edges, shapes, all_rules


def _ways_by_point(spans: list[_Span]) -> Iterator[int]:
    """Yield `Origins.ways` for the edges, in the order of `_build_edges`."""
    for chain, _, _ in spans:
        for direction, step in ((chain.road.forward, 1), (chain.road.backward, -1)):
            if direction is not None:
                yield from (ways := chain.ways[::step])
                yield ways[-1]


def _number_rules(
    edge_rules: list[Rules], shapes: list[list[int]], guarded: dict[int, Rules]
) -> tuple[list[int], list[Rules]]:
    """Return each edge's index in the list of distinct rules, and that list.

    The rules of a guarded node apply to the edges that touch it, which are short.
    """
    distinct, numbers = {NO_RULES: 0}, []
    for rules, nodes in zip(edge_rules, shapes, strict=True):
        if own := tuple(guarded[node] for node in nodes if node in guarded):
            rules = rules._replace(nodes=own)
        numbers.append(distinct.setdefault(rules, len(distinct)))
    return numbers, list(distinct)


def _count_signals(
    edges: Records, shapes: list[list[int]], offsets: Ints, along: Floats, data: OsmData
) -> None:
    """Fill in `edges.signals`: the lights that face each edge, counting each crossing once."""
    lights = {
        side: {node for node, tags in data.node_tags.items() if signal_faces(tags, side)}
        for side in ("forward", "backward")
    }
    streets = edges[edges.twin < np.arange(len(edges))]
    branches = np.bincount(np.concatenate([streets.tail, streets.head]))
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
