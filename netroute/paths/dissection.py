"""Orders the streets of a map by nested dissection, with cuts found by inertial flow.

A cell of junctions is split by a minimum cut between its two ends in one of four directions (Schild
and Sommer 2015). The cut's streets come after all streets of both halves, which are split in turn.
Streets are cut and not junctions, as in Buchhold et al. (2020): then the order suits a graph whose
vertices are the streets' edges, whichever turns join them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, offsets_of, records
from netroute.common.jit import helper, kernel

_DIRECTIONS = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, -1.0]])
_END_SHARE = 0.25  # Of a cell's junctions, at each end. So no half is smaller than this.
_JUNCTIONS_PER_CALL = 50_000  # After splitting cells of so many, the kernel returns for Ctrl-C.
_PROGRESS_FIELDS = [("cells", np.int64), ("unordered", np.int64), ("mark", np.int64)]


class _Dissection(NamedTuple):
    """The graph of junctions, and the state of its dissection.

    Street s has the two sides 2s and 2s + 1, one for each direction of flow.
    """

    first: Ints  # Junction j has the sides `sides[first[j] : first[j + 1]]`.
    sides: Ints
    head: Ints  # By side: the junction that it leads to.
    capacity: Ints  # By side: its street's size. 0 once the street is ordered.
    residual: Ints  # By side: the flow that it can still take.
    lines: Ints  # [direction, position]: each cell is a range of junctions, sorted that way.
    position: Ints  # By junction: its place in the direction that is being tried.
    marks: Ints  # By junction: the number of the last search that reached it.
    reached_by: Ints  # By junction: the side by which that search reached it.
    part: Ints  # By junction: which part of its cell it goes to.
    queue: Ints
    counts: Ints
    cells: Ints  # A stack of the (start, end) of the cells that are left to split.
    order: Ints  # The result, filled from its end.
    progress: Record  # With `_PROGRESS_FIELDS`.


def order_streets(
    ends: Ints, sizes: Ints, points: Floats, report: Callable[[float], None] = lambda _: None
) -> Ints:
    """Return the streets from the least important to the most.

    `ends` has each street's two junctions, `sizes` what it costs to cut each street, and `points`
    the junctions' positions on a plane. `report` takes the share that is done.
    """
    dead_ends = _peel_dead_ends(ends, len(points))
    inner = np.setdiff1d(np.arange(len(ends)), dead_ends)
    junctions, inner_ends = np.unique(ends[inner], return_inverse=True)
    state = _new_dissection(inner_ends.reshape(-1, 2), sizes[inner], points[junctions])
    while state.progress.cells:
        _dissect(state)
        report(1 - state.progress.unordered / len(inner))
    return np.concatenate([dead_ends, inner[state.order]])


def _peel_dead_ends(ends: Ints, junctions: int) -> Ints:
    """List the loops, and then the streets on no cycle from the outside in. They need no cut."""
    is_loop = ends[:, 0] == ends[:, 1]
    peeled, left = [np.flatnonzero(is_loop)], np.flatnonzero(~is_loop)
    while True:
        is_outer = (np.bincount(ends[left].ravel(), minlength=junctions) == 1)[ends[left]].any(1)
        if not is_outer.any():
            return np.concatenate(peeled)
        peeled.append(left[is_outer])
        left = left[~is_outer]


def _new_dissection(ends: Ints, sizes: Ints, points: Floats) -> _Dissection:
    count, tails = len(points), ends.ravel()
    progress = records(1, _PROGRESS_FIELDS)[0]
    progress.cells, progress.unordered = int(count > 0), len(ends)
    cells = np.zeros((count + 1, 2), np.int32)
    cells[0] = 0, count
    arrays = (
        offsets_of(np.bincount(tails, minlength=count)),
        np.argsort(tails, kind="stable"),
        ends[:, ::-1].ravel(),
        np.repeat(sizes, 2),
        np.zeros(len(tails)),
        np.argsort(_DIRECTIONS @ points.T, axis=1, kind="stable"),
        *np.zeros((6, count + 1)),
        cells,
        np.zeros(len(ends)),
    )
    return _Dissection._make([*(np.array(a, np.int32, order="C") for a in arrays), progress])


@kernel
def _dissect(state: _Dissection) -> None:
    """Split cells from the stack for a while."""
    work = 0
    while state.progress.cells and work < _JUNCTIONS_PER_CALL:
        state.progress.cells -= 1
        start, end = state.cells[state.progress.cells, 0], state.cells[state.progress.cells, 1]
        parts = _label_components(state, state.lines[0, start:end])
        if parts == 1:
            _label_halves(state, start, end)
            _order_cut(state, state.lines[0, start:end])
        _split_cell(state, start, end, max(parts, 2))
        work += end - start


@helper
def _label_components(state: _Dissection, cell: Ints) -> int:
    """Give each junction the number of its connected part, and return how many parts there are."""
    state.progress.mark += 1
    mark, parts = state.progress.mark, 0
    for root in cell:
        if state.marks[root] == mark:
            continue
        state.marks[root], state.queue[0], waiting = mark, root, 1
        while waiting:
            waiting -= 1
            junction = state.queue[waiting]
            state.part[junction] = parts
            for side in state.sides[state.first[junction] : state.first[junction + 1]]:
                if state.capacity[side] and state.marks[state.head[side]] != mark:
                    state.marks[state.head[side]], state.queue[waiting] = mark, state.head[side]
                    waiting += 1
        parts += 1
    return parts


@helper
def _label_halves(state: _Dissection, start: int, end: int) -> None:
    """Label the junctions 0 and 1 by the cut that is smallest for the size of its lesser half."""
    best = np.inf
    for direction in range(len(state.lines)):
        line = state.lines[direction, start:end]
        cut, near = _find_minimum_cut(state, line)
        sparsity = cut / min(near, len(line) - near)
        if sparsity < best:
            best = sparsity
            for junction in line:
                state.part[junction] = state.marks[junction] == state.progress.mark


@helper
def _find_minimum_cut(state: _Dissection, line: Ints) -> tuple[int, int]:
    """Send the most flow from the start of the line to its end.

    Returns that flow, and how many junctions lie before the cut. They hold the latest mark.
    """
    for position, junction in enumerate(line):
        state.position[junction] = position
        for side in state.sides[state.first[junction] : state.first[junction + 1]]:
            state.residual[side] = state.capacity[side]
    end_size, flow = max(1, int(_END_SHARE * len(line))), 0
    while True:
        added, reached = _augment(state, line, end_size)
        if not added:
            return flow, reached
        flow += added


@helper
def _augment(state: _Dissection, line: Ints, end_size: int) -> tuple[int, int]:
    """Search breadth first from the line's start, and send flow wherever that meets its end.

    Returns the added flow, and the number of junctions reached.
    """
    state.progress.mark += 1
    mark, reached, added, done = state.progress.mark, end_size, 0, 0
    for k in range(end_size):
        state.queue[k], state.marks[line[k]], state.reached_by[line[k]] = line[k], mark, -1
    while done < reached:
        junction = state.queue[done]
        done += 1
        for side in state.sides[state.first[junction] : state.first[junction + 1]]:
            other = state.head[side]
            if not state.residual[side] or state.marks[other] == mark:
                continue
            if state.position[other] >= len(line) - end_size:
                added += _send_flow(state, side)
            else:
                state.marks[other], state.reached_by[other] = mark, side
                state.queue[reached] = other
                reached += 1
    return added, reached


@helper
def _send_flow(state: _Dissection, last: int) -> int:
    """Send what still fits along the search's path that ends with a side. Returns the amount."""
    amount, side = state.residual[last], last
    while side >= 0 and amount:
        amount, side = min(amount, state.residual[side]), state.reached_by[state.head[side ^ 1]]
    side = last
    while side >= 0 and amount:
        state.residual[side] -= amount
        state.residual[side ^ 1] += amount
        side = state.reached_by[state.head[side ^ 1]]
    return int(amount)


