"""Speed from a GI/G/m queue, after Van Woensel and Vandaele.

A road is a row of segments, each one car long, and each a queue with one server a lane. At
intensity rho (density over jam density) and a mean wait w in service times, the speed is
v_free / (1 + w) and the flow is density times speed.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats

_INTENSITIES = np.linspace(1e-6, 0.999, 2000)


class Queue(NamedTuple):
    """`arrival` and `service` are the squared coefficients of variation of those times."""

    arrival: float
    service: float
    servers: int


def erlang_c(rho: Floats, servers: int) -> Floats:
    """The chance of having to wait in an M/M/m queue."""
    blocked = np.ones_like(rho)
    for count in range(1, servers + 1):
        blocked = servers * rho * blocked / (count + servers * rho * blocked)
    return blocked / (1 - rho * (1 - blocked))


def whitt_wait(rho: Floats, queue: Queue) -> Floats:
    """The mean wait in service times, by Whitt's (1993) approximation."""
    variability = (queue.arrival + queue.service) / 2
    markovian = erlang_c(rho, queue.servers) / (queue.servers * (1 - rho))
    return _whitt_correction(rho, queue) * variability * markovian


def _whitt_correction(rho: Floats, queue: Queue) -> Floats:
    a, s, m = queue
    gamma = np.minimum(0.24, (1 - rho) * (m - 1) * (np.sqrt(4 + 5 * m) - 2) / (16 * m * rho))
    f1 = 1 + gamma
    f3 = (1 - 4 * gamma) * np.exp(-2 * (1 - rho) / (3 * rho))
    psi = np.minimum(1, (f1 + f3) / 2) ** max(0, 2 - a - s)
    if a >= s:
        return np.asarray((4 * (a - s) * f1 + s * psi) / (4 * a - 3 * s))
    return np.asarray(((s - a) * f3 + (s + 3 * a) * psi) / (2 * (a + s)))


def slowdown(load: Floats, queue: Queue) -> Floats:
    """v_free / v at a flow of `load` times capacity, on the free branch. Constant above 1."""
    return np.asarray(np.interp(load, *_free_branch(queue)))


@cache
def _free_branch(queue: Queue) -> tuple[Floats, Floats]:
    factor = 1 + whitt_wait(_INTENSITIES, queue)
    flow = _INTENSITIES / factor
    free = slice(0, flow.argmax() + 1)
    return flow[free] / flow.max(), factor[free]


def backlog(load: Floats, slot_s: float) -> Floats:
    """Seconds of queue in each slot of the day (the last axis), from demand above capacity."""
    waits = np.zeros_like(load)
    carried = np.zeros(load.shape[:-1])
    slots = load.shape[-1]
    for slot in range(2 * slots):  # The first day brings the evening's queue past midnight.
        left = np.maximum(0, carried + (load[..., slot % slots] - 1) * slot_s)
        waits[..., slot % slots] = (carried + left) / 2
        carried = left
    return waits
