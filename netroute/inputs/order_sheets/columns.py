"""Fills the columns that a stop list lacks from the headers that mean them."""

from collections.abc import Collection
from functools import partial
from typing import Any

from netroute.common.clock import format_clock
from netroute.common.errors import InputError
from netroute.inputs.cells import (
    SECONDS_IN,
    amount_of,
    clock_of,
    decimal_mark,
    duration_of,
    spans_text,
    text_of,
)
from netroute.inputs.order_sheets.guesses import (
    Spare,
    guess_load,
    guess_service,
    guess_skills,
    guess_spans,
    guess_window,
    is_plain,
    spare_columns,
    warn_of_guesses,
)
from netroute.inputs.order_sheets.meaning import Meaning, is_clock, meaning_of, unit_of
from netroute.inputs.positions import point_of
from netroute.inputs.stop_columns import DURATION, columns_of
from netroute.inputs.table import Table, header_key

_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours"}
_ENDS = ("earliest", "latest")


class SheetColumns:
    """A table's columns by their meaning, and a record of how each was read.

    A header of our own always wins. The others are copied to our columns, and stay as notes.
    """

    def __init__(self, table: Table, ours: Collection[str]) -> None:
        self.table, self._given = table, list(table.columns)
        self.own = {name for name in table.columns if name in ours}
        self.meanings = {
            name: meaning
            for name, cells in table.columns.items()
            if name not in ours and (meaning := meaning_of(name, cells))
        }
        self.read_as = {table.header_of(name): name for name in table.columns if name in ours}
        latitudes = [
            table.columns[name] for name in ("lat", *self.having("lat")) if name in table.columns
        ]
        self.mark = decimal_mark(latitudes[0] if latitudes else [], table.separator)

    def having(self, *roles: str, at_pickup: bool = False) -> dict[str, Meaning]:
        """Return the columns with one of these roles."""
        return {
            name: meaning
            for name, meaning in self.meanings.items()
            if meaning.role in roles and meaning.at_pickup == at_pickup
        }

    def fill(self) -> None:
        """Add the columns that the table lacks and that its other headers mean."""
        for column in self.own & {*columns_of(DURATION), *_ENDS}:
            self.table.columns[column] = self._in_our_unit(column, column)
        known = len(self.read_as)
        self.table.columns |= self.place_and_times(at_pickup=False, taken=self.own)
        self._fill_loads("demand")
        self._fill_loads("pickup")
        for role in ("priority", "skills", "type"):
            if role not in self.own and (name := self._only(role, self.having(role))):
                self.table.columns[role] = self._take(name, role)
        self._guess_the_rest()
        # A list that is whole in our own headers has always had its stops numbered by row.
        if len(self.read_as) > known:
            labels = {"id": self.having("id") or self.having("order"), "name": self.having("name")}
            for role, candidates in labels.items():
                if role not in self.own and (name := next(iter(candidates), None)):
                    self.table.columns[role] = self._take(name, role)

    def spare(self) -> list[Spare]:
        """Return the user's columns that have not been read."""
        header_of, taken = self.table.header_of, self.read_as
        unread = (
            name for name in self._given if header_of(name) not in taken and name != "geometry"
        )
        return spare_columns(self.table, unread)

    def _guess_the_rest(self) -> None:
        """Fill the windows, the service time, the load and the skills, where they are missing."""
        columns, unsure = self.table.columns, {}

        def take(name: str | None, ours: str) -> None:
            for column in (column for column in self.spare() if column.name == name):
                self.read_as[column.name] = ours
                columns[ours] = self._in_our_unit(column.name, ours)
                unsure.update({} if is_plain(column, ours) else {column.name: ours})

        if "windows" not in columns:
            for end, name in guess_window(self.spare(), self.table).items():
                take(name, end)
        if not columns.keys() & {"windows", *_ENDS}:
            take(guess_spans(self.spare()), "windows")
        if "service" not in columns:
            take(guess_service(self.spare()), "service")
        if not self.has_load and (load := guess_load(self.spare())):
            take(load[0], f"demand_{load[1]}".rstrip("_"))
        if "skills" not in columns:
            take(guess_skills(self.spare()), "skills")
        warn_of_guesses(self.table, unsure)

    @property
    def has_load(self) -> bool:
        return any(ours.partition("_")[0] in ("demand", "pickup") for ours in self.read_as.values())

    def place_and_times(
        self, *, at_pickup: bool, taken: Collection[str] = ()
    ) -> dict[str, list[Any]]:
        """Return the position, windows and service time of the stops, or of their pickups."""
        roles = {"lat", "lon", "service", "windows", *_ENDS} - {*taken}
        if "windows" in taken:
            roles -= {*_ENDS}
        elif {*_ENDS} & {*taken}:
            roles.discard("windows")
        found: dict[str, list[Any]] = {}
        if {"windows", *_ENDS} <= roles and (windows := self._numbered_windows(at_pickup)):
            found["windows"] = windows
            roles -= {"windows", *_ENDS}
        for role in sorted(roles):
            if name := self._only(role, self.having(role, at_pickup=at_pickup)):
                found[role] = self._take(name, role)
        if not {"lat", "lon"} & {*taken, *found}:
            found |= self._split_points(at_pickup)
        return found

    def _only(self, role: str, candidates: Collection[str]) -> str | None:
        """Return the one column that may be `role`, or None. Raises if several may."""
        if len(candidates) > 1:
            raise InputError(
                f"{self.table.label}: {' or '.join(map(repr, candidates))} could be {role}. "
                f'Choose one, as with --column {role}="{next(iter(candidates))}".'
            )
        return next(iter(candidates), None)

    def _take(self, name: str, column: str) -> list[Any]:
        """Return a copy of the cells of `name` for our `column`, and record that."""
        meaning = self.meanings[name]
        of_pickup = meaning.at_pickup and meaning.role != "load"
        self.read_as[name] = f"the pickup's {column}" if of_pickup else column
        return self._in_our_unit(name, column)

    def _in_our_unit(self, name: str, column: str) -> list[Any]:
        """Return a column's cells, converted if its header names another unit of time."""
        header = self.table.header_of(name)
        unit = unit_of(header, column)
        if column in columns_of(DURATION) and unit in ("s", "h"):
            self.read_as[header] += f" in {_UNIT_NAMES[unit]}"
            return self.table.parsed(name, lambda cell: self._minutes(cell, unit))
        if column in _ENDS and unit in ("s", "min"):
            return self.table.parsed(name, lambda cell: self._clock(cell, unit))
        return list(self.table.columns[name])

    def _minutes(self, cell: Any, unit: str) -> float | str:
        if not text_of(cell):
            return ""
        return (duration_of(cell, self.mark, SECONDS_IN[unit]) or 0) * SECONDS_IN[unit] / 60

    def _clock(self, cell: Any, unit: str) -> Any:
        """Convert a count of seconds or minutes from midnight to a time of day."""
        if is_clock(cell) or not text_of(cell):
            return cell
        return format_clock((amount_of(cell, self.mark) or 0) * SECONDS_IN[unit], exact=True)

    def _split_points(self, at_pickup: bool) -> dict[str, list[Any]]:
        """Return lat and lon from a column that holds both, if there is one."""
        candidates = self.having("point", at_pickup=at_pickup)
        if len(candidates) > 1:
            raise InputError(
                f"{self.table.label}: {' or '.join(map(repr, candidates))} could be the position. "
                "Rename the one that is not."
            )
        for name, meaning in candidates.items():
            self._take(name, "lat and lon")
            points = self.table.parsed(name, partial(point_of, first_axis=meaning.unit))
            # A bad cell has its fault already, and should not get another for being empty.
            lats, lons = zip(*(point or ("0", "0") for point in points), strict=True)
            return {"lat": list(lats), "lon": list(lons)}
        return {}

    def _numbered_windows(self, at_pickup: bool) -> list[str]:
        """Join columns such as "Window 1 start" to "Window 2 end" into one of windows, if any."""
        by_number: dict[str, dict[str, list[str]]] = {}
        for name, meaning in self.having("windows", *_ENDS, at_pickup=at_pickup).items():
            by_number.setdefault(meaning.number or "1", {}).setdefault(meaning.role, []).append(
                name
            )
        if len(by_number) < 2:
            return []
        spans = [self._spans(names) for names in by_number.values()]
        return ["; ".join(filter(None, row)) for row in zip(*spans, strict=True)]

    def _spans(self, names: dict[str, list[str]]) -> list[str]:
        """Return one window for each row, from the columns that `names` lists by role."""
        cells = {role: self._take(self._only(role, names[role]) or "", role) for role in names}
        sheet = Table(self.table.label, cells, self.table.rows, faults=self.table.faults)
        if "windows" in cells:
            return sheet.parsed("windows", spans_text)
        starts, ends = (sheet.parsed(role, clock_of) for role in _ENDS)
        return [
            f"{start or '00:00'}-{end or '23:59'}" if start or end else ""
            for start, end in zip(starts, ends, strict=True)
        ]

    def _fill_loads(self, kind: str) -> None:
        """Add a "demand" or a "pickup" column for each load, unless the table has one of ours."""
        if any(name.partition("_")[0] == kind for name in map(header_key, self.own)):
            return
        loads = self.having("load", at_pickup=kind == "pickup")
        is_single = len(loads) == 1
        by_column: dict[str, list[str]] = {}
        for name, meaning in loads.items():
            unit = meaning.unit or meaning.number
            is_plain = not unit or (is_single and unit in ("weight", "volume", meaning.number))
            by_column.setdefault(kind if is_plain else f"{kind}_{unit}", []).append(name)
        for column, names in by_column.items():
            self.table.columns[column] = self._take(self._only(column, names) or "", column)
