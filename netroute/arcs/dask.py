"""Computes arcs on a Dask cluster, with one task for the arcs from each stop."""

import uuid
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack

from netroute.arcs.router import Router, SourceArcs
from netroute.common.errors import InputError

try:
    from distributed import Client, WorkerPlugin, get_worker
except ImportError as error:
    raise InputError("A cluster needs Dask: pip install 'dask[distributed]'") from error

_CONNECT_TIMEOUT_S = 10


class _RouterPlugin(WorkerPlugin):  # type: ignore[misc]
    """A plugin that sends the router to each worker once, also if it joins or restarts later."""

    def __init__(self, router: Router) -> None:
        self.router = router


def compute_on_cluster(router: Router, count: int, client: Client | str) -> Iterator[SourceArcs]:
    """Yield the arcs from each of `count` stops, in order. `client` may be a scheduler address."""
    name = f"netroute-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        connected = stack.enter_context(_connect(client)) if isinstance(client, str) else client
        connected.register_plugin(_RouterPlugin(router), name=name)
        stack.callback(connected.unregister_worker_plugin, name)
        futures = deque(connected.map(_arcs_from, range(count), plugin=name, pure=False))
        stack.callback(lambda: connected.cancel(list(futures)))
        while futures:
            yield futures.popleft().result()  # Letting go of a future frees its worker's memory.


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}.") from error


def _arcs_from(source: int, plugin: str) -> SourceArcs:
    """Compute the arcs from one stop on a worker, with the router of the named plugin."""
    router: Router = get_worker().plugins[plugin].router
    return router.arcs_from(source)
