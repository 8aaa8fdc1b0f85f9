"""The arrivals along shortcuts on a grid of leaving times, computed as trees ask for them.

A shortcut's arrivals are composed from those of its two parts, so it is driven once for all
sources. They do not depend on which shortcuts were asked for before. The last piece of road to each
side of a place counts as a further shortcut.

The arrivals ignore closures, as interpolating would smear those out. Instead a shortcut knows its
`closure`, and one with several is driven part by part.

A `state` holds a path's sums, and then its clocks in steps of the grid. So does a shortcut's row.
"""

import threading
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records, sparse_room
from netroute.common.jit import helper, inline, kernel
from netroute.paths.customization import Customization, middle_of
from netroute.paths.hierarchy import Hierarchy
from netroute.routing.graph.driving import BLOCKED_S, Streets, drive_step, meets_closure
from netroute.routing.graph.turns import Turns
from netroute.routing.queries.steps import set_step, set_turn_step
from netroute.routing.sweeps.composition import Positions, compose, padded

# What adds up along a path. Citywide delays come together, so their deviations add up. Local delays
# are independent, so their variances do. The seconds are those at a metric's mean paces, and
# `CLOSABLE_S` is their part on roads that have closed hours.
SUMS = 5
METRES, SECONDS, CLOSABLE_S, CITYWIDE_SD, LOCAL_VARIANCE = range(SUMS)

LAST_PIECE = 2**31 - 1  # In place of a tail, where the head is the number of a side.

_OPEN, _MIXED = -1, -2
_HEADER_FIELDS = [
    ("shortcut", np.int64),  # Its `shortcut_key`.
    ("next", np.int32),  # Another row of the same bucket, or 0.
    ("closure", np.int32),  # The timetable by which all of it closes, `_OPEN` or `_MIXED`.
    ("first", np.int32),  # If mixed: the rows of its parts, or 0 for a link.
    ("second", np.int32),
    ("links", np.int32),  # How many were driven for it that no other row holds.
]
_GRID_FIELDS = [("start", float), ("step", float), ("rows", np.int64)]
_BUCKETS = 1 << 17  # Of the hash table. A power of two.
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio.
_INITIAL_ROWS = 1 << 15
_LINKS_WORTH_KEEPING = 12  # A part that took so many links to compute is kept for other shortcuts.


class ShortcutRows(NamedTuple):
    """The shortcuts that have been computed. Row 0 stands for none, and the last are scratch."""

    buckets: Ints  # The first row of each.
    headers: Records
    states: Positions  # By row.
    spread: Floats  # [profile, sum]: what a metre adds, or for the variance, to its root.
    grid: Record


class ShortcutSource(NamedTuple):
    """What shortcuts are computed from, and room to do so."""

    streets: Streets
    graph: Turns
    sides: Records
    hierarchy: Hierarchy
    customization: Customization
    stack: Ints
    steps: Records
    seconds: Floats  # Room for as many clocks as any state has.


class ShortcutTimes:
    """The rows for one customization and one grid, which threads share."""

    def __init__(self, spread: Floats, start: float, step: float, size: int) -> None:
        self.size, self._lock, grid = padded(size), threading.Lock(), records(1, _GRID_FIELDS)[0]
        grid.start, grid.step, grid.rows = start, step, 1
        buckets = sparse_room(_BUCKETS, np.int32)
        self._rows = ShortcutRows(buckets, *self._allocate(_INITIAL_ROWS), spread, grid)

    def look_up(self, shortcuts: Ints, source: ShortcutSource) -> tuple[ShortcutRows, Ints]:
        """Return rows, and which of them holds each shortcut, or 0 for a key of -1.

        Those rows stay valid while other threads add more.
        """
        numbers = np.zeros(len(shortcuts), np.int32)
        with self._lock:
            while not _find_rows(self._rows, shortcuts, source, numbers):
                old, used = self._rows, self._rows.grid.rows
                headers, states = self._allocate(4 * len(old.headers))
                headers[:used], states[:used] = old.headers[:used], old.states[:used]
                self._rows = old._replace(headers=headers, states=states)
            return self._rows, numbers

    def _allocate(self, count: int) -> tuple[Records, Positions]:
        states = sparse_room(count * (SUMS + self.size), np.float32).reshape(count, -1)
        return sparse_room(count, _HEADER_FIELDS), states


