"""A route as the list of what its driver does between the start and the end.

A break has the id of the place where it is taken, and stands before or after the service there. One
that interrupts a drive has the id of the drive's target.
"""

from collections.abc import Container, Iterable
from typing import NamedTuple

STOP, RELOAD, BREAK, END = "stop", "reload", "break", "end"


class Activity(NamedTuple):
    """One thing to do, at the stop or the depot with this id."""

    kind: str
    id: str
    # A break's planned start only tells which of the vehicle's breaks it is. Without a length, it
    # is as long as the rule says.
    start: float = 0.0
    seconds: float | None = None
    is_late: bool = False  # Whether a stop is served just after a window, and not in the next one.


def activities_of(ids: Iterable[str], depots: Container[str] = ()) -> list[Activity]:
    """Return the activities that serve these stops, and reload at these depots, in order."""
    return [Activity(RELOAD if name in depots else STOP, name) for name in ids]


def stop_ids(activities: Iterable[Activity]) -> list[str]:
    return [activity.id for activity in activities if activity.kind == STOP]


def without_breaks(activities: Iterable[Activity]) -> list[Activity]:
    return [activity for activity in activities if activity.kind != BREAK]


def places_of(activities: Iterable[Activity]) -> list[tuple[str, str]]:
    """Return what is done where, without any times."""
    return [(activity.kind, activity.id) for activity in activities]