@helper
def _order_cut(state: _Dissection, cell: Ints) -> None:
    """Put the streets between the cell's parts before all ordered so far, and remove them."""
    for junction in cell:
        for side in state.sides[state.first[junction] : state.first[junction + 1]]:
            if state.capacity[side] and state.part[state.head[side]] != state.part[junction]:
                state.capacity[side] = state.capacity[side ^ 1] = 0
                state.progress.unordered -= 1
                state.order[state.progress.unordered] = side >> 1


@helper
def _split_cell(state: _Dissection, start: int, end: int, parts: int) -> None:
    """Sort each of the cell's lines by part, stably, and stack the parts that have streets."""
    counts = state.counts
    for direction in range(len(state.lines)):
        line = state.lines[direction, start:end]
        for part in range(parts + 1):
            counts[part] = 0
        for k, junction in enumerate(line):
            state.queue[k] = junction
            counts[state.part[junction] + 1] += 1
        for part in range(parts):
            counts[part + 1] += counts[part]
        for junction in state.queue[: len(line)]:
            line[counts[state.part[junction]]] = junction
            counts[state.part[junction]] += 1
    begin = 0
    for stop in counts[:parts]:
        if stop - begin > 1:
            state.cells[state.progress.cells, 0] = start + begin
            state.cells[state.progress.cells, 1] = start + stop
            state.progress.cells += 1
        begin = stop
