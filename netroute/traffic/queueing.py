"""Speed from a queue, after Van Woensel and Vandaele.

A road is a row of segments, each one car long, and each a queue with one server a lane. At
intensity rho (density over jam density) and a mean wait w in service times, the speed is
v_free / (1 + w) and the flow is density times speed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats

INTENSITIES = np.linspace(1e-6, 0.999, 2000)
SERVICE_RATES = ("constant", "linear", "exponential")


class Queue(NamedTuple):
    """`arrival` and `service` are the squared coefficients of variation of those times."""

    arrival: float
    service: float
    servers: int  # The models of one server take each lane for a queue of its own.
    model: str = "whitt"
    service_rate: str = "constant"
    decline: float = 0.0  # How steeply the service rate falls with the intensity.


def _mm1_wait(rho: Floats, queue: Queue) -> Floats:
    return rho / (1 - rho)


def _mg1_wait(rho: Floats, queue: Queue) -> Floats:
    return rho * (1 + queue.service) / (2 * (1 - rho))


def _klb_wait(rho: Floats, queue: Queue) -> Floats:
    """Krämer and Langenbach-Belz's approximation for GI/G/1."""
    a, s = queue.arrival, queue.service
    if a <= 1:
        correction = np.exp(-2 * (1 - rho) * (1 - a) ** 2 / (3 * rho * (a + s)))
    else:
        correction = np.exp(-(1 - rho) * (a - 1) / (a + 4 * s))
    return np.asarray((a + s) / 2 * correction * rho / (1 - rho))


def _kingman_wait(rho: Floats, queue: Queue) -> Floats:
    a, s, m = queue[:3]
    return np.asarray((a + s) / 2 * rho ** (np.sqrt(2 * (m + 1)) - 1) / (m * (1 - rho)))


def _whitt_wait(rho: Floats, queue: Queue) -> Floats:
    """Whitt's (1993) approximation for GI/G/m."""
    variability = (queue.arrival + queue.service) / 2
    markovian = erlang_c(rho, queue.servers) / (queue.servers * (1 - rho))
    return _whitt_correction(rho, queue) * variability * markovian


def erlang_c(rho: Floats, servers: int) -> Floats:
    """The chance of having to wait in an M/M/m queue."""
    blocked = np.ones_like(rho)
    for count in range(1, servers + 1):
        blocked = servers * rho * blocked / (count + servers * rho * blocked)
    return blocked / (1 - rho * (1 - blocked))


def _whitt_correction(rho: Floats, queue: Queue) -> Floats:
    a, s, m = queue[:3]
    gamma = np.minimum(0.24, (1 - rho) * (m - 1) * (np.sqrt(4 + 5 * m) - 2) / (16 * m * rho))
    f1 = 1 + gamma
    f3 = (1 - 4 * gamma) * np.exp(-2 * (1 - rho) / (3 * rho))
    psi = np.minimum(1, (f1 + f3) / 2) ** max(0, 2 - a - s)
    if a >= s:
        return np.asarray((4 * (a - s) * f1 + s * psi) / (4 * a - 3 * s))
    return np.asarray(((s - a) * f3 + (s + 3 * a) * psi) / (2 * (a + s)))


MODELS = {
    "mm1": _mm1_wait,
    "mg1": _mg1_wait,
    "klb": _klb_wait,
    "kingman": _kingman_wait,
    "whitt": _whitt_wait,
}


def mean_wait(rho: Floats, queue: Queue) -> Floats:
    """In service times."""
    return MODELS[queue.model](np.maximum(rho, INTENSITIES[0]), queue)


def speed_share(rho: Floats, queue: Queue) -> Floats:
    """v / v_free, on both branches.

    Where the service rate falls, cars arrive from a segment that is as slow, so rho stays the same.
    """
    rates = {"linear": 1 - queue.decline * rho, "exponential": np.exp(-queue.decline * rho)}
    return np.asarray(rates.get(queue.service_rate, 1.0) / (1 + mean_wait(rho, queue)))


def slowdown(load: Floats, queue: Queue) -> Floats:
    """v_free / v at a flow of `load` times capacity, on the free branch. Constant above 1."""
    return np.asarray(np.interp(load, *_free_branch(queue)))


@lru_cache(maxsize=1000)
def _free_branch(queue: Queue) -> tuple[Floats, Floats]:
    share = speed_share(INTENSITIES, queue)
    flow = INTENSITIES * share
    free = slice(0, flow.argmax() + 1)
    return flow[free] / flow.max(), 1 / share[free]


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