@inline
def shortcut_key(tail: int, head: int) -> int:
    return int(np.int64(tail) << 31 | head)


@inline
def _ends_of(shortcut: int) -> tuple[int, int]:
    return shortcut >> 31, shortcut & LAST_PIECE


@inline
def _bucket_of(shortcut: int) -> int:
    return int(np.int64(np.uint64(shortcut) * _HASH_FACTOR >> np.uint64(40)) & (_BUCKETS - 1))


@inline
def _row_of(rows: ShortcutRows, shortcut: int) -> int:
    row = rows.buckets[_bucket_of(shortcut)]
    while row and rows.headers[row].shortcut != shortcut:
        row = rows.headers[row].next
    return int(row)


@kernel
def _find_rows(rows: ShortcutRows, shortcuts: Ints, source: ShortcutSource, numbers: Ints) -> bool:
    """Fill in `numbers`, computing the shortcuts that lack a row. False if there is no room."""
    for k, shortcut in enumerate(shortcuts):
        if shortcut >= 0:
            numbers[k] = _row_of(rows, shortcut) or _compute_row(rows, source, shortcut)
            if not numbers[k]:
                return False
    return True


@helper
def _compute_row(rows: ShortcutRows, source: ShortcutSource, shortcut: int) -> int:
    """Compute a shortcut depth first, and return its new row, or 0 if there is no room.

    The stack holds shortcuts to compute, and under two parts ~ their whole. Each result goes to the
    next scratch row.
    """
    stack, size, scratch = source.stack, 1, len(rows.headers)
    stack[0] = shortcut
    while size:
        size -= 1
        if scratch <= rows.grid.rows + 4:
            return 0
        if stack[size] < 0:
            scratch += 1
            _join_rows(rows, scratch, scratch - 1, ~stack[size])
            continue
        row, (tail, head), middle = _row_of(rows, stack[size]), _ends_of(stack[size]), -1
        if not row and tail != LAST_PIECE:
            middle = middle_of(source.hierarchy, source.customization, tail, head)
        if middle >= 0:
            stack[size], stack[size + 1] = ~stack[size], shortcut_key(middle, head)
            stack[size + 2], size = shortcut_key(tail, middle), size + 3
            continue
        scratch -= 1
        if row:
            _copy_row(rows, row, scratch)
        else:
            _drive_link(rows, scratch, stack[size], source)
    return _keep_row(rows, scratch)


@inline
def _join_rows(rows: ShortcutRows, row: int, later: int, whole: int) -> None:
    """Extend one scratch row's shortcut by that of another, to the shortcut `whole`."""
    header = rows.headers[row]
    if header.closure != rows.headers[later].closure or header.closure == _MIXED:
        header.first, header.second = _keep_row(rows, row), _keep_row(rows, later)
        header.closure = _MIXED
    header.shortcut, header.links = whole, header.links + rows.headers[later].links
    drive_row(rows, later, rows.states[row], rows.states[row])
    if header.links >= _LINKS_WORTH_KEEPING:
        _keep_row(rows, row)


@helper
def _keep_row(rows: ShortcutRows, scratch: int) -> int:
    """Return the lasting row of a scratch row's shortcut, which is made if there is none."""
    header = rows.headers[scratch]
    row, bucket, header.links = _row_of(rows, header.shortcut), _bucket_of(header.shortcut), 0
    if not row:
        row, header.next = rows.grid.rows, rows.buckets[bucket]
        _copy_row(rows, scratch, row)
        rows.buckets[bucket], rows.grid.rows = row, row + 1
    return row


@helper
def _copy_row(rows: ShortcutRows, row: int, to: int) -> None:
    rows.headers[to] = rows.headers[row]
    copy_values(rows.states[row], rows.states[to])


