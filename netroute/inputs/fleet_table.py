"""The fleet table."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from netroute.common.clock import HOUR
from netroute.common.errors import InputError, check_choice
from netroute.inputs.cells import amount_of, clock_of, decimal_mark, duration_of, text_of, words_of
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.table import Layout, Table, header_key

# The id of a row that holds totals or a ruled line.
_NO_VEHICLE = re.compile(r"(grand )?(totals?|sum):?|[-=`_ ]+", re.IGNORECASE)
FLEET_LAYOUT = Layout(
    "fleet table",
    {
        "id": ["vehicle", "vehicle_id"],
        "count": [],
        "capacity": [],
        "start": ["start_depot"],
        "end": ["end_depot"],
        "earliest": ["shift_start"],
        "latest": ["shift_end"],
        "max_hours": [],
        "max_km": [],
        "max_stops": [],
        "max_trips": [],
        "reload_minutes": ["reload_min"],
        "break_minutes": ["break_min"],
        "break_earliest": [],
        "break_latest": [],
        "skills": ["skill"],
        "fixed_cost": [],
        "hourly_cost": [],
        "driving_cost": [],
        "km_cost": [],
        "height_m": [],
        "width_m": [],
        "length_m": [],
        "weight_t": [],
        "avoid": [],
        "max_kph": ["max_km_h", "max_kmh"],
    },
    with_units=("capacity",),
    most_rows=10_000,
    uses_all=True,
)
AVOIDABLE = ("tolls", "ferries", "motorways", "unpaved")
_SINGULARS = {"toll": "tolls", "ferry": "ferries", "motorway": "motorways"}
_CLOCKS = ("earliest", "latest", "break_earliest", "break_latest")
_COSTS = ("fixed_cost", "hourly_cost", "driving_cost", "km_cost")
# By column: (low, high, unit). A number outside the range is probably in another unit.
_PLAUSIBLE = {
    "max_km": (0, 1e5, "kilometres"),
    "height_m": (0, 10, "metres"),
    "width_m": (0, 10, "metres"),
    "length_m": (0, 60, "metres"),
    "weight_t": (0, 250, "tonnes"),
    "max_kph": (1, 500, "km/h"),
}


class Profile(NamedTuple):
    """The attributes of a vehicle that decide its roads and speeds. None sets no limit."""

    height_m: float | None = None
    weight_t: float | None = None
    max_kph: float | None = None
    width_m: float | None = None
    length_m: float | None = None
    avoid: str = ""  # Any of `AVOIDABLE`, in that order, as in "tolls; ferries".


@dataclass(frozen=True, kw_only=True)
class FleetRow:
    """One kind of vehicle, with the fleet table's columns and units (see docs/inputs.md).

    None and "" stand for empty cells.
    """

    id: str
    count: int | None = 1  # None is unlimited.
    capacities: dict[str, float] = field(default_factory=dict)  # By column; infinite if empty.
    start: str = ""
    end: str = ""
    earliest: str = ""
    latest: str = ""
    max_hours: float | None = None
    max_km: float | None = None
    max_stops: int | None = None
    max_trips: int | None = None
    reload_minutes: float | None = None
    break_minutes: float | None = None
    break_earliest: str = ""
    break_latest: str = ""
    skills: str = ""
    fixed_cost: float | None = None
    hourly_cost: float | None = None
    driving_cost: float | None = None
    km_cost: float | None = None
    height_m: float | None = None
    weight_t: float | None = None
    max_kph: float | None = None
    width_m: float | None = None
    length_m: float | None = None
    avoid: str = ""
    origin: str = field(default="The fleet", compare=False)  # File and row, for messages.

    @property
    def profile(self) -> Profile:
        return Profile(*(getattr(self, name) for name in Profile._fields))

    def as_cells(self) -> dict[str, Any]:
        """Convert the row back to the cells of a fleet table, by column."""
        cells = {k: v for k, v in asdict(self).items() if k not in ("capacities", "origin")}
        return cells | {k: v if v < float("inf") else None for k, v in self.capacities.items()}


def read_fleet_rows(source: TableSource, headers: Mapping[str, str]) -> tuple[FleetRow, ...]:
    """Read and check a fleet table. `headers` has the user's header for some of our columns."""
    table = read_table(source, FLEET_LAYOUT.with_headers(headers))
    table.require([], headers)
    if not any(map(FLEET_LAYOUT.knows, table.columns)) or not table.rows:
        raise InputError(
            f"{table.label} lists no vehicles. Give a row for each kind, under headers such as "
            "id, count and capacity."
        )
    mark = decimal_mark(chain(*table.columns.values()), table.separator)
    columns = _parse_text_columns(table) | _parse_number_columns(table, mark)
    capacities = _parse_capacities(table, mark)
    table.raise_faults()
    rows = [
        FleetRow(
            **{name: column[index] for name, column in columns.items()},
            capacities={name: column[index] for name, column in capacities.items()},
            origin=f"{table.label}, row {number}",
        )
        for index, number in enumerate(table.rows)
    ]
    _check_rows(table, rows)
    return tuple(rows)


