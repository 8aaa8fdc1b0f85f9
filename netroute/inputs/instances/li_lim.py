"""Li and Lim's text format, for pickup and delivery in pairs."""

import numpy as np

from netroute.inputs.instances.instance import Instance, InstanceRules, InstanceVehicle, euclidean


def is_li_lim(text: str) -> bool:
    return [len(line.split()) for line in text.strip().splitlines()[:2]] == [3, 9]


def parse_li_lim(text: str, name: str, rounding: str) -> Instance:
    """The first row has the vehicles, the capacity and a speed, which the literature ignores.

    Each place has its number, x, y, load, window, service time, its pickup and its delivery.
    """
    (vehicles, capacity, _), *rows = (line.split() for line in text.splitlines() if line.strip())
    if any(len(row) != 9 for row in rows):
        raise ValueError("not every place has 9 numbers")
    table, places = np.array(rows, np.float64), np.arange(len(rows))
    load, partner = table[:, 3], (table[:, 7] + table[:, 8]).astype(np.int64)
    if not np.array_equal(table[:, 0], places):
        raise ValueError("its places are not numbered 0, 1, 2, ...")
    is_paired = (partner[partner] == places) & (load + load[partner] == 0) & (partner > 0)
    if len(
        faulty := np.flatnonzero(~(is_paired & (load != 0) & ((load < 0) == (table[:, 7] > 0)))[1:])
    ):
        raise ValueError(f"place {faulty[0] + 1} and its partner do not match")
    nothing, fleet = (
        np.zeros(len(rows)),
        [InstanceVehicle(float(capacity))] * min(int(vehicles), len(rows)),
    )
    return Instance(
        name,
        demand=nothing,
        service=table[:, 6],
        windows=table[:, 4:6],
        capacity=float(capacity),
        vehicles=int(vehicles),
        travel=euclidean(table[:, 1:3], rounding),
        rules=InstanceRules(1, fleet, load, np.where(places > 0, partner, -1), nothing, nothing),
    )
