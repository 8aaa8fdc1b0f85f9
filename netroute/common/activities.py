"""A route as the list of what its driver does between the start and the end.

A break has the id of the place where it is taken, and stands before or after the service there.
With an empty id it comes before the route. A route that lists no break leaves it for afterwards.
"""

from collections.abc import Container, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

STOP, RELOAD, BREAK, END = "stop", "reload", "break", "end"


class Activity(NamedTuple):
    """One thing to do, at the stop or the depot with this id."""

    kind: str
    id: str


BREAK_BEFORE_ROUTE = Activity(BREAK, "")


def activities_of(ids: Iterable[str], depots: Container[str] = ()) -> list[Activity]:
    """Return the activities that serve these stops, and reload at these depots, in order."""
    return [Activity(RELOAD if name in depots else STOP, name) for name in ids]


def stop_ids(activities: Iterable[Activity]) -> list[str]:
    return [activity.id for activity in activities if activity.kind == STOP]


def without_break(activities: Iterable[Activity]) -> list[Activity]:
    return [activity for activity in activities if activity.kind != BREAK]


def group_by_visit(activities: Iterable[Activity]) -> list[list[Activity]]:
    """Group each service with the break, if any, that is taken at the same visit."""
    groups: list[list[Activity]] = []
    for activity in activities:
        before = groups[-1] if groups else []
        if (
            len(before) == 1
            and before[0].id == activity.id
            and BREAK in (before[0].kind, activity.kind)
        ):
            before.append(activity)
        else:
            groups.append([activity])
    return groups


def break_options(activities: list[Activity]) -> Iterator[list[Activity]]:
    """Yield the activities with the break in each possible place."""
    work = without_break(activities)
    yield from (work, [BREAK_BEFORE_ROUTE, *work])
    for k, activity in reversed(list(enumerate(work))):
        for index in (k + 1, k):
            yield list(chain(work[:index], [Activity(BREAK, activity.id)], work[index:]))
