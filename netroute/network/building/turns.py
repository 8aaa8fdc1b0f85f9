"""Which edge may follow which: turn restrictions, and no U-turns except at dead ends."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Records
from netroute.network.osm import Relation
from netroute.network.rules.access import TagPairs
from netroute.network.rules.restrictions import Restriction

# Edges that are driven one after the other.
Manoeuvre = tuple[int, ...]


class _Topology:
    """How edges meet, as Python lists, which are quicker than arrays to read item by item."""

    def __init__(self, edges: Records, osm_ids: Ints) -> None:
        self.way: list[int] = edges.way.tolist()
        self.twin: list[int] = edges.twin.tolist()
        self.local: list[bool] = edges.local.tolist()
        self.head_node: list[int] = osm_ids[edges.head].tolist()
        leaving = defaultdict(list)
        self.of_way = defaultdict(list)
        for edge, tail in enumerate(edges.tail.tolist()):
            leaving[tail].append(edge)
            self.of_way[self.way[edge]].append(edge)
        self.onward: list[list[int]] = [leaving[head] for head in edges.head.tolist()]

    def exits(self, edge: int) -> list[int]:
        """List the edges that may follow `edge`, ignoring turn restrictions."""
        ahead = [next_edge for next_edge in self.onward[edge] if next_edge != self.twin[edge]]
        # A public road that continues only as a local-access road is a dead end: allow the U-turn.
        usable = [next_edge for next_edge in ahead if self.local[edge] or not self.local[next_edge]]
        return ahead if usable else self.onward[edge]


class AllowedTurns(NamedTuple):
    """The fields of `Roads` with these names, and the edge of each state."""

    state_edges: Ints
    turns: Ints
    restricted_turns: Ints
    turn_rules: list[tuple[TagPairs, bool]]


def allowed_turns(
    edges: Records, osm_ids: Ints, restrictions: list[Restriction], report: Counter[str]
) -> AllowedTurns:
    """Find the turns that some vehicle may make at some time, and the rules on those turns.

    Each start of a restricted manoeuvre via ways gets a state, which remembers the edges driven.
    """
    topology, by_rule = _Topology(edges, osm_ids), defaultdict(list)
    for restriction in restrictions:
        by_rule[restriction.tags and (restriction.tags, restriction.only)].append(restriction)
    banned = _banned_manoeuvres(topology, by_rule.pop((), []), report)
    rules_of = defaultdict(list)
    for number, own in enumerate(by_rule.values()):
        for move in _banned_manoeuvres(topology, own, report):
            rules_of[move].append(number)
    moves = banned | rules_of.keys()
    prefixes = sorted({move[:length] for move in moves for length in range(2, len(move))})
    histories = [(edge,) for edge in range(len(edges))] + prefixes
    state_of = {prefix: state for state, prefix in enumerate(prefixes, len(edges))}
    watched = {edge for move in moves for edge in move[:-1]}
    turns, restricted = list[int](), list[tuple[int, int, int]]()
    for state, history in enumerate(histories):
        for edge in topology.exits(history[-1]):
            if history[-1] not in watched:
                turns += state, edge
            elif banned.isdisjoint(ends := [(*history[k:], edge) for k in range(len(history))]):
                following = next((state_of[end] for end in ends if end in state_of), edge)
                turns += state, following
                restricted += [(state, following, k) for end in ends for k in rules_of.get(end, ())]
    return AllowedTurns(
        np.array([history[-1] for history in histories]),
        np.array(turns, np.int32).reshape(-1, 2),
        np.array(restricted, np.int32).reshape(-1, 3),
        [rule for rule in by_rule if rule],
    )


def _banned_manoeuvres(
    topology: _Topology, restrictions: list[Restriction], report: Counter[str]
) -> set[Manoeuvre]:
    """Collect the banned manoeuvres. An `only_*` restriction bans every way of leaving its path."""
    banned: set[Manoeuvre] = set()
    required: dict[Manoeuvre, set[int]] = defaultdict(set)
    for rule in restrictions:
        moves = list(_matching_manoeuvres(topology, rule))
        report["restrictions_applied" if moves else "restrictions_unmatched"] += 1
        if not rule.only:
            banned.update(moves)
            continue
        for move in moves:
            for length in range(1, len(move)):
                required[move[:length]].add(move[length])
    for prefix, allowed in required.items():
        banned.update(
            (*prefix, edge) for edge in topology.onward[prefix[-1]] if edge not in allowed
        )
    return banned


def _matching_manoeuvres(topology: _Topology, rule: Restriction) -> Iterator[Manoeuvre]:
    """Yield the edge sequences that a restriction describes."""
    members = rule.relation
    for first in (edge for way in members.from_ways for edge in topology.of_way[way]):
        if topology.head_node[first] in members.via_nodes:
            for last in topology.onward[first]:
                # From a way onto itself, a ban means the U-turn and not driving straight on.
                same_way = topology.way[last] == topology.way[first]
                straight = same_way and last != topology.twin[first]
                if topology.way[last] in members.to_ways and (rule.only or not straight):
                    yield first, last
        elif members.via_ways:
            yield from _extend_via_ways(topology, members, (first,))


def _extend_via_ways(topology: _Topology, rule: Relation, prefix: Manoeuvre) -> Iterator[Manoeuvre]:
    """Yield each continuation of `prefix` through all the via ways and onto a `to` way."""
    passed_all = {topology.way[edge] for edge in prefix[1:]} == set(rule.via_ways)
    for edge in topology.onward[prefix[-1]]:
        if passed_all and topology.way[edge] in rule.to_ways:
            yield (*prefix, edge)
        elif topology.way[edge] in rule.via_ways and not {edge, topology.twin[edge]} & set(prefix):
            yield from _extend_via_ways(topology, rule, (*prefix, edge))
