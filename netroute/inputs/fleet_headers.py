"""Names a fleet table's columns from other tools' headers, as is done for order sheets."""

from collections.abc import Callable
from typing import Any, NamedTuple

from netroute.common.progress import announce
from netroute.inputs.cells import SECONDS_IN, duration_of, is_number, number_of, text_of
from netroute.inputs.order_sheets.guesses import (
    ENDS,
    Spare,
    guess_window,
    is_plain,
    single_best,
    spare_columns,
    warn_of_guesses,
)
from netroute.inputs.order_sheets.meaning import GOODS, LOAD_UNITS, is_clock, most_are
from netroute.inputs.order_sheets.words import hints_of, words_in
from netroute.inputs.table import Table


class _Reading(NamedTuple):
    """What a column's header hints at, if it is one of ours, and what its cells are like."""

    needs: tuple[set[str], ...]  # One concept of each set.
    allows: set[str]  # The other concepts that it may have.
    fits: Callable[[Any], object]


def _is_duration(cell: Any) -> bool:
    return duration_of(cell, ".", 1) is not None


def _is_whole(cell: Any) -> bool:
    return (number_of(cell) or 0.0).is_integer()


_LOADS = {"load", *GOODS, *LOAD_UNITS}
_SPANS = {"duration", "time", *SECONDS_IN}
_VISITS = {"stop", "delivery", "customer", "service", "point"}
_READINGS = {
    "break_earliest": _Reading(({"break"}, {"from"}), {"time", "window"}, is_clock),
    "break_latest": _Reading(({"break"}, {"to"}), {"time", "window", "from"}, is_clock),
    "break_minutes": _Reading(({"break"},), _SPANS, _is_duration),
    "fixed_cost": _Reading(({"cost"}, {"fixed", "date"}), set(), is_number),
    "km_cost": _Reading(({"cost"}, {"distance"}), set(), is_number),
    "hourly_cost": _Reading(({"cost"}, {"h", "time"}), set(), is_number),
    "max_km": _Reading(({"max"}, {"distance"}), {"note", "date"}, is_number),
    "max_trips": _Reading(({"max"}, {"trips"}), {"count", "id", "date"}, _is_whole),
    "max_hours": _Reading(({"max", "shift", "date"}, {"shift", *_SPANS}), {"note"}, _is_duration),
    "max_stops": _Reading(({"max"}, _VISITS), {"count", "id", "note", "date"}, _is_whole),
    "count": _Reading(({"count", "id"},), {"window", "name"}, _is_whole),
    "skills": _Reading(({"skills"},), set(), text_of),
    "id": _Reading(({"vehicle", "name", "id", "type"},), {"count"}, text_of),
}
_ANYWHERE = {"vehicle", "?", "from", "to"}  # The last two also mean "of".
_SHIFT_ENDS = {"leaving": ENDS["earliest"], "return": ENDS["latest"]}
_FLEET_WORDS = {
    "limite": {"max"},
    "cap": {"capacity"},
    "cod": {"id"},
    "nombre": {"count", "name"},
    **{word: {"count"} for word in ("qty", "quantity", "units", "anzahl", "quantite", "cantidad")},
    **{word: {"count"} for word in ("unidades", "quantita", "qta", "quantidade", "qtd")},
}
_NUMBER_OF = ("number", "num", "numero", "no")
_UNITS_S = {"max_hours": SECONDS_IN["h"], "break_minutes": SECONDS_IN["min"]}


def is_fleet_header(header: object) -> bool:
    """Tell whether a header is of a kind that an order sheet would not have."""
    hints = hints_of(str(header)[:80])
    return "?" not in hints and bool(hints & {"vehicle", "capacity", "shift", "max"})


