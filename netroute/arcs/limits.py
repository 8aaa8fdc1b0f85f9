"""How many stops netroute takes on. Time and memory grow with their square."""

from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from netroute.common.errors import InputError

MAX_STOPS = 5000
# About 55 points of 16 bytes, and the facts of five periods.
_BYTES_AN_ARC = 990
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def check_stop_count(stops: int) -> None:
    if stops > MAX_STOPS:
        raise InputError(
            f"There are {stops:,} stops, and netroute takes at most {MAX_STOPS:,}. "
            "Split them by district or by day."
        )


def check_room_for_arcs(table: pd.DataFrame, layers: int = 1) -> None:
    """Refuse now what would otherwise run for an hour and then be killed."""
    stops = int((table["type"] == "stop").sum())
    check_stop_count(stops)
    needed, free = _BYTES_AN_ARC * layers * len(table) ** 2, free_memory()
    if needed > free:
        vehicles = f" for {layers} kinds of vehicle" if layers > 1 else ""
        raise InputError(
            f"The arcs between {stops:,} stops{vehicles} need about {needed / 1e9:.1f} GB of "
            f"memory, and {free / 1e9:.1f} GB are free. Split the stops, or use a larger machine."
        )


def free_memory() -> int:
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # No container, or one without a limit.
        free = min(free, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    return free
