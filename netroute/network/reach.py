"""Which roads a vehicle can reach, and leave again."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from netroute.common.arrays import Flags, Ints, Records, records
from netroute.network.roads import STATE_FIELDS


def adjacency(pairs: Ints, size: int) -> csr_array:
    """Build the sparse adjacency matrix of `size` vertices from rows of (from, to)."""
    return csr_array((np.ones(len(pairs)), tuple(pairs.astype(np.int32).T)), shape=(size, size))


def reached(pairs: Ints, size: int, starts: Ints) -> Flags:
    """Flag the vertices that can be reached from any of the starts, along rows of (from, to)."""
    from_root = np.column_stack([np.full(len(starts), size), starts])
    graph = adjacency(np.vstack([pairs, from_root]), size + 1)
    found = np.zeros(size + 1, np.bool_)
    found[csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return found[:size]


def classify_states(
    edges: Records, state_edges: Ints, turns: Ints, main: Flags | None = None
) -> Records:
    """Build the records of the states, with their connections to the core (see STATE_FIELDS).

    `main` flags the strongly connected component that holds the core: by default the largest.
    """
    size = len(state_edges)
    public = ~edges.local[state_edges]
    public_turns = turns[public[turns].all(axis=1)]
    lengths = edges.length[state_edges]
    if main is None:
        main = np.isin(np.arange(size), _largest_strong_component(turns, lengths))
    public_core = _largest_strong_component(public_turns[main[public_turns].all(axis=1)], lengths)
    # A factory or a campus may have no cycle of public roads. Then the core includes local roads.
    core = public_core if len(public_core) else np.flatnonzero(main)
    states = records(size, STATE_FIELDS)
    states.edge = state_edges
    states.from_core = reached(turns, size, core)
    states.to_core = reached(turns[:, ::-1], size, core)
    states.public_from_core = public & reached(public_turns, size, public_core)
    states.public_to_core = public & reached(public_turns[:, ::-1], size, public_core)
    return states


def strong_components(turns: Ints, size: int) -> Ints:
    """Number each state's strongly connected component. A state on no cycle gets -1."""
    _, component = csgraph.connected_components(adjacency(turns, size), connection="strong")
    inner = turns[component[turns[:, 0]] == component[turns[:, 1]]]
    return np.where(np.isin(component, component[inner[:, 0]]), component, -1)


def _largest_strong_component(turns: Ints, lengths: Records) -> Ints:
    """Find the states of the strongly connected component with the most road. Empty if acyclic."""
    component = strong_components(turns, len(lengths))
    cyclic = np.flatnonzero(component >= 0)
    largest = np.bincount(component[cyclic], lengths[cyclic], 1).argmax()
    return np.asarray(cyclic[component[cyclic] == largest])
