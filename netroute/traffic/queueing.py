"""Speed from a queue, after Van Woensel and Vandaele.

A road is a row of segments, each one car long, and each a queue with one server a lane. At
intensity rho (density over jam density) and a mean wait w in service times, the speed is
v_free / (1 + w) and the flow is density times speed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats

# The grid of rho on which speed curves are tabulated.
INTENSITIES = np.linspace(1e-6, 0.999, 2000)
SERVICE_RATES = ("constant", "linear", "exponential")


class Queue(NamedTuple):
    """The queueing model of one road."""

    arrival: float  # The squared coefficient of variation of the time between arrivals.
    service: float  # The squared coefficient of variation of the service time.
    servers: int  # Lanes. Single-server models treat each lane as a separate queue.
    model: str = "whitt"  # A key of MODELS.
    service_rate: str = "constant"  # One of SERVICE_RATES.
    decline: float = 0.0  # How steeply the service rate falls with the intensity.


def _mm1_wait(rho: Floats, queue: Queue) -> Floats:
    return rho / (1 - rho)


def _mg1_wait(rho: Floats, queue: Queue) -> Floats:
    """Compute the M/G/1 wait by the Pollaczek-Khinchine formula."""
    return rho * (1 + queue.service) / (2 * (1 - rho))


def _klb_wait(rho: Floats, queue: Queue) -> Floats:
    """Approximate the GI/G/1 wait, after Krämer and Langenbach-Belz."""
    a, s = queue.arrival, queue.service
    if a <= 1:
        correction = np.exp(-2 * (1 - rho) * (1 - a) ** 2 / (3 * rho * (a + s)))
    else:
        correction = np.exp(-(1 - rho) * (a - 1) / (a + 4 * s))
    return np.asarray((a + s) / 2 * correction * rho / (1 - rho))


def _kingman_wait(rho: Floats, queue: Queue) -> Floats:
    """Approximate the GI/G/m wait by Kingman's formula, extended to m servers."""
    a, s, m = queue[:3]
    return np.asarray((a + s) / 2 * rho ** (np.sqrt(2 * (m + 1)) - 1) / (m * (1 - rho)))


def _whitt_wait(rho: Floats, queue: Queue) -> Floats:
    """Approximate the GI/G/m wait, after Whitt (1993)."""
    variability = (queue.arrival + queue.service) / 2
    markovian = erlang_c(rho, queue.servers) / (queue.servers * (1 - rho))
    return _whitt_correction(rho, queue) * variability * markovian


def erlang_c(rho: Floats, servers: int) -> Floats:
    """Compute the probability of having to wait in an M/M/m queue."""
    blocked = np.ones_like(rho)
    for count in range(1, servers + 1):
        blocked = servers * rho * blocked / (count + servers * rho * blocked)
    return blocked / (1 - rho * (1 - blocked))


def _whitt_correction(rho: Floats, queue: Queue) -> Floats:
    """Compute Whitt's correction factor, phi, for the variability and the number of servers."""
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
    """Compute the mean wait at intensity `rho` by the queue's model, in service times."""
    return MODELS[queue.model](np.maximum(rho, INTENSITIES[0]), queue)


def speed_share(rho: Floats, queue: Queue) -> Floats:
    """Compute v / v_free at intensity `rho`, on the free and the congested branch.

    A service rate that falls with density does not raise rho, because cars arrive from a segment
    that is just as slow.
    """
    rates = {"linear": 1 - queue.decline * rho, "exponential": np.exp(-queue.decline * rho)}
    return np.asarray(rates.get(queue.service_rate, 1.0) / (1 + mean_wait(rho, queue)))


def slowdown(load: Floats, queue: Queue) -> Floats:
    """Compute v_free / v on the free branch, at `load` times capacity. Constant above load 1."""
    return np.asarray(np.interp(load, *_free_branch(queue)))


@lru_cache(maxsize=1000)
def _free_branch(queue: Queue) -> tuple[Floats, Floats]:
    """Tabulate flow over capacity, and v_free / v, from an empty road up to capacity."""
    share = speed_share(INTENSITIES, queue)
    flow = INTENSITIES * share
    free = slice(0, flow.argmax() + 1)
    return flow[free] / flow.max(), 1 / share[free]


def backlog(load: Floats, slot_s: float) -> Floats:
    """Compute the seconds of wait that demand above capacity causes in each slot (last axis)."""
    waits = np.zeros_like(load)
    carried = np.zeros(load.shape[:-1])
    slots = load.shape[-1]
    for slot in range(2 * slots):  # Two days, so that the evening's queue carries past midnight.
        left = np.maximum(0, carried + (load[..., slot % slots] - 1) * slot_s)
        waits[..., slot % slots] = (carried + left) / 2
        carried = left
    return waits
