"""Guesses at the columns that no header names plainly, from their cells and hints in headers."""

import statistics
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple, TypeVar

from netroute.common.clock import parse_clock
from netroute.common.errors import InputError, warn
from netroute.inputs.cells import clock_of, duration_of, is_number, spans_of, text_of
from netroute.inputs.order_sheets.meaning import (
    GOODS,
    LOAD_UNITS,
    LONGEST_HEADER,
    is_clock,
    is_skill_list,
    most_are,
    passes,
)
from netroute.inputs.order_sheets.words import hints_of, words_in
from netroute.inputs.table import Table

Choice = TypeVar("Choice")
ENDS = {"earliest": "from", "latest": "to"}  # With the concept that hints at each.

_MOST_COLUMNS = 300  # No sheet has its windows farther to the right.
_ROWS_TRIED = 500
_SHORTEST_WINDOW_S = 900
_LONGEST_SERVICE_MIN = 600
_SOMETHING_ELSE = {"record", "travel", "note", "cost", "distance", "pickup", "break"}


class Spare(NamedTuple):
    """A column that has not been read."""

    name: str
    cells: list[Any]
    hints: set[str]
    place: int = -9  # Among the table's columns.


def spare_columns(table: Table, names: Iterable[str]) -> list[Spare]:
    place = {name: k for k, name in enumerate(table.columns)}
    return [
        Spare(name, table.columns[name][:_ROWS_TRIED], hints_of(name), place[name])
        for name in list(names)[:_MOST_COLUMNS]
        if len(str(name)) <= LONGEST_HEADER and any(map(text_of, table.columns[name]))
    ]


def single_best(scores: Mapping[Choice, float]) -> Choice | None:
    """Return the choice with the highest score, unless another is as good."""
    best = [choice for choice, score in scores.items() if score == max(scores.values())]
    return best[0] if len(best) == 1 else None


def guess_window(spare: list[Spare], table: Table) -> dict[str, str]:
    """Name the spare column for each end of the window that the table lacks, if any fits."""
    known = {
        end: [Spare("", table.columns[end][:_ROWS_TRIED], {hint})]
        for end, hint in ENDS.items()
        if end in table.columns
    }
    clocks = [column for column in spare if _may_be_end(column)]
    pairs = product(*(known.get(end, clocks) for end in ENDS))
    scores = {(a.name, b.name): _rate_window(a, b) for a, b in pairs if a.name != b.name}
    if pair := single_best({pair: score for pair, score in scores.items() if score > 0}):
        return {end: name for end, name in zip(ENDS, pair, strict=True) if name}
    # A deadline may stand alone, and two ends may never be filled in the same row.
    alone = {
        end: [column.name for column in clocks if column.hints & {*ENDS.values()} == {hint}]
        for end, hint in ENDS.items()
        if end not in known
    }
    return {end: names[0] for end, names in alone.items() if len(names) == 1}


def _may_be_end(column: Spare) -> bool:
    is_end = column.hints & {*ENDS.values()}
    if column.hints & _SOMETHING_ELSE or (not is_end and column.hints & {"duration", "leaving"}):
        return False
    takes_hours = is_end and column.hints & {"time", "window", "h"}
    return most_are(clock_of if takes_hours else is_clock, column.cells)


def _rate_window(start: Spare, end: Spare) -> float:
    """Rate how much two columns look like a window's ends. 0 if they cannot be."""
    seconds = zip(*(map(_seconds_of, own.cells) for own in (start, end)), strict=True)
    rows = [(first, last) for first, last in seconds if first is not None and last is not None]
    named = ("from" in start.hints) + ("to" in end.hints)
    in_order = sum(first < last or (first == last and named > 0) for first, last in rows)
    if not rows or in_order < len(rows) * (1, 0.9, 0.5)[named]:  # Some windows run overnight.
        return 0
    if not named and "to" in start.hints and "from" in end.hints:  # A window through the night.
        return 0
    # People agree on round times, where a log has any.
    is_round = statistics.mean(time % 300 in (0, 240, 299) for row in rows for time in row) >= 0.8
    is_wide = statistics.median(last - first for first, last in rows) >= _SHORTEST_WINDOW_S
    if not (named or (is_round and is_wide)):
        return 0
    share_a_word = not set(words_in(start.name)).isdisjoint(words_in(end.name))
    return 1 + 2 * named + 2 * is_round + share_a_word + (end.place == start.place + 1)


