"""Decides which plans get scaled arcs, and refuses jobs that are too large."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from netroute.arcs.tables.table import MAX_STOPS, check_stop_count
from netroute.common.errors import InputError

MOST_STOPS_ON_WHOLE_ARCS = 2000  # A plan with more searches on scaled arcs.
_BYTES_PER_ROW = 160  # Of a table of times, at the peak of building its DataFrame.
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


class Room(NamedTuple):
    """What one way of keeping arcs needs."""

    most_stops: int
    bytes_per_arc: int  # In each arc table.
    bytes_per_pair: int = 0  # Once, however many tables there are.


WHOLE_DAY = Room(MAX_STOPS, 240)  # About 25 points of 6 bytes, and the attributes of five periods.
FOR_SEARCH = Room(MAX_STOPS, 700, 20)  # The solver has its own copy, with points of 16 bytes.
ONE_TIME = Room(MAX_STOPS, 30, 30)
# A scaled arc takes 8 bytes and the search's copy 4. The search's least times take 16.
SCALED = Room(25_000, 12, 18)


def room_for_plan(table: pd.DataFrame, arc_tables: int = 1) -> Room:
    """Return how a plan for these stops keeps its arcs: whole if they are few enough and fit."""
    is_few = _count_stops(table) <= MOST_STOPS_ON_WHOLE_ARCS
    return (
        FOR_SEARCH
        if is_few and _bytes_for(table, FOR_SEARCH, arc_tables) <= free_memory()
        else SCALED
    )


def _count_stops(table: pd.DataFrame) -> int:
    return int((table["type"] == "stop").sum())


def _bytes_for(table: pd.DataFrame, room: Room, arc_tables: int) -> int:
    return (room.bytes_per_pair + room.bytes_per_arc * arc_tables) * len(table) ** 2


def check_room_for_arcs(table: pd.DataFrame, room: Room, arc_tables: int = 1) -> None:
    """Refuse too many stops, or arcs that exceed the free memory, before the long work starts."""
    check_stop_count(stops := _count_stops(table), room.most_stops)
    needed, free = _bytes_for(table, room, arc_tables), free_memory()
    if needed > free:
        vehicles = f" for {arc_tables} kinds of vehicle" if arc_tables > 1 else ""
        raise InputError(
            f"The arcs between {stops:,} stops{vehicles} need about {needed / 1e9:.1f} GB of "
            f"memory, and {free / 1e9:.1f} GB are free. Split the stops, or use a larger machine."
        )


def check_room_for_rows(rows: int, command: str, more_bytes: int = 0) -> None:
    """Refuse a DataFrame that exceeds the free memory, and name a command that streams it."""
    if (needed := rows * (_BYTES_PER_ROW + more_bytes)) > (free := free_memory()):
        raise InputError(
            f"A table of {rows:,} rows needs about {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. {command} streams it to a file."
        )


def free_memory() -> int:
    """Return the bytes that this process may still use, within a container's limit if any."""
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # No container, or one without a limit.
        free = min(free, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    return free
