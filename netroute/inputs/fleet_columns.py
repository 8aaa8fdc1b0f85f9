"""A row of the fleet table. Its fields declare the table's columns."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from netroute.common.clock import HOUR
from netroute.common.errors import InputError, check_choice, warn
from netroute.common.vehicle_profile import AVOIDABLE, FUELS, Profile
from netroute.inputs.break_list import breaks_text
from netroute.inputs.cells import amount_of, duration_of, text_of, words_of
from netroute.inputs.column import (
    AMOUNT,
    CLOCK,
    MINUTES,
    TEXT,
    WORDS,
    Column,
    Kind,
    Notation,
    plain_kind,
    spellings_of,
)
from netroute.inputs.fleet_headers import is_fleet_header
from netroute.inputs.table import Layout

_SINGULARS = {"toll": "tolls", "ferry": "ferries", "motorway": "motorways"}
_FUEL_WORDS = dict.fromkeys(("gasoline", "benzin", "benzina", "essence", "gasolina"), "petrol")
_FUEL_WORDS |= dict.fromkeys(("ev", "bev", "battery", "electricity", "elektro"), "electric")


def _parse_avoid(cell: Any) -> str:
    words = {_SINGULARS.get(word, word) for word in " ".join(words_of(cell)).lower().split()}
    for word in sorted(words):
        check_choice("entries", word, AVOIDABLE)
    return "; ".join(word for word in AVOIDABLE if word in words)


def _parse_fuel(cell: Any) -> str:
    word = text_of(cell).lower()
    if word and word not in FUELS and word not in _FUEL_WORDS:
        # Such a column may be a note of the user's.
        warn(f"The fuel {word!r} is none of {', '.join(FUELS)}, and counts as {FUELS[0]}.")
        return ""
    return _FUEL_WORDS.get(word, word)


def _parse_count(cell: Any, notation: Notation) -> int:
    """Parse a row's number of vehicles, which must be whole. An empty cell means 1."""
    if (amount := amount_of(cell, notation.mark)) is not None and not amount.is_integer():
        raise InputError(f"{amount:g} is not a whole number.")
    return 1 if amount is None else int(amount)


def _parse_limit(cell: Any, notation: Notation) -> int | None:
    if (amount := amount_of(cell, notation.mark)) == 0:
        raise InputError("0 lets the vehicle do nothing. Give at least 1, or leave the cell empty.")
    return None if amount is None else _parse_count(cell, notation)


def _parse_max_hours(cell: Any, notation: Notation) -> float | None:
    if (hours := duration_of(cell, notation.mark, HOUR)) == 0:
        raise InputError("0 lets nobody work. Leave the cell empty for no limit.")
    return hours


def _parse_capacity(cell: Any, notation: Notation) -> float:
    amount = amount_of(cell, notation.mark)
    return float("inf") if amount is None else amount


def _measure(unit: str, most: float, above: float = 0) -> Kind:
    """Make the kind of a number that is probably in another unit if it is out of range."""

    def parse(cell: Any, notation: Notation) -> float | None:
        if (amount := amount_of(cell, notation.mark)) is not None and not above < amount <= most:
            raise InputError(f"{amount:g} cannot be right. Give {unit}, or leave the cell empty.")
        return amount

    return Kind(parse)


def _column(kind: Kind, *spellings: str) -> Any:
    """Declare a field as a column. Its default is what an empty cell gives."""
    return field(default=kind.parse("", Notation()), metadata={"column": (kind, spellings)})


@dataclass(frozen=True, kw_only=True)
class FleetRow:
    """One kind of vehicle, with the fleet table's columns and units (see docs/inputs.md).

    None and "" stand for empty cells.
    """

    id: str = _column(TEXT, "vehicle", "vehicle_id")
    count: int | None = _column(Kind(_parse_count))  # None is unlimited.
    capacities: dict[str, float] = field(default_factory=dict)  # By column; infinite if empty.
    start: str = _column(TEXT, "start_depot")
    end: str = _column(TEXT, "end_depot")
    earliest: str = _column(CLOCK, "shift_start")
    latest: str = _column(CLOCK, "shift_end")
    max_hours: float | None = _column(Kind(_parse_max_hours))
    max_driving_hours: float | None = _column(Kind(_parse_max_hours))
    leave_by: str = _column(CLOCK)
    overtime_minutes: float | None = _column(MINUTES, "overtime_min")
    max_km: float | None = _column(_measure("kilometres", 1e5))
    max_stops: int | None = _column(Kind(_parse_limit))
    max_trips: int | None = _column(Kind(_parse_limit))
    reload_minutes: float | None = _column(MINUTES, "reload_min")
    break_minutes: float | None = _column(MINUTES, "break_min")
    break_earliest: str = _column(CLOCK)
    break_latest: str = _column(CLOCK)
    breaks: str = _column(plain_kind(breaks_text))
    break_after_driving_hours: float | None = _column(Kind(_parse_max_hours))
    break_after_work_hours: float | None = _column(Kind(_parse_max_hours))
    skills: str = _column(WORDS, "skill")
    fixed_cost: float | None = _column(AMOUNT)
    hourly_cost: float | None = _column(AMOUNT)
    driving_cost: float | None = _column(AMOUNT)
    km_cost: float | None = _column(AMOUNT)
    overtime_cost: float | None = _column(AMOUNT)
    height_m: float | None = _column(_measure("metres", 10))
    weight_t: float | None = _column(_measure("tonnes", 250))
    max_kph: float | None = _column(_measure("km/h", 500, above=1), "max_km_h", "max_kmh")
    width_m: float | None = _column(_measure("metres", 10))
    length_m: float | None = _column(_measure("metres", 60))
    avoid: str = _column(plain_kind(_parse_avoid))
    fuel: str = _column(plain_kind(_parse_fuel), "fuel_type")
    origin: str = field(default="The fleet", compare=False)  # File and row, for messages.

    @property
    def profile(self) -> Profile:
        cells: dict[str, Any] = {**vars(self), "fuel": self.fuel or FUELS[0], "name": self.id}
        return Profile(*(cells[name] for name in Profile._fields))

    def as_cells(self) -> dict[str, Any]:
        """Convert the row back to the cells of a fleet table, by column."""
        cells = {k: v for k, v in asdict(self).items() if k not in ("capacities", "origin")}
        return cells | {k: v if v < float("inf") else None for k, v in self.capacities.items()}


FLEET_COLUMNS = [Column(f.name, *f.metadata["column"]) for f in fields(FleetRow) if f.metadata]
CAPACITY = Column("capacity", Kind(_parse_capacity))  # It also comes as `capacity_<unit>`.
FLEET_LAYOUT = Layout(
    "fleet table",
    spellings_of([*FLEET_COLUMNS[:2], CAPACITY, *FLEET_COLUMNS[2:]]),
    with_units=(CAPACITY.name,),
    most_rows=10_000,
    uses_all=True,
    guesses=False,
    also_knows=is_fleet_header,
    is_title=is_fleet_header,
)
