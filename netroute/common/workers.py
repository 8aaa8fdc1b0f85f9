"""Runs a job in parts, on threads or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from netroute.common.arrays import Ints

if TYPE_CHECKING:
    import distributed

Result = TypeVar("Result")


class Workers(NamedTuple):
    """Who does the work: a Dask client or scheduler if there is one, and else threads."""

    threads: int | None = None  # None is one for each core.
    client: "distributed.Client | str | None" = None

    def map(
        self, job: Callable[[int], Result], count: int, *, ahead: int | None = None
    ) -> Generator[Result, None, None]:
        """Yield the job's result for each number below `count`, in order.

        With `ahead`, threads work on only so many numbers beyond the one that was last taken.
        """
        if self.client is not None:
            from netroute.common.dask import compute_on_cluster

            yield from compute_on_cluster(job, count, self.client)
            return
        pool = ThreadPoolExecutor(self.threads or os.cpu_count())
        try:
            # Each task runs in a copy of our context, so that it can announce that it is compiling.
            submitted = (pool.submit(copy_context().run, job, k) for k in range(count))
            tasks = deque(islice(submitted, ahead))
            while tasks:
                tasks.extend(islice(submitted, 1))
                yield tasks.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def map_blocks(
        self, job: Callable[[Ints], list[Result]], blocks: list[Ints]
    ) -> Generator[tuple[int, Result], None, None]:
        """Yield each number of the blocks with its result, from a job that takes a block."""
        with closing(self.map(partial(_run_block, job, blocks), len(blocks))) as lists:
            yield from zip(chain(*blocks), chain.from_iterable(lists), strict=True)


def _run_block(
    job: Callable[[Ints], list[Result]], blocks: list[Ints], number: int
) -> list[Result]:
    return job(blocks[number])
