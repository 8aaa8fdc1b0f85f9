"""What a path search pays for each piece of road, under one metric."""

from typing import NamedTuple

import numpy as np

from netroute.common.array_cache import Arrays, cached_arrays
from netroute.common.arrays import Flags, Floats
from netroute.common.cache import digest, source_digest
from netroute.common.clock import Window
from netroute.common.jit import inline, kernel
from netroute.network.rules.access import Access, Timetable
from netroute.paths.customization import HOP_FIELDS, Customization, customize
from netroute.routing.graph.driving import Streets, overlaps
from netroute.routing.graph.turn_graph import TurnGraph
from netroute.routing.graph.turns import Turns
from netroute.traffic.demand import SLOT_S, SLOTS
from netroute.traffic.speeds import Speeds

# The penalty on a closed road. It is finite, so that a path takes such a road only if there is no
# other, and then as little of it as possible.
_CLOSED_S_PER_M = 200.0
_LEAST_PENALTY_M, _MOST_PENALTY_M = 50.0, 500.0  # For the penalty, a length is clipped to these.
_BANNED_S = _CLOSED_S_PER_M * _LEAST_PENALTY_M

_LEAST_PAIRS_CACHED = 500_000  # A smaller hierarchy is customized about as quickly as it is read.
_CUSTOMIZATIONS_KEPT = 40  # On disk. A day takes ten, and one of Porto's has 10 MB.
_HOP = np.dtype(HOP_FIELDS, align=True)  # A file forgets the alignment, which numba's type has.


class Metric(NamedTuple):
    """What makes a path the shortest."""

    pace: str  # "mean", "low", "high", the "midpoint" of those two, or the "least" mean.
    hours: Window  # The pace is averaged over these, which may run past midnight.
    period: Window  # Whatever is closed, local or banned at any time in it is avoided.


class Prices(NamedTuple):
    """A metric as kernels read it."""

    pace: Floats  # By profile.
    avoided: Flags  # By timetable.


def prices_of(metric: Metric, speeds: Speeds, timetables: Timetable) -> Prices:
    if metric.pace == "least":
        least = speeds.mean[:, slots_in(metric.hours)].min(axis=1)
        return Prices(least, avoided_in(metric.period, timetables))
    names = ("low", "high") if metric.pace == "midpoint" else (metric.pace,)
    paces = [getattr(speeds, name)[:, slots_in(metric.hours)].mean(axis=1) for name in names]
    return Prices(np.mean(paces, axis=0), avoided_in(metric.period, timetables))


def avoided_in(period: Window, timetables: Timetable) -> Flags:
    """Flag the timetables that are not open throughout a period."""
    minutes = slice(int(period[0] // 60), int(period[1] // 60))
    return np.asarray((timetables[:, minutes] != Access.OPEN).any(axis=1))


def slots_in(hours: Window) -> list[int]:
    """List the slots that overlap these hours."""
    return [slot % SLOTS for slot in range(int(hours[0] // SLOT_S), int(-(-hours[1] // SLOT_S)))]


def price_vertices(streets: Streets, graph: Turns, prices: Prices) -> Floats:
    """Return the price of each vertex's whole edge."""
    seconds = np.empty(len(graph.vertices))
    _price_vertices(streets, graph, prices, seconds)
    return seconds


@kernel
def _price_vertices(streets: Streets, graph: Turns, prices: Prices, seconds: Floats) -> None:
    for vertex in range(len(seconds)):
        edge = graph.vertices[vertex].edge
        seconds[vertex] = piece_price(streets, prices, edge, 0.0, streets.edges[edge].length)


def price_turns(graph: Turns, prices: Prices) -> Floats:
    """Return each turn's delay, plus the penalty if its ban is avoided."""
    return np.asarray(graph.turns.delay + _BANNED_S * np.append(prices.avoided, 0)[graph.turns.ban])


def customize_for(city: TurnGraph, streets: Streets, graph: Turns, prices: Prices) -> Customization:
    """Customize the hierarchy. A link leads from the start of one edge to that of the next."""
    seconds = price_vertices(streets, graph, prices)[graph.turns.tail] + price_turns(graph, prices)
    shortcuts, weights = np.array(graph.turns.shortcut), seconds.astype(np.float32)
    if len(city.hierarchy.upper) < _LEAST_PAIRS_CACHED:
        return customize(city.hierarchy, shortcuts, weights)

    def build() -> Arrays:
        return customize(city.hierarchy, shortcuts, weights)._asdict()

    key = digest(city.key, source_digest(__name__), shortcuts.tobytes(), weights.tobytes())
    arrays = cached_arrays("customizations", key, build, _CUSTOMIZATIONS_KEPT)
    return Customization(arrays["first"], arrays["hops"].view(_HOP).view(np.recarray))


@inline
def piece_price(streets: Streets, prices: Prices, edge: int, start: float, end: float) -> float:
    """Return the time for a piece of an edge, plus the penalty if any of it is avoided."""
    record = streets.edges[edge]
    seconds = (end - start) * record.factor * prices.pace[record.profile]
    for number in range(record.first_span, record.end_span):
        span = streets.spans[number]
        if prices.avoided[span.timetable] and overlaps(span, start, end):
            metres = min(max(end - start, _LEAST_PENALTY_M), _MOST_PENALTY_M)
            return float(seconds + _CLOSED_S_PER_M * metres)
    return float(seconds)


@inline
def turn_price(prices: Prices, delay: float, ban: int) -> float:
    """Return what `price_turns` gives for one turn."""
    return delay + _BANNED_S if ban >= 0 and prices.avoided[ban] else delay
