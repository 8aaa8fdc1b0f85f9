"""Splits each order that no vehicle can take into as few parts as will fit."""

import math
from collections.abc import Iterator
from itertools import chain, islice, repeat
from typing import Any

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.common.errors import InputError, without_warnings
from netroute.inputs.fleet import Fleet
from netroute.inputs.stops import stop_frame
from netroute.problem.orders import Day, Order

_MOST_PARTS = 200  # More is probably a mistake of units, which the stop's reason will show.
_CRUMB = 1e-9


def split_orders(stops: pd.DataFrame, fleet: Fleet) -> pd.DataFrame:
    """Return the stop list with a row for each part, in the place of its order."""
    with without_warnings():
        day = Day(stops, fleet)
    parts = {name: _parts_of(day, order) for name, order in day.orders.items()}
    if not any(len(own) > 1 for own in parts.values()):
        return stops
    rows = [own for name in day.rows for own in _rows_of(day, name, parts.get(name, []))]
    if taken := [
        row["id"]
        for row in rows
        if row.get("split_from")
        and row["id"] in day.rows
        and not day.rows[row["id"]].get("split_from")
    ]:
        raise InputError(f"A part of a split order would have the id {taken[0]!r}, which is taken.")
    return stop_frame(pd.DataFrame(rows), need_positions=False)


def _parts_of(day: Day, order: Order) -> list[Floats]:
    """Return each part's amounts, as [delivery or pickup, unit]. The largest vehicles go first."""
    left, parts = np.abs([order.delivery, order.pickup]), []
    is_whole = left == left.round()
    for capacity in islice(_trips_for(day, order, left.max(axis=0)), _MOST_PARTS):
        part = left * min(_share_taken(capacity, left.max(axis=0)), 1)
        in_pieces = is_whole & (capacity >= 1)
        parts.append(
            np.where(in_pieces, np.minimum(np.ceil(part - _CRUMB), np.floor(capacity)), part)
        )
        if (left := (left - parts[-1]).round(9)).max() <= _CRUMB:
            return parts
    return []


def _share_taken(capacity: Floats, amounts: Floats) -> float:
    return float(np.min(capacity[amounts > 0] / amounts[amounts > 0], initial=math.inf))


def _trips_for(day: Day, order: Order, amounts: Floats) -> Iterator[Floats]:
    """Yield the capacity of each trip that the fleet has for an order, then ever the largest."""
    both = [order, day.orders[order.partner]] if order.partner else [order]
    kinds = [
        (np.array(vehicle.capacity), (vehicle.count or _MOST_PARTS) * (vehicle.max_trips or 1))
        for vehicle in day.vehicles
        if all(
            o.skills <= vehicle.skills and o.pin_vehicle in ("", *vehicle.pin_names) for o in both
        )
    ]
    kinds = [kind for kind in kinds if _share_taken(kind[0], amounts) > 0]
    kinds.sort(key=lambda kind: -_share_taken(kind[0], amounts))
    return chain(*(repeat(*kind) for kind in kinds), *(repeat(kind[0]) for kind in kinds[:1]))


def _rows_of(day: Day, name: str, parts: list[Floats]) -> Iterator[dict[str, Any]]:
    row = {column: cell for column, cell in day.rows[name].items() if column != "geometry"}
    if len(parts) < 2:
        yield row
        return
    for number, part in enumerate(parts, start=1):
        own = {"id": f"{name}/{number}", "split_from": name}
        own |= {"pair": f"{row['pair']}/{number}"} if row.get("pair") else {}
        own |= {"skip_cost": row["skip_cost"] / len(parts)} if "skip_cost" in row else {}
        amounts = {
            column + unit: amount
            for column, by_unit in zip(
                ("demand", "pickup"), part[:: -1 if day.orders[name].is_drop else 1], strict=True
            )
            for unit, amount in zip(day.units, by_unit.tolist(), strict=True)
            if column + unit in row
        }
        yield row | own | amounts