def name_columns(table: Table, unknown: list[str]) -> list[str]:
    """Rename those of the `unknown` columns that mean one of ours, and return the others."""
    for depot, end in (("start", "earliest"), ("end", "latest")):
        if end not in table.columns and most_are(is_clock, table.columns.get(depot, [])):
            table.rename(depot, end)
    spare = {column.name: _in_fleet_terms(column) for column in spare_columns(table, unknown)}
    read, unsure = {}, {}

    def take(name: str, ours: str, *, is_sure: bool) -> None:
        _convert_unit(table, spare.pop(name), ours)
        table.rename(name, ours)
        read[name] = ours
        unsure.update({} if is_sure else {name: ours})

    clocks = [own for own in spare.values() if "break" not in own.hints]
    for end, name in guess_window(clocks, table).items():
        take(name, end, is_sure=any(own.name == name and is_plain(own, end) for own in clocks))
    for ours, name in _find_capacities(table, list(spare.values())).items():
        take(name, ours, is_sure="capacity" in spare[name].hints)
    for ours, reading in _READINGS.items():
        scores = {own.name: _rate(own, ours, reading) for own in spare.values()}
        if ours not in table.columns and (
            best := single_best({k: v for k, v in scores.items() if v})
        ):
            take(best, ours, is_sure="?" not in spare[best].hints)
    if read:
        announce(
            f"Fleet columns: {', '.join(f'{name!r} as {ours}' for name, ours in read.items())}."
        )
    warn_of_guesses(table, unsure)
    return [name for name in unknown if name not in read]


def _in_fleet_terms(column: Spare) -> Spare:
    """Read some words as a fleet table means them: a vehicle's leaving starts its shift."""
    hints = {_SHIFT_ENDS.get(hint, hint) for hint in column.hints}
    for word in _FLEET_WORDS.keys() & words_in(column.name):
        hints = hints - hints_of(word) | _FLEET_WORDS[word]
    return column._replace(hints=hints)


def _find_capacities(table: Table, spare: list[Spare]) -> dict[str, str]:
    """Return the column for each of `capacity` and `capacity_<unit>`, if the table has none."""
    if any(name.lower().startswith("capacity") for name in table.columns):
        return {}
    units: dict[str, list[str]] = {}
    for name, cells, hints, _ in spare:
        is_limit = "capacity" in hints or ("max" in hints and hints & _LOADS) or "pallets" in hints
        if is_limit and not hints & {"cost", "distance", *_SPANS} and most_are(is_number, cells):
            unit = next((unit for unit in (*LOAD_UNITS, *GOODS) if unit in hints), "")
            units.setdefault(unit, []).append(name)
    if len(units) == 1 and units.keys() <= {"weight", "volume"}:
        units = {"": next(iter(units.values()))}
    return {f"capacity_{unit}".rstrip("_"): own[0] for unit, own in units.items() if len(own) == 1}


def _rate(column: Spare, ours: str, reading: _Reading) -> int:
    """Rate how well a column fits a reading. 0 if it does not."""
    hints, texts = column.hints, set(map(text_of, column.cells))
    if ours == "max_stops" and hints - _ANYWHERE == {"max"} and "?" not in hints:
        hints = {"max", "stop"}  # "Max jobs": such a word says nothing in other headers.
    allowed = reading.allows.union(_ANYWHERE, *reading.needs)
    if not (all(hints & needed for needed in reading.needs) and hints <= allowed):
        return 0
    if ours == "id" and len(texts - {""}) < len(column.cells):
        return 0
    # "No." numbers the vehicles, where "Number of vehicles" counts them.
    is_number_of = "vehicle" in hints and words_in(column.name)[0] in _NUMBER_OF
    if ours == "count" and "count" not in hints and not is_number_of:
        return 0
    score = 1 + ("?" not in hints) + len(hints & {"vehicle", "id"})
    return score if most_are(reading.fits, column.cells) else 0


def _convert_unit(table: Table, column: Spare, ours: str) -> None:
    """Bring a column of durations from its header's unit to ours."""
    if ours in _UNITS_S and (units := column.hints & SECONDS_IN.keys()):
        theirs = max(SECONDS_IN[unit] for unit in units)
        table.columns[column.name] = [
            (number_of(cell) or 0) * theirs / _UNITS_S[ours] if is_number(cell) else cell
            for cell in table.columns[column.name]
        ]
