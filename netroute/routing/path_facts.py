"""What can be told of a path from its steps: length, line, deviations, progress and delays."""

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, offsets_of
from netroute.network.roads import Roads
from netroute.routing.queries.places import share_of_start_stop
from netroute.routing.road_model import RoadModel
from netroute.routing.router import Traversal
from netroute.traffic.days import own_variance
from netroute.traffic.demand import SLOT_S, SLOTS
from netroute.traffic.parameters import Delays
from netroute.traffic.speeds import FLOW, Speeds

_PROGRESS_S = 30.0  # The step at which the progress along a leg is recorded.
_TURN_ROUND, _START_STOP = map(Delays._fields.index, ("turn_round_s", "start_stop_s"))


def metres_of(steps: Records) -> Floats:
    """Return the length of each step."""
    return np.asarray(steps["end"] - steps["start"])


def length_of(steps: Records) -> float:
    return float(metres_of(steps).sum())


def measured_length_of(speeds: Speeds, steps: Records) -> float:
    """Return the metres on edges whose speed or flow was measured."""
    return float(metres_of(steps) @ (speeds.source[speeds.profile[steps["edge"]]] >= FLOW))


def deviations_of(model: RoadModel, steps: Records, traversal: Traversal) -> tuple[float, float]:
    """Return a leg's citywide and local standard deviation, with each edge in its slot."""
    lengths, cells = _lengths_and_cells(model.speeds, steps, traversal)
    local_sd = lengths * model.speeds.local_sd[cells]
    own = own_variance(model.variation, traversal.arrival - traversal.departure)
    citywide_sd = lengths @ model.speeds.citywide_sd[cells]
    return float(citywide_sd), float(np.sqrt(local_sd @ local_sd + own))


def progress_of(speeds: Speeds, steps: Records, traversal: Traversal) -> Floats:
    """Return rows of (seconds since leaving, metres driven), about every half minute."""
    lengths, cells = _lengths_and_cells(speeds, steps, traversal)
    seconds = np.cumsum(np.append(0, steps["delay"] + lengths * speeds.mean[cells]))
    seconds *= (traversal.arrival - traversal.departure) / (seconds[-1] or 1)
    firsts = np.flatnonzero(np.diff(seconds[:-1] // _PROGRESS_S, prepend=-1))
    kept = np.append(firsts if len(firsts) else 0, -1)
    return np.column_stack([seconds[kept], np.cumsum(np.append(0, metres_of(steps)))[kept]])


def _lengths_and_cells(
    speeds: Speeds, steps: Records, traversal: Traversal
) -> tuple[Floats, tuple[Ints, Ints]]:
    """Return each step's length times its edge's factor, and its profile and about its slot."""
    edges = steps["edge"]
    lengths = metres_of(steps) * speeds.factor[edges]
    along = np.cumsum(lengths)
    times = np.interp(along, (0, lengths.sum()), (traversal.departure, traversal.arrival))
    return lengths, (speeds.profile[edges], (times // SLOT_S).astype(int) % SLOTS)


def geometry_of(roads: Roads, steps: Records, ends: Floats) -> Floats:
    """Return a path's (lon, lat) points: its two snap points `ends`, and every OSM node between."""
    edges, starts, stops = (steps[name][1:] for name in ("edge", "start", "end"))
    parts = [ends]
    if len(edges):
        parts.append(roads.shape_between(edges[0], starts[0], stops[0])[1:])
    if len(edges) > 1:
        parts.append(roads.packed_shapes(edges[1:-1])[1])
        parts.append(roads.shape_between(edges[-1], 0.0, stops[-1])[1:])
    points = np.vstack([parts[0][0], *parts[1:], parts[0][1]]).round(7)
    distinct = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
    return distinct if len(distinct) > 1 else points[[0, -1]]


def count_delays(
    model: RoadModel, paths: list[Records], origins: Records, destinations: Records
) -> Floats:
    """Count how often each path, between its two snaps, meets each of the `Delays`."""
    sizes = np.array([len(steps) for steps in paths])
    edges, first = np.concatenate([steps["edge"] for steps in paths]), offsets_of(sizes)
    path, driven = np.repeat(np.arange(len(paths)), sizes), np.flatnonzero(sizes)
    # No turn follows the step of setting off, or the last step.
    turning = np.setdiff1d(np.arange(len(edges)), [first[driven], first[driven + 1] - 1])
    by_turn = model.turn_counter.count(edges[turning], edges[turning + 1])
    counts = np.zeros((len(paths), len(Delays._fields)))
    np.add.at(counts, path[turning], by_turn)
    ends = (origins[driven], first[driven]), (destinations[driven], first[driven + 1] - 1)
    for snaps, step in ends:
        counts[driven, _START_STOP] += share_of_start_stop(snaps)
        counts[driven, _TURN_ROUND] += edges[step] != snaps.edge
    return counts