def _seconds_of(cell: Any) -> float | None:
    with suppress(InputError):
        return parse_clock(clock_of(cell))
    return None


def guess_spans(spare: list[Spare]) -> str | None:
    """Name the one spare column that holds spans such as 08:00-12:00."""

    def is_span(cell: Any) -> bool:
        return bool(spans_of(cell)) and any(mark in text_of(cell).lower() for mark in ":hm")

    fitting = (own for own in spare if not own.hints & {*_SOMETHING_ELSE, "shift"})
    return single_best({own.name: 1 for own in fitting if most_are(is_span, own.cells)})


def guess_service(spare: list[Spare]) -> str | None:
    """Name the spare column that most likely holds the time at a stop."""
    scores = {}
    for name, cells, hints, _ in spare:
        is_time = hints & {"time", "min", "s", "duration", "service"}
        is_other = hints & {*_SOMETHING_ELSE, *GOODS, "load", "window", "date"}
        if not hints & {"duration", "min"} and not {"service", "time"} <= hints:
            is_other |= hints & {*ENDS.values(), "id"}
        is_long = "s" not in hints and not most_are(is_short_time, cells)
        if is_time - {"s"} and not (is_other or is_long):
            scores[name] = 2 * ("service" in hints) + len(hints & {"duration", "min", "stop"})
    return single_best(scores)


def is_short_time(cell: Any) -> bool:
    most = 120 if is_clock(cell) else _LONGEST_SERVICE_MIN
    return (duration_of(cell, ".", 60) or 0) <= most


def guess_load(spare: list[Spare]) -> tuple[str, str] | None:
    """Name the spare column that most likely holds the load, and give its unit, if it has one."""
    scores = {}
    for name, cells, hints, _ in spare:
        is_other = hints & {*_SOMETHING_ELSE, "time", "min", "duration", "service", "date"}
        is_label = "id" in hints and not hints & {"pallets", "parcels"}
        is_load = hints & {"load", "kg", "m3", "lb", "l", *GOODS} and not (is_other or is_label)
        if is_load and most_are(is_number, cells):
            units = [unit for unit in (*LOAD_UNITS, "pallets", "parcels") if unit in hints]
            is_sure = "?" not in hints and words_in(name) != ["amount"]  # That may be money.
            scores[name, next(iter(units), "")] = is_sure + bool(hints & {*GOODS})
    return single_best(scores)


def guess_skills(spare: list[Spare]) -> str | None:
    fitting = (own for own in spare if own.hints - {"vehicle"} == {"skills"})
    return single_best({own.name: 1 for own in fitting if most_are(is_skill_list, own.cells)})


def is_plain(column: Spare, ours: str) -> bool:
    """Tell whether a header says enough for a guess to need no warning."""
    needed = {ENDS[ours]} if ours in ENDS else {"service", "duration", "stop", "window", *GOODS}
    return "?" not in column.hints and bool(column.hints & needed)


def warn_of_guesses(table: Table, guesses: Mapping[str, str]) -> None:
    """Say what was assumed. `guesses` has our column for each header."""
    if guesses:
        read = " and ".join(f"{header!r} as {ours}" for header, ours in guesses.items())
        ours = next(iter(guesses.values()))
        warn(
            f"{table.label}: going by the cells, netroute reads {read}. If that is wrong, name "
            f"the right column with --column {ours}=HEADER, or none with --column {ours}=."
        )


def unexplained_numbers(spare: list[Spare]) -> list[Spare]:
    """Select the columns of numbers whose headers do not say that they are something else."""
    others = (_SOMETHING_ELSE - {"pickup"}) | {"lat", "lon", "x", "y", "date", "priority"}
    return [
        column
        for column in spare
        if column.hints
        and not column.hints & (others - {"note"} if column.hints & {*GOODS} else others)
        and not ("id" in column.hints and not column.hints & {"load", "?", *GOODS})
        and most_are(lambda cell: is_number(cell) and passes(_is_no_code, cell), column.cells)
    ]


def _is_no_code(cell: Any) -> bool:
    """Tell an amount from a postcode or a phone number, as far as one can."""
    text = text_of(cell)
    return not (text.isdecimal() and (len(text) > 5 or (len(text) > 2 and text[0] == "0")))