def _parse_text_columns(table: Table) -> dict[str, list[Any]]:
    numbered = [f"vehicle{number}" for number in range(1, len(table.rows) + 1)]
    return {
        "id": table.ids() if "id" in table.columns else numbered,
        "start": table.parsed("start", text_of),
        "end": table.parsed("end", text_of),
        "skills": table.parsed("skills", lambda cell: "; ".join(words_of(cell))),
        "avoid": table.parsed("avoid", _parse_avoid),
        **{name: table.parsed(name, clock_of) for name in _CLOCKS},
    }


def _parse_avoid(cell: Any) -> str:
    words = {_SINGULARS.get(word, word) for word in " ".join(words_of(cell)).lower().split()}
    for word in sorted(words):
        check_choice("entries", word, AVOIDABLE)
    return "; ".join(word for word in AVOIDABLE if word in words)


def _parse_number_columns(table: Table, mark: str) -> dict[str, list[Any]]:
    def amounts(name: str) -> list[float | None]:
        return table.parsed(name, lambda cell: _check_plausible(name, amount_of(cell, mark)))

    return {
        "count": table.parsed("count", lambda cell: _check_count(amount_of(cell, mark))),
        "max_hours": table.parsed("max_hours", lambda cell: _parse_max_hours(cell, mark)),
        **{
            name: table.parsed(name, lambda cell: duration_of(cell, mark, 60))
            for name in ("break_minutes", "reload_minutes")
        },
        **{
            name: table.parsed(name, lambda cell: _check_limit(amount_of(cell, mark)))
            for name in ("max_stops", "max_trips")
        },
        **{name: amounts(name) for name in (*_COSTS, *_PLAUSIBLE)},
    }


def _parse_capacities(table: Table, mark: str) -> dict[str, list[Any]]:
    """Parse the columns `capacity` and `capacity_<unit>`. An empty cell is unlimited."""

    def capacity(cell: Any) -> float:
        amount = amount_of(cell, mark)
        return float("inf") if amount is None else amount

    headers = [name for name in table.columns if header_key(name).partition("_")[0] == "capacity"]
    for header in headers:
        table.rename(header, header_key(header))
    return {name: table.parsed(name, capacity) for name in map(header_key, headers)}


def _check_count(amount: float | None) -> int:
    """Return a row's number of vehicles, which must be whole. An empty cell means 1."""
    if amount is not None and not amount.is_integer():
        raise InputError(f"{amount:g} is not a whole number.")
    return 1 if amount is None else int(amount)


def _check_limit(amount: float | None) -> int | None:
    if amount == 0:
        raise InputError("0 lets the vehicle do nothing. Give at least 1, or leave the cell empty.")
    return None if amount is None else _check_count(amount)


def _parse_max_hours(cell: Any, mark: str) -> float | None:
    hours = duration_of(cell, mark, HOUR)
    if hours == 0:
        raise InputError("0 lets nobody work. Leave the cell empty for no limit.")
    return hours


def _check_plausible(name: str, amount: float | None) -> float | None:
    """Return the amount, or raise if it is outside its column's plausible range."""
    if amount is not None and name in _PLAUSIBLE:
        low, high, unit = _PLAUSIBLE[name]
        if not low < amount <= high:
            raise InputError(f"{amount:g} cannot be right. Give {unit}, or leave the cell empty.")
    return amount


def _check_rows(table: Table, rows: list[FleetRow]) -> None:
    """Raise for incomplete breaks, rows of totals, clashing ids, and a fleet of no vehicles."""
    counts = {row.id: row.count or 0 for row in rows}
    for index, row in enumerate(rows):
        if (row.break_earliest or row.break_latest) and row.break_minutes is None:
            table.fault(index, "a break has times but no break_minutes.")
        if index and _NO_VEHICLE.fullmatch(row.id):
            table.fault(index, f"{row.id!r} looks like no vehicle. Delete the row, or rename it.")
        stem, _, number = row.id.rpartition("-")
        if number.isdecimal() and counts.get(stem, 0) >= max(2, int(number)):
            table.fault(index, f"the id {row.id!r} also names a vehicle of {stem!r}. Rename it.")
    table.raise_faults()
    if not any(counts.values()):
        raise InputError(f"{table.label} lists no vehicles: every count is 0.")
