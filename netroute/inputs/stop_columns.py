"""The columns of a stop list. Each is declared here, and nowhere else."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from netroute.common.errors import InputError
from netroute.inputs.cells import text_of
from netroute.inputs.column import (
    AMOUNT,
    CLOCK,
    MINUTES,
    SPANS,
    TEXT,
    WORDS,
    YES_OR_NO,
    Column,
    Kind,
    choice_kind,
    or_zero,
    plain_kind,
    spellings_of,
)
from netroute.inputs.order_sheets.codes import priority_of, stop_kind_of
from netroute.inputs.order_sheets.meaning import is_known_header
from netroute.inputs.positions import degrees_of
from netroute.inputs.table import Layout


@dataclass(frozen=True)
class StopColumn(Column):
    _: KW_ONLY
    # The version of plan.json that brought it. In older plans such a column is the user's note. A
    # checked list has all columns of version 1, and of the others only those that the user gave.
    since: int = 1
    is_of_delivery: bool = False  # Whether a shipment's pickup leaves it to the delivery.


def _parse_type(cell: Any) -> str:
    kind = stop_kind_of(cell)
    if kind is None:
        raise InputError(f"{text_of(cell)!r} is not 'depot', 'stop' or 'pickup'.")
    if kind == "pickup":  # An order sheet's pickups are stops by now, but not an event's.
        raise InputError("is 'pickup'. Here, give the amount in the column pickup instead.")
    return kind


def _parse_degrees(axis: str, cell: Any) -> float:
    """Parse a "lat" or a "lon". An empty cell is NaN."""
    degrees, limit = degrees_of(cell, axis), 90 if axis == "lat" else 180
    if degrees is not None and abs(degrees) > limit:
        guess = "Are lat and lon swapped?" if abs(degrees) <= 180 else "Give degrees, not metres."
        raise InputError(f"{text_of(cell)} is not between -{limit} and {limit}. {guess}")
    return np.nan if degrees is None else degrees


LOAD, DURATION = or_zero(AMOUNT), or_zero(MINUTES)
_LAT, _LON = (plain_kind(partial(_parse_degrees, axis), float) for axis in ("lat", "lon"))
_PRIORITY = Kind(lambda cell, notation: priority_of(cell, notation.mark), float)
_POSITION = choice_kind({word: word for word in ("first", "last", "")}, "first or last")
_SERVICE_HEADERS = ("service_min", "service_minutes", "service_time", "service_time_min")
_OF_DELIVERY = partial(StopColumn, is_of_delivery=True)

STOP_COLUMNS = (
    StopColumn("id", TEXT, ("stop_id", "order_id")),
    StopColumn("name", TEXT, ("stop_name", "customer_name")),
    StopColumn("type", plain_kind(_parse_type), ("stop_type",)),
    StopColumn("lat", _LAT, ("latitude", "y")),
    StopColumn("lon", _LON, ("longitude", "lng", "long", "x")),
    StopColumn("demand", LOAD, ("qty", "quantity")),
    StopColumn("pickup", LOAD, ("pick_up",)),
    StopColumn("service", DURATION, _SERVICE_HEADERS),
    _OF_DELIVERY("earliest", CLOCK, ("tw_start", "window_start", "ready_time")),
    _OF_DELIVERY("latest", CLOCK, ("tw_end", "window_end", "due_time")),
    _OF_DELIVERY("windows", SPANS, ("window", "time_window", "time_windows")),
    StopColumn("priority", _PRIORITY),
    StopColumn("skills", WORDS, ("skill", "required_skills")),
    StopColumn("pair", TEXT, since=2),
    _OF_DELIVERY("parking_minutes", DURATION, since=2),
    _OF_DELIVERY("release_time", CLOCK, since=2),
    _OF_DELIVERY("skip_cost", AMOUNT, since=2),
    StopColumn("pin_vehicle", TEXT, since=2),
    _OF_DELIVERY("pin_position", _POSITION, since=2),
    StopColumn("kerb_side", YES_OR_NO, since=2),
    _OF_DELIVERY("parking_lat", _LAT, since=2),
    _OF_DELIVERY("parking_lon", _LON, since=2),
    _OF_DELIVERY("setup_minutes", DURATION, since=3),
    _OF_DELIVERY("late_minutes", MINUTES, since=3),
    _OF_DELIVERY("late_cost", AMOUNT, since=3),
    _OF_DELIVERY("finish_in_window", YES_OR_NO, since=3),
    _OF_DELIVERY("max_ride_minutes", MINUTES, since=3),
    StopColumn("priority_points", LOAD, since=3),
    StopColumn("prefer_vehicle", TEXT, since=3),
    StopColumn("split_from", TEXT, since=3),
)
STOP_LAYOUT = Layout(
    "stop list",
    spellings_of(STOP_COLUMNS),
    with_units=("demand", "pickup"),
    guesses=False,  # Order sheets get their warnings once all headers are understood.
    also_knows=is_known_header,
)


def columns_after(version: int) -> tuple[str, ...]:
    """Name the columns that came after a version of plan.json."""
    return tuple(column.name for column in STOP_COLUMNS if column.since > version)


def columns_of(kind: Kind) -> tuple[str, ...]:
    return tuple(column.name for column in STOP_COLUMNS if column.kind is kind)


RULE_COLUMNS = columns_after(1)
COLUMNS = tuple(name for name in STOP_LAYOUT.spellings if name not in RULE_COLUMNS)
