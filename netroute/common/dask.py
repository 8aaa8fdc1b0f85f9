"""Computes arcs on a Dask cluster, with one task for the arcs from each stop."""

import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from netroute.common.errors import InputError, warn

try:
    from distributed import Client, WorkerPlugin, get_worker
except ImportError as error:
    raise InputError("A cluster needs Dask: pip install 'dask[distributed]'") from error

_CONNECT_TIMEOUT_S = 10


class _JobPlugin(WorkerPlugin):  # type: ignore[misc]
    """A plugin that sends the job, with its roads, to each worker once, also if it joins later."""

    def __init__(self, job: Callable[[int], Any]) -> None:
        self.job = job


def compute_on_cluster(
    job: Callable[[int], Any], count: int, client: Client | str
) -> Iterator[Any]:
    """Yield the job's result for each number below `count`. `client` may be a scheduler address."""
    name = f"netroute-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        connected = stack.enter_context(_connect(client)) if isinstance(client, str) else client
        if not connected.nthreads():  # An adaptive cluster starts some once it has tasks.
            warn("The Dask scheduler has no workers. Waiting for one: start it with `dask worker`.")
        connected.register_plugin(_JobPlugin(job), name=name)
        stack.callback(connected.unregister_worker_plugin, name)
        futures = deque(connected.map(_run_job, range(count), plugin=name, pure=False))
        stack.callback(lambda: connected.cancel(list(futures)))
        while futures:
            yield futures.popleft().result()  # Letting go of a future frees its worker's memory.


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}.") from error


def _run_job(number: int, plugin: str) -> Any:
    """Run the named plugin's job on a worker."""
    return get_worker().plugins[plugin].job(number)
