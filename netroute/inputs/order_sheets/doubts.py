"""Warnings for an order sheet that may not have been read as its author meant."""

import re
import statistics
from contextlib import suppress
from typing import Any

from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.cells import SECONDS_IN, number_of, spans_of, text_of
from netroute.inputs.order_sheets.codes import stop_kind_of
from netroute.inputs.order_sheets.guesses import Spare, is_short_time, unexplained_numbers
from netroute.inputs.order_sheets.meaning import GOODS, is_clock, most_are, unit_of
from netroute.inputs.order_sheets.words import concepts_of
from netroute.inputs.positions import degrees_of, is_point
from netroute.inputs.stop_columns import STOP_LAYOUT
from netroute.inputs.table import Table, warn_of_unknown

_LONG_SERVICE_MINUTES = 120
_HINTS = {
    "times": "If stops must keep them, name it with --column earliest=, latest= or windows=",
    "durations": "If it is the time spent at a stop, name it with --column service=",
    "positions": "If the stops are there, name it with --column lat= or lon=",
}


def warn_of_unused(table: Table, spare: list[Spare], *, has_load: bool) -> None:
    """Warn of unused columns that look misspelt, or hold times, durations, positions or amounts."""
    misspelt, others = warn_of_unknown(table, [own.name for own in spare], STOP_LAYOUT), []
    for column in (own for own in spare if own.name not in misspelt):
        if kind := _kind_of(set(concepts_of(column.name)), column.cells):
            header = table.header_of(column.name)
            warn(
                f"{table.label}: the column {header!r} holds {kind}, and is not used. "
                f'{_HINTS[kind]}"{header}".'
            )
        else:
            others.append(column)
    numbers = unexplained_numbers(others)
    no_goods = (own for own in numbers if not own.hints & {"load", "kg", *GOODS})
    minutes = [own for own in no_goods if most_are(is_short_time, own.cells)]
    missing = {
        "service": "service" not in table.columns and minutes,
        "demand": not has_load and numbers,
    }
    if lacking := [ours for ours, columns in missing.items() if columns]:
        headers = some_of([repr(own.name) for own in missing[lacking[-1]] or ()], most=8)
        options = " or ".join(f"--column {ours}=HEADER" for ours in lacking)
        warn(
            f"{table.label} has no {' and no '.join(lacking)}, and the numbers under {headers} are "
            f"not used. If they are meant, name them with {options}."
        )


def warn_of_gaps(table: Table, header: str) -> None:
    """Warn of stops without a service time among others that have one."""
    kinds, cells = table.parsed("type", stop_kind_of), table.parsed("service", text_of)
    stops = [row for row in zip(table.rows, kinds, cells, strict=True) if row[1] != "depot"]
    empty = dict.fromkeys(str(number) for number, _, cell in stops if not cell)
    if empty and any(cell for *_, cell in stops):
        warn(
            f"{table.label}: {header!r} is empty in row {some_of(empty)}, where the service then "
            "takes no time. Write 0 if that is meant."
        )


def _kind_of(concepts: set[str], cells: list[Any]) -> str | None:
    if (
        most_are(is_point, cells)
        or most_are(_is_precise_degrees, cells)
        or (concepts & {"lat", "lon"} and most_are(_has_decimals, cells))
    ):
        return "positions"
    is_duration = concepts & {"duration", "service"}
    if most_are(_is_duration, cells):
        return "durations"
    if most_are(_has_clock, cells):
        return "durations" if is_duration else "times"
    if concepts & {"window", "time"} and most_are(spans_of, cells):
        return "times"
    if concepts & {"duration", "time", "window", *SECONDS_IN} and most_are(number_of, cells):
        return "durations" if is_duration or "window" not in concepts else "times"
    return None


def _has_decimals(cell: Any) -> bool:
    return degrees_of(
        cell, "lat" if re.search("[NS]", text_of(cell)) else "lon"
    ) is not None and bool(re.search(r"[.,]\d{3}|°", text_of(cell)))


def _is_precise_degrees(cell: Any) -> bool:
    """Tell a coordinate under any header by its five to eight decimals."""
    return bool(re.fullmatch(r"-?1?\d?\d[.,]\d{5,8}", text_of(cell)))


def _is_duration(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d+\s*(min\w*\.?|sec\w*|hours?|hrs?)|PT\d+[HMS]\w*", text_of(cell)))


def _has_clock(cell: Any) -> bool:
    return is_clock(cell) or (
        isinstance(cell, str) and bool(re.search(r"\b\d?\d[:h][0-5]\d\b", cell))
    )


def warn_of_seconds(table: Table, header: str) -> None:
    """Warn if the service times, under a header without a unit, are too long for minutes."""
    with suppress(InputError, statistics.StatisticsError):  # The parser reports bad cells.
        usual = statistics.median(filter(None, map(number_of, table.columns["service"])))
        if usual >= _LONG_SERVICE_MINUTES and not unit_of(header, "service"):
            warn(
                f"{table.label}: {header!r} is read as minutes, but {usual:g} looks like seconds. "
                "Name the column service_s if they are, or else service_min."
            )
