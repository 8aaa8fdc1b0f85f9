"""Rows of an order sheet that are not one delivery: totals, pickups, and shipments."""

import math
import re
from contextlib import suppress
from typing import Any

from netroute.common.errors import InputError, warn
from netroute.inputs.address_columns import address_columns
from netroute.inputs.cells import number_of, text_of
from netroute.inputs.order_sheets.codes import stop_kind_of
from netroute.inputs.order_sheets.words import plain
from netroute.inputs.positions import degrees_of
from netroute.inputs.stop_columns import STOP_COLUMNS
from netroute.inputs.table import Table

_TOTAL = re.compile(
    r"(grand |sub-?|sous-|zwischen|end)?(total[es]?|sum(me|a)?|somm?[ae]|gesamt(summe|ergebnis)?)"
)
# What a shipment's pickup does not take over from its delivery.
_OF_THE_DELIVERY = [column.name for column in STOP_COLUMNS if column.is_of_delivery]


def drop_totals(table: Table) -> None:
    """Remove the rows that sum up the others, with a warning."""
    parts = address_columns(table.columns)
    addresses = [table.columns[own] for own in parts.get("address", []) + parts.get("street", [])]
    if "lat" not in table.columns and not addresses:
        return
    totals = [index for index in range(len(table.rows)) if _is_total(table, index, addresses)]
    for index in totals:
        warn(f"{table.label}, row {table.rows[index]}: skipped, as it holds totals.")
    if totals:
        table.take_rows([index for index in range(len(table.rows)) if index not in totals])


def _is_total(table: Table, index: int, addresses: list[list[Any]]) -> bool:
    """Tell a row of totals by its label and its lack of a place, as a shop may be "Total"."""
    lats = table.columns.get("lat", [])
    is_last = index == len(lats) - 1 and index > 1
    with suppress(InputError):
        lat = degrees_of(lats[index], "lat") if lats else None
        if is_last and lat and math.isclose(lat, sum(number_of(c) or 0 for c in lats[:-1])):
            return abs(lat) > 90 or _has_total_label(table, index)
        if lat is not None and abs(lat) <= 90:
            return False
    has_address = any(_is_address(cells[index]) for cells in addresses)
    return not has_address and _has_total_label(table, index)


def _is_address(cell: Any) -> bool:
    """Tell an address from what a row of totals has in its place: nothing, a count or its label."""
    return any(map(str.isalpha, text_of(cell))) and not _is_total_label(cell)


def _has_total_label(table: Table, index: int) -> bool:
    return any(_is_total_label(cells[index]) for cells in table.columns.values())


def _is_total_label(cell: Any) -> bool:
    return bool(_TOTAL.fullmatch(plain(text_of(cell)).rstrip(": ")))


def turn_round_pickups(table: Table, demands: list[str]) -> None:
    """Move the loads of the rows whose type is pickup from `demands` to the pickup columns."""
    kinds = table.columns.get("type", [])
    for index in (k for k, cell in enumerate(kinds) if stop_kind_of(cell) == "pickup"):
        kinds[index] = "stop"
        for name in demands:
            delivered, collected = table.columns[name], _pickup_column(table, name)
            if text_of(collected[index]) in ("", "0"):
                delivered[index], collected[index] = "", delivered[index]


def _pickup_column(table: Table, demand: str) -> list[Any]:
    """Return the pickup column in the unit of a demand column, which is added if missing."""
    return table.columns.setdefault(demand.replace("demand", "pickup", 1), [""] * len(table.rows))


def split_shipments(table: Table, pickups: dict[str, list[Any]], demands: list[str]) -> None:
    """Make a pair of each row with a position in `pickups`, the columns of where it is collected.

    The new row is named "<id> pickup", and takes over what `pickups` does not say but the times.
    """
    count = len(table.rows)
    table.columns.setdefault("id", [str(number) for number in range(1, count + 1)])
    for name in ("pair", *pickups):
        table.columns.setdefault(name, [""] * count)
    for name in demands:
        _pickup_column(table, name)
    is_shipment = [any(text_of(pickups[axis][k]) for axis in ("lat", "lon")) for k in range(count)]
    origins = [k for k in range(count) for _ in range(1 + is_shipment[k])]
    table.take_rows(origins)
    for row in (row for row in range(len(origins) - 1) if origins[row] == origins[row + 1]):
        _make_pickup(
            table, row, {name: cells[origins[row]] for name, cells in pickups.items()}, demands
        )


def _make_pickup(table: Table, row: int, own: dict[str, Any], demands: list[str]) -> None:
    """Turn the first of two equal rows into the pickup of the second."""
    columns = table.columns
    order = text_of(columns["id"][row])
    cells = dict.fromkeys((*_OF_THE_DELIVERY, *demands), "") | own | {"id": f"{order} pickup"}
    for name in demands:
        collected = _pickup_column(table, name)
        collected[row], collected[row + 1] = columns[name][row], ""
    for name in cells.keys() & columns.keys():
        columns[name][row] = cells[name]
    columns["pair"][row] = columns["pair"][row + 1] = order
