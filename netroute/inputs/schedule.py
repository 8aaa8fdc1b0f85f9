"""Reads a schedule that a dispatcher has edited, or written by hand."""

import datetime
import math
import re
from collections import Counter, defaultdict
from functools import partial
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import pandas as pd

from netroute.common.activities import BREAK, Activity, activities_of
from netroute.common.clock import DAY, parse_clock
from netroute.common.errors import InputError, closest, warn
from netroute.inputs.cells import clock_of, date_of, number_of, text_of
from netroute.inputs.order_sheets.meaning import is_known_header
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.stop_columns import STOP_LAYOUT
from netroute.inputs.stops import stops_of_table
from netroute.inputs.table import Layout, Table

CANCELLED = "cancelled"  # The reason of such a stop's row.
# The columns that describe a visit rather than its stop.
_VISIT_COLUMNS = (
    "sequence",
    "kind",
    "arrival",
    "start",
    "departure",
    "break_start",
    "break_end",
    "reason",
)
# The columns that a plan computes. They are ignored on reading.
_RESULT_COLUMNS = (
    "wait_min",
    "travel_min",
    "distance_km",
    "load",
    "traffic",
    "arrival_p05",
    "arrival_p95",
    "on_time",
    "late_min",
)
_LAYOUT = Layout(
    "schedule",
    {
        **STOP_LAYOUT.spellings,
        "vehicle": ["vehicle_id"],
        **dict.fromkeys((*_VISIT_COLUMNS, *_RESULT_COLUMNS), ()),
    },
    with_units=(*STOP_LAYOUT.with_units, "load"),
    also_knows=is_known_header,  # The columns that were carried through from an order sheet.
)
# The apostrophe that `export.spreadsheet` puts before text that would run as a formula.
_FORMULA_GUARD = re.compile(r"""(^|[;\t\n][ "]*)'(?=[=+\-@\t\r'])""")


class Itinerary(NamedTuple):
    """The stops and times that a plan or a schedule sets for one vehicle. None is unstated."""

    vehicle: str
    activities: list[Activity]
    start: str | None = None  # The id of the depot that it leaves from.
    end: str | None = None  # The id of the depot that it returns to.
    loads_at: float | None = None  # When loading starts, in seconds from midnight.
    leave: float | None = None  # When it leaves the depot.
    loose: tuple[str, ...] = ()  # Further stops, which go where they fit best.


class _Row(NamedTuple):
    """One row of a schedule. Times are seconds from midnight, and None is an empty cell."""

    id: str
    sequence: float | None
    start: float | None
    departure: float | None
    late_min: float | None
    break_starts: list[float]
    break_ends: list[float]


class Schedule:
    """A schedule table: a row for each visit, with at least the vehicle and the stop's id."""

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
                _strip_formula_guard(n): list(map(_strip_formula_guard, c))
                for n, c in table.columns.items()
            }
        for index, kind in enumerate(table.columns.get("kind", [])):
            if text_of(kind) in ("diversion", "breakdown"):  # Points on the road, not stops.
                table.columns["id"][index] = ""

    def stop_list(self) -> pd.DataFrame:
        """Build a stop list from the schedule's columns, taking each id's first row."""
        table = self._table
        if not {"lat", "lon"} <= table.columns.keys():
            raise InputError(f"{table.label} has no lat and lon. Give the stop list with --stops.")
        ids = list(map(text_of, table.columns["id"]))
        first_rows = sorted(
            {name: k for k, name in reversed(list(enumerate(ids))) if name}.values()
        )
        columns = {
            name: [cells[k] for k in first_rows]
            for name, cells in table.columns.items()
            if name not in ("vehicle", *_VISIT_COLUMNS, *_RESULT_COLUMNS)
            and not name.startswith("load_")
        }
        kinds = table.columns.get("kind", table.columns.get("type", [""] * len(ids)))
        columns["type"] = [
            "depot" if text_of(kinds[k]).lower() == "depot" else "" for k in first_rows
        ]
        if "depot" not in columns["type"]:
            raise InputError(f"{table.label} visits no depot. Give the stop list with --stops.")
        stop_table = Table(table.label, columns, [table.rows[k] for k in first_rows])
        return stops_of_table(stop_table, need_positions=True, allows_unplaced=True)

    def read(self, known: pd.DataFrame) -> tuple[list[Itinerary], dict[str, str]]:
        """Return each vehicle's itinerary, and the reasons of the stops listed without a vehicle.

        `known` is the stop list that the ids refer to.
        """
        table, ids = self._table, _IdMatcher(list(known["id"]))
        times = (cell for name in ("start", "departure") for cell in table.columns.get(name, []))
        parse_seconds = partial(
            _parse_seconds, min(filter(None, map(date_of, times)), default=None)
        )
        rows = map(
            _Row,
            table.parsed("id", ids.find),
            table.parsed("sequence", number_of),
            table.parsed("start", parse_seconds),
            table.parsed("departure", parse_seconds),
            table.parsed("late_min", number_of),
            *(
                table.parsed(name, lambda cell: [parse_seconds(own) for own in _several(cell)])
                for name in ("break_start", "break_end")
            ),
        )
        table.raise_faults()
        depots = set(known["id"][known["type"] == "depot"])
        vehicles, reasons = (table.parsed(name, text_of) for name in ("vehicle", "reason"))
        entries = list(zip(vehicles, rows, strict=True))
        unserved = {
            row.id: reason
            for (vehicle, row), reason in zip(entries, reasons, strict=True)
            if row.id and row.id not in depots and reason and not vehicle
        }
        by_vehicle, handed_over = _share_out([own for own in entries if own[0]], depots)
        itineraries = []
        for name, own in by_vehicle.items():
            ordered, loose = self._order_rows(name, own), []
            for row, has_new_number in handed_over.get(name, []):
                earlier = sum((other.sequence or 0) < (row.sequence or 0) for other in ordered)
                if has_new_number:
                    ordered.insert(
                        min(earlier, len(ordered) - _ends_at_depot(ordered, depots)), row
                    )
                else:
                    loose.append(row.id)
            itineraries.append(_build_itinerary(name, ordered, depots)._replace(loose=tuple(loose)))
        return itineraries, unserved

    def _order_rows(self, vehicle: str, rows: list[_Row]) -> list[_Row]:
        """Put a vehicle's rows in driving order, where row order and `sequence` may disagree.

        A dispatcher either moves rows or edits `sequence`. If the start times still rise from row
        to row, the rows were not moved, and `sequence` counts. Other disagreements get a warning.
        """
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


