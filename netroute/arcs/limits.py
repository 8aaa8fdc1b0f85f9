"""Decides which jobs get estimated arcs, and refuses those that are too large."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from netroute.arcs.table import MAX_STOPS, check_stop_count
from netroute.common.errors import InputError

MOST_PLACES_WITH_FULL_ARCS = 300  # A plan with more stops and depots searches on estimates.
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


class Room(NamedTuple):
    """What one way of keeping arcs needs."""

    most_stops: int
    bytes_per_arc: int  # In each arc table.
    bytes_per_pair: int = 0  # Once, however many tables there are.


WHOLE_DAY = Room(MAX_STOPS, 240)  # About 25 points of 6 bytes, and the attributes of five periods.
EXPANDED = Room(MAX_STOPS, 900)  # For a search, points take 16 bytes.
ONE_TIME = Room(MAX_STOPS, 40, 30)
# An estimate takes 8 bytes and the search's copy 4. The search's least times take 16.
ESTIMATES = Room(25_000, 12, 18)


def room_for_plan(table: pd.DataFrame) -> Room:
    """Return what the arcs of a plan for these stops need."""
    return ESTIMATES if is_large(table) else EXPANDED


def is_large(table: pd.DataFrame) -> bool:
    """Tell whether a plan for these stops searches on estimates."""
    return len(table) > MOST_PLACES_WITH_FULL_ARCS


def check_room_for_arcs(table: pd.DataFrame, room: Room, arc_tables: int = 1) -> None:
    """Refuse too many stops, or arcs that exceed the free memory, before the long work starts."""
    stops = int((table["type"] == "stop").sum())
    check_stop_count(stops, room.most_stops)
    per_pair = room.bytes_per_pair + room.bytes_per_arc * arc_tables
    needed, free = per_pair * len(table) ** 2, free_memory()
    if needed > free:
        vehicles = f" for {arc_tables} kinds of vehicle" if arc_tables > 1 else ""
        raise InputError(
            f"The arcs between {stops:,} stops{vehicles} need about {needed / 1e9:.1f} GB of "
            f"memory, and {free / 1e9:.1f} GB are free. Split the stops, or use a larger machine."
        )


def free_memory() -> int:
    """Return the bytes that this process may still use, within a container's limit if any."""
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # No container, or one without a limit.
        free = min(free, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    return free
