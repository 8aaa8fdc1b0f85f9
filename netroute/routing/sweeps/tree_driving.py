"""Drives down trees of shortcuts, for many leaving times at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Ints, Records
from netroute.common.jit import inline, kernel
from netroute.routing.graph.driving import BLOCKED_S
from netroute.routing.queries.seeds import Query, grow_seeds
from netroute.routing.queries.steps import set_last_step, write_way_out
from netroute.routing.sweeps.composition import Positions
from netroute.routing.sweeps.shortcut_times import (
    SUMS,
    ShortcutRows,
    ShortcutSource,
    copy_values,
    drive_closable,
    drive_exactly,
    drive_row,
    ever_closes,
)
from netroute.routing.sweeps.trees import Forest

_SOONER_S = 0.05  # A path replaces another only if it is quicker by more than rounding.


class Samples(NamedTuple):
    """Where the paths of one choice leave their results."""

    choice: int
    start: Positions  # The state at the source: no sums yet, and the leaving times.
    runs: Ints  # Rows of (first clock, its column, count): clocks that fill consecutive columns.
    travel: NDArray[np.float32]  # [source, target, column]: the least seconds so far, or inf.
    chosen: NDArray[np.uint8]  # Likewise: the choice that takes them.
    sums: NDArray[np.float32]  # [source, target, sum]
    minds_closures: bool
    is_interpolated: bool  # Whether the times between the samples will be read off them.


@kernel
def drive_forest(
    query: Query,
    sources: Ints,
    forest: Forest,
    row_of: Ints,
    rows: ShortcutRows,
    parts: ShortcutSource,
    out: Samples,
    states: Positions,
) -> None:
    """Drive each tree. `row_of` has each node's row, and `states` room for each depth."""
    copy_values(out.start, states[0])
    for source, place in enumerate(sources):
        grow_seeds(query, place)
        for number in range(forest.first[source], forest.first[source + 1]):
            node, row = forest.nodes[number], row_of[number]
            before, after = states[node.depth - 1], states[node.depth]
            if not row:
                copy_values(before, after)
                steps = parts.steps[: _write_node(query, node, parts.steps)]
                drive_exactly(rows, parts.streets, steps, after, parts.seconds, out.minds_closures)
            elif out.minds_closures and ever_closes(rows, row):
                copy_values(before, after)
                drive_closable(rows, row, parts, after)
            else:
                drive_row(rows, row, before, after)
            if node.target >= 0:
                _deliver(out, source, node.target, after, rows.grid.step)


@inline
def _write_node(query: Query, node: Records, steps: Records) -> int:
    """Write the steps of a node that is no shortcut, and return how many there are."""
    count = write_way_out(query.streets, query.seeds, node.seed, steps)
    if node.target < 0 or node.side < 0:
        return count
    set_last_step(steps[count], query, node.seed, node.side)
    return count + 1


@kernel
def drive_found_paths(
    rows: ShortcutRows,
    parts: ShortcutSource,
    found: Records,
    source: int,
    targets: Ints,
    out: Samples,
    state: Positions,
) -> None:
    """Replace the results for some targets by those of the paths that branch and bound found."""
    for number, result in enumerate(found):
        if result.first_step < result.end_step:
            copy_values(out.start, state)
            steps = parts.steps[result.first_step : result.end_step]
            drive_exactly(rows, parts.streets, steps, state, parts.seconds, out.minds_closures)
            for run in out.runs:
                for column in range(run[1], run[1] + run[2]):
                    out.travel[source, targets[number], column] = np.inf
            _deliver(out, source, targets[number], state, rows.grid.step)


@inline
def _deliver(out: Samples, source: int, target: int, state: Positions, step: float) -> None:
    """Keep a target's sums, and its times where they are the least so far.

    A path that is about to close yields to one that is not. Otherwise the arc would rise evenly
    from this path's time to the detour's, and promise too early an arrival.
    """
    copy_values(state[:SUMS], out.sums[source, target])
    per_step, blocked = np.float32(step), np.float32(BLOCKED_S / step / 2)
    choice = np.uint8(out.choice)
    for run in out.runs:
        first, columns = SUMS + run[0], slice(run[1], run[1] + run[2])
        travel, chosen = out.travel[source, target, columns], out.chosen[source, target, columns]
        leaving, clocks = out.start[first:], state[first:]
        later = state[first + out.is_interpolated :]
        for k in range(len(travel)):
            seconds, known = (clocks[k] - leaving[k]) * per_step, travel[k]
            is_open = (clocks[k] < blocked) & ((later[k] < blocked) | (known == np.float32(np.inf)))
            is_best = is_open & (seconds + np.float32(_SOONER_S) < known)
            travel[k] = seconds if is_best else known
            chosen[k] = choice if is_best else chosen[k]
