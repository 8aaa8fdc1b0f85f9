"""Warnings for an order sheet that may not have been read as its author meant."""

import re
import statistics
from contextlib import suppress
from typing import Any

from netroute.common.errors import InputError, warn
from netroute.inputs.cells import SECONDS_IN, number_of, spans_of, text_of
from netroute.inputs.order_sheets.meaning import is_clock, most_are, unit_of
from netroute.inputs.order_sheets.words import concepts_of
from netroute.inputs.positions import degrees_of, is_point
from netroute.inputs.table import Table

_LONG_SERVICE_MINUTES = 120
_HINTS = {
    "times": "If stops must keep them, name it with --column earliest=, latest= or windows=",
    "durations": "If it is the time spent at a stop, name it with --column service=",
    "positions": "If the stops are there, name it with --column lat= or lon=",
}


def warn_of_unused(table: Table, unused: list[str]) -> None:
    """Warn of each unused column that holds times, durations or positions."""
    for name in unused:
        if kind := _kind_of(set(concepts_of(name)), table.columns[name]):
            header = table.header_of(name)
            warn(
                f"{table.label}: the column {header!r} holds {kind}, and is not used. "
                f'{_HINTS[kind]}"{header}".'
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
