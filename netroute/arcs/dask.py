"""Spreads the work of each source over a Dask cluster."""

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
    """Brings the roads to each worker once, also to one that joins or restarts later."""

    def __init__(self, router: Router) -> None:
        self.router = router


def compute_on_cluster(router: Router, count: int, client: Client | str) -> Iterator[SourceArcs]:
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
    router: Router = get_worker().plugins[plugin].router
    return router.arcs_from(source)
