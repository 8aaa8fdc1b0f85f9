"""Which edge may follow which: turn restrictions, and no U-turns but at dead ends."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from netroute.common.arrays import Ints, Records
from netroute.network.osm import Restriction

# Edges that are driven one after the other.
Manoeuvre = tuple[int, ...]


class _Layout:
    """How edges meet, as Python lists, which are quicker than arrays to walk one by one."""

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
        """Where a van may go next, restrictions aside."""
        ahead = [other for other in self.onward[edge] if other != self.twin[edge]]
        # For through traffic, a public road that goes on only as a private one ends here.
        usable = [other for other in ahead if self.local[edge] or not self.local[other]]
        return ahead if usable else self.onward[edge]


def allowed_turns(
    edges: Records, osm_ids: Ints, restrictions: list[Restriction], report: Counter[str]
) -> tuple[Ints, Ints]:
    """The edge of each state, and the rows (state, next state)."""
    layout = _Layout(edges, osm_ids)
    banned = _banned_manoeuvres(layout, restrictions, report)
    begun = sorted({move[:length] for move in banned for length in range(2, len(move))})
    histories = [(edge,) for edge in range(len(edges))] + begun
    state_of = {history: state for state, history in enumerate(histories)}
    turns = []
    for state, history in enumerate(histories):
        for edge in layout.exits(history[-1]):
            endings = [(*history[start:], edge) for start in range(len(history))]
            if banned.isdisjoint(endings):
                turns.append((state, next((state_of[e] for e in endings if e in state_of), edge)))
    return np.array([history[-1] for history in histories]), _rows(turns)


def heavy_banned_turns(edges: Records, osm_ids: Ints, restrictions: list[Restriction]) -> Ints:
    """Rows of (edge, next edge). Of a ban via ways, lorries are kept from the last turn."""
    if not restrictions:
        return _rows([])
    banned = _banned_manoeuvres(_Layout(edges, osm_ids), restrictions, Counter())
    return _rows(sorted({(move[-2], move[-1]) for move in banned}))


def _rows(pairs: list[tuple[int, int]]) -> Ints:
    return np.array(pairs, np.int32).reshape(-1, 2)


def _banned_manoeuvres(
    layout: _Layout, restrictions: list[Restriction], report: Counter[str]
) -> set[Manoeuvre]:
    banned: set[Manoeuvre] = set()
    required: dict[Manoeuvre, set[int]] = defaultdict(set)
    for rule in restrictions:
        moves = list(_manoeuvres(layout, rule))
        report["restrictions_applied" if moves else "restrictions_unmatched"] += 1
        if not rule.only:
            banned.update(moves)
            continue
        for move in moves:
            for length in range(1, len(move)):
                required[move[:length]].add(move[length])
    for begun, allowed in required.items():
        banned.update((*begun, edge) for edge in layout.onward[begun[-1]] if edge not in allowed)
    return banned


def _manoeuvres(layout: _Layout, rule: Restriction) -> Iterator[Manoeuvre]:
    """The ways of driving that the restriction describes."""
    for first in (edge for way in rule.from_ways for edge in layout.of_way[way]):
        if layout.head_node[first] in rule.via_nodes:
            for last in layout.onward[first]:
                # From a way onto itself, a ban means the U-turn and not driving straight on.
                straight = layout.way[last] == layout.way[first] and last != layout.twin[first]
                if layout.way[last] in rule.to_ways and (rule.only or not straight):
                    yield first, last
        elif rule.via_ways:
            yield from _via_ways(layout, rule, (first,))


def _via_ways(layout: _Layout, rule: Restriction, begun: Manoeuvre) -> Iterator[Manoeuvre]:
    passed_all = {layout.way[edge] for edge in begun[1:]} == set(rule.via_ways)
    for edge in layout.onward[begun[-1]]:
        if passed_all and layout.way[edge] in rule.to_ways:
            yield (*begun, edge)
        elif layout.way[edge] in rule.via_ways and not {edge, layout.twin[edge]} & set(begun):
            yield from _via_ways(layout, rule, (*begun, edge))
