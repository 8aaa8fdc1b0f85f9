"""A schedule that a dispatcher has edited, or written from nothing."""

import re
from typing import Any, NamedTuple

import pandas as pd

from netroute.common.clock import parse_clock
from netroute.common.errors import InputError, closest, warn
from netroute.inputs.cells import clock_of, number_of, text_of
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.stops import STOP_LAYOUT, stops_of_table
from netroute.inputs.table import Layout, Table

_OWN = ("sequence", "kind", "arrival", "start", "departure", "break_start", "break_end", "reason")
_RESULTS = (
    "wait_min",
    "travel_min",
    "distance_km",
    "load",
    "traffic",
    "arrival_p05",
    "arrival_p95",
)
_LAYOUT = Layout(
    "schedule",
    {**STOP_LAYOUT.spellings, "vehicle": ["vehicle_id"], **dict.fromkeys((*_OWN, *_RESULTS), ())},
    with_units=(*STOP_LAYOUT.with_units, "load"),
)
# What `export.spreadsheet` puts before text that a spreadsheet would run.
_GUARD = re.compile(r"'(?=[=+\-@\t\r'])")


class Itinerary(NamedTuple):
    """What a plan or a schedule asks of one vehicle."""

    vehicle: str
    stops: list[str]  # With any depot at which it reloads.
    start: str | None = None
    end: str | None = None
    loads_at: float | None = None
    leave: float | None = None
    break_position: int | None = (
        None  # Of the break: 2k - 1 on arriving at the k-th stop, and 2k after it.
    )


class _Row(NamedTuple):
    id: str
    sequence: float | None
    start: float | None
    departure: float | None
    break_start: float | None


class Schedule:
    def __init__(self, source: TableSource) -> None:
        self._table = table = read_table(source, _LAYOUT)
        for name in ("vehicle", "id"):
            if name not in table.columns:
                raise InputError(
                    f"{table.label} has no {name} column. A schedule has a row for each visit, "
                    "in order, with its vehicle and the stop's id."
                )
        if not isinstance(source, pd.DataFrame):
            table.columns = {
                _unguarded(n): list(map(_unguarded, c)) for n, c in table.columns.items()
            }
        for index, kind in enumerate(table.columns.get("kind", [])):
            if text_of(kind) in ("diversion", "breakdown"):  # Points on the road, and no stops.
                table.columns["id"][index] = ""

    def own_stops(self) -> pd.DataFrame:
        """The stop list that the schedule's own columns amount to."""
        table = self._table
        if not {"lat", "lon"} <= table.columns.keys():
            raise InputError(f"{table.label} has no lat and lon. Give the stop list with --stops.")
        ids = list(map(text_of, table.columns["id"]))
        firsts = sorted({name: k for k, name in reversed(list(enumerate(ids))) if name}.values())
        columns = {
            name: [cells[k] for k in firsts]
            for name, cells in table.columns.items()
            if name not in ("vehicle", *_OWN, *_RESULTS) and not name.startswith("load_")
        }
        kinds = table.columns.get("kind", table.columns.get("type", [""] * len(ids)))
        columns["type"] = ["depot" if text_of(kinds[k]).lower() == "depot" else "" for k in firsts]
        if "depot" not in columns["type"]:
            raise InputError(f"{table.label} visits no depot. Give the stop list with --stops.")
        own = Table(table.label, columns, [table.rows[k] for k in firsts])
        return stops_of_table(own, need_positions=True)

    def read(self, known: pd.DataFrame) -> tuple[list[Itinerary], dict[str, str]]:
        """Each vehicle's stops, and the reason for each stop that is listed without a vehicle."""
        table, ids = self._table, _Ids(list(known["id"]))
        rows = map(
            _Row,
            table.parsed("id", ids.find),
            table.parsed("sequence", number_of),
            table.parsed("start", _seconds),
            table.parsed("departure", _seconds),
            table.parsed("break_start", _seconds),
        )
        table.raise_faults()
        depots = set(known["id"][known["type"] == "depot"])
        by_vehicle: dict[str, list[_Row]] = {}
        unserved, reasons = {}, table.parsed("reason", text_of)
        for vehicle, row, reason in zip(table.columns["vehicle"], rows, reasons, strict=True):
            if row.id and text_of(vehicle):
                by_vehicle.setdefault(text_of(vehicle), []).append(row)
            elif row.id and row.id not in depots and reason:
                unserved[row.id] = reason
        ordered = {name: self._in_order(name, own) for name, own in by_vehicle.items()}
        return [_itinerary(name, own, depots) for name, own in ordered.items()], unserved

    def _in_order(self, vehicle: str, rows: list[_Row]) -> list[_Row]:
        """People move rows, or else edit `sequence`. The old times show which they did."""
        numbered = [row for row in rows if row.sequence is not None]
        by_number = sorted(numbered, key=lambda row: row.sequence or 0)
        if by_number == numbered:
            return rows
        starts = [row.start for row in rows if row.start is not None]
        is_clear = len(numbered) == len(rows) == len({row.sequence for row in rows})
        if is_clear and len(starts) > 1 and starts == sorted(starts):
            return by_number
        taken = "sequence numbers" if is_clear and len(starts) < 2 else "rows"
        warn(
            f"{self._table.label}: the rows of {vehicle!r} are not in the order of their sequence "
            f"numbers. The order of the {taken} was taken."
        )
        return rows if taken == "rows" else by_number


class _Ids:
    def __init__(self, known: list[str]) -> None:
        self._known = set(known)
        self._padded: dict[str, list[str]] = {}
        for name in filter(str.isdecimal, known):
            self._padded.setdefault(str(int(name)), []).append(name)

    def find(self, cell: Any) -> str:
        """A spreadsheet turns 007 into 7. That is undone where only one id can be meant."""
        if not (name := text_of(cell)) or name in self._known:
            return name
        if len(padded := self._padded.get(name, [])) == 1:
            return padded[0]
        hint = f" Did you mean {guess!r}?" if (guess := closest(name, self._known)) else ""
        raise InputError(f"{name!r} is not in the stop list.{hint}")


def _unguarded(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and _GUARD.match(cell) else cell


def _seconds(cell: Any) -> float | None:
    return parse_clock(clock) if (clock := clock_of(cell)) else None


def _itinerary(vehicle: str, rows: list[_Row], depots: set[str]) -> Itinerary:
    """A row whose vehicle was changed may lie outside that vehicle's depot rows."""
    at_depot = [row for row in rows if row.id in depots]
    # A lone depot row behind the stops is the return.
    first = at_depot[0] if len(at_depot) > 1 or (at_depot and rows[-1] is not at_depot[0]) else None
    last = at_depot[-1] if at_depot and at_depot[-1] is not first else None
    between = [row for row in rows if row is not first and row is not last]
    break_positions = (
        2 * k - (row.break_start < (row.start or 0))
        for k, row in enumerate(between, start=1)
        if row.break_start is not None
    )
    start, end = (row.id if row else None for row in (first, last))
    times = (first.start, first.departure) if first else (None, None)
    return Itinerary(
        vehicle, [row.id for row in between], start, end, *times, next(break_positions, None)
    )