@inline
def copy_values(values: Positions, copy: Positions) -> None:
    for k in range(len(values)):
        copy[k] = values[k]


@inline
def _drive_link(rows: ShortcutRows, row: int, shortcut: int, source: ShortcutSource) -> None:
    """Fill a row with a link, or with the last piece of road to a side."""
    streets, step = source.streets, source.steps[0]
    header, state = rows.headers[row], rows.states[row]
    (tail, head), header.shortcut, header.first = _ends_of(shortcut), shortcut, 0
    if tail == LAST_PIECE:
        side = source.sides[head]
        set_step(step, side.edge, 0.0, side.offset, side.delay, -1)
    else:
        set_turn_step(step, streets, source.graph, tail, head)
    header.closure, header.links, edge = step.ban, 1, streets.edges[step.edge]
    for span in streets.spans[edge.first_span : edge.end_span]:
        if span.timetable != header.closure:
            header.closure = span.timetable if header.closure == _OPEN else _MIXED
    for k in range(len(state)):
        state[k] = max(k - SUMS, 0)
    drive_exactly(rows, streets, source.steps[:1], state, source.seconds, False)


@helper
def drive_exactly(
    rows: ShortcutRows,
    streets: Streets,
    steps: Records,
    state: Positions,
    room: Floats,
    minds_closures: bool,
) -> None:
    """Move a state on by some steps, edge by edge."""
    clocks, start, grid_step = state[SUMS:], rows.grid.start, rows.grid.step
    seconds, per_second = room[: len(clocks)], 1 / grid_step
    for k in range(len(clocks)):
        seconds[k] = start + clocks[k] * grid_step
    for step in steps:
        edge, metres = streets.edges[step.edge], step.end - step.start
        per_metre, weighted = rows.spread[edge.profile], metres * edge.factor
        usual = weighted * per_metre[SECONDS] + step.delay
        state[METRES] += metres
        state[SECONDS] += usual
        state[CLOSABLE_S] += usual * (edge.first_span < edge.end_span)
        state[CITYWIDE_SD] += weighted * per_metre[CITYWIDE_SD]
        state[LOCAL_VARIANCE] += (weighted * per_metre[LOCAL_VARIANCE]) ** 2
        drive_step(streets, step, seconds, minds_closures)
    for k in range(len(clocks)):
        clocks[k] = (seconds[k] - start) * per_second


@inline
def drive_row(rows: ShortcutRows, row: int, before: Positions, after: Positions) -> None:
    """Write the state after a row's shortcut, ignoring closures."""
    own = rows.states[row]
    for k in range(SUMS):
        after[k] = before[k] + own[k]
    compose(own[SUMS:], before[SUMS:], after[SUMS:])


@inline
def ever_closes(rows: ShortcutRows, row: int) -> bool:
    return bool(rows.headers[row].closure != _OPEN)


@helper
def drive_closable(rows: ShortcutRows, row: int, source: ShortcutSource, state: Positions) -> None:
    """Move a state on by a row's shortcut, and block the clocks that meet a closure."""
    stack, clocks, entries, grid = source.stack, state[SUMS:], source.seconds, rows.grid
    stack[0], size = row, 1
    while size:
        size -= 1
        header = rows.headers[stack[size]]
        if header.closure != _MIXED:
            for k in range(len(clocks)):
                entries[k] = grid.start + clocks[k] * grid.step
            drive_row(rows, stack[size], state, state)
            for k in range(len(clocks) if header.closure != _OPEN else 0):
                done, closed = grid.start + clocks[k] * grid.step, source.streets.next_closed
                if done < BLOCKED_S and meets_closure(closed[header.closure], entries[k], done):
                    clocks[k] += BLOCKED_S / grid.step
        elif not header.first:
            tail, head = _ends_of(header.shortcut)
            set_turn_step(source.steps[0], source.streets, source.graph, tail, head)
            drive_exactly(rows, source.streets, source.steps[:1], state, entries, True)
        else:
            stack[size], stack[size + 1] = header.second, header.first
            size += 2