def _share_out(
    entries: list[tuple[str, _Row]], depots: set[str]
) -> tuple[dict[str, list[_Row]], dict[str, list[tuple[_Row, bool]]]]:
    """Return each vehicle's rows, and apart from them the rows of other routes that it was given.

    Such a row still stands among those of its old route. It comes with whether its number is new.
    """
    by_vehicle, handed_over = defaultdict[str, list[_Row]](list), defaultdict(list)
    starts = [k for k, (_, row) in enumerate(entries) if row.sequence == 0]
    for first, end in pairwise([0, *starts, len(entries)]):
        block = entries[first:end]
        votes = Counter(
            name for name, row in block for _ in range(len(block) if row.id in depots else 1)
        )
        owner, last_number = max(votes, key=votes.__getitem__, default=""), -1.0
        for k, (name, row) in enumerate(block):
            later = (own.sequence or 0 for other, own in block[k + 1 :] if other == owner)
            if name == owner or row.id in depots or first not in starts or row.sequence is None:
                by_vehicle[name] += [row] * bool(row.id)
                last_number = row.sequence or 0
            else:
                is_in_line = last_number < row.sequence < next(later, last_number + 2)
                by_vehicle[name] += []
                handed_over[name].append((row, not is_in_line))
                last_number = row.sequence if is_in_line else last_number + 1
    return by_vehicle, handed_over


def _ends_at_depot(rows: list[_Row], depots: set[str]) -> bool:
    return len(rows) > 1 and rows[-1].id in depots


class _IdMatcher:
    """Matches a schedule's ids to those of the stop list."""

    def __init__(self, known: list[str]) -> None:
        self._known = set(known)
        self._padded: dict[str, list[str]] = {}
        for name in filter(str.isdecimal, known):
            self._padded.setdefault(str(int(name)), []).append(name)

    def find(self, cell: Any) -> str:
        """Return the stop id that a cell means, or "" for an empty cell.

        A spreadsheet turns 007 into 7. That is undone where only one id can be meant.
        """
        if not (name := text_of(cell)) or name in self._known:
            return name
        if len(padded := self._padded.get(name, [])) == 1:
            return padded[0]
        hint = f" Did you mean {guess!r}?" if (guess := closest(name, self._known)) else ""
        raise InputError(f"{name!r} is not in the stop list.{hint}")


def _strip_formula_guard(cell: Any) -> Any:
    return _FORMULA_GUARD.sub(r"\1", cell) if isinstance(cell, str) else cell


def _parse_seconds(today: datetime.date | None, cell: Any) -> float | None:
    return parse_clock(clock) if (clock := clock_of(cell, today)) else None


def _several(cell: Any) -> list[Any]:
    """Split a cell that may list several times."""
    parts = re.split(r"[;\n]", cell) if isinstance(cell, str) else [cell]
    return [part for part in parts if text_of(part)]


def _activities_in(row: _Row, depots: set[str]) -> tuple[list[Activity], list[Activity]]:
    """Return the breaks before a row's work, and that work with the breaks after it."""
    before, after = list[Activity](), activities_of([row.id], depots)
    after[0] = after[0]._replace(is_late=bool(row.late_min) and row.id not in depots)
    for start, end in zip_longest(row.break_starts, row.break_ends[: len(row.break_starts)]):
        stated = Activity(BREAK, row.id, start, None if end is None else (end - start) % DAY)
        (after if start >= (row.start or 0) else before).append(stated)
    return before, after


def _build_itinerary(vehicle: str, rows: list[_Row], depots: set[str]) -> Itinerary:
    """Build an itinerary from a vehicle's rows.

    The first and the last depot row are the start and the end wherever they stand, because a row
    that was given to this vehicle may lie above or below them. One between two rows that are
    numbered in line with it is a reload.
    """
    reloads = [
        row
        for before, row, after in zip(rows, rows[1:], rows[2:], strict=False)
        if row.sequence is not None
        and (before.sequence, after.sequence) == (row.sequence - 1, row.sequence + 1)
    ]
    at_depot = [row for row in rows if row.id in depots and row not in reloads]
    # A lone depot row behind the stops is the return.
    first = at_depot[0] if len(at_depot) > 1 or (at_depot and rows[-1] is not at_depot[0]) else None
    last = at_depot[-1] if at_depot and at_depot[-1] is not first else None
    between = [row for row in rows if row is not first and row is not last]
    activities = [own for row in between for part in _activities_in(row, depots) for own in part]
    if last:
        activities += _activities_in(last._replace(start=last.start or math.inf), depots)[0]
    start, end = (row.id if row else None for row in (first, last))
    times = (first.start, first.departure) if first else (None, None)
    return Itinerary(vehicle, activities, start, end, *times)
